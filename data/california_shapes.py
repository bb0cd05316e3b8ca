"""Writes the bundled case's hours, load and profiles from california-shapes.toml.

    python data/california_shapes.py

No hourly record is copied. Each series is drawn from a seed, then scaled until it has the
seasonal means, and where they are given the peak and the midday share, that the file asks for.
"""

import calendar
import tomllib
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from robust.files.io import read_case, write_case

HERE = Path(__file__).parent
MONTHS = np.arange(1, 13)
DAYS = np.array([calendar.monthrange(2030, month)[1] for month in MONTHS], dtype=float)
# Winter is December to February.
SEASONS = MONTHS % 12 // 3
CLOCK_H = np.arange(24) + 0.5
PEAK_HOURS = range(17, 22)


def generate(statistics: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """The three hourly tables: one day for each month."""
    time = pd.DataFrame(
        {
            "day": np.repeat([calendar.month_name[month] for month in MONTHS], 24),
            "hour": np.tile(np.arange(1, 25), 12),
        }
    )
    seed = statistics["seed"]
    load = {name: _load(seed, name, fit) for name, fit in statistics["load"].items()}
    profiles = {
        name: (_solar if "latitude" in fit else _share)(seed, name, fit)
        for name, fit in statistics["profiles"].items()
    }
    return {
        "hours": time.assign(weight_h=np.repeat(DAYS, 24), peak=time["hour"].isin(PEAK_HOURS)),
        "load": time.assign(**{name: mw.ravel().round() for name, mw in load.items()}),
        "profiles": time.assign(**{name: each.ravel().round(3) for name, each in profiles.items()}),
    }


def _random(seed: int, name: str) -> np.random.RandomState:
    """A stream for each name, so that a new series leaves the others as they were.

    NumPy keeps RandomState's numbers the same in every version.
    """
    return np.random.RandomState([seed, zlib.crc32(name.encode())])


def _day_levels(seed: int, name: str, fit: dict[str, Any]) -> np.ndarray:
    """Each season has a day of low, of middling and of high need, in an order that all share.

    Three days can differ from their mean in only two ways. One follows need, and the other, which
    is unrelated to it, takes a sign of the series' own.
    """
    following, unrelated = np.array([-1, 0, 1]) * 1.5**0.5, np.array([1, -2, 1]) * 0.5**0.5
    shared, own, levels = _random(seed, "need"), _random(seed, f"{name} days"), np.empty(12)
    for season in range(4):
        rest = own.choice([-1, 1]) * fit.get("own_spread", 0)
        days = fit["with_need"] * following + rest * unrelated
        levels[season == SEASONS] = days[shared.permutation(3)]
    return np.maximum(1 + levels, 0.05)[:, None]


def _pattern(seed: int, name: str, fit: dict[str, Any]) -> np.ndarray:
    """Days by hours: daily cycles of 24, 12 and 8 hours, times slow noise."""
    cycles = sum(
        size * np.cos(2 * np.pi * count * (CLOCK_H - crest_h) / 24)
        for count, (size, crest_h) in enumerate(fit["cycles"], 1)
    )
    random, waves = _random(seed, name), np.arange(1, 4)[:, None, None]
    phases = random.uniform(0, 2 * np.pi, (3, 12, 1))
    noise = (np.cos(2 * np.pi * waves * CLOCK_H / 24 + phases) / waves).sum(axis=0)
    within = 1 + cycles + fit["hour_spread"] * noise / noise.std()
    return _day_levels(seed, name, fit) * np.maximum(within, 0.0)


def _fitted(shape: np.ndarray, means: list[float], most: float) -> np.ndarray:
    """Scaled in each season to its mean, never above `most`."""
    fitted = np.empty_like(shape)
    for season, mean in enumerate(means):
        days = season == SEASONS

        def excess(scale: float, days: np.ndarray = days, mean: float = mean) -> float:
            daily = np.minimum(scale * shape[days], most).mean(axis=1)
            return float(np.average(daily, weights=DAYS[days])) - mean

        fitted[days] = np.minimum(brentq(excess, 0, 1e3 * mean) * shape[days], most)
    return fitted


def _share(seed: int, name: str, fit: dict[str, Any]) -> np.ndarray:
    return _fitted(_pattern(seed, name, fit), fit["means"], 1.0)


def _load(seed: int, name: str, fit: dict[str, Any]) -> np.ndarray:
    """The swings of the busiest season are widened or narrowed until the peak is right."""
    load_mw = _fitted(_pattern(seed, name, fit), fit["means"], np.inf)
    busiest = int(np.argmax(fit["means"]))
    mean_mw, days = fit["means"][busiest], busiest == SEASONS
    swing_mw = load_mw[days] - mean_mw
    load_mw[days] = mean_mw + swing_mw * (fit["peak"] - mean_mw) / swing_mw.max()
    return load_mw


def _solar(seed: int, name: str, fit: dict[str, Any]) -> np.ndarray:
    """The sun's height in mid-month, with noon raised or lowered to fit the midday share."""
    latitude = np.radians(fit["latitude"])
    tilt = np.radians(-23.44) * np.cos(2 * np.pi * (DAYS.cumsum() - 5) / 365)[:, None]
    from_noon_h = CLOCK_H - fit["noon_h"]
    angle = np.radians(15 * from_noon_h)
    height = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * np.cos(angle)
    # Trackers are near full output once the sun is some 30 degrees up.
    clear = np.tanh(2.5 * np.maximum(height - 0.04, 0.0))
    noon, midday = np.exp(-((from_noon_h / 2.4) ** 2)), np.clip(2.5 - abs(from_noon_h), 0, 1)
    levels = _day_levels(seed, name, fit)

    def shaped(lift: float) -> np.ndarray:
        # The days' levels already hold the drift of day length within a season.
        days = clear * (1 + lift * noon)
        return _fitted(levels * days / days.mean(axis=1, keepdims=True), fit["means"], 1.0)

    def excess(lift: float) -> float:
        hourly = DAYS @ shaped(lift)
        return float(hourly @ midday / hourly.sum()) - fit["midday_share"]

    return shaped(brentq(excess, -0.98, 3))


def read_statistics() -> dict[str, Any]:
    return tomllib.loads((HERE / "california-shapes.toml").read_text("utf-8"))


if __name__ == "__main__":
    folder = HERE / "cases" / "california"
    tables: dict[str, Any] = generate(read_statistics())
    write_case(read_case(folder).replace(**tables), folder, keep_previous=False)
