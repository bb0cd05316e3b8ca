"""What the charts say, on results written out by hand."""

import random
import re
from itertools import combinations
from math import inf

import numpy as np
import pytest

from robust.charts import (
    builds,
    caveats,
    compare,
    formulations,
    future,
    maps,
    overview,
    stress,
    words,
)
from robust.charts.chart import Chart
from robust.charts.geography import ground
from robust.charts.style import plan_color
from robust.report.contents import Table, contents
from robust.solve.formulation import Formulation, study_formulations, study_futures
from robust.solve.results import MODEL_VERSION, Build, Outcome, Plan, Shortfall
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
        model_version=MODEL_VERSION,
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
        "A robust plan costs $500M a year more now and cuts the worst future by $20.0B a year"
    )
    # A billion dollars over 250 TWh is 0.4 cents per kWh.
    assert answer.tiles[0][1:] == ("+$500M", "a year, or 0.20 cents per kWh")
    assert answer.tiles[1][1:] == ("−$20.0B", "a year, or −8.0 cents per kWh")
    assert "High load + Little distant wind" in answer.explanation


def test_a_plan_that_does_worse_is_said_to():
    headline = overview.answer(study(now=9 * B, worst=50 * B), ROBUST, BASE).headline
    assert "$1.0B a year less now, and its worst future costs $5.0B a year more" in headline


def test_rounding_is_no_finding_and_no_finer_digit_is_shown():
    of = study(10 * B + 9_000, 45 * B - 30_000)
    assert findings(of)[0] == (
        "A robust plan costs the same now, and its worst future costs the same"
    )
    for finding in findings(of):
        assert not any(w in finding for w in ("cuts", "saves", "year more", "year less"))
    assert "costs $120,000 a year more now" in findings(study(10 * B + 123_456))[0]


def test_an_unsettled_plan_gets_one_warning_and_no_confident_finding():
    of = study()
    sure = findings(of)
    assert not caveats.caveats(of, BOTH) and not any("Provisional" in words for words in sure)
    of.plans[ROBUST] = of.plans[ROBUST].model_copy(update={"lower_bound": 299.8 * B})
    assert findings(of) == [f"Provisional: {words}" for words in sure]
    (warning,) = caveats.caveats(of, BOTH)
    assert warning.startswith("Budget 2 stopped at a loose gap.") and "within 0.067%" in warning
    assert builds.first_stage_builds(of, [BASE]).finding.startswith("Deterministic builds")


def scaled(factor, shift=0.0):
    """The usual study in another currency, or with a revenue in every stage."""
    plans = {
        name: plan(each.formulation, each.first_stage_cost * factor + shift, each.builds)
        for name, each in study().plans.items()
    }
    worst = {BASE: 45 * B * factor + shift, ROBUST: 25 * B * factor + shift}
    usual = 20 * B * factor + shift
    return Study(small_case(), plans, {name: outcomes(worst[name], usual) for name in BOTH})


ODD_STUDIES = {
    "costs $500 a year more now and cuts the worst future by $20,000": lambda: scaled(1e-6),
    "costs $50.0T a year more now and cuts the worst future by $2,000T": lambda: scaled(1e5),
    "costs $500M a year more now and cuts the worst future by $20.0B": lambda: scaled(1, -99 * B),
    "costs the same now, and its worst future costs the same": lambda: scaled(1e-22),
    "$1.0B a year less now, and its worst future costs $5.0B": lambda: study(9 * B, 50 * B),
    "cuts the worst future by $1.0M": lambda: study(10 * B, 20 * B, 20.001 * B),
    "and cannot meet the case's rules": lambda: study(worst=inf, base_worst=inf),
    "copes with futures that the baseline cannot": lambda: study(base_worst=inf),
    "Deterministic costs $10.0B": lambda: Study(
        small_case(), {BASE: study().plans[BASE]}, {BASE: outcomes(inf)}
    ),
}
# No number; a signed or zero amount that is also "more" or "less"; one amount against itself.
NONSENSE = re.compile(
    r"\b(nan|inf|None)\b|infeasible a year|\$[-−]|−\$[\d.,]+[MBT]? (a year )?(more|less)|by −"
    r"|(by |for |costs )\$0( a year)? (more|less)|(\$\S+) (a year instead of|to) \8(?!\S)"
)


