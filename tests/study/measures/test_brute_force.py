"""Every measure against a plain LP of the same problem, or against trying every option."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from robust.files.io import read_case
from robust.solve.formulation import Formulation
from robust.study import planning
from robust.study.measures.adversary import spending_table
from robust.study.measures.sampling import caught
from robust.study.measures.toolkit import Measures
from tests.study.measures import valley as lp
from tests.study.measures.valley import ANY_TWO, FUTURES, W1, W2, LinearProgram, valley

SHARES = {"nominal": 0.7, "load+distant": 0.02, "load@0.4+gas": 0.18, "heat": 0.1}
METHODS = pytest.mark.parametrize(
    "method", ["decomposed", pytest.param("extensive", marks=pytest.mark.slow)]
)


def solved(method, **formulation):
    return planning.solve(valley(), Formulation(**formulation), method=method)


def least_greatest_regret():
    program = LinearProgram(ANY_TWO)
    offsets = {future: lp.with_foresight(future) / W2 for future in ANY_TWO}
    return program.minimise(program.total(program.worst(offsets)))


def least_cvar(level):
    program = LinearProgram(SHARES)
    return program.minimise(program.total(program.cvar(SHARES, level)))


def least_worst_case(cap_usd):
    program = LinearProgram(ANY_TWO)
    program.rows.append((program.now, cap_usd))
    return program.minimise(program.worst())


@pytest.mark.slow
@METHODS
def test_the_formulations_behind_the_measures(measures, method):
    regret = solved(method, gamma=2, regret=True).objective - lp.with_foresight("nominal")
    assert regret == approx(least_greatest_regret(), rel=1e-4)
    for level in (0, 0.9):
        plan = solved(method, probabilities=SHARES, cvar_level=level)
        assert plan.objective == approx(least_cvar(level), rel=1e-5)
    cap_usd = measures.study.plans["deterministic"].first_stage_cost + 2e6
    capped = solved(method, gamma=2, max_first_stage_cost=cap_usd)
    assert capped.second_stage_cost == approx(least_worst_case(cap_usd), rel=1e-4)
    limited = solved(method, gamma=2, limits_mw={"Spring line": (0, 0), "Sea line": (30, 30)})
    best = lp.robust_optimum(ANY_TWO, {"Spring line": 0, "Sea line": 30})
    assert limited.objective == approx(best, rel=1e-5)


def test_regret(measures):
    least = measures.least_regret()
    table = measures.regret()
    assert len(table) == 8 * len(FUTURES)
    for row in table.itertuples():
        exact = lp.total(measures.study.plans[row.portfolio], row.future)
        assert row.regret == approx(exact - lp.with_foresight(row.future), abs=row.gap)
        assert row.regret_per_year == approx(row.regret / (W1 + W2))
    assert table.set_index(["portfolio", "future"]).at[("deterministic", "nominal"), "within_gap"]
    greatest = table[table["future"].isin(ANY_TWO)].groupby("portfolio")["regret"].max()
    assert greatest[least.name] == approx(least_greatest_regret(), rel=1e-4)
    assert greatest[least.name] <= greatest.min() * (1 + 1e-4) < greatest["deterministic"] / 2


def test_foresight_may_buy_less_than_the_nominal_future_needs():
    case = read_case(Path(__file__).parents[2] / "faults" / "cases" / "foresight-bound")
    table = Measures(case).regret().set_index(["portfolio", "future"])
    row = table.loc["deterministic", "low_load"]
    assert row["foresight_cost"] == approx(2 * 50 * 100_000 + (100 + 50) * 8_760)
    assert row["regret"] == approx(10e6)


def test_the_frontier_and_its_dominated_plans(measures):
    wasteful = planning.propose(valley(), {"Sea line": 100, "Sea wind": 100}, "Wasteful")
    measures.study.plans["Wasteful"], measures.study.outcomes["Wasteful"] = wasteful, {}
    points = measures.frontier()
    assert {"1+0.5-risk plan", "0+1.5-risk plan"} <= {point.title for point in points}
    for point in points:
        if plan := measures.study.plans.get(point.name):
            exact = [lp.costs(plan, future) for future in ANY_TWO]
            assert point.now.usd == approx(exact[0][0], rel=1e-5)
            assert point.worst.usd == approx(max(later for _, later, _ in exact), rel=1e-5)
        assert point.worst.usd >= least_worst_case(point.now.usd * (1 + 1e-7)) * (1 - 1e-4)
        beaten = any(
            p.now.usd <= point.now.usd + 1
            and p.worst.usd <= point.worst.usd + 1
            and p.now.usd + p.worst.usd < (point.now.usd + point.worst.usd) * (1 - 1e-4)
            for p in points
        )
        assert bool(point.dominated_by) == beaten, point.title
    capped = [point for point in points if point.title.startswith("Best for")]
    assert len(capped) == 4
    assert all(p.worst.usd == approx(least_worst_case(p.now.usd), rel=1e-4) for p in capped)
    assert next(point for point in points if point.name == "Wasteful").dominated_by


@pytest.mark.parametrize("extra_usd", [0, 1.5e6, 6e6, 1e9])
def test_the_boards_question(measures, extra_usd):
    cap_usd = measures.study.plans["deterministic"].first_stage_cost + extra_usd
    plan = measures.best_protection(extra_usd)
    exact = [lp.costs(plan, future) for future in ANY_TWO]
    assert exact[0][0] <= cap_usd * (1 + 1e-6)
    assert max(later for _, later, _ in exact) == approx(least_worst_case(cap_usd), rel=1e-4)


def test_probabilities(measures):
    odds = measures.probabilities({f: p for f, p in SHARES.items() if f != "nominal"}, 0.9)
    assert odds.probabilities == approx(SHARES)
    for score in odds.scores:
        # A hundred equally likely outcomes, of which CVaR is the mean of the worst ten.
        totals = [lp.total(measures.study.plans[score.name], future) for future in SHARES]
        hundred = np.sort(np.repeat(totals, [round(100 * p) for p in SHARES.values()])) / (W1 + W2)
        assert score.expected.usd == approx(hundred.mean(), rel=1e-5)
        assert score.cvar.usd == approx(hundred[-10:].mean(), rel=1e-5)
    scores = {score.name: score for score in odds.scores}
    assert scores["expected"].expected.usd == approx(least_cvar(0) / (W1 + W2), rel=1e-5)
    assert scores["cvar-0.9"].cvar.usd == approx(least_cvar(0.9) / (W1 + W2), rel=1e-5)


@pytest.mark.parametrize(
    ("plan", "baseline", "future", "pays"),
    [
        ("gamma-2", "deterministic", None, "above"),
        ("gamma-2", "deterministic", "load@0.9+distant", "above"),
        ("deterministic", "gamma-2", "load+distant", "below"),
        ("gamma-2", "deterministic", "wind@0.1", "never"),
        ("deterministic", "gamma-2", "wind@0.1", "always"),
    ],
)
def test_break_even(measures, plan, baseline, future, pays):
    found = measures.break_even(plan, future, baseline)
    assert (found.pays, found.future) == (pays, future or "load+distant")
    ours, theirs = measures.study.plans[plan], measures.study.plans[baseline]
    usual, bad = (lp.total(ours, f) - lp.total(theirs, f) for f in ("nominal", found.future))
    chances = np.linspace(0, 1, 10_001)
    paying = chances[(1 - chances) * usual + chances * bad < 0]
    if pays in ("above", "below"):
        assert found.probability == approx(paying[0 if pays == "above" else -1], abs=2e-4)
        assert found.between[0] <= found.probability <= found.between[1]
    else:
        assert len(paying) == len(chances) * (pays == "always")


def test_tornado_and_interactions(measures):
    later = {f: lp.costs(measures.study.plans["deterministic"], f)[1] for f in FUTURES}
    tornado, pairs = measures.tornado(), measures.interactions()
    for row in tornado.itertuples():
        exact = later[row.uncertainty] - later["nominal"]
        assert row.change_usd_per_yr == approx(exact, abs=row.gap_usd_per_yr)
        assert row.clear == (abs(exact) > 1_000)
    assert tornado["change_usd_per_yr"].abs().round(-3).is_monotonic_decreasing
    assert len(pairs) == 10
    for row in pairs.itertuples():
        apart = later[row.first] + later[row.second] - later["nominal"]
        exact = later[f"{row.first}+{row.second}"] - apart
        assert row.interaction_usd_per_yr == approx(exact, abs=row.gap_usd_per_yr)
    assert tuple(pairs.loc[0, ["first", "second"]]) == ("load", "distant")


def test_the_sample_and_its_rule(measures):
    sample, plan = measures.sample(size=80, seed=3), measures.study.plans["deterministic"]
    levels = np.array(sample.levels)
    # A Latin hypercube has one future in each eightieth of every range.
    assert np.abs(np.sort(levels, axis=0).T - (np.arange(80) + 0.5) / 80).max() < 0.0064
    futures = ["+".join(map("{}@{}".format, lp.NAMES, row)) for row in sample.levels]
    exact = np.array([lp.costs(plan, future) for future in futures])
    assert sample.costs == approx(exact[:, 1], rel=1e-5)
    sheds = exact[:, 2] > 0.1
    assert (sample.event, sample.bad) == ("sheds", list(sheds))
    rule = sample.rule
    assert {(c.uncertainty, c.above) for c in rule.conditions} == {
        ("load", True),
        ("distant", True),
    }
    inside = caught(rule.conditions, lp.NAMES, levels)
    assert (rule.coverage, rule.precision) == approx((inside[sheds].mean(), sheds[inside].mean()))
    boxes = ((levels[:, 0] > a) & (levels[:, 1] > b) for a in levels[:, 0] for b in levels[:, 1])
    best = max(2 * (box & sheds).sum() / (box.sum() + sheds.sum()) for box in boxes)
    assert 2 / (1 / rule.coverage + 1 / rule.precision) >= best - 0.1
    assert measures.sample(size=80, seed=3) == sample
    assert measures.sample(size=20, seed=4).levels != measures.sample(size=20, seed=5).levels


def test_triage(measures):
    table = measures.triage().set_index("project")
    assert table["verdict"].to_dict() == {
        "Hill line": "needed by every plan",
        "Spring line": "insurance",
        "Sea line": "not needed",
    }
    # Forbidding a project costs the deterministic plan, the robust one only, or neither.
    for futures, hurt in ((["nominal"], ["Hill line"]), (ANY_TWO, ["Hill line", "Spring line"])):
        best = lp.robust_optimum(futures) * (1 + 1e-6)
        assert [n for n in table.index if lp.robust_optimum(futures, {n: 0}) > best] == hurt
    plans = measures.study.plans.values()
    assert table.at["Hill line", "needed_mw"] == min(
        lp.first_stage_mw(p)["Hill line"] for p in plans
    )


def test_a_projects_removal_and_range(measures):
    plan, found = measures.study.plans["gamma-2"], measures.project("gamma-2", "Spring line")
    assert found.cost == approx(47_000 * found.mw)
    lines = {name: lp.first_stage_mw(plan)[name] for name in lp.LINES} | {"Spring line": 0}
    limits = {name: (mw, mw) for name, mw in lines.items()}
    without = solved("decomposed", gamma=2, limits_mw=limits)
    assert without.objective == approx(lp.robust_optimum(ANY_TWO, lines), rel=1e-5)
    assert [change.future for change in found.changes] == FUTURES
    for change in found.changes:
        exact = (lp.total(without, change.future) - lp.total(plan, change.future)) / (W1 + W2)
        assert change.overall.usd == approx(exact, abs=change.overall.gap)

    ends = []
    for way in (1, -1):
        program = LinearProgram(ANY_TWO)
        program.rows.append((program.total(program.worst()), 1.01 * lp.robust_optimum(ANY_TWO)))
        ends.append(way * program.minimise({"Spring line": way}))
    assert 0 < ends[0] < found.mw < ends[1] < found.limit_mw
    assert ends[0] - 1e-3 <= found.least_mw <= ends[0] + found.mw / 64
    assert ends[1] + 1e-3 >= found.most_mw >= ends[1] - found.limit_mw / 64


def test_the_approval_list(measures):
    table, plan = (
        measures.approvals("gamma-2").set_index("project"),
        measures.study.plans["gamma-2"],
    )
    assert table["verdict"].to_dict() == {
        "Hill line": "needed by every plan",
        "Spring line": "insurance",
    }
    assert table.at["Spring line", "missed_most_in"] == "load+distant"
    assert table.at["Spring line", "technologies"] == "Springs"
    for name, row in table.iterrows():
        assert (row["mw"], row["room_mw"]) == approx([lp.first_stage_mw(plan)[name]] * 2)
        assert row["cost_usd_per_yr"] == approx(1e3 * lp.LINES[name][3] * row["mw"])
        program = LinearProgram(ANY_TWO, {name: 0})
        objective = program.minimise(program.total(program.worst()))
        lost = (objective - lp.robust_optimum(ANY_TWO)) / (W1 + W2)
        assert row["refused_objective_change_usd_per_yr"] == approx(lost, rel=1e-4)
        lost = program.values["worst"] - max(lp.costs(plan, future)[1] for future in ANY_TWO)
        assert row["refused_worst_future_change_usd_per_yr"] == approx(lost, rel=1e-4)


def test_forcing_and_forbidding(measures):
    plan = measures.fix_projects("gamma-2", {"Sea line": 25}, ["Spring line"])
    assert plan.name == "Budget 2 with Sea line at 25 MW and no Spring line"
    fixed = {"Sea line": 25, "Spring line": 0}
    assert {name: lp.first_stage_mw(plan)[name] for name in fixed} == approx(fixed)
    assert plan.objective == approx(lp.robust_optimum(ANY_TWO, fixed), rel=1e-5)
    assert measures.triage().set_index("project").at["Sea line", "verdict"] == "not needed"


def test_the_adversary_among_split_costs(measures):
    found = measures.adversary(gamma_rhs=1, gamma_cost=2)
    assert list(found.titles) == ["gas", "wind-wind_town", "wind-springs_town"]
    # The second stage is chosen first, and then the worst two of the three parts go wrong.
    program = LinearProgram(["nominal", "load", "distant"])
    program.bounds["worst"] = None, None
    for future, cost in program.later.items():
        parts = [
            {(future, "gas", hours): hours * lp.GAS_USD for hours in lp.HOURS},
            {(future, n): 0.4 * cost[future, n] for n in lp.PLANTS if n != "Springs"},
            {(future, "Springs"): 0.4 * cost[future, "Springs"]},
        ]
        for first, second in combinations(parts, 2):
            costlier = {k: usd + (first | second).get(k, 0) for k, usd in cost.items()}
            program.rows.append((costlier | {"worst": -1}, 0))
    exact = program.minimise(program.total({"worst": 1}))
    assert found.plan.objective == approx(exact, rel=1e-5)
    table = spending_table(found.plan, found.titles)
    assert 0 < table["budget_spent"].sum() <= 2 + 1e-9
    for scenario in found.plan.binding_scenarios:
        calm = scenario.cost - sum(scenario.deviation_costs.values())
        assert scenario.cost > calm >= lp.costs(found.plan, scenario.future)[1] * (1 - 1e-5)
