"""The ground that a map is drawn on, projected by GeoPandas to plain x and y in km.

Plotly's own map types need tiles, a CDN or WebGL. A scatter plot of outlines needs none.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, cos, pi, sin, sqrt
from typing import Any

import numpy as np
import pandas as pd

from robust.case.case import Case
from robust.disk import DATA

Point = tuple[float, float]
# Rows of x and y, with a row of NaN between one line and the next.
Lines = np.ndarray
GAP = (np.nan, np.nan)
WORLD = "world"
DEGREES = "EPSG:4326"


@dataclass(frozen=True)
class Ground:
    """`places` holds the position of each upgrade and path that has one."""

    places: dict[str, Point]
    # The zones that are drawn, and all that have a position.
    zones: dict[str, Point]
    centers: dict[str, Point]
    # Left, bottom, right, top. A named outline's may leave distant places out.
    bounds: tuple[float, float, float, float]
    # Any of "outline", "districts" and "paths".
    lines: dict[str, Lines]
    schematic: bool = False
    note: str = ""

    def showing(self, points: Iterable[Point]) -> "Ground":
        """Widened as far as is needed to show some places."""
        left, bottom, right, top = self.bounds
        pad = 0.07 * max(right - left, top - bottom)
        for x, y in [*points, *self.zones.values()]:
            left, bottom = min(left, x - pad), min(bottom, y - pad)
            right, top = max(right, x + pad), max(top, y + pad)
        return replace(self, bounds=(left, bottom, right, top))


def outlines() -> list[str]:
    return sorted(file.stem for file in (DATA / "maps").glob("*.geojson") if file.stem != WORLD)


@lru_cache(maxsize=8)
def ground(case: Case) -> Ground:
    """The case's named outline; or the land around its positions; or with none, a diagram."""
    zones, upgrades, paths = (_all_years(case, table) for table in ("zones", "upgrades", "paths"))
    zones_at, upgrades_at = (rows[["longitude", "latitude"]].dropna() for rows in (zones, upgrades))
    asked = case.settings.map_outline.strip().lower()
    named = asked if asked in outlines() else ""
    note = f"There is no outline called “{asked}”." * bool(asked and not named)
    if zones_at.empty and upgrades_at.empty:
        return _schematic(zones, upgrades, paths, note)

    import geopandas as gpd
    import shapely

    points = gpd.GeoSeries.from_xy(*pd.concat([zones_at, upgrades_at]).to_numpy().T, crs=DEGREES)
    shapes = gpd.read_file(DATA / "maps" / f"{named or WORLD}.geojson")
    west, south, east, north = (shapes if named else points).total_bounds
    # Equal areas, centered on the case.
    local = f"+proj=laea +lon_0={(west + east) / 2} +lat_0={(south + north) / 2} +units=km"
    xy = points.to_crs(local).get_coordinates().to_numpy().round(1)
    if named:
        shapes = shapes.to_crs(local)
        bounds = _around(shapes.total_bounds.reshape(2, 2), 0.02)
    else:
        bounds = _around(xy, 0.25, least=200)
        reach = max(east - west, north - south, 12)
        near = shapes.clip((west - reach, south - reach, east + reach, north + reach))
        shapes = near.to_crs(local)
        shapes.geometry = shapes.make_valid().simplify((bounds[2] - bounds[0]) / 600)
        shapes = shapes.clip(shapely.box(*bounds))
    at = [(float(x), float(y)) for x, y in xy]
    zone_points = dict(zip(zones_at.index, at, strict=False))
    middles, lines = _between(paths, zone_points)
    return Ground(
        places=dict(zip(upgrades_at.index, at[len(zones_at) :], strict=True)) | middles,
        # Zones are worth their clutter only where the paths between them are what gets built.
        zones={} if len(upgrades_at) else zone_points,
        centers=zone_points,
        bounds=bounds,
        lines={
            "outline": _rings(shapes.geometry[shapes["level"] == "outline"]),
            "districts": _rings(shapes.geometry[shapes["level"] == "district"]),
            **({} if len(upgrades_at) else {"paths": lines}),
        },
        note=note,
    )


def _all_years(case: Case, table: str) -> pd.DataFrame:
    rows = pd.concat([case.table(table, year) for year in case.years.index])
    return rows[~rows.index.duplicated()]


def _schematic(
    zones: pd.DataFrame, upgrades: pd.DataFrame, paths: pd.DataFrame, note: str
) -> Ground:
    """Zones on a circle, and upgrades in rows beneath, one place for each region."""
    turn = 2 * pi / len(zones)
    zone_points = {
        name: (round(100 * sin(turn * n), 1), round(100 * cos(turn * n), 1))
        for n, name in enumerate(zones.index)
    }
    places, lines = _between(paths, zone_points)
    groups = [region or name for name, region in upgrades["region"].items()]
    order = {group: n for n, group in enumerate(dict.fromkeys(groups))}
    across = ceil(sqrt(len(order))) or 1
    for name, group in zip(upgrades.index, groups, strict=True):
        row, column = divmod(order[group], across)
        places[name] = (90.0 * (column - (across - 1) / 2), -170.0 - 70 * row)
    bounds = _around(np.array([*zone_points.values(), *places.values()]), 0.25, least=100)
    note = f"{note} The case gives no positions, so this is a diagram and not a map.".strip()
    return Ground(
        places, zone_points, zone_points, bounds, {"paths": lines}, schematic=True, note=note
    )


def _between(paths: pd.DataFrame, zones: dict[str, Point]) -> tuple[dict[str, Point], Lines]:
    middles: dict[str, Point] = {}
    ends: list[Point] = []
    for name, start, end in paths[["from_zone", "to_zone"]].itertuples():
        if start in zones and end in zones:
            (x0, y0), (x1, y1) = zones[start], zones[end]
            middles[name] = ((x0 + x1) / 2, (y0 + y1) / 2)
            ends += [zones[start], zones[end], GAP]
    return middles, np.array(ends)


def _around(xy: np.ndarray, share: float, least: float = 0.0) -> tuple[float, float, float, float]:
    (left, bottom), (right, top) = xy.min(axis=0), xy.max(axis=0)
    pad = max(right - left, top - bottom, least) * share
    return float(left - pad), float(bottom - pad), float(right + pad), float(top + pad)


def _rings(shapes: Iterable[Any]) -> Lines:
    import shapely

    rings = shapely.get_exterior_ring(shapely.get_parts(shapely.get_parts(list(shapes))))
    parts = [np.vstack([shapely.get_coordinates(ring), GAP]) for ring in rings if ring is not None]
    return np.vstack([np.empty((0, 2)), *parts]).astype("float32")
