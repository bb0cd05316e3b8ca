"""The robust formulations and the stress test, on cases solved by hand."""

from math import inf

import pytest

from robust.errors import InfeasibleError, InputError, SolveError
from robust.solve.formulation import Formulation
from robust.study.planning import propose, solve, stress_test, to_pypsa
from tests.model.toys import NO_SLACK, TWO_STAGES, built, candidate, plant, solved, toy, uncertainty

HIGH_LOAD = uncertainty("load", "load", scale=1.5)
GAS_PRICE = uncertainty("gas", "marginal_cost", carrier="gas", scale=2)


def two_stage(resources, *uncertainties, load=(100,), **more):
    load = load if isinstance(load, dict) else list(load)
    return toy(load, resources, years=TWO_STAGES, uncertainties=uncertainties, **more)


def wind_behind_an_upgrade(*uncertainties, upgrade_usd=5):
    """Wind can be built only later, and only as far as the upgrade bought now gives room."""
    return two_stage(
        [
            plant("gas", 50, 1000),
            candidate("wind", 10),
            {"name": "wind", "year": 2030, "can_build": False},
        ],
        *uncertainties,
        areas=[{"name": "area", "off_peak_mw": 0}],
        upgrades=[{"name": "up", "max_new_mw": 1000, "capital_usd_per_kw_yr": upgrade_usd / 1000}],
        area_use=[{"area": "area", "asset": asset, "off_peak": 1} for asset in ("wind", "up")],
    )


def test_the_robust_plan_buys_transmission_as_insurance():
    case = wind_behind_an_upgrade(HIGH_LOAD)
    plain = solved(case, 5000 + 2 * 500 + 1000)
    robust = solved(case, 5000 + 2 * 750 + 1500, gamma=1)
    assert (built(plain), built(robust)) == ({"up": 100}, {"up": 150})
    assert robust.worst_case == ["load"]
    outcomes = stress_test(case, plain, ["nominal", "load", "load@0.5"])
    assert [o.cost for o in outcomes.values()] == pytest.approx([1500, 1500 + 2500, 1500 + 1250])
    assert outcomes["load"].cost_by_kind["transmission"] == pytest.approx(500)
    (binding,) = outcomes["load"].binding
    assert (binding.name, binding.price) == ("area", pytest.approx(40))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_a_plan_that_spends_to_its_cap_buys_protection_that_does_not_pay(method):
    """Each MW of upgrade costs 30 in both stages, and saves 40 in the second."""
    case = wind_behind_an_upgrade(HIGH_LOAD, upgrade_usd=30)
    for cap, spend_to_cap, mw in ((9000, False, 0), (6800, True, 60), (99_000, True, 150)):
        asked = Formulation(gamma=1, max_first_stage_cost=cap, spend_to_cap=spend_to_cap)
        plan = solve(case, asked, method=method)
        assert plan.transmission_mw == pytest.approx(mw, abs=1e-3)
        assert plan.second_stage_cost == pytest.approx(7500 - 10 * mw)
        assert (plan.lower_bound, plan.objective) == pytest.approx([12_500 + 20 * mw] * 2)


def test_another_solver_gives_the_same_plan():
    case = wind_behind_an_upgrade(HIGH_LOAD, GAS_PRICE)
    plan = solve(case, Formulation(gamma=1), method="extensive", solver="scip", time_limit_s=600)
    assert (plan.lower_bound, plan.objective) == pytest.approx([5000 + 2 * 750 + 1500] * 2)
    assert (plan.solver, built(plan), plan.worst_case) == ("scip", {"up": 150}, ["load"])


def test_a_future_that_does_not_bind_is_still_solved_for_its_own_cost():
    case = wind_behind_an_upgrade(HIGH_LOAD)
    for method in ("decomposed", "extensive"):
        plan = solve(case, Formulation(gamma=1), method=method)
        nominal = stress_test(case, plan, ["nominal"])["nominal"]
        assert (nominal.cost, built(nominal)) == (pytest.approx(750 + 1000), {"wind": 100})


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_a_free_upgrade_is_built_only_as_far_as_it_is_used(method):
    plan = solve(
        wind_behind_an_upgrade(HIGH_LOAD, upgrade_usd=0), Formulation(gamma=1), method=method
    )
    assert built(plan) == {"up": 150}


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_a_free_upgrade_that_only_helps_the_nominal_future_is_built(method):
    no_wind = uncertainty("no_wind", "build_limit", carrier="wind", limit_mw=0)
    plan = solve(
        wind_behind_an_upgrade(no_wind, upgrade_usd=0), Formulation(gamma=1), method=method
    )
    assert built(plan) == {"up": 100}


