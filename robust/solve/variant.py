"""One model of the case, with the prices, levers and limits by which many futures can share it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from robust.case.case import Case
from robust.case.changes import Change, Limit
from robust.case.figures import Figure, differing, is_price, nominal
from robust.case.futures import Future, Futures
from robust.model.inputs import Inputs
from robust.model.program import ABSENT, LAST_COST_KIND, LEVER_FAMILY, LinearProgram

# What the second stage inherits. `co2_cap` is the part of a cumulative cap that has been used.
_DECISIONS = ("build", "kept", "carried", "co2_cap", "approved")


@dataclass(frozen=True)
class PriceShift:
    """What an uncertainty at its stated size adds to some entries of the ledger, in USD a unit."""

    uncertainty: int
    entries: np.ndarray
    columns: np.ndarray
    amounts: np.ndarray


class Variant:
    """Columns and units are the program's. Costs are of a stage's weighted mean year.

    `case` has written into it whatever its futures change that is neither a lever nor a price.
    """

    def __init__(
        self,
        futures: Futures,
        case: Case,
        program: LinearProgram,
        priced: Iterable[int],
        free_levers: np.ndarray | None = None,
        correction: np.ndarray | float = 0.0,
    ) -> None:
        """`priced` are the uncertainties whose prices can move, `free_levers` the levers that can,
        and `correction` is added to the ledger where prices have stopped at zero.
        """
        self.futures, self.case, self.program, self.inputs = futures, case, program, Inputs(case)
        self.priced = tuple(priced)
        self.stage = self.inputs.stage[program.year]
        self._year_share = self.inputs.year_share[program.ledger["year"]]
        self.amounts = (program.ledger["amount"] + correction) * self._year_share
        self._figures = {Figure(*key): number for number, key in enumerate(program.figures)}
        self._usual = self.lever_values({f: nominal(case, f) for f in self._levers_of})[0]
        if free_levers is None:
            free_levers = np.full(len(program.levers), False)
            for future in futures.singles():
                free_levers |= self.lever_values(future.figures)[0] != self._usual
        # A lever that multiplies a column has a row to set, and one with a family a price to read.
        self.free_levers = (
            free_levers | (program.levers["times"] != ABSENT) | (program.levers["family"] != ABSENT)
        )
        columns = np.where(self.free_levers, program.levers["column"], ABSENT)
        self._free = np.setdiff1d(
            np.unique(columns, return_index=True)[1], np.flatnonzero(columns < 0)
        )
        self.levers = program.levers[self._free]
        self.usual_values = self._usual[self._free]
        # The decomposition's own forms of it.
        self.forms: dict[Any, Any] = {}

    def lever_values(
        self, figures: dict[Figure, np.ndarray]
    ) -> tuple[np.ndarray, dict[Figure, np.ndarray]]:
        """Each of the program's levers in a future, and the rows of figures that none can give."""
        levers = self.program.levers
        inputs, holds = np.ones(len(levers)), np.full(len(levers), True)
        for figure, own in self._levers_of.items():
            rows, usual = levers["row"][own], nominal(self.case, figure)
            wanted = figures.get(figure, nominal(self.futures.case, figure))
            if usual.ndim == 1:
                inputs[own] = wanted[rows]
            elif figure in figures:
                inputs[own], holds[own] = _ratios(wanted[:, rows], usual[:, rows])
        holds &= np.isfinite(inputs) & (levers["low"] <= inputs) & (inputs <= levers["high"])
        series, spoilt = self._series_levers, self._unfit(figures, holds)
        if len(series):
            # A scaled series stands in for scaled capacity only if all else about it is the same.
            _, column = np.unique(levers["column"][series], return_inverse=True)
            mean = np.bincount(column, inputs[series]) / np.bincount(column)
            holds[series] &= np.isclose(inputs[series], mean[column], rtol=1e-9, atol=0)
            holds[series] &= np.bincount(column, ~holds[series])[column] == 0
            for figure, rows in spoilt.items():
                if figure.table == "resources" and not is_price(figure):
                    holds[series] &= ~rows[levers["row"][series]]
            spoilt = self._unfit(figures, holds)
        return np.where(holds, inputs, 0) * levers["per_unit"], spoilt

    def _unfit(self, figures: dict[Figure, np.ndarray], holds: np.ndarray) -> dict[Figure, Any]:
        found = {}
        for figure, wanted in figures.items():
            usual, own = nominal(self.case, figure), self._levers_of.get(figure, np.empty(0, int))
            rows = differing(wanted, usual)
            if is_price(figure):
                rows &= ~np.atleast_2d(np.isfinite(wanted) & np.isfinite(usual)).all(axis=0)
            rows[self.program.levers["row"][own[holds[own]]]] = False
            # These two mean nothing where the model has no lever for them.
            if rows.any() and figure.column not in ("added_mw", "carried_share"):
                found[figure] = rows
        return found

    @cached_property
    def _levers_of(self) -> dict[Figure, np.ndarray]:
        numbers = self.program.levers["figure"]
        found = {figure: np.flatnonzero(numbers == n) for figure, n in self._figures.items()}
        return {figure: own for figure, own in found.items() if len(own)}

    @cached_property
    def _series_levers(self) -> np.ndarray:
        series = (own for f, own in self._levers_of.items() if nominal(self.case, f).ndim > 1)
        return np.concatenate([np.empty(0, dtype=int), *series])

    def of_free_levers(self, values: np.ndarray) -> np.ndarray | None:
        """None if a lever that is not free has moved."""
        return None if (self.moved_levers(values) & ~self.free_levers).any() else values[self._free]

    def moved_levers(self, values: np.ndarray) -> np.ndarray:
        return values != self._usual

    @cached_property
    def costs(self) -> np.ndarray:
        """The two stages' nominal costs, by columns."""
        ledger, costs = self.program.ledger, np.zeros((2, len(self.stage)))
        paid = ledger["kind"] <= LAST_COST_KIND
        place = self.inputs.stage[ledger["year"][paid]] - 1, ledger["column"][paid]
        np.add.at(costs, place, self.amounts[paid])
        return costs

    @cached_property
    def shifts(self) -> list[PriceShift]:
        changes = (change for position in self.priced for change in self.futures.changes(position))
        linear = (c for c in changes if is_price(c.figure) and not c.is_step)
        return [shift for change in linear if len((shift := self._shift(change)).entries)]

    def _shift(self, change: Change) -> PriceShift:
        entries = self._entries_of(change.figure)
        found, added = (
            self.program.ledger[entries],
            np.zeros(nominal(self.case, change.figure).shape),
        )
        added[..., change.rows] = change.amounts
        amounts = added.ravel()[found["cell"]] * found["quantity"] * self._year_share[entries]
        # A price that can be paid or earned moves against the plan either way.
        upside = self.futures.case.uncertainties[change.uncertainty].upside
        adverse = (found["magnitude"] != ABSENT) & (not upside and change.effect.column is None)
        columns, moved = np.where(adverse, found["magnitude"], found["column"]), amounts != 0
        amounts = np.where(adverse, np.abs(amounts), amounts)
        return PriceShift(change.uncertainty, entries[moved], columns[moved], amounts[moved])

    def _entries_of(self, figure: Figure) -> np.ndarray:
        if figure not in self.forms:
            self.forms[figure] = np.flatnonzero(
                self.program.ledger["figure"] == self._figures.get(figure, -2)
            )
        return self.forms[figure]

    @cached_property
    def deviations(self) -> sparse.csr_array:
        """Uncertainties by columns: the extra cost of each at its stated size."""
        parts = [(s.uncertainty, s.columns, s.amounts) for s in self.shifts]
        return self._rows(parts, len(self.futures.case.uncertainties))

    def ledger_in(self, future: Future) -> np.ndarray:
        """The ledger at a future's prices. Where one moves against the plan, as if it were paid."""
        ledger, amounts = self.program.ledger.copy(), self.amounts.copy()
        for shift in self.shifts:
            amounts[shift.entries] += future.levels[shift.uncertainty] * shift.amounts
        ledger["amount"] = amounts / self._year_share
        return ledger

    def correction(self, future: Future) -> np.ndarray | None:
        """What the ledger needs besides the future's deviations, if some price has stopped."""
        moves = [c for k in np.flatnonzero(future.levels).tolist() for c in self.futures.changes(k)]
        ledger, found = self.program.ledger, None
        for figure in {change.figure for change in moves if is_price(change.figure)}:
            usual = nominal(self.case, figure)
            linear = np.nan_to_num(usual, posinf=0)
            for change in (c for c in moves if c.figure == figure and not c.is_step):
                linear[..., change.rows] += future.levels[change.uncertainty] * change.amounts
            wanted = future.figures.get(figure, nominal(self.futures.case, figure))
            stopped = np.isfinite(wanted) & (
                np.abs(wanted - linear) > 1e-9 * np.abs(usual + wanted) + 1e-12 * np.abs(linear)
            )
            if stopped.any():
                entries = self._entries_of(figure)
                found = np.zeros(len(ledger)) if found is None else found
                missing = np.where(stopped, wanted - linear, 0).ravel()[ledger["cell"][entries]]
                found[entries] = missing * ledger["quantity"][entries]
        for shift in self.shifts if found is not None else ():
            adverse = shift.columns != ledger["column"][shift.entries]
            found[shift.entries[adverse & (future.levels[shift.uncertainty] > 0)]] = 0  # type: ignore[index]
        return found if found is not None and found.any() else None

    @cached_property
    def limit_rows(self) -> sparse.csr_array:
        """What each of the futures' limits caps, by columns."""
        parts = [(n, self._capped(limit), 1.0) for n, limit in enumerate(self.futures.limits)]
        return self._rows(parts, len(parts))

    def _capped(self, limit: Limit) -> np.ndarray:
        assets = self.case.assets(limit.years[-1]).iloc[limit.assets]
        if not limit.on_builds:
            # A resource's capacity takes in its sites'.
            assets = assets[~assets["resource"].isin(assets.index)]
        labels = self.program.variables["build" if limit.on_builds else "capacity"]
        labels = labels[np.isin(self.inputs.years, limit.years)]
        labels = labels[:, self.inputs.asset_positions(assets.index)]
        return labels[labels != ABSENT]

    def _rows(self, parts: list[tuple[Any, np.ndarray, Any]], height: int) -> sparse.csr_array:
        none = np.empty(0, dtype=int)
        entries = [(none, none, none), *(np.broadcast_arrays(*part) for part in parts)]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((1.0 * values, (rows, columns)), shape=(height, len(self.stage)))

    @cached_property
    def row_stage(self) -> np.ndarray:
        """0 for the rows of levers, which each scenario writes for itself."""
        program = self.program
        of_lever = np.array([f["name"] == LEVER_FAMILY for f in program.families])
        return np.where(of_lever[program.row_family], 0, row_max(program.matrix, self.stage, 1))

    def lever_rows(self, values: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """`column - value * times` for the levers that multiply, and those rows' lower limits."""
        own = np.flatnonzero(self.levers["times"] != ABSENT)
        parts = [
            (np.arange(len(own)), self.levers[c][own], v)
            for c, v in (("column", 1.0), ("times", -values[own]))
        ]
        return self._rows(parts, len(own)), np.where(self.levers["at_most"][own], -np.inf, 0)

    @cached_property
    def decisions(self) -> dict[str, int]:
        """The columns of first-stage choices that later years rest on, by "variable|year|name"."""
        program, found = self.program, {}
        for variable in _DECISIONS:
            labels = program.variables.get(variable, np.empty((0, 0), dtype=int))
            free = (labels != ABSENT) & (program.lower[labels] < program.upper[labels])
            for year, thing in zip(*np.nonzero(free & (self.stage[labels] == 1)), strict=True):
                name = f"{variable}|{self.inputs.years[year]}|{program.names[variable][thing]}"
                found[name] = int(labels[year, thing])
        return found


def _ratios(wanted: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each series, its ratio to the usual one, and whether that is the same in every hour."""
    size = (usual * usual).sum(axis=0)
    ratio = np.divide((wanted * usual).sum(axis=0), size, out=np.ones(len(size)), where=size > 0)
    return ratio, np.isclose(wanted, ratio * usual, rtol=1e-9, atol=1e-12).all(axis=0)


def row_max(matrix: sparse.csr_array, values: np.ndarray, empty: int) -> np.ndarray:
    """For each row, the greatest of its columns' values."""
    result = np.full(matrix.shape[0], empty)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = np.maximum.reduceat(values[matrix.indices], matrix.indptr[:-1][filled])
    return result
