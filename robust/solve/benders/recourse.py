"""With the first stage's decisions fixed: its own operation, and each future for its own cost."""

from collections import deque
from dataclasses import dataclass
from functools import partial

import numpy as np

from robust.model.program import ABSENT
from robust.solve.benders.master import Master, Proposal, StageCopy, cost_at
from robust.solve.benders.pool import Operation, Pool
from robust.solve.benders.search import Search
from robust.solve.benders.stage import Stage
from robust.solve.benders.trust import Guidance, Guide
from robust.solve.lp import Infeasible, NumericalError
from robust.solve.problem import Scenario
from robust.solve.variant import Variant

# A gap that rounding keeps open is accepted once it is below this.
ACCEPTABLE_GAP = 1e-6
# How many variants' masters, and how many operated points of each, are kept.
_MASTERS = 4
_POINTS = 80
# A point that a plan's own search has settled on gets only so many more rounds.
_MORE_ROUNDS = 3


@dataclass(frozen=True)
class Costed:
    """What is known of a stage's cost. Both bounds are infinite if it is infeasible."""

    stage: Stage | None = None
    lower: float = np.inf
    upper: float = np.inf
    # Where the upper bound is reached, and the master's last proposal, with its prices.
    point: np.ndarray | None = None
    operation: Operation | None = None
    found: Proposal | None = None
    copy: StageCopy | None = None

    @property
    def values(self) -> np.ndarray:
        assert self.stage and self.point is not None and self.operation is not None
        return self.stage.values(self.point, self.operation)

    @property
    def extra_costs(self) -> np.ndarray:
        """What each uncertainty's prices would add at their stated size."""
        assert self.stage and self.point is not None
        return self.stage.deviations(self.point)


class FixedLinks:
    """One copy of a stage in a master of its own."""

    def __init__(self, pool: Pool, stage: Stage, cost_budget: float = 0.0) -> None:
        self.master = Master(pool)
        self.copy = self.master.add_copy(stage, cost_budget)
        self.search = Search(self.master, partial(self.master.true_cost, self.copy))
        self.links = np.full(stage.link_count, np.nan)
        # Points that have been operated at these links, and ones that the master only proposed.
        self.operated: deque[tuple[Scenario, np.ndarray, Operation]] = deque(maxlen=_POINTS)
        self.proposed: deque[tuple[Scenario, np.ndarray]] = deque(maxlen=_POINTS)

    def follow(self, links: np.ndarray) -> None:
        if not np.array_equal(links, self.links):
            self.master.set_bounds(self.master.links, links, links)
            self.links = links
            self.operated.clear()
            self.proposed.clear()

    def serves(self, scenario: Scenario, other: Scenario, values: np.ndarray) -> bool:
        """Another future's solution serves too if only prices, or slack limits, differ."""
        if not np.array_equal(scenario.lever_values, other.lever_values):
            return False
        stage, point = self.copy.stage, self.copy.point(values)
        return bool((stage.limits(point) <= scenario.limits_mw / stage.unit_mw + 1e-9).all())

    def converge(
        self,
        gap: float,
        harmless: float = -np.inf,
        ruinous: float = np.inf,
        guide: Guide | None = None,
    ) -> Costed:
        """Stops early once the cost is known to be at most `harmless`, or above `ruinous`."""
        search, copy, found = self.search, self.copy, None
        rounds = np.inf
        if guide and guide.operation is not None and not search.best:
            self.master.load_cuts_near(copy, guide.point)
            search.restart([(guide.point, {copy: guide.operation})])
            rounds = _MORE_ROUNDS if search.best else rounds
        try:
            if search.upper > harmless or not search.best:
                self.master.set_objective()
                search.trust.guide(copy, guide)
                search.converge(
                    gap,
                    lambda: search.upper <= harmless < np.inf or search.lower >= ruinous,
                    rounds,
                )
                found = search.found
        except Infeasible:
            return Costed()
        except NumericalError:
            if not search.is_within(max(gap, ACCEPTABLE_GAP)):
                raise
            found = search.found
        if not (best := search.best):
            return Costed(copy.stage, search.lower, found=found, copy=copy)
        lower = best.cost if best.cost - search.lower <= search.rounding else search.lower
        point, operation = copy.point(best.values), best.operations[copy]
        return Costed(copy.stage, lower, best.cost, point, operation, found, copy)


