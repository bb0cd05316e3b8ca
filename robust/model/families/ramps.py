"""Output can change only so fast from one hour to the next.

    rise + spinning[h]    <=  ramp * (online - start) + jump * start - min_output * stop     ramp_up
    fall + spinning[h-1]  <=  ramp * (online - start) + jump * stop - min_output * start   ramp_down

`jump = min(availability, max(min_output, ramp))` is how far a unit gets as it starts or stops.
Without commitment these are `rise, fall <= ramp * K`. Under it, rise and fall include regulation.
The shadow price is what one more MW of ramping in that hour would save.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.commitment import committed, online_capacity, steps_in
from robust.model.terms import Term, at, minus


def add(b: Builder) -> None:
    inputs = b.inputs
    if not inputs.case.settings.operations.ramps:
        return
    before, starting = inputs.shifted(-1), committed(inputs)
    availability = inputs.hourly("resources", "availability")
    within_capacity = (availability <= 1) & (inputs.hourly("resources", "floor") >= 0)
    least = inputs.hourly("resources", "min_output")
    now: list[Term] = [(1, b["output"]), (starting, b["regulation"])]
    rise = [*now, *minus(at(before, now))]
    for way, change, spinning, joining, leaving in (
        ("up", rise, b["spinning"], b["start"], b["stop"]),
        ("down", minus(rise), b["spinning"][before], b["stop"], b["start"]),
    ):
        ramp = inputs.hourly("resources", f"ramp_{way}_per_h") * inputs.hour_column("duration_h")
        # A unit that can cross its whole range in a step meets these rows anyway, if its starts
        # are online and no more is available before a step down than after it.
        idle = (ramp >= 1) & within_capacity & within_capacity[before]
        steady = (availability[before] <= availability) | (way == "up")
        idle &= ~starting | ((steps_in(inputs, "min_up_h") >= 1) & steady)
        limited = np.isfinite(ramp) & ~idle & ~inputs.of_kind("connection")
        ramp = np.where(limited, ramp, 0)
        jump = np.minimum(availability, np.maximum(least, ramp))
        room = [(ramp, online_capacity(b)), (-ramp, b["start"]), (jump, joining), (-least, leaving)]
        b.rows(f"ramp_{way}", [*change, (starting, spinning), *minus(room)], "<=", 0, limited)
