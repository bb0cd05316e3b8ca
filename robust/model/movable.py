"""The inputs for which a model needs more than the nominal future does, so that others fit it."""

from collections.abc import Iterable

import numpy as np

from robust.case.case import Case
from robust.case.figures import differing, is_price, nominal, rows_of
from robust.case.futures import Future, futures_of

# Table, column and the row's name.
Movable = frozenset[tuple[str, str, str]]

# Figures that multiply a capacity, and so can be levers at the price of one more variable each.
_UNWRITABLE = ("delivered", "strandable", "carried_share")
_FACTORS = (*_UNWRITABLE, "availability", "firm_credit")


def movable_in(
    case: Case, futures: Iterable[Future] | None = None, unwritable: bool = False
) -> Movable:
    """By default for each switched-on uncertainty. A price is listed if it rises from nothing.

    With `unwritable`, only what could not be written into a case's tables instead.
    """
    found = set()
    for future in futures_of(case).singles() if futures is None else futures:
        for figure, values in future.figures.items():
            usual = nominal(case, figure)
            if is_price(figure):
                moved = differing(np.where(usual == 0, values, usual), usual)
            elif (
                figure.column in (_UNWRITABLE if unwritable else _FACTORS)
                and figure.table != "paths"
            ):
                moved = differing(values, usual)
            else:
                continue
            names = rows_of(case, figure.table, figure.year).index[moved]
            found |= {(figure.table, figure.column, name) for name in names}
    return frozenset(found)
