"""Writes the bundled case's hours, load and profiles from california-shapes.toml.

    python data/california_shapes.py

No hourly record is copied. Each series is drawn from a seed, then scaled until it has the daily
means, and where they are given the peak and the midday share, that the file asks for.
"""

import tomllib
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from robust.files.io import read_case, write_case
from robust.importers.extend.assumptions import read_extension

HERE = Path(__file__).parent
YEARS = (2030, 2045)
CLOCK_H = np.arange(24) + 0.5


def generate(statistics: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """The three hourly tables. Peak hours and each year's load shape are the CPUC case's."""
    seed, cpuc = statistics["seed"], read_extension("cpuc")
    days = pd.DataFrame(statistics["days"]).T
    time = pd.DataFrame({"day": days.index.repeat(24), "hour": np.tile(range(1, 25), len(days))})
    weight_h = days["weight"].to_numpy().repeat(24)
    profiles = {
        name: _solar(fit, days) if "latitude" in fit else _drawn(seed, name, fit, days)
        for name, fit in statistics["profiles"].items()
    }
    load = {name: _load(seed, name, fit, days).ravel() for name, fit in statistics["load"].items()}
    (shape,), years = cpuc.load_shape, []
    for year in YEARS:
        load_mw = load[shape.zone] * np.tile(shape.by_hour[year], len(days))
        load_mw *= (weight_h @ load[shape.zone]) / (weight_h @ load_mw)
        years.append(time.assign(year=year, **load | {shape.zone: load_mw}).round())
    return {
        "hours": time.assign(weight_h=weight_h, peak=time["hour"].isin(cpuc.peak_hours.hours)),
        "load": pd.concat(years),
        "profiles": time.assign(**{name: each.ravel().round(3) for name, each in profiles.items()}),
    }


def _drawn(seed: int, name: str, fit: dict[str, Any], days: pd.DataFrame) -> np.ndarray:
    """Days by hours: daily cycles of 24, 12 and 8 hours, plus slow noise."""
    cycles = sum(
        size * np.cos(2 * np.pi * count * (CLOCK_H - crest_h) / 24)
        for count, (size, crest_h) in enumerate(fit["cycles"], 1)
    )
    # A stream for each name, so that a new series leaves the others as they were. NumPy keeps
    # RandomState's numbers the same in every version.
    random = np.random.RandomState([seed, zlib.crc32(name.encode())])
    waves = np.arange(1, 4)[:, None, None]
    phases = random.uniform(0, 2 * np.pi, (3, len(fit["means"]), 1))
    noise = (np.cos(2 * np.pi * waves * CLOCK_H / 24 + phases) / waves).sum(axis=0)
    # Over so few days, noise would otherwise shift the mean day's shape.
    noise -= np.average(noise, axis=0, weights=days["weight"] * fit["means"])
    return _fitted(np.maximum(1 + cycles + fit["hour_spread"] * noise / noise.std(), 0.01), fit)


def _fitted(shape: np.ndarray, fit: dict[str, Any]) -> np.ndarray:
    """Each day scaled to its mean, never above the peak."""

    def scaled(day: np.ndarray, mean: float) -> np.ndarray:
        def excess(scale: float) -> float:
            return float(np.minimum(scale * day, fit["peak"]).mean()) - mean

        return np.minimum(brentq(excess, 0, 1e3 * fit["peak"]) * day, fit["peak"])

    return np.array([scaled(day, mean) for day, mean in zip(shape, fit["means"], strict=True)])


def _load(seed: int, name: str, fit: dict[str, Any], days: pd.DataFrame) -> np.ndarray:
    """The swings of the busiest day are widened until it reaches the peak."""
    load_mw = _drawn(seed, name, fit, days)
    busiest, mean_mw = np.argmax(fit["means"]), max(fit["means"])
    swing_mw = load_mw[busiest] - mean_mw
    load_mw[busiest] = mean_mw + swing_mw * (fit["peak"] - mean_mw) / swing_mw.max()
    return load_mw


def _solar(fit: dict[str, Any], days: pd.DataFrame) -> np.ndarray:
    """The sun's height, with noon raised or lowered to fit the midday share."""
    latitude, tilt = np.radians(fit["latitude"]), np.radians(days[["sun_degrees"]].to_numpy())
    from_noon_h = CLOCK_H - fit["noon_h"]
    angle = np.radians(15 * from_noon_h)
    height = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * np.cos(angle)
    # Trackers are near full output once the sun is some 30 degrees up.
    clear = np.tanh(2.5 * np.maximum(height - 0.04, 0.0))
    noon, midday = np.exp(-((from_noon_h / 2.4) ** 2)), np.clip(2.5 - abs(from_noon_h), 0, 1)

    def excess(lift: float) -> float:
        hourly = days["weight"].to_numpy() @ _fitted(clear * (1 + lift * noon), fit)
        return float(hourly @ midday / hourly.sum()) - fit["midday_share"]

    return _fitted(clear * (1 + brentq(excess, -0.9, 3) * noon), fit)


def read_statistics() -> dict[str, Any]:
    return tomllib.loads((HERE / "california-shapes.toml").read_text("utf-8"))


if __name__ == "__main__":
    folder = HERE / "cases" / "california"
    tables: dict[str, Any] = generate(read_statistics())
    write_case(read_case(folder).replace(**tables), folder, keep_previous=False)
