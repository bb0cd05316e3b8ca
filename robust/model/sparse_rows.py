"""Adding columns and sparse rows to a linopy model, by label."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import CSRConstraint, LinearExpression, Model
from linopy.constants import TERM_DIM
from linopy.csr import Grid
from numpy.typing import ArrayLike
from scipy import sparse


def add_columns(model: Model, name: str, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Returns the new variables' labels."""
    if not len(lower):
        return np.empty(0, dtype=int)
    index = pd.RangeIndex(len(lower), name=f"{name} column")
    bounds = (
        xr.DataArray(np.asarray(bound, dtype=float), coords=[index]) for bound in (lower, upper)
    )
    return np.asarray(model.add_variables(*bounds, coords=[index], name=name).labels)


def add_rows(
    model: Model, name: str, matrix: sparse.csr_array, sense: ArrayLike, limit: np.ndarray
) -> np.ndarray:
    """Add `matrix @ variables (sense) limit`, one matrix column to a label. Returns row labels.

    They stay sparse: an ordinary linopy constraint pads every row to the length of its longest.
    """
    if not len(limit):
        return np.empty(0, dtype=int)
    name = name if name not in model.constraints else f"{name} {len(model.constraints)}"
    grid = Grid.from_coords([pd.RangeIndex(len(limit), name=f"{name} row")])
    sign = sense if isinstance(sense, str) else np.asarray(sense)
    rows = CSRConstraint(
        sparse.csr_array(matrix, dtype=float),
        np.arange(len(limit)),
        np.asarray(limit, dtype=float),
        sign,
        grid,
        model,
    )
    return np.asarray(model.add_constraints(rows, name=name, freeze=True).active_labels())


def expression(model: Model, labels: np.ndarray, coefficients: np.ndarray) -> LinearExpression:
    terms = xr.Dataset({"coeffs": (TERM_DIM, coefficients), "vars": (TERM_DIM, labels)})
    return LinearExpression(terms, model)
