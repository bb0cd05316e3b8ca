"""Inputs held as variables, so that a future can move them without a new model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from robust.model.builder import Builder
from robust.model.ledger import records
from robust.model.program import ABSENT, LEVER_FAMILY, LEVER_FIELDS


def lever(
    b: Builder,
    table: str,
    column: str,
    per_unit: ArrayLike = 1.0,
    where: ArrayLike = True,
    holds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    family: str = "",
) -> np.ndarray:
    """An input as a fixed variable, wherever it is finite.

    A future that takes it outside `holds` gets a model of its own. With a `family`, the value
    of one more MW of it is reported.
    """
    usual = b.inputs.figure(table, column) * per_unit
    names, present = b.inputs.names(table), np.isfinite(usual) & where
    variable = b.annual(f"lever_{column}", names, present, usual, usual)
    number = b.price_levers(family, variable, names) if family else ABSENT
    _enter(b, table, column, variable, per_unit, holds, ABSENT, False, number)
    return variable


def leeway(b: Builder, family: str, names: Sequence[str], where: ArrayLike = True) -> np.ndarray:
    """Further MW for an hourly limit, fixed at none. Its price is that of a MW in every hour."""
    variable = b.annual(f"leeway_{family}", names, where, 0, 0)
    number = b.price_levers(family, variable, names)
    values = variable, ABSENT, 0, 0.0, -np.inf, np.inf, ABSENT, False, number
    b.levers.append(records(LEVER_FIELDS, values, variable != ABSENT))
    return variable


def lever_times(
    b: Builder,
    table: str,
    columns: dict[str, np.ndarray],
    of: np.ndarray,
    at_most: bool = False,
    name: str = "",
) -> np.ndarray:
    """Variables that equal, or are `at_most`, an input times the variables `of`.

    `columns` says where each input is so used. Several must then move in step.
    """
    inputs = b.inputs
    (first, where), *_ = columns.items()
    product = b.annual(
        name or f"times_{first}", inputs.names(table), where, 0 if at_most else -np.inf
    )
    if not where.any():
        return product
    factor = 1.0 if inputs.is_series(table, first) else inputs.figure(table, first)
    b.rows(LEVER_FAMILY, [(1, product), (-factor, of)], "<=" if at_most else "=", 0, where)
    for column, used in columns.items():
        own = np.where(used, product, ABSENT)
        _enter(b, table, column, own, 1.0, (0, np.inf), of, at_most, ABSENT)
    return product


def _enter(
    b: Builder,
    table: str,
    column: str,
    variable: np.ndarray,
    per_unit: ArrayLike,
    holds: tuple[ArrayLike, ArrayLike],
    *more: ArrayLike,
) -> None:
    figure = b.ledger.figure_numbers(table, column)[:, None]
    values = variable, figure, b.inputs.positions(table), per_unit, *holds, *more
    b.levers.append(records(LEVER_FIELDS, values, variable != ABSENT))
