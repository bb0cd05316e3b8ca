"""Thermal plant must be started before it runs, and cannot be switched on and off at will.

    online[h]  =  online[h-1] + start[h] - stop[h],  each at most K          commitment
    online[h]      >=  starts of the last min_up_h hours                     minimum_up_time
    K - online[h]  >=  stops of the last min_down_h hours                    minimum_down_time

It is counted in MW, not in whole units. The shadow prices are the value of one more MW online,
and what the plant's inflexibility costs in that hour.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.inputs import Inputs, remembered
from robust.model.terms import Term


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("resources")
    chosen, capacity = committed(inputs), hourly_capacity(b, "resources")
    online, start, stop = (b.hourly(name, names, chosen) for name in ("online", "start", "stop"))
    if not chosen.any():
        return
    for variable in (online, start, stop):
        b.limit("commitment", variable, "<=", 1, capacity)
    change = [(1, online), (-1, online[inputs.shifted(-1)])]
    b.rows("commitment", [*change, (-1, start), (1, stop)], "=", 0, chosen)
    up, down = (steps_in(inputs, column) * chosen for column in ("min_up_h", "min_down_h"))
    b.rows("minimum_up_time", [*sum_of_last(inputs, up, start), (-1, online)], "<=", 0, up > 0)
    stopped = sum_of_last(inputs, down, stop)
    b.rows("minimum_down_time", [*stopped, (1, online), (-1, capacity)], "<=", 0, down > 0)


@remembered
def committed(inputs: Inputs) -> np.ndarray:
    switched_on = inputs.case.settings.operations.commitment
    return inputs.fixed("resources", "committed") & inputs.of_kind("thermal") & switched_on


def online_capacity(b: Builder) -> np.ndarray:
    """What output and reserves are limited by: all capacity, unless it must be started."""
    return np.where(committed(b.inputs), b["online"], hourly_capacity(b, "resources"))


def steps_in(inputs: Inputs, column: str) -> np.ndarray:
    """A resource's time in whole rows of the hours table, and at most a day's."""
    day = inputs.hour_column("day_number")
    steps = np.floor(inputs.hourly("resources", column) / inputs.hour_column("duration_h"))
    return np.minimum(steps, np.bincount(day.ravel())[day])


def sum_of_last(inputs: Inputs, steps: np.ndarray, variable: np.ndarray) -> list[Term]:
    """Over so many hours, up to and including this one."""
    return [(n < steps, variable[inputs.shifted(-n)]) for n in range(int(steps.max(initial=0)))]


def sum_of_next(inputs: Inputs, steps: np.ndarray, variable: np.ndarray) -> list[Term]:
    """Over so many hours after this one."""
    return [(n < steps, variable[inputs.shifted(n + 1)]) for n in range(int(steps.max(initial=0)))]
