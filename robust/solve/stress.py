"""A first stage that is already decided, in futures that are each solved for their own cost."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from robust.case.uncertainty import NOMINAL
from robust.errors import InfeasibleError
from robust.solve.benders.prices import shadow_prices
from robust.solve.benders.recourse import ACCEPTABLE_GAP, Costed, Recourse, operate_first_stage
from robust.solve.benders.worst_case import WorstCase
from robust.solve.formulation import Formulation
from robust.solve.lp import NumericalError, Unbounded
from robust.solve.problem import Scenario
from robust.solve.readout.infeasible import explain
from robust.solve.readout.outcome import Readout
from robust.solve.request import make_request
from robust.solve.results import (
    Binding,
    Outcome,
)
from robust.solve.risk import Risk
from robust.solve.scenarios import ScenarioSet
from robust.solve.variant import Variant

# In columns. Up to this size, a verdict of infeasible or unbounded is confirmed without cuts.
CONFIRMED_SIZE = 100_000


class StressTest:
    """The futures that one of these solves share their cuts."""

    def __init__(self, recourses: Sequence[Recourse], gap: float) -> None:
        """Each is tried if those before it fail. The last holds the hours whole."""
        self.problem, self.gap, self._recourses = recourses[0].pool.problem, gap, recourses
        self._latest: Readout | None = None

    def outcome(self, decisions: Mapping[str, float], future: str) -> Outcome:
        scenario = self.problem.scenario(future)
        return self._describe(scenario, self._cost(decisions, scenario))

    def worst_pair(self, decisions: Mapping[str, float]) -> str:
        """The costliest future of at most two uncertainties, found without running each."""
        case, recourse = self.problem.case, self._recourses[0]
        active = tuple(k for k, u in enumerate(case.uncertainties) if u.enabled)
        recourse.links = self.problem.links(decisions)
        search = WorstCase(recourse, ScenarioSet(case, [(active, 2)]), Risk())
        likely = search.guess(1e-3, {})[:1] or [NOMINAL]
        return search.prove(max(self.gap, ACCEPTABLE_GAP), np.inf, likely).worst

    def solution(
        self, decisions: Mapping[str, float], future: str
    ) -> tuple[Variant, np.ndarray, Outcome]:
        """Both stages in one future: its model, the values of its columns, and its outcome."""
        problem, nominal = self.problem, self.problem.nominal
        first = operate_first_stage(self._recourses[0].pool, problem.links(decisions), self.gap)
        if first.upper == np.inf:
            raise InfeasibleError("This plan cannot serve the first stage's hours.")
        if not problem.case.two_stage:
            usual, lower = problem.futures.named(NOMINAL), first.lower * problem.money_unit_usd
            return (
                nominal,
                first.values,
                self._readout(nominal).outcome(1, usual, first.values, lower),
            )
        scenario = problem.scenario(future)
        later = self._cost(decisions, scenario)
        if later.upper == np.inf:
            raise InfeasibleError(f"This plan cannot serve the future '{future}'.")
        variant, values, first_values = scenario.variant, later.values, first.values
        # The first stage is the same in every model, but its columns may be numbered otherwise.
        for name, labels in variant.program.variables.items():
            own = nominal.program.variables.get(name)
            if own is not None and own.shape == labels.shape:
                both = (labels >= 0) & (own >= 0) & (variant.stage[labels] == 1)
                values[labels[both]] = first_values[own[both]]
        return variant, values, self._describe(scenario, later)

    def _cost(self, decisions: Mapping[str, float], scenario: Scenario) -> Costed:
        *with_cuts, whole = self._recourses
        for recourse in self._recourses:
            recourse.links = self.problem.links(decisions)
        for recourse in with_cuts:
            with suppress(NumericalError, Unbounded):
                costed = recourse.solve(scenario, self.gap)
                if costed.upper < np.inf or len(scenario.variant.stage) > CONFIRMED_SIZE:
                    return costed
        try:
            return whole.solve(scenario, self.gap)
        except Unbounded:
            alone = Formulation(probabilities={scenario.name: 1})
            raise explain(self.problem, make_request(self.problem, alone, {})) from None

    def _readout(self, variant: Variant) -> Readout:
        if self._latest is None or self._latest.variant is not variant:
            self._latest = Readout(variant, self.problem.power_unit_mw, self.problem.price_unit_usd)
        return self._latest

    def _describe(self, scenario: Scenario, costed: Costed) -> Outcome:
        problem, found, copy = self.problem, costed.found, costed.copy
        if costed.upper == np.inf or not (found and copy):
            return Outcome(
                future=scenario.name, status="infeasible", cost=np.inf, lower_bound=np.inf
            )
        readout = self._readout(scenario.variant)
        prices = -found.duals(copy.rows["limits"]) * problem.price_unit_usd
        binding = [
            Binding(
                family=limit.effect.target,
                name=problem.case.uncertainties[limit.uncertainty].title,
                year=limit.years[-1],
                price=price,
                unit="USD/MW",
            )
            for limit, price in zip(problem.futures.limits, prices.tolist(), strict=True)
            if price > readout.noise_usd
        ]
        binding += readout.binding(*shadow_prices(found, copy, problem.price_unit_usd))
        future = problem.futures.named(scenario.name)
        return readout.outcome(
            2, future, costed.values, costed.lower * problem.money_unit_usd, binding
        )
