"""Where each plan breaks, and its cost as one risk grows."""

import re
from collections.abc import Sequence
from math import inf, isfinite

import pandas as pd

from robust.case.checks import idle_uncertainties
from robust.case.futures import describe_future
from robust.case.uncertainty import NOMINAL
from robust.case.wording import uncertainty_in_words
from robust.charts import compare
from robust.charts.caveats import hedged
from robust.charts.chart import Chart
from robust.charts.measures.ranges import axis_words, size_with_subject
from robust.charts.style import (
    INK,
    MUTED,
    faded,
    figure,
    headed_rows_figure,
    hover,
    label,
    plan_color,
    with_key,
)
from robust.charts.words import count, energy, listed, money, money_scale, sentences
from robust.study.measures.breaking import BreakingPoints, Curve, breaking_table
from robust.study.study import Study

MOST_RISKS = 8
_MEANING = "A plan breaks when it sheds over 0.001% of load or misses a requirement."
_VERB = re.compile(r"(fall|hold|break)s(?= |$)")
_DASHED = {"color": MUTED, "width": 1, "dash": "dash"}


def by_risk(results: Sequence[BreakingPoints]) -> dict[str, dict[str, Curve]]:
    """Curves by risk and then by plan. Lines that break some plan soonest come first."""
    curves: dict[str, dict[str, Curve]] = {}
    for result in results:
        for curve in result.curves:
            curves.setdefault(curve.risk.name, {})[result.plan] = curve

    def rank(name: str) -> tuple[bool, bool, float]:
        broken = [c for c in curves[name].values() if c.broken]
        soonest = min((c.broken.level for c in broken if c.broken and c.broken.level), default=inf)
        return not broken, any(c.risk.furthest is None for c in broken), soonest

    return {name: curves[name] for name in sorted(curves, key=rank)}


def verdict(curve: Curve) -> str:
    """What follows a plan's title."""
    risk, broken = curve.risk, curve.broken
    if broken and not broken.level:
        return "falls short even without it"
    if risk.furthest is None:
        return f"{'breaks' if broken else 'holds'} at its stated size"
    if not broken:
        return f"still holds at {size_with_subject(risk, risk.furthest)}"
    if not curve.holds_to:
        return "breaks as soon as it begins"
    return f"holds to {size_with_subject(risk, curve.holds_to)}"


def _sentence(study: Study, curves: dict[str, Curve], on: str) -> str:
    alike: dict[str, list[str]] = {}
    for name, curve in curves.items():
        alike.setdefault(verdict(curve), []).append(study.plans[name].title)
    parts = [
        f"{listed(who, 3)} {_VERB.sub(lambda verb: verb[1], what) if who[1:] else what}"
        for what, who in alike.items()
    ]
    title = next(iter(curves.values())).risk.title
    return f"Against “{title}”{_on_top(study, on)}, {'; '.join(parts)}"


def _on_top(study: Study, on: str) -> str:
    return f" on top of “{describe_future(study.case, on)}”" * (on != NOMINAL)


@hedged
def breaking_chart(study: Study, results: Sequence[BreakingPoints]) -> Chart:
    """The results must all be on top of one future."""
    on, risks, table = results[0].on, by_risk(results), breaking_table(results)
    breaking = [curves for curves in risks.values() if any(c.broken for c in curves.values())]
    titles = [study.plans[result.plan].title for result in results]
    if not breaking:
        who = titles[0] if len(titles) == 1 else "any plan shown"
        finding = f"No single risk{_on_top(study, on)} breaks {who}, as far as each was taken"
        note = f"{_MEANING} Each risk is taken to its bound, or to five times its stated size."
        return Chart("breaking-points", finding, note, [], table)
    at_once = [result.curves[0].soundings[0].shortfall for result in results]
    if all(at_once):
        where = "if all goes as expected" if on == NOMINAL else "in this future alone"
        finding = f"{listed(titles)} {'fall' if titles[1:] else 'falls'} short even {where}"
        return Chart(
            "breaking-points", finding, f"{_MEANING} {titles[0]}: {at_once[0]}.", [], table
        )

    shown = breaking[:MOST_RISKS]
    made = headed_rows_figure(
        [next(iter(curves.values())).risk.title for curves in shown],
        "Multiples of the risk's stated size",
        22 * len(results),
        barmode="group",
    )
    for result, title in zip(results, titles, strict=True):
        own, color = [curves[result.plan] for curves in shown], plan_color(result.plan)
        made.add_bar(
            meta=result.plan,
            name=label(title),
            x=[min(curve.holds_to, curve.risk.furthest or 1.0) for curve in own],
            y=list(range(len(own))),
            orientation="h",
            marker_color=faded(color, 0.45),
            hovertext=[
                hover(title, verdict(c), c.broken.shortfall if c.broken else "") for c in own
            ],
            hoverinfo="text",
        )
        # From the left edge, since a short bar has no room inside and a long one none beside it.
        made.add_bar(
            x=[0] * len(own), y=list(range(len(own))), orientation="h", hoverinfo="skip",
            text=[f" {label(verdict(curve))}" for curve in own], textposition="outside",
            textfont={"size": 15, "color": INK}, constraintext="none", cliponaxis=False,
        )  # fmt: skip
        for trace in made.data[-2:]:
            trace.offsetgroup = result.plan
    made.add_vline(1, line=_DASHED, layer="below")
    longest = max(1, *(x for bars in made.data for x in bars.x))
    made.update_xaxes(range=[0, 1.05 * longest], showgrid=False, ticks="outside")
    note = sentences(
        _MEANING,
        "Each bar runs as far as its plan holds, and the dashed line is the stated size.",
        f"These are the first {MOST_RISKS} of {len(breaking)} that break some plan."
        * (len(breaking) > MOST_RISKS),
        f"No plan shown is broken by {count(len(risks) - len(breaking), 'other risk')}."
        * (len(risks) > len(breaking)),
    )
    finding = _sentence(study, shown[0], on)
    return Chart("breaking-points", finding, note, [with_key(made, len(results))], table)