@pytest.mark.slow
@pytest.mark.parametrize("headline", ODD_STUDIES)
def test_the_filing_of_an_odd_study_makes_sense(headline):
    filing = contents(ODD_STUDIES[headline]())
    assert headline in filing.answer.headline
    said = [filing.answer.headline, *map(" ".join, filing.answer.tiles), *filing.warnings]
    for block in (block for blocks in filing.results.values() for block in blocks):
        if isinstance(block, Chart):
            said += [block.finding, block.note]
        else:
            said.append(block.rows.to_string() if isinstance(block, Table) else block)
    assert [words for words in said if NONSENSE.search(words)] == []


def test_the_leading_plan_is_the_cheapest_of_the_equally_safe():
    of = study()
    for gamma, now, worst in ((1, 10.1 * B, 30 * B), (3, 12 * B, 25 * B - 1_000)):
        of.plans[f"gamma-{gamma}"] = plan(Formulation(gamma=gamma), now)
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
    assert "Not yet tested" in caveats.caveats(of, BOTH)[0]


def test_pairs_that_miss_the_worst_future_do_not_claim_it():
    of = study()
    of.outcomes[ROBUST]["load"] = Outcome(future="load", cost=60 * B, lower_bound=60 * B)
    assert "worst pair's cost by $20.0B" in stress.cost_ranges(of, BOTH, BASE).finding
    assert "No plan" in stress.cost_ranges(of, BOTH, BASE, pairs_only=False).finding


@pytest.mark.parametrize("worst", [25 * B, inf])
def test_infeasible_futures_are_named_and_never_a_number(worst):
    of = study(worst=worst, base_worst=inf)
    said = " ".join([*findings(of), *caveats.caveats(of, BOTH)])
    assert "Deterministic cannot meet the case's hard rules in 1 future" in said
    assert not {"inf", "$inf", "nan", "infeasible"} & set(said.split())
    assert stress.worst_cases(of, BOTH)["Cost a year"][0] == "infeasible"
    assert b",inf," in stress.cost_ranges(of, BOTH, BASE).csv()
    boxes = stress.cost_ranges(of, BOTH, BASE).figures[1]
    assert boxes.data[0].upperfence == (20,)


def test_a_stopped_plan_is_labeled():
    of = study()
    of.plans[ROBUST] = plan(Formulation(gamma=2), 20 * B, gap_usd=15 * B, status="time_limit")
    assert "(stopped, gap 5.0%)" in overview.answer(of, ROBUST, BASE).headline
    assert "time limit" in caveats.caveats(of, BOTH)[0]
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
    assert caveats.heavy_shortfalls(of, BOTH).endswith(
        "unserved energy of 2.0 TWh (Coast, 2045), reaching 3.0 GW in hour 7 of day “summer”."
    )


def test_a_vast_penalty_does_not_blur_spending():
    of = study()
    for name, spent in ((BASE, 23 * B), (ROBUST, 22 * B)):
        of.outcomes[name] = outcomes(1e16 + spent, cost_by_kind={"unserved": 1e16, "fuel": spent})
    assert "spending by $1.0B a year" in stress.cost_ranges(of, BOTH, BASE, "spending").finding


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
    assert "no position is given: 1 project" in note


def test_a_case_with_no_positions_gets_a_diagram():
    chart = maps.transmission_maps(study(case=moved((None, None))), BOTH, BASE)
    assert "a diagram and not a map" in chart.note
    assert chart.figures[1].data[-1].customdata == (["Valley", 4000],)


def test_the_papers_plans_keep_distinct_colors_for_color_blind_readers():
    # Viénot, Brettel and Mollon's protanope and deuteranope projections, on linear RGB.
    eyes = (
        [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
        [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
    )
    colors = [plan_color(f.name) for f in study_formulations(small_case())]
    linear = (np.array([list(bytes.fromhex(color[1:])) for color in colors]) / 255) ** 2.2
    for eye in eyes:
        seen = 255 * (linear @ np.array(eye).T).clip(0, 1) ** (1 / 2.2)
        assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 40


@pytest.mark.parametrize("seed", range(3))
def test_rounded_money_reads_back_close_to_the_amount(seed):
    draw = random.Random(seed)
    for _ in range(300):
        usd = draw.choice((-1, 1)) * 10 ** draw.uniform(0, 13)
        text = words.money(usd).replace("−", "-").replace("$", "").replace(",", "")
        assert float(
            text.replace("B", "e9").replace("M", "e6").replace("T", "e12")
        ) == pytest.approx(usd, rel=0.05)
