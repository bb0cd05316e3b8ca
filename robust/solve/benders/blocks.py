"""Cutting the reduced program into a master's part and one LP for each day.

A *point* is a vector over the master's columns: first-stage ones, then second-stage ones. Each
stage has its annual columns, each day's cost, and each day's *totals*. A total is a day's part
of an annual row (its emissions, say) or of a cost that an uncertainty moves (its gas bill).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from robust.model.program import ANNUAL
from robust.solve.benders.presolve import reduce, row_max
from robust.solve.problem import Problem

# Stands in for "no bound" where the master would be unbounded until it has cuts.
FAR = 1e7
# In columns.
_SMALL = 10_000
_MODEST = 100_000


@dataclass(frozen=True)
class Day:
    """`row_lower <= matrix @ own + link_matrix @ point[links] <= row_upper`."""

    stage: int
    columns: np.ndarray  # of the reduced program
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csr_array
    link_matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    total_matrix: sparse.csr_array
    total_kinds: np.ndarray
    # Positions in a point.
    links: np.ndarray
    totals: np.ndarray
    theta: int

    @cached_property
    def cut_columns(self) -> np.ndarray:
        return np.concatenate([self.links, self.totals, [self.theta]])


@dataclass(frozen=True)
class Rows:
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Linear:
    """Functions of a point, one to a row."""

    matrix: sparse.csr_array
    constant: np.ndarray

    def __call__(self, point: np.ndarray) -> np.ndarray:
        return self.matrix @ point + self.constant


class Split:
    """Quantities are in the problem's power unit and money in its money unit."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.reduced = lp = reduce(problem)
        self.small = len(lp.columns) < _SMALL
        self.to_money = problem.power_unit_mw / problem.money_unit_usd
        block, stage = problem.program.block[lp.columns], problem.stage[lp.columns]
        last_day = row_max(lp.matrix, block, ANNUAL)
        first_day = -row_max(lp.matrix, np.where(block == ANNUAL, -(2**30), -block), 0)
        row_stage = row_max(lp.matrix, stage, 1)
        named = np.isin(lp.rows, list(problem.program.row_names()))
        # An annual row stays the master's even if the year has only one day.
        annual = np.flatnonzero((last_day == ANNUAL) | (first_day != last_day) | named)
        coupling = annual[last_day[annual] != ANNUAL]
        last_day[annual] = ANNUAL

        hourly = sparse.diags_array((block != ANNUAL).astype(float))
        exposures = problem.exposures @ lp.expand * self.to_money
        distinct, self._exposure_of = _distinct_rows(sparse.csr_array(exposures @ hourly))
        totals = sparse.vstack([lp.matrix[coupling] @ hourly, distinct], format="csc")
        totals.eliminate_zeros()
        costs = problem.costs @ lp.expand * self.to_money
        self._lay_out(block, stage, last_day, totals, costs)

        def summed(kinds: np.ndarray, height: int) -> sparse.csr_array:
            """Rows that add up one kind of total each, or nothing where the kind is negative."""
            rows = np.flatnonzero(kinds >= 0)
            shape = height, totals.shape[0]
            return (
                sparse.csr_array((np.ones(len(rows)), (rows, kinds[rows])), shape)
                @ self._total_sums
            )

        kinds = np.where(np.isin(annual, coupling), np.searchsorted(coupling, annual), -1)
        matrix = lp.matrix[annual] @ self._place + summed(kinds, len(annual))
        self.rows, self.row_numbers, self.coupling_rows = {}, {}, {}
        for number in (1, 2):
            own = np.flatnonzero(row_stage[annual] == number)
            self.rows[number] = Rows(
                matrix[own], lp.row_lower[annual[own]], lp.row_upper[annual[own]]
            )
            self.row_numbers[number] = lp.rows[annual[own]]
            coupled = np.flatnonzero(kinds[own] >= 0)
            self.coupling_rows[number] = coupled, kinds[own][coupled]

        self.cost = costs @ self._place
        for day in self.days:
            self.cost[day.stage - 1, day.theta] = 1
        self.cost_constant = problem.costs @ lp.constant * self.to_money
        factors = problem.shift_factors
        kinds = np.where(self._exposure_of < 0, -1, self._exposure_of + len(coupling))
        exposed = exposures @ self._place + summed(kinds, len(kinds))
        constant = factors @ (problem.exposures @ lp.constant) * self.to_money
        self.deviations = Linear(sparse.csr_array(factors) @ exposed, constant)
        # What each uncertainty at its worst adds to the price of each kind of total.
        self.total_prices = np.zeros((totals.shape[0], len(factors)))
        np.add.at(self.total_prices, kinds[kinds >= 0], factors.T[kinds >= 0])
        self.limits = self.linear(problem.limit_rows)
        self.levers = self.positions(problem.levers)

    def _lay_out(
        self,
        block: np.ndarray,
        stage: np.ndarray,
        row_day: np.ndarray,
        totals: sparse.csc_array,
        costs: np.ndarray,
    ) -> None:
        lp = self.reduced
        numbers = np.unique(block[block != ANNUAL])
        columns_of, rows_of = _grouped(block, numbers), _grouped(row_day, numbers)
        position = np.full(len(block), -1)
        self.days: list[Day] = []
        lower: list[float] = []
        upper: list[float] = []
        ends = [0]
        for number in (1, 2):
            own = np.flatnonzero((block == ANNUAL) & (stage == number))
            position[own] = len(lower) + np.arange(len(own))
            lower += lp.lower[own].tolist()
            upper += lp.upper[own].tolist()
            for columns, rows in zip(columns_of, rows_of, strict=True):
                if stage[columns[0]] == number:
                    day = self._day(number, columns, rows, totals, costs, position, len(lower))
                    self.days.append(day)
                    least = _least(sparse.vstack([day.total_matrix, day.cost[None]], "csr"), day)
                    lower += least.tolist()
                    upper += [np.inf] * len(least)
            ends.append(len(lower))
        self.lower, self.upper = np.array(lower), np.array(upper)
        self.width = len(lower)
        self.stage_columns = {n: np.arange(ends[n - 1], ends[n]) for n in (1, 2)}
        self._position = position
        placed = np.flatnonzero(position >= 0)
        shape = len(block), self.width
        self._place = sparse.csr_array((np.ones(len(placed)), (placed, position[placed])), shape)
        kinds, places = (
            np.concatenate([np.empty(0, dtype=int), *parts])
            for parts in ([d.total_kinds for d in self.days], [d.totals for d in self.days])
        )
        shape = totals.shape[0], self.width
        self._total_sums = sparse.csr_array((np.ones(len(kinds)), (kinds, places)), shape)

    def _day(
        self,
        stage: int,
        columns: np.ndarray,
        rows: np.ndarray,
        totals: sparse.csc_array,
        costs: np.ndarray,
        position: np.ndarray,
        first: int,
    ) -> Day:
        lp = self.reduced
        part = lp.matrix[rows]
        links = np.unique(part.indices[position[part.indices] >= 0])
        own_totals = sparse.csr_array(totals[:, columns])
        kinds = np.flatnonzero(np.diff(own_totals.indptr))
        return Day(
            stage=stage,
            columns=columns,
            cost=costs[stage - 1, columns],
            lower=lp.lower[columns],
            upper=lp.upper[columns],
            matrix=_columns(part, columns),
            link_matrix=_columns(part, links),
            row_lower=lp.row_lower[rows],
            row_upper=lp.row_upper[rows],
            total_matrix=own_totals[kinds],
            total_kinds=kinds,
            links=position[links],
            totals=first + np.arange(len(kinds)),
            theta=first + len(kinds),
        )

    def linear(self, rows: sparse.csr_array) -> Linear:
        """Functions of the program's annual columns, as functions of a point."""
        return Linear(rows @ self.reduced.expand @ self._place, rows @ self.reduced.constant)

    def positions(self, columns: np.ndarray) -> np.ndarray:
        """Where the program's annual columns stand in a point. Those reduced away are left out."""
        found = np.isin(self.reduced.columns, columns)
        return self._position[found]

    def days_of(self, stage: int) -> list[int]:
        return [number for number, day in enumerate(self.days) if day.stage == stage]

    def solution(self, point: np.ndarray, days: dict[int, np.ndarray]) -> np.ndarray:
        """All the program's columns, in its own units. Days that are not given are zero."""
        values = self._place @ point
        for number, own in days.items():
            values[self.days[number].columns] = own
        return (self.reduced.expand @ values + self.reduced.constant) * self.problem.power_unit_mw

    def annual_point(self, solution: np.ndarray) -> np.ndarray:
        """A point with the annual columns of a solution of the program."""
        return solution[self.reduced.columns] / self.problem.power_unit_mw @ self._place

    def working_gap(self, gap: float) -> float:
        """A small case is solved exactly whatever was asked, since that costs next to nothing."""
        return max(min(gap, 1e-6) if self.small else gap, 1e-7)

    def baseline_gap(self, gap: float) -> float:
        """Every saving is measured from the deterministic plan, in futures that it was not made
        for, where its gap is magnified. So it is solved more closely where that is quick.
        """
        return gap / 10 if len(self.reduced.columns) < _MODEST else gap

    @cached_property
    def decisions(self) -> np.ndarray:
        """The positions of the first stage's choices, and of its use of cumulative caps."""
        chosen = self.positions(np.array(list(self.problem.decision_columns.values())))
        inherited = np.intersect1d(self.rows[2].matrix.indices, self.stage_columns[1])
        return np.union1d(chosen, inherited)


