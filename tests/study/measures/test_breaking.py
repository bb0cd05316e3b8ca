"""Breaking points and samples, on a town whose every answer is worked out by hand.

Its load is 100 MW all year. It has 80 MW of gas and a 30 MW dam, and can build nothing.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from robust.case.case import Case
from robust.case.settings import Settings
from robust.case.uncertainty import Uncertainty
from robust.charts.measures.breaking import breaking_chart, breaking_words, cost_curve
from robust.charts.measures.ranges import size_with_subject
from robust.errors import InputError
from robust.files.io import write_case
from robust.study.measures.ranges import range_of
from robust.study.measures.sampling import draw
from robust.study.measures.toolkit import Measures

SERVED = 1 - 1e-5
RISKS = {
    "load": [{"target": "load", "scale": 1.05}],
    "slump": [{"target": "load", "scale": 0.5}],
    "outage": [{"target": "capacity", "name": "Gas", "scale": 0.6}],
    "cap": [{"target": "co2_cap", "scale": 0.5}],
    "price": [{"target": "marginal_cost", "name": "Gas", "scale": 51}],
    # The dam closes faster than gas replaces it: short from level 2/3 to 4/3, and only then.
    "swap": [
        {"target": "capacity", "name": "Dam", "scale": 0},
        {"target": "capacity", "name": "Clean gas", "add_mw": 15},
    ],
    "ban": [{"target": "capacity_limit", "name": "Gas", "limit_mw": 60}],
}
LEVELS = {
    "load": (1.1 / SERVED - 1) / 0.05,
    "outage": (110 - 100 * SERVED) / 32,
    # 70 MW of gas at 0.4 t/MWh, against 0.4 Mt.
    "cap": (1 - 70 * 8760 * 0.4 / 0.4e6) / 0.5,
    # Shedding is cheaper once gas costs 9,000 USD/MWh.
    "price": (9000 / 60 - 1) / 50,
    "swap": (110 - 100 * SERVED) / 15,
    "ban": 1,
}


@cache
def town():
    at, plant = {"day": "all", "hour": 1}, {"kind": "thermal", "technology": "Any", "zone": "Town"}
    tables = {
        "years": [{"year": 2030, "stage": 1}, {"year": 2045, "stage": 2}],
        "zones": [{"name": "Town"}],
        "hours": [{**at, "weight_h": 8760}],
        "load": [{**at, "Town": 100}],
        "resources": [
            {**plant, "name": "Gas", "existing_mw": 80, "variable_usd_per_mwh": 60,
             "co2_t_per_mwh": 0.4},
            {**plant, "name": "Clean gas", "existing_mw": 0, "variable_usd_per_mwh": 50},
            {**plant, "name": "Dam", "existing_mw": 30},
        ],
        "co2_caps": [{"name": "Cap", "zones": "Town", "limit_mt": 0.4}],
    }  # fmt: skip
    tables["years"] = [{**row, "weight_years": 1} for row in tables["years"]]
    uncertainties = [
        Uncertainty(name=name, effects=effects, group="demand" * (name in ("load", "slump")))
        for name, effects in RISKS.items()
    ]
    penalties = {"lost_load_usd_per_mwh": 9000, "co2_usd_per_t": 100}
    return Case.of(Settings(name="Town", penalties=penalties), tables, uncertainties)


@pytest.mark.slow
def test_the_command_finds_each_level(command, tmp_path):
    write_case(town(), tmp_path / "case")
    status, printed, said = command(
        "measure", "breaking-point", tmp_path / "case", "--plan", "deterministic", "--out", tmp_path
    )
    assert status == 0, said
    table = pd.read_csv(tmp_path / "breaking-points.csv")
    assert list(table.columns) == ["portfolio", "uncertainty", "level", "shortfall"]
    table = table.set_index("uncertainty")
    assert list(table.index) == list(RISKS) and table.loc["slump"][1:].isna().all()
    assert table["level"].dropna().to_dict() == approx(LEVELS, rel=1e-3)
    assert all(table.at[name, "level"] >= level for name, level in LEVELS.items())
    assert table.at["load", "shortfall"] == "Unserved energy (load shed in Town)"
    assert table.at["cap", "shortfall"] == "CO2 above the cap (Cap)"
    assert "Against “outage”, Deterministic holds to −12.5% existing capacity." in printed
    assert "holds to +10% load" in printed and "still holds at −100% load" in printed
    curve = pd.read_csv(tmp_path / "cost-curves.csv").query("uncertainty == 'load'")
    load_mw = 100 + curve["size"]
    usd = 8760 * (60 * (load_mw.clip(upper=110) - 30) + 9000 * (load_mw - 110).clip(lower=0))
    assert list(curve["cost_usd_per_yr"]) == approx(list(usd), rel=1e-6)


@pytest.mark.slow
def test_on_top_of_another_future():
    measures = Measures(town())
    table = measures.breaking_points(on="outage@0.2").set_index("uncertainty")
    assert "outage" not in table.index and set(table["on"]) == {"outage@0.2"}
    assert table.at["load", "level"] == approx((1.036 / SERVED - 1) / 0.05, rel=1e-3)
    chart = cost_curve(measures.study, measures.results, "load")
    assert "(20% of the way)”, Deterministic holds to +3.6% load." in chart.note
    # At 105 MW, gas makes 73.6 and 1.4 is shed.
    assert chart.finding.endswith(f"costs ${8760 * (73.6 * 60 + 1.4 * 9000) / 1e6:.0f}M a year")

    table = measures.breaking_points(on="load@3")
    assert not {"load", "slump"} & set(table["uncertainty"]) and set(table["level"]) == {0}
    broken = measures.study, measures.results[-1:]
    assert breaking_chart(*broken).finding == "Deterministic falls short even in this future alone"
    assert breaking_words(*broken)["Deterministic"].str.startswith("falls short even without").all()
    with pytest.raises(InputError, match="both in the group"):
        measures.breaking_points(on="load+slump")


@pytest.mark.parametrize(
    ("effect", "words", "furthest"),
    [
        ({"target": "load", "scale": 0.6}, "−60% load", 2.5),
        ({"target": "capacity", "name": "Gas", "add_mw": -20}, "−30.0 MW existing capacity", 4),
        ({"target": "zones.carbon_usd_per_t", "value": 40.0}, "+60 USD/t carbon price", 5),
        ({"target": "co2_caps.limit_mt", "value": 0.3}, "CO2 cap at 0.25 million t", 4),
    ],
)
def test_a_size_is_told_in_the_risks_own_units(effect, words, furthest):
    risk = Uncertainty(name="risk", effects=[effect])
    found = range_of(town().replace(uncertainties=[risk]), risk)
    assert (size_with_subject(found, 1.5), found.furthest) == (words, approx(furthest))


def test_a_sample_holds_one_of_each_group_and_takes_a_step_whole():
    step = Uncertainty(name="step", effects=[{"target": "resources.can_retire", "value": True}])
    case = town().replace(uncertainties=[*town().uncertainties, step])
    levels = draw(case.uncertainties, [range_of(case, u) for u in case.uncertainties], 100, 0)
    assert list((levels[:, :2] > 0).sum(axis=0)) == [50, 50]
    assert not (levels[:, 0] * levels[:, 1]).any()
    assert np.sort(levels[:, 0])[50:] == approx(np.arange(50) / 50 + 0.01, abs=0.0101)
    assert sorted(levels[:, -1]) == [0] * 50 + [1] * 50
