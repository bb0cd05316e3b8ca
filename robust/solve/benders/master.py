"""The master LP: annual decisions, with each block's cost bounded from below by cuts.

It holds copies of stages: the first stage, and a second stage for each scenario.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from highspy import HighsBasisStatus
from scipy import sparse

from robust.model.program import ABSENT
from robust.solve.benders.blocks import Rows
from robust.solve.benders.cuts import tightest
from robust.solve.benders.pool import Pool
from robust.solve.benders.stage import Stage
from robust.solve.lp import MANY_ROWS, Infeasible, Lp, Solution, Unbounded
from robust.solve.problem import Scenario
from robust.solve.risk import spend

# A cut that has been slack for this many solves leaves the LP. It stays in the pool.
_CUT_AGE = 8
# Cuts that a block loads at once: when it has been found wanting, and when a copy is new.
_CUTS_PER_LOAD = 4
_CUTS_AT_START = 5
# Until there are cuts, a build with no limit can seem to earn without limit. The master is then
# solved within a fence, from a hundred times the peak load up to where rounding takes over.
_FENCES = 1e4, 1e13


@dataclass(eq=False)
class StageCopy:
    stage: Stage
    # The master's column for each position in a point.
    index: np.ndarray
    id: int
    scenario: Scenario | None = None
    cost_budget: float = 0.0
    # Its direct weight in the objective, and the columns p and q of a dualized cost budget.
    weight: float = 1.0
    duals: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    # The ids of its rows, by purpose.
    rows: dict[str, np.ndarray] = field(default_factory=dict)

    def point(self, values: np.ndarray) -> np.ndarray:
        return values[self.index]


@dataclass(frozen=True)
class Proposal:
    solution: Solution
    # What it proves, which is nothing if it needed the fence.
    bound: float
    ids: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self.solution.values

    def duals(self, ids: np.ndarray) -> np.ndarray:
        return self.solution.row_duals[np.searchsorted(self.ids, ids)]

    def row_prices(self, copy: StageCopy) -> np.ndarray:
        """What the master would pay for room above, and below, each annual row that has totals."""
        duals = self.duals(copy.rows["annual"][copy.stage.coupled])
        return np.maximum([-duals, duals], 0)

    def net_prices(self, copy: StageCopy) -> np.ndarray:
        """The same as one figure for each row, in the copy's own money."""
        return np.subtract(*self.row_prices(copy)) / max(self.share(copy), 1e-12)

    def share(self, copy: StageCopy) -> float:
        """A copy's whole weight in the objective, with the price of any row that caps its cost."""
        return copy.weight + (self.duals(copy.rows["tail"]).sum() if "tail" in copy.rows else 0.0)