@pytest.mark.slow
def test_the_adversary_may_spread_a_dualised_budget():
    # Enumerated, the plan dodges to the other plant. Dualised, it must hedge with half of each.
    dearer = [uncertainty(name, "marginal_cost", carrier=name, scale=3) for name in "xy"]
    case = two_stage([plant("x", 10, 100), plant("y", 10, 100)], *dearer)
    solved(case, 1000 + 1000, gamma_rhs=0, gamma_cost=1, enumerate_costs=True)
    solved(case, 1000 + 2000, gamma_rhs=0, gamma_cost=1)
    solved(case, 1000 + 1500, gamma_rhs=0, gamma_cost=0.5)
    plan = solved(case, 1000 + 3000, gamma_rhs=0, gamma_cost=2)
    assert plan.binding_scenarios[0].deviations in ({"x": 1}, {"y": 1}, {"x": 1, "y": 1})


def test_a_deviation_that_helps_is_not_forced_on_the_adversary():
    low_load, cheap_gas = (
        uncertainty("low", "load", scale=0.5),
        uncertainty("cheap", "marginal_cost", scale=0.5),
    )
    case = two_stage([plant("gas", 50, 1000)], GAS_PRICE, low_load, cheap_gas)
    solved(case, 5000 + 10_000, gamma=3)
    solved(case, 5000 + 10_000, gamma_rhs=1, gamma_cost=2)


def test_deviations_on_one_coefficient_add():
    case = two_stage(
        [plant("gas", 50, 1000)], GAS_PRICE, GAS_PRICE.model_copy(update={"name": "more"})
    )
    solved(case, 5000 + 15_000, gamma=2)


def test_what_was_built_first_keeps_its_price_and_escapes_a_later_limit():
    dearer = uncertainty("dearer", "capital_cost", carrier="wind", scale=3)
    none = uncertainty("none", "build_limit", carrier="wind", limit_mw=20)
    case = two_stage([plant("gas", 50, 1000), candidate("wind", 10)], HIGH_LOAD, dearer, none)
    outcomes = stress_test(case, solved(case, 2000), ["dearer", "load+dearer", "load+none"])
    assert [o.cost for o in outcomes.values()] == pytest.approx([1000, 1000 + 1500, 1200 + 1500])


def test_a_price_that_is_earned_moves_against_the_plan_too():
    market = plant("market", 30, 50, floor=-1, availability=0)
    case = two_stage(
        [plant("gas", 10, 1000), market],
        uncertainty("price", "marginal_cost", carrier="market", scale=1.5),
    )
    nominal = 150 * 10 - 50 * 30
    solved(case, nominal + nominal + 50 * 15, gamma_rhs=0, gamma_cost=1)
    solved(case, nominal + nominal + 50 * 15, gamma=1)


def test_fuel_and_upkeep_prices_leave_carbon_alone():
    unit = plant("gas", 0, 100, fuel="gas", heat_rate_mmbtu_per_mwh=10, fixed_usd_per_kw_yr=0.007)
    fuels = [{"name": "gas", "price_usd_per_mmbtu": 3, "carbon_usd_per_mmbtu": 1}]
    dearer = (
        uncertainty("fuel", "fuel_price", fuel="gas", scale=2),
        uncertainty("upkeep", "fixed_cost", scale=2),
    )
    case = two_stage([unit], *dearer, fuels=fuels)
    parts = stress_test(case, solve(case), ["fuel+upkeep"])["fuel+upkeep"].cost_by_kind
    assert {k: v for k, v in parts.items() if v} == pytest.approx(
        {"fuel": 6000, "carbon": 1000, "fixed": 1400}
    )


def test_each_right_hand_side_target_moves_its_own_limit():
    case = two_stage(
        [
            plant("far", 10, 1000, zone="b"),
            plant("dear", 50, 1000, firm_credit=0.1, co2_t_per_mwh=1),
            plant("atom"),
            candidate("hot", 1, max_new_mw=10),
        ],
        uncertainty("peak", "peak_import_limit", scale=0.5),
        uncertainty("firm", "firm_imports", scale=0.5),
        uncertainty("cap", "co2_cap", scale=0.4),
        uncertainty("load", "load", zone="a", scale=1.1),
        uncertainty("trade", "import_limit", upside=True, scale=1.5),
        uncertainty("atom", "capacity", upside=True, name="atom", add_mw=5),
        uncertainty("hot", "potential", upside=True, name="hot", scale=2),
        load={"a": [100, 100], "b": [0, 0]},
        peak=[1],
        paths=[{"name": "path", "from_zone": "b", "to_zone": "a", "existing_mw": 1000}],
        interfaces=[{"name": "in", "zones": "a", "import_limit_mw": 40}],
        reliability=[{"name": "need", "zones": "a", "need_mw": 120, "firm_imports_mw": 20}],
        co2_caps=[{"name": "cap", "zones": "a", "limit_mt": 200e-6}],
        penalties={"reliability_usd_per_kw_yr": 0.003, "co2_usd_per_t": 7},
    )
    nominal = 10 + 80 * 10 + 100 * 50
    extra = {
        "nominal": 0, "peak": 20 * 40, "firm": 10 * 3, "cap": 20 * 7, "load": 20 * 50 + 12 * 3,
        "trade": -40 * 40, "peak+trade": -20 * 40, "atom": -10 * 50, "hot": 10 - 20 * 50,
    }  # fmt: skip
    outcomes = stress_test(case, solve(case), extra)
    assert {name: o.cost - nominal for name, o in outcomes.items()} == pytest.approx(
        extra, abs=0.02
    )
    (short,) = outcomes["firm"].shortfalls
    assert (short.kind, short.amount, short.unit) == (
        "Reliability shortfall",
        pytest.approx(10),
        "MW",
    )


