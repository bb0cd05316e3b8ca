"""Every measure and the filing, when a study tests only a selection of the pairs."""

import pytest
from pytest import approx

from robust.case.uncertainty import Uncertainty
from robust.charts import compare
from robust.report.contents import contents
from robust.solve.formulation import Formulation, study_futures
from robust.study import planning, session, study
from robust.study.measures.tested import fully_tested
from robust.study.measures.toolkit import Measures
from tests.study.measures.valley import valley

MORE = [
    Uncertainty(name="calm", group="weather",
                effects=[{"target": "resources.availability", "carrier": "Wind", "scale": 0.7}]),
    Uncertainty(name="storm", group="weather", effects=[{"target": "delivered", "scale": 0.8}]),
    Uncertainty(name="tax", effects=[{"target": "resources.variable_usd_per_mwh", "add": 3}]),
]  # fmt: skip


@pytest.mark.slow
def test_measures_of_a_selection(monkeypatch):
    monkeypatch.setattr(study, "_MOST_PAIRS", 5)
    monkeypatch.setattr(session, "SELECTED", 3)
    case = valley().replace(uncertainties=[*valley().uncertainties, *MORE])
    measures = Measures(planning.run_study(case, [Formulation(), Formulation(gamma=2)]))
    measures.fix_projects("gamma-2", forbid=["Spring line"])
    found = measures.study
    assert fully_tested(found) == list(found.plans)
    (futures,) = {frozenset(own) for own in found.outcomes.values()}
    assert len(futures) < len(study_futures(case)) / 1.5 and "calm+storm" not in futures
    assert len(measures.regret()) == 3 * len(futures)
    assert len(measures.interactions()) == sum("+" in future for future in futures)
    assert not any(all(row[5:7]) for row in measures.sample(size=20).levels)
    assert measures.break_even("gamma-2", "wind+tax").future == "wind+tax"
    measures.probabilities({"wind+tax": 0.1})
    measures.approvals("gamma-2")
    filing = contents(found, measures.results)
    assert found.selection in filing.sections["Limits"]
    assert any("The guarantee covers the listed scenarios" in words for words in filing.warnings)
    for name in ("deterministic", "gamma-2"):
        worst = compare.worst(found, name).cost
        every = planning.stress_test(case, found.plans[name], study_futures(case))
        assert worst == approx(max(outcome.cost for outcome in every.values()))