class Master:
    """The linking variables are its first columns."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self.groups = pool, pool.problem.cost_groups
        # HiGHS's usual nudge to costs, and its usual tolerance, are as large as a tie's terms.
        self.lp = Lp(
            pool.watch,
            MANY_ROWS if pool.whole else 6 * MANY_ROWS,
            dual_simplex_cost_perturbation_multiplier=0.01,
            dual_feasibility_tolerance=1e-9,
            # Its scaling of cuts makes a warm start stall.
            simplex_scale_strategy=2 * pool.whole,
        )
        self.copies: list[StageCopy] = []
        self.lower, self.upper = np.empty(0), np.empty(0)
        self.objective, self.constant = np.empty(0), 0.0
        # Rows move up when cuts are deleted, so they are known by ids that never change.
        self._ids, self._ages, self._next_id = np.empty(0, dtype=int), np.empty(0), 0
        self._fence = _FENCES[0]
        # By the id of each cut: its block's own states, and its slopes on them.
        self._state_slopes: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        free = np.full(len(pool.problem.nominal.decisions), np.inf)
        self.links = self.add_columns(-free, free)

    def add_columns(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return self.lp.add_columns(0, lower, upper)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        self.lp.set_bounds(columns, lower, upper)

    @contextmanager
    def within(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Iterator[None]:
        """Narrower bounds, for a while."""
        usual = self.lower[columns], self.upper[columns]
        self.set_bounds(columns, np.clip(lower, *usual), np.clip(upper, *usual))
        try:
            yield
        finally:
            self.set_bounds(columns, *usual)

    def add_rows(self, rows: Rows, cuts: bool = False) -> np.ndarray:
        """Rows over the master's own columns."""
        self.lp.add_rows(rows.matrix, rows.lower, rows.upper)
        ids = self._next_id + np.arange(rows.matrix.shape[0])
        self._next_id += len(ids)
        self._ids = np.append(self._ids, ids)
        self._ages = np.append(self._ages, np.full(len(ids), 0 if cuts else -np.inf))
        return ids

    def set_row_bounds(self, ids: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lp.set_row_bounds(np.searchsorted(self._ids, ids), lower, upper)

    def placed(self, copy: StageCopy, rows: Rows) -> Rows:
        """Rows over a point, as rows over the master's columns."""
        matrix, shape = rows.matrix, (rows.matrix.shape[0], len(self.lower))
        own = sparse.csr_array((matrix.data, copy.index[matrix.indices], matrix.indptr), shape)
        return Rows(own, rows.lower, rows.upper)

    def add_copy(self, stage: Stage, cost_budget: float = 0.0) -> StageCopy:
        count = stage.link_count
        index = np.append(self.links, self.add_columns(stage.lower[count:], stage.upper[count:]))
        copy = StageCopy(stage, index, next(self.pool.copy_ids), cost_budget=cost_budget)
        copy.rows["annual"] = self.add_rows(self.placed(copy, stage.rows))
        if stage.number == 1:
            self.set_bounds(self.links, stage.lower[:count], stage.upper[:count])
        else:
            free = np.full(len(stage.limits.constant), np.inf)
            copy.rows["limits"] = self.add_rows(
                self.placed(copy, Rows(stage.limits.matrix, -free, free))
            )
            # Each lever's own column less a multiple of another, which `set_scenario` fills in.
            own = stage.lever_times != ABSENT
            matrix = sparse.eye_array(stage.width, format="csr")[stage.lever_columns[own]]
            least = np.where(stage.lever_records["at_most"][own], -np.inf, 0)
            copy.rows["levers"] = self.add_rows(
                self.placed(copy, Rows(matrix, least, np.zeros(len(least))))
            )
        if cost_budget:
            self._dualize(copy)
        self.copies.append(copy)
        return copy

    def drop(self, copy: StageCopy) -> None:
        """Its rows are freed rather than deleted, which keeps the basis. They then age out."""
        self.copies.remove(copy)
        ids = np.concatenate(list(copy.rows.values()))
        free = np.full(len(ids), np.inf)
        self.set_row_bounds(ids, -free, free)
        self._ages[np.searchsorted(self._ids, ids)] = 0

    def _dualize(self, copy: StageCopy) -> None:
        """p + q[g] >= the extra cost of uncertainty k, for each k in group g."""
        chosen, count = np.flatnonzero(self.groups >= 0), self.groups.max(initial=-1) + 2
        copy.duals = self.add_columns(np.zeros(count), np.full(count, np.inf))
        free = np.full(len(chosen), np.inf)
        rows = self.placed(copy, Rows(-copy.stage.deviations.matrix[chosen], -free, free))
        columns = copy.duals[np.append(0 * chosen, self.groups[chosen] + 1)]
        place = np.tile(np.arange(len(chosen)), 2), columns
        cover = sparse.csr_array((np.ones(len(columns)), place), rows.matrix.shape)
        copy.rows["adversary"] = self.add_rows(Rows(rows.matrix + cover, -free, free))

    def set_scenario(self, copy: StageCopy, scenario: Scenario) -> None:
        stage, before, copy.scenario = copy.stage, copy.scenario, scenario
        values, multiple = scenario.lever_values[stage.levers], stage.lever_times != ABSENT
        fixed = values[~multiple] / stage.unit_mw
        self.set_bounds(copy.index[stage.lever_columns[~multiple]], fixed, fixed)
        held = before.lever_values[stage.levers][multiple] if before else 0
        rows, times = np.searchsorted(self._ids, copy.rows["levers"]), stage.lever_times[multiple]
        for moved in np.flatnonzero(values[multiple] != held):
            self.lp.set_coefficient(rows[moved], copy.index[times[moved]], -values[multiple][moved])
        room = scenario.limits_mw / stage.unit_mw - stage.limits.constant
        self.set_row_bounds(copy.rows["limits"], np.full(len(room), -np.inf), room)
        if copy.cost_budget:
            least = np.where(scenario.open_costs, stage.deviations.constant, -np.inf)[
                self.groups >= 0
            ]
            self.set_row_bounds(copy.rows["adversary"], least, np.full(len(least), np.inf))

    def tighten(self, copy: StageCopy, margins: np.ndarray) -> None:
        """Move the annual rows that have totals inward: their upper limits, then their lower."""
        rows, ids = copy.stage.coupling.rows, copy.rows["annual"][copy.stage.coupled]
        self.set_row_bounds(ids, rows.lower + margins[1], rows.upper - margins[0])

    def cost_of(self, copy: StageCopy) -> tuple[np.ndarray, float]:
        """A copy's cost as coefficients on the master's columns, and a constant."""
        stage, coefficients = copy.stage, np.zeros(len(self.lower))
        coefficients[copy.index], constant = stage.cost, stage.cost_constant
        if copy.scenario:
            coefficients[copy.index] += copy.scenario.levels @ stage.deviations.matrix
            constant += copy.scenario.levels @ stage.deviations.constant
        coefficients[copy.duals] = 1
        coefficients[copy.duals[:1]] = copy.cost_budget
        return coefficients, constant

    def true_cost(self, copy: StageCopy, values: np.ndarray) -> float:
        return cost_at(copy.stage, copy.scenario, copy.point(values), copy.cost_budget, self.groups)

    def set_objective(self, others: np.ndarray | float = 0.0, constant: float = 0.0) -> None:
        """The copies' weighted costs, plus costs on single columns."""
        self.objective, self.constant = np.zeros(len(self.lower)) + others, constant
        for copy in self.copies:
            coefficients, own_constant = self.cost_of(copy)
            self.objective += copy.weight * coefficients
            self.constant += copy.weight * own_constant
        self.lp.set_costs(np.arange(len(self.objective)), self.objective)

    def solve(self, tolerance: float) -> Proposal:
        """Load cuts from the pool until those left out add up to less than `tolerance`."""
        self._retire_cuts()
        loaded = False
        while True:
            try:
                found = self.lp.solve()
                bound = found.objective + self.constant
            except Unbounded:
                found, bound = self._solve_fenced(), -np.inf
            # Cuts that cause no pivot were met already, to within the solver's tolerance.
            if (loaded and not self.lp.pivots) or not self.load_cuts(found.values, tolerance):
                break
            loaded = True
        self._ages = np.where((found.row_duals != 0) & (self._ages >= 0), 0, self._ages + 1)
        return Proposal(found, bound, self._ids)

    def _solve_fenced(self) -> Solution:
        if self.pool.whole:
            raise Unbounded
        columns = np.arange(len(self.lower))
        try:
            while True:
                lower = np.where(
                    self.lower == -np.inf, np.minimum(self.upper, 0) - self._fence, self.lower
                )
                upper = np.where(
                    self.upper == np.inf, np.maximum(self.lower, 0) + self._fence, self.upper
                )
                self.lp.set_bounds(columns, lower, upper)
                try:
                    return self.lp.solve()
                except Infeasible:
                    self.widen_fence()
        finally:
            self.lp.set_bounds(columns, self.lower, self.upper)

    def widen_fence(self) -> None:
        self._fence *= 30
        if self._fence > _FENCES[1]:
            raise Unbounded

    def load_cuts(self, values: np.ndarray, tolerance: float) -> bool:
        """Load each block's most violated cuts, if together they matter."""
        chosen, total = [], 0.0
        for copy in (copy for copy in self.copies if copy.weight or "tail" in copy.rows):
            # A tie is broken well enough by a rough cost.
            care = 1 if "tail" in copy.rows or copy.stage.number == 1 else min(100 * copy.weight, 1)
            floor = max(tolerance / care / (4 * len(copy.stage.blocks) + 1), 2e-7)
            found = self._tightest(copy, copy.point(values), _CUTS_PER_LOAD, floor)
            total += care * sum(sizes[:1].sum() for _, sizes in found)
            chosen.append((copy, [cuts for cuts, _ in found]))
        if total <= tolerance:
            return False
        for copy, cuts in chosen:
            self._add_cuts(copy, cuts)
        return True

    def load_cuts_near(self, copy: StageCopy, point: np.ndarray) -> None:
        """Spare a new copy the many solves that it takes to find its cuts one by one."""
        found = self._tightest(copy, point, _CUTS_AT_START, -np.inf)
        self._add_cuts(copy, [cuts for cuts, _ in found])

    def keep_binding_cuts(self, every: bool = False) -> None:
        self._ages[(self._ages == 0) | every] = -np.inf

    def _tightest(
        self, copy: StageCopy, point: np.ndarray, count: int, floor: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        cuts_of, blocks = self.pool.cuts_of, copy.stage.blocks
        return [tightest(cuts_of(b), point[b.cut_columns], count, floor) for b in blocks]

    def _add_cuts(self, copy: StageCopy, cuts: list[np.ndarray]) -> None:
        pairs = zip(copy.stage.blocks, cuts, strict=True)
        if columns := [block.cut_columns for block, own in pairs for _ in own]:
            starts = np.cumsum([0, *map(len, columns)])
            data = np.concatenate([own[:, :-1].ravel() for own in cuts])
            shape = len(columns), copy.stage.width
            matrix = sparse.csr_array((data, np.concatenate(columns), starts), shape)
            matrix.eliminate_zeros()
            limits = np.concatenate([own[:, -1] for own in cuts])
            ids = self.add_rows(self.placed(copy, Rows(matrix, limits, limits + np.inf)), cuts=True)
            each = ((b, cut) for b, own in zip(copy.stage.blocks, cuts, strict=True) for cut in own)
            for number, (block, cut) in zip(ids.tolist(), each, strict=True):
                if block.state_count:
                    slopes = cut[-2 - block.state_count : -2]
                    self._state_slopes[number] = copy.index[block.states], slopes

    def state_prices(self, copy: StageCopy, found: Proposal) -> np.ndarray:
        """What each block's cuts say that it would save by handing on a unit less of each state."""
        prices, duals = np.zeros(len(self.lower)), found.solution.row_duals
        for number, dual in zip(found.ids[duals != 0].tolist(), duals[duals != 0], strict=True):
            if number in self._state_slopes:
                columns, slopes = self._state_slopes[number]
                prices[columns] += dual * slopes
        return prices[copy.index[copy.stage.states]]

    def _retire_cuts(self) -> None:
        old = np.flatnonzero(self._ages >= _CUT_AGE)
        if len(old) > 20 and (basis := self.lp.basis).valid:
            # Deleting a row that is not basic would cost the basis.
            statuses = basis.row_status
            old = old[[statuses[row] == HighsBasisStatus.kBasic for row in old]]
            self.lp.delete_rows(old)
            for number in self._ids[old].tolist():
                self._state_slopes.pop(number, None)
            self._ids, self._ages = np.delete(self._ids, old), np.delete(self._ages, old)


def cost_at(
    stage: Stage, scenario: Scenario | None, point: np.ndarray, budget: float, groups: np.ndarray
) -> float:
    """A stage's cost at a point, with the adversary's best reply."""
    cost = stage.cost @ point + stage.cost_constant
    if scenario:
        extra = stage.deviations(point)
        cost += (
            scenario.levels + spend(budget, extra, np.where(scenario.open_costs, groups, -1))
        ) @ extra
    return float(cost)
