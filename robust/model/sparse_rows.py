"""Adding columns and sparse rows to a linopy model, by label."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model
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

    linopy pads every row of a constraint to its longest, and reads mixed senses one at a time,
    so many rows go in as batches of like length and one sense.
    """
    lengths, senses = np.diff(matrix.indptr), np.broadcast_to(sense, len(limit))
    sizes = np.log2(np.maximum(lengths - 1, 1)).astype(int) // 2
    batches = np.where(sizes, 2 + sizes, (senses == "<=") + 2 * (senses == ">="))
    if len(lengths) * lengths.max(initial=0) < 100_000:
        batches[:] = 0
    labels = np.empty(len(lengths), dtype=int)
    for batch in np.unique(batches):
        rows = np.flatnonzero(batches == batch)
        part = matrix[rows]
        filled = np.arange(max(lengths[rows].max(), 1)) < lengths[rows, None]
        coefficients, variables = np.zeros(filled.shape), np.full(filled.shape, -1)
        coefficients[filled], variables[filled] = part.data, part.indices
        unique = name if name not in model.constraints else f"{name} {len(model.constraints)}"
        index = pd.RangeIndex(len(rows), name=f"{unique} row")
        dims = (index.name, "_term")
        terms = xr.Dataset(
            {"coeffs": (dims, coefficients), "vars": (dims, variables)}, coords={index.name: index}
        )
        own = senses[rows]
        sign = str(own[0]) if (own == own[0]).all() else xr.DataArray(own, [index])
        labels[rows] = model.add_constraints(
            LinearExpression(terms, model), sign, xr.DataArray(limit[rows], [index]), name=unique
        ).labels
    return labels


def expression(model: Model, labels: np.ndarray, coefficients: np.ndarray) -> LinearExpression:
    terms = xr.Dataset({"coeffs": ("_term", coefficients), "vars": ("_term", labels)})
    return LinearExpression(terms, model)
