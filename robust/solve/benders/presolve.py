"""Shrinking a program without changing its optimum in any future.

The families write every capacity as a variable and every limit as a row. Most turn out to be
constants and bounds, and removing them once is what lets a day be solved in milliseconds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.model.program import ANNUAL
from robust.solve.lp import Infeasible
from robust.solve.problem import Problem

TOLERANCE = 1e-9


@dataclass
class Reduced:
    """In the problem's power unit. The program's columns are `expand @ columns + constant`."""

    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # The program's rows and columns that are left.
    rows: np.ndarray
    columns: np.ndarray
    expand: sparse.csr_array
    constant: np.ndarray

    def keep_rows(self, kept: np.ndarray) -> None:
        self.matrix, self.rows = self.matrix[kept], self.rows[kept]
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]

    def replace_columns(self, gone: np.ndarray, by: sparse.csr_array, constant: np.ndarray) -> None:
        """Write each column that is `gone` as its row of `by`, plus its constant."""
        change = sparse.csr_array(sparse.diags_array((~gone).astype(float)) + by)[:, ~gone]
        shift = self.matrix @ constant
        self.row_lower, self.row_upper = self.row_lower - shift, self.row_upper - shift
        self.constant = self.constant + self.expand @ constant
        self.matrix, self.expand = self.matrix @ change, self.expand @ change
        self.matrix.data[np.abs(self.matrix.data) < 1e-12] = 0
        self.matrix.eliminate_zeros()
        self.lower, self.upper, self.columns = (
            v[~gone] for v in (self.lower, self.upper, self.columns)
        )


def reduce(problem: Problem) -> Reduced:
    program, unit = problem.program, problem.power_unit_mw
    height, width = program.matrix.shape
    bounds = (program.row_lower, program.row_upper, program.lower, program.upper)
    row_lower, row_upper, lower, upper = (bound / unit for bound in bounds)
    identity = sparse.eye_array(width, format="csr")
    reduced = Reduced(
        program.matrix, row_lower, row_upper, lower, upper,
        np.arange(height), np.arange(width), identity, np.zeros(width),
    )  # fmt: skip
    lever = np.zeros(width, dtype=bool)
    lever[problem.levers] = True
    while _remove_constants(reduced, lever) or _substitute(reduced, problem):
        pass
    return reduced


def row_max(matrix: sparse.csr_array, values: np.ndarray, empty: int) -> np.ndarray:
    """For each row, the greatest of its columns' values."""
    result = np.full(matrix.shape[0], empty)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = np.maximum.reduceat(values[matrix.indices], matrix.indptr[:-1][filled])
    return result


def _remove_constants(lp: Reduced, lever: np.ndarray) -> bool:
    """Rows of one column become bounds, and columns with one value go."""
    lever, length = lever[lp.columns], np.diff(lp.matrix.indptr)
    empty = length == 0
    if (lp.row_lower[empty] > 1e-7).any() or (lp.row_upper[empty] < -1e-7).any():
        raise Infeasible
    single = np.flatnonzero(length == 1)
    single = single[~lever[lp.matrix.indices[lp.matrix.indptr[single]]]]
    column, factor = (
        part[lp.matrix.indptr[single]] for part in (lp.matrix.indices, lp.matrix.data)
    )
    ends = lp.row_lower[single] / factor, lp.row_upper[single] / factor
    np.maximum.at(lp.lower, column, np.minimum(*ends))
    np.minimum.at(lp.upper, column, np.maximum(*ends))
    if (lp.lower > lp.upper + 1e-7).any():
        raise Infeasible
    empty[single] = True
    fixed = (lp.upper - lp.lower <= TOLERANCE) & ~lever
    if empty.any():
        lp.keep_rows(~empty)
    if fixed.any():
        nothing = sparse.csr_array((len(fixed), len(fixed)))
        lp.replace_columns(fixed, nothing, np.where(fixed, lp.lower, 0))
    return bool(fixed.any())


def _substitute(lp: Reduced, problem: Problem) -> bool:
    """Replace free annual columns that no day sees by their definitions, if these are short."""
    hourly, stage = problem.program.block[lp.columns] != ANNUAL, problem.stage[lp.columns]
    in_days = row_max(lp.matrix, hourly, 0) > 0
    free = ~hourly & (lp.lower == -np.inf) & (lp.upper == np.inf)
    free[lp.matrix[in_days].indices] = False
    candidates = np.flatnonzero(~in_days & (lp.row_lower == lp.row_upper))
    part = lp.matrix[candidates]
    entries, length = part.tocoo(), np.diff(part.indptr)
    row, column = entries.coords
    uses = np.bincount(lp.matrix.indices, minlength=len(free))
    usable = (
        free[column]
        & (np.bincount(row, free[column], len(candidates))[row] == 1)
        & (stage[column] == row_max(part, stage, 0)[row])
        & ((length[row] - 1) * (uses[column] - 1) <= 3 * (length[row] + uses[column]))
    )
    order = np.flatnonzero(usable)[np.argsort(length[row[usable]], kind="stable")]
    pivots = order[np.unique(column[order], return_index=True)[1]]
    if not len(pivots):
        return False
    row, column, factor = row[pivots], column[pivots], entries.data[pivots]
    gone, constant = np.zeros(len(free), dtype=bool), np.zeros(len(free))
    gone[column], constant[column] = True, lp.row_lower[candidates[row]] / factor
    solved_for = sparse.csr_array((-1 / factor, (column, row)), shape=(len(free), len(candidates)))
    lp.keep_rows(~np.isin(np.arange(len(lp.rows)), candidates[row]))
    lp.replace_columns(gone, solved_for @ part, constant)
    return True
