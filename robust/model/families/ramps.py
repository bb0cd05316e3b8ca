"""Limits on the change of output from one hour to the next, wrapping round within each day."""

import numpy as np

from robust.model.builder import Builder, Term, at, scaled
from robust.model.families.commitment import committed, window_steps


def add(b: Builder) -> None:
    inputs = b.inputs
    if not inputs.case.settings.operations.ramps:
        return
    before, starting = inputs.shifted(-1), committed(inputs)
    availability = inputs.hourly("resources", "availability")
    least = inputs.hourly("resources", "min_output")
    # Reserves of committed plant must be deliverable within its ramp.
    now: list[Term] = [(1, b["output"]), (starting, b["regulation"])]
    change = [*now, *scaled(-1, at(before, now))]
    for way, sign, spinning, joining, leaving in (
        ("up", 1, b["spinning"], b["start"], b["stop"]),
        ("down", -1, b["spinning"][before], b["stop"], b["start"]),
    ):
        ramp = inputs.hourly("resources", f"ramp_{way}_per_h") * inputs.hour_column("duration_h")
        # A unit that can cross its whole range in a step meets these rows anyway, if its starts
        # are online and no more is available before a step down than after it.
        idle = (ramp >= 1) & (availability[before] <= 1) & (availability <= 1)
        steady = (availability[before] <= availability) | (way == "up")
        idle &= ~starting | ((window_steps(inputs, "min_up_h") >= 1) & steady)
        limited = np.isfinite(ramp) & ~idle
        ramp = np.where(limited, ramp, 0)
        terms = [
            *scaled(sign, change),
            (starting, spinning),
            *scaled(-ramp, b.terms["running_capacity"]),
            (ramp, b["start"]),
            (-np.minimum(availability, np.maximum(least, ramp)), joining),
            (least, leaving),
        ]
        b.rows(f"ramp_{way}", terms, "<=", 0, limited)
