"""What the charts say, on results written out by hand."""

import random
from itertools import combinations
from math import inf

import numpy as np
import pytest

from robust.charts import builds, compare, formulations, future, maps, overview, stress, words
from robust.charts.geography import ground
from robust.charts.style import plan_colour
from robust.solve.formulation import Formulation, study_formulations, study_futures
from robust.solve.results import Build, Outcome, Plan, Shortfall
from robust.study.study import Study
from tests.small_case import small_case

B = 1e9
BASE, ROBUST = "deterministic", "gamma-2"
BOTH = (BASE, ROBUST)


def line(mw, cost=1e8, name="Valley line", region="Valley"):
    return Build(
        name=name, technology="Line", mw=mw, cost=cost, year=2030, transmission=True, region=region
    )


def plan(formulation, now, built=(), gap_usd=0.0, status="optimal"):
    first = Outcome(
        future="nominal", cost=now, lower_bound=now, sales_mwh=250e6, builds=list(built)
    )
    return Plan(
        case_digest="", case_name="", screening=False, formulation=formulation, method="decomposed",
        gap_target=0.001, status=status, objective=300 * B, lower_bound=300 * B - gap_usd,
        stage_weights=(4, 8), scenarios=1, worst_case=[], binding_scenarios=[], first_stage=first,
        second_stage_cost=20 * B, decisions={}, seconds=1,
    )  # fmt: skip


def outcomes(worst, usual=20 * B, gap=0.0, **details):
    costs = dict.fromkeys(study_futures(small_case()), usual) | {"load+distant": worst}
    return {
        name: Outcome(
            future=name, cost=cost, lower_bound=cost - gap, sales_mwh=250e6,
            status="infeasible" if cost == inf else "optimal", **(details if cost == worst else {}),
        )
        for name, cost in costs.items()
    }  # fmt: skip


def study(now=10.5 * B, worst=25 * B, base_worst=45 * B, gap_usd=0.0, case=None, **later):
    plans = {
        BASE: plan(Formulation(), 10 * B, [line(1000)], gap_usd),
        ROBUST: plan(Formulation(gamma=2), now, [line(4000)], gap_usd),
    }
    found = {BASE: outcomes(base_worst, **later), ROBUST: outcomes(worst, **later)}
    return Study(case or small_case(), plans, found)


def findings(of):
    charts = [
        overview.price_of_protection(of, BOTH, BASE),
        stress.cost_ranges(of, BOTH, BASE),
        stress.upsides(of, BOTH, BASE),
        builds.transmission(of, BOTH, BASE),
        builds.build_differences(of, BOTH, BASE),
        maps.transmission_maps(of, BOTH, BASE),
        maps.transmission_maps(of, BOTH, BASE, difference=True),
        future.plans_in_future(of, BOTH, "load+distant"),
    ]
    return [overview.answer(of, ROBUST, BASE).headline, *(chart.finding for chart in charts)]


def test_the_answer_in_dollars_and_cents():
    answer = overview.answer(study(), ROBUST, BASE)
    assert answer.headline == (
        "A robust plan costs $0.50B a year more now and cuts the worst future by $20.0B a year"
    )
    # A billion dollars over 250 TWh is 0.4 cents per kWh.
    assert answer.tiles[0][1:] == ("+$0.50B", "a year, or 0.20 cents per kWh")
    assert answer.tiles[1][1:] == ("−$20.0B", "a year, or 8.0 cents per kWh")
    assert "High load + Little distant wind" in answer.explanation


def test_a_plan_that_does_worse_is_said_to():
    headline = overview.answer(study(now=9 * B, worst=50 * B), ROBUST, BASE).headline
    assert "$1.0B a year less now, and its worst future costs $5.0B a year more" in headline


