"""The master LP: annual decisions, with each day's cost bounded from below by cuts.

It holds *parts*: the first stage, unless that is given, and a second stage for each scenario.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from robust.solve.days import DaySolver
from robust.solve.lp import Lp, Solution, Unbounded
from robust.solve.operate import Operations
from robust.solve.problem import Future
from robust.solve.risk import spend
from robust.solve.split import FAR, Rows

# A cut that has been slack for this many solves leaves the LP. It stays in the pool.
_CUT_AGE = 4


@dataclass(eq=False)
class Part:
    stage: int
    # For each position in a point: its column in the master, or -1 and then its `given` value.
    index: np.ndarray
    given: np.ndarray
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
        return np.where(self.index < 0, self.given, values[self.index])

    def write(self, point: np.ndarray, values: np.ndarray) -> None:
        values[self.index[self.index >= 0]] = point[self.index >= 0]


@dataclass(frozen=True)
class Proposal:
    values: np.ndarray
    bound: float
    ids: np.ndarray
    row_duals: np.ndarray

    def duals(self, ids: np.ndarray) -> np.ndarray:
        return self.row_duals[np.searchsorted(self.ids, ids)]

    def share(self, part: Part) -> float:
        """A part's whole weight in the objective."""
        return part.weight + (self.duals(part.rows["tail"]).sum() if "tail" in part.rows else 0.0)


