"""Plans and stress tests of one case, by either method. Nothing here touches the store."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from robust.case.case import Case
from robust.case.futures import levels
from robust.case.uncertainty import NOMINAL
from robust.model.program import Program
from robust.solve.benders.blocks import Split
from robust.solve.benders.cuts import Cuts
from robust.solve.benders.decisions import decisions_of, first_point
from robust.solve.benders.decomposition import Decomposition
from robust.solve.benders.operations import Operations
from robust.solve.benders.recourse import Recourse, operate_first_stage
from robust.solve.formulation import Formulation
from robust.solve.lp import Infeasible, Unbounded
from robust.solve.problem import Problem
from robust.solve.readout.infeasible import explain
from robust.solve.readout.outcome import Readout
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
from robust.solve.task import Answer, Task, make_task

_LIBRARIES = ("robust-grid-planner", "pypsa", "linopy", "highspy", "numpy", "scipy", "pandas")


@dataclass(frozen=True)
class Start:
    """A plan's cuts and decisions. Every solve of a case starts from its deterministic plan's,
    so that no result depends on what else was solved before.
    """

    cuts: Cuts
    decisions: Mapping[str, float]


class Planner:
    def __init__(self, case: Case, program: Program, threads: int = 1) -> None:
        self.case, self.problem, self.threads = case, Problem(case, program), threads
        self.readout = Readout(self.problem)

    @cached_property
    def split(self) -> Split:
        try:
            return Split(self.problem)
        except Infeasible:
            raise explain(self.problem, make_task(self.problem, Formulation(), {})) from None

    @cached_property
    def _operations(self) -> Operations:
        return Operations(self.split, self.threads)

    def plan(
        self,
        formulation: Formulation,
        gap: float,
        start: Start | None = None,
        offsets: Mapping[str, float] | None = None,
        deadline: float = np.inf,
        listener: Listener = unheard,
    ) -> tuple[Plan, Cuts]:
        began, task = time.perf_counter(), make_task(self.problem, formulation, offsets or {})
        operations = self._operations
        operations.begin(start.cuts if start else [])
        aim = self.split.baseline_gap(gap) if formulation == Formulation() else gap
        try:
            search = Decomposition(operations, task, aim, listener, f"Solving {formulation.title}")
            answer = search.solve(
                first_point(self.split, start.decisions) if start else None, deadline
            )
        except (Infeasible, Unbounded):
            raise explain(self.problem, task) from None
        plan = self.describe(answer, task, formulation, "decomposed", "highs", gap, began)
        return plan, operations.pool.cuts

    def stress(
        self,
        cuts: Cuts,
        plans: Mapping[str, Mapping[str, float]],
        futures: Sequence[str],
        gap: float,
        listener: Listener = unheard,
    ) -> Iterator[tuple[str, Outcome, np.ndarray]]:
        """For each plan's decisions in each future: its key, its outcome and the values of the
        program's columns. Plans end up alike in a future, so each finds most of its cuts made.
        """
        operations = self._operations
        operations.begin(cuts)
        recourse = Recourse(
            operations, operations.solvers(2), lambda: listener(Progress("Stress test"))
        )
        for key, decisions in plans.items():
            recourse.follow(first_point(self.split, decisions))
            for name in futures:
                began = time.perf_counter()
                outcome, solution = self._outcome(recourse, name, gap)
                seconds = time.perf_counter() - began
                yield key, outcome.model_copy(update={"seconds": seconds}), solution

    def _outcome(self, recourse: Recourse, name: str, gap: float) -> tuple[Outcome, np.ndarray]:
        split, part = self.split, recourse.part
        bounds = recourse.solve(name, split.working_gap(gap))
        if not (bounds.best and bounds.found):
            return Outcome(
                future=name, status="infeasible", cost=np.inf, lower_bound=np.inf
            ), np.empty(0)
        solution = split.solution(part.point(bounds.best.values), bounds.best.days[part])
        prices = {
            rows: bounds.found.duals(part.rows[rows]) / split.to_money
            for rows in ("annual", "limits")
        }
        binding = [
            Binding(
                family="build_limit",
                name=self.case.uncertainties[limit.uncertainty].title,
                year=self.problem.inputs.years[-1],
                price=-price,
                unit="USD/MW",
            )
            for limit, price in zip(self.problem.limits, prices["limits"].tolist(), strict=True)
            if price < -1e-3
        ]
        binding += self.readout.binding(split.row_numbers[2], prices["annual"])
        lower_bound = bounds.lower * self.problem.money_unit_usd
        return self.readout.outcome(2, bounds.future, solution, lower_bound, binding), solution

    def first_stage(self, start: Start, gap: float) -> np.ndarray:
        """The values of the program's columns when a plan's first stage is run."""
        operations, point = self._operations, first_point(self.split, start.decisions)
        operations.begin(start.cuts)
        gap = self.split.working_gap(gap) / 10
        first = operate_first_stage(operations, point, operations.solvers(1), gap, lambda: None)
        assert first, "a plan's own first stage can be run"
        return self.split.solution(first.point, first.days)

    def describe(
        self,
        answer: Answer,
        task: Task,
        formulation: Formulation,
        method: str,
        solver: str,
        gap: float,
        began: float,
    ) -> Plan:
        problem, case = self.problem, self.case
        scenarios = {
            future: self._scenario(task, future, *found) for future, found in answer.binding.items()
        }
        moved = {*levels(case, answer.worst)}
        if answer.worst in scenarios:
            moved.update(scenarios[answer.worst].deviations)
        worst_case = [u.name for u in case.uncertainties if u.name in moved]
        first = self.readout.outcome(
            1, problem.future(NOMINAL), answer.solution, answer.first_stage_lower_bound
        )
        # Every plan is reported at the case's own weights, whatever it was solved for.
        unweighed = (problem.inputs.stage_weights[0] - task.stage_weights[0]) * first.cost
        return Plan(
            model_version=MODEL_VERSION,
            case_digest=case.digest,
            case_name=case.name,
            screening=case.settings.screening,
            formulation=formulation,
            method=method,
            solver=solver,
            gap_target=gap,
            status="optimal" if answer.finished else "time_limit",
            objective=answer.objective + unweighed,
            lower_bound=answer.lower_bound + unweighed,
            stage_weights=problem.inputs.stage_weights,
            scenarios=formulation.scenario_count(case),
            worst_case=worst_case,
            binding_scenarios=sorted(
                (s for s in scenarios.values() if s.weight), key=lambda s: -s.weight
            ),
            first_stage=first,
            second_stage_cost=answer.second_stage_cost,
            decisions=decisions_of(problem, answer.solution),
            seconds=time.perf_counter() - began,
            versions=_versions(),
        )

    def _scenario(
        self, task: Task, future: str, weight: float, cost: float, extra: np.ndarray
    ) -> BindingScenario:
        chosen = self.problem.adversary
        moves = spend(task.risk.cost_budget, extra[chosen])
        names = [self.case.uncertainties[k].name for k in chosen]
        exposures = dict(zip(names, extra[chosen].tolist(), strict=True))
        moved = {name: move for name, move in zip(names, moves, strict=True) if move}
        return BindingScenario(
            future=future,
            weight=weight,
            cost=cost,
            deviations=moved,
            deviation_costs={name: move * exposures[name] for name, move in moved.items()},
            exposures=exposures if task.risk.cost_budget else {},
        )


def plan_extensively(
    case: Case,
    formulation: Formulation,
    offsets: Mapping[str, float],
    solver: str,
    gap: float,
    time_limit_s: float | None,
) -> Plan:
    from robust.solve.extensive import Extensive  # PyPSA takes seconds to import

    began, form = time.perf_counter(), Extensive(case, formulation, offsets)
    try:
        answer = form.solve(solver, time_limit_s)
    except Infeasible:
        raise explain(form.problem, form.task) from None
    planner = Planner(case, form.problem.program)
    return planner.describe(answer, form.task, formulation, "extensive", solver, gap, began)


def _versions() -> dict[str, str]:
    found = {}
    for library in _LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            found[library] = "checkout"
    return found