@pytest.mark.parametrize("seed", range(6))
def test_no_difference_within_the_gaps_is_a_finding(seed):
    draw = random.Random(seed).uniform
    plan_gap, future_gap = draw(0.1, 0.4) * B, draw(0.01, 0.05) * B
    now = 10 * B + draw(-1, 1) * plan_gap / 4
    worst = 45 * B + draw(-1, 1) * (plan_gap / 8 + future_gap)
    for finding in findings(study(now, worst, gap_usd=plan_gap, gap=future_gap)):
        assert not any(w in finding for w in ("cuts", "saves", "year more", "year less", "GW more"))
    # The same differences are findings once the gaps are closed.
    assert "3.0 GW more" in " ".join(findings(study(now, worst)))


def test_the_leading_plan_is_the_cheapest_of_the_equally_safe():
    of = study(gap_usd=0.4 * B)
    for gamma, now, worst in ((1, 10.1 * B, 30 * B), (3, 12 * B, 24.95 * B)):
        of.plans[f"gamma-{gamma}"] = plan(Formulation(gamma=gamma), now, gap_usd=0.4 * B)
        of.outcomes[f"gamma-{gamma}"] = outcomes(worst)
    assert compare.leading_plan(of, BASE) == ROBUST
    of.outcomes["gamma-3"] = outcomes(22 * B)
    assert compare.leading_plan(of, BASE) == "gamma-3"


def test_a_half_tested_plan_claims_no_saving_and_what_ifs_do_not_count():
    of = study()
    of.outcomes[BASE]["load+gas+distant"] = Outcome(future="x", cost=99 * B, lower_bound=99 * B)
    assert "$20.0B" in overview.answer(of, ROBUST, BASE).headline
    del of.outcomes[ROBUST]["load+distant"]
    assert "worst" not in overview.answer(of, ROBUST, BASE).headline
    assert "cuts" not in stress.cost_ranges(of, BOTH, BASE).finding
    assert "Not yet tested" in compare.caveats(of, BOTH)[0]


def test_pairs_that_miss_the_worst_future_do_not_claim_it():
    of = study()
    of.outcomes[ROBUST]["load"] = Outcome(future="load", cost=60 * B, lower_bound=60 * B)
    assert "worst pair's cost by $20.0B" in stress.cost_ranges(of, BOTH, BASE).finding
    assert "No plan" in stress.cost_ranges(of, BOTH, BASE, pairs_only=False).finding


@pytest.mark.parametrize("worst", [25 * B, inf])
def test_infeasible_futures_are_named_and_never_a_number(worst):
    of = study(worst=worst, base_worst=inf)
    said = " ".join([*findings(of), *compare.caveats(of, BOTH)])
    assert "Deterministic cannot meet the case's hard rules in 1 future" in said
    assert not {"inf", "$inf", "nan", "infeasible"} & set(said.split())
    assert stress.worst_cases(of, BOTH)["Cost a year"][0] == "infeasible"
    assert b",inf," in stress.cost_ranges(of, BOTH, BASE).csv()
    boxes = stress.cost_ranges(of, BOTH, BASE).figures[1]
    assert boxes.data[0].upperfence == (20,)


def test_a_stopped_plan_is_labelled():
    of = study()
    of.plans[ROBUST] = plan(Formulation(gamma=2), 20 * B, gap_usd=15 * B, status="time_limit")
    assert "(stopped, gap 5.0%)" in overview.answer(of, ROBUST, BASE).headline
    assert "time limit" in compare.caveats(of, BOTH)[0]
    assert "stopped" in formulations.solution_times([of.plans[ROBUST]]).finding


def test_shortfalls_stand_apart_from_spending_with_their_zone_and_hour():
    short = Shortfall(
        kind="Unserved energy", name="Coast", year=2045, amount=2e6, unit="MWh", day="summer",
        hour=7, peak_mw=3000, heavy=True,
    )  # fmt: skip
    of = study()
    of.outcomes[BASE] = outcomes(
        45 * B, cost_by_kind={"unserved": 18 * B}, unserved_mwh=2e6, shortfalls=[short]
    )
    _, figure, more = overview.answer(of, ROBUST, BASE).tiles[2]
    assert (figure, "against 2.0 TWh" in more) == ("−$2.0B", True)
    assert compare.heavy_shortfalls(of, BOTH).endswith(
        "unserved energy of 2.0 TWh (Coast, 2045), reaching 3.0 GW in hour 7 of day “summer”."
    )


