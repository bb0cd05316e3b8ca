"""Linear expressions over arrays of columns, in which the constraint families are written.

A variable is an array of column numbers: hours by things, or years by things, with ABSENT where
it does not exist. A term is `(coefficients, variable)`, which gives each row its own product, or
`(coefficients, variable, rows)`, which adds each product into the row with that number.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robust.model.program import ABSENT

Term = tuple[Any, ...]
_ANY_WIDTH = 2**31 - 1


def scaled(factor: ArrayLike, terms: Iterable[Term]) -> list[Term]:
    return [(np.multiply(factor, term[0]), *term[1:]) for term in terms]


def minus(terms: Iterable[Term]) -> list[Term]:
    return scaled(-1, terms)


def at(hours: np.ndarray, terms: Iterable[Term]) -> list[Term]:
    """Hourly terms, taken from other hours."""
    return [
        (np.broadcast_to(factor, columns.shape)[hours], columns[hours]) for factor, columns in terms
    ]


def summed(
    terms: Iterable[Term], time: ArrayLike | None = None, thing: ArrayLike = 0, of: int = 1
) -> list[Term]:
    """Terms added up into rows that are times by `of` things.

    Each product goes to the row of `time` (by default its own hour or year) and `thing`, or
    nowhere if that thing is ABSENT.
    """
    counts = np.not_equal(thing, ABSENT)
    return [
        (
            factor if counts.all() else factor * counts,
            columns,
            (np.arange(len(columns))[:, None] if time is None else np.asarray(time)) * of
            + np.maximum(thing, 0),
        )
        for factor, columns in terms
    ]


def as_matrix(terms: Iterable[Term], wanted: np.ndarray) -> sparse.csr_array:
    """One row for each element of `wanted`, left empty where that is false."""
    own_rows = np.arange(wanted.size).reshape(wanted.shape)
    parts = [(np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=int))]
    for term in terms:
        if not np.any(term[0]):
            continue
        factors, columns, rows = np.broadcast_arrays(*(*term, own_rows)[:3])
        used = (columns != ABSENT) & (factors != 0)
        used &= wanted if len(term) == 2 else wanted.ravel()[rows]
        parts.append((factors[used], columns[used], rows[used]))
    factors, columns, rows = map(np.concatenate, zip(*parts, strict=True))
    if not np.isfinite(factors).all():
        raise ValueError("a coefficient is not finite")
    matrix = sparse.csr_array((factors, (rows, columns)), shape=(wanted.size, _ANY_WIDTH))
    matrix.eliminate_zeros()
    return matrix
