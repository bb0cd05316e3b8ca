"""Risks beyond the paper's, on cases solved by hand."""

import pytest

from robust import Formulation, Uncertainty, solve_plan, stress_test
from robust.errors import InputError
from robust.solve import problem
from tests.model.toys import NO_SLACK, built, candidate, plant, solved, uncertainty
from tests.solve.test_formulations import HIGH_LOAD, two_stage, wind_behind_an_upgrade

NOT_LATER = {"name": "wind", "year": 2045, "can_build": False}


def costs(case, *futures, plan=None):
    outcomes = stress_test(case, plan or solve_plan(case), futures)
    return pytest.approx([outcome.cost for outcome in outcomes.values()], abs=1e-4)


def grouped(group, *members):
    return [member.model_copy(update={"group": group}) for member in members]


@pytest.mark.slow
def test_any_column_can_be_uncertain():
    case = two_stage(
        [
            plant("gas", 0, 1000, fuel="gas", heat_rate_mmbtu_per_mwh=10),
            plant("dam", 0, 50, kind="hydro", availability="wet", floor="wet"),
        ],
        uncertainty("drought", "resources.availability", name="dam", scale=0.5),
        uncertainty("dry_year", "profiles.wet", value="dry"),
        uncertainty("shape", "load.a", value="evening"),
        uncertainty("carbon", "zones.carbon_usd_per_t", add=20),
        uncertainty("worn", "resources.heat_rate_mmbtu_per_mwh", name="gas", add=2),
        uncertainty("gas", "fuels.price_usd_per_mmbtu", value=7),
        load=[100, 100],
        profiles={"wet": [1, 0.6], "dry": [0.2, 0.2], "evening": [60, 180]},
        fuels=[{"name": "gas", "price_usd_per_mmbtu": 5, "co2_t_per_mmbtu": 0.05}],
    )
    expected = {
        "nominal": 120 * 50, "drought": 160 * 50, "drought@0.5": 140 * 50, "drought@3": 200 * 50,
        "dry_year": 180 * 50, "shape": 160 * 50, "carbon": 120 * 60, "worn": 120 * 60,
        "worn+carbon+gas": 120 * 12 * 8, "drought+shape+gas": 200 * 70,
    }  # fmt: skip
    assert list(expected.values()) == costs(case, *expected)
    # The dry year, at the worst of the gas price and of carbon.
    solved(case, 120 * 50 + 180 * 80, gamma_rhs=1, gamma_cost=2)


def test_what_is_not_delivered_or_overruns_is_still_paid_for():
    case = two_stage(
        [plant("gas", 50, 1000), candidate("wind", 10, fixed_usd_per_kw_yr=0.002), NOT_LATER],
        uncertainty("late", "delivered", name="wind", scale=0.5),
        uncertainty("over", "overrun", name="wind", scale=1.5),
        uncertainty("capped", "capacity_limit", name="wind", limit_mw=30),
    )
    futures = "late", "over", "capped", "late+capped+over"
    assert costs(case, *futures) == [1200 + 2500, 1700, 1200 + 3500, 1700 + 3500]
    # The plan buys until a late future, 5000 - 13 x, costs what an overrun does, 17 x.
    insured = case.replace(uncertainties=case.uncertainties[:2])
    assert built(solved(insured, (12 + 17) * 5000 / 30, gamma=1)) == {"wind": 5000 / 30}


def test_plant_behind_a_late_upgrade_is_stranded_and_its_minimum_yields():
    late = uncertainty("late", "delivered", name="up", scale=0.25)
    case = wind_behind_an_upgrade(late).replace(
        resources=[plant("gas", 50, 1000), candidate("wind", 10, min_mw=80)]
    )
    assert costs(case, "nominal", "late") == [1500, 1500 + 75 * 50]
    solved(case, 2 * (1000 + 400 * 5), gamma=1)


