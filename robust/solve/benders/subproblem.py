"""Solving one day at a point, which gives its operation and a cut under its cost."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.solve.benders.compact import DayShape
from robust.solve.lp import Infeasible, Lp, Solution

# A day with more columns than this is a whole year, and is first solved by interior point.
LARGE_DAY = 100_000
# Quantities are near 1 already. HiGHS's own scaling costs half as many pivots again.
_OPTIONS = {"presolve": "off", "simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 2}


@dataclass(frozen=True)
class DayResult:
    """The cut is `cut[:-1] @ point[day.cut_columns] >= cut[-1]`. If infeasible, no values."""

    cut: np.ndarray
    values: np.ndarray | None


class DaySolver:
    """Keeps its HiGHS object, so that each solve starts from the last one's basis."""

    def __init__(self, shape: DayShape, like: "DaySolver | None" = None) -> None:
        self.shape, self.lp = shape, Lp()
        self.lp.configure(**_OPTIONS)
        # What HiGHS holds, so that only changes are passed on.
        self._bounds = np.zeros((2, len(shape.cost)))
        self._row_bounds = np.zeros((2, shape.matrix.shape[0]))
        self.lp.add_columns(shape.cost, *self._bounds)
        self.lp.add_rows(shape.matrix, *self._row_bounds)
        if like and (basis := like.lp.highs.getBasis()).valid:
            self.lp.highs.setBasis(basis)
        elif len(shape.cost) > LARGE_DAY:
            self.lp.configure(solver="hipo", presolve="on", simplex_scale_strategy=2)

    def solve(
        self, point: np.ndarray, least_price: np.ndarray, most_price: np.ndarray
    ) -> DayResult:
        """Prices are by kind of total: a day earns the least for going under, and pays the most
        for going over. Any pair gives a valid cut; an infinite price forbids the miss.
        """
        shape, day = self.shape, self.shape.day
        links, totals = point[day.links], point[day.totals]
        (upper, upper_setters), (lower, lower_setters) = (
            shape.upper.at(links),
            shape.lower.at(links),
        )
        lower = -lower

        def cut(
            value: float, at_upper: np.ndarray, at_lower: np.ndarray, duals: np.ndarray, theta: int
        ) -> np.ndarray:
            on_links = shape.upper.gradient(upper_setters, at_upper)
            on_links -= shape.lower.gradient(lower_setters, at_lower)
            on_links -= shape.link_transposed @ duals[: len(shape.row_lower)]
            gradient = np.concatenate([on_links, duals[len(shape.row_lower) :]])
            gradient[np.abs(gradient) < 1e-9] = 0
            return np.append(-gradient, [theta, value - gradient @ np.append(links, totals)])

        def cut_from(found: Solution, theta: int) -> np.ndarray:
            duals = found.row_duals
            prices = (theta * shape.cost - shape.transposed @ duals)[shape.group]
            return cut(found.objective, np.minimum(prices, 0), np.maximum(prices, 0), duals, theta)

        if (crossed := lower > upper + 1e-5).any():
            overlap, duals = (lower - upper)[crossed].sum(), np.zeros(shape.matrix.shape[0])
            return DayResult(cut(overlap, -1.0 * crossed, 1.0 * crossed, duals, 0), None)
        upper = np.maximum(upper, lower)
        prices = np.append(most_price[day.total_kinds], -least_price[day.total_kinds])
        allowed = np.isfinite(prices)
        bounds = np.array([np.bincount(shape.group, b, len(shape.cost)) for b in (lower, upper)])
        bounds[1, shape.misses[allowed]] = np.inf
        shift = shape.link_matrix @ links
        rows = np.array([np.append(b - shift, totals) for b in (shape.row_lower, shape.row_upper)])
        try:
            found = self._optimum(bounds, rows, np.where(allowed, prices, 0))
        except Infeasible:
            return DayResult(cut_from(self._least_violation(), 0), None)

        # Merged columns share their sum in proportion to their ranges.
        values, own = found.values[shape.group], shape.merged
        low, high = bounds[:, shape.group[own]]
        used = (values[own] - low) / np.maximum(high - low, 1e-12)
        values[own] = lower[own] + (upper[own] - lower[own]) * np.clip(used, 0, 1)
        return DayResult(cut_from(found, 1), values)

    def _optimum(self, bounds: np.ndarray, row_bounds: np.ndarray, prices: np.ndarray) -> Solution:
        changed = np.flatnonzero((bounds != self._bounds).any(axis=0))
        self.lp.set_bounds(changed, *bounds[:, changed])
        changed = np.flatnonzero((row_bounds != self._row_bounds).any(axis=0))
        self.lp.set_row_bounds(changed, *row_bounds[:, changed])
        self.lp.set_costs(self.shape.misses, prices)
        self._bounds, self._row_bounds = bounds, row_bounds
        try:
            return self.lp.solve()
        finally:
            self.lp.configure(solver="simplex")

    def _least_violation(self) -> Solution:
        lp, matrix = Lp(), self.shape.matrix
        lp.add_columns(0, *self._bounds)
        lp.add_columns(np.ones(2 * matrix.shape[0]), 0, np.inf)
        identity = sparse.eye_array(matrix.shape[0])
        lp.add_rows(sparse.hstack([matrix, identity, -identity], format="csr"), *self._row_bounds)
        return lp.solve()
