"""Inputs that are allowed, but that the model passes over or takes otherwise than they read."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import sparse

from robust.case.cells import PLAIN_NUMBER
from robust.case.checks.report import Report
from robust.case.conditions import Reason
from robust.case.figures import Figure, nominal
from robust.case.reading import may_surprise
from robust.case.schema import READ_FOR, STORING_KINDS, TABLES
from robust.case.wires import follows_voltage_law
from robust.case.wording import row_name, some

# Existing storage below this share of its zone's peak load cannot sway a plan.
_SMALL_SHARE = 0.05


def check(report: Report) -> None:
    _filled_in(report)
    for year in report.years:
        _storage_within_days(report, year)
        _unbuilt_lines(report, year)
        _surplus(report, year)
    _storage_across_years(report)


def _filled_in(report: Report) -> None:
    """One warning for each reason that cells are never read, however many there are."""
    found: dict[Reason, list[tuple[str, str, Hashable]]] = defaultdict(list)
    for table, column in (place for place in READ_FOR if may_surprise(*place)):
        written = report.case.tables[table]
        if not len(written) or not written[column].count():
            continue
        ignored: dict[Hashable, Reason | None] = {}
        for year in report.years:
            cells = report.case.table(table, year)[column]
            if (filled := _filled(cells, table, column)).any():
                reasons = report.reading.surprises(Figure(table, column, year))[filled]
                for key, reason in zip(cells.index[filled].tolist(), reasons, strict=True):
                    ignored[key] = ignored.get(key, reason) and reason
        for key, reason in ignored.items():
            if reason:
                found[reason].append((table, column, key))
    for reason, cells in found.items():
        table, column, key = cells[0]
        columns = ", ".join(dict.fromkeys(column for _, column, _ in cells))
        names = some([row_name(key) for key in dict.fromkeys(key for *_, key in cells)], 2)
        each = "it" if len({key for *_, key in cells}) == 1 else "each"
        problem = f"The model ignores the {columns} of {names}: {each} {reason.why}."
        remedy = f"{reason.remedy[:-1]}, or clear the cells."
        first = pd.Series([True], pd.Index([key], tupleize_cols=False))
        report.keys(table, report.years[-1], first, column, problem, remedy, True)


def _filled(cells: pd.Series, table: str, column: str) -> np.ndarray:
    """Cells that say something other than their default."""
    about, values = TABLES[table].column(column), cells.to_numpy()
    if about.type == "flag":
        # To switch off what does not apply anyway is no mistake.
        return values & (not about.default)
    if about.type != "series":
        return (values != about.default) & (values == values)
    usual = float(str(about.default))
    same = [text for text in set(values) if PLAIN_NUMBER.fullmatch(text) and float(text) == usual]
    return ~np.isin(values, same)


def _once(
    report: Report, table: str, year: int, marked: pd.Series, column: str, *words: str
) -> None:
    """One warning, at the first marked row. Its problem has {} for the marked rows' names."""
    if marked.any():
        names = some([row_name(name) for name in marked.index[marked]], 2)
        problem, remedy = words[0].replace("{}", names, 1), words[1]
        report.keys(table, year, marked[marked][:1], column, problem, remedy, True)


def _storage_within_days(report: Report, year: int) -> None:
    case, about = report.case, report.reading.year(year)
    rows = about.plants(case.table("resources", year)["kind"].isin((*STORING_KINDS, "shiftable")))
    if not len(rows):
        return
    days = case.table("hours", year)["duration_h"].groupby("day", sort=False).agg(["size", "sum"])
    unlinked = () if case.settings.operations.linked_storage else ("linked",)
    daily = rows["boundary"].isin(("day_cycle", *unlinked)) | (rows["kind"] == "shiftable")
    if len(short := days.index[days["size"] == 1]):
        which = f"Day '{short[0]}' has" if len(short) == 1 else f"{len(short):,} days have"
        # With one row in all, a reservoir has nowhere to move its water to anyway.
        stuck = daily & ((rows["kind"] != "reservoir") | (len(days) > 1))
        _once(
            report, "resources", year, stuck, "kind",
            "Storage cannot work in one-hour days, so {} can move no energy there. "
            f"{which} a single hour.",
            "In hours, give hours that follow each other the same day.",
        )  # fmt: skip
    if len(days) < 2 or len(short) == len(days):
        return
    apart_h = np.fmax(
        rows["existing_mwh"] / rows["existing_mw"].replace(0, np.nan), rows["min_duration_h"]
    )
    hours = rows["duration_h"].fillna(apart_h).where(rows["kind"].isin(("storage", "reservoir")))
    assets = about.table("assets")
    new = rows.index.isin([*assets.index[about.buildable], *assets["resource"][about.buildable]])
    peak_mw = case.load_mw(year).max().reindex(rows["zone"]).to_numpy()
    long = (hours > days["sum"].max()) & np.isfinite(hours)
    sways = new | (rows["existing_mw"] > _SMALL_SHARE * peak_mw)
    remedy = "To carry energy between days, set its boundary to linked and add a calendar"
    _once(
        report, "resources", year, daily & long & sways, "boundary",
        "Long storage is held to day_cycle: {} could run for longer than a day "
        f"({days['sum'].max():g} hours), but must end each day as it began, so it is undervalued.",
        remedy + ", with operations.linked_storage on" * bool(unlinked) + ".",
    )  # fmt: skip