@pytest.mark.slow
@pytest.mark.parametrize("by_rule", [False, True])
def test_minimums_yield_to_a_limit_in_like_shares(by_rule):
    later = [{"name": name, "year": 2030, "can_build": False} for name in "xy"]
    minimums = {"x": 60, "y": 20}
    rules = {
        "rules": [
            {"name": n, "sense": "at_least", "limit": mw, "year": 2045}
            for n, mw in minimums.items()
        ],
        "rule_terms": [
            {"rule": n, "asset": n, "quantity": "new_mw", "year": 2045} for n in minimums
        ],
    }
    columns = [{"name": name, "year": 2045, "min_mw": mw} for name, mw in minimums.items()]
    case = two_stage(
        [
            plant("gas", 10, 1000),
            candidate("x", 30),
            candidate("y", 70),
            *later,
            *columns * (not by_rule),
        ],
        uncertainty("few", "build_limit", name=["x", "y"], limit_mw=40),
        penalties=NO_SLACK,
        **(rules if by_rule else {}),
    )
    outcome = stress_test(case, solve_plan(case), ["few"])["few"]
    assert (built(outcome), outcome.cost) == ({"x": 30, "y": 10}, pytest.approx(2200))
    # The limit lowers cost, so the nominal future is the worst.
    solved(case, 1000 + 60 * 30 + 20 * 70 + 200, gamma=1)


@pytest.mark.slow
def test_a_group_excludes_itself():
    gas = [
        uncertainty(name, "marginal_cost", scale=scale) for name, scale in (("g2", 2), ("g3", 3))
    ]
    more = uncertainty("more", "load", scale=1.2)
    case = two_stage(
        [plant("gas", 10, 1000)], *grouped("load", HIGH_LOAD, more), *grouped("gas", *gas)
    )
    assert solved(case, 1000 + 150 * 30, gamma=3).scenarios == 4
    solved(case, 1000 + 150 * 30, gamma_rhs=2, gamma_cost=2)
    with pytest.raises(InputError, match="both in the group 'gas'"):
        stress_test(case, solve_plan(case), ["g2+g3"])
    # High load now rules the gas price out, and is the lesser harm.
    mixed = case.replace(uncertainties=grouped("all", HIGH_LOAD, *gas))
    assert solved(mixed, 1000 + 100 * 30, gamma_rhs=1, gamma_cost=1).worst_case == ["g3"]


def test_prices_that_could_stop_at_zero_are_not_dualized():
    def swap(name, up):
        effects = [
            {"target": "marginal_cost", "name": "gas", "scale": 0.4},
            {"target": "fixed_cost", "scale": up},
        ]
        return Uncertainty(name=name, effects=effects)

    case = two_stage([plant("gas", 10, 100, fixed_usd_per_kw_yr=0.01)], swap("a", 3), swap("b", 4))
    with pytest.raises(InputError, match="enumerate-costs"):
        solve_plan(case, Formulation(gamma_cost=2))
    solved(case, 2000 + 6 * 1000, gamma_cost=2, enumerate_costs=True)


@pytest.mark.slow
def test_more_models_than_are_kept_in_memory_can_be_tested(monkeypatch):
    monkeypatch.setattr(problem, "_VARIANTS", 1)
    shapes = [uncertainty(f"add_{mw}", "load.a", add=mw) for mw in (10, 20)]
    case = two_stage([plant("gas", 10, 1000)], *shapes)
    assert costs(case, "add_10", "add_20", "add_10+add_20") == [1100, 1200, 1300]


def test_a_cumulative_cap_that_only_a_future_sets_counts_the_first_stage():
    case = two_stage(
        [plant("coal", 10, 1000, co2_t_per_mwh=1), plant("clean", 50, 1000)],
        uncertainty("cap", "co2_caps.limit_mt", value=130e-6),
        co2_caps=[{"name": "all", "zones": "a", "limit_mt": float("inf"), "cumulative": True}],
    )
    assert costs(case, "cap") == [30 * 10 + 70 * 50]
    solved(case, 130 * 10 + 70 * 50, gamma=1)


@pytest.mark.slow
def test_energy_carried_between_the_stages_shrinks_with_its_storage():
    tank = plant("tank", 0, 40, kind="storage", duration_h=1, boundary="horizon_start")
    prices = plant("gas", 10, 1000), {"name": "gas", "year": 2045, "variable_usd_per_mwh": 50}
    case = two_stage(
        [*prices, tank],
        uncertainty("half", "capacity", name="tank", scale=0.5),
        uncertainty("gone", "capacity", name="tank", scale=0),
    )
    assert costs(case, "nominal", "half", "gone") == [60 * 50, 80 * 50, 100 * 50]
    solved(case.replace(uncertainties=case.uncertainties[:1]), 140 * 10 + 80 * 50, gamma=1)
