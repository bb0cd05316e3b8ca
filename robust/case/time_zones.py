"""Time zones as people name them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

_OFFSETS_H = {
    "Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7, "CET": 1, "CEST": 2,
}  # fmt: skip
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?")


def offset_s(text: str) -> int | None:
    """Seconds ahead of UTC, for `-08:00`, `UTC-8` or `PST`."""
    text = text.upper().replace("−", "-")
    if found := _OFFSET.fullmatch(text):
        return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return _OFFSETS_H[text] * 3600 if text in _OFFSETS_H else None


def time_zone(name: str) -> tzinfo:
    """Raises ValueError. An offset has no daylight saving."""
    if (seconds := offset_s(name)) is not None:
        return timezone(timedelta(seconds=seconds))
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    wanted = name.casefold().replace(" ", "_")
    for known in available_timezones():
        if known.casefold() in (wanted, f"us/{wanted}"):
            return ZoneInfo(known)
    raise ValueError("this is no time zone such as America/Los_Angeles, UTC or UTC-8")


def standard_offset_s(zone: tzinfo, year: int) -> int:
    offsets = (datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7))
    return min(int((offset or timedelta()).total_seconds()) for offset in offsets)
