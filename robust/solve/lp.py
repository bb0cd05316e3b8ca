"""A small front for HiGHS, for LPs that are changed and solved again."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
from highspy import Highs, HighsModelStatus
from numpy.typing import ArrayLike
from scipy import sparse

from robust.errors import SolveError

_DEVEX = 1  # cheaper to restart than steepest edge, and these LPs restart all the time
_INFEASIBLE = (HighsModelStatus.kInfeasible,)
_SOLVED = (HighsModelStatus.kOptimal, HighsModelStatus.kModelEmpty)
# Tried in turn after a failure, each from cold. The last forgives rounding in fixed inputs.
_RETRIES: tuple[dict[str, object], ...] = (
    {"presolve": "on", "simplex_scale_strategy": 2},
    {"presolve": "off", "primal_feasibility_tolerance": 1e-5},
)
_NO_LIMIT = 2**31 - 1
_DEFAULTS = {"presolve": "choose", "primal_feasibility_tolerance": 1e-7}


@contextmanager
def output_silenced() -> Iterator[None]:
    """Solvers print banners to the process's standard output, where results belong."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


# The first HiGHS object of a process prints its banner before any option can be set.
with output_silenced():
    Highs()


class Unbounded(Exception):
    """Cost can fall without limit."""


class Infeasible(Exception):
    """No choice meets every row."""


class Solution:
    """Vectors are fetched on first use, since that takes as long as a few dozen pivots."""

    def __init__(self, highs: Highs) -> None:
        self.objective: float = highs.getObjectiveValue()
        self._found = highs.getSolution()

    @cached_property
    def values(self) -> np.ndarray:
        return _vector(self._found.col_value)

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        return _vector(self._found.col_dual)

    @cached_property
    def row_duals(self) -> np.ndarray:
        return _vector(self._found.row_dual)


def _vector(numbers: list[float]) -> np.ndarray:
    return np.fromiter(numbers, float, len(numbers))


class Lp:
    def __init__(self) -> None:
        self.highs, self._warm = Highs(), False
        self.configure(
            output_flag=False, solver="simplex", simplex_dual_edge_weight_strategy=_DEVEX
        )

    def configure(self, **options: object) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add_columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        cost, lower, upper = (
            np.array(v, dtype=float) for v in np.broadcast_arrays(cost, lower, upper)
        )
        first, none = self.highs.getNumCol(), np.empty(0, dtype=np.int32)
        self.highs.addCols(len(cost), cost, lower, upper, 0, none, none, np.empty(0))
        return first + np.arange(len(cost))

    def add_rows(self, matrix: sparse.csr_array, lower: ArrayLike, upper: ArrayLike) -> None:
        count = matrix.shape[0]
        bounds = (np.array(np.broadcast_to(bound, count), dtype=float) for bound in (lower, upper))
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self.highs.addRows(count, *bounds, matrix.nnz, starts, columns, matrix.data)

    def set_costs(self, columns: np.ndarray, cost: np.ndarray) -> None:
        self.highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def delete_rows(self, rows: np.ndarray) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))

    @property
    def pivots(self) -> int:
        """In the last solve."""
        return self.highs.getInfo().simplex_iteration_count

    def solve(self) -> Solution:
        """Raises Infeasible or Unbounded. No other stop counts as a result."""
        # A warm start now and then cycles, and is then better begun again.
        warm, self._warm = self._warm, True
        self.configure(
            simplex_iteration_limit=2 * self.highs.getNumRow() + 1_000 if warm else _NO_LIMIT
        )
        self.highs.run()
        self.configure(simplex_iteration_limit=_NO_LIMIT)
        status = self.highs.getModelStatus()
        for options in _RETRIES:
            if status in _SOLVED:
                break
            self.highs.clearSolver()
            self.configure(**options)
            self.highs.run()
            status = self.highs.getModelStatus()
            self.configure(**_DEFAULTS)
        if status in _INFEASIBLE:
            raise Infeasible
        if status == HighsModelStatus.kUnbounded:
            raise Unbounded
        if status not in _SOLVED:
            raise SolveError(
                f"HiGHS stopped with '{self.highs.modelStatusToString(status)}'. Look for very "
                "large or very small numbers in the case, or try the other method."
            )
        return Solution(self.highs)
