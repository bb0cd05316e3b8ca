"""Finding the costliest scenario of a first stage, with proof, without running each one.

A few scenarios are simply listed. Many are searched by branch and bound. From a base scenario B
with room for r more uncertainties, all of B + S are bounded at once by three facts:

- What only hurts can be added to the base: cost(B + S) <= cost(B + S + H).
- Cost is convex in the right-hand sides, so cost(B + S) is at most the mean of cost(B + r * i)
  over i in S, with cost(B) for each place left empty.
- A solution stays feasible at other prices, so prices add at most their change times its bill.

Only the uncertainties that keep this bound above the worst cost so far are branched on.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robust.case.fitting import LIMITING
from robust.case.futures import levels
from robust.case.monotone import only_hurts, prices_that_stop
from robust.case.uncertainty import NOMINAL
from robust.solve.benders.recourse import Costed, Recourse
from robust.solve.lp import NumericalError
from robust.solve.problem import Scenario
from robust.solve.risk import Risk
from robust.solve.scenarios import Members, ScenarioSet

# Up to this many scenarios are listed.
FEW = 100
# Bounds on many scenarios at once need not be close.
_ROUGH_GAP = 1e-2
# Minor harms join the base while they take up less than this share of its distance to the worst.
_MINOR_SHARE = 0.35
# Of many scenarios, so many may join the master at once, and those within this share of the worst
# are watched.
_AT_ONCE = 3
_NEAR = 0.1


class _Ruinous(Exception):
    pass


@dataclass
class Findings:
    """Costs net of offsets, for the scenarios that were run. No other is above `level`."""

    lower: dict[str, float] = field(default_factory=dict)
    upper: dict[str, float] = field(default_factory=dict)
    # Solutions of those that were the worst so far, or that must be kept.
    costed: dict[str, Costed] = field(default_factory=dict)
    complete: bool = False

    @classmethod
    def of(cls, name: str, costed: Costed, offset: float) -> "Findings":
        """Where there is no other scenario."""
        return cls(
            {name: costed.lower - offset}, {name: costed.upper - offset}, {name: costed}, True
        )

    @property
    def level(self) -> float:
        return max(self.lower.values(), default=-np.inf)

    @property
    def worst(self) -> str:
        return max(self.lower, key=self.lower.__getitem__)


@dataclass(frozen=True)
class _Bound:
    """cost(B + S) <= base + the sum of S's gains. An infinite gain says nothing."""

    base: float
    gains: dict[int, float]

    def over(self, sure: Iterable[int], others: Iterable[int], room: int) -> float:
        largest = sorted((max(self.gains[k], 0) for k in others), reverse=True)[:room]
        return self.base + sum(self.gains[k] for k in sure) + sum(largest)


