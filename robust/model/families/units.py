"""A single plant or link ramps, starts and stops step by step from a known state, as in PyPSA's
linearized commitment. `p` is its output or flow, `on` is K unless it is committed, and ' marks the
step before.

    p - p'  <=  ramp_up * on' + start_ramp * (on - on')                             unit_ramp
    p' - p  <=  ramp_down * on + stop_ramp * (on' - on)
    min_output * on  <=  p  <=  availability * on                                   unit_output
    start  >=  on - on',  stop  >=  on' - on,  on and start at most K               unit_commitment
    on  >=  starts of the last min_up_steps,  K - on  >=  stops of the last min_down_steps

No ramp joins one year to the next. With `bound_mw`, that takes the place of K for `on`, and each
limit on p is on K, and is lifted by as much of the bound as is not online. The shadow prices are
what one more MW of ramping, or of plant online, would save in that step.
"""

from functools import cached_property

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import can_have_capacity
from robust.model.inputs import Inputs
from robust.model.program import ABSENT
from robust.model.terms import Term, minus, scaled


def add(b: Builder) -> None:
    if not len(b.inputs.names("units")):
        return
    units = _Units(b)
    if b.inputs.case.settings.operations.ramps:
        _limit_ramps(b, units)
    if units.committed.any():
        _commit(b, units)
    if units.tight.any():
        _tighten(b, units)


def committed_units(inputs: Inputs) -> np.ndarray:
    flags = inputs.yearly("units", "committed", False).any(axis=0)
    return np.asarray(flags & inputs.case.settings.operations.commitment)


class _Units:
    """Arrays are hours by units."""

    def __init__(self, b: Builder) -> None:
        inputs, names, year = b.inputs, b.inputs.names("units"), b.inputs.year_of_hour
        self.b, self.inputs, self.names = b, inputs, names
        assets = inputs.assets_of("units")
        self.serving = (can_have_capacity(inputs)[:, assets] & (inputs.positions("units") >= 0))[
            year
        ]
        self.committed = self.serving & committed_units(inputs)
        self.output = self._of_asset(b["output"], b["forward"])
        self.availability = self._of_asset(
            *(inputs.hourly(table, "availability") for table in ("resources", "paths"))
        )
        self.capacity = b["running"][:, assets][year]
        bound_mw = inputs.yearly("units", "bound_mw")
        bound = b.annual("unit_bound", names, np.isfinite(bound_mw), bound_mw, bound_mw)[year]
        self.bounded = self.committed & (bound != ABSENT)
        self.size = np.where(self.bounded, bound, self.capacity)
        self.tight = self.committed & ~self.bounded & inputs.hourly("units", "tight", False)
        self.online, self.start, self.stop = (
            b.hourly(f"unit_{name}", names, self.committed) for name in ("online", "start", "stop")
        )
        hour, day = np.arange(len(year))[:, None], inputs.hours["day_number"].to_numpy()
        self.runs_on = inputs.yearly("units", "runs_on", False).any(axis=0)
        # Steps since the initial state.
        self.step = hour - np.where(self.runs_on, 0, np.searchsorted(day, day)[:, None])
        self.was_online = (self["offline_before_steps"] == 0) & (self["online_before_steps"] > 0)
        initial_mw = inputs.hourly("units", "initial_mw")
        initial_mw = np.where(self.committed & ~self.was_online, 0, initial_mw)
        self.follows = self.serving & ((self.step > 0) | np.isfinite(initial_mw))
        self.initial_mw = np.nan_to_num(initial_mw) * (self.step == 0)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.inputs.hourly("units", column, 0.0)

    def _of_asset(self, of_resources: np.ndarray, of_paths: np.ndarray) -> np.ndarray:
        assets = self.inputs.names("resources").append(self.inputs.names("paths"))
        return np.hstack([of_resources, of_paths])[:, assets.get_indexer(self.names)]

    @cached_property
    def within_capacity(self) -> np.ndarray:
        """For each unit, whether it always runs between nothing and its capacity."""
        inputs = self.inputs
        floor, back = (
            inputs.hourly("resources", "floor"),
            inputs.hourly("paths", "reverse_availability"),
        )
        within = (self._of_asset(floor, -back) >= 0) & (self.availability <= 1)
        return np.asarray(within.all(axis=0))

    @cached_property
    def online_before(self) -> list[Term]:
        (before,) = self.earlier("online", self.online, 1 * self.committed)
        return [(1, before), (self.committed & self.was_online & (self.step == 0), self.size)]

    @cached_property
    def output_before(self) -> np.ndarray:
        return self.earlier("output", self.output, 1 * self.tight, -np.inf)[0]

    def earlier(
        self, name: str, variable: np.ndarray, steps: np.ndarray, lower: float = 0.0
    ) -> list[np.ndarray]:
        """A variable one step before, two steps before and so on, or ABSENT before the first.

        So many `steps` of it are handed from a year to the next.
        """
        b, year, hours = self.b, self.inputs.year_of_hour, np.arange(len(variable))
        most, handed_on = steps.max(axis=0), np.full(variable.shape, ABSENT)
        ends = np.append(self.inputs.first_hours[1:], len(hours))
        for back in range(1, int((most * self.runs_on).max()) + 1 if len(ends) > 1 else 0):
            hour = np.maximum(ends - back, 0)
            inside = (ends - back >= self.inputs.first_hours) & (ends < len(hours))
            wanted = inside[:, None] & self.runs_on & (back <= most) & self.serving[hour]
            copy = b.carry(self.names + f": {name} {back}", wanted, lower, None)
            b.rows("unit_commitment", [(1, copy), (-1, variable[hour])], "=", 0, wanted)
            handed_on[hour[inside]] = copy[inside]
        found = []
        for back in range(1, max(int(most.max()), 1) + 1):
            hour = np.maximum(hours - back, 0)
            columns = np.where((year[hour] == year)[:, None], variable[hour], handed_on[hour])
            found.append(np.where(self.step >= back, columns, ABSENT))
        return found


