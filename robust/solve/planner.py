"""Plans and stress tests of one case, by either method. Nothing here touches the store."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from robust.case.case import Case
from robust.case.futures import levels
from robust.case.uncertainty import NOMINAL
from robust.errors import InfeasibleError
from robust.model.movable import Movable
from robust.model.program import LinearProgram
from robust.solve.benders.cuts import Cuts
from robust.solve.benders.decomposition import Decomposition
from robust.solve.benders.pool import Pool, is_best_whole, is_small
from robust.solve.benders.prices import shadow_prices
from robust.solve.benders.recourse import Costed, Recourse, operate_first_stage
from robust.solve.benders.worst_case import WorstCase
from robust.solve.formulation import Formulation
from robust.solve.lp import Infeasible, NumericalError, Unbounded
from robust.solve.problem import Builder, Scenario, TwoStageProblem, build_program
from robust.solve.readout import caveats
from robust.solve.readout.infeasible import explain
from robust.solve.readout.outcome import Readout
from robust.solve.request import PlanSolution, ResolvedFormulation, make_request
from robust.solve.results import (
    MODEL_VERSION,
    Binding,
    BindingScenario,
    Listener,
    Outcome,
    Plan,
    Progress,
    unheard,
)
from robust.solve.risk import spend
from robust.solve.scenarios import ScenarioSet
from robust.solve.variant import Variant

_LIBRARIES = ("robust-grid-planner", "pypsa", "linopy", "highspy", "numpy", "scipy", "pandas")
# Below this, a gap is the solver's own rounding.
_LEAST_GAP = 1e-9
# In columns. Up to this size, a verdict of infeasible or unbounded is confirmed without cuts.
_CONFIRMED = 100_000


@dataclass(frozen=True)
class Start:
    """A plan's cuts and decisions. Every solve of a case starts from its deterministic plan's,
    so that no result depends on what else was solved before.
    """

    cuts: Cuts
    decisions: Mapping[str, float]


class _OutOfTime(Exception):
    pass


@dataclass
class _Watch:
    """Reports progress, and stops a solve at its deadline."""

    listener: Listener
    activity: str
    deadline: float = np.inf
    bounds_usd: Callable[[], tuple[float, float]] | None = None

    def __call__(self) -> None:
        lower, upper = self.bounds_usd() if self.bounds_usd else (-np.inf, np.inf)
        self.listener(Progress(self.activity, lower, upper))
        if time.monotonic() > self.deadline:
            raise _OutOfTime


class Planner:
    def __init__(
        self, case: Case, program: LinearProgram, threads: int = 1, build: Builder = build_program
    ) -> None:
        """`build` makes the models of futures that the nominal one cannot serve."""
        self.case, self.program, self.threads, self._build = case, program, threads, build
        self.problem = TwoStageProblem(case, program, build)
        self.is_small = is_small(self.problem)
        self._latest: Readout | None = None

    def plan(
        self,
        formulation: Formulation,
        gap: float,
        start: Start | None = None,
        offsets: Mapping[str, float] | None = None,
        deadline: float = np.inf,
        listener: Listener = unheard,
    ) -> tuple[Plan, Cuts]:
        began, request = time.perf_counter(), make_request(self.problem, formulation, offsets or {})
        watch = _Watch(listener, f"Solving {formulation.title}", deadline)
        solution, cuts = self._decompose(request, gap, start, watch)
        plan = self.describe(solution, request, formulation, "decomposed", "highs", gap, began)
        return plan, cuts

    @cached_property
    def _spilling_freely(self) -> "Planner":
        """The same case with surplus all but free, to tell why load is shed."""
        build, settings = self._build, self.case.settings

        def build_freely(case: Case, movable: Movable) -> LinearProgram:
            return caveats.with_free_surplus(build(case.replace(settings), movable), settings)

        program = caveats.with_free_surplus(self.program, settings)
        return Planner(caveats.spilling_freely(self.case), program, self.threads, build_freely)

    def _decompose(
        self, request: ResolvedFormulation, gap: float, start: Start | None, watch: _Watch
    ) -> tuple[PlanSolution, Cuts]:
        """Where rounding defeats the cuts, the master takes the hours in itself."""
        links = self.problem.links(start.decisions) if start else None
        whole = is_best_whole(self.problem)
        while True:
            pool = Pool(self.problem, start.cuts if start else {}, whole, self.threads, watch)
            try:
                return self._run(
                    Decomposition(pool, request, max(gap, _LEAST_GAP)), links, watch
                ), pool.cuts
            except NumericalError:
                if whole:
                    raise
            except (Infeasible, Unbounded):
                if whole or len(self.program.lower) > _CONFIRMED:
                    raise explain(self.problem, request) from None
            whole = True

    @staticmethod
    def _run(method: Decomposition, links: np.ndarray | None, watch: _Watch) -> PlanSolution:
        watch.bounds_usd = method.bounds_usd
        try:
            return method.solve(links)
        except _OutOfTime:
            watch.deadline, watch.bounds_usd = np.inf, None
            return method.best_so_far()
        finally:
            watch.bounds_usd = None  # or the solvers would wait for the garbage collector

    def stress(
        self,
        cuts: Cuts,
        plans: Mapping[str, Mapping[str, float]],
        futures: Sequence[str],
        gap: float,
        listener: Listener = unheard,
    ) -> Iterator[tuple[str, Outcome]]:
        """For each plan's decisions in each future, its key and its outcome. Plans end up alike in
        a future, so each finds most of its cuts made.
        """
        recourses = self._recourses(cuts, listener)
        by_model: dict[bytes, list[str]] = {}
        for name in futures:
            by_model.setdefault(self.problem.model_key(name), []).append(name)
        for names in by_model.values():
            for key, decisions in plans.items():
                for name in names:
                    began, scenario = time.perf_counter(), self.problem.scenario(name)
                    costed = self._cost(recourses, decisions, scenario, gap)
                    outcome = self._outcome(scenario, costed)
                    warnings = self._shedding_caveats(outcome, decisions)
                    seconds = time.perf_counter() - began
                    yield key, outcome.model_copy(update={"seconds": seconds, "warnings": warnings})

    def _shedding_caveats(self, outcome: Outcome, decisions: Mapping[str, float]) -> list[str]:
        if not (outcome.unserved_mwh and caveats.avoids_surplus(self.case, outcome)):
            return []
        _, free = next(self._spilling_freely.stress({}, {"": decisions}, [outcome.future], 1e-6))
        return caveats.of_shedding(outcome, free)

    def worst_pair(self, start: Start, gap: float, listener: Listener = unheard) -> str:
        """A plan's costliest future of at most two uncertainties, found without running each."""
        active = tuple(k for k, u in enumerate(self.case.uncertainties) if u.enabled)
        request = make_request(self.problem, Formulation(), {})
        request = replace(request, scenarios=ScenarioSet(self.case, [(active, 2)]))
        recourse = self._recourses(start.cuts, listener)[0]
        recourse.links = self.problem.links(start.decisions)
        search = WorstCase(recourse, request)
        likely = search.guess(1e-3, {})[:1] or [NOMINAL]
        return search.prove(max(gap, 1e-6), np.inf, likely).worst

    def solution_in(
        self, start: Start, future: str, gap: float
    ) -> tuple[Variant, np.ndarray, Outcome]:
        """A plan in one future: its model, the values of that model's columns, and its outcome."""
        problem, recourses = self.problem, self._recourses(start.cuts, unheard)
        first = operate_first_stage(
            recourses[0].pool, problem.links(start.decisions), max(gap, _LEAST_GAP)
        )
        if not self.case.two_stage:
            outcome = self._readout(problem.nominal).outcome(
                1,
                problem.futures.named(NOMINAL),
                first.values,
                first.lower * problem.money_unit_usd,
            )
            return problem.nominal, first.values, outcome
        scenario = problem.scenario(future)
        later = self._cost(recourses, start.decisions, scenario, gap)
        if later.upper == np.inf:
            raise InfeasibleError(f"This plan cannot serve the future '{future}'.")
        variant, values = scenario.variant, later.values
        # The first stage is the same in every model, but its columns may be numbered otherwise.
        for name, labels in variant.program.variables.items():
            own = problem.nominal.program.variables.get(name)
            if own is not None and own.shape == labels.shape:
                both = (labels >= 0) & (own >= 0) & (variant.stage[labels] == 1)
                values[labels[both]] = first.values[own[both]]
        return variant, values, self._outcome(scenario, later)

    def _recourses(self, cuts: Cuts, listener: Listener) -> list[Recourse]:
        """The usual one, and one without cuts for when rounding defeats them."""
        watch = _Watch(listener, "Stress test")
        forms = dict.fromkeys((is_best_whole(self.problem), True))
        return [Recourse(Pool(self.problem, cuts, whole, self.threads, watch)) for whole in forms]

    def _cost(
        self,
        recourses: list[Recourse],
        decisions: Mapping[str, float],
        scenario: Scenario,
        gap: float,
    ) -> Costed:
        for recourse in recourses:
            recourse.links, last = self.problem.links(decisions), recourse is recourses[-1]
            try:
                costed = recourse.solve(scenario, max(gap, _LEAST_GAP))
            except (NumericalError, Unbounded) as error:
                if not last:
                    continue
                if isinstance(error, NumericalError):
                    raise
                raise explain(
                    self.problem,
                    make_request(self.problem, Formulation(probabilities={scenario.name: 1}), {}),
                ) from None
            if costed.upper < np.inf or last or len(self.program.lower) > _CONFIRMED:
                break
        return costed

    def _readout(self, variant: Variant) -> Readout:
        if self._latest is None or self._latest.variant is not variant:
            self._latest = Readout(variant, self.problem.power_unit_mw, self.problem.price_unit_usd)
        return self._latest

    def _outcome(self, scenario: Scenario, costed: Costed) -> Outcome:
        problem, found, copy = self.problem, costed.found, costed.copy
        if costed.upper == np.inf or not (found and copy):
            return Outcome(
                future=scenario.name, status="infeasible", cost=np.inf, lower_bound=np.inf
            )
        readout, prices = (
            self._readout(scenario.variant),
            -found.duals(copy.rows["limits"]) * problem.price_unit_usd,
        )
        binding = [
            Binding(
                family=limit.effect.target,
                name=self.case.uncertainties[limit.uncertainty].title,
                year=limit.years[-1],
                price=price,
                unit="USD/MW",
            )
            for limit, price in zip(problem.futures.limits, prices.tolist(), strict=True)
            if price > readout.noise_usd
        ]
        binding += readout.binding(*shadow_prices(found, copy, problem.price_unit_usd))
        future, lower_bound = (
            problem.futures.named(scenario.name),
            costed.lower * problem.money_unit_usd,
        )
        return readout.outcome(2, future, costed.values, lower_bound, binding)

    def describe(
        self,
        solution: PlanSolution,
        request: ResolvedFormulation,
        formulation: Formulation,
        method: str,
        solver: str,
        gap: float,
        began: float,
    ) -> Plan:
        problem, case = self.problem, self.case
        scenarios = {f: self._scenario(request, f, *found) for f, found in solution.binding.items()}
        moved = {*levels(case, solution.worst)}
        if solution.worst in scenarios:
            moved.update(scenarios[solution.worst].deviations)
        readout = self._readout(problem.nominal)
        first = readout.outcome(
            1,
            problem.futures.named(NOMINAL),
            solution.values,
            solution.first_stage_lower_bound,
            readout.binding(solution.row_prices, solution.lever_prices),
        )
        warnings = caveats.of_plan(problem, request)
        if solution.finished and first.unserved_mwh and caveats.may_have_surplus(self.case):
            free = self._spilling_freely.plan(formulation, 1e-6, offsets=request.risk.offsets)[0]
            warnings += caveats.of_shedding(first, free.first_stage)
        # Every plan is reported at the case's own weights, whatever it was solved for.
        unweighed = (problem.inputs.stage_weights[0] - request.stage_weights[0]) * first.cost
        return Plan(
            model_version=MODEL_VERSION,
            case_digest=case.digest,
            case_name=case.name,
            screening=case.settings.screening,
            formulation=formulation,
            method=method,
            solver=solver,
            gap_target=gap,
            status="optimal" if solution.finished else "time_limit",
            objective=solution.objective + unweighed,
            lower_bound=solution.lower_bound + unweighed,
            stage_weights=problem.inputs.stage_weights,
            scenarios=request.scenarios.count,
            worst_case=[u.name for u in case.uncertainties if u.name in moved],
            binding_scenarios=sorted(
                (s for s in scenarios.values() if s.weight), key=lambda s: -s.weight
            ),
            first_stage=first,
            second_stage_cost=solution.second_stage_cost,
            decisions=problem.decided(solution.values),
            seconds=time.perf_counter() - began,
            versions=_versions(),
            warnings=warnings,
        )

    def _scenario(
        self,
        request: ResolvedFormulation,
        future: str,
        weight: float,
        cost: float,
        extra: np.ndarray,
    ) -> BindingScenario:
        budget, open_costs = request.risk.cost_budget, self.problem.scenario(future).open_costs
        moves = spend(budget, extra, np.where(open_costs, self.problem.cost_groups, -1))
        names = {k: self.case.uncertainties[k].name for k in np.flatnonzero(open_costs)}
        return BindingScenario(
            future=future,
            weight=weight,
            cost=cost,
            deviations={name: moves[k] for k, name in names.items() if moves[k]},
            deviation_costs={name: moves[k] * extra[k] for k, name in names.items() if moves[k]},
            exposures={name: extra[k] for k, name in names.items() if budget},
        )


def plan_extensively(
    case: Case,
    formulation: Formulation,
    offsets: Mapping[str, float],
    solver: str,
    gap: float,
    time_limit_s: float | None,
    build: Builder = build_program,
) -> Plan:
    from robust.solve.extensive import Extensive  # PyPSA takes seconds to import

    began, form = time.perf_counter(), Extensive(case, formulation, offsets, build)
    try:
        solution = form.solve(solver, max(gap, _LEAST_GAP), time_limit_s)
    except Infeasible:
        raise explain(form.problem, form.request) from None
    planner = Planner(case, form.problem.nominal.program, build=build)
    planner.problem = form.problem
    return planner.describe(solution, form.request, formulation, "extensive", solver, gap, began)


@cache
def _versions() -> dict[str, str]:
    found = {}
    for library in _LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            found[library] = "checkout"
    return found
