"""Each resource's output, with its reserves, between its floor and what is available."""

import numpy as np

from robust.model.builder import Builder, scaled
from robust.model.families.capacity import hourly_capacity
from robust.model.families.commitment import committed
from robust.model.families.reserves import headroom
from robust.model.program import ABSENT


def add(b: Builder) -> None:
    inputs, output = b.inputs, b["output"]
    capacity, running = hourly_capacity(b, "resources"), b.terms["running_capacity"]
    availability = inputs.hourly("resources", "availability")
    floor = np.where(inputs.of_kind("must_run"), availability, inputs.hourly("resources", "floor"))
    regulating = b["regulation"] != ABSENT
    holding = regulating | (b["spinning"] != ABSENT)

    # A store has no power rating. Where reserves are held, the row with them is the tighter one.
    limited = ~inputs.of_kind("store") & (~holding | inputs.of_kind("hydro"))
    b.rows("availability", [(1, output), *scaled(-availability, running)], "<=", 0, limited)
    upward = [(1, output), (1, b["regulation"]), (1, b["spinning"])]
    b.rows("reserve_headroom", [*upward, *scaled(-headroom(b), running)], "<=", 0, holding)

    # A reservoir's floor is on output plus spill, in the storage family.
    floor = np.where(inputs.of_kind("storage", "store", "reservoir", "shiftable"), 0, floor)
    b.rows("floor", [(1, output)], ">=", 0, floor >= 0)
    b.rows("floor", [(1, output), (-floor, capacity)], ">=", 0, floor != 0)
    least = inputs.hourly("resources", "min_output") * committed(inputs)
    downward = [(1, output), (-1, b["regulation"]), (-least, b["online"])]
    b.rows("minimum_output", downward, ">=", 0, (least > 0) | regulating)
    # Plant that is always running must be able to turn down by its regulation, too.
    uncommitted = regulating & (floor > 0) & inputs.of_kind("thermal") & ~committed(inputs)
    b.rows("minimum_output", [*downward, (-floor, capacity)], ">=", 0, uncommitted)
