"""What a constraint family uses to add variables and rows to the network's linopy model."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from linopy import Model
from numpy.typing import ArrayLike
from scipy import sparse

from robust.errors import InfeasibleError
from robust.model.inputs import Inputs
from robust.model.ledger import Ledger, own_prices
from robust.model.program import ABSENT, ANNUAL, BALANCE_FAMILY, LEVER_FIELDS, LinearProgram
from robust.model.pypsa_rows import PypsaRows
from robust.model.sparse_rows import add_columns, add_rows
from robust.model.terms import Term, as_matrix

# The sign of a factor by which more capacity gives more room.
_ROOM = {"<=": 1, ">=": -1}


class _Rows(NamedTuple):
    family: int
    matrix: sparse.csr_array
    sense: str
    limit: np.ndarray


class Builder:
    """Variables and rows wait here until `finish`: linopy takes as long over one as over many."""

    def __init__(self, inputs: Inputs, model: Model) -> None:
        self.inputs, self.model = inputs, model
        self.pypsa, self.ledger = PypsaRows(model), Ledger(inputs)
        self.variables: dict[str, np.ndarray] = {}
        # Expressions that one family defines and later ones use.
        self.terms: dict[str, list[Term]] = {}
        self.levers: list[np.ndarray] = [np.empty(0, LEVER_FIELDS)]
        # Capacities that are free to be as large as is needed, and so limit nothing.
        self.unlimited = np.empty(0, dtype=int)
        self._names: dict[str, list[str]] = {}
        self._width = len(self.pypsa.labels)
        self._bounds: list[np.ndarray] = []
        self._places: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._rows: list[_Rows] = []
        self._families: dict[str, dict[str, Any]] = {}
        self._slacks: list[dict[str, Any]] = []
        self.family_number(BALANCE_FAMILY)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.variables[name]

    def hourly(
        self, name: str, names: Sequence[str], where: ArrayLike = True, lower: ArrayLike = 0.0
    ) -> np.ndarray:
        shape = len(self.inputs.hours), len(names)
        return self.adopt(name, names, self.columns(shape, where, lower))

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
        variable = self.columns((len(years), len(names)), where, lower, upper)
        self.place(variable, years if decided is None else decided, ANNUAL)
        self.variables[name], self._names[name] = variable, np.asarray(names).tolist()
        return variable

    def adopt(self, name: str, names: Sequence[str], variable: np.ndarray) -> np.ndarray:
        """Take note of an hourly variable, such as one that PyPSA made."""
        self.place(variable, self.inputs.hour_column("year"), np.arange(len(variable))[:, None])
        self.variables[name], self._names[name] = variable, np.asarray(names).tolist()
        return variable

    def columns(
        self,
        shape: tuple[int, ...],
        where: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> np.ndarray:
        """Variables of any shape. Each must then be given its `place`."""
        present, variable = np.broadcast_to(where, shape), np.full(shape, ABSENT)
        if count := int(np.count_nonzero(present)):
            bounds = [np.broadcast_to(bound, shape)[present] for bound in (lower, upper)]
            self._bounds.append(np.array(bounds, dtype=float))
            variable[present] = self._width + np.arange(count)
            self._width += count
        return variable

    def place(self, variable: np.ndarray, year: ArrayLike, hour: ArrayLike) -> None:
        present = variable != ABSENT
        year, hour = (np.broadcast_to(part, variable.shape)[present] for part in (year, hour))
        self._places.append((variable[present], year, hour))

    def carry(
        self, names: Sequence[str], where: ArrayLike, lower: ArrayLike, decided: ArrayLike | None
    ) -> np.ndarray:
        """Annual variables that hand a state on to a later year, and so are part of a plan."""
        had = self.variables.get("carried", np.empty((len(self.inputs.years), 0), dtype=int))
        their_names = self._names.get("carried", [])
        variable = self.annual("carried", names, where, lower, decided=decided)
        self.variables["carried"] = np.hstack([had, variable])
        self._names["carried"] = their_names + self._names["carried"]
        return variable

    def slack(
        self,
        kind: str,
        names: Sequence[str],
        usd: float,
        unit: str,
        against: np.ndarray,
        where: ArrayLike = True,
        hourly: bool = False,
        priced_in: tuple[str, str] | None = None,
    ) -> np.ndarray:
        """A priced shortfall. Its size is judged `against` an annual amount, years by names.

        `priced_in` is the table and column in which a name may have a price of its own.
        """
        name, priced = f"slack_{len(self._slacks)}", np.isfinite(usd)
        if priced_in:
            priced = priced | np.isfinite(own_prices(self.inputs, *priced_in, names)[0])
            priced = priced[self.inputs.year_of_hour] if hourly else priced
        present = np.logical_and(where, priced)
        short = self.hourly(name, names, present) if hourly else self.annual(name, names, present)
        self.report_slack(name, kind, unit, against, hourly)
        if priced_in:
            self.ledger.pay_policy(*priced_in, names, usd, short, hourly)
        elif hourly:
            self.ledger.count_hourly("penalties", [(usd, short)])
        else:
            self.ledger.count("penalties", usd, short, np.arange(len(short))[:, None])
        return short

    def report_slack(
        self, name: str, kind: str, unit: str, against: np.ndarray, hourly: bool
    ) -> None:
        sizes = np.nan_to_num(np.abs(against), posinf=0).tolist()
        self._slacks.append(
            {"variable": name, "kind": kind, "unit": unit, "against": sizes, "hourly": hourly}
        )

    def family_number(self, name: str, unit: str = "") -> int:
        record = self._families.setdefault(
            name, {"name": name, "unit": "", "rows": [], "levers": []}
        )
        record["unit"] = unit or record["unit"]
        return list(self._families).index(name)

    def price_levers(self, family: str, variable: np.ndarray, names: Sequence[str]) -> int:
        """Have the value of one more MW of each reported. Returns the family's number."""
        number = self.family_number(family, "MW")
        self._families[family]["levers"] += [
            (int(variable[year, thing]), names[thing], year)
            for year, thing in np.argwhere(variable != ABSENT).tolist()
        ]
        return number

    def limit(
        self,
        family: str,
        variable: np.ndarray,
        sense: str,
        per_unit: ArrayLike = 0.0,
        capacity: ArrayLike = ABSENT,
        where: ArrayLike = True,
    ) -> None:
        """`variable (sense) per_unit * capacity`, by PyPSA's own row wherever that says so."""
        wanted = np.logical_and(where, variable != ABSENT)
        if not wanted.any():
            return
        factor, size = (np.broadcast_to(part, variable.shape) for part in (per_unit, capacity))
        if len(self.unlimited):
            wanted = wanted & ~(np.isin(size, self.unlimited) & (factor * _ROOM[sense] > 0))
        theirs = self.pypsa.keep(self.family_number(family), sense, variable, wanted, factor, size)
        self.rows(family, [(1, variable), (-factor, size)], sense, 0, wanted & ~theirs)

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
        if not np.any(where):
            return
        terms = list(terms)
        shapes = [np.shape(part) for term in terms if len(term) == 2 for part in term]
        shape = np.broadcast_shapes(np.shape(limit), np.shape(where), *shapes)
        limits = np.broadcast_to(np.asarray(limit, dtype=float), shape)
        wanted = np.logical_and(where, np.isfinite(limits))
        matrix, limits = as_matrix(terms, wanted), limits.ravel()
        filled = np.diff(matrix.indptr) > 0
        missed = {"<=": np.less, ">=": np.greater, "=": np.not_equal}[sense](limits, 0)
        if len(impossible := np.flatnonzero(wanted.ravel() & ~filled & missed)):
            about = f" '{names[impossible[0] % len(names)]}'" if names is not None else ""
            raise InfeasibleError(
                f"Nothing in the case can meet the {family.replace('_', ' ')}{about}. "
                "Relax it, or add something that counts toward it."
            )
        if not len(kept := np.flatnonzero(filled)):
            return
        first = sum(len(rows.limit) for rows in self._rows)
        self._rows.append(
            _Rows(self.family_number(family, unit), matrix[kept], sense, limits[kept])
        )
        if names is not None:
            years, things = np.divmod(kept, len(names))
            named = np.asarray(names, dtype=object)[things]
            numbers = range(first, first + len(kept))
            self._families[family]["rows"] += zip(numbers, named, years.tolist(), strict=True)

    def finish(self) -> LinearProgram:
        """Put all in the linopy model, and return that model's own matrices."""
        own_columns = add_columns(self.model, "families", *np.hstack(self._bounds))
        labels = np.append(self.pypsa.labels, own_columns)
        kept_rows, kept_families = self.pypsa.finish(labels)
        own_rows, own_families = self._add_rows(labels)

        matrices = self.model.matrices
        sense, limit = matrices.sense, matrices.b
        row_of = np.full(matrices.clabels.max() + 1, ABSENT)
        row_of[matrices.clabels] = np.arange(len(limit))
        row_family = np.zeros(len(limit), dtype=np.int16)
        row_family[row_of[kept_rows]], row_family[row_of[own_rows]] = kept_families, own_families
        year, hour = np.zeros(len(labels), dtype=np.int16), np.zeros(len(labels), dtype=np.int32)
        for placed, years, hours in self._places:
            year[placed], hour[placed] = years, hours
        # Ours follow all of PyPSA's.
        pypsa_rows = len(limit) - len(own_rows)
        return LinearProgram(
            matrix=sparse.csr_array(matrices.A),
            row_lower=np.where(sense == "<", -np.inf, limit),
            row_upper=np.where(sense == ">", np.inf, limit),
            lower=np.array(matrices.lb),
            upper=np.array(matrices.ub),
            labels=labels,
            year=year,
            hour=hour,
            ledger=self.ledger.entries(),
            levers=np.concatenate(self.levers),
            figures=list(self.ledger.figures),
            variables=self.variables,
            names=self._names,
            row_family=row_family,
            families=[
                {**family, "rows": [(pypsa_rows + row, *rest) for row, *rest in family["rows"]]}
                for family in self._families.values()
            ],
            slacks=self._slacks,
        )

    def _add_rows(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns their labels and families."""
        families, parts, senses, limits = zip(*self._rows, strict=True)
        counts, matrix = list(map(len, limits)), sparse.vstack(parts, format="csr")
        shape = matrix.shape[0], labels[-1] + 1
        by_label = sparse.csr_array((matrix.data, labels[matrix.indices], matrix.indptr), shape)
        sense, limit = np.repeat(senses, counts), np.concatenate(limits)
        return add_rows(self.model, "families", by_label, sense, limit), np.repeat(families, counts)
