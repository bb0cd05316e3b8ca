"""Solving one day at a point, which gives its operation and a cut under its cost."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.solve.lp import Infeasible, Lp, Solution
from robust.solve.split import Day

# A day with more columns than this is a whole year, and is first solved by interior point.
LARGE_DAY = 100_000


@dataclass(frozen=True)
class DayResult:
    """The cut is `cut[:-1] @ point[day.cut_columns] >= cut[-1]`. If infeasible, no values."""

    cut: np.ndarray
    values: np.ndarray | None


class _Side:
    """The upper bounds of a day's columns as they move with a point; lower ones are negated."""

    def __init__(
        self, fixed: np.ndarray, column: np.ndarray, constant: np.ndarray, slopes: sparse.csr_array
    ) -> None:
        finite = np.isfinite(constant)
        self.fixed, self.column, self.constant = fixed, column[finite], constant[finite]
        self.slopes = slopes[finite]
        self._transposed = sparse.csr_array(self.slopes.T)
        self.bounded = np.isfinite(fixed)
        self.bounded[self.column] = True

    def at(self, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds, and for each column the moving bound that sets it, or -1."""
        moving, bounds = self.constant + self.slopes @ links, self.fixed.copy()
        np.minimum.at(bounds, self.column, moving)
        setter = np.full(len(bounds), -1)
        setting = np.flatnonzero(moving <= bounds[self.column])
        setter[self.column[setting]] = setting
        return bounds, setter

    def gradient(self, setter: np.ndarray, prices: np.ndarray) -> np.ndarray:
        weights = np.zeros(len(self.column))
        weights[setter[setter >= 0]] = prices[setter >= 0]
        return self._transposed @ weights


class DayShape:
    """A day as HiGHS will see it.

    Rows with one column of the day's own become bounds. Columns that the rest cannot tell
    apart, such as one zone's renewables, are merged.
    """

    def __init__(self, day: Day) -> None:
        self.day = day
        single = np.diff(day.matrix.indptr) == 1
        part = day.matrix[single]
        ends = day.row_lower[single] / part.data, day.row_upper[single] / part.data
        slopes = sparse.csr_array(sparse.diags_array(-1 / part.data) @ day.link_matrix[single])
        self.upper = _Side(day.upper, part.indices, np.maximum(*ends), slopes)
        self.lower = _Side(-day.lower, part.indices, -np.minimum(*ends), -slopes)

        self.link_matrix = day.link_matrix[~single]
        self.link_transposed = sparse.csr_array(self.link_matrix.T)
        self.row_lower, self.row_upper = day.row_lower[~single], day.row_upper[~single]
        self.moving_rows = np.flatnonzero(np.diff(self.link_matrix.indptr))
        matrix = sparse.vstack([day.matrix[~single], day.total_matrix], format="csr")
        probes = np.random.default_rng(0).uniform(1, 2, (2, matrix.shape[0]))
        alone = ~(self.upper.bounded & self.lower.bounded) * np.arange(1, matrix.shape[1] + 1)
        marks = np.vstack([probes @ matrix, day.cost, alone]).T
        _, first, self.group = np.unique(marks, axis=0, return_index=True, return_inverse=True)
        self.matrix, self.cost = matrix[:, first], day.cost[first]
        self.merged = np.flatnonzero(np.bincount(self.group)[self.group] > 1)
        self.total_rows = len(self.row_lower) + np.arange(len(day.totals))


class DaySolver:
    """Keeps its HiGHS object, so that each solve starts from the last one's basis."""

    def __init__(self, shape: DayShape) -> None:
        self.shape, self.lp = shape, Lp()
        count, height = len(shape.total_rows), shape.matrix.shape[0]
        self._columns = self.lp.add_columns(shape.cost, 0, 0)
        # How far each total goes over, and under, what the master set aside for it.
        self._misses = self.lp.add_columns(np.zeros(2 * count), 0, np.inf)
        misses = sparse.eye_array(height, count, k=count - height)
        self._matrix = sparse.hstack([shape.matrix, -misses, misses], format="csr")
        bounds = (np.append(bound, np.zeros(count)) for bound in (shape.row_lower, shape.row_upper))
        self.lp.add_rows(self._matrix, *bounds)
        self._changing = np.concatenate([shape.moving_rows, shape.total_rows])
        self.lp.configure(presolve="off")
        if len(shape.cost) > LARGE_DAY:
            self.lp.configure(solver="hipo", presolve="on")

    def solve(
        self, point: np.ndarray, least_price: np.ndarray, most_price: np.ndarray
    ) -> DayResult:
        """Prices are by kind of total: a day earns the least for going under, and pays the most
        for going over. Any pair gives a valid cut; an infinite price forbids the miss.
        """
        shape, day = self.shape, self.shape.day
        links, totals = point[day.links], point[day.totals]
        (upper, upper_setter), (lower, lower_setter) = shape.upper.at(links), shape.lower.at(links)
        lower = -lower

        def cut(
            value: float, at_upper: np.ndarray, at_lower: np.ndarray, duals: np.ndarray, theta: int
        ) -> np.ndarray:
            on_links = shape.upper.gradient(upper_setter, at_upper) - shape.lower.gradient(
                lower_setter, at_lower
            )
            on_links -= shape.link_transposed @ duals[: len(shape.row_lower)]
            gradient = np.concatenate([on_links, duals[shape.total_rows]])
            gradient[np.abs(gradient) < 1e-9] = 0
            return np.append(-gradient, [theta, value - gradient @ np.append(links, totals)])

        def cut_from(found: Solution, theta: int) -> np.ndarray:
            prices = found.reduced_costs[shape.group]
            return cut(
                found.objective,
                np.minimum(prices, 0),
                np.maximum(prices, 0),
                found.row_duals,
                theta,
            )

        if (crossed := (lower > upper + 1e-5).astype(float)).any():
            overlap = np.maximum(lower - upper, 0) @ crossed
            return DayResult(
                cut(overlap, -crossed, crossed, np.zeros(shape.matrix.shape[0]), 0), None
            )
        upper = np.maximum(upper, lower)
        prices = np.append(most_price[day.total_kinds], -least_price[day.total_kinds])
        allowed = np.isfinite(prices)
        low, high = np.bincount(shape.group, lower), np.bincount(shape.group, upper)
        bounds = (
            np.append(low, np.zeros(len(prices))),
            np.append(high, np.where(allowed, np.inf, 0)),
        )
        shift = shape.link_matrix @ links
        row_bounds = [
            np.append(bound - shift, totals) for bound in (shape.row_lower, shape.row_upper)
        ]
        self.lp.set_bounds(np.append(self._columns, self._misses), *bounds)
        self.lp.set_costs(self._misses, np.where(allowed, prices, 0))
        self.lp.set_row_bounds(self._changing, *(bound[self._changing] for bound in row_bounds))
        try:
            found = self.lp.solve()
        except Infeasible:
            return DayResult(cut_from(self._least_violation(bounds, row_bounds), 0), None)
        finally:
            self.lp.configure(solver="simplex")

        # Merged columns share their sum in proportion to their ranges.
        values, own = found.values[shape.group], shape.merged
        group = shape.group[own]
        used = (values[own] - low[group]) / np.maximum(high[group] - low[group], 1e-12)
        values[own] = lower[own] + (upper[own] - lower[own]) * np.clip(used, 0, 1)
        return DayResult(cut_from(found, 1), values)

    def _least_violation(
        self, bounds: tuple[np.ndarray, np.ndarray], row_bounds: list[np.ndarray]
    ) -> Solution:
        lp, height = Lp(), self._matrix.shape[0]
        lp.add_columns(0, *bounds)
        lp.add_columns(np.ones(2 * height), 0, np.inf)
        identity = sparse.eye_array(height)
        lp.add_rows(sparse.hstack([self._matrix, identity, -identity], format="csr"), *row_bounds)
        return lp.solve()
