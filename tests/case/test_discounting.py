"""Overnight costs in place of annuities, and years covered in place of weights."""

import pytest

from robust import Case, Uncertainty, check_case
from robust.case.settings import Settings
from robust.study.planning import solve, stress_test

# A mortgage table's yearly payments on 1,000: 20 years at 7%, and 30 and 10 years at 5%.
AT_7_FOR_20, AT_5_FOR_30, AT_5_FOR_10 = 94.392926, 65.051435, 129.504575
PLANT = {"name": "Plant", "kind": "thermal", "technology": "Gas", "zone": "Town", "max_new_mw": 500}
COST = {"overnight_usd_per_kw": 1000, "lifetime_yr": 30}
YEARS = [
    {"year": 2030, "stage": 1, "covers_from": 2030, "covers_to": 2031},
    {"year": 2032, "stage": 2, "covers_from": 2032, "covers_to": 2034},
]


def town(rate=0.05, **tables):
    time = {"day": "all", "hour": 1}
    usual = {
        "years": YEARS,
        "zones": [
            {"name": "Town"},
            {"name": "Farm"},
            {"name": "Town", "year": 2032, "load_scale": 1.5},
        ],
        "hours": [time | {"weight_h": 8760}],
        "load": [time | {"Town": 100}],
        "resources": [PLANT | COST],
    }
    return Case.of(Settings(name="Town", discount_rate=rate), usual | tables)


def test_every_kind_of_asset_and_either_form_in_a_later_year():
    battery = {"name": "Battery", "kind": "storage", "max_new_mwh": 9, "overnight_usd_per_kwh": 100}
    case = town(
        resources=[
            PLANT | COST,
            {"name": "Plant", "year": 2032, "capital_usd_per_kw_yr": 50},
            PLANT | battery | {"capital_usd_per_kw_yr": 7, "lifetime_yr": 10},
            {"name": "Battery", "year": 2032, "overnight_usd_per_kw": 2000},
        ],
        sites=[{"name": "Site", "max_new_mw": 1, **COST, "lifetime_yr": 20, "discount_rate": 0.07}],
        upgrades=[{"name": "Upgrade", "max_new_mw": 1, **COST, "discount_rate": 0}],
        paths=[{"name": "Tie", "from_zone": "Town", "to_zone": "Farm", "max_new_mw": 1, **COST}],
    )
    same = {"Site": AT_7_FOR_20, "Upgrade": 1000 / 30, "Tie": AT_5_FOR_30}
    same["Battery (energy)"] = AT_5_FOR_10 / 10
    first, later = (case.assets(year)["capital_usd_per_kw_yr"].to_dict() for year in (2030, 2032))
    assert first == pytest.approx(same | {"Plant": AT_5_FOR_30, "Battery": 7})
    assert later == pytest.approx(same | {"Plant": 50, "Battery": 2 * AT_5_FOR_10})
    assert case.years["span_years"].tolist() == [2, 3]
    free = case.replace(case.settings.model_copy(update={"discount_rate": 0}))
    assert free.years["weight_years"].tolist() == [2, 3]
    assert free.physics_digest != case.physics_digest


@pytest.mark.slow
def test_plans_and_cost_uncertainties_rest_on_the_annuity():
    risks = [
        Uncertainty(name=t, effects=[{"target": t, "scale": 2}])
        for t in ("capital_cost", "overrun")
    ]
    case, usd_per_mw = town().replace(uncertainties=risks), 1000 * AT_5_FOR_30
    plan = solve(case)
    first, later = 1 + 1 / 1.05, sum(1.05**-n for n in (2, 3, 4))
    assert plan.objective == pytest.approx(usd_per_mw * (100 * first + 150 * later))
    costs = [
        outcome.cost for outcome in stress_test(case, plan, ["capital_cost", "overrun"]).values()
    ]
    assert costs == pytest.approx([usd_per_mw * (100 + 2 * 50), usd_per_mw * (2 * 100 + 50)])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate": None}, "resources.csv, row 2, column discount_rate: An overnight cost needs"),
        ({"rate": None}, "cannot be weighted with no discount rate"),
        ({"resources": [PLANT | {"overnight_usd_per_kw": 9}]}, "lifetime_yr: An overnight cost"),
        ({"resources": [PLANT | COST | {"capital_usd_per_kw_yr": 9}]}, "This is ignored"),
        ({"years": [YEARS[0], YEARS[1] | {"covers_from": 2031}]}, "covered twice"),
        ({"years": [YEARS[0], YEARS[1] | {"covers_to": None}]}, "Give both years"),
        ({"years": [YEARS[0], {"year": 2032, "stage": 2}]}, "weight_years: This cell is blank"),
    ],
)
def test_what_is_missing_or_doubled_is_named(changes, words):
    assert words in "\n".join(map(str, check_case(town(**changes))))
