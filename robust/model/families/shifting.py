"""Load that can be put off or brought forward, such as charging cars, but must still be served.

    backlog[h]  =  backlog[h-1] + put off - efficiency * caught up               load_shifting
    0  <=  caught up  <=  charge_availability * K
    backlog   <=  what is caught up in the next max_delay_h hours                shifting_window
    -backlog  <=  what is put off in the next max_advance_h hours

What is put off is the resource's output. The shadow prices are the cost of one more MWh still to
be served, and what a longer window would save.
"""

from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.families.commitment import steps_in, sum_of_next
from robust.model.terms import scaled


def add(b: Builder) -> None:
    inputs, step_h = b.inputs, b.inputs.hour_column("duration_h")
    if not (shiftable := inputs.of_kind("shiftable")).any():
        return
    put_off, caught_up, backlog = b["output"], b["charge"], b["level"]
    repaid = inputs.hourly("resources", "charge_efficiency")
    rise = [(1, backlog), (-1, backlog[inputs.shifted(-1)])]
    moved = [(-step_h, put_off), (step_h * repaid, caught_up)]
    b.rows("load_shifting", [*rise, *moved], "=", 0, shiftable)
    most = inputs.hourly("resources", "charge_availability")
    b.limit("load_shifting", caught_up, ">=", 0, where=shiftable)
    b.limit("load_shifting", caught_up, "<=", most, hourly_capacity(b, "resources"), shiftable)
    for column, sign, clearing in (("max_delay_h", 1, caught_up), ("max_advance_h", -1, put_off)):
        soon = sum_of_next(inputs, steps_in(inputs, column) * shiftable, clearing)
        b.rows("shifting_window", [(sign, backlog), *scaled(-step_h, soon)], "<=", 0, shiftable)
