"""Shiftable load. Its output is load put off, its charge is catching up, its level the backlog."""

from robust.model.builder import Builder, scaled
from robust.model.families.capacity import hourly_capacity
from robust.model.families.commitment import window, window_steps


def add(b: Builder) -> None:
    inputs, step_h = b.inputs, b.inputs.hour_column("duration_h")
    shiftable = inputs.of_kind("shiftable")
    if not shiftable.any():
        return
    put_off, caught_up, backlog = b["output"], b["charge"], b["level"]
    repaid = inputs.hourly("resources", "charge_efficiency")
    terms = [
        (1, backlog),
        (-1, backlog[inputs.shifted(-1)]),
        (-step_h, put_off),
        (step_h * repaid, caught_up),
    ]
    b.rows("load_shifting", terms, "=", 0, shiftable)
    most = (-inputs.hourly("resources", "charge_availability"), hourly_capacity(b, "resources"))
    b.rows("load_shifting", [(1, caught_up)], ">=", 0, shiftable)
    b.rows("load_shifting", [(1, caught_up), most], "<=", 0, shiftable)
    for column, sign, moved in (("max_delay_h", -1, caught_up), ("max_advance_h", 1, put_off)):
        soon = window(inputs, moved, window_steps(inputs, column) * shiftable, 1, 1)
        b.rows("shifting_window", [(sign, backlog), *scaled(step_h, soon)], ">=", 0, shiftable)
