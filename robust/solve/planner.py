"""Plans and stress tests of one case, by either method. Nothing here touches the store."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product

import numpy as np

from robust.case.case import Case
from robust.model.movable import Movable, movable_in
from robust.model.program import LinearProgram
from robust.solve.benders.coarse import CoarseModel, simplified
from robust.solve.benders.cuts import Cuts
from robust.solve.benders.decomposition import Decomposition
from robust.solve.benders.pool import Pool, is_best_whole, is_small
from robust.solve.benders.recourse import Recourse
from robust.solve.benders.solvers import LocalSolvers, Solvers
from robust.solve.deadline import Deadline, OutOfTime
from robust.solve.formulation import Formulation
from robust.solve.lp import Infeasible, NumericalError, Unbounded
from robust.solve.problem import Builder, TwoStageProblem, build_program
from robust.solve.readout import caveats
from robust.solve.readout.infeasible import explain
from robust.solve.readout.plan import describe_plan
from robust.solve.request import PlanSolution, ResolvedFormulation, make_request
from robust.solve.results import (
    Listener,
    Outcome,
    Plan,
    Progress,
    unheard,
)
from robust.solve.stress import CONFIRMED_SIZE, StressTest

# Below this, a gap is the solver's own rounding.
_LEAST_GAP = 1e-9
# Close enough to tell why load is shed.
_CAUSE_GAP = 1e-5


@dataclass(frozen=True)
class Start:
    """A plan's cuts and decisions. Every solve of a case starts from its deterministic plan's,
    so that no result depends on what else was solved before.
    """

    cuts: Cuts
    decisions: Mapping[str, float]


@dataclass
class _Watch:
    """Reports progress, and stops a solve at its deadline."""

    listener: Listener
    activity: str
    deadline: Deadline = field(default_factory=Deadline)
    searching: Decomposition | None = None

    def __call__(self) -> None:
        method = self.searching
        lower, upper = method.bounds_usd() if method else (-np.inf, np.inf)
        self.listener(Progress(self.activity, lower, upper))
        self.deadline.check(bool(method), method.time_to_finish_s() if method else 0)


class Planner:
    def __init__(
        self, case: Case, program: LinearProgram, threads: int = 1, build: Builder = build_program
    ) -> None:
        """`build` makes the models of futures that the nominal one cannot serve."""
        self.case, self.program, self.threads, self._build = case, program, threads, build
        self.problem = TwoStageProblem(case, program, build)
        self.is_small = is_small(self.problem)
        # Whether the master holds the hours itself, and else where their blocks are solved.
        self.whole = is_best_whole(self.problem)
        self.solvers: Callable[[], Solvers] = partial(LocalSolvers, threads)

    @property
    def starts_coarsely(self) -> bool:
        """Whether each plan starts from its own with simple operations, and needs no other."""
        return not self.whole and self._simple_case is not None

    def plan(
        self,
        formulation: Formulation,
        gap: float,
        start: Start | None = None,
        offsets: Mapping[str, float] | None = None,
        deadline: Deadline | None = None,
        listener: Listener = unheard,
    ) -> tuple[Plan, Cuts]:
        return next(self.plans([formulation], gap, start, offsets, deadline, listener))

    def plans(
        self,
        formulations: Sequence[Formulation],
        gap: float,
        start: Start | None = None,
        offsets: Mapping[str, float] | None = None,
        deadline: Deadline | None = None,
        listener: Listener = unheard,
    ) -> Iterator[tuple[Plan, Cuts]]:
        """One plan, or several that each know their future. Those are solved in one master, each
        from where the last one ended.
        """
        watch, method = _Watch(listener, "", deadline or Deadline()), None
        for formulation in formulations:
            began, watch.activity = time.perf_counter(), f"Solving {formulation.title}"
            request = make_request(self.problem, formulation, offsets or {})
            solution, method = self._decompose(
                formulation, request, max(gap, _LEAST_GAP), start, watch, method
            )
            plan = describe_plan(
                self.problem, request, solution, formulation=formulation, method="decomposed",
                gap_target=gap, seconds=time.perf_counter() - began,
            )  # fmt: skip
            with suppress(OutOfTime):  # the plan stands, whether or not a cause is found
                plan = self.with_cause_of_shedding(plan, request.risk.offsets, deadline)
            yield plan, method.pool.cuts if len(formulations) == 1 else {}

    def _decompose(
        self,
        formulation: Formulation,
        request: ResolvedFormulation,
        gap: float,
        start: Start | None,
        watch: _Watch,
        method: Decomposition | None,
    ) -> tuple[PlanSolution, Decomposition]:
        """Where rounding defeats the cuts, the master takes the hours in itself."""
        links, whole = self.problem.links(start.decisions) if start else None, self.whole
        likely: list[str] = []
        while True:
            try:
                if method and method.pool.whole == whole:
                    method.turn_to(request)
                else:
                    pool, coarse = self._pool(start.cuts if start else {}, whole, watch)
                    method = Decomposition(pool, request, gap, coarse)
                    sketch = coarse and coarse.plan(formulation, request.risk.offsets)
                    links, likely = sketch or (links, [])
                return self._run(method, links, likely, watch), method
            except NumericalError:
                if whole:
                    raise
            except (Infeasible, Unbounded):
                if whole or len(self.program.lower) > CONFIRMED_SIZE:
                    raise explain(self.problem, request) from None
            whole = True

    def _pool(self, cuts: Cuts, whole: bool, watch: _Watch) -> tuple[Pool, CoarseModel | None]:
        def simple() -> Pool:
            case = self._simple_case
            assert case
            problem = TwoStageProblem(case, self._build(case, movable_in(case)), self._build)
            return Pool(problem, {}, False, self.solvers(), watch)

        pool = Pool(self.problem, cuts, whole, self.solvers(), watch)
        return pool, CoarseModel(pool, simple) if not whole and self._simple_case else None

    @cached_property
    def _simple_case(self) -> Case | None:
        return simplified(self.problem)

    @staticmethod
    def _run(
        method: Decomposition, links: np.ndarray | None, likely: list[str], watch: _Watch
    ) -> PlanSolution:
        watch.searching = method
        try:
            return method.solve(links, likely)
        except OutOfTime:
            watch.searching = None
            return method.best_so_far()
        finally:
            watch.searching = None  # or the solvers would wait for the garbage collector

    def stress_test(self, cuts: Cuts, gap: float, listener: Listener = unheard) -> StressTest:
        watch = _Watch(listener, "Stress test")
        # The usual way, and one without cuts for when rounding defeats them.
        forms = dict.fromkeys((self.whole, True))
        pools = (self._pool(cuts, whole, watch) for whole in forms)
        return StressTest([Recourse(pool, 0.0, own) for pool, own in pools], max(gap, _LEAST_GAP))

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
        test, by_model = self.stress_test(cuts, gap, listener), defaultdict(list)
        freely: StressTest | None = None
        for name in futures:
            by_model[self.problem.model_key(name)].append(name)
        for names in by_model.values():
            for name, (key, decisions) in product(names, plans.items()):
                began, warnings = time.perf_counter(), []
                outcome = test.outcome(decisions, name)
                if outcome.unserved_mwh and caveats.avoids_surplus(self.case, outcome):
                    freely = freely or self._spilling_freely.stress_test({}, _CAUSE_GAP, listener)
                    warnings = caveats.of_shedding(outcome, freely.outcome(decisions, name))
                seconds = time.perf_counter() - began
                yield key, outcome.model_copy(update={"seconds": seconds, "warnings": warnings})

    def with_cause_of_shedding(
        self, plan: Plan, offsets: Mapping[str, float], deadline: Deadline | None = None
    ) -> Plan:
        """This takes a second solve, so a large case must show a sign of surplus first."""
        case, first = self.case, plan.first_stage
        if plan.status != "optimal" or not first.unserved_mwh:
            return plan
        if not (
            caveats.may_have_surplus(case) if self.is_small else caveats.avoids_surplus(case, first)
        ):
            return plan
        free = self._spilling_freely.plan(plan.formulation, _CAUSE_GAP, None, offsets, deadline)[0]
        if free.status != "optimal":
            return plan
        warnings = [*plan.warnings, *caveats.of_shedding(first, free.first_stage)]
        return plan.model_copy(update={"warnings": warnings})

    @cached_property
    def _spilling_freely(self) -> "Planner":
        """The same case with surplus all but free, to tell why load is shed."""
        build, settings = self._build, self.case.settings

        def build_freely(case: Case, movable: Movable) -> LinearProgram:
            return caveats.with_free_surplus(build(case.replace(settings), movable), settings)

        program = caveats.with_free_surplus(self.program, settings)
        return Planner(caveats.spilling_freely(self.case), program, self.threads, build_freely)


def plan_extensively(
    case: Case,
    formulation: Formulation,
    offsets: Mapping[str, float],
    solver: str,
    gap: float,
    time_limit_s: float | None,
    threads: int = 1,
    build: Builder = build_program,
) -> Plan:
    from robust.solve.extensive import Extensive  # PyPSA takes seconds to import

    began, form = time.perf_counter(), Extensive(case, formulation, offsets, build)
    try:
        solution = form.solve(solver, max(gap, _LEAST_GAP), time_limit_s, threads)
    except Infeasible:
        raise explain(form.problem, form.request) from None
    plan = describe_plan(
        form.problem, form.request, solution, formulation=formulation, method="extensive",
        solver=solver, gap_target=gap, seconds=time.perf_counter() - began,
    )  # fmt: skip
    planner = Planner(case, form.problem.nominal.program, build=build)
    return planner.with_cause_of_shedding(plan, offsets)
