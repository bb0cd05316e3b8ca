"""Plans scored under given probabilities, and the likelihood at which a plan breaks even."""

from math import isfinite

import pandas as pd
import plotly.graph_objects as go

from robust.case.futures import describe_future
from robust.charts import compare
from robust.charts.bars import change_bars
from robust.charts.caveats import hedged
from robust.charts.chart import Chart
from robust.charts.compare import change
from robust.charts.style import INK, figure, plan_color
from robust.charts.words import listed, money, money_scale, per_cent, sentences
from robust.solve.results import in_plain_words
from robust.study.measures.amounts import rank_key
from robust.study.measures.odds import BreakEven, Odds, Score
from robust.study.study import Study


@hedged
def scores(study: Study, odds: Odds) -> Chart:
    tail = f"worst {per_cent(1 - odds.cvar_level)}"
    mean = min(odds.scores, key=lambda score: score.expected.usd)
    careful = min(odds.scores, key=lambda score: score.cvar.usd)

    def bars(measure: str, best: Score, title: str) -> go.Figure:
        return change_bars(
            [in_plain_words(score.title) for score in odds.scores],
            [getattr(score, measure) - getattr(best, measure) for score in odds.scores],
            [plan_color(score.name) for score in odds.scores],
            title,
            {odds.scores.index(best): "lowest"},
        )

    finding = (
        f"On these probabilities the lowest expected cost is {money(mean.expected.usd)} a year"
    )
    kinds = {name: plan.formulation.kind for name, plan in study.plans.items()}
    if robust := [score for score in odds.scores if kinds.get(score.name) in compare.BUDGETED]:
        nearest = min(robust, key=lambda score: rank_key(score.expected.usd))
        extra = nearest.expected - mean.expected
        if isfinite(extra.usd):
            finding += f"; {in_plain_words(nearest.title)} costs {compare.more_or_less(extra)}"
    given = [
        f"{100 * p:.6g}% “{describe_future(study.case, f)}”" for f, p in odds.probabilities.items()
    ]
    note = sentences(
        "Cost above the lowest, as an average year over both stages, with each future free to",
        f"build in the second. CVaR counts only the {tail} of outcomes; its lowest is",
        f"{money(careful.cvar.usd)} a year. The probabilities are {listed(given, len(given))}.",
    )
    table = pd.DataFrame(
        {
            "plan": score.name,
            "first_stage_cost_usd_per_yr": score.first_stage_cost,
            "expected_usd_per_yr": score.expected.usd,
            "expected_gap_usd_per_yr": score.expected.gap,
            "cvar_usd_per_yr": score.cvar.usd,
            "cvar_gap_usd_per_yr": score.cvar.gap,
        }
        for score in odds.scores
    )
    panels = [bars("expected", mean, "Expected cost"), bars("cvar", careful, f"CVaR: the {tail}")]
    return Chart("probabilities", finding, note, panels, table)


@hedged
def break_even_chart(study: Study, name: str, baseline: str, found: BreakEven) -> Chart:
    plan, base = study.plans[name].title, study.plans[baseline].title
    future, ends = (
        f"“{describe_future(study.case, found.future)}”",
        (found.if_nominal, found.if_it_comes),
    )
    least, most = found.between or (None, None)
    chance = found.probability or 0.0
    finding = {
        "always": f"{plan} costs less than {base} however likely {future} is",
        "never": f"{plan} does not pay against {base}, however likely {future} is",
        "unclear": f"{plan} and {base} cost the same in both futures",
    }.get(found.pays, f"{plan} pays if the chance of {future} is {found.pays} {per_cent(chance)}")
    if found.both_fail:
        finding = f"Neither {plan} nor {base} can meet the case's rules with {future}"
    elif not isfinite(ends[0].usd + ends[1].usd):
        finding = f"{plan} and {base} differ in whether they can meet the case's rules at all"
    table = pd.DataFrame(
        [
            {
                "plan": name, "baseline": baseline, "future": found.future, "pays": found.pays,
                "probability": found.probability, "probability_least": least,
                "probability_most": most, "extra_if_nominal_usd_per_yr": ends[0].usd,
                "extra_if_it_comes_usd_per_yr": ends[1].usd,
            }
        ]
    )  # fmt: skip
    note = sentences(
        f"Expected cost above {base}, as an average year over both stages, if either this future",
        f"comes ({change(ends[1])}) or the expected one does ({change(ends[0])}).",
    )
    if found.both_fail or not all(isfinite(end.usd) for end in ends):
        return Chart("break-even", finding, "", [], table)
    scale, color = money_scale(end.usd for end in ends), plan_color(name)
    made = figure(320, x="Chance of this future", y=f"{scale.unit} a year")
    made.add_scatter(
        x=[0, 100], y=[end.usd * end.clear / scale.size for end in ends], mode="lines", meta=name,
        line={"color": color, "width": 3}, hoverinfo="skip",
    )  # fmt: skip
    if found.probability is not None:
        side = "top" if found.pays == "above" else "bottom"
        made.add_scatter(
            x=[100 * chance], y=[0], mode="markers+text", text=[f"<b>{per_cent(chance)}</b>"],
            textposition=f"{side} right" if chance < 0.8 else "top left", hoverinfo="skip",
            marker={"color": INK, "size": 12}, cliponaxis=False,
        )  # fmt: skip
    made.update_xaxes(range=[0, 100], ticksuffix="%", zeroline=False, nticks=6)
    made.update_layout(yaxis_rangemode="tozero", margin={"t": 28, "r": 24})
    return Chart("break-even", finding, note, [made], table)
