"""Running all of a stage's days at one point."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robust.solve.benders.blocks import Rows, Split
from robust.solve.benders.compact import DayShape
from robust.solve.benders.cuts import Cuts, Pool, range_cuts
from robust.solve.benders.subproblem import LARGE_DAY, DayResult, DaySolver

_SMALL_DAY = 600  # columns


@dataclass(frozen=True)
class Slacks:
    """For each annual row that has day totals, the column that lets it be missed each way."""

    rows: np.ndarray
    kinds: np.ndarray
    # Over the upper limit, then under the lower: the column or -1, and its coefficient's size.
    columns: np.ndarray
    sizes: np.ndarray


class Operations:
    """What the solves of one split share: its days' shapes, the cut pool and the threads."""

    def __init__(self, split: Split, threads: int) -> None:
        self.split, self.threads = split, threads
        self.pool = Pool(split, [])
        self._shapes: dict[int, DayShape] = {}
        # Threads slow small days down. A whole year needs one, as Ctrl-C is not heard in HiGHS.
        largest = max((len(day.columns) for day in split.days), default=0)
        threaded = largest > (_SMALL_DAY if threads > 1 else LARGE_DAY)
        self._executor = ThreadPoolExecutor(threads) if threaded else None

    def begin(self, cuts: Cuts) -> None:
        """Start a new pool, from an earlier solve's cuts if there are any."""
        self.pool = Pool(self.split, cuts or [range_cuts(day) for day in self.split.days])

    def solvers(self, stage: int, like: dict[int, DaySolver] | None = None) -> dict[int, DaySolver]:
        """New solvers for a stage's days, starting from the bases of others if given."""
        solvers = {}
        for number in self.split.days_of(stage):
            if number not in self._shapes:
                self._shapes[number] = DayShape(self.split.days[number])
            solvers[number] = DaySolver(self._shapes[number], like[number] if like else None)
        return solvers

    def run(
        self,
        solvers: dict[int, DaySolver],
        point: np.ndarray,
        prices: tuple[np.ndarray, np.ndarray],
    ) -> dict[int, np.ndarray] | None:
        """Add the days' cuts to the pool, and write their true costs and totals into the point.

        Returns each day's values, or None if a day cannot run at this point.
        """

        def solve(solver: DaySolver) -> DayResult:
            return solver.solve(point, *prices)

        results = list((self._executor.map if self._executor else map)(solve, solvers.values()))
        days = {}
        for number, result in zip(solvers, results, strict=True):
            self.pool.add(number, result.cut)
            if result.values is not None:
                day = self.split.days[number]
                days[number] = result.values
                point[day.theta] = day.cost @ result.values
                point[day.totals] = day.total_matrix @ result.values
        return days if len(days) == len(solvers) else None

    def misses(self, stage: int, point: np.ndarray) -> np.ndarray:
        """Clear the point's annual slacks, and return how far each row is over and under."""
        slacks, rows = self.slacks[stage], self.coupling[stage]
        point[slacks.columns[slacks.columns >= 0]] = 0
        activity = rows.matrix @ point
        return np.array([activity - rows.upper, rows.lower - activity])

    def settle(self, stage: int, point: np.ndarray) -> bool:
        """Set the annual slacks to what the totals need. False if a row without one is broken."""
        slacks, misses = self.slacks[stage], np.maximum(self.misses(stage, point), 0)
        present = slacks.columns >= 0
        point[slacks.columns[present]] = (misses / slacks.sizes)[present]
        size = abs(self.coupling[stage].matrix) @ np.abs(point)
        return bool((misses <= 1e-8 * (100 + size))[~present].all())

    def price_limits(self, stage: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and most that a unit of each annual total can be worth to a stage's days."""
        least, most = np.zeros((2, len(self.split.total_prices)))
        for number in (1, 2):
            kinds, rows = self.slacks[number].kinds, self.coupling[number]
            over, under = self.penalties[number] + (0 if number == stage else np.inf)
            most[kinds] = np.where(np.isfinite(rows.upper), over, 0)
            least[kinds] = np.where(np.isfinite(rows.lower), -under, 0)
        return least, most

    @cached_property
    def penalties(self) -> dict[int, np.ndarray]:
        """The price of going over, and under, each annual row that has totals."""
        return {
            stage: np.where(
                slacks.columns >= 0,
                self.split.cost[stage - 1, slacks.columns] / slacks.sizes,
                np.inf,
            )
            for stage, slacks in self.slacks.items()
        }

    @cached_property
    def coupling(self) -> dict[int, Rows]:
        parts = ((n, self.split.rows[n], self.split.coupling_rows[n][0]) for n in (1, 2))
        return {n: Rows(rows.matrix[at], rows.lower[at], rows.upper[at]) for n, rows, at in parts}

    @cached_property
    def slacks(self) -> dict[int, Slacks]:
        split, program = self.split, self.split.problem.program
        annual = [
            program.variables[s["variable"]].ravel() for s in program.slacks if not s["hourly"]
        ]
        is_slack = np.zeros(split.width, dtype=bool)
        is_slack[split.positions(np.concatenate([[], *annual]))] = True
        found = {}
        for stage in (1, 2):
            entries = self.coupling[stage].matrix.tocoo()
            row, column, value = (v[is_slack[entries.col]] for v in (*entries.coords, entries.data))
            columns, sizes = np.full((2, entries.shape[0]), -1), np.ones((2, entries.shape[0]))
            way = (value > 0).astype(int)
            columns[way, row], sizes[way, row] = column, np.abs(value)
            found[stage] = Slacks(*split.coupling_rows[stage], columns, sizes)
        return found