def operate_first_stage(
    pool: Pool,
    links: np.ndarray,
    gap: float,
    near: np.ndarray | None = None,
    guide: Guide | None = None,
) -> Costed:
    """The best operation of first-stage decisions. Cuts are first taken from `near` a point."""
    fixed = FixedLinks(pool, pool.stage(pool.problem.nominal, 1))
    fixed.follow(links)
    if near is not None:
        fixed.master.load_cuts_near(fixed.copy, near)
    return fixed.converge(gap, guide=guide)


class Recourse:
    """One master and one set of subproblems serve all the futures of a variant, so that each
    starts from the last.
    """

    def __init__(
        self, pool: Pool, cost_budget: float = 0.0, guidance: Guidance | None = None
    ) -> None:
        self.pool, self.cost_budget, self.links = pool, cost_budget, np.empty(0)
        self.guidance = guidance
        self._masters: dict[Variant, FixedLinks] = {}
        # By scenario, for its next solve alone.
        self.guides: dict[str, Guide | None] = {}

    def solve(
        self, scenario: Scenario, gap: float, harmless: float = -np.inf, ruinous: float = np.inf
    ) -> Costed:
        if not (fixed := self._fixed(scenario)):
            return Costed()
        fixed.master.set_scenario(fixed.copy, scenario)
        known = (each for each in fixed.operated if fixed.serves(scenario, *each[:2]))
        fixed.search.restart((values, {fixed.copy: operation}) for _, values, operation in known)
        guide = self.guides.pop(scenario.name, None)
        if self.guidance and not (guide or fixed.search.best or ruinous == -np.inf):
            guide = self.guidance.guide(fixed.copy, self.links)
        costed = fixed.converge(gap, harmless, ruinous, guide)
        if costed.found:
            fixed.proposed.append((scenario, costed.found.values))
            if best := fixed.search.best:
                fixed.operated.append((scenario, best.values, best.operations[fixed.copy]))
        return costed

    def estimate(self, scenario: Scenario, gap: float, above: float = -np.inf) -> float:
        """A lower bound from the cuts in hand, or a figure up to `above` if it is no more."""
        if not (fixed := self._fixed(scenario)):
            return np.inf
        stage, groups = fixed.copy.stage, fixed.master.groups
        if scenario.variant is not self.pool.problem.nominal and not self.pool.knows(stage):
            return self.solve(scenario, max(gap, 3e-3), harmless=above).lower
        for other, values in fixed.proposed:
            point, serves = fixed.copy.point(values), fixed.serves(scenario, other, values)
            if (
                serves
                and (cost := cost_at(stage, scenario, point, self.cost_budget, groups)) <= above
            ):
                return cost
        return self.solve(scenario, gap, ruinous=-np.inf).lower

    def last_point(self, scenario: Scenario) -> np.ndarray | None:
        """Where the master last put a scenario's optimum."""
        if fixed := self._masters.get(scenario.variant):
            for other, values in reversed(fixed.proposed):
                if other.name == scenario.name:
                    return fixed.copy.point(values)
        return None

    def is_linear_in(self, scenario: Scenario) -> np.ndarray:
        """Which levers act as right-hand sides: all but those that multiply a choice."""
        stage = self.pool.stage(scenario.variant, 2)
        times = stage.lever_times[stage.lever_times != ABSENT]
        linear = np.full(len(scenario.lever_values), True)
        linear[stage.levers[stage.lever_times != ABSENT]] = stage.lower[times] == stage.upper[times]
        return linear

    def _fixed(self, scenario: Scenario) -> FixedLinks | None:
        """None if the variant's second stage is infeasible whatever came first."""
        variant = scenario.variant
        try:
            fixed = self._masters.pop(variant, None)
            fixed = fixed or FixedLinks(self.pool, self.pool.stage(variant, 2), self.cost_budget)
        except Infeasible:
            return None
        self._masters[variant] = fixed
        if len(self._masters) > _MASTERS:
            del self._masters[next(iter(self._masters))]
        fixed.follow(self.links)
        return fixed