class WorstCase:
    def __init__(self, recourse: Recourse, scenarios: ScenarioSet, risk: Risk) -> None:
        self.recourse, self.problem = recourse, recourse.pool.problem
        self.scenarios, self.risk = scenarios, risk
        listed = scenarios.listed if scenarios.each_counts else scenarios.up_to(FEW)
        self.listed = None if listed is None else self.problem.in_solving_order(listed)
        # What each uncertainty adds to the nominal cost, as last estimated.
        self._impacts: dict[int, float] = {}
        self._estimates: dict[str, float] = {}

    def guess(self, gap: float, held: Mapping[str, float]) -> list[str]:
        """What the cuts in hand show to cost more than the scenarios held, the costliest first."""
        level = max((cost + 1e-9 * abs(cost) for cost in held.values()), default=-np.inf)
        found: dict[str, float] = dict.fromkeys(held, -np.inf)

        def estimate(name: str) -> float:
            if name not in found:
                above = level if self.listed is None else max([level, *found.values()])
                offset, scenario = self._offset(name), self.problem.scenario(name)
                found[name] = self.recourse.estimate(scenario, gap, above + offset) - offset
                self._estimates[name] = found[name]
            return found[name]

        if self.listed is not None:
            for name in self.listed:
                estimate(name)
        else:
            self._search_near(
                max(held, key=held.__getitem__, default=NOMINAL), level, estimate, gap
            )
        worse = sorted((name for name in found if found[name] > level), key=lambda n: -found[n])
        return worse[: 1 if self.listed is not None else _AT_ONCE]

    def _search_near(
        self, near: str, level: float, estimate: Callable[[str], float], gap: float
    ) -> None:
        """From the worst so far, or the largest single impacts, swap a member while that helps."""
        order = self._by_impact(self.scenarios.options(()))
        names = [u.name for u in self.problem.case.uncertainties]
        members: Members = tuple(names.index(name) for name in levels(self.problem.case, near))
        for position in order if not members else ():
            members += (position,) * (position in self.scenarios.options(members))
        # While the plan is rough, what was harmless to the last one is passed over.
        harmless = level - _NEAR * abs(level) if gap >= _ROUGH_GAP / 2 else -np.inf
        for name in [
            name for name, cost in self._estimates.items() if cost > level - _NEAR * abs(level)
        ]:
            estimate(name)
        highest, before = max(level, estimate(self.scenarios.name(members))), None
        while members != before:
            before = members
            for rest in (before, *(before[:n] + before[n + 1 :] for n in range(len(before)))):
                allowed = set(self.scenarios.options(rest))
                for position in (k for k in order if k in allowed):
                    name = self.scenarios.name((*rest, position))
                    if self._estimates.get(name, np.inf) >= harmless and estimate(name) > highest:
                        members, highest = (*rest, position), estimate(name)

    def prove(self, gap: float, ruinous: float, first: Sequence[str]) -> Findings:
        """Bound every scenario, these first, or stop at one that costs more than `ruinous`."""
        self._gap, self._ruinous, self._found = gap, ruinous, Findings()
        with suppress(_Ruinous):
            for name in first:
                self._run(name, keep=True)
            if self.listed is None:
                self._cover((), self._by_impact(self.scenarios.options(())))
            for name in self.listed or ():
                self._run(name, keep=bool(self.risk.probabilities))
            self._found.complete = True
        return self._found

    def _offset(self, name: str) -> float:
        return self.risk.offsets.get(name, 0) / self.problem.money_unit_usd

    def _run(self, name: str, keep: bool = False) -> None:
        """A scenario need only be shown to stay below the worst so far."""
        found, offset = self._found, self._offset(name)
        if name in found.lower:
            return
        level = -np.inf if keep else found.level
        ruinous = np.inf if self.risk.probabilities else self._ruinous
        costed = self.recourse.solve(
            self.problem.scenario(name), self._gap, level + offset, ruinous + offset
        )
        found.lower[name], found.upper[name] = costed.lower - offset, costed.upper - offset
        self._estimates[name] = found.lower[name]
        if keep or found.upper[name] > level:
            found.costed[name] = costed
        if found.lower[name] == np.inf or found.lower[name] >= ruinous:
            raise _Ruinous

    def _by_impact(self, options: list[int]) -> list[int]:
        if not self._impacts:
            names = [self.scenarios.name(members) for members in ((), *((k,) for k in options))]
            costs = {
                name: self.recourse.solve(self.problem.scenario(name), _ROUGH_GAP).upper
                for name in self.problem.in_solving_order(names)
            }
            usual = costs[names[0]] if costs[names[0]] < np.inf else 0
            self._impacts = {
                k: costs[name] - usual for k, name in zip(options, names[1:], strict=True)
            }
        return sorted(options, key=lambda position: -self._impacts[position])

    def _cover(self, base: Members, candidates: list[int]) -> None:
        """Every scenario made of the base and some of the candidates."""
        allowed = set(self.scenarios.options(base))
        options = [k for k in candidates if k in allowed]
        if self.scenarios.is_outdone(base, options):
            return
        if not self.scenarios.is_outdone(base):
            self._run(self.scenarios.name(base))
        if not options:
            return
        room, bound = self.scenarios.room(base, options), self._bound(base, options)
        while options and bound.over((), options, room) > self._found.level:
            if self.scenarios.is_outdone(base, options):
                return
            chosen = max(options, key=lambda k: (bound.gains[k], self._impacts[k]))
            options.remove(chosen)
            # What this bound covers even beside the chosen one need not be tried with it.
            level = self._found.level
            still_open = [
                k
                for k in options
                if room > 1 and bound.over((chosen, k), set(options) - {k}, room - 2) > level
            ]
            self._cover((*base, chosen), still_open)

    def _bound(self, base: Members, options: list[int]) -> _Bound:
        level, room = self._found.level, self.scenarios.room(base, options)
        nothing = _Bound(np.inf, dict.fromkeys(options, np.inf))
        plain = self._scenario(base)
        alone = self._rough(plain)
        if alone.upper >= level:
            return nothing
        minor, costed = self._minor_harms(base, options, alone)
        start = self._scenario((*base, *minor))
        steps = self._steps((*base, *minor), [k for k in options if k not in minor], start, room)
        gains = dict.fromkeys(options, np.inf) | dict.fromkeys(minor, 0.0)
        slack, bills = level - costed.upper, [np.zeros(len(start.levels))]
        for position, step in steps.items():
            gains[position] = 0.0
            if step.any():
                # With room for one, this is the scenario itself.
                probe = replace(start, lever_values=start.lever_values + room * step)
                far = self._rough(
                    probe,
                    costed.upper + slack * (0.6 if room > 1 else 1),
                    costed.upper + room * slack,
                )
                gains[position] = (far.upper - costed.upper) / room
                if gains[position] <= slack:
                    bills.append((far.extra_costs - costed.extra_costs) / room)
                else:
                    gains[position] = np.inf
        # A price's bill in a blend grows with the steps that are blended in.
        growth = np.sort(np.maximum(bills, 0), axis=0)[::-1]
        for position, step in steps.items():
            others = room if step.any() else room - 1
            gains[position] += costed.extra_costs[position] + growth[:others, position].sum()
        return _Bound(costed.upper, gains)

    def _minor_harms(
        self, base: Members, options: list[int], alone: Costed
    ) -> tuple[Members, Costed]:
        """The harmful options of least impact, and the cost of the base with all of them."""
        slack, yielded = self._found.level - alone.upper, self._scenario(base).yielded
        harms = sorted(self._harms.intersection(options), key=lambda k: (self._impacts[k], k))
        harms = [k for k in harms if self._scenario((*base, k)).yielded == yielded]
        totals = np.cumsum([max(self._impacts[k], 0) for k in harms])
        count = int((totals <= _MINOR_SHARE * slack).sum())
        while count:
            most = alone.upper + 2 * _MINOR_SHARE * slack
            together = self._scenario((*base, *harms[:count]))
            if together.yielded == yielded:
                costed = self._rough(together, alone.upper + slack / 10, most)
                if costed.upper <= most:
                    return tuple(harms[:count]), costed
            count //= 2
        return (), alone

    def _steps(
        self, base: Members, options: list[int], start: Scenario, room: int
    ) -> dict[int, np.ndarray]:
        """The change in the levers for each option whose effects add up in a straight line."""
        futures, steps = self.problem.futures, {}
        limiting = {
            k for k in options if any(c.figure.column in LIMITING for c in futures.changes(k))
        }

        def step_of(*added: int) -> np.ndarray | None:
            end = self._scenario((*base, *added))
            yields = end.yielded != start.yielded
            return (
                None
                if yields or end.variant is not start.variant
                else end.lever_values - start.lever_values
            )

        linear = self.recourse.is_linear_in(start)
        for position in (k for k in options if k not in self._never_linear):
            if (step := step_of(position)) is not None and not step[~linear].any():
                steps[position] = step
        if not steps or room == 1:
            return steps
        bent = _could_bend(start, np.array(list(steps.values())), room)
        steps = {k: step for k, step in steps.items() if not step[bent].any()}
        # Nothing yields to some of those that move capacity if nothing does to all of them.
        for way in (-1, 1):
            if together := [k for k in steps if k in limiting and (way * steps[k] > 0).any()]:
                step = step_of(*together)
                if step is None or not np.allclose(step, sum(steps[k] for k in together)):
                    return {k: own for k, own in steps.items() if k not in limiting}
        return steps

    @cached_property
    def _own_models(self) -> set[int]:
        futures, options = self.problem.futures, self.scenarios.options(())
        alone = {k: futures.named(self.scenarios.name((k,))) for k in options}
        return {k for k, future in alone.items() if self.problem.needs_own_model(future)}

    @cached_property
    def _harms(self) -> set[int]:
        """Right-hand sides that only hurt, as long as no minimum yields to them."""
        case, options = self.problem.case, set(self.scenarios.options(())) - self._own_models
        plain = (
            k for k in options if not (case.uncertainties[k].is_cost or case.uncertainties[k].group)
        )
        return {k for k in plain if only_hurts(case, k, unless_minimums_yield=True)}

    @cached_property
    def _never_linear(self) -> set[int]:
        limits = {limit.uncertainty for limit in self.problem.futures.limits}
        stopping = prices_that_stop(self.problem.case, self.scenarios.budgets)
        return self._own_models | limits | set(stopping)

    def _scenario(self, members: Members) -> Scenario:
        levels = np.isin(np.arange(len(self.problem.case.uncertainties)), members) * 1.0
        return self.problem.scenario_of(self.problem.futures.at(levels))

    def _rough(
        self, scenario: Scenario, harmless: float = -np.inf, ruinous: float = np.inf
    ) -> Costed:
        try:
            return self.recourse.solve(scenario, _ROUGH_GAP, harmless, ruinous)
        except NumericalError:
            return Costed()


def _could_bend(start: Scenario, steps: np.ndarray, room: int) -> np.ndarray:
    """The levers that several steps together could take to zero, or out of their range."""
    levers, steps = start.variant.levers, np.sort(steps, axis=0)
    ends = steps[:room].clip(max=0).sum(axis=0), steps[-room:].clip(0).sum(axis=0)
    low, high = (start.lever_values + end for end in ends)
    per_unit = np.where(levers["per_unit"] > 0, levers["per_unit"], 1)
    stops = np.where(start.variant.usual_values != 0, low * high <= 0, low < 0)
    leaves = (low / per_unit < levers["low"]) | (high / per_unit > levers["high"])
    return ((steps != 0).sum(axis=0) > 1) & (stops | leaves)
