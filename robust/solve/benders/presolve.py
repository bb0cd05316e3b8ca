"""One stage of a variant, shrunk without changing its optimum in any future.

The families write every capacity as a variable and every limit as a row. Most turn out to be
constants and bounds, and removing them once is what lets a block be solved in milliseconds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.model.program import ABSENT, ANNUAL
from robust.solve.lp import Infeasible
from robust.solve.variant import Variant, row_max

_TOLERANCE = 1e-9


@dataclass
class Presolved:
    """In the power unit. The program's columns are `expand @ columns + constant`."""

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
    # For the lower and the upper bound of each of the program's columns: the row that it came
    # from, and the column's coefficient there. The bound's price is that row's.
    bound_rows: np.ndarray
    bound_factors: np.ndarray

    def keep_rows(self, kept: np.ndarray) -> None:
        self.matrix, self.rows = self.matrix[kept], self.rows[kept]
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]

    def replace_columns(
        self, gone: np.ndarray, constant: np.ndarray, by: sparse.csr_array | None = None
    ) -> None:
        """Write each column that is `gone` as its constant, plus its row of `by`."""
        shift = self.matrix @ constant
        self.row_lower, self.row_upper = self.row_lower - shift, self.row_upper - shift
        self.constant = self.constant + self.expand @ constant
        if by is None:
            self.matrix, self.expand = self.matrix[:, ~gone], self.expand[:, ~gone]
        else:
            change = sparse.csr_array(sparse.diags_array((~gone).astype(float)) + by)[:, ~gone]
            self.matrix, self.expand = self.matrix @ change, self.expand @ change
            self.matrix.data[np.abs(self.matrix.data) < 1e-12] = 0
            self.matrix.eliminate_zeros()
        self.lower, self.upper, self.columns = (
            v[~gone] for v in (self.lower, self.upper, self.columns)
        )


def presolve(variant: Variant, stage: int, links: np.ndarray, unit_mw: float) -> Presolved:
    """`links` are the columns that join the stages."""
    program, width = variant.program, len(variant.stage)
    rows = np.flatnonzero(variant.row_stage == stage)
    bounds = (program.row_lower[rows], program.row_upper[rows], program.lower, program.upper)
    row_lower, row_upper, lower, upper = (bound / unit_mw for bound in bounds)
    lp = Presolved(
        program.matrix[rows], row_lower, row_upper, lower, upper, rows, np.arange(width),
        sparse.eye_array(width, format="csr"), np.zeros(width),
        np.full((2, width), ABSENT), np.ones((2, width)),
    )  # fmt: skip
    # Columns that must stay, and of those the ones whose values are given from outside.
    stays, given = np.zeros((2, width), dtype=bool)
    levers = variant.levers[variant.stage[variant.levers["column"]] == stage]
    multiple = levers["times"] != ABSENT
    stays[np.concatenate([links, levers["column"], levers["times"][multiple]])] = True
    given[levers["column"][~multiple]] = True
    given[links] = stage == 2
    elsewhere = (variant.stage != stage) & ~stays
    lp.replace_columns(elsewhere, np.where(elsewhere & (lower == upper), lower, 0))
    hourly = program.hour != ANNUAL
    while _remove_constants(lp, stays, given) or _substitute(lp, stays, hourly):
        pass
    return lp


def _remove_constants(lp: Presolved, stays: np.ndarray, given: np.ndarray) -> bool:
    """Rows of one column become bounds, and columns with one value go."""
    length = np.diff(lp.matrix.indptr)
    empty = length == 0
    if (lp.row_lower[empty] > 1e-7).any() or (lp.row_upper[empty] < -1e-7).any():
        raise Infeasible
    single = np.flatnonzero(length == 1)
    single = single[~given[lp.columns[lp.matrix.indices[lp.matrix.indptr[single]]]]]
    column, factor = (
        part[lp.matrix.indptr[single]] for part in (lp.matrix.indices, lp.matrix.data)
    )
    ends = np.sort([lp.row_lower[single] / factor, lp.row_upper[single] / factor], axis=0)
    for side, (bounds, tighter) in enumerate(((lp.lower, np.maximum), (lp.upper, np.minimum))):
        before = bounds[column]
        tighter.at(bounds, column, ends[side])
        sets = (bounds[column] == ends[side]) & (ends[side] != before)
        lp.bound_rows[side, lp.columns[column[sets]]] = lp.rows[single[sets]]
        lp.bound_factors[side, lp.columns[column[sets]]] = factor[sets]
    if (lp.lower > lp.upper + 1e-7).any():
        raise Infeasible
    lp.upper = np.maximum(lp.upper, lp.lower)
    empty[single] = True
    fixed = (lp.upper - lp.lower <= _TOLERANCE) & ~stays[lp.columns]
    if empty.any():
        lp.keep_rows(~empty)
    if fixed.any():
        lp.replace_columns(fixed, np.where(fixed, lp.lower, 0))
    return bool(fixed.any())


def _substitute(lp: Presolved, stays: np.ndarray, hourly: np.ndarray) -> bool:
    """Replace free annual columns that no hour sees by their definitions, if these are short."""
    hourly = hourly[lp.columns]
    in_hours = row_max(lp.matrix, hourly, 0) > 0
    free = ~hourly & ~stays[lp.columns] & (lp.lower == -np.inf) & (lp.upper == np.inf)
    free[lp.matrix[in_hours].indices] = False
    candidates = np.flatnonzero(~in_hours & (lp.row_lower == lp.row_upper))
    part = lp.matrix[candidates]
    entries, length = part.tocoo(), np.diff(part.indptr)
    row, column = entries.coords
    uses = np.bincount(lp.matrix.indices, minlength=len(free))
    usable = (
        free[column]
        & (np.bincount(row, free[column], len(candidates))[row] == 1)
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
    lp.replace_columns(gone, constant, solved_for @ part)
    return True
