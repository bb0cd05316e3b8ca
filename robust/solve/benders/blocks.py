"""A block of hours as an LP, and rows and functions over a point (see `stage.py`)."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Block:
    """`row_lower <= matrix @ own + link_matrix @ point[links] <= row_upper`."""

    columns: np.ndarray  # of the presolved stage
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
    state_count: int

    @property
    def states(self) -> np.ndarray:
        return self.totals[len(self.totals) - self.state_count :]

    @cached_property
    def cut_columns(self) -> np.ndarray:
        return np.concatenate([self.links, self.totals, [self.theta]])

    @cached_property
    def key(self) -> str:
        """Blocks with one key are the same LP, in whatever future, and so have the same cuts."""
        digest = hashlib.blake2b(digest_size=12)
        for vector in (self.cost, self.lower, self.upper, self.row_lower, self.row_upper):
            digest.update((vector + 0.0).tobytes())
        for matrix in (self.matrix, self.link_matrix, self.total_matrix):
            matrix.sort_indices()
            for part in (matrix.shape, matrix.data, matrix.indices, matrix.indptr):
                digest.update(np.asarray(part, dtype=float).tobytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class Rows:
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])


@dataclass(frozen=True)
class Linear:
    """Functions of a point, one to a row."""

    matrix: sparse.csr_array
    constant: np.ndarray

    def __call__(self, point: np.ndarray) -> np.ndarray:
        return self.matrix @ point + self.constant
