"""Linearised unit commitment in MW, wrapping round within each day."""

import numpy as np

from robust.model.builder import Builder, Term
from robust.model.families.capacity import hourly_capacity
from robust.model.inputs import Inputs


def committed(inputs: Inputs) -> np.ndarray:
    switched_on = inputs.case.settings.operations.commitment
    return inputs.fixed("resources", "committed") & inputs.of_kind("thermal") & switched_on


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("resources")
    chosen, capacity = committed(inputs), hourly_capacity(b, "resources")
    online, start, stop = (b.hourly(name, names, chosen) for name in ("online", "start", "stop"))
    # What output and reserves are limited by.
    b.terms["running_capacity"] = [(1, np.where(chosen, online, capacity))]
    if not chosen.any():
        return
    for variable in (online, start, stop):
        b.rows("commitment", [(1, variable), (-1, capacity)], "<=", 0, chosen)
    change = [(1, online), (-1, online[inputs.shifted(-1)]), (-1, start), (1, stop)]
    b.rows("commitment", change, "=", 0, chosen)
    up, down = (window_steps(inputs, column) * chosen for column in ("min_up_h", "min_down_h"))
    b.rows("minimum_up_time", [(-1, online), *window(inputs, start, up, 0, -1)], "<=", 0, up > 0)
    stopped = window(inputs, stop, down, 0, -1)
    b.rows("minimum_down_time", [(1, online), (-1, capacity), *stopped], "<=", 0, down > 0)


def window_steps(inputs: Inputs, column: str) -> np.ndarray:
    """A time in whole rows of the hours table, and at most a day's."""
    day = inputs.hour_column("day_number")
    steps = np.floor(inputs.hourly("resources", column) / inputs.hour_column("duration_h"))
    return np.minimum(steps, np.bincount(day.ravel())[day])


def window(
    inputs: Inputs, labels: np.ndarray, steps: np.ndarray, first: int, way: int
) -> list[Term]:
    """The sum over `steps` hours, starting `first` hours on and going forwards or back."""
    return [
        (1.0 * (step < steps), labels[inputs.shifted(first + way * step)])
        for step in range(int(steps.max(initial=0)))
    ]
