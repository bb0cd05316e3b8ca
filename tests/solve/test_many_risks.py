"""The search for the worst of many scenarios, against running every one."""

from itertools import combinations

import numpy as np
import pytest

from robust import Formulation, run_study, solve_plan, stress_test
from robust.case.uncertainty import compatible
from robust.errors import InputError
from robust.solve.benders import recourse, worst_case
from robust.study import study as studies
from tests.model.toys import plant, uncertainty
from tests.solve.random_cases import random_case
from tests.solve.test_formulations import two_stage


def with_many_risks(seed):
    """Harms, helps, overlaps, a group, and risks that multiply a capacity or strand it."""
    rng, case = np.random.default_rng(seed), random_case(2 * seed, days=2, hours=3)

    def risk(name, target, low, high, size="scale", /, **selection):
        return uncertainty(name, target, **{size: round(rng.uniform(low, high), 2)}, **selection)

    more = [
        risk("less_load", "load", 0.7, 0.95, zone="a"),
        risk("next_door", "load", 1.1, 2, zone="b"),
        risk("old_closes", "capacity", 0.3, 0.9, name="old"),
        risk("neighbor_closes", "capacity", 0.2, 0.6, name="neighbour"),
        risk("neighbor_grows", "capacity", 1.1, 1.5, name="neighbour"),
        risk("derate", "import_limit", 0.3, 0.9),
        risk("cap", "co2_cap", 0.6, 0.95).model_copy(update={"group": "carbon"}),
        risk("tax", "zones.carbon_usd_per_t", 5, 40, "add").model_copy(update={"group": "carbon"}),
        risk("smoke", "resources.availability", 0.7, 0.95, name="solar"),
        risk("need", "reliability.need_mw", 20, 200, "add"),
        risk("late", "delivered", 0.2, 0.8, name=["up", "path"]),
        risk("cheap_fuel", "fuel_price", 0.4, 0.8),
        risk("little_sun", "build_limit", 100, 900, "limit_mw", carrier="solar"),
    ]
    return case.replace(uncertainties=[*case.uncertainties, *more])


@pytest.mark.slow
def test_no_scenario_is_worse_than_the_one_that_is_found(monkeypatch):
    case, runs = with_many_risks(0), []
    solve = recourse.Recourse.solve
    with monkeypatch.context() as patch:
        patch.setattr(recourse.Recourse, "solve", lambda *a, **k: runs.append(1) or solve(*a, **k))
        plan = solve_plan(case, Formulation(gamma=3))
    downsides = [u for u in case.uncertainties if not u.upside]
    every = [own for size in (1, 2, 3) for own in combinations(downsides, size) if compatible(own)]
    outcomes = stress_test(case, plan, ["+".join(u.name for u in own) for own in every])
    worst = max(outcome.cost for outcome in outcomes.values())
    assert plan.second_stage_cost == pytest.approx(worst, rel=1e-7)
    assert plan.gap <= 1e-8
    assert len(runs) < len(every)


@pytest.mark.slow
@pytest.mark.parametrize("budgets", [{"gamma": 2}, {"gamma_rhs": 2, "gamma_cost": 1.5}])
def test_the_search_gives_the_optimum_of_the_listed_scenarios(budgets, monkeypatch):
    case, found = with_many_risks(2), []
    for few in (0, 10**6):
        monkeypatch.setattr(worst_case, "FEW", few)
        found.append(solve_plan(case, Formulation(**budgets), fresh=True).objective)
    assert found[0] == pytest.approx(found[1], rel=1e-7)


def outages(count):
    """Plants of 1, 2, 3 ... MW that can each lose a fifth, which costs USD 50 a MW to make up."""
    names = [f"unit_{mw}" for mw in range(1, count + 1)]
    units = [plant(name, 0, mw) for mw, name in enumerate(names, 1)]
    lost = [uncertainty(name, "capacity", name=name, scale=0.8) for name in names]
    return two_stage([plant("gas", 50, 9999), *units], *lost, load=[count * (count + 1) / 2])


@pytest.mark.slow
def test_sixty_risks_need_no_list_but_a_method_that_does_says_so_at_once(home):
    case = outages(60)
    for method, asked in (("extensive", {}), ("auto", {"regret": True})):
        with pytest.raises(InputError, match=r"36,051 scenarios.*limit is 5,000"):
            solve_plan(case, Formulation(gamma=3, **asked), method=method)
    assert not list(home.glob("cache/*"))
    plan = solve_plan(case, Formulation(gamma=3))
    assert (plan.scenarios, plan.objective) == (34_220, pytest.approx(10 * (58 + 59 + 60)))


@pytest.mark.slow
def test_a_study_of_too_many_pairs_tests_a_selection_with_each_plan_s_worst(monkeypatch):
    monkeypatch.setattr(studies, "_MOST_PAIRS", 10)
    # Either line can be lost alone at no cost, so only the search can find that pair.
    lines = [{"name": name, "from_zone": "b", "to_zone": "a", "existing_mw": 500} for name in "xy"]
    case = outages(14)
    case = two_stage(
        [*case.tables["resources"].to_dict("records"), plant("far", 1, 500, zone="b")],
        *case.uncertainties,
        *(uncertainty(name, "capacity", name=name, scale=0) for name in "xy"),
        load={"a": [300], "b": [0]},
        paths=lines,
    )
    study = run_study(case, [Formulation()])
    outcomes = study.outcomes["deterministic"]
    assert max(outcomes, key=lambda future: outcomes[future].cost) == "x+y"
    assert "Of 120 pairs of uncertainties, 67 were tested" in study.selection


@pytest.mark.slow
@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_a_budget_for_nearly_all_of_many_harms_needs_few_scenarios(method):
    prices = [uncertainty(f"price_{n}", "marginal_cost", scale=1 + n / 100) for n in range(1, 31)]
    case = two_stage([plant("gas", 10, 999)], *prices)
    plan = solve_plan(case, Formulation(gamma=29), method=method)
    assert plan.objective == pytest.approx(2000 + 10 * sum(range(2, 31)))