def _limit_ramps(b: Builder, u: _Units) -> None:
    opens_year = np.isin(np.arange(len(u.step)), b.inputs.first_hours)[:, None]
    joined = u.follows & ~(opens_year & (u.step > 0))
    rise = [(1, u.output), (-1, u.output_before)]
    now: list[Term] = [(1, np.where(u.committed, u.online, u.capacity))]
    before = [*u.online_before, (~u.committed, u.capacity)]
    for sign, ramp, jump, running, other, switch in (
        (1, u["ramp_up"], u["start_ramp"], before, now, u.start),
        (-1, u["ramp_down"], u["stop_ramp"], now, before, u.stop),
    ):
        idle = u.within_capacity & (ramp >= 1) & (~u.committed | (jump == 1)) & (u.step > 0)
        change, limit, limited = scaled(sign, rise), sign * u.initial_mw, joined & ~idle
        room = [*scaled(ramp - jump, running), *scaled(jump, other)]
        b.rows("unit_ramp", [*change, *minus(room)], "<=", limit, limited & ~u.bounded)
        for share, state in ((ramp, running), (jump, [(1, switch)])):
            room = [(share, u.capacity), (1, u.size), *minus(state)]
            b.rows("unit_ramp", [*change, *minus(room)], "<=", limit, limited & u.bounded)


def _commit(b: Builder, u: _Units) -> None:
    least, exact = u["min_output"], u.committed & ~u.bounded
    most = np.where(u.bounded, 1, u.availability)
    b.rows("unit_output", [(1, u.output), (-most, u.online)], "<=", 0, u.committed)
    b.rows("unit_output", [(1, u.output), (-least, u.online)], ">=", 0, exact)
    lifted = [(1, u.output), (-least, u.capacity), (1, u.size), (-1, u.online)]
    b.rows("unit_output", lifted, ">=", 0, u.bounded)

    for variable in (u.online, u.start):
        b.rows("unit_commitment", [(1, variable), (-1, u.size)], "<=", 0, u.committed)
    rise = [(1, u.online), *minus(u.online_before)]
    b.rows("unit_commitment", [(1, u.start), *minus(rise)], ">=", 0, u.committed)
    b.rows("unit_commitment", [(1, u.stop), *rise], ">=", 0, u.committed)
    offline: list[Term] = [(1, u.size), (-1, u.online)]
    was_offline = u["offline_before_steps"] > 0
    for name, switch, state, steps, since, switched in (
        ("start", u.start, [(1, u.online)], "min_up", "online", u.was_online),
        ("stop", u.stop, offline, "min_down", "offline", was_offline),
    ):
        # No window is longer than all the hours.
        window = np.floor(u[f"{steps}_steps"]).clip(max=len(u.step)) * u.committed
        earlier = u.earlier(name, switch, (window - 1).clip(0))
        recent = [(1, switch), *((back < window, own) for back, own in enumerate(earlier, 1))]
        held = switched & (u[f"{since}_before_steps"] + u.step < np.floor(u[f"{steps}_steps"]))
        b.rows("unit_commitment", [*recent, (held, u.size), *minus(state)], "<=", 0, window > 0)

    per_step = 1 / b.inputs.hour_column("duration_h")
    for column, term in (
        ("start_usd_per_mw", (per_step, u.start)),
        ("stop_usd_per_mw", (per_step, u.stop)),
        ("online_usd_per_mwh", (1, u.online)),
    ):
        b.ledger.pay_hourly("operations", "units", column, [term])


def _tighten(b: Builder, u: _Units) -> None:
    """Rows that whole starts meet anyway, and that partial ones need not. `stays` is on - start.

        p   <=  availability * stays + start_ramp * start                           unit_tightening
        p'  <=  availability * stays + stop_ramp * (on' - stays)
        p - p'  <=  (min_output + ramp_up) * stays - min_output * on' + start_ramp * start
        p' - p  <=  stop_ramp * on' + (ramp_down - stop_ramp) * (on + start) + min_output * start

    They are PyPSA's. The shadow price is part of what the unit's inflexibility costs.
    """
    least, up, down = u["min_output"], u["ramp_up"], u["ramp_down"]
    first, last = u["start_ramp"], u["stop_ramp"]
    stays: list[Term] = [(1, u.online), (-1, u.start)]
    before = u.online_before
    room = [*scaled(u.availability, stays), (first, u.start)]
    b.rows("unit_tightening", [(1, u.output), *minus(room)], "<=", 0, u.tight)
    for now, then, room in (
        (0, 1, [*scaled(u.availability - last, stays), *scaled(last, before)]),
        (1, -1, [*scaled(least + up, stays), *scaled(-least, before), (first, u.start)]),
        (-1, 1, [*scaled(last, before), (down - last, u.online), (least + down - last, u.start)]),
    ):
        terms = [(now, u.output), (then, u.output_before), *minus(room)]
        b.rows("unit_tightening", terms, "<=", -then * u.initial_mw, u.tight & u.follows)