def _storage_across_years(report: Report) -> None:
    weights = report.case.years["weight_years"]
    rows = report.case.table("resources", report.years[0])
    carries = rows["kind"].isin(STORING_KINDS) & rows["boundary"].str.startswith("horizon")
    if not carries.any():
        return
    years = map(report.reading.year, report.years)
    serving = np.array([year.at("assets", year.capacity, rows.index) for year in years])
    uneven = [weights[own].max() > weights[own].min() * (1 + 1e-9) for own in serving.T]
    _once(
        report, "resources", report.years[0], carries & np.array(uneven), "boundary",
        "Energy is carried between years of different weight by {}. What is stored once is then "
        "counted once for each year that the next stands for, so costs can come out too low.",
        "Use linked or day_cycle, unless this is meant to follow PyPSA's rule.",
    )  # fmt: skip


def _unbuilt_lines(report: Report, year: int) -> None:
    """A linear model cannot leave out the voltage law of a line that the plan does not build."""
    about, paths = report.reading.year(year), report.case.table("paths", year)
    lines = paths[about.at("assets", about.capacity, paths.index) & follows_voltage_law(paths)]
    new = (lines["existing_mw"] == 0) & (lines["max_new_mw"] > 0) & (lines["min_mw"] == 0)
    if not new.any():
        return
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    zones = about.table("zones").index
    start, end = (zones.get_indexer(lines[column]) for column in ("from_zone", "to_zone"))
    for line in np.flatnonzero(new):
        others = np.arange(len(lines)) != line
        grid = sparse.coo_array((others[others], (start[others], end[others])), (len(zones),) * 2)
        island = connected_components(grid, directed=False)[1]
        new.iloc[line] = island[start[line]] == island[end[line]]
    _once(
        report, "paths", year, new, "existing_mw",
        "The voltage law of {} holds even if it is not built: it has no existing capacity and lies "
        "in a loop, so unbuilt it ties its ends' angles together and holds back the other lines.",
        "Make its kind path, or compare the case with and without it.",
    )  # fmt: skip


def _surplus(report: Report, year: int) -> None:
    """Plant that cannot turn down may be closed, and load shed, to avoid the price of surplus."""
    case, rows = report.case, report.case.table("resources", year)
    stiff = rows["can_retire"] & ~rows["kind"].isin((*STORING_KINDS, "shiftable"))
    stiff &= (rows["floor"] != "0") | (rows["kind"] == "must_run")
    if not stiff.any() or (rows["kind"] == "store").any():
        return
    most, least = (nominal(case, Figure("resources", c, year)) for c in ("availability", "floor"))
    least = np.where(rows["kind"] == "must_run", most, least)
    least[:, rows["kind"].isin((*STORING_KINDS, "shiftable"))] = -1
    surplus_mw = least @ rows["existing_mw"].to_numpy() - case.load_mw(year).sum(axis=1)
    if surplus_mw.max() > 1e-6:
        _once(
            report, "resources", year, stiff & (least.max(axis=0) > 0), "floor",
            "The least output of {} helps exceed all load in some hours, by up to "
            f"{surplus_mw.max():,.6g} MW. The plan may close plant, and shed load, only to avoid "
            "the price of that surplus.",
            "Lower the floor, or lower penalties.surplus_usd_per_mwh if output can be spilled.",
        )  # fmt: skip
