"""When each row of a timestamped table begins, free of daylight saving."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from robust.case.settings import Timestamps
from robust.case.time_zones import standard_offset_s, time_zone
from robust.errors import InputError
from robust.files.reader import Sheet
from robust.files.timestamped.stamps import DAY_S, HOUR_S, Stamps, fault_at

# Between them these change their clocks on the dates, and at the hours, that most places do.
_DAYLIGHT_RULES = {
    "America/New_York": "North American",
    "Europe/London": "European",
    "Europe/Berlin": "European",
    "Europe/Athens": "European",
    "Australia/Sydney": "Australian",
    "Pacific/Auckland": "New Zealand",
}
_NO_TIME = np.iinfo("int64").min


@dataclass(frozen=True)
class Times:
    """`begins_s` is on the table's own standard time, which is `offset_s` ahead of UTC if known."""

    begins_s: np.ndarray
    step_s: int
    offset_s: int | None


def shown(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:16].replace("T", " ")


def year_of(seconds: float) -> int:
    return int(shown(seconds)[:4])


def times_of(table: str, sheet: Sheet, stamps: Stamps, settings: Timestamps) -> Times:
    """Raises InputError. What it has to assume, it warns of."""
    wall_s = stamps.day_s + stamps.clock_s
    offsets = stamps.offset_s
    steps, counts = np.unique(
        np.diff(np.unique(wall_s - (0 if offsets is None else offsets))), return_counts=True
    )
    if not len(steps) or DAY_S % (step_s := int(steps[counts.argmax()])):
        problem = "These times do not advance by one step that fits evenly into a day."
        remedy = "Give a row for every hour, or every 15 minutes, say."
        raise InputError(fault_at(sheet, None, stamps.column, problem, remedy))
    marks = getattr(settings, f"{table}_marks")
    if marks == "auto":
        marks = stamps.marks or _likely_marks(table, sheet, stamps, step_s)
    back_s = {"beginning": 0, "middle": step_s // 2, "ending": step_s}[marks]
    if offsets is not None:
        return Times(wall_s - back_s - offsets + offsets.min(), step_s, int(offsets.min()))

    setting = f"timestamps.{table}_time_zone"
    name = getattr(settings, f"{table}_time_zone") or settings.time_zone
    year, unchanged = year_of(np.median(wall_s)), wall_s - back_s
    if name:
        zone = time_zone(name)
        readings = [*_local(stamps, back_s, zone, year), unchanged]
        begins_s = min(readings, key=lambda reading: _flaws(reading, step_s))
        if begins_s is unchanged and step_s <= HOUR_S:
            problem = (
                f"No hour is skipped or repeated as in {name}, so this was read as standard time."
            )
            remedy = f"Set {setting} to its offset, such as UTC-8, or to UTC."
            sheet.fault(problem, remedy, None, stamps.column, True)
        if (missing := begins_s == _NO_TIME).any():
            problem = f"There is no such time in {name}: clocks skip it."
            remedy = f"Delete the row, or set {setting} to the table's own clock."
            raise InputError(
                fault_at(sheet, sheet.cells.index[missing][0], stamps.column, problem, remedy)
            )
        return Times(begins_s, step_s, standard_offset_s(zone, year))
    # Daylight saving comes first, so that it wins where only the skipped hour shows it.
    guesses = [
        (rule, reading)
        for name, rule in (_DAYLIGHT_RULES.items() if _flaws(unchanged, step_s) else ())
        for reading in _local(stamps, back_s, ZoneInfo(name), year)
        if _NO_TIME not in reading and np.ptp(reading - unchanged)
    ]
    rule, begins_s = min([*guesses, ("", unchanged)], key=lambda guess: _flaws(guess[1], step_s))
    if rule:
        problem = f"Hours are skipped and repeated by {rule} daylight saving, and were read so."
        remedy = "To confirm it, set timestamps.time_zone, such as to America/Los_Angeles."
        sheet.fault(problem, remedy, None, stamps.column, True)
    return Times(begins_s, step_s, None)


def _likely_marks(table: str, sheet: Sheet, stamps: Stamps, step_s: int) -> str:
    """A table that opens at 01:00 and closes at midnight marks the ends of its hours."""
    wall_s = stamps.day_s + stamps.clock_s
    first, last = int(wall_s.min()), int(wall_s.max())
    marks = "beginning"
    if step_s == DAY_S or (shown(first)[5:] == "01-01 00:00" and (last + step_s) % DAY_S == 0):
        return marks
    if first % DAY_S == step_s and last % DAY_S == 0:
        marks = "ending"
        if shown(first - step_s)[5:] == "01-01 00:00":
            return marks
    elif first % DAY_S == step_s // 2:
        marks = "middle"
    problem = f"Nothing says which part of its step a time marks, so it was taken as the {marks}."
    remedy = f"Set timestamps.{table}_marks to beginning, middle or ending."
    sheet.fault(problem, remedy, None, stamps.column, True)
    return marks


def _local(stamps: Stamps, back_s: int, zone: tzinfo, year: int) -> Iterator[np.ndarray]:
    """Each way in which people write the days when clocks change, as standard time."""
    extra = stamps.clock_s > DAY_S
    wall_s = stamps.day_s + np.where(extra, 2 * HOUR_S, stamps.clock_s)
    newest_first = np.median(np.diff(wall_s)) < 0
    again = pd.Series(wall_s).mask(extra).duplicated("last" if newest_first else "first")
    earlier = ~again.to_numpy() & ~extra

    def standard(local_s: np.ndarray, later_s: np.ndarray | int) -> np.ndarray:
        moments = pd.DatetimeIndex(local_s.astype("datetime64[s]"))
        moments = moments.tz_localize(zone, ambiguous=earlier, nonexistent="NaT")
        utc_s = moments.tz_convert(None).to_numpy("datetime64[s]").astype("int64")
        return np.where(moments.isna(), _NO_TIME, utc_s + standard_offset_s(zone, year) + later_s)

    # Named after the hour that it began in, where hour 25 is the second hour 2.
    yield standard(wall_s - back_s, 0)
    # What the clock showed as it ended.
    yield standard(wall_s, -back_s)
    # Counted from midnight, so that a day has 23, 24 or 25.
    if back_s:
        yield standard(stamps.day_s, stamps.clock_s - back_s)


def _flaws(begins_s: np.ndarray, step_s: int) -> int:
    """Times that do not exist, repeats and gaps."""
    real = begins_s[begins_s != _NO_TIME]
    return len(begins_s) - len(real) + int((np.diff(np.sort(real)) != step_s).sum())
