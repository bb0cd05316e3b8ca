"""A block as HiGHS will see it, which is far smaller than the block as it was written."""

import numpy as np
from scipy import sparse

from robust.solve.benders.blocks import Block


class MovingBounds:
    """The upper bounds of some columns as they move with a point; lower ones are negated."""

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
        """The bounds, and the moving bounds that set them, at most one to a column."""
        moving, bounds = self.constant + self.slopes @ links, self.fixed.copy()
        np.minimum.at(bounds, self.column, moving)
        setter = np.full(len(bounds), -1)
        setting = np.flatnonzero(moving <= bounds[self.column])
        setter[self.column[setting]] = setting
        return bounds, setting[setter[self.column[setting]] == setting]

    def gradient(self, setters: np.ndarray, prices: np.ndarray) -> np.ndarray:
        weights = np.zeros(len(self.column))
        weights[setters] = prices[self.column[setters]]
        return self._transposed @ weights


class CompactBlock:
    """Rows with one column of the block's own become bounds. Columns that the rest cannot tell
    apart, such as one zone's renewables, are merged. The block's totals are its last rows.
    """

    def __init__(self, block: Block) -> None:
        single = np.diff(block.matrix.indptr) == 1
        part = block.matrix[single]
        ends = block.row_lower[single] / part.data, block.row_upper[single] / part.data
        slopes = sparse.csr_array(sparse.diags_array(-1 / part.data) @ block.link_matrix[single])
        self.upper = MovingBounds(block.upper, part.indices, np.maximum(*ends), slopes)
        self.lower = MovingBounds(-block.lower, part.indices, -np.minimum(*ends), -slopes)

        self.link_matrix = block.link_matrix[~single]
        self.link_transposed = sparse.csr_array(self.link_matrix.T)
        self.row_lower, self.row_upper = block.row_lower[~single], block.row_upper[~single]
        matrix = sparse.vstack([block.matrix[~single], block.total_matrix], format="csr")
        probes = np.random.default_rng(0).uniform(1, 2, (2, matrix.shape[0]))
        alone = ~(self.upper.bounded & self.lower.bounded) * np.arange(1, matrix.shape[1] + 1)
        first, self.group = _alike(np.vstack([probes @ matrix, block.cost, alone]))
        self.merged = np.flatnonzero(np.bincount(self.group)[self.group] > 1)

        # Two more columns for each total: how far it goes over, and under, its share.
        count, height = len(block.totals), matrix.shape[0]
        misses = sparse.eye_array(height, count, k=count - height)
        self.matrix = sparse.hstack([matrix[:, first], -misses, misses], format="csr")
        self.transposed = sparse.csr_array(self.matrix.T)
        self.cost = np.append(block.cost[first], np.zeros(2 * count))
        self.misses = len(first) + np.arange(2 * count)


def _alike(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of equal columns, and each column's set."""
    order = np.lexsort(marks)
    starts = np.append(True, np.diff(marks[:, order]).any(axis=0))
    group = np.empty(len(order), dtype=int)
    group[order] = np.cumsum(starts) - 1
    return order[starts], group