def test_unserved_energy_is_reported_apart_with_its_zone_and_hour():
    case = two_stage([plant("gas", 50, 120)], HIGH_LOAD, load=[60, 100], weights=[5, 3])
    outcome = stress_test(case, solve(case), ["load"])["load"]
    assert outcome.unserved_mwh == pytest.approx(90)
    assert outcome.spending == pytest.approx((5 * 90 + 3 * 120) * 50)
    assert outcome.cost - outcome.spending == pytest.approx(90 * 9000)
    (short,) = outcome.shortfalls
    assert (short.name, short.hour, short.peak_mw, short.heavy) == ("a", 2, pytest.approx(30), True)


def test_without_slacks_the_plan_must_be_feasible_and_a_future_may_not_be():
    resources = [candidate("gas", 10, 5), {"name": "gas", "year": 2045, "can_build": False}]
    case = two_stage(resources, HIGH_LOAD, load=[60, 100], days=list("xy"), penalties=NO_SLACK)
    plain = solved(case, 2 * (1000 + 800))
    solved(case, 2 * 1500 + 800 + 1200, gamma=1)
    outcome = stress_test(case, plain, ["load"])["load"]
    assert (outcome.status, outcome.cost) == ("infeasible", inf)


def test_a_proposal_is_built_as_given():
    case = wind_behind_an_upgrade(HIGH_LOAD)
    plan = propose(case, {"up": 40}, "theirs")
    assert (plan.name, built(plan)) == ("theirs", {"up": 40})
    assert stress_test(case, plan, ["load"])["load"].cost == pytest.approx(200 + 400 + 110 * 50)


def test_the_exported_network_balances_and_holds_the_future():
    case = wind_behind_an_upgrade(HIGH_LOAD)
    network = to_pypsa(case, solve(case), "load")
    assert network.generators_t.p.sum(axis=1).tolist() == pytest.approx([100, 150])
    assert network.loads_t.p.sum(axis=1).tolist() == pytest.approx([100, 150])
    assert network.generators.p_nom_opt["wind 2045"] == pytest.approx(100)


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_conflicting_rules_are_named(method):
    case = toy(
        [100],
        [
            plant("gas", 50, 1000),
            candidate("wind", 10, max_new_mw=40),
            candidate("sun", 10, max_new_mw=9),
        ],
        rules=[{"name": "mandate", "sense": "at_least", "limit": 50, "hard": True}],
        rule_terms=[{"rule": "mandate", "asset": "wind", "quantity": "new_mw"}],
    )
    with pytest.raises(InfeasibleError) as caught:
        solve(case, method=method)
    assert "the rule 'mandate' in 2030" in str(caught.value)
    assert "the build limit of 'wind' in 2030" in str(caught.value)
    assert "sun" not in str(caught.value)


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_an_infeasible_future_is_named(method):
    case = two_stage([plant("gas", 50, 120)], HIGH_LOAD, penalties=NO_SLACK)
    with pytest.raises(InfeasibleError, match=r"(?s)in the future 'load'.*meeting load"):
        solve(case, Formulation(gamma=1), method=method)


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_an_unbounded_case_names_what_runs_away(method):
    case = toy([100], [plant("gas", 50, 1000), candidate("paid", -5)])
    with pytest.raises(InfeasibleError, match=r"(?s)without limit.*'paid'"):
        solve(case, method=method)


def test_a_budget_above_the_number_of_uncertainties_is_refused():
    with pytest.raises(InputError, match="at most 1"):
        solve(wind_behind_an_upgrade(HIGH_LOAD), Formulation(gamma=2))


def test_a_gap_or_a_solver_that_cannot_be_used_is_refused():
    case = wind_behind_an_upgrade(HIGH_LOAD)
    with pytest.raises(InputError, match="gap"):
        solve(case, gap=5)
    with pytest.raises(InputError, match="not installed"):
        solve(case, method="extensive", solver="abacus")


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_a_time_limit_that_comes_first_gives_no_result(method, home):
    with pytest.raises(SolveError, match="time"):
        solve(
            two_stage([candidate("a", 30, 5), candidate("b", 10, 9)], load=[3, 9, 5, 7]),
            method=method,
            time_limit_s=1e-9,
        )
    assert not list(home.glob("plans/*/*"))
