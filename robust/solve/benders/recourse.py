"""With the first stage's decisions fixed: its own operation, and each future for its own cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robust.solve.benders.iterate import Trial
from robust.solve.benders.master import Master, Proposal
from robust.solve.benders.operations import Operations
from robust.solve.benders.search import Search
from robust.solve.benders.subproblem import DaySolver
from robust.solve.lp import Infeasible
from robust.solve.problem import Future


@dataclass(frozen=True)
class FirstStage:
    """First-stage decisions with their best operation."""

    point: np.ndarray
    days: dict[int, np.ndarray]
    cost: float
    lower: float


def operate_first_stage(
    operations: Operations,
    point: np.ndarray,
    solvers: dict[int, DaySolver],
    gap: float,
    pulse: Callable[[], None],
) -> FirstStage | None:
    """None if the point's decisions cannot be run."""
    master, decisions = Master(operations), operations.split.decisions
    part = master.add_part(1, solvers)
    values = np.where(np.abs(point[decisions]) < 1e-9, 0, point[decisions])
    master.fix(decisions, values)
    master.load_cuts_near(part, point)
    master.set_objective()
    search = Search(master, lambda values: master.true_cost(part, values), pulse)
    try:
        search.converge(gap)
    except Infeasible:
        return None
    assert search.best
    return FirstStage(
        part.point(search.best.values), search.best.days[part], search.upper, search.lower
    )


@dataclass
class Bounds:
    """What is known of one future's cost. Both bounds are infinite if it is infeasible."""

    future: Future
    lower: float = -np.inf
    best: Trial | None = None
    found: Proposal | None = None

    @property
    def upper(self) -> float:
        return self.best.cost if self.best else np.inf


class Recourse:
    """One master and one set of days serve all futures, so that each starts from the last."""

    def __init__(
        self,
        operations: Operations,
        solvers: dict[int, DaySolver],
        pulse: Callable[[], None],
        cost_budget: float = 0.0,
    ) -> None:
        self.split, self.master = operations.split, Master(operations)
        self.part = self.master.add_part(2, solvers, cost_budget)
        self.search = Search(self.master, self._cost, pulse)
        self.known: dict[str, Bounds] = {}

    def follow(self, first: np.ndarray) -> None:
        """Fix the first stage at a point. What was known under another is forgotten."""
        self.master.fix(self.master.first_columns, first[self.master.first_columns])
        self.known = {}

    def point(self, future: str) -> np.ndarray | None:
        """Where the master last put a future's optimum."""
        found = self.known[future].found
        return self.part.point(found.values) if found else None

    def bound(self, name: str, gap: float) -> Bounds:
        """A future's bounds from the cuts and operations in hand, running no day."""
        return self.solve(name, gap, ruinous=-np.inf)

    def ceiling(self, name: str) -> float:
        """The most that `bound` could give as a lower bound, from other futures' proposals."""
        self.part.future = future = self.split.problem.future(name)
        found = (other.found for other in self._alike(future))
        return min(
            (self._cost(f.values) for f in found if f and self._fits(future, f.values)),
            default=np.inf,
        )

    def solve(
        self, name: str, gap: float, harmless: float = -np.inf, ruinous: float = np.inf
    ) -> Bounds:
        """Stops early once the cost is known to be at most `harmless`, or above `ruinous`."""
        if name not in self.known:
            self.known[name] = Bounds(self.split.problem.future(name))
        bounds, search = self.known[name], self.search
        self.master.set_future(self.part, bounds.future)
        trials = (other.best for other in self._alike(bounds.future))
        search.restart(
            [t for t in trials if t and self._fits(bounds.future, t.values)], bounds.lower
        )
        try:
            if not (search.best and search.upper <= harmless):
                self.master.set_objective()
                search.converge(gap, lambda: search.upper <= harmless or search.lower >= ruinous)
        except Infeasible:
            bounds.lower, bounds.best = np.inf, None
        else:
            bounds.lower, bounds.best = search.lower, search.best
            bounds.found = search.found or bounds.found
        return bounds

    def _cost(self, values: np.ndarray) -> float:
        return self.master.true_cost(self.part, values)

    def _alike(self, future: Future) -> list[Bounds]:
        """Another future's operation serves here too if only prices, or slack limits, differ."""
        known = self.known.values()
        return [b for b in known if np.array_equal(b.future.lever_values, future.lever_values)]

    def _fits(self, future: Future, values: np.ndarray) -> bool:
        room = future.limits_mw / self.split.problem.power_unit_mw + 1e-7
        return bool((self.split.limits(self.part.point(values)) <= room).all())
