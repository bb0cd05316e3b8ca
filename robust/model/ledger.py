"""What each column costs or emits in a year, and which input holds the price."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust.model.inputs import Inputs
from robust.model.program import ABSENT, LEDGER_FIELDS, LEDGER_KINDS
from robust.model.terms import Term, scaled


def records(fields: list[tuple[str, str]], values: Sequence[Any], used: np.ndarray) -> np.ndarray:
    """One record for each element that is `used`, once the values are broadcast together."""
    used = np.broadcast_to(used, np.broadcast_shapes(used.shape, *map(np.shape, values)))
    found = np.empty(np.count_nonzero(used), fields)
    for (field, _), value in zip(fields, values, strict=True) if len(found) else ():
        found[field] = np.broadcast_to(value, used.shape)[used] if np.ndim(value) else value
    return found


def own_prices(
    inputs: Inputs, table: str, column: str, names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Years by policies: the first price that each one's rows give, if any, and that row."""
    price = np.full((len(inputs.years), len(names)), np.nan)
    cell = np.zeros(price.shape, dtype=int)
    for year in range(len(inputs.years)):
        cells = inputs.rows(table, year)[column]
        for row in np.flatnonzero(cells.notna())[::-1]:
            own = np.asarray(names, dtype=object) == cells.index.get_level_values(0)[row]
            price[year, own], cell[year, own] = cells.iloc[row], row
    return price, cell


class Ledger:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        # The number of each table, column and year that an entry or a lever refers to.
        self.figures: dict[tuple[str, str, int], int] = {}
        self._entries: list[np.ndarray] = [np.empty(0, LEDGER_FIELDS)]

    def entries(self) -> np.ndarray:
        return np.concatenate(self._entries)

    def figure_numbers(self, table: str, column: str) -> np.ndarray:
        """For each year."""
        keys = [(table, column, year) for year in self.inputs.years]
        return np.array([self.figures.setdefault(key, len(self.figures)) for key in keys])

    def count(
        self, kind: str, amount: ArrayLike, columns: np.ndarray, year: ArrayLike, cap: int = ABSENT
    ) -> None:
        """Enter a year's `amount` for each unit of a variable. No future changes it."""
        values = columns, amount, year, LEDGER_KINDS.index(kind), cap, ABSENT, 0, 0, ABSENT
        used = (columns != ABSENT) & np.not_equal(amount, 0)
        self._entries.append(records(LEDGER_FIELDS, values, used))

    def count_hourly(self, kind: str, terms: Iterable[Term], cap: int = ABSENT) -> None:
        for amount, columns in scaled(self.inputs.hour_column("weight_h"), terms):
            self.count(kind, amount, columns, self.inputs.hour_column("year"), cap)

    def pay(
        self, kind: str, column: str, terms: Iterable[Term], priced_in: int | None = None
    ) -> None:
        """Charge each year for terms over the assets, at the price in one of their columns.

        It is that year's price, or the price of the year `priced_in`.
        """
        inputs = self.inputs
        year = np.arange(len(inputs.years))
        when = year if priced_in is None else np.full(len(year), priced_in)
        price = inputs.figure("assets", column)[when]
        figure, cell = self.figure_numbers("assets", column)[when], inputs.positions("assets")[when]
        wanted = (price != 0) | inputs.may_move("assets", column)[when]
        for quantity, columns in terms:
            self._enter(kind, columns, quantity, price, wanted, year, figure, cell, ABSENT)

    def pay_hourly(
        self,
        kind: str,
        table: str,
        column: str,
        terms: Iterable[Term],
        magnitude: ArrayLike = ABSENT,
        rows: np.ndarray | slice = slice(None),
    ) -> None:
        """Charge for hourly terms over a table's rows, or these `rows`, at a column's price."""
        inputs, year = self.inputs, self.inputs.year_of_hour
        price, series = inputs.figure(table, column, 0.0), inputs.is_series(table, column)
        figure = self.figure_numbers(table, column)[year]
        if not (price.any() or inputs.may_move(table, column).any()):
            return
        cell = inputs.positions(table)[year]
        if series:
            hour_in_year = np.arange(len(year)) - inputs.first_hours[year]
            cell = cell + (hour_in_year * (cell.max(axis=1, initial=-1) + 1))[:, None]
        else:
            price = price[year]
        wanted = (price != 0) | inputs.may_move(table, column)[year]
        price, wanted, cell = price[:, rows], wanted[:, rows], cell[:, rows]
        for quantity, columns in scaled(inputs.hour_column("weight_h"), terms):
            self._enter(kind, columns, quantity, price, wanted, year, figure, cell, magnitude)

    def pay_policy(
        self,
        table: str,
        column: str,
        names: Sequence[str],
        usual: float,
        short: np.ndarray,
        hourly: bool,
    ) -> None:
        """Charge for missing each named policy at its own price, or else at the `usual` one."""
        inputs = self.inputs
        price, cell = own_prices(inputs, table, column, names)
        year = inputs.year_of_hour if hourly else np.arange(len(inputs.years))
        quantity = inputs.hour_column("weight_h") if hourly else np.ones((len(year), 1))
        own = np.isfinite(price)[year]
        if np.isfinite(usual):
            self.count("penalties", usual * quantity * ~own, short, year[:, None])
        if own.any():
            figure = self.figure_numbers(table, column)[year]
            self._enter(
                "penalties", short, quantity, price[year], own, year, figure, cell[year], ABSENT
            )

    def _enter(
        self,
        kind: str,
        columns: np.ndarray,
        quantity: ArrayLike,
        price: np.ndarray,
        wanted: np.ndarray,
        year: np.ndarray,
        figure: np.ndarray,
        cell: np.ndarray,
        magnitude: ArrayLike,
    ) -> None:
        used = wanted & (columns != ABSENT) & np.not_equal(quantity, 0)
        amount, code = np.where(used, price, 0) * quantity, LEDGER_KINDS.index(kind)
        values = columns, amount, year[:, None], code, ABSENT, figure[:, None], cell, quantity
        self._entries.append(records(LEDGER_FIELDS, (*values, magnitude), used))
