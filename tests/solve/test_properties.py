"""What must hold on any case, checked on seeded random ones and on a few days of the CPUC's."""

import gc
from itertools import combinations, pairwise
from weakref import WeakSet

import pytest

from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation
from robust.solve.lp import Lp
from robust.study.planning import solve, stress_test
from robust.study.session import Session
from tests.solve.random_cases import random_case

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("with_cuts")]
SPLIT = Formulation(gamma_rhs=1, gamma_cost=1.5)
EXACT = 3e-6


def assert_encloses(plan, optimum):
    assert plan.lower_bound <= optimum * (1 + EXACT)
    assert plan.objective >= optimum * (1 - EXACT)
    assert plan.gap <= plan.gap_target


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_the_bounds_enclose_the_extensive_optimum(seed):
    case = random_case(seed, years=4 if seed == 4 else 2)
    for formulation in (SPLIT, Formulation(gamma=2)):
        optimum = solve(case, formulation, method="extensive").objective
        for gap in (1e-2, 1e-8):
            assert_encloses(solve(case, formulation, gap=gap), optimum)


@pytest.mark.parametrize("spend_to_cap", [False, True])
def test_a_tight_cap_on_the_first_stage_is_kept(spend_to_cap):
    case = random_case(105, years=4)
    cap = solve(case).first_stage_cost * 1.0001
    asked = Formulation(gamma=1, max_first_stage_cost=cap, spend_to_cap=spend_to_cap)
    plan = solve(case, asked)
    assert plan.first_stage_cost <= cap * (1 + EXACT)
    assert_encloses(plan, solve(case, asked, method="extensive").objective)


@pytest.mark.parametrize("seed", [6, 7])
def test_budgets_order_the_costs(seed):
    session = Session(random_case(seed))

    def cost(**budgets):
        return session.plan(Formulation(**budgets)).objective

    def assert_rising(*costs):
        assert all(low <= high * (1 + EXACT) for low, high in pairwise(costs))

    assert cost(gamma=0) == pytest.approx(cost(), rel=EXACT)
    assert cost(gamma_rhs=0, gamma_cost=0) == pytest.approx(cost(), rel=EXACT)
    assert_rising(*(cost(gamma=gamma) for gamma in range(4)))
    assert cost(gamma=3) > cost() * 1.01
    assert_rising(*(cost(gamma_rhs=1, gamma_cost=budget) for budget in (0, 0.5, 1, 3)))
    enumerated = {n: cost(gamma_rhs=1, gamma_cost=n, enumerate_costs=True) for n in (0, 1, 3)}
    assert_rising(enumerated[1], cost(gamma_rhs=1, gamma_cost=1))
    assert_rising(enumerated[1], cost(gamma=2))
    for budget in (0, 3):
        assert enumerated[budget] == pytest.approx(cost(gamma_rhs=1, gamma_cost=budget), rel=EXACT)


def test_plans_that_are_tested_together_cost_what_each_does_alone():
    case = random_case(3)
    session = Session(case)
    plans = session.plans([Formulation(), Formulation(gamma=2), SPLIT])
    for plan, together in zip(plans, session.stress(plans), strict=True):
        alone = stress_test(case, plan, fresh=True)
        assert [o.cost for o in together.values()] == pytest.approx(
            [o.cost for o in alone.values()], rel=EXACT
        )


@pytest.mark.parametrize("seed", [10, 11])
def test_the_objective_is_the_plan_s_own_worst_case(seed):
    case = random_case(seed)
    names = [u.name for u in case.uncertainties if not u.upside]
    inside = ["nominal", *names, *map("+".join, combinations(names, 2))]
    plan = solve(case, Formulation(gamma=2))
    outcomes = stress_test(case, plan, inside)
    first, second = plan.stage_weights
    worst = max(outcome.cost for outcome in outcomes.values())
    assert first * plan.first_stage_cost + second * worst == pytest.approx(
        plan.objective, rel=EXACT
    )
    assert outcomes["+".join(plan.worst_case)].cost == pytest.approx(worst, rel=EXACT)
    for outcome in (plan.first_stage, *outcomes.values()):
        assert sum(outcome.cost_by_kind.values()) == pytest.approx(outcome.cost)
        assert outcome.lower_bound == pytest.approx(outcome.cost, rel=EXACT)
        for day in outcome.dispatch:
            supplied = [sum(hour) for hour in zip(*day.supply_mw.values(), strict=True)]
            assert supplied == pytest.approx(day.load_mw, abs=0.1)

    dualised = solve(case, Formulation(gamma_rhs=1, gamma_cost=1))
    pairs = [f"{cost}+{other}" for cost in names[:3] for other in names[3:]]
    worst = max(outcome.cost for outcome in stress_test(case, dualised, pairs).values())
    assert worst <= dualised.second_stage_cost * (1 + EXACT)


def test_a_plan_does_not_depend_on_what_was_solved_before():
    case = random_case(2)
    solve(case, Formulation(gamma=3))
    after_others = solve(case, SPLIT)
    assert solve(case, SPLIT, fresh=True).decisions == after_others.decisions


def test_both_methods_agree_on_two_days_of_the_cpuc_case(shared_cases):
    case = import_genx(shared_cases / "cpuc-irp-2035", "simple", "cpuc")
    days = case.tables["hours"]["day"].unique()[[3, 20]]
    hours, load, profiles = (
        rows[rows["day"].isin(days) & (rows["hour"] % 3 == 0)].assign(hour=lambda t: t["hour"] // 3)
        for rows in map(case.tables.get, ("hours", "load", "profiles"))
    )
    hours = hours.assign(weight_h=547.5, duration_h=3.0)
    case = case.replace(hours=hours, load=load, profiles=profiles, calendar=[])
    formulation = Formulation(gamma_rhs=1, gamma_cost=1)
    assert_encloses(
        solve(case, formulation), solve(case, formulation, method="extensive").objective
    )


def test_solvers_are_freed_as_soon_as_their_plan_is_solved(monkeypatch):
    """Python cannot see their size, so it would be in no hurry to collect them."""
    alive, start = WeakSet(), Lp.__init__
    monkeypatch.setattr(Lp, "__init__", lambda lp, *a, **k: (alive.add(lp), start(lp, *a, **k))[1])
    session = Session(random_case(2))
    gc.disable()
    try:
        session.stress(session.plans([Formulation(gamma=2), SPLIT]), ["load"])
        assert not alive
    finally:
        gc.enable()
