"""Whole projects, by hand and against trying every combination."""

from itertools import count, product
from types import SimpleNamespace

import numpy as np
import pytest

from robust import Formulation, solve_plan
from robust.errors import InfeasibleError
from robust.study.session import Session
from tests.model.toys import built, solved
from tests.solve.random_cases import random_case
from tests.solve.test_formulations import HIGH_LOAD, wind_behind_an_upgrade


def with_upgrades(*upgrades, case=None, users=("wind",)):
    """Each is a name, its MW, its USD for each MW, and further columns."""
    rows = [
        {"name": name, "max_new_mw": mw, "capital_usd_per_kw_yr": usd / 1000, **more}
        for name, mw, usd, more in upgrades
    ]
    assets = [*users, *(row["name"] for row in rows)]
    use = [{"area": "area", "asset": asset, "off_peak": 1} for asset in assets]
    return (case or wind_behind_an_upgrade(HIGH_LOAD)).replace(upgrades=rows, area_use=use)


@pytest.mark.slow
def test_a_paid_upgrade_is_all_or_nothing_and_a_free_one_is_taken_as_needed():
    # A MW of room saves 40 in the second stage, and costs its price in both.
    case = with_upgrades(("small", 60, 5, {}), ("large", 130, 6, {}), ("free", 50, 0, {}))
    assert built(solved(case, 6000 + 2 * 250)) == {"free": 50, "small": 50}
    assert built(solved(case, 6000 + 2 * 300, whole_projects=True)) == {"free": 40, "small": 60}
    robust = solved(case, 6500 + 2 * 780, gamma=1, whole_projects=True)
    assert built(robust) == {"free": 20, "large": 130}


@pytest.mark.slow
def test_a_step_needs_the_one_before_and_only_one_alternative_is_built():
    steps = ("first", 30, 18, {}), ("second", 60, 1, {"needs": "first"})
    case = with_upgrades(*steps)
    plan = solved(case, 5000 + 2 * 600 + 900 + 500, whole_projects=True)
    assert built(plan) == {"first": 30, "second": 60}
    routes = [(name, mw, 1, {"alternatives": "route"}) for name, mw in (("east", 40), ("west", 55))]
    assert built(solved(with_upgrades(*routes), 5000 + 110 + 550 + 2250, whole_projects=True)) == {
        "west": 55
    }


def test_units_hold_without_the_flag_and_free_ones_are_not_wasted():
    assert built(solved(with_upgrades(("up", 999, 5, {"unit_mw": 35})), 6000 + 1050)) == {"up": 105}
    free = solve_plan(with_upgrades(("up", 999, 0, {"unit_mw": 35})))
    assert built(free) == {"up": 105}


def four_projects(seed):
    rng = np.random.default_rng(seed)
    more = {}, {"needs": "p0"}, {"alternatives": "route"}, {"alternatives": "route"}
    projects = [
        (f"p{n}", rng.integers(900, 3000), rng.uniform(2e3, 2e4), more[n]) for n in range(4)
    ]
    case = random_case(seed, days=2, hours=4).replace(areas=[{"name": "area", "off_peak_mw": 50}])
    return with_upgrades(*projects, case=case, users=("solar", "wind")), projects


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "budgets"), [(0, {"gamma": 2}), (2, {"gamma_rhs": 1, "gamma_cost": 1.5})]
)
def test_the_plan_is_the_best_of_all_combinations(seed, budgets, request):
    (case, projects), costs = four_projects(seed), []
    session = Session(case)
    for taken in product((0, 1), repeat=4):
        if taken[1] <= taken[0] and taken[2] + taken[3] <= 1:
            sizes = {p[0]: (p[1] * yes,) * 2 for p, yes in zip(projects, taken, strict=True)}
            costs.append(session.plan(Formulation(**budgets, limits_mw=sizes)).objective)
    assert min(costs) > session.plan(Formulation(**budgets)).objective * (1 + 1e-5)
    whole = Formulation(**budgets, whole_projects=True)
    plans = [solve_plan(case, whole), solve_plan(case, whole, method="extensive")]
    request.getfixturevalue("with_cuts")
    for plan in (*plans, solve_plan(case, whole, fresh=True)):
        assert [plan.lower_bound, plan.objective] == pytest.approx([min(costs)] * 2, rel=1e-7)


def test_a_time_limit_gives_a_whole_plan_with_true_bounds(with_cuts, monkeypatch):
    case, projects = four_projects(0)
    whole = Formulation(gamma=1, whole_projects=True)
    optimum = solve_plan(case, whole, gap=1e-7).objective
    solve_plan(case)
    # A clock that ticks once each time it is read, so that the limit falls in mid-solve.
    clock = SimpleNamespace(monotonic=count().__next__, perf_counter=float)
    monkeypatch.setattr("robust.solve.deadline.time", clock)
    for ticks in (25, 60, 90):
        plan = solve_plan(case, whole, time_limit_s=ticks)
        assert plan.status == "time_limit"
        assert plan.lower_bound <= optimum * (1 + 1e-7) <= plan.objective * (1 + 2e-7)
        sizes = {name: mw for name, mw, *_ in projects}
        assert all(b.mw == pytest.approx(sizes[b.name]) for b in plan.builds if b.name in sizes)


def test_whole_projects_that_cannot_be_had_are_said_to_be():
    case = with_upgrades(("up", 100, 5, {}))
    with pytest.raises(InfeasibleError, match="whole projects"):
        solve_plan(case, Formulation(whole_projects=True, limits_mw={"up": (10, 20)}))
