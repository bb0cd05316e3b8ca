"""Writes california-shapes.toml: summary statistics of the CPUC case's repaired hourly series.

python data/california_statistics.py SOURCE
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robust.case.case import Case
from robust.importers.genx import import_genx

HEADER = """\
# What california_shapes.py fits the bundled case's hourly series to. california_statistics.py
# works these out from the 36 weighted days of the CPUC case, with its profiles repaired.
#
# Need is CAISO's load less 100 GW of its average new solar and 25 GW of its average onshore wind.
# The two days of highest need and the day of highest load stand alone. The rest of each season is
# pooled by need.
#
#   days          each day's weight, and the sun's mean declination in degrees
#   means         for each day: MW for load in 2035, else output for each MW
#   peak          the highest hour
#   cycles        [size over the mean, hour of the crest] of the 24-, 12- and 8-hour cycles
#   hour_spread   standard deviation within a day that the cycles leave, over the mean
#   noon_h        the hour on which a solar series' output is centered
#   midday_share  the share of its energy in the four hours around that

seed = 2045
"""
POOLS = {
    "Winter": ("Mild", "Typical", "Hard"),
    "Spring": ("Mild", "Typical", "Hard"),
    "Summer": ("Mild", "Hard"),
    "Fall": ("Mild", "Typical", "Hard"),
}
LOADS = {
    "CAISO": ["CAISO"],
    "Other California": ["BANC", "LDWP"],
    "Imperial Irrigation District": ["IID"],
    "Northwest": ["NW"],
    "Southwest": ["SW"],
}
# Each series, the CPUC case's resources that it is the mean of, and for solar their latitude.
SOLAR = {
    "Existing solar": ("CAISO_Solar", 35),
    "Rooftop solar": ("Customer_PV", 36),
    "Distributed solar": ("Distributed_Solar", 36),
    "Northern California solar": ("Northern_California_Solar", 39),
    "Southern Central Valley solar": ("Southern_PGAE_Solar", 36),
    "Tehachapi solar": ("Tehachapi_Solar", 35),
    "Greater Los Angeles solar": ("Greater_LA_Solar", 34),
    "Kramer solar": ("Greater_Kramer_Solar", 35),
    "Riverside solar": ("Riverside_Solar", 34),
    "Imperial solar": ("Greater_Imperial_Solar", 33),
    "Arizona solar": ("Arizona_Solar", 33),
    "Southern Nevada solar": ("Southern_NV_Eldorado_Solar", 36),
    "Other California solar": ("(BANC|IID|LDWP)_Solar.*", 35),
    "Northwest solar": ("NW_Solar.*", 44),
    "Southwest solar": ("SW_Solar.*", 33),
}
OTHERS = {
    "Existing wind": "CAISO_Wind",
    "Northern California wind": "Northern_California_Wind",
    "Solano wind": "Solano_Wind",
    "Northern Central Valley wind": "Central_Valley_North_Los_Banos_Wind",
    "Tehachapi wind": "Tehachapi_Wind",
    "Baja California wind": "Baja_California_Wind",
    "Southern Nevada wind": "Southern_NV_Eldorado_Wind",
    "Idaho wind": "Idaho_Wind",
    "Utah wind": "Utah_Wind",
    "Wyoming wind": "Wyoming_Wind",
    "New Mexico wind": "New_Mexico_Wind",
    "Morro Bay wind": "Morro_Bay_Offshore_Wind",
    "Humboldt wind": "Humboldt_Bay_Offshore_Wind",
    "Cape Mendocino wind": "Cape_Mendocino_Offshore_Wind",
    "Del Norte wind": "Del_Norte_Offshore_Wind",
    "Other California wind": "(BANC|LDWP)_Wind.*",
    "Northwest wind": "NW_Wind.*",
    "Southwest wind": "SW_Wind.*",
    "CAISO hydro": "CAISO_Hydro",
    "Other California hydro": "(BANC|LDWP)_Hydro",
    "Northwest hydro": "NW_Hydro",
    "Southwest hydro": "SW_Hydro",
    "Gas availability": "CAISO_CCGT1",
}
YEAR = 2035
CLOCK_H = np.arange(24) + 0.5


def _availability(case: Case, pattern: str) -> np.ndarray:
    """Days by hours. Several resources are weighted by their capacity."""
    resources = case.table("resources", YEAR)
    rows = resources[resources.index.str.fullmatch(pattern)]
    hourly = case.series(rows["availability"], YEAR)
    return np.average(hourly, axis=1, weights=rows["existing_mw"] + 1).reshape(-1, 24)


def _dates(source: Path) -> pd.DatetimeIndex:
    """The period map's 8,401 days are taken to be 1998 to 2020."""
    periods = pd.read_csv(source / "system" / "Period_map.csv").groupby("Rep_Period_Index")
    return pd.to_datetime(periods["Rep_Period"].first().to_numpy() - 1, unit="D", origin="1998-1-1")


