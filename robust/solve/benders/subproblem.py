"""Solving one block at a point, which gives its operation and a cut under its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from highspy import HighsBasis
from scipy import sparse

from robust.solve.benders.blocks import Block
from robust.solve.benders.compact import CompactBlock
from robust.solve.lp import Infeasible, Lp, Solution

# Quantities are near 1 already. HiGHS's own scaling costs half as many pivots again, and its
# usual nudge to costs doubles them from a good basis.
_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.01,
}
# A smaller block is solved within a second or two, and need not be stopped.
_WATCHED_COLUMNS = 20_000
# With no capacities to choose, simplex is the quicker up to this size.
_MANY_ROWS = 100_000
_COMPACTED: WeakKeyDictionary[Block, CompactBlock] = WeakKeyDictionary()


@dataclass(frozen=True)
class BlockResult:
    """The cut is `cut[:-1] @ point[block.cut_columns] >= cut[-1]`. If infeasible, no values."""

    cut: np.ndarray
    values: np.ndarray | None


class Subproblem:
    """Keeps its HiGHS object, so that each solve starts from the same copy's last basis."""

    def __init__(self, block: Block, like: "Subproblem | None", watch: Callable[[], None]) -> None:
        if block not in _COMPACTED:
            _COMPACTED[block] = CompactBlock(block)
        self.block, self.compact = block, _COMPACTED[block]
        self.lp = Lp(watch if len(block.cost) > _WATCHED_COLUMNS else None, _MANY_ROWS, **_OPTIONS)
        # What HiGHS holds, so that only changes are passed on.
        self._bounds = np.zeros((2, len(self.compact.cost)))
        self._row_bounds = np.zeros((2, self.compact.matrix.shape[0]))
        self.lp.add_columns(self.compact.cost, *self._bounds)
        self.lp.add_rows(self.compact.matrix, *self._row_bounds)
        self._bases: dict[int | None, HighsBasis] = {}
        self._copy: int | None = None
        if like and like.compact.matrix.shape == self.compact.matrix.shape:
            self.lp.basis = like.lp.basis

    def solve(
        self,
        copy: int,
        links: np.ndarray,
        totals: np.ndarray,
        least_price: np.ndarray,
        most_price: np.ndarray,
    ) -> BlockResult:
        """Prices are by kind of total: a block earns the least for going under, and pays the most
        for going over. Any pair gives a valid cut; an infinite price forbids the miss.
        """
        compact, block = self.compact, self.block
        if copy != self._copy:
            self._bases[self._copy], self._copy = self.lp.basis, copy
            if copy in self._bases:
                self.lp.basis = self._bases[copy]
        (upper, upper_setters), (lower, lower_setters) = (
            compact.upper.at(links),
            compact.lower.at(links),
        )
        lower = -lower

        def cut(
            value: float, at_upper: np.ndarray, at_lower: np.ndarray, duals: np.ndarray, theta: int
        ) -> np.ndarray:
            on_links = compact.upper.gradient(upper_setters, at_upper)
            on_links -= compact.lower.gradient(lower_setters, at_lower)
            on_links -= compact.link_transposed @ duals[: len(compact.row_lower)]
            gradient = np.concatenate([on_links, duals[len(compact.row_lower) :]])
            gradient[np.abs(gradient) < 1e-9] = 0
            return np.append(-gradient, [theta, value - gradient @ np.append(links, totals)])

        def cut_from(found: Solution, theta: int) -> np.ndarray:
            duals = found.row_duals
            prices = (theta * compact.cost - compact.transposed @ duals)[compact.group]
            return cut(found.objective, np.minimum(prices, 0), np.maximum(prices, 0), duals, theta)

        if (crossed := lower > upper + 1e-6).any():
            overlap, duals = (lower - upper)[crossed].sum(), np.zeros(compact.matrix.shape[0])
            return BlockResult(cut(overlap, -1.0 * crossed, 1.0 * crossed, duals, 0), None)
        upper = np.maximum(upper, lower)
        prices = np.append(most_price[block.total_kinds], -least_price[block.total_kinds])
        allowed = np.isfinite(prices)
        bounds = np.array(
            [np.bincount(compact.group, b, len(compact.cost)) for b in (lower, upper)]
        )
        bounds[1, compact.misses[allowed]] = np.inf
        shift = compact.link_matrix @ links
        rows = np.array(
            [np.append(b - shift, totals) for b in (compact.row_lower, compact.row_upper)]
        )
        proofs = []

        def proves(ray: np.ndarray) -> bool:
            """By Farkas: no values within their bounds can meet this sum of the rows."""
            ray = np.where(np.abs(ray) > 1e-10 * np.abs(ray).max(), ray / np.abs(ray).max(), 0)
            reduced = -(compact.transposed @ ray)
            reduced[np.abs(reduced) < 1e-10] = 0
            value = _least_sum(ray, rows) + _least_sum(reduced, bounds)
            if value > 1e-6:
                own = reduced[compact.group]
                proofs.append(cut(value, np.minimum(own, 0), np.maximum(own, 0), ray, 0))
            return bool(proofs)

        try:
            self._set(bounds, rows, np.where(allowed, prices, 0))
            found = self.lp.solve(proves)
        except Infeasible:
            return BlockResult(proofs[0] if proofs else cut_from(self._least_violation(), 0), None)

        # Merged columns share their sum in proportion to their ranges.
        values, own = found.values[compact.group], compact.merged
        low, high = bounds[:, compact.group[own]]
        used = (values[own] - low) / np.maximum(high - low, 1e-12)
        values[own] = lower[own] + (upper[own] - lower[own]) * np.clip(used, 0, 1)
        return BlockResult(cut_from(found, 1), values)

    def _set(self, bounds: np.ndarray, row_bounds: np.ndarray, prices: np.ndarray) -> None:
        changed = np.flatnonzero((bounds != self._bounds).any(axis=0))
        self.lp.set_bounds(changed, *bounds[:, changed])
        changed = np.flatnonzero((row_bounds != self._row_bounds).any(axis=0))
        self.lp.set_row_bounds(changed, *row_bounds[:, changed])
        self.lp.set_costs(self.compact.misses, prices)
        self._bounds, self._row_bounds = bounds, row_bounds

    def _least_violation(self) -> Solution:
        lp, matrix = Lp(), self.compact.matrix
        lp.add_columns(0, *self._bounds)
        lp.add_columns(np.ones(2 * matrix.shape[0]), 0, np.inf)
        identity = sparse.eye_array(matrix.shape[0])
        lp.add_rows(sparse.hstack([matrix, identity, -identity], format="csr"), *self._row_bounds)
        return lp.solve()


def _least_sum(factors: np.ndarray, bounds: np.ndarray) -> float:
    used = np.flatnonzero(factors)
    return float(factors[used] @ bounds[(factors[used] < 0).astype(int), used])