class Master:
    def __init__(self, operations: Operations) -> None:
        self.operations, self.split = operations, operations.split
        self.lp = Lp()
        self.parts: list[Part] = []
        self.lower, self.upper = np.empty(0), np.empty(0)
        self.constant = 0.0
        # Rows move up when cuts are deleted, so they are known by ids that never change.
        self._ids, self._ages, self._next_id = np.empty(0, dtype=int), np.empty(0), 0
        self._fenced = False

    def add_columns(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return self.lp.add_columns(0, lower, upper)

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
        matrix, shift = rows.matrix, rows.matrix @ part.given
        columns = part.index[matrix.indices]
        own = sparse.csr_array(
            (matrix.data * (columns >= 0), np.maximum(columns, 0), matrix.indptr.copy()),
            shape=(matrix.shape[0], len(self.lower)),
        )
        own.eliminate_zeros()
        return Rows(own, rows.lower - shift, rows.upper - shift)

    def add_part(
        self,
        stage: int,
        solvers: dict[int, DaySolver] | None,
        first: Part | np.ndarray | None = None,
        cost_budget: float = 0.0,
    ) -> Part:
        """A second stage follows `first`: the first-stage part, or a point that fixes it."""
        split, own = self.split, self.split.stage_columns[stage]
        index = first.index.copy() if isinstance(first, Part) else np.full(split.width, -1)
        given = first.copy() if isinstance(first, np.ndarray) else np.zeros(split.width)
        index[own], given[own] = self.add_columns(split.lower[own], split.upper[own]), 0
        part = Part(stage, index, given, solvers, cost_budget=cost_budget)
        part.rows["annual"] = self.add_rows(self.placed(part, split.rows[stage]))
        if stage == 2:
            free = np.full(len(split.limits.constant), np.inf)
            part.rows["limits"] = self.add_rows(
                self.placed(part, Rows(split.limits.matrix, -free, free))
            )
        if cost_budget:
            self._dualise(part)
        self.parts.append(part)
        return part

    def _dualise(self, part: Part) -> None:
        """p + q[k] >= the extra cost of uncertainty k."""
        deviations, chosen = self.split.deviations, self.split.problem.adversary
        count = len(chosen)
        part.duals = self.add_columns(np.zeros(count + 1), np.full(count + 1, np.inf))
        extra = Rows(
            -deviations.matrix[chosen], deviations.constant[chosen], np.full(count, np.inf)
        )
        rows = self.placed(part, extra)
        columns = np.append(np.full(count, part.duals[0]), part.duals[1:])
        cover = sparse.csr_array(
            (np.ones(2 * count), (np.tile(np.arange(count), 2), columns)), rows.matrix.shape
        )
        part.rows["adversary"] = self.add_rows(Rows(rows.matrix + cover, rows.lower, rows.upper))

    def set_future(self, part: Part, future: Future) -> None:
        split, unit = self.split, self.split.problem.power_unit_mw
        part.future = future
        levers = part.index[split.levers]
        self.lower[levers] = self.upper[levers] = future.lever_values / unit
        self.lp.set_bounds(levers, self.lower[levers], self.upper[levers])
        room = future.limits_mw / unit - split.limits(part.given)
        self.set_row_bounds(part.rows["limits"], np.full(len(room), -np.inf), room)

    def tighten(self, part: Part, margins: np.ndarray) -> None:
        """Move the annual rows that have totals inwards: their upper limits, then their lower."""
        rows, at = self.operations.coupling[part.stage], self.operations.slacks[part.stage].rows
        shift = rows.matrix @ part.given
        self.set_row_bounds(
            part.rows["annual"][at],
            rows.lower - shift + margins[1],
            rows.upper - shift - margins[0],
        )

    def set_row_bounds(self, ids: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lp.set_row_bounds(self._rows(ids), lower, upper)

    def cost_of(self, part: Part) -> tuple[np.ndarray, float]:
        """A part's cost as coefficients on the master's columns, and a constant."""
        split = self.split
        on_point, constant = (
            split.second_stage_cost(part.future)
            if part.future
            else (split.cost[0], split.cost_constant[0])
        )
        coefficients = np.zeros(len(self.lower))
        part.write(on_point, coefficients)
        coefficients[part.duals] = 1
        coefficients[part.duals[:1]] = part.cost_budget
        return coefficients, constant + on_point @ part.given

    def true_cost(self, part: Part, values: np.ndarray) -> float:
        """A part's cost at some values, with the adversary's best reply."""
        split, point = self.split, part.point(values)
        if not part.future:
            return float(split.cost[0] @ point + split.cost_constant[0])
        extra = split.deviations(point)
        open_to_adversary = extra[split.problem.adversary]
        reply = spend(part.cost_budget, open_to_adversary) @ open_to_adversary
        return float(
            split.cost[1] @ point + split.cost_constant[1] + part.future.levels @ extra + reply
        )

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
        while True:
            try:
                found = self.lp.solve()
            except Unbounded:
                if self._fenced:
                    raise
                self._fence()
                continue
            if not self.load_cuts(found.values, tolerance):
                break
        self._ages = np.where((found.row_duals != 0) & (self._ages >= 0), 0, self._ages + 1)
        return Proposal(found.values, self._bound(found), self._ids, found.row_duals)

    def load_cuts(self, values: np.ndarray, tolerance: float) -> bool:
        """Load each day's most violated cut, if together they matter."""
        pool, chosen, total = self.operations.pool, [], 0.0
        for part in self.parts:
            point, days = part.point(values), self.split.days_of(part.stage) if part.weight else []
            worst = [(day, *pool.most_violated(day, point)) for day in days]
            floor = max(tolerance / (4 * len(days) + 1), 3e-7)
            worst = [(day, cut, size) for day, cut, size in worst if size > floor]
            total += sum(size for *_, size in worst)
            chosen.append((part, worst))
        if total <= tolerance:
            return False
        for part, worst in chosen:
            if worst:
                columns = [self.split.days[day].cut_columns for day, _, _ in worst]
                starts = np.cumsum([0, *map(len, columns)])
                data = (
                    np.concatenate([cut[:-1] for _, cut, _ in worst]),
                    np.concatenate(columns),
                    starts,
                )
                matrix = sparse.csr_array(data, shape=(len(worst), self.split.width))
                limits = np.array([cut[-1] for _, cut, _ in worst])
                self.add_rows(self.placed(part, Rows(matrix, limits, limits + np.inf)), cuts=True)
        return True

    def _bound(self, found: Solution) -> float:
        """The lower bound that a solution proves: none while it leans on a stand-in bound."""
        leaning = (np.abs(found.values) >= FAR / 100) & (np.abs(found.reduced_costs) > 1e-9)
        return -np.inf if leaning.any() else found.objective + self.constant

    def _fence(self) -> None:
        """Until there are cuts, a build with no limit can seem to earn without limit."""
        self._fenced = True
        self.upper = np.minimum(self.upper, FAR / 100)
        self.lp.set_bounds(np.arange(len(self.lower)), self.lower, self.upper)

    def _rows(self, ids: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._ids, ids)

    def _retire_cuts(self) -> None:
        old = np.flatnonzero(self._ages >= _CUT_AGE)
        if len(old) > 20 and self.lp.highs.getBasis().valid:
            # Deleting a row that is not basic would cost the basis.
            old = old[np.isin(-1 - old, self.lp.highs.getBasicVariables()[1])]
            self.lp.delete_rows(old)
            self._ids, self._ages = np.delete(self._ids, old), np.delete(self._ages, old)
