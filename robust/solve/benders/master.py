"""The master LP: annual decisions, with each day's cost bounded from below by cuts.

It holds *parts*: the first stage, and a second stage for each scenario.
"""

from dataclasses import dataclass, field

import numpy as np
from highspy import HighsBasisStatus
from scipy import sparse

from robust.solve.benders.blocks import FAR, Rows
from robust.solve.benders.operations import Operations
from robust.solve.benders.subproblem import DaySolver
from robust.solve.lp import Lp, Solution, Unbounded
from robust.solve.problem import Future
from robust.solve.risk import spend

# A cut that has been slack for this many solves leaves the LP. It stays in the pool.
_CUT_AGE = 4
# Cuts that a day loads at once: when it has been found wanting, and when a part is new.
_CUTS_PER_LOAD = 2
_CUTS_AT_START = 5


@dataclass(eq=False)
class Part:
    stage: int
    # The master's column for each position in a point, as far as this stage's go.
    index: np.ndarray
    width: int
    # None for a part that only breaks ties, whose days are never run.
    solvers: dict[int, DaySolver] | None
    future: Future | None = None
    cost_budget: float = 0.0
    # Its direct weight in the objective, and the columns p and q of a dualised cost budget.
    weight: float = 1.0
    duals: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    # The ids of its rows, by purpose.
    rows: dict[str, np.ndarray] = field(default_factory=dict)

    def point(self, values: np.ndarray) -> np.ndarray:
        point = np.zeros(self.width)
        point[: len(self.index)] = values[self.index]
        return point

    def write(self, point: np.ndarray, values: np.ndarray) -> None:
        values[self.index] = point[: len(self.index)]


@dataclass(frozen=True)
class Proposal:
    values: np.ndarray
    bound: float
    ids: np.ndarray
    row_duals: np.ndarray

    def duals(self, ids: np.ndarray) -> np.ndarray:
        return self.row_duals[np.searchsorted(self.ids, ids)]

    def share(self, part: Part) -> float:
        """A part's whole weight in the objective, with the price of any row that caps its cost."""
        return part.weight + (self.duals(part.rows["tail"]).sum() if "tail" in part.rows else 0.0)


