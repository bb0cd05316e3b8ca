"""Capacity as the hours see it, so that a drought or a poor wind year needs no model of its own.

    running  =  capacity * (availability in this future / nominal availability)

That serves wherever the hours use capacity only times availability. For an `unlimited` asset it
is a free variable with no cost. The shadow price is what one more MW would earn in
operation, in USD a year.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import is_unlimited
from robust.model.families.commitment import committed
from robust.model.levers import lever_times


def add(b: Builder) -> None:
    inputs, operations = b.inputs, b.inputs.case.settings.operations
    running = b.variables["running"] = b["capacity"].copy()
    if (unlimited := is_unlimited(inputs)).any():
        b.unlimited = b.annual("unlimited", inputs.names("assets"), unlimited)[unlimited]
        running[unlimited] = b.unlimited
    if not (moving := inputs.may_move("resources", "availability")).any():
        return
    availability, floor = (inputs.hourly("resources", c) for c in ("availability", "floor"))
    no_floor, fixed_output = (floor == 0).all(axis=0), (floor == availability).all(axis=0)
    plain = moving & inputs.of_kind("renewable", "must_run", "hydro", "thermal")
    plain &= (no_floor | fixed_output) & ~committed(inputs)
    plain &= ~(inputs.of_kind("hydro") & operations.reserves)
    plain &= ~(inputs.of_kind("thermal") & (len(inputs.names("reserve_margins")) > 0))
    for way in ("up", "down") if operations.ramps else ():
        plain &= np.isinf(inputs.yearly("resources", f"ramp_{way}_per_h"))
    resources = inputs.assets_of("resources")
    plain &= ~unlimited[:, resources]
    for table in ("units", "heat_rates", "connections"):
        plain &= ~inputs.names("resources").isin(inputs.names(table))
    in_step = {"availability": plain, "floor": plain & ~no_floor}
    derated = lever_times(b, "resources", in_step, running[:, resources])
    running[:, resources] = np.where(plain, derated, running[:, resources])
