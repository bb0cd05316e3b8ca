"""Flow on a line cannot be steered: it divides among parallel routes by their reactances.

    reactance * flow  =  angle[from] - angle[to]                for each line in service

PyPSA's rows go by cycles, which would hold lines that are not yet, or no longer, there. The shadow
price is what steering flow off the line would save: the cost of loop flow.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import can_have_capacity, is_line
from robust.model.inputs import Inputs
from robust.model.terms import scaled


def add(b: Builder) -> None:
    inputs, zones = b.inputs, b.inputs.names("zones")
    if not (lines := is_line(inputs)).any():
        return
    start, end = inputs.zone_of("paths", "from_zone"), inputs.zone_of("paths", "to_zone")
    joined = np.isin(np.arange(len(zones)), [start[lines], end[lines]])
    angle = b.hourly("angle", zones, joined, lower=-np.inf)
    if (in_service := lines_in_service(inputs)).any():
        # Only ratios matter, and solvers work best near 1.
        reactance = inputs.hourly("paths", "reactance_pu")
        reactance = np.where(in_service, reactance, 0) / np.median(reactance[in_service])
        drop = [(-1, angle[:, start]), (1, angle[:, end])]
        b.rows("voltage_law", [*scaled(reactance, b.terms["net_flow"]), *drop], "=", 0, in_service)


def lines_in_service(inputs: Inputs) -> np.ndarray:
    """Hours by paths. A future takes a line out by making its reactance infinite."""
    ahead, back = (inputs.hourly("paths", c) for c in ("availability", "reverse_availability"))
    return (
        is_line(inputs)
        & can_have_capacity(inputs)[:, inputs.assets_of("paths")][inputs.year_of_hour]
        & ((ahead != 0) | (back != 0))
        & np.isfinite(inputs.hourly("paths", "reactance_pu"))
    )
