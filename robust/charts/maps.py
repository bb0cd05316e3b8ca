"""Bubble maps of transmission and of plants, all panels on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10, sqrt

import pandas as pd
import plotly.graph_objects as go

from robust.charts.bars import stacked_bars
from robust.charts.caveats import hedged
from robust.charts.chart import Chart
from robust.charts.compare import years
from robust.charts.geography import Ground, Point, ground
from robust.charts.places import builds_by_place, located
from robust.charts.style import INK, MUTED, PAPER, faded, figure, hover, label, plan_color
from robust.charts.words import count, listed, money, power, sentences
from robust.study.measures.amounts import cost_of, negligible_mw, rank_key
from robust.study.study import Study

LAND, BORDER, DISTRICT = "#f1f0ea", "#8f949a", "#d9d8d0"
LEGEND_PX = 62
MOST_AREAS = 10


@dataclass(frozen=True)
class Bubble:
    at: Point
    place: str
    # MW or USD a year. A negative one is drawn hollow.
    size: float
    details: tuple[str, ...]
    # The part of its size that costs nothing, which is drawn pale.
    free: float = 0.0


@hedged
def transmission_maps(
    study: Study,
    names: Sequence[str],
    baseline: str,
    difference: bool = False,
    by_cost: bool = False,
    marked: str = "",
) -> Chart:
    """What each plan builds, or with `difference` how that differs from the baseline.

    A bubble's `customdata` is its place and size. The `marked` place is named.
    """
    land, base = ground(study.case), study.plans[baseline]
    table = builds_by_place(study, [*names, baseline], transmission=True)
    name = "transmission-map-differences" if difference else "transmission-map"
    if table.empty:
        return Chart(name, "No plan shown builds any transmission", "", [], table)
    measure, amount = ("cost_usd_per_yr", money) if by_cost else ("mw", power)
    rounding = cost_of(base.first_stage).gap if by_cost else negligible_mw(study.case)
    values, paid = (_by_place(table, c, [*names, baseline]) for c in (measure, "paid_mw"))
    free = (values - paid) * (not by_cost)
    shown = [n for n in names if n != baseline] if difference else list(names)
    if difference:
        values, free = (each.sub(each[baseline], axis=0) for each in (values, free))
    values = values[shown].where(values[shown].abs() > rounding, 0.0)
    points, panels = dict(located(study.case).values()), []
    for each in shown:
        bubbles = []
        for place, rows in table.groupby("place"):
            if (point := points.get(place)) and (value := values.at[place, each]):
                plans = [each, baseline][: 1 + difference]
                details = tuple(line for n in plans for line in _details(study, rows, n))
                pale = min(max(free.at[place, each], 0), max(value, 0))
                bubbles.append(Bubble(point, str(place), value, details, pale))
        total = amount(values[each].sum(), signed=difference)
        if not difference and free[each].sum() > rounding:
            total += f", {power(paid[each].sum())} paid"
        panels.append((study.plans[each].title, total, plan_color(each), bubbles))
    if not difference:
        finding = _approved_words(study, table, shown[-1])
    elif values.any(axis=None):
        place, each = values.abs().map(rank_key).stack().idxmax()
        value = values.at[place, each]
        finding = (
            f"{study.plans[each].title} {'spends' if by_cost else 'builds'} {amount(abs(value))}"
            f"{' a year' * by_cost} {'more' if value > 0 else 'less'} than {base.title} at {place}"
        )
    else:
        finding = f"At every place, the plans shown {'spend' if by_cost else 'build'} the same"
    unplaced = set(table["project"]) - set(land.places)
    note = sentences(
        f"A bubble's area is the {'yearly cost of' if by_cost else 'capacity of'} transmission",
        f"beyond what {base.title} builds; a hollow one is less." if difference else "approved.",
        "Its solid part is paid for, and its pale part costs nothing."
        * any(bubble.free > rounding for *_, bubbles in panels for bubble in bubbles),
        "Bubbles mark the areas served, not routes." * (not land.schematic),
        land.note,
        f"Not drawn, as no position is given: {count(len(unplaced), 'project')}." * bool(unplaced),
    )
    return Chart(name, finding, note, map_figures(land, panels, by_cost, marked), table)


def _by_place(table: pd.DataFrame, column: str, names: Sequence[str]) -> pd.DataFrame:
    sums = table.pivot_table(column, "place", "plan", "sum", fill_value=0.0)
    return sums.reindex(columns=list(dict.fromkeys(names)), fill_value=0.0)


def _approved_words(study: Study, table: pd.DataFrame, name: str) -> str:
    own, title = table[table["plan"] == name], study.plans[name].title
    paid_mw, free_mw = own["paid_mw"].sum(), (own["mw"] - own["paid_mw"]).sum()
    paid = f"{power(paid_mw)} of transmission for {money(own['cost_usd_per_yr'].sum())} a year"
    if not paid_mw:
        paid = "no paid transmission"
    return f"{title} approves {paid}" + f", and {power(free_mw)} that costs nothing" * bool(free_mw)


def _details(study: Study, rows: pd.DataFrame, name: str) -> tuple[str, ...]:
    own = rows[rows["plan"] == name]
    total = f"{power(own['mw'].sum())}, {money(own['cost_usd_per_yr'].sum())} a year"
    parts = [f"· {row.project}: {power(row.mw)}" for row in own.head(6).itertuples()]
    return (f"{study.plans[name].title}: {total}", *parts)


@hedged
def resource_maps(study: Study, names: Sequence[str], marked: str = "") -> Chart:
    """Where each plan builds generation and storage. The finding is about the last."""
    land, table = ground(study.case), builds_by_place(study, names, transmission=False)
    table, points = table.drop(columns="paid_mw"), dict(located(study.case).values())
    if table.empty:
        return Chart("resource-map", "No plan shown builds generation or storage", "", [], table)
    panels = []
    for name in names:
        own = table[table["plan"] == name]
        bubbles = [
            Bubble(point, str(place), rows["mw"].sum(), _details(study, rows, name))
            for place, rows in own.groupby("place")
            if (point := points.get(place))
        ]
        panels.append((study.plans[name].title, power(own["mw"].sum()), plan_color(name), bubbles))
    last = table["plan"].iloc[-1]
    most = _by_place(table, "mw", names)[last].map(rank_key)
    finding = f"{study.plans[last].title} builds the most at {most.idxmax()}: {power(most.max())}"
    unplaced = {place for place in table["place"] if not points.get(place)}
    note = sentences(
        f"A bubble's area is the generation and storage built by {years(study.case, 1)}. It lies",
        "at the upgrade of the smallest area that holds it, or else at the center of its zone.",
        land.note,
        f"Not drawn, as no position is given: {listed(sorted(unplaced), 4)}." * bool(unplaced),
    )
    return Chart("resource-map", finding, note, map_figures(land, panels, False, marked), table)


@hedged
def resources_by_area(study: Study, name: str) -> Chart:
    table, title = builds_by_place(study, [name], transmission=False), study.plans[name].title
    table = table.groupby(["place", "technology"], as_index=False)["mw"].sum()
    if table.empty:
        return Chart("resources-by-area", f"{title} builds no generation or storage", "", [], table)
    built = table.pivot_table("mw", "place", "technology", "sum", fill_value=0.0)
    shown = built.loc[built.sum(axis=1).map(rank_key).nlargest(MOST_AREAS).index]
    made = stacked_bars(study.case, list(shown.index), shown.loc[:, shown.any()], "built")
    finding = f"{title} builds {power(table['mw'].sum())} in {count(len(built), 'area')}"
    note = sentences(
        f"Generation and storage built by {years(study.case, 1)}.",
        f"These are the largest {MOST_AREAS}." * (len(built) > MOST_AREAS),
    )
    return Chart("resources-by-area", finding, note, [made], table)


def map_figures(
    land: Ground,
    panels: Sequence[tuple[str, str, str, list[Bubble]]],
    by_cost: bool = False,
    marked: str = "",
) -> list[go.Figure]:
    """A figure for each title, total, color and bubbles. The first holds the size legend."""
    largest = max((abs(bubble.size) for *_, bubbles in panels for bubble in bubbles), default=0.0)
    widest_px = 48 if len(panels) <= 2 else 40
    land = land.showing(bubble.at for *_, bubbles in panels for bubble in bubbles)
    figures: list[go.Figure] = []
    for title, total, color, bubbles in panels:
        made = _ground_figure(land, 560 if len(panels) <= 2 else 460)
        made.layout.title.text = f"<b>{label(title, 26)}</b><br>{label(total)}"
        bubbles = sorted(bubbles, key=lambda bubble: -abs(bubble.size))
        sizes = [widest_px * sqrt(abs(bubble.size) / largest) for bubble in bubbles]
        _add_bubbles(made, bubbles, sizes, color, marked)
        pairs = list(zip(bubbles, sizes, strict=True))
        named = [pair for pair in pairs if pair[0].place == marked] if marked else pairs
        _name_bubbles(made, land, named[: 3 if len(panels) <= 2 else 1])
        if largest and not figures:
            _size_legend(made, largest, widest_px, by_cost)
        figures.append(made)
    return figures


def _add_bubbles(
    made: go.Figure, bubbles: Sequence[Bubble], sizes: Sequence[float], color: str, marked: str
) -> None:
    """Each whole bubble is pale, and its paid part is laid over it."""
    shared = {
        "x": [bubble.at[0] for bubble in bubbles],
        "y": [bubble.at[1] for bubble in bubbles],
        "mode": "markers",
        "cliponaxis": False,
        "unselected": {"marker": {"opacity": 1}},
    }
    made.add_scatter(
        name="bubbles",
        customdata=[[bubble.place, bubble.size] for bubble in bubbles],
        marker={
            "size": sizes,
            "color": [faded(color, 0.12 * (bubble.size > 0)) for bubble in bubbles],
            "line": {
                "color": [INK if bubble.place == marked else color for bubble in bubbles],
                "width": [3 if b.place == marked else 1 if b.size > 0 else 2 for b in bubbles],
            },
            "opacity": 1,
        },
        hovertext=[hover(bubble.place, *bubble.details) for bubble in bubbles],
        hoverinfo="text",
        **shared,
    )
    paid_px = [
        px * sqrt(max(1 - b.free / b.size, 0)) if b.size > 0 else 0
        for b, px in zip(bubbles, sizes, strict=True)
    ]
    marker = {"size": paid_px, "color": faded(color, 0.75), "line": {"width": 0}, "opacity": 1}
    made.add_scatter(name="paid", marker=marker, hoverinfo="skip", **shared)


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


def _name_bubbles(made: go.Figure, land: Ground, named: Sequence[tuple[Bubble, float]]) -> None:
    """Each comes with its width. Only names that keep clear of each other are written."""
    left, bottom, right, top = land.bounds
    heights: list[float] = []
    for bubble, size in named:
        x, y = bubble.at
        if any(abs(y - other) < 0.2 * (top - bottom) for other in heights):
            continue
        heights.append(y)
        words = bubble.place.replace("_", " ")  # so that it can wrap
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
            text=label(words if len(words) < 44 else f"{words[:42]}…", 18),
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
