"""Each resource's output, with its reserves, lies between its floor and what is available.

    output  <=  availability * online                                       availability
    output + regulation + spinning  <=  availability * online               reserve_headroom
    output  >=  floor * K                                                   floor
    output - regulation  >=  min_output * online                            minimum_output

`online` is K for plant that is not committed. The first two shadow prices are the hour's operating
margin: the price less the running cost. The last two are the loss on output that cannot be avoided.
"""

import numpy as np

from robust.case.case import STORING_KINDS
from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.families.commitment import committed, online_capacity
from robust.model.families.reserves import headroom
from robust.model.inputs import Inputs, remembered
from robust.model.program import ABSENT


def add(b: Builder) -> None:
    inputs, output = b.inputs, b["output"]
    capacity, online, floor = (
        hourly_capacity(b, "resources"),
        online_capacity(b),
        floor_share(inputs),
    )
    regulating = b["regulation"] != ABSENT
    holding = regulating | (b["spinning"] != ABSENT)

    # A store has no power rating. Where reserves are held, the row with them is the tighter one.
    limited = ~inputs.of_kind("store") & (~holding | inputs.of_kind("hydro"))
    availability = inputs.hourly("resources", "availability")
    b.limit("availability", output, "<=", availability, online, limited)
    upward = [(1, output), (1, b["regulation"]), (1, b["spinning"])]
    b.rows("reserve_headroom", [*upward, (-headroom(inputs), online)], "<=", 0, holding)

    b.limit("floor", output, ">=", floor, capacity)
    # This follows from the last, but gives the solver a bound that holds for any capacity.
    b.limit("floor", output, ">=", 0, where=floor > 0)
    least = inputs.hourly("resources", "min_output") * committed(inputs)
    downward = [(1, output), (-1, b["regulation"]), (-least, b["online"])]
    b.rows("minimum_output", downward, ">=", 0, (least > 0) | regulating)
    # Plant that is always running must be able to turn down by its regulation, too.
    uncommitted = regulating & (floor > 0) & inputs.of_kind("thermal") & ~committed(inputs)
    b.rows("minimum_output", [*downward, (-floor, capacity)], ">=", 0, uncommitted)


@remembered
def floor_share(inputs: Inputs) -> np.ndarray:
    """Least output for each MW. A reservoir's floor is on its release, in the storage family."""
    availability, floor = (inputs.hourly("resources", c) for c in ("availability", "floor"))
    floor = np.where(inputs.of_kind("must_run"), availability, floor)
    return np.where(inputs.of_kind(*STORING_KINDS, "shiftable"), 0, floor)
