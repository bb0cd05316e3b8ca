"""What a constraint family uses to add variables, rows and costs to the network's linopy model.

A variable is an array of linopy labels: hours by things, or years by things, with ABSENT where
it does not exist. A term is `(coefficients, labels)`, broadcast over the rows, or
`(coefficients, labels, rows)`, which adds each product into the row at that flat position.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from linopy import Model
from numpy.typing import ArrayLike
from scipy import sparse

from robust.case.figures import Figure, nominal
from robust.errors import InfeasibleError
from robust.model.inputs import Inputs
from robust.model.program import (
    ABSENT,
    ANNUAL,
    LEDGER_FIELDS,
    LEDGER_KINDS,
    LEVER_FAMILY,
    LEVER_FIELDS,
    LinearProgram,
)
from robust.model.sparse_rows import add_columns, add_rows

Term = tuple[Any, ...]
_ANY_WIDTH = 2**31 - 1


def scaled(factor: ArrayLike, terms: Iterable[Term]) -> list[Term]:
    return [(np.multiply(factor, term[0]), *term[1:]) for term in terms]


def at(hours: np.ndarray, terms: Iterable[Term]) -> list[Term]:
    """Hourly terms, taken from other hours."""
    return [
        (np.broadcast_to(factor, labels.shape)[hours], labels[hours]) for factor, labels in terms
    ]


def into(rows: ArrayLike, terms: Iterable[Term]) -> list[Term]:
    return [(factor, labels, rows) for factor, labels in terms]


def _records(fields: list[tuple[str, str]], values: Sequence[Any], used: np.ndarray) -> np.ndarray:
    *columns, used = np.broadcast_arrays(*values, used)
    records = np.empty(used.sum(), fields)
    for (field, _), column in zip(fields, columns, strict=True):
        records[field] = column[used]
    return records


class Builder:
    def __init__(self, inputs: Inputs, model: Model) -> None:
        self.inputs = inputs
        self.model = model
        self.variables: dict[str, np.ndarray] = {}
        # Expressions that one family defines and later ones use.
        self.terms: dict[str, list[Term]] = {}
        # Set where storage ties a year's days together, so that they are solved as one.
        self.days_joined = False
        self._names: dict[str, list[str]] = {}
        self._places: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._ledger: list[np.ndarray] = [np.empty(0, LEDGER_FIELDS)]
        self._levers: list[np.ndarray] = [np.empty(0, LEVER_FIELDS)]
        self._figures: dict[tuple[str, str, int], int] = {}
        self._families: dict[str, dict[str, Any]] = {
            "balance": {"name": "balance", "unit": "", "rows": []}
        }
        # Rows wait here, since linopy takes as long over one row as over thousands.
        self._rows: list[tuple[str, sparse.csr_array, str, np.ndarray]] = []
        self._slacks: list[dict[str, Any]] = []

    def __getitem__(self, name: str) -> np.ndarray:
        return self.variables[name]

    def hourly(
        self, name: str, names: Sequence[str], where: ArrayLike = True, lower: ArrayLike = 0.0
    ) -> np.ndarray:
        shape = len(self.inputs.hours), len(names)
        return self.adopt(name, names, self.columns(name, shape, where, lower, np.inf))

    def annual(
        self,
        name: str,
        names: Sequence[str],
        where: ArrayLike = True,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        decided: ArrayLike | None = None,
    ) -> np.ndarray:
        """`decided` is the year in which each is chosen, if not its own."""
        years = np.arange(len(self.inputs.years))[:, None]
        labels = self.columns(name, (len(years), len(names)), where, lower, upper)
        self.place(labels, years if decided is None else decided, ANNUAL)
        self.variables[name], self._names[name] = labels, list(names)
        return labels

    def lever(
        self,
        table: str,
        column: str,
        per_unit: ArrayLike = 1.0,
        where: ArrayLike = True,
        holds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
        family: str = "",
    ) -> np.ndarray:
        """An input that a future can move, as a fixed variable wherever it is finite.

        A future that takes it outside `holds` gets a model of its own. With a `family`, the value
        of one more MW of it is reported.
        """
        usual = self.inputs.figure(table, column) * per_unit
        names, present = self.inputs.names(table), np.isfinite(usual) & where
        labels = self.annual(f"lever_{column}", names, present, usual, usual)
        number = self._family(family, "MW") if family else ABSENT
        self._enter_lever(table, column, labels, per_unit, holds, ABSENT, False, number)
        return labels

    def multiple(
        self,
        table: str,
        columns: dict[str, np.ndarray],
        of: np.ndarray,
        at_most: bool = False,
    ) -> np.ndarray:
        """Variables that are an input times the variables `of`, for a future to move that input.

        `columns` says where each input is so used. Several must then move in step.
        """
        (first, where), *_ = columns.items()
        factor = 1.0 if self._is_series(table, first) else self.inputs.figure(table, first)
        labels = self.annual(
            f"times_{first}", self.inputs.names(table), where, 0 if at_most else -np.inf
        )
        self.rows(LEVER_FAMILY, [(1, labels), (-factor, of)], "<=" if at_most else "=", 0, where)
        for column, used in columns.items():
            own = np.where(used, labels, ABSENT)
            self._enter_lever(table, column, own, 1.0, (0, np.inf), of, at_most, ABSENT)
        return labels

    def _enter_lever(
        self,
        table: str,
        column: str,
        labels: np.ndarray,
        per_unit: ArrayLike,
        holds: tuple[ArrayLike, ArrayLike],
        *more: ArrayLike,
    ) -> None:
        figure = self._figure_numbers(table, column)[:, None]
        values = labels, figure, self.inputs.positions(table), per_unit, *holds, *more
        self._levers.append(_records(LEVER_FIELDS, values, labels != ABSENT))

    def _figure_numbers(self, table: str, column: str) -> np.ndarray:
        """For each year."""
        keys = [(table, column, year) for year in self.inputs.years]
        return np.array([self._figures.setdefault(key, len(self._figures)) for key in keys])

    def _is_series(self, table: str, column: str) -> bool:
        return nominal(self.inputs.case, Figure(table, column, self.inputs.years[0])).ndim > 1

    def _family(self, name: str, unit: str) -> int:
        self._families.setdefault(name, {"name": name, "rows": []})["unit"] = unit
        return list(self._families).index(name)

    def adopt(self, name: str, names: Sequence[str], labels: np.ndarray) -> np.ndarray:
        """Take note of an hourly variable, such as one that PyPSA made."""
        self.place(labels, self.inputs.hour_column("year"), self.inputs.hour_column("day_number"))
        self.variables[name], self._names[name] = labels, list(names)
        return labels

    def columns(
        self,
        name: str,
        shape: tuple[int, ...],
        where: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
    ) -> np.ndarray:
        """Variables of any shape. Each must then be given its `place`."""
        present = np.broadcast_to(where, shape)
        bounds = (np.broadcast_to(bound, shape)[present] for bound in (lower, upper))
        labels = np.full(shape, ABSENT)
        labels[present] = add_columns(self.model, name, *bounds)
        return labels

    def place(self, labels: np.ndarray, year: ArrayLike, day_number: ArrayLike) -> None:
        present = labels != ABSENT
        years, days = (np.broadcast_to(part, labels.shape)[present] for part in (year, day_number))
        self._places.append((labels[present], years, days))

    def slack(
        self,
        kind: str,
        names: Sequence[str],
        usd: ArrayLike,
        unit: str,
        against: np.ndarray,
        where: ArrayLike = True,
        hourly: bool = False,
    ) -> np.ndarray:
        """A priced shortfall. Its size is judged `against` an annual amount, years by names."""
        name = f"slack_{len(self._slacks)}"
        present = np.logical_and(where, np.isfinite(usd))
        labels = self.hourly(name, names, present) if hourly else self.annual(name, names, present)
        self.report_slack(name, kind, unit, against, hourly)
        if hourly:
            self.charge_hourly("penalties", [(usd, labels)])
        else:
            self.charge("penalties", usd, labels, np.arange(len(labels))[:, None])
        return labels

    def report_slack(
        self, name: str, kind: str, unit: str, against: np.ndarray, hourly: bool
    ) -> None:
        sizes = np.nan_to_num(np.abs(against), posinf=0).tolist()
        self._slacks.append(
            {"variable": name, "kind": kind, "unit": unit, "against": sizes, "hourly": hourly}
        )

    def rows(
        self,
        family: str,
        terms: Iterable[Term],
        sense: str,
        limit: ArrayLike = 0.0,
        where: ArrayLike = True,
        names: Sequence[str] | None = None,
        unit: str = "",
    ) -> None:
        """Add `terms (sense) limit` wherever the limit is finite.

        Annual rows, years by `names`, can be named in messages; with a `unit` their shadow
        prices are reported too.
        """
        terms = list(terms)
        shapes = [np.shape(part) for term in terms if len(term) == 2 for part in term]
        shape = np.broadcast_shapes(np.shape(limit), np.shape(where), *shapes)
        limits = np.broadcast_to(np.asarray(limit, dtype=float), shape).ravel()
        wanted = np.broadcast_to(where, shape).ravel() & np.isfinite(limits)
        if not wanted.any():
            return
        matrix = self._matrix(terms, shape, wanted)
        filled = np.diff(matrix.indptr) > 0
        missed = {"<=": limits < 0, ">=": limits > 0, "=": limits != 0}[sense]
        if len(impossible := np.flatnonzero(wanted & ~filled & missed)):
            about = f" '{names[impossible[0] % len(names)]}'" if names is not None else ""
            raise InfeasibleError(
                f"Nothing in the case can meet the {family.replace('_', ' ')}{about}. "
                "Relax it, or add something that counts towards it."
            )
        if not len(kept := np.flatnonzero(filled)):
            return
        labels = sum(len(rows[-1]) for rows in self._rows) + np.arange(len(kept))
        self._rows.append((family, matrix[kept], sense, limits[kept]))
        record = self._families.setdefault(family, {"name": family, "unit": unit, "rows": []})
        if names is not None:
            years, things = np.divmod(kept, len(names))
            named = np.asarray(names, dtype=object)[things]
            record["rows"] += zip(labels.tolist(), named, years.tolist(), strict=True)

    def _matrix(
        self, terms: list[Term], shape: tuple[int, ...], wanted: np.ndarray
    ) -> sparse.csr_array:
        own_rows = np.arange(len(wanted)).reshape(shape)
        parts = [(np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=int))]
        for term in terms:
            factors, labels, rows = np.broadcast_arrays(*(*term, own_rows)[:3])
            used = (labels != ABSENT) & (factors != 0) & wanted[rows]
            parts.append((factors[used], labels[used], rows[used]))
        factors, labels, rows = map(np.concatenate, zip(*parts, strict=True))
        if not np.isfinite(factors).all():
            raise ValueError("a coefficient is not finite")
        size = len(wanted), _ANY_WIDTH
        matrix = sparse.csr_array((factors, (rows, labels)), shape=size)
        matrix.eliminate_zeros()
        return matrix

    def charge(
        self, kind: str, amount: ArrayLike, labels: np.ndarray, year: ArrayLike, cap: int = ABSENT
    ) -> None:
        """Enter a year's `amount` for each unit of the variables in the ledger."""
        values = labels, amount, year, LEDGER_KINDS.index(kind), cap, ABSENT, 0, 0, ABSENT
        used = (labels != ABSENT) & np.not_equal(amount, 0)
        self._ledger.append(_records(LEDGER_FIELDS, values, used))

    def charge_hourly(self, kind: str, terms: Iterable[Term], cap: int = ABSENT) -> None:
        for amount, labels in scaled(self.inputs.hour_column("weight_h"), terms):
            self.charge(kind, amount, labels, self.inputs.hour_column("year"), cap)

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
        figure, cell = (
            self._figure_numbers("assets", column)[when],
            inputs.positions("assets")[when],
        )
        wanted = (price != 0) | inputs.may_move("assets", column)[when]
        for quantity, labels in terms:
            self._enter_cost(kind, labels, quantity, price, wanted, year, figure, cell, ABSENT)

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
        price, cell = inputs.figure(table, column, 0.0), inputs.positions(table)[year]
        if self._is_series(table, column):
            in_year = np.arange(len(year)) - np.searchsorted(year, year)
            cell = cell + (in_year * (cell.max(axis=1, initial=-1) + 1))[:, None]
        else:
            price = price[year]
        wanted = (price != 0) | inputs.may_move(table, column)[year]
        price, wanted, cell = price[:, rows], wanted[:, rows], cell[:, rows]
        figure = self._figure_numbers(table, column)[year]
        for quantity, labels in (
            scaled(inputs.hour_column("weight_h"), terms) if wanted.any() else ()
        ):
            self._enter_cost(kind, labels, quantity, price, wanted, year, figure, cell, magnitude)

    def _enter_cost(
        self,
        kind: str,
        labels: np.ndarray,
        quantity: ArrayLike,
        price: np.ndarray,
        wanted: np.ndarray,
        year: np.ndarray,
        figure: np.ndarray,
        cell: np.ndarray,
        magnitude: ArrayLike,
    ) -> None:
        used = wanted & (labels != ABSENT) & np.not_equal(quantity, 0)
        amount, code = np.where(used, price, 0) * quantity, LEDGER_KINDS.index(kind)
        values = labels, amount, year[:, None], code, ABSENT, figure[:, None], cell, quantity
        self._ledger.append(_records(LEDGER_FIELDS, (*values, magnitude), used))

    def finish(self) -> LinearProgram:
        """Add the rows, and return the model's own matrices. Column numbers are linopy's labels."""
        names, parts, senses, limits = zip(*self._rows, strict=True)
        counts = list(map(len, limits))
        own = sparse.vstack(parts, format="csr"), np.repeat(senses, counts), np.concatenate(limits)
        row_labels = add_rows(self.model, "families", *own)
        matrices = self.model.matrices
        labels, sense, limit = matrices.vlabels, matrices.sense, matrices.b
        if not np.array_equal(labels, np.arange(len(labels))):
            raise ValueError("the model has masked or removed variables")
        year, block = np.zeros(len(labels), dtype=np.int16), np.zeros(len(labels), dtype=np.int32)
        for placed, years, days in self._places:
            year[placed] = years
            block[placed] = np.where(days == ANNUAL, ANNUAL, years) if self.days_joined else days
        position = np.full(matrices.clabels.max() + 1, ABSENT)
        position[matrices.clabels] = np.arange(len(limit))
        row_of = position[row_labels]
        families = self._families
        row_family = np.zeros(len(limit), dtype=np.int16)
        row_family[row_of] = np.repeat([list(families).index(name) for name in names], counts)
        return LinearProgram(
            matrix=sparse.csr_array(matrices.A),
            row_lower=np.where(sense == "<", -np.inf, limit),
            row_upper=np.where(sense == ">", np.inf, limit),
            lower=np.array(matrices.lb),
            upper=np.array(matrices.ub),
            year=year,
            block=block,
            ledger=np.concatenate(self._ledger),
            levers=np.concatenate(self._levers),
            figures=list(self._figures),
            variables=self.variables,
            names=self._names,
            row_family=row_family,
            families=[
                {**family, "rows": [(int(row_of[row]), *rest) for row, *rest in family["rows"]]}
                for family in families.values()
            ],
            slacks=self._slacks,
        )
