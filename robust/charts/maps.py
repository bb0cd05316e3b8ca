"""Bubble maps of transmission, all panels on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from math import floor, log10, sqrt

import pandas as pd
import plotly.graph_objects as go

from robust.charts.caveats import hedged
from robust.charts.chart import Chart
from robust.charts.geography import Ground, Point, ground
from robust.charts.style import INK, MUTED, PAPER, faded, figure, hover, label, plan_color
from robust.charts.words import count, money, power, sentences
from robust.solve.results import Plan
from robust.study.measures.amounts import cost_of, negligible_mw, rank_key
from robust.study.study import Study

LAND, BORDER, DISTRICT = "#f1f0ea", "#8f949a", "#d9d8d0"
LEGEND_PX = 62
COLUMNS = ["plan", "place", "project", "mw", "cost_usd_per_yr", "latitude", "longitude"]


@dataclass(frozen=True)
class Bubble:
    at: Point
    place: str
    # MW or USD a year. A negative one is drawn hollow.
    size: float
    details: tuple[str, ...]


def projects(study: Study, names: Sequence[str]) -> pd.DataFrame:
    """One row for each plan and transmission project. Projects at one point share a `place`."""
    at = ground(study.case).places
    builds = [(n, b) for n in names for b in study.plans[n].builds if b.transmission and b.mw]
    together: dict[object, dict[str, str]] = {}
    for _, build in builds:
        together.setdefault(at.get(build.name, build.name), {})[build.name] = build.region
    places = {point: _place_name(regions) for point, regions in together.items()}
    # Several points can lie in one region, and each needs a name of its own.
    taken = list(places.values())
    for point, regions in together.items():
        if taken.count(places[point]) > 1:
            places[point] = _place_name(dict.fromkeys(regions, ""), taken)
    rows = [
        (n, places[at.get(b.name, b.name)], b.name, b.mw, b.cost, b.latitude, b.longitude)
        for n, b in builds
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"mw": float, "cost_usd_per_yr": float})


def _place_name(regions: dict[str, str], taken: Sequence[str] = ()) -> str:
    names = sorted(regions)
    if len(set(regions.values())) == 1 and regions[names[0]]:
        return regions[names[0]]
    # The steps of one upgrade tend to be named alike: "Valley 1", "Valley 2".
    same = takewhile(lambda pair: pair[0] == pair[1], zip(names[0], names[-1], strict=False))
    shared = "".join(letter for letter, _ in same).rstrip(" _-,(:0123456789") * (len(names) > 1)
    return shared if len(shared) > 3 and shared not in taken else names[0]


@hedged
def transmission_maps(
    study: Study,
    names: Sequence[str],
    baseline: str,
    difference: bool = False,
    by_cost: bool = False,
) -> Chart:
    """What each plan builds, or with `difference` how that differs from the baseline."""
    land, base = ground(study.case), study.plans[baseline]
    table = projects(study, list(dict.fromkeys([*names, baseline])))
    name = "transmission-map-differences" if difference else "transmission-map"
    if table.empty:
        return Chart(name, "No plan shown builds any transmission", "", [], table)
    measure, amount = ("cost_usd_per_yr", money) if by_cost else ("mw", power)
    sums = table.pivot_table(["mw", "cost_usd_per_yr"], "place", "plan", "sum", fill_value=0.0)
    totals = sums[measure].reindex(columns=list({*names, baseline}), fill_value=0.0)
    rounding = cost_of(base.first_stage).gap if by_cost else negligible_mw(study.case)
    change = totals.sub(totals[baseline], axis=0)[list(names)]
    change = change.where(change.abs() > rounding, 0.0)
    shown = [n for n in names if n != baseline] if difference else list(names)
    values = change if difference else totals
    panels = []
    for each in shown:
        bubbles = []
        for place, rows in table.groupby("place"):
            point, value = land.places.get(rows["project"].iloc[0]), values.loc[place, each]
            if point and abs(value) > rounding:
                details = _details(rows[rows["plan"] == each], study.plans[each])
                if difference:
                    details += _details(rows[rows["plan"] == baseline], base)
                bubbles.append(Bubble(point, str(place), value, details))
        total = amount(values[each].sum(), signed=difference)
        panels.append((study.plans[each].title, total, plan_color(each), bubbles))
    unit = " a year" * by_cost
    if change.any(axis=None):
        place, each = change.abs().map(rank_key).stack().idxmax()
        value = change.loc[place, each]
        finding = (
            f"{study.plans[each].title} {'spends' if by_cost else 'builds'} {amount(abs(value))}"
            f"{unit} {'more' if value > 0 else 'less'} than {base.title} at {place}"
        )
    elif difference:
        finding = f"At every place, the plans shown {'spend' if by_cost else 'build'} the same"
    elif not totals.any(axis=None):
        finding = "The transmission that these plans build costs nothing"
    else:
        place, each = totals[shown].map(rank_key).stack().idxmax()
        finding = f"The largest upgrade is at {place}: {amount(totals.loc[place, each])}{unit}"
    unplaced = set(table["project"]) - set(land.places)
    note = sentences(
        f"A bubble's area is the {'yearly cost of' if by_cost else 'capacity of'} transmission",
        f"beyond what {base.title} builds; a hollow one is less." if difference else "approved.",
        "Bubbles mark the areas served, not routes." * (not land.schematic),
        land.note,
        f"Not drawn, as no position is given: {count(len(unplaced), 'project')}." * bool(unplaced),
    )
    return Chart(name, finding, note, map_figures(land, panels, by_cost), table)


def place_table(study: Study, names: Sequence[str]) -> pd.DataFrame:
    """MW by place, with a column for each plan, the largest first."""
    table = projects(study, names).pivot_table("mw", "place", "plan", "sum", fill_value=0.0)
    table = table.reindex(columns=list(names), fill_value=0.0)
    return table.loc[
        table.max(axis=1).map(rank_key).sort_values(ascending=False, kind="stable").index
    ]


def _details(rows: pd.DataFrame, plan: Plan) -> tuple[str, ...]:
    total = (
        f"{plan.title}: {power(rows['mw'].sum())}, {money(rows['cost_usd_per_yr'].sum())} a year"
    )
    parts = [f"· {row.project}: {power(row.mw)}" for row in rows.head(6).itertuples()]
    return (total, *parts)


def map_figures(
    land: Ground, panels: Sequence[tuple[str, str, str, list[Bubble]]], by_cost: bool = False
) -> list[go.Figure]:
    """A figure for each title, total, color and bubbles. The first holds the size legend."""
    largest = max((abs(bubble.size) for *_, bubbles in panels for bubble in bubbles), default=0.0)
    widest_px = 56 if len(panels) <= 2 else 42
    land = land.showing(bubble.at for *_, bubbles in panels for bubble in bubbles)
    figures: list[go.Figure] = []
    for title, total, color, bubbles in panels:
        made = _ground_figure(land, 560 if len(panels) <= 2 else 460)
        made.layout.title.text = f"<b>{label(title, 26)}</b><br>{label(total)}"
        bubbles = sorted(bubbles, key=lambda bubble: -abs(bubble.size))
        sizes = [widest_px * sqrt(abs(bubble.size) / largest) for bubble in bubbles]
        made.add_scatter(
            name="bubbles",
            x=[bubble.at[0] for bubble in bubbles],
            y=[bubble.at[1] for bubble in bubbles],
            customdata=[[bubble.place, bubble.size] for bubble in bubbles],
            mode="markers",
            marker={
                "size": sizes,
                "color": [faded(color, 0.68 if b.size > 0 else 0) for b in bubbles],
                "line": {
                    "color": ["white" if b.size > 0 else color for b in bubbles],
                    "width": [1 if b.size > 0 else 2 for b in bubbles],
                },
                "opacity": 1,
            },
            cliponaxis=False,
            hovertext=[hover(bubble.place, *bubble.details) for bubble in bubbles],
            hoverinfo="text",
        )
        _name_largest(made, land, bubbles, sizes, 3 if len(panels) <= 2 else 1)
        if largest and not figures:
            _size_legend(made, largest, widest_px, by_cost)
        figures.append(made)
    return figures


def _ground_figure(land: Ground, height: int) -> go.Figure:
    made = figure(height, "map", margin={"l": 2, "r": 2, "t": 56, "b": LEGEND_PX})
    made.update_layout(title={"yanchor": "top", "pad": {"t": 20}})
    left, bottom, right, top = land.bounds
    hidden = {"visible": False, "constrain": "domain"}
    made.update_xaxes(range=[left, right], constraintoward="left", **hidden)
    made.update_yaxes(range=[bottom, top], scaleanchor="x", constraintoward="top", **hidden)
    layers = (
        ("land", "outline", {"fill": "toself", "fillcolor": LAND, "line_width": 0}),
        ("districts", "districts", {"line": {"color": DISTRICT, "width": 0.7}}),
        ("outline", "outline", {"line": {"color": BORDER, "width": 1}}),
        ("paths", "paths", {"line": {"color": BORDER, "width": 2}}),
    )
    for name, part, look in layers:
        if len(land.lines.get(part, ())):
            x, y = land.lines[part].T
            made.add_scatter(name=name, x=x, y=y, mode="lines", hoverinfo="skip", **look)
    if land.zones:
        made.add_scatter(
            name="zones",
            x=[x for x, _ in land.zones.values()],
            y=[y for _, y in land.zones.values()],
            text=[label(name, 14) for name in land.zones],
            mode="markers+text" if len(land.zones) <= 12 else "markers",
            textposition="bottom center",
            textfont={"size": 13, "color": MUTED},
            marker={"size": 8, "symbol": "square", "color": INK},
            cliponaxis=False,
            hoverinfo="text",
        )
    return made


def _name_largest(
    made: go.Figure, land: Ground, bubbles: Sequence[Bubble], sizes: Sequence[float], most: int
) -> None:
    """Name the largest bubbles, as far as the names keep clear of each other."""
    left, bottom, right, top = land.bounds
    heights: list[float] = []
    for bubble, size in list(zip(bubbles, sizes, strict=True))[:most]:
        x, y = bubble.at
        if any(abs(y - other) < 0.2 * (top - bottom) for other in heights):
            continue
        heights.append(y)
        across = (x - left) / (right - left)
        anchor = "left" if across < 0.15 else "right" if across > 0.85 else "center"
        place = {"ax": 0, "ay": -size / 2 - 16, "xanchor": anchor, "yanchor": "bottom"}
        if y > top - 0.2 * (top - bottom):
            # Above it is the title, so the name goes to the side.
            side, anchor = (1, "left") if across < 0.5 else (-1, "right")
            place = {"ax": side * (size / 2 + 12), "ay": 0, "xanchor": anchor}
        made.add_annotation(
            x=x,
            y=y,
            text=label(bubble.place if len(bubble.place) < 44 else f"{bubble.place[:42]}…", 18),
            arrowhead=0,
            arrowwidth=1,
            arrowcolor=INK,
            bgcolor=faded(PAPER, 0.75),
            **place,
            font={"size": 14, "color": INK},
        )


def _size_legend(made: go.Figure, largest: float, widest_px: float, by_cost: bool) -> None:
    decade = 10 ** floor(log10(largest))
    top = max(step * decade for step in (1, 2, 5) if step * decade <= largest)
    for position, value in enumerate((top, top / 4 if top / decade == 2 else top / 5)):
        radius, x, y = widest_px * sqrt(value / largest) / 2, 32 + 118 * position, -LEGEND_PX / 2
        made.add_shape(
            type="circle", xref="x domain", yref="y domain", xsizemode="pixel", ysizemode="pixel",
            xanchor=0, yanchor=0, x0=x - radius, x1=x + radius, y0=y - radius, y1=y + radius,
            line={"color": MUTED, "width": 1}, name=f"{value}",
        )  # fmt: skip
        made.add_annotation(
            xref="x domain", yref="y domain", x=0, y=0, xshift=x + radius + 2, yshift=y,
            xanchor="left", yanchor="middle", showarrow=False, font={"size": 14, "color": MUTED},
            text=money(value) if by_cost else power(value),
        )  # fmt: skip