class Master:
    """The first stage's columns come first, and are there whether or not it is a part."""

    def __init__(self, operations: Operations) -> None:
        self.operations, self.split = operations, operations.split
        self.lp = Lp()
        # HiGHS's usual nudge to costs is as large as a slack scenario's, and is slow to undo.
        self.lp.configure(dual_simplex_cost_perturbation_multiplier=0.01)
        self.parts: list[Part] = []
        self.lower, self.upper = np.empty(0), np.empty(0)
        self.constant = 0.0
        # Rows move up when cuts are deleted, so they are known by ids that never change.
        self._ids, self._ages, self._next_id = np.empty(0, dtype=int), np.empty(0), 0
        self._fenced = False
        first = self.split.stage_columns[1]
        self.first_columns = self.add_columns(self.split.lower[first], self.split.upper[first])

    def add_columns(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return self.lp.add_columns(0, lower, upper)

    def fix(self, columns: np.ndarray, values: np.ndarray) -> None:
        self.lower[columns] = self.upper[columns] = values
        self.lp.set_bounds(columns, values, values)

    def add_rows(self, rows: Rows, cuts: bool = False) -> np.ndarray:
        """Rows over the master's own columns."""
        self.lp.add_rows(rows.matrix, rows.lower, rows.upper)
        ids = self._next_id + np.arange(rows.matrix.shape[0])
        self._next_id += len(ids)
        self._ids = np.append(self._ids, ids)
        self._ages = np.append(self._ages, np.full(len(ids), 0 if cuts else -np.inf))
        return ids

    def placed(self, part: Part, rows: Rows) -> Rows:
        """Rows over a point, as rows over the master's columns."""
        matrix, shape = rows.matrix, (rows.matrix.shape[0], len(self.lower))
        own = sparse.csr_array((matrix.data, part.index[matrix.indices], matrix.indptr), shape)
        return Rows(own, rows.lower, rows.upper)

    def add_part(
        self, stage: int, solvers: dict[int, DaySolver] | None, cost_budget: float = 0.0
    ) -> Part:
        split, index = self.split, self.first_columns
        if stage == 2:
            own = split.stage_columns[2]
            index = np.append(index, self.add_columns(split.lower[own], split.upper[own]))
        part = Part(stage, index, split.width, solvers, cost_budget=cost_budget)
        part.rows["annual"] = self.add_rows(self.placed(part, split.rows[stage]))
        if stage == 2:
            free = np.full(len(split.limits.constant), np.inf)
            limits = Rows(split.limits.matrix, -free, free)
            part.rows["limits"] = self.add_rows(self.placed(part, limits))
        if cost_budget:
            self._dualise(part)
        self.parts.append(part)
        return part

    def drop(self, part: Part) -> None:
        """Its rows are freed rather than deleted, which keeps the basis. They then age out."""
        self.parts.remove(part)
        ids = np.concatenate(list(part.rows.values()))
        free = np.full(len(ids), np.inf)
        self.set_row_bounds(ids, -free, free)
        self._ages[np.searchsorted(self._ids, ids)] = 0

    def _dualise(self, part: Part) -> None:
        """p + q[k] >= the extra cost of uncertainty k."""
        deviations, chosen = self.split.deviations, self.split.problem.adversary
        count = len(chosen)
        part.duals = self.add_columns(np.zeros(count + 1), np.full(count + 1, np.inf))
        extra = Rows(
            -deviations.matrix[chosen], deviations.constant[chosen], np.full(count, np.inf)
        )
        rows = self.placed(part, extra)
        place = (
            np.tile(np.arange(count), 2),
            np.append(np.full(count, part.duals[0]), part.duals[1:]),
        )
        cover = sparse.csr_array((np.ones(2 * count), place), rows.matrix.shape)
        part.rows["adversary"] = self.add_rows(Rows(rows.matrix + cover, rows.lower, rows.upper))

    def set_future(self, part: Part, future: Future) -> None:
        split, unit = self.split, self.split.problem.power_unit_mw
        part.future = future
        self.fix(part.index[split.levers], future.lever_values / unit)
        room = future.limits_mw / unit - split.limits.constant
        self.set_row_bounds(part.rows["limits"], np.full(len(room), -np.inf), room)

    def tighten(self, part: Part, margins: np.ndarray) -> None:
        """Move the annual rows that have totals inwards: their upper limits, then their lower."""
        rows, at = self.operations.coupling[part.stage], self.operations.slacks[part.stage].rows
        self.set_row_bounds(
            part.rows["annual"][at], rows.lower + margins[1], rows.upper - margins[0]
        )

    def set_row_bounds(self, ids: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lp.set_row_bounds(np.searchsorted(self._ids, ids), lower, upper)

    def cost_of(self, part: Part) -> tuple[np.ndarray, float]:
        """A part's cost as coefficients on the master's columns, and a constant."""
        split = self.split
        on_point, constant = split.cost[part.stage - 1], split.cost_constant[part.stage - 1]
        if part.future:
            on_point = on_point + part.future.levels @ split.deviations.matrix
            constant += part.future.levels @ split.deviations.constant
        coefficients = np.zeros(len(self.lower))
        part.write(on_point, coefficients)
        coefficients[part.duals] = 1
        coefficients[part.duals[:1]] = part.cost_budget
        return coefficients, constant

    def true_cost(self, part: Part, values: np.ndarray) -> float:
        """A part's cost at some values, with the adversary's best reply."""
        split, point = self.split, part.point(values)
        cost = split.cost[part.stage - 1] @ point + split.cost_constant[part.stage - 1]
        if part.future:
            extra = split.deviations(point)
            open_to_adversary = extra[split.problem.adversary]
            cost += part.future.levels @ extra
            cost += spend(part.cost_budget, open_to_adversary) @ open_to_adversary
        return float(cost)

    def set_objective(self, others: dict[int, float] | None = None) -> None:
        """The parts' weighted costs, plus costs on single columns."""
        objective, self.constant = np.zeros(len(self.lower)), 0.0
        for part in self.parts:
            coefficients, constant = self.cost_of(part)
            objective += part.weight * coefficients
            self.constant += part.weight * constant
        for column, cost in (others or {}).items():
            objective[column] += cost
        self.lp.set_costs(np.arange(len(objective)), objective)

    def solve(self, tolerance: float) -> Proposal:
        """Load cuts from the pool until those left out add up to less than `tolerance`."""
        self._retire_cuts()
        loaded = False
        while True:
            try:
                found = self.lp.solve()
            except Unbounded:
                if self._fenced:
                    raise
                self._fence()
                continue
            # Cuts that cause no pivot were met already, to within the solver's tolerance.
            if (loaded and not self.lp.pivots) or not self.load_cuts(found.values, tolerance):
                break
            loaded = True
        self._ages = np.where((found.row_duals != 0) & (self._ages >= 0), 0, self._ages + 1)
        return Proposal(found.values, self._bound(found), self._ids, found.row_duals)

    def load_cuts(self, values: np.ndarray, tolerance: float) -> bool:
        """Load each day's most violated cuts, if together they matter."""
        chosen, total = [], 0.0
        for part in (part for part in self.parts if part.weight):
            # A tie is broken well enough by a rough cost.
            care = 1 if part.solvers is not None else 0.01
            point, days = part.point(values), self.split.days_of(part.stage)
            floor = max(tolerance / care / (4 * len(days) + 1), 3e-7)
            found = {
                day: self.operations.pool.tightest(day, point, _CUTS_PER_LOAD, floor)
                for day in days
            }
            total += care * sum(sizes[:1].sum() for _, sizes in found.values())
            chosen.append((part, {day: cuts for day, (cuts, _) in found.items()}))
        if total <= tolerance:
            return False
        for part, cuts in chosen:
            self._add_cuts(part, cuts)
        return True

    def load_cuts_near(self, part: Part, point: np.ndarray) -> None:
        """Spare a new part the many solves that it takes to find its cuts one by one."""
        pool, days = self.operations.pool, self.split.days_of(part.stage)
        self._add_cuts(
            part, {day: pool.tightest(day, point, _CUTS_AT_START, -np.inf)[0] for day in days}
        )

    def _add_cuts(self, part: Part, cuts: dict[int, np.ndarray]) -> None:
        columns = [self.split.days[day].cut_columns for day, own in cuts.items() for _ in own]
        if columns:
            starts = np.cumsum([0, *map(len, columns)])
            data = np.concatenate([own[:, :-1].ravel() for own in cuts.values()])
            matrix = sparse.csr_array(
                (data, np.concatenate(columns), starts), (len(columns), part.width)
            )
            matrix.eliminate_zeros()
            limits = np.concatenate([own[:, -1] for own in cuts.values()])
            self.add_rows(self.placed(part, Rows(matrix, limits, limits + np.inf)), cuts=True)

    def _bound(self, found: Solution) -> float:
        """The lower bound that a solution proves: none while it leans on a stand-in bound."""
        leaning = (np.abs(found.values) >= FAR) & (np.abs(found.reduced_costs) > 1e-9)
        return (
            -np.inf
            if (leaning & (self.lower < self.upper)).any()
            else found.objective + self.constant
        )

    def _fence(self) -> None:
        """Until there are cuts, a build with no limit can seem to earn without limit."""
        self._fenced = True
        self.upper = np.where(self.upper == np.inf, FAR, self.upper)
        self.lp.set_bounds(np.arange(len(self.lower)), self.lower, self.upper)

    def _retire_cuts(self) -> None:
        old = np.flatnonzero(self._ages >= _CUT_AGE)
        if len(old) > 20 and self.lp.highs.getBasis().valid:
            # Deleting a row that is not basic would cost the basis.
            statuses = self.lp.highs.getBasis().row_status
            old = old[[statuses[row] == HighsBasisStatus.kBasic for row in old]]
            self.lp.delete_rows(old)
            self._ids, self._ages = np.delete(self._ids, old), np.delete(self._ages, old)
