"""Which part of each timestamped table a planning year takes, and the tables that this makes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.case import limits
from robust.case.as_written import Tables
from robust.case.settings import Settings, Timestamps
from robust.case.uncertainty import Effect, Uncertainty
from robust.case.wording import some
from robust.errors import Fault, InputError
from robust.files.timestamped.record import YEAR_LENGTHS_S, Record, hours_in_words
from robust.files.timestamped.stamps import DAY_S, HOUR_S

_DAYS_BEFORE_LEAP_DAY = 59


@dataclass(frozen=True)
class Series:
    table: str
    record: Record
    # Each zone or profile, with its header.
    headers: dict[str, str]
    # The headers that can have no gap, and those that are not read.
    needed: list[str]
    unread: list[str]

    def fault(self, problem: str, remedy: str) -> InputError:
        return InputError(Fault(problem, remedy, self.record.sheet.file))


@dataclass(frozen=True)
class Choice:
    # By planning year, or None for all: each table's own year, or None for the first one's span.
    years: dict[int | None, dict[str, int | None]]
    follows_years: bool = False
    other_years: tuple[int, ...] = ()


def choose_years(series: Mapping[str, Series], planning: list[int], settings: Settings) -> Choice:
    """Raises InputError if the settings leave it open."""
    asked, first = settings.timestamps, next(iter(series.values()))
    held = {name: list(own.record.years) for name, own in series.items()}
    wanted = asked.weather_year
    if wanted is not None and not any(wanted in years for years in held.values()):
        problem = f"The weather_year, {wanted}, is not whole in this table: {first.record.span}."
        listed = some(max(held.values(), key=len), 40)
        remedy = (
            f"Set timestamps.weather_year to one of {listed}." if listed else "Clear that setting."
        )
        raise first.fault(problem, remedy)
    if not held[first.table] or (settings.partial_year and first.record.is_short):
        _require_enough(first, settings)
        return Choice({None: dict.fromkeys(series)})
    only = [years[0] for years in held.values() if len(years) == 1]
    picks: dict[str, int] = {}
    for name, years in held.items():
        if len(years) == 1 or wanted in years:
            picks[name] = years[0] if len(years) == 1 else wanted or 0
        elif planning and set(planning) <= set(years):
            continue
        elif wanted is None and only and only[0] in years:
            picks[name] = only[0]
        elif years:
            problem = f"This holds {len(years)} whole years: {some(years, 40)}."
            remedy = (
                "Set timestamps.weather_year to the one to plan for. timestamps.other_years then "
                "makes the rest uncertainties."
            )
            raise series[name].fault(problem, remedy)
        else:
            problem = (
                f"This holds no whole year, and {first.table} does: {series[name].record.span}."
            )
            raise series[name].fault(problem, "Give it a whole year.")
    several = [set(held[name]) - {year} for name, year in picks.items() if len(held[name]) > 1]
    others = tuple(sorted(set.intersection(*several))) if several and asked.other_years else ()
    if asked.other_years and not others:
        first.record.warn(
            "There is no other whole year to be an uncertainty.", "Clear timestamps.other_years."
        )
    if len(picks) == len(series):
        return Choice({None: dict(picks)}, False, others)
    years_of = {year: {name: picks.get(name, year) for name in series} for year in planning}
    return Choice(
        {None if len(planning) == 1 else y: dict(own) for y, own in years_of.items()}, True, others
    )


def _require_enough(own: Series, settings: Settings) -> None:
    length_s = own.record.end_s - own.record.start_s
    problem = f"This covers {hours_in_words(length_s)} and no calendar year: {own.record.span}."
    if length_s > max(YEAR_LENGTHS_S):
        raise own.fault(problem, "Cut it to twelve months, or give a whole calendar year.")
    if not settings.partial_year:
        remedy = "Give a whole year, or set partial_year to count the running costs of these only."
        raise own.fault(problem, remedy)


def lay_out(
    series: Mapping[str, Series], choice: Choice, tables: Tables, settings: Timestamps
) -> tuple[dict[str, pd.DataFrame], tuple[Uncertainty, ...]]:
    """A year is one long day, so that storage runs on through it. Raises InputError."""
    first, hours = next(iter(series.values())), tables.get("hours", pd.DataFrame())
    step_s = _step_s(series, hours, settings)
    parts: dict[str, list[pd.DataFrame]] = {"hours": [], "load": [], "profiles": []}
    effects: dict[int, dict[str, Effect]] = {year: {} for year in choice.other_years}

    def cut(own: Series, year: int | None) -> pd.DataFrame:
        span = own.record.years[year] if year else (first.record.start_s, first.record.end_s)
        if (span[1] - span[0]) % step_s:
            raise own.fault(
                f"It does not end on a whole step of {hours_in_words(step_s)}.",
                "Add or delete rows.",
            )
        limits.require_within(
            own.record.sheet.file, (span[1] - span[0]) // step_s, 10 * limits.MAX_HOURS, "steps"
        )
        values = own.record.cut(*span, step_s, own.needed, settings)
        return values[list(own.headers.values())].set_axis(list(own.headers), axis=1)

    for planning_year, years in choice.years.items():
        values = {name: cut(own, years[name]) for name, own in series.items()}
        count = min(map(len, values.values()))
        if len(hours):
            time = _rows_of(hours, first, count, step_s)
        else:
            time = pd.DataFrame({"day": "all", "hour": range(1, count + 1)})
        values = {
            name: _fitted(series[name], own, len(time), step_s) for name, own in values.items()
        }
        begins = (
            values[first.table].index.to_numpy().astype("datetime64[s]").astype("datetime64[m]")
        )
        time["year"] = planning_year
        parts["hours"].append(
            time.assign(
                weight_h=step_s / HOUR_S, duration_h=step_s / HOUR_S, starts_at=begins.astype(str)
            )
        )
        for year in choice.other_years:
            for name, own in series.items():
                if year not in own.record.years:
                    continue
                other = _fitted(own, cut(own, year), len(time), step_s)
                for column in (c for c, header in own.headers.items() if header in own.needed):
                    profile = f"{column}{' load' * (name == 'load')} in {year}"
                    effects[year][profile] = Effect(target=f"{name}.{column}", value=profile)
                    values.setdefault("profiles", pd.DataFrame())[profile] = other[
                        column
                    ].to_numpy()
        for name, own_values in values.items():
            parts[name].append(pd.concat([time, own_values.reset_index(drop=True)], axis=1))
    for own in series.values():
        _report(own, first, choice, step_s)
    found = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items() if rows}
    if len(hours):
        del found["hours"]
    if "profiles" in found and "profiles" not in series and len(tables.get("profiles", ())):
        problem = "Other years cannot be uncertainties while profiles has no timestamps."
        raise first.fault(problem, "Give it timestamps, or clear timestamps.other_years.")
    uncertainties = (
        Uncertainty(
            name=f"weather_{year}",
            label=f"The weather of {year}",
            group="weather year",
            source=f"The timestamped tables' rows of {year}",
            effects=tuple(own.values()),
        )
        for year, own in effects.items()
        if own
    )
    return found, tuple(uncertainties)


def _step_s(series: Mapping[str, Series], hours: pd.DataFrame, settings: Timestamps) -> int:
    """The longest of the tables' own, so that no detail is made up."""
    first, step_s = next(iter(series.values())), max(own.record.step_s for own in series.values())
    if len(hours):
        step_s = round(hours.get("duration_h", pd.Series([1.0])).fillna(1).iloc[0] * HOUR_S)
    elif settings.step_h:
        step_s = round(settings.step_h * 60) * 60
    if step_s <= 0 or DAY_S % step_s:
        raise first.fault(
            f"Steps of {hours_in_words(step_s)} do not fit evenly into a day.",
            "Change timestamps.step_h, or duration_h in hours.",
        )
    if first.record.years and YEAR_LENGTHS_S[0] // step_s > limits.MAX_HOURS:
        problem = f"A year of such short steps is more than the limit of {limits.MAX_HOURS:,}."
        raise first.fault(problem, "Set timestamps.step_h to 1, say, to have means taken.")
    return step_s


