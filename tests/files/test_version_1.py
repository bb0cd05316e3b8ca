"""Files saved in format version 1 must always open. Never regenerate or edit version-1/."""

from pathlib import Path

import pytest

from robust.files.io import read_case
from robust.study.planning import stress_test
from robust.study.study_zip import import_study

SAVED = Path(__file__).parent / "version-1"


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_the_saved_case_opens_with_its_figures_and_its_hash(name):
    case = read_case(SAVED / name)
    assert case.digest == "d01c3a2adc0d4625cea3"
    assert case.table("resources", 2045).at["Battery", "capital_usd_per_kw_yr"] == 100
    assert case.load_mw(2045).at[("heat wave", 18), "City"] == 1080 * 1.3
    assert sum(len(rows) > 0 for rows in case.tables.values()) == 26


def test_the_saved_study_opens_and_its_plans_can_still_be_tested():
    study = import_study(SAVED / "study.zip")
    assert study.case.digest == "d01c3a2adc0d4625cea3"
    assert list(study.plans) == ["deterministic", "split-1-1"]
    saved = study.outcomes["split-1-1"]["load_growth"]
    with pytest.warns(UserWarning, match="earlier model"):
        again = stress_test(
            study.case, study.plans["split-1-1"], ["load_growth"], gap=1e-6, fresh=True
        )
    assert again["load_growth"].cost == pytest.approx(saved.cost, rel=1e-5)