def _pools(load_mw: np.ndarray, need_mw: np.ndarray, dates: pd.DatetimeIndex) -> dict[str, Any]:
    by_need = np.argsort(need_mw)
    alone = {
        "Winter lull": by_need[-1],
        "Still winter day": by_need[-2],
        "Heat wave": load_mw.max(1).argmax(),
    }
    pools = {}
    for number, (season, kinds) in enumerate(POOLS.items()):
        own = [d for d in by_need if dates[d].month % 12 // 3 == number and d not in alone.values()]
        for kind, days in zip(kinds, np.array_split(own, len(kinds)), strict=True):
            pools[f"{kind} {season.lower()} day"] = days
    return pools | {name: [day] for name, day in alone.items()}


def _daily_cycles(hourly: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
    daily = hourly.mean(axis=1, keepdims=True)
    waves = np.exp(2j * np.pi * np.arange(1, 4)[:, None] * CLOCK_H / 24)
    sizes = waves @ (weights @ hourly) / 12 / (weights @ daily)
    left = hourly - daily * (1 + (sizes.conj() @ waves).real)
    crests_h = np.angle(sizes) % (2 * np.pi) / (2 * np.pi) * 24 / np.arange(1, 4)
    spread = (weights @ (left**2).mean(axis=1)) ** 0.5 / (weights @ daily).item()
    cycles = np.column_stack([abs(sizes).round(2), crests_h.round(1)])
    return {"hour_spread": round(spread, 2), "cycles": cycles.tolist()}


def _sunshine(hourly: np.ndarray, weights: np.ndarray, latitude: int) -> dict[str, Any]:
    shares = weights @ hourly / (weights @ hourly).sum()
    noon_h = shares @ CLOCK_H
    midday = shares @ np.clip(2.5 - abs(CLOCK_H - noon_h), 0, 1)
    return {"latitude": latitude, "noon_h": round(noon_h, 1), "midday_share": round(midday, 2)}


def statistics(source: Path) -> dict[str, dict[str, Any]]:
    case, dates = import_genx(source, "simple", "cpuc-four-years"), _dates(source)
    days = case.table("hours", YEAR)["weight_h"].to_numpy()[::24]
    weights, zones_mw = days / days.sum(), case.load_mw(YEAR)
    loads = {n: zones_mw[own].sum(axis=1).to_numpy().reshape(-1, 24) for n, own in LOADS.items()}
    solar = {name: _availability(case, pattern) for name, (pattern, _) in SOLAR.items()}
    others = {name: _availability(case, pattern) for name, pattern in OTHERS.items()}
    new_solar, onshore_wind = list(solar.values())[3:12], list(others.values())[:11]
    need_mw = loads["CAISO"] - 100e3 * np.mean(new_solar, 0) - 25e3 * np.mean(onshore_wind, 0)
    pools = _pools(loads["CAISO"], need_mw.mean(axis=1), dates)

    def means(daily: np.ndarray, digits: int | None) -> list[float]:
        return [round(np.average(daily[own], weights=days[own]), digits) for own in pools.values()]

    def levels(hourly: np.ndarray, digits: int | None) -> dict[str, Any]:
        return {"means": means(hourly.mean(axis=1), digits), "peak": round(hourly.max(), digits)}

    sun_degrees = means(-23.44 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() + 10) / 365), 0)
    counts = np.diff(np.cumsum([0, *(365 * weights[own].sum() for own in pools.values())]).round())
    return {
        "days": {
            name: {"weight": int(count), "sun_degrees": degrees}
            for name, count, degrees in zip(pools, counts, sun_degrees, strict=True)
        },
        "load": {n: levels(mw, None) | _daily_cycles(mw, weights) for n, mw in loads.items()},
        "profiles": {n: levels(x, 3) | _sunshine(x, weights, SOLAR[n][1]) for n, x in solar.items()}
        | {n: levels(x, 3) | _daily_cycles(x, weights) for n, x in others.items()},
    }


if __name__ == "__main__":
    lines = [HEADER]
    for table, entries in statistics(Path(sys.argv[1])).items():
        lines.append(f"[{table}]")
        for name, entry in entries.items():
            cells = ", ".join(f"{key} = {json.dumps(value)}" for key, value in entry.items())
            lines.append(f'"{name}" = {{ {cells} }}')
        lines.append("")
    Path(__file__).with_name("california-shapes.toml").write_text("\n".join(lines), "utf-8")