def test_megawatts_and_dollars_can_rank_plans_differently():
    of = study()
    of.plans["gamma-3"] = plan(Formulation(gamma=3), 11 * B, [line(3000, cost=5e8)])
    of.outcomes["gamma-3"] = {}
    assert builds.transmission(of, [*BOTH, "gamma-3"], BASE).finding == (
        "Budget 2 builds 3.0 GW more transmission than Deterministic, but Budget 3 spends the most "
        "on it"
    )


def test_names_stay_text_in_figures_and_spreadsheets():
    of, name = study(), '=SUM(1) <a href="x">y</a>'
    of.plans[name] = plan(Formulation(gamma=2, label=name), 11 * B, [line(9, region=name)])
    of.outcomes[name], both = outcomes(25 * B), (BASE, name)
    for chart in (maps.transmission_maps(of, both, BASE), stress.cost_ranges(of, both, BASE)):
        for made in chart.figures:
            # These two are never drawn.
            made.update_traces(customdata=None, meta=None)
        drawn = str([figure.to_dict() for figure in chart.figures])
        assert "&lt;a" in drawn
        assert "<a " not in drawn
    assert b"\"'=SUM(1)" in maps.transmission_maps(of, both, BASE).csv()


def moved(positions, outline=""):
    case = small_case()
    upgrades = case.tables["upgrades"].assign(latitude=positions[0], longitude=positions[1])
    return case.replace(
        case.settings.model_copy(update={"map_outline": outline}), upgrades=upgrades
    )


def test_another_region_gets_its_own_coast_and_true_distances():
    # Madrid, Barcelona, Seville, Bilbao, and an upgrade with no position.
    case = moved(([40.42, 41.39, 37.39, 43.26, None], [-3.70, 2.17, -5.98, -2.93, None]), "spain")
    land = ground(case)
    km = np.hypot(*np.subtract(land.places["Valley line"], land.places["Desert line"]))
    assert km == pytest.approx(505, rel=0.01)
    assert len(land.lines["outline"]) > 100
    of = study(case=case)
    of.plans[ROBUST] = plan(Formulation(gamma=2), 11 * B, [line(500, name="Salt lake line")])
    note = maps.transmission_maps(of, BOTH, BASE).note
    assert "no outline called “spain”" in note
    assert "for want of a position: 1 project" in note


def test_a_case_with_no_positions_gets_a_diagram():
    chart = maps.transmission_maps(study(case=moved((None, None))), BOTH, BASE)
    assert "a diagram and not a map" in chart.note
    assert chart.figures[1].data[-1].customdata == (["Valley", 4000],)


def test_the_papers_plans_keep_distinct_colours_for_colour_blind_readers():
    # Viénot, Brettel and Mollon's protanope and deuteranope projections, on linear RGB.
    eyes = (
        [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
        [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
    )
    colours = [plan_colour(f.name) for f in study_formulations(small_case())]
    linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255) ** 2.2
    for eye in eyes:
        seen = 255 * (linear @ np.array(eye).T).clip(0, 1) ** (1 / 2.2)
        assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 40


@pytest.mark.parametrize("seed", range(3))
def test_rounded_money_reads_back_close_to_the_amount(seed):
    draw = random.Random(seed)
    for _ in range(300):
        usd = draw.choice((-1, 1)) * 10 ** draw.uniform(0, 13)
        text = words.money(usd).replace("−", "-").replace("$", "").replace(",", "")
        assert float(text.replace("B", "e9").replace("M", "e6")) == pytest.approx(usd, rel=0.05)
