"""Measures of whole plans, against trying every combination of the valley's lines."""

from itertools import product

import pandas as pd
import pytest
from pytest import approx

from robust.errors import InputError
from robust.files.io import write_case
from robust.solve.formulation import Formulation
from robust.study import planning
from robust.study.measures.approvals import Approvals
from robust.study.measures.measurement import of_kind
from robust.study.measures.stored import stored_measures
from robust.study.measures.toolkit import Measures
from robust.study.study import stored_study
from tests.study.measures import valley as lp
from tests.study.measures.valley import ANY_TWO, LINES, W1, W2, valley


def best_whole(futures, refused=""):
    choices = [(0, line[2] * (name != refused)) for name, line in LINES.items()]
    every = (dict(zip(LINES, sizes, strict=True)) for sizes in set(product(*choices)))
    return min(lp.robust_optimum(futures, sizes) for sizes in every)


@pytest.mark.slow
def test_a_whole_study_and_its_approval_list(measures, command, tmp_path):
    write_case(valley(), tmp_path / "case")
    status, _, said = command("study", tmp_path / "case", "--out", tmp_path, "--whole-projects")
    assert status == 0, said
    whole = stored_study(valley(), whole_projects=True)
    assert whole.plans["deterministic"].objective == approx(best_whole(["nominal"]))
    regret = pd.read_csv(tmp_path / "regret.csv").query("portfolio == 'deterministic'")
    assert list(regret["foresight_cost"]) == approx([best_whole([f]) for f in regret["future"]])
    report = (tmp_path / "report.html").read_text("utf-8")
    for words in ("In whole projects, ", "If refused", "study CASE --out DIR --whole-projects"):
        assert words in report

    ours = Measures(whole)
    table, best = ours.approvals("gamma-2"), best_whole(ANY_TWO)
    assert list(table["mw"]) == approx(list(table["most_mw"])) and len(table)
    for row in table.itertuples():
        lost = (best_whole(ANY_TWO, row.project) - best) / (W1 + W2)
        assert row.refused_objective_change_usd_per_yr == approx(lost, rel=1e-5)
    wholeness = of_kind(ours.results, Approvals)[0].wholeness.usd
    assert wholeness == approx((best - lp.robust_optimum(ANY_TWO)) / (W1 + W2), rel=1e-5)
    assert not ours.project("gamma-2", "Hill line").curve
    assert ours.best_protection(1e7).formulation.whole_projects
    # The linear study beside it has gained nothing.
    linear = stored_study(valley())
    assert list(linear.plans) == list(measures.study.plans) and not stored_measures(linear)
    with pytest.raises(InputError, match="plans are linear"):
        Measures(linear, whole_projects=True)


def test_units_count_as_wholeness_and_free_upgrades_stand_apart():
    upgrades = valley().tables["upgrades"].copy()
    upgrades.loc[0, "capital_usd_per_kw_yr"], upgrades.loc[1, "unit_mw"] = 0.0, 50.0
    case = valley().replace(upgrades=upgrades)
    measures = Measures(planning.run_study(case, [Formulation(), Formulation(gamma=2)]))
    table = measures.approvals("gamma-2")
    assert table.set_index("project")["paid"].to_dict() == {"Spring line": True, "Hill line": False}
    (found,) = measures.results
    assert list(found.refusals) == ["Spring line"] and found.wholeness.more
