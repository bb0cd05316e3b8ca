"""The decomposed method: scenarios are generated as needed, and days are priced by cuts.

Only a few scenarios ever bind. The master holds those; the rest are tested with the first stage
fixed, and the worst joins if it costs too much.
"""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from robust.case.futures import future_name, levels
from robust.case.uncertainty import NOMINAL
from robust.errors import SolveError
from robust.solve.benders.blocks import FAR, Rows
from robust.solve.benders.master import Master, Part
from robust.solve.benders.operations import Operations
from robust.solve.benders.recourse import FirstStage, Recourse, operate_first_stage
from robust.solve.benders.search import Search
from robust.solve.benders.subproblem import DaySolver
from robust.solve.lp import Infeasible
from robust.solve.results import Listener, Progress
from robust.solve.task import NOMINAL_TIE_WEIGHT, TRANSMISSION_TIE_USD_PER_MW, Answer, Task

_MOST_ATTEMPTS = 40
# How closely a plan is costed once time is up.
_HASTY_GAP = 0.01


class _OutOfTime(Exception):
    pass


class Decomposition:
    """Costs in here are in the money unit, and the stages' weights are scaled to sum to 1."""

    def __init__(
        self, operations: Operations, task: Task, gap: float, listener: Listener, activity: str
    ) -> None:
        self.operations, self.split, self.problem = (
            operations,
            operations.split,
            operations.split.problem,
        )
        self.task, self.risk, self.gap = task, task.risk, operations.split.working_gap(gap)
        self._listener, self._activity, self._deadline = listener, activity, np.inf
        weights = np.array(task.stage_weights)
        self.weights = weights / weights.sum()
        self.to_usd = self.problem.money_unit_usd * (weights.sum() if self.risk.futures else 1)
        self.offsets = {
            f: self.risk.offsets.get(f, 0) / self.problem.money_unit_usd for f in self.risk.futures
        }
        self.cap = task.max_first_stage_cost / self.problem.money_unit_usd

        self.master = master = Master(operations)
        self.first = master.add_part(1, operations.solvers(1))
        self.first.weight = self.weights[0]
        self._add_conditions()
        self.worst = master.add_columns(np.array([-FAR]), np.array([np.inf]))[0]
        self._ordered = self.problem.in_solving_order(self.risk.futures)
        self._dropped: set[str] = set()
        self.parts: dict[str, Part] = {}
        self._tail_costs: dict[int, float] = {}
        self._nominal: Part | None = None
        self.recourse = Recourse(operations, {}, self._pulse, self.risk.cost_budget)
        self.search = Search(master, self._cost, self._pulse)
        self.answer: Answer | None = None
        self._certified = np.inf
        self._cap_margin = self._cap_price = 0.0
        # The latest first stage known to run, for when time is up before there is a better.
        self._fallback: np.ndarray | None = None

    def solve(self, start: np.ndarray | None = None, deadline: float = np.inf) -> Answer:
        """`start` is a first stage that is used to guess the worst scenario."""
        self._deadline = deadline
        try:
            self._begin(start)
            return self._iterate()
        except _OutOfTime:
            return self._best_so_far()

    def _begin(self, start: np.ndarray | None) -> None:
        futures, worst = self.risk.futures, None
        if start is not None:
            self.master.load_cuts_near(self.first, start)
            self._fallback = None if self.task.limit_names else start
            worst = self._screen(start) if len(futures) > 1 else None
        if futures and not self.risk.probabilities:
            futures = (worst or futures[0],)
        for future in futures:
            self._add_scenario(future)
        self._set_objective()

    def _iterate(self) -> Answer:
        gap, reach = self.gap / 2, 1.0
        for _ in range(_MOST_ATTEMPTS + 2 * len(self.risk.futures)):
            # While a worse scenario may be missing, a rough answer is enough to find it.
            if len(self.risk.futures) > 1 and not self.risk.probabilities:
                self.search.converge(10 * gap, rounds=2)
                self._drop_slack_scenarios(spared=next(reversed(self.parts)))
                self.search.converge(10 * gap)
                self._drop_slack_scenarios()
                if self._add_worse_scenario():
                    continue
            self.search.converge(gap)
            first = self._operate(self._tidy(reach))
            if first and self._certify(first, self._allowed(first)):
                assert self.answer
                return self.answer
            if not (first and self._add_violated()):
                # Getting under a cost cap needs room to move.
                gap, reach = gap * 0.6, reach / 4 if first or self.cap == np.inf else reach
        raise SolveError(
            f"The gap would not close below {self.gap:.4%}. Ask for a wider gap, or look for very "
            "large or very small numbers in the case."
        )

    def _add_conditions(self) -> None:
        master, unit = self.master, self.problem.power_unit_mw
        built = self.split.linear(self.task.limit_rows)
        least, most = self.task.limits_mw.T / unit - built.constant
        master.add_rows(master.placed(self.first, Rows(built.matrix, least, most)))
        coefficients, constant = master.cost_of(self.first)
        self._cap_room = self.cap - constant
        if self.cap < np.inf:
            room = np.array([-self._cap_room])
            row = Rows(sparse.csr_array(-coefficients[None]), room, room + np.inf)
            self.first.rows["tail"] = master.add_rows(row)

    def _add_part(
        self, future: str, solvers: dict[int, DaySolver] | None, cost_budget: float
    ) -> Part:
        part = self.master.add_part(2, solvers, cost_budget)
        self.master.set_future(part, self.problem.future(future))
        if future in self.recourse.known and (point := self.recourse.point(future)) is not None:
            self.master.load_cuts_near(part, point)
        return part

    def _add_scenario(self, future: str) -> None:
        master, risk = self.master, self.risk
        like = next(reversed(self.parts.values())).solvers if self.parts else None
        part = self._add_part(future, self.operations.solvers(2, like), risk.cost_budget)
        self.parts[future] = part
        if not risk.probabilities or risk.level:
            beyond = master.add_columns(np.zeros(1), np.full(1, np.inf if risk.level else 0))[0]
            coefficients, constant = master.cost_of(part)
            coefficients[[self.worst, beyond]] = -1
            limit = np.array([constant - self.offsets[future]])
            part.rows["tail"] = master.add_rows(
                Rows(sparse.csr_array(-coefficients[None]), limit, limit + np.inf)
            )
            self._tail_costs[beyond] = risk.probabilities.get(future, 0) / (1 - risk.level)
        if self.search.best:
            self._fallback = self.first.point(self.search.best.values)
        self.search.restart(None, self.search.lower)

    def _set_objective(self, extra: dict[int, float] | None = None) -> None:
        """A little weight on every scenario keeps those that do not bind at their own optimum.

        The weights still sum to 1, so the master remains a lower bound.
        """
        direct = self.gap / 20 if self._tail_costs else 1.0
        for future, part in self.parts.items():
            part.weight = (
                self.weights[1] * direct * self.risk.probabilities.get(future, 1 / len(self.parts))
            )
        tail = {self.worst: 1.0, **self._tail_costs}
        costs = {column: self.weights[1] * (1 - direct) * cost for column, cost in tail.items()}
        self.master.set_objective(costs | (extra or {}))
        self.master.constant -= sum(part.weight * self.offsets[f] for f, part in self.parts.items())

    def _cost(self, values: np.ndarray) -> float:
        """Over the scenarios in the master. Going over a cost cap is charged at twice its price."""
        master = self.master
        first = master.true_cost(self.first, values)
        second = {
            f: master.true_cost(part, values) - self.offsets[f] for f, part in self.parts.items()
        }
        if self.cap < np.inf and self.search.found:
            self._cap_price = self.search.found.duals(self.first.rows["tail"])[0]
        over = max(first - self.cap, 0) * (1 + 2 * self._cap_price)
        return self.weights[0] * first + self.weights[1] * self.risk.value(second) + over

    def _screen(self, first: np.ndarray, above: float = -np.inf) -> str | None:
        """The scenario outside the master that is surest to cost the most, if that is `above`."""
        self.recourse.follow(first)
        worst = None
        for future in self._ordered:
            offset = self.offsets[future]
            if future not in self.parts and self.recourse.ceiling(future) - offset > above:
                lower = self.recourse.bound(future, 5 * self.gap).lower - offset
                if lower > above:
                    worst, above = future, lower
        return worst

    def _learn_prices(self, first: np.ndarray, near: str) -> None:
        """Cuts made at one fuel price say little of another, so screening would miss dear fuel."""
        case, recourse = self.problem.case, self.recourse
        priced = np.flatnonzero(self.split.total_prices.any(axis=0))
        moved = {name for future in self.risk.futures for name in levels(case, future)}
        dearer = moved & {case.uncertainties[position].name for position in priced}
        if dearer - set(levels(case, near)):
            recourse.part.solvers = self.operations.solvers(2, self.parts[near].solvers)
            recourse.follow(first)
            recourse.solve(
                future_name(case, levels(case, near) | dict.fromkeys(dearer, 1.0)), 3 * self.gap
            )

    def _held_costs(self) -> dict[str, float]:
        assert self.search.best
        values = self.search.best.values
        return {
            f: self.master.true_cost(part, values) - self.offsets[f]
            for f, part in self.parts.items()
        }

    def _add_worse_scenario(self) -> bool:
        assert self.search.best
        first, held = self.first.point(self.search.best.values), self._held_costs()
        self._learn_prices(first, max(held, key=lambda future: held[future]))
        future = self._screen(first, max(held.values()))
        if future:
            self._add_scenario(future)
            self._set_objective()
        return bool(future)

    def _drop_slack_scenarios(self, spared: str = "") -> None:
        """A scenario that no longer binds leaves the master, but only once, lest it cycle."""
        found = self.search.found
        assert found
        slack = [
            f
            for f, part in self.parts.items()
            if found.share(part) < 2 * part.weight and f not in {*self._dropped, spared}
        ]
        for future in slack:
            self.master.drop(self.parts.pop(future))
            self._dropped.add(future)
        if slack:
            self._set_objective()
            self.search.resume()

    def _add_violated(self) -> bool:
        lower = {
            f: bounds.lower - self.offsets[f]
            for f, bounds in self.recourse.known.items()
            if f in self.offsets
        }
        worst = max(lower, key=lambda future: lower[future], default=None)
        if worst is None or worst in self.parts:
            return False
        self._add_scenario(worst)
        self._set_objective()
        return True

    def _tidy(self, reach: float) -> np.ndarray:
        """A first stage near the best one that is a corner of the master, with ties broken.

        The best one is a blend of many proposals, with a few MW of everything that was tried.
        """
        master, search, split = self.master, self.search, self.split
        assert search.best
        exact = search.upper - search.lower <= 1e-6 * abs(search.upper)
        links = [p.index[split.days[day].links] for p in master.parts for day in p.solvers or ()]
        boxed = np.unique(np.concatenate([np.empty(0, dtype=int), *links]))
        centre = search.best.values[boxed]
        radius = np.inf if exact and reach == 1 else reach * 20 * self.gap * (np.abs(centre) + 1)
        lower, upper = master.lower[boxed], master.upper[boxed]
        master.lp.set_bounds(
            boxed, np.clip(centre - radius, lower, upper), np.clip(centre + radius, lower, upper)
        )
        if self._nominal is None and self.parts and NOMINAL not in self.parts:
            self.recourse.follow(self.first.point(search.best.values))
            self.recourse.bound(NOMINAL, 5 * self.gap)
            self._nominal = self._add_part(NOMINAL, None, 0.0)
        if self._nominal:
            self._nominal.weight = max(NOMINAL_TIE_WEIGHT, self.gap)
        wires = self.first.index[split.positions(self.problem.transmission_builds)]
        self._set_objective(
            dict.fromkeys(wires.tolist(), TRANSMISSION_TIE_USD_PER_MW * split.to_money)
        )
        self._limit_cost(self._cap_margin)
        for part in master.parts:
            master.tighten(part, np.zeros((2, 1)))
        try:
            values = master.solve(self.gap * abs(search.upper) / 20).values
        except Infeasible:
            values, self._cap_margin = search.best.values, 0.0
        self._limit_cost(0.0)
        master.lp.set_bounds(boxed, lower, upper)
        if self._nominal:
            self._nominal.weight = 0.0
        self._set_objective()
        search.resume()
        return self.first.point(values)

    def _limit_cost(self, margin: float) -> None:
        if self.cap < np.inf:
            room = np.array([margin - self._cap_room])
            self.master.set_row_bounds(self.first.rows["tail"], room, room + np.inf)

    def _operate(self, point: np.ndarray) -> FirstStage | None:
        """The best operation of a first stage. None if it cannot run, or breaks the cost cap."""
        first = operate_first_stage(
            self.operations, point, self.first.solvers or {}, self.gap / 10, self._pulse
        )
        excess = first.cost - self.cap if first else 0.0
        if first and excess > 1e-7 * abs(first.cost):
            self._cap_margin = 1.5 * (self._cap_margin + excess)
            return None
        # What was left unspent is given back, should this plan not be good enough.
        self._cap_margin = max(self._cap_margin + 0.9 * excess, 0.0)
        return first

    def _allowed(self, first: FirstStage) -> float:
        """The most that the second stage may cost for the gap to be met."""
        lower = self.search.lower
        most = lower + self.gap * abs(lower) / (1 + self.gap) - self.weights[0] * first.cost
        return most / (self.weights[1] or 1)

    def _certify(self, first: FirstStage, allowed: float) -> bool:
        """Bound every scenario's cost until the plan is proved within the gap, or proved not."""
        risk, offsets, gap = (
            self.risk,
            self.offsets,
            self.gap / 4 if allowed < np.inf else max(self.gap, _HASTY_GAP),
        )
        recourse = self.recourse
        recourse.follow(first.point)
        if self.parts:
            like = next(iter(self.parts.values())).solvers
            recourse.part.solvers = self.operations.solvers(2, like)
        # The worst so far sets the level below which the others need only be shown to stay.
        level, known = -np.inf, {}
        for future in sorted(self._ordered, key=lambda future: future not in self.parts):
            stops = (level + offsets[future], allowed + offsets[future])
            known[future] = recourse.solve(future, gap, *(() if risk.probabilities else stops))
            level = max(level, known[future].lower - offsets[future])
            if level == np.inf or (level >= allowed and not risk.probabilities):
                return False
        upper = {future: bounds.upper - offsets[future] for future, bounds in known.items()}
        self._record(first, upper)
        return risk.value(upper) <= allowed

    def _record(self, first: FirstStage, upper: dict[str, float]) -> None:
        cost = self.weights[0] * first.cost + self.weights[1] * self.risk.value(upper)
        if cost >= self._certified and self.answer:
            self.answer = replace(
                self.answer, lower_bound=min(self.search.lower, self._certified) * self.to_usd
            )
            return
        self._certified, found, money = cost, self.search.found, self.problem.money_unit_usd
        shares = (
            {f: found.share(part) / self.weights[1] for f, part in self.parts.items()}
            if found
            else {}
        )
        shares = {future: share for future, share in shares.items() if share > self.gap / 10}
        shares = shares or {f: weight for f, weight in self.risk.weights(upper).items() if weight}
        # Scenarios that bind cost the same to within the gap, so the weightiest is named.
        highest = max(upper.values(), default=0.0)
        tied = [future for future in upper if upper[future] >= highest - self.gap * abs(highest)]
        binding, worst = {}, max(tied, key=lambda f: (shares.get(f, 0), upper[f]), default=NOMINAL)
        for future, share in ({worst: 0.0} | shares if upper else {}).items():
            best = self.recourse.known[future].best
            assert best
            extra = self.split.deviations(self.recourse.part.point(best.values))
            binding[future] = share / sum(shares.values()), best.cost * money, extra * money
        self.answer = Answer(
            solution=self.split.solution(first.point, first.days),
            first_stage_lower_bound=min(first.lower, first.cost) * money,
            objective=cost * self.to_usd,
            lower_bound=min(self.search.lower, cost) * self.to_usd,
            second_stage_cost=self.risk.value(upper) * money if upper else None,
            binding=binding,
            worst=worst,
        )

    def _best_so_far(self) -> Answer:
        """Costing the best first stage takes one more pass over the scenarios."""
        self._deadline = np.inf
        best = self.search.best
        point = self.first.point(best.values) if best else self._fallback
        if point is not None and (first := self._operate(point)):
            self._certify(first, np.inf)
        if not self.answer or self.search.lower == -np.inf:
            raise SolveError("The time limit came before any plan was found. Allow more time.")
        return replace(self.answer, finished=False)

    def _pulse(self) -> None:
        # The search's own best is a true bound only once the master holds every scenario.
        complete = len(self.parts) == len(self.risk.futures) and self.cap == np.inf
        upper = min(self._certified, self.search.upper if complete else np.inf)
        self._listener(
            Progress(self._activity, self.search.lower * self.to_usd, upper * self.to_usd)
        )
        if time.monotonic() > self._deadline:
            raise _OutOfTime