def _rows_of(hours: pd.DataFrame, first: Series, count: int, step_s: int) -> pd.DataFrame:
    """The days and hours of an hours table, in order, which the steps are laid on one by one."""
    time = hours[["day", "hour"]].drop_duplicates().dropna()
    if count != len(time) and {count * step_s, len(time) * step_s} != set(YEAR_LENGTHS_S):
        problem = (
            f"Its timestamps give {count:,} steps, and the hours table has {len(time):,} rows."
        )
        remedy = "Delete the hours table, and give both load and profiles timestamps."
        raise first.fault(problem, remedy)
    order = np.lexsort((time["hour"].to_numpy(int), pd.factorize(time["day"])[0]))
    return time.iloc[order].reset_index(drop=True)


def _fitted(own: Series, values: pd.DataFrame, count: int, step_s: int) -> pd.DataFrame:
    """A leap year as a common one, or the reverse."""
    if len(values) == count:
        return values
    day, at = DAY_S // step_s, _DAYS_BEFORE_LEAP_DAY * DAY_S // step_s
    year = str(np.datetime64(int(values.index[at]), "s"))[:4]
    done = "February 29 was left out" if len(values) > count else "February 28 was repeated"
    problem = f"In {year}, {done}, to match a year of {count // day} days."
    own.record.warn(problem, "To avoid this, use years of one length.")
    return pd.concat([values.iloc[:at], values.iloc[at + len(values) - count :]])


def _report(own: Series, first: Series, choice: Choice, step_s: int) -> None:
    """What was left out, and what was matched or resampled without being asked for."""
    record, picks = own.record, list(choice.years.values())
    years = sorted(
        {year for pick in picks if (year := pick[own.table])}
        | (set(choice.other_years) & set(record.years))
    )
    spans = [record.years[year] for year in years] or [(first.record.start_s, first.record.end_s)]
    spare = len(record.rows) - sum(end - start for start, end in spans) // record.step_s
    unused = [
        f"{spare:,} row{'s' * (spare > 1)} outside {some(years, 40) or first.record.span}"
    ] * (spare > 0)
    if unread := [f"'{header}'" for header in own.unread if not header.startswith("#")]:
        unused.append(f"the column{'s' * (len(unread) > 1)} {some(unread, 10)}")
    if unused:
        record.warn(f"Kept, but not used: {'; '.join(unused)}.", "")
    if record.step_s != step_s:
        how = "averaged over" if record.step_s < step_s else "repeated in"
        theirs, ours = map(hours_in_words, (record.step_s, step_s))
        problem = f"Its steps of {theirs} were {how} steps of {ours}."
        record.warn(problem, "timestamps.step_h decides this.")
    if pick := next((pick for pick in picks if pick[own.table] != pick[first.table]), None):
        problem = f"Its {pick[own.table]} was matched by date with load's {pick[first.table]}."
        record.warn(problem, "Their weather may differ: use one year for both if you can.")
