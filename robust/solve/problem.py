"""A case's program together with what each uncertainty does to it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from robust.case.case import Case
from robust.case.futures import levels
from robust.case.selection import selected
from robust.case.uncertainty import COST_TARGETS, Effect, Uncertainty
from robust.model.inputs import Inputs
from robust.model.program import ABSENT, LAST_COST_KIND, LEDGER_ITEMS, Program

# Money is counted in this many USD for each MW of the power unit, so annuities come near 100.
USD_PER_MW_UNIT = 1024
_ITEMS = {
    "capital_cost": ("capital",),
    "fixed_cost": ("fixed",),
    "marginal_cost": ("running", "fuel"),
    "fuel_price": ("fuel",),
}
# More of these can only help. Load and capacity can do either: load can soak up a surplus, and
# capacity brings its floor and its fixed cost.
_ROOMS = (
    "potential",
    "import_limit",
    "peak_import_limit",
    "export_limit",
    "firm_imports",
    "co2_cap",
)


@dataclass(frozen=True)
class CostShift:
    """Ledger entries, with the columns and amounts that an uncertainty adds `factor` times of."""

    uncertainty: int
    factor: float
    entries: np.ndarray
    columns: np.ndarray
    amounts: np.ndarray


@dataclass(frozen=True)
class BuildLimit:
    uncertainty: int
    columns: np.ndarray
    limit_mw: float
    # Where a partial limit starts from: all that could be built, or the peak load if less.
    loosest_mw: float


@dataclass(frozen=True)
class Future:
    name: str
    # How far each of the case's uncertainties has gone, from 0 to 1.
    levels: np.ndarray
    lever_values: np.ndarray
    limits_mw: np.ndarray


class Problem:
    """Columns and units are the program's. Costs are a stage's weighted mean year."""

    def __init__(self, case: Case, program: Program) -> None:
        self.case, self.program, self.inputs = case, program, Inputs(case)
        self.stage = self.inputs.stage[program.year]
        self.shifts: list[CostShift] = []
        self.limits: list[BuildLimit] = []
        moves: list[tuple[int, int, float]] = []
        for position, uncertainty in enumerate(case.uncertainties):
            for effect in uncertainty.effects:
                if effect.target in COST_TARGETS:
                    self.shifts += self._cost_shifts(position, uncertainty, effect)
                elif effect.target == "build_limit":
                    self.limits.append(self._build_limit(position, effect))
                else:
                    moves += [(position, *move) for move in self._lever_moves(effect)]
        movers, columns, changes = np.array(moves).reshape(-1, 3).T
        self.levers, lever = np.unique(columns.astype(int), return_inverse=True)
        self._lever_changes = np.zeros((len(self.levers), len(case.uncertainties)))
        np.add.at(self._lever_changes, (lever, movers.astype(int)), changes)

    @cached_property
    def costs(self) -> np.ndarray:
        """The two stages' nominal costs, by columns."""
        ledger = self.program.ledger[self.program.ledger["kind"] <= LAST_COST_KIND]
        costs = np.zeros((2, len(self.stage)))
        place = self.inputs.stage[ledger["year"]] - 1, ledger["column"]
        np.add.at(costs, place, ledger["amount"] * self.inputs.year_share[ledger["year"]])
        return costs

    @cached_property
    def shift_factors(self) -> np.ndarray:
        """Uncertainties by shifts. Times `exposures`, it is the extra cost of each at its worst."""
        factors = np.zeros((len(self.case.uncertainties), len(self.shifts)))
        for position, shift in enumerate(self.shifts):
            factors[shift.uncertainty, position] = shift.factor
        return factors

    @cached_property
    def exposures(self) -> sparse.csr_array:
        """The cost that each shift is a multiple of, by columns."""
        return self._rows([(shift.columns, shift.amounts) for shift in self.shifts])

    @cached_property
    def limit_rows(self) -> sparse.csr_array:
        return self._rows([(limit.columns, np.ones(len(limit.columns))) for limit in self.limits])

    @cached_property
    def adversary(self) -> np.ndarray:
        """The positions of the uncertainties that a cost budget can be spent on."""
        chosen = [u.is_cost and u.enabled and not u.upside for u in self.case.uncertainties]
        return np.flatnonzero(chosen)

    @cached_property
    def harmful(self) -> list[str]:
        """Uncertainties that provably never lower the second stage's cost."""
        helpful = {
            shift.uncertainty for shift in self.shifts if (shift.factor * shift.amounts < 0).any()
        }
        return [
            uncertainty.name
            for position, uncertainty in enumerate(self.case.uncertainties)
            if position not in helpful and all(map(_only_tightens, uncertainty.effects))
        ]

    @cached_property
    def transmission_builds(self) -> np.ndarray:
        """First-stage columns."""
        wires = self.inputs.fixed("assets", "transmission").astype(bool)
        columns = self.program.variables["build"][self.inputs.stage == 1][:, wires]
        return columns[columns != ABSENT]

    @cached_property
    def decision_columns(self) -> dict[str, int]:
        """The first-stage choices that later years depend on, by "variable|year|name"."""
        program, found = self.program, {}
        for variable in ("build", "kept", "carried"):
            labels = program.variables.get(variable, np.empty((0, 0), dtype=int))
            free = (labels != ABSENT) & (program.lower[labels] < program.upper[labels])
            for year, thing in zip(*np.nonzero(free & (self.stage[labels] == 1)), strict=True):
                name = f"{variable}|{self.inputs.years[year]}|{program.names[variable][thing]}"
                found[name] = int(labels[year, thing])
        return found

    @cached_property
    def price_changes(self) -> np.ndarray:
        """How much each uncertainty scales prices: (capital, fixed) by uncertainties by assets."""
        assets = self.inputs.names("assets")
        changes = np.zeros((2, len(self.case.uncertainties), len(assets)))
        for shift in self.shifts:
            entries = self.program.ledger[shift.entries]
            for row, item in enumerate(("capital", "fixed")):
                moved = np.unique(entries["asset"][entries["item"] == LEDGER_ITEMS.index(item)])
                changes[row, shift.uncertainty, moved] += shift.factor
        return changes

    @cached_property
    def power_unit_mw(self) -> float:
        return power_unit_mw(self.inputs)

    @property
    def money_unit_usd(self) -> float:
        return self.power_unit_mw * USD_PER_MW_UNIT

    def future(self, name: str) -> Future:
        named = levels(self.case, name)
        at = np.array([named.get(u.name, 0.0) for u in self.case.uncertainties])
        limits_mw = [
            limit.loosest_mw + at[limit.uncertainty] * (limit.limit_mw - limit.loosest_mw)
            if at[limit.uncertainty]
            else np.inf
            for limit in self.limits
        ]
        nominal = self.program.lower[self.levers]
        moved = np.maximum(nominal + self._lever_changes @ at, np.minimum(nominal, 0))
        return Future(name, at, moved, np.array(limits_mw))

    def in_solving_order(self, names: Iterable[str]) -> list[str]:
        """Those with the same levers together, the tightest limits first: they serve the rest."""
        futures = [self.future(name) for name in names]
        futures.sort(key=lambda f: (f.lever_values.tolist(), f.limits_mw.tolist()))
        return [future.name for future in futures]

    def _rows(self, rows: list[tuple[np.ndarray, np.ndarray]]) -> sparse.csr_array:
        columns, values = (np.concatenate([[], *(row[n] for row in rows)]) for n in (0, 1))
        position = np.repeat(np.arange(len(rows)), [len(row[0]) for row in rows])
        shape = len(rows), len(self.stage)
        return sparse.csr_array((values, (position, columns.astype(int))), shape=shape)

    def _second_stage(self, variable: str, names: Iterable[str]) -> np.ndarray:
        """The selected columns of an annual variable in second-stage years."""
        if variable not in self.program.variables:
            return np.empty(0, dtype=int)
        wanted = set(names)
        chosen = [name in wanted for name in self.program.names[variable]]
        columns = self.program.variables[variable][self.inputs.stage == 2][:, chosen]
        return columns[columns != ABSENT]

    @cached_property
    def _movable(self) -> np.ndarray:
        """The ledger entries that a cost uncertainty can reach."""
        ledger = self.program.ledger
        later = self.inputs.stage[ledger["year"]] == 2
        # What was bought in the first stage keeps its price.
        bought = (ledger["item"] == LEDGER_ITEMS.index("capital")) & (
            self.stage[ledger["column"]] == 1
        )
        return np.flatnonzero(later & ~bought & (ledger["item"] != 0))

    def _cost_shifts(
        self, position: int, uncertainty: Uncertainty, effect: Effect
    ) -> list[CostShift]:
        ledger, entries = self.program.ledger, self._movable
        chosen = self.inputs.names("assets").isin(selected(self.case, effect))
        items = np.isin(LEDGER_ITEMS, _ITEMS[effect.target])
        entries = entries[chosen[ledger["asset"][entries]] & items[ledger["item"][entries]]]
        found = ledger[entries]
        amounts = found["amount"] * self.inputs.year_share[found["year"]]
        factor = (effect.scale or 0.0) - 1
        # A price that can be paid or earned moves against the plan either way.
        signed = (found["magnitude"] != ABSENT) & (not uncertainty.upside)
        shifts = (
            CostShift(
                position, factor, entries[~signed], found["column"][~signed], amounts[~signed]
            ),
            CostShift(
                position,
                abs(factor),
                entries[signed],
                found["magnitude"][signed],
                np.abs(amounts[signed]),
            ),
        )
        return [shift for shift in shifts if len(shift.entries)]

    def _build_limit(self, position: int, effect: Effect) -> BuildLimit:
        names, limit_mw = selected(self.case, effect), effect.limit_mw or 0.0
        assets = self.inputs.rows("assets", len(self.inputs.years) - 1)
        # A resource takes in its sites. Storage energy is in MWh, so it is no part of the sum.
        chosen = assets[assets.index.isin(names) | assets["resource"].isin(names)]
        sized_in_mw = (chosen["group"] != "energy") | (chosen["kind"] == "store")
        columns = self._second_stage("build", chosen.index[sized_in_mw])
        most_mw = chosen.loc[chosen["shares_limit_with"] == "", "max_new_mw"].sum()
        loosest_mw = max(min(most_mw, self.inputs.load_mw.sum(axis=1).max()), limit_mw)
        return BuildLimit(position, columns, limit_mw, loosest_mw)

    def _lever_moves(self, effect: Effect) -> list[tuple[int, float]]:
        names = selected(self.case, effect)
        if effect.add_mw is not None:
            # The MW are shared equally among the selected resources and paths.
            groups = self.inputs.rows("assets", 0).loc[names, "group"]
            names = names[groups.isin(("resources", "paths"))]
            return [
                (c, effect.add_mw / len(names)) for c in self._second_stage("lever_capacity", names)
            ]
        columns = self._second_stage(f"lever_{effect.target}", names)
        nominal = zip(columns, self.program.lower[columns], strict=True)
        return [(column, ((effect.scale or 0.0) - 1) * value) for column, value in nominal if value]


def power_unit_mw(inputs: Inputs) -> float:
    """Solvers work best near 1, so quantities are divided by this: about 1 GW for a large grid."""
    peak_mw = np.abs(inputs.load_mw).sum(axis=1).max()
    return float(2.0 ** np.round(np.log2(max(peak_mw, 1e-3) / 100)))


def _only_tightens(effect: Effect) -> bool:
    if effect.target in _ROOMS:
        return (effect.scale or 0) <= 1
    return effect.target in (*COST_TARGETS, "build_limit")
