"""Load and profiles with timestamps, as a case's hours, load, profiles and weather years.

stamps.py reads the times as written, clock.py says when each row begins, record.py lays the rows
on an even grid, and years.py chooses what each planning year takes from them.

The store keeps these tables as they were given and reads them again. So a change to what any of
them comes to changes a stored case's hash, and needs a migration.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.case.as_written import Tables, Timestamped, load_columns
from robust.case.headers import profiles_named
from robust.case.names import fold
from robust.case.schema import TABLES
from robust.case.settings import Settings, Timestamps
from robust.case.time_zones import standard_offset_s, time_zone
from robust.errors import Fault, InputError
from robust.files.reader import Sheet
from robust.files.tables import drop_units_and_totals
from robust.files.timestamped.clock import Times, times_of, year_of
from robust.files.timestamped.columns import as_given, load_headers, numbers, numeric_columns
from robust.files.timestamped.doubts import warn_of_odd_load
from robust.files.timestamped.record import Record
from robust.files.timestamped.stamps import StampColumns, read_stamps, stamp_columns
from robust.files.timestamped.years import Series, choose_years, lay_out


def timestamped_sheets(sheets: Mapping[str, Sheet]) -> dict[str, StampColumns]:
    """A table that has the day and hour of an hours table is never one, whatever else it holds."""
    found, has_hours = {}, len(sheets.get("hours", ())) > 0
    for name in ("load", "profiles"):
        sheet = sheets.get(name)
        if sheet and not (has_hours and "day" in sheet and "hour" in sheet):
            trial = replace(sheet, faults=[])
            drop_units_and_totals(TABLES[name], trial)
            if columns := stamp_columns(trial):
                found[name] = columns
    return found


def read_timestamped(
    sheets: Mapping[str, Sheet],
    stamped: Mapping[str, StampColumns],
    tables: Tables,
    settings: Settings,
) -> tuple[dict[str, pd.DataFrame], Timestamped]:
    """`tables` are the case's others. Raises InputError with all that is left to decide."""
    chosen, faults = settings.timestamps, _without_hours(sheets, stamped)
    zones = load_columns(tables.get("zones", pd.DataFrame()))
    given, headers, times = {}, {}, {}
    for name, columns in stamped.items():
        sheet = sheets[name]
        drop_units_and_totals(TABLES[name], sheet)
        numeric = numeric_columns(sheet, columns)
        given[name] = as_given(sheet, columns, numeric)
        with _collecting(faults):
            is_load = name == "load"
            headers[name] = (
                load_headers(sheet, numeric, zones) if is_load else {h: h for h in numeric}
            )
        with _collecting(faults):
            stamps = read_stamps(sheet, columns, chosen.date_order)
            times[name] = times_of(name, sheet, stamps, chosen)
    if len(times) < len(stamped):
        raise InputError(faults)

    with _collecting(faults):
        series = {
            name: _series(
                name, sheets[name], stamped[name], headers.get(name, {}), own, tables, chosen
            )
            for name, own in _on_one_clock(sheets, times, chosen).items()
        }
        planning = tables.get("years", pd.DataFrame()).get("year", pd.Series()).dropna().tolist()
        choice = choose_years(series, sorted(set(planning)), settings)
    if faults:
        raise InputError(faults)
    found, weather_years = lay_out(series, choice, tables, chosen)
    fingerprint = b"".join(own.record.fingerprint() for own in series.values())
    return found, Timestamped(given, tuple(found), choice.follows_years, weather_years, fingerprint)


@contextmanager
def _collecting(faults: list[Fault]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults += error.faults


def _series(
    table: str,
    sheet: Sheet,
    stamps: StampColumns,
    headers: dict[str, str],
    times: Times,
    tables: Tables,
    settings: Timestamps,
) -> Series:
    read = list(dict.fromkeys(headers.values()))
    values = numbers(sheet, read, "MW" * (table == "load"))
    record = Record.of(sheet, stamps.date[-1], times, values, settings.repeats)
    unread = [header for header in sheet.columns if header not in (*read, *stamps.all)]
    if table == "load":
        warn_of_odd_load(record, on_local_time=not settings.load_time_zone and times.offset_s != 0)
        return Series(table, record, headers, read, unread)
    named = profiles_named(tables)
    return Series(table, record, headers, [h for h in read if fold(h) in named], unread)


def _without_hours(sheets: Mapping[str, Sheet], stamped: Mapping[str, StampColumns]) -> list[Fault]:
    problem = f"This has no timestamps as {next(iter(stamped))} has, and there is no hours table."
    remedy = "Give it a column of dates and times, or add the hours table for its days and hours."
    return [
        Fault(problem, remedy, sheets[name].file)
        for name in ("load", "profiles")
        if sheets.get(name) and name not in stamped and not sheets.get("hours")
    ]


def _on_one_clock(
    sheets: Mapping[str, Sheet], times: dict[str, Times], settings: Timestamps
) -> dict[str, Times]:
    """The case's standard time, or else the first table's."""
    first = next(iter(times.values()))
    if unknown := [name for name, own in times.items() if own.offset_s is None]:
        if len(unknown) == len(times):
            return times
        problem = (
            "The other hourly table has a time zone and this has none, so they cannot be matched."
        )
        remedy = f"Set timestamps.time_zone, or timestamps.{unknown[0]}_time_zone."
        raise InputError(Fault(problem, remedy, sheets[unknown[0]].file))
    offset_s = first.offset_s or 0
    if settings.time_zone:
        offset_s = standard_offset_s(
            time_zone(settings.time_zone), year_of(np.median(first.begins_s))
        )
    return {
        name: Times(own.begins_s + offset_s - (own.offset_s or 0), own.step_s, offset_s)
        for name, own in times.items()
    }