def breaking_words(study: Study, results: Sequence[BreakingPoints]) -> pd.DataFrame:
    idle = dict.fromkeys(idle_uncertainties(study.case), "untested: this risk changes no input")
    known = {u.name: u for u in study.case.uncertainties}

    def cell(curve: Curve) -> str:
        words = idle.get(curve.risk.name) or verdict(curve)
        return words + (f". Short: {curve.broken.shortfall}" if curve.broken else "")

    return pd.DataFrame(
        {"Risk": known[risk].title, "Stated size": uncertainty_in_words(known[risk], most=2)}
        | {study.plans[name].title: cell(curve) for name, curve in curves.items()}
        for risk, curves in by_risk(results).items()
    )


def curve_table(results: Sequence[BreakingPoints]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "portfolio": result.plan,
            "uncertainty": curve.risk.name,
            "on": result.on,
            "level": each.level,
            "size": curve.risk.size(each.level),
            "unit": curve.risk.unit,
            "cost_usd_per_yr": each.cost,
            "unserved_mwh": each.unserved_mwh,
            "shortfall": each.shortfall,
        }
        for result in results
        for curve in result.curves
        for each in curve.soundings
        if each.level <= _last_level(curve)
    )


def _last_level(curve: Curve) -> float:
    return max(round(curve.risk.furthest or 1.0, 4), curve.broken.level if curve.broken else 0)


@hedged
def cost_curve(study: Study, results: Sequence[BreakingPoints], uncertainty: str) -> Chart:
    """Second-stage cost against one risk's size, with each plan's breaking point marked."""
    curves, table = by_risk(results)[uncertainty], curve_table(results)
    risk = next(iter(curves.values())).risk
    last = max(1.0, *(1.5 * c.broken.level if c.broken else inf for c in curves.values()))
    drawn = {
        name: [s for s in c.soundings if s.level <= min(last, _last_level(c)) and isfinite(s.cost)]
        for name, c in curves.items()
    }
    costs = [each.cost for soundings in drawn.values() for each in soundings]
    # Far past a break, the cost of shedding would flatten all that comes before.
    ends = {name: max(c.broken.level if c.broken else inf, 1) for name, c in curves.items()}
    near = [s.cost for name, own in drawn.items() for s in own if s.level <= ends[name]] or [0.0]
    low, high = min(near), 2 * max(near) - min(near)
    cut = low < high < max(costs, default=low)
    scale = money_scale([low, high] if cut else costs)
    made = figure(400, y=f"{scale.unit} a year")
    if cut:
        made.update_yaxes(range=[(low - 0.05 * (high - low)) / scale.size, high / scale.size])
    made.update_xaxes(title_text=label(axis_words(risk), 40), zeroline=False, nticks=7)
    made.update_xaxes(autorange="reversed" if risk.end < risk.start else True)
    for name, soundings in drawn.items():
        title, broken = study.plans[name].title, curves[name].broken
        made.add_scatter(
            meta=name,
            name=label(title),
            x=[risk.size(each.level) for each in soundings],
            y=[each.cost / scale.size for each in soundings],
            mode="markers" if risk.furthest is None else "lines+markers",
            line={"color": plan_color(name), "width": 3},
            marker={
                "size": [
                    16 if each == broken else 10 * (risk.furthest is None) for each in soundings
                ],
                "symbol": ["x" if each == broken else "circle" for each in soundings],
                "opacity": 1,
            },
            hovertext=[
                hover(
                    f"{title}, {size_with_subject(risk, each.level)}",
                    f"{money(each.cost)} a year",
                    f"Unserved: {energy(each.unserved_mwh)}" * bool(each.unserved_mwh),
                    each.shortfall,
                )
                for each in soundings
            ],
            hoverinfo="text",
        )
    made.add_vline(risk.end, line=_DASHED, layer="below")
    stated = [
        (study.plans[name].title, next(s.cost for s in curve.soundings if s.level == 1))
        for name, curve in curves.items()
    ]
    finding = f"With “{risk.title}” at its stated size{_on_top(study, results[0].on)}, " + listed(
        [f"{who} costs {money(usd)} a year" if usd < inf else f"{who} fails" for who, usd in stated]
    )
    note = sentences(
        f"{_sentence(study, curves, results[0].on)}.",
        f"Cost in {compare.years(study.case, 2)}, counting shortfalls at their penalty prices. The",
        "dashed line is the stated size.",
        "A cross marks where a plan breaks." * any(c.broken in drawn[n] for n, c in curves.items()),
        "A line that reaches the top goes on." * cut,
        "This risk has no line to follow, so it is tried at that size only."
        * (risk.furthest is None),
        "Infeasible sizes are not drawn."
        * any(s.cost == inf for curve in curves.values() for s in curve.soundings),
    )
    own = table["uncertainty"] == uncertainty
    return Chart("cost-curve", finding, note, [with_key(made, len(drawn))], table[own])
