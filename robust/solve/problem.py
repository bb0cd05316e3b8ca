"""A case's first stage, and the second stage that each future makes of it.

Most futures only move levers, limits and prices of the nominal model. Any other gets a model of
its own, built from the case with that future's figures written in.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from robust.case.case import Case
from robust.case.figures import Figure, case_with, nominal
from robust.case.futures import Future, futures_of
from robust.model.inputs import Inputs
from robust.model.movable import Movable, movable_in
from robust.model.program import ABSENT, ANNUAL, LEDGER_KINDS, LinearProgram
from robust.solve.variant import Variant

Builder = Callable[[Case, Movable], LinearProgram]
# How many models of other futures, and how many scenarios, are kept in memory.
_VARIANTS = 12
_SCENARIOS = 2_000


def build_program(case: Case, movable: Movable | None = None) -> LinearProgram:
    from robust.model import network  # PyPSA takes seconds to import

    return network.build_program(case, movable)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A future as a setting of a variant."""

    name: str
    variant: Variant
    # For each uncertainty: how far it has gone, and whether a cost budget can still move it.
    levels: np.ndarray
    open_costs: np.ndarray
    # For each of the variant's levers, and each of its limit rows.
    lever_values: np.ndarray
    limits_mw: np.ndarray
    yielded: bytes

    @property
    def costs(self) -> np.ndarray:
        return self.variant.costs[1] + self.levels @ self.variant.deviations

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the variant's columns."""
        program, levers = self.variant.program, self.variant.levers
        lower, upper, fixed = program.lower.copy(), program.upper.copy(), levers["times"] == ABSENT
        lower[levers["column"][fixed]] = upper[levers["column"][fixed]] = self.lever_values[fixed]
        return lower, upper

    def own_rows(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """The rows that are not the program's: its limits, then its levers that multiply."""
        multiples, lower = self.variant.lever_rows(self.lever_values)
        return (
            sparse.vstack([self.variant.limit_rows, multiples], format="csr"),
            np.append(np.full(len(self.limits_mw), -np.inf), lower),
            np.append(self.limits_mw, np.zeros(len(lower))),
        )


class TwoStageProblem:
    def __init__(self, case: Case, program: LinearProgram, build: Builder = build_program) -> None:
        self.case, self.futures, self._build = case, futures_of(case), build
        self._enabled = np.array([u.enabled for u in case.uncertainties], dtype=bool)
        self._movable = movable_in(case)
        self.nominal = Variant(self.futures, case, program, np.flatnonzero(self._enabled).tolist())
        self.inputs = self.nominal.inputs
        self._variants: dict[Any, Variant] = {}
        self._scenarios: dict[str, Scenario] = {}

    @cached_property
    def power_unit_mw(self) -> float:
        return power_unit_mw(self.inputs)

    @cached_property
    def price_unit_usd(self) -> float:
        """USD a year for each MW, such that a typical MW costs about 100 in any currency."""
        program = self.nominal.program
        ledger, hourly = program.ledger, program.hour[program.ledger["column"]] != ANNUAL
        # An hour's price, as if it were paid all year.
        hours = np.bincount(self.inputs.year_of_hour).mean()
        sizes = np.abs(ledger["amount"]) * np.where(hourly, hours, 1)
        real, paid = (ledger["kind"] < LEDGER_KINDS.index(k) for k in ("unserved", "unserved_mwh"))
        typical = [
            np.median(own)
            for part in (hourly, ~hourly)
            if len(own := sizes[real & part & (sizes > 0)])
        ]
        penalties = sizes[paid & (sizes > 0)]
        return float(
            max(typical, default=np.median(penalties) / 100 if len(penalties) else 100) / 100
        )

    @property
    def money_unit_usd(self) -> float:
        return self.power_unit_mw * self.price_unit_usd

    @cached_property
    def cost_groups(self) -> np.ndarray:
        """For each uncertainty that a cost budget can move, the number of its group. Else -1."""
        keys = [
            u.group_key if u.is_cost and u.enabled and not u.upside else ""
            for u in self.case.uncertainties
        ]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(filter(None, keys)))}
        return np.array([numbers.get(key, -1) for key in keys], dtype=int)

    def scenario(self, name: str) -> Scenario:
        if name not in self._scenarios:
            scenario = self.scenario_of(self.futures.named(name))  # which may forget others
            _remember(self._scenarios, name, scenario, _SCENARIOS)
        return self._scenarios[name]

    def scenario_of(self, future: Future) -> Scenario:
        priced = tuple(np.flatnonzero(self._enabled | (future.levels > 0)).tolist())
        written: dict[Figure, np.ndarray] = {}
        movable = self._movable | movable_in(self.case, [future], unwritable=True)
        while True:
            variant = self._variant(written, movable, priced)
            values, unfit = variant.lever_values(future.figures)
            if not unfit:
                break
            for figure, rows in unfit.items():
                before = written.get(figure, nominal(self.case, figure))
                written[figure] = np.where(rows, future.figures[figure], before)
        correction = variant.correction(future)
        if correction is not None or variant.of_free_levers(values) is None:
            variant = self._refined(variant, variant.moved_levers(values), correction)
        held = {self.case.uncertainties[k].group_key for k in np.flatnonzero(future.levels)}
        free = np.array([u.group_key not in held for u in self.case.uncertainties], dtype=bool)
        own = variant.of_free_levers(values)
        assert own is not None
        return Scenario(
            future.name, variant, future.levels, free & (self.cost_groups >= 0), own,
            future.limits_mw, future.yielded,
        )  # fmt: skip

    def needs_own_model(self, future: Future) -> bool:
        return bool(self.nominal.lever_values(future.figures)[1])

    def _variant(
        self, written: Mapping[Figure, np.ndarray], movable: Movable, priced: tuple[int, ...]
    ) -> Variant:
        same_model = not written and movable == self._movable
        if same_model and priced == self.nominal.priced:
            return self.nominal
        parts = (part for figure in sorted(written) for part in (figure, written[figure]))
        key = _digest(*parts), movable, priced
        if key not in self._variants:
            case = case_with(self.case, written) if written else self.case
            program = self.nominal.program if same_model else self._build(case, movable)
            self._keep(key, Variant(self.futures, case, program, priced))
        return self._keep(key, self._variants[key])

    def _refined(
        self, variant: Variant, moved: np.ndarray, correction: np.ndarray | None
    ) -> Variant:
        """The same model with more levers free, or with prices that have stopped at zero."""
        figures = variant.program.levers["figure"]
        free = variant.free_levers | np.isin(figures, figures[moved & ~variant.free_levers])
        key = variant, _digest(free, correction)
        if key not in self._variants:
            more = variant.priced, free, 0.0 if correction is None else correction
            self._keep(key, Variant(self.futures, variant.case, variant.program, *more))
        return self._variants[key]

    def _keep(self, key: Any, variant: Variant) -> Variant:
        if gone := _remember(self._variants, key, variant, _VARIANTS):
            self._scenarios = {n: s for n, s in self._scenarios.items() if s.variant is not gone}
        return variant

    def model_key(self, name: str) -> bytes:
        """The same for futures that can be expected to share a model."""
        future = self.futures.named(name)
        unfit = self.nominal.lever_values(future.figures)[1]
        parts = (future.figures[figure][..., unfit[figure]] for figure in sorted(unfit))
        return _digest(np.flatnonzero((future.levels > 0) & ~self._enabled), *parts)

    def in_solving_order(self, names: Iterable[str]) -> list[str]:
        """Those that share a model together, then those with the same levers. The tightest limits
        come first, since what meets them serves the rest.
        """

        def place(name: str) -> tuple:
            future = self.futures.named(name)
            values = self.nominal.lever_values(future.figures)[0][self.nominal.free_levers]
            return self.model_key(name), values.tolist(), future.limits_mw.tolist()

        return sorted(names, key=place)

    def decided(self, solution: np.ndarray) -> dict[str, float]:
        """All that the second stage inherits, under names that outlast a solve."""
        program, values = self.nominal.program, solution.copy()
        for row, (family, name, year) in program.row_names().items():
            if family["name"] == "co2_handed_on":
                # No more of a cap is used up than was emitted.
                column = self.nominal.decisions[f"co2_cap|{self.inputs.years[year]}|{name}"]
                values[column] += (program.matrix[[row]] @ solution)[0] - program.row_upper[row]
        found = {name: float(values[column]) for name, column in self.nominal.decisions.items()}
        return {name: mw for name, mw in found.items() if abs(mw) > 1e-9 * self.power_unit_mw}

    def links(self, decisions: Mapping[str, float]) -> np.ndarray:
        """Named decisions as the linking variables of the two stages, in the power unit."""
        mw = [decisions.get(name, 0.0) for name in self.nominal.decisions]
        return np.array(mw, dtype=float) / self.power_unit_mw


def power_unit_mw(inputs: Inputs) -> float:
    """Solvers work best near 1, so quantities are divided by this: about 1 GW for a large grid."""
    peak_mw = np.abs(inputs.load_mw).sum(axis=1).max()
    return float(2.0 ** np.round(np.log2((peak_mw or 100) / 100)))


def _digest(*parts: Any) -> bytes:
    digest = hashlib.blake2b(digest_size=12)
    for part in parts:
        plain = isinstance(part, np.ndarray) and part.dtype != object
        digest.update(part.tobytes() if plain else repr(np.asarray(part).tolist()).encode())
    return digest.digest()


def _remember(memory: dict, key: Any, value: Any, most: int) -> Any:
    """Returns what was least recently used, if it had to go."""
    memory.pop(key, None)
    memory[key] = value
    return memory.pop(next(iter(memory))) if len(memory) > most else None
