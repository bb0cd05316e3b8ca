"""Rebuild the outlines: `python make_maps.py US_ATLAS WORLD_ATLAS`, the unpacked npm packages."""

import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

HERE = Path(__file__).parent
CALIFORNIA = "06"


def write(name: str, levels: dict[str, gpd.GeoSeries], degrees: float) -> None:
    features = []
    for level, shapes in levels.items():
        for shape in shapes.make_valid(method="structure", keep_collapsed=False):
            shape = shapely.set_precision(shape.simplify(degrees * 2), degrees)
            if not shape.is_empty:
                geometry = json.loads(shapely.to_geojson(shape))
                features.append(
                    {"type": "Feature", "properties": {"level": level}, "geometry": geometry}
                )
    collection = {"type": "FeatureCollection", "features": features}
    (HERE / name).write_text(json.dumps(collection, separators=(",", ":")) + "\n")


def unwrapped(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape that crosses 180 degrees would otherwise be drawn right round the world."""
    parts = [
        shapely.transform(part, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
        if part.bounds[2] - part.bounds[0] > 300
        else part
        for part in shapely.get_parts(shape)
    ]
    return shapely.MultiPolygon(parts)


if __name__ == "__main__":
    us, world = map(Path, sys.argv[1:])
    states = gpd.read_file(us / "counties-10m.json", layer="states")
    counties = gpd.read_file(us / "counties-10m.json", layer="counties")
    countries = gpd.read_file(world / "countries-50m.json", layer="countries")
    california = {
        "outline": states.geometry[states["id"] == CALIFORNIA],
        "district": counties.geometry[counties["id"].str.startswith(CALIFORNIA)],
    }
    write("california.geojson", california, 0.001)
    others = countries[~countries["name"].isin(["Antarctica", "United States of America"])]
    land = gpd.GeoSeries([unwrapped(shape) for shape in (*others.geometry, *states.geometry)])
    write("world.geojson", {"outline": land}, 0.01)
