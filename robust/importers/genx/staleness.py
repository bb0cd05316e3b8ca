"""Whether GenX's clustered files still match the full year that they were made from.

GenX asks only whether they exist. It copies each chosen period unchanged, but may scale each
zone's demand by the one factor that restores its annual energy.
"""

from collections.abc import Iterator

import numpy as np

from robust.errors import Fault, InputError
from robust.files.reader import Sheet, read_table
from robust.importers.genx.columns import top_rows
from robust.importers.genx.timeline import (
    CLUSTERED,
    SERIES_FILES,
    Timeline,
    demand_file,
    hourly_rows,
    load_columns,
)

# Of a series' greatest value, to allow for rounding.
_ROUNDING = 2e-3
# How far annual energy may be off where demand was scaled to restore it, and where it was not.
_SCALED_ERROR, _UNSCALED_ERROR = 0.01, 0.1
_SHEDDING = ("Voll", "Cost_of_Demand_Curtailment_per_MW", "Max_Demand_Curtailment")


def warn_if_stale(timeline: Timeline) -> None:
    source = timeline.source
    if timeline.folder != CLUSTERED:
        return
    clustered, full = source.place(CLUSTERED), source.place("system")
    try:
        differences = list(_differences(timeline))
    except InputError as error:
        source.notes.append(f"{clustered} could not be compared with {full}. {error.faults[0]}")
        return
    source.warn(
        f"{clustered} no longer matches {full}, and is used as it is. Delete it to "
        "cluster again, or set TimeDomainReduction to 0. They differ in",
        differences,
    )


def _differences(timeline: Timeline) -> Iterator[str]:
    source = timeline.source
    demand = _read_aside(timeline, demand_file(source, "system"))
    if demand is None:
        return
    taken = _hours_taken(timeline, len(hourly_rows(demand)))
    if taken is not None and not len(taken):
        yield "the number of hours"
        return
    yield from _demand_differences(timeline, demand, taken)
    for name in SERIES_FILES:
        full = _read_aside(timeline, f"system/{name}")
        if full is not None and taken is not None:
            # The first row of the fuels is their carbon content.
            rows = np.r_[0, taken + 1] if name == "Fuels_data.csv" else taken
            yield from _series_differences(source.sheet(f"{CLUSTERED}/{name}"), full, rows, name)


def _read_aside(timeline: Timeline, name: str, column: str = "Time_Index") -> Sheet | None:
    """A file that the case does not rest on, so that its faults stop nothing."""
    source = timeline.source
    path = source.find(name)
    if path is None:
        return None
    source.opened[path] = read_table(path, [column], [], source.label(path))
    return source.opened[path]


def _hours_taken(timeline: Timeline, full_h: int) -> np.ndarray | None:
    """The row of the full year that each clustered hour came from. Empty if it cannot have."""
    source = timeline.source
    periods = _read_aside(timeline, f"{CLUSTERED}/Period_map.csv", "Rep_Period")
    if periods is None:
        source.notes.append(
            f"{source.place(CLUSTERED)} has no Period_map.csv, so only its annual demand was "
            f"compared with that in {source.place('system')}."
        )
        return None
    count, steps = timeline.hours["day"].nunique(), timeline.hours["hour"].max()
    chosen = periods.numbers("Rep_Period").groupby(periods.numbers("Rep_Period_Index")).first()
    chosen = chosen.reindex(range(1, count + 1))
    if not chosen.between(1, len(periods)).all():
        remedy = "Give each representative period the number of the period that it came from."
        raise InputError(Fault("A representative period is not in it.", remedy, periods.file))
    if len(periods) != full_h // steps:
        return np.array([], dtype=int)
    return ((chosen.to_numpy(int)[:, None] - 1) * steps + np.arange(steps)).ravel()


def _demand_differences(timeline: Timeline, full: Sheet, taken: np.ndarray | None) -> Iterator[str]:
    clustered, weight_h = timeline.demand, timeline.hours["weight_h"].to_numpy()
    for column in _SHEDDING:
        own, theirs = (top_rows(sheet, column).numbers(column) for sheet in (clustered, full))
        if not _same(own.to_numpy(), theirs.to_numpy()):
            yield column
    own_columns, their_columns = load_columns(clustered), load_columns(full)
    if own_columns.keys() != their_columns.keys():
        yield "the number of zones"
        return
    for zone, column in own_columns.items():
        own_mw, full_mw = (
            hourly_rows(clustered).numbers(column).to_numpy(),
            _numbers(hourly_rows(full), their_columns[zone]),
        )
        own_mean_mw, full_mean_mw = np.average(own_mw, weights=weight_h), full_mw.mean()
        original_mw = own_mw if taken is None else full_mw[taken]
        factor = (own_mw @ original_mw) / (original_mw @ original_mw or 1)
        # GenX restores the sum over the rows, which need not number 8,760.
        error = min(
            abs(own_mean_mw - mean_mw) for mean_mw in (full_mean_mw, full_mw.sum() / weight_h.sum())
        )
        allowed = _UNSCALED_ERROR if _same(own_mw, original_mw) else _SCALED_ERROR
        if error > allowed * abs(full_mean_mw):
            yield f"{column} (a mean of {own_mean_mw:,.6g} MW against {full_mean_mw:,.6g})"
        elif not _same(own_mw, factor * original_mw):
            yield column


def _series_differences(
    clustered: Sheet, full: Sheet, rows: np.ndarray, name: str
) -> Iterator[str]:
    if rows.max() >= len(full):
        yield f"the number of hours in {name}"
        return
    is_fuel = name == "Fuels_data.csv"
    # What GenX assumes of a column that is absent.
    absent = np.full(len(rows), 0.0 if is_fuel else 1.0)
    for column in full.columns:
        if column != full.find("Time_Index") and column not in full.unnamed:
            own = clustered.numbers(column).to_numpy() if column in clustered else absent
            theirs = _numbers(full, column)[rows]
            # Carbon content is small beside prices, so the first row is also compared alone.
            if not _same(own, theirs) or (is_fuel and not _same(own[:1], theirs[:1])):
                yield f"{column} in {name}"


def _numbers(sheet: Sheet, column: str) -> np.ndarray:
    values = sheet.numbers(column)
    if values.isna().any():
        row = int(values.index[values.isna()][0])
        raise InputError(Fault("This is not a number.", "", sheet.file, row, column))
    return values.to_numpy()


def _same(own: np.ndarray, theirs: np.ndarray) -> bool:
    room = _ROUNDING * np.abs(theirs).max(initial=0)
    return own.shape == theirs.shape and bool((np.abs(own - theirs) <= room).all())