def _grouped(values: np.ndarray, numbers: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(values, kind="stable")
    starts, ends = (np.searchsorted(values[order], numbers, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]


def _columns(matrix: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    """`matrix[:, columns]` for sorted columns, in time that does not grow with the width."""
    entries = matrix.tocoo()
    row, column = entries.coords
    kept = np.isin(column, columns)
    place = row[kept], np.searchsorted(columns, column[kept])
    return sparse.csr_array((entries.data[kept], place), shape=(matrix.shape[0], len(columns)))


def _distinct_rows(matrix: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """The different rows that are not empty, and which of them each row is, or -1."""
    matrix.eliminate_zeros()
    matrix.sort_indices()
    first: dict[bytes, int] = {}
    same_as = np.full(matrix.shape[0], -1)
    for row in np.flatnonzero(np.diff(matrix.indptr)).tolist():
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        same_as[row] = first.setdefault(
            matrix.indices[span].tobytes() + matrix.data[span].tobytes(), row
        )
    kept = np.array(list(first.values()), dtype=int)
    return matrix[kept], np.where(same_as < 0, -1, np.searchsorted(kept, same_as))


def _least(rows: sparse.csr_array, day: Day) -> np.ndarray:
    """A floor under each row, from the columns' own bounds."""
    ends = np.where(rows.data > 0, day.lower[rows.indices], day.upper[rows.indices]) * rows.data
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    return np.maximum(np.bincount(row, ends, rows.shape[0]), -FAR)
