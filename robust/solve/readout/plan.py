"""A solved plan as its record."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from robust.case.futures import levels
from robust.case.uncertainty import NOMINAL
from robust.solve.problem import TwoStageProblem
from robust.solve.readout import caveats
from robust.solve.readout.outcome import Readout
from robust.solve.request import PlanSolution, ResolvedFormulation
from robust.solve.results import (
    MODEL_VERSION,
    BindingScenario,
    Plan,
)
from robust.solve.risk import spend

_LIBRARIES = ("robust-grid-planner", "pypsa", "linopy", "highspy", "numpy", "scipy", "pandas")


def describe_plan(
    problem: TwoStageProblem, request: ResolvedFormulation, solution: PlanSolution, **how: Any
) -> Plan:
    """`how` gives the fields that say how it was asked for and solved."""
    case = problem.case
    scenarios = {f: _scenario(problem, request, f, *own) for f, own in solution.binding.items()}
    moved = {*levels(case, solution.worst)}
    if solution.worst in scenarios:
        moved.update(scenarios[solution.worst].deviations)
    readout = Readout(problem.nominal, problem.power_unit_mw, problem.price_unit_usd)
    first = readout.outcome(
        1,
        problem.futures.named(NOMINAL),
        solution.values,
        solution.first_stage_lower_bound,
        readout.binding(solution.row_prices, solution.lever_prices),
    )
    # Every plan is reported at the case's own weights, whatever it was solved for.
    unweighed = (problem.inputs.stage_weights[0] - request.stage_weights[0]) * first.cost
    return Plan(
        model_version=MODEL_VERSION,
        case_digest=case.digest,
        case_name=case.name,
        screening=case.settings.screening,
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
        versions=_versions(),
        warnings=caveats.of_plan(problem, request),
        **how,
    )


def _scenario(
    problem: TwoStageProblem,
    request: ResolvedFormulation,
    future: str,
    weight: float,
    cost: float,
    extra: np.ndarray,
) -> BindingScenario:
    budget, open_costs = request.risk.cost_budget, problem.scenario(future).open_costs
    moves = spend(budget, extra, np.where(open_costs, problem.cost_groups, -1))
    names = {k: problem.case.uncertainties[k].name for k in np.flatnonzero(open_costs)}
    return BindingScenario(
        future=future,
        weight=weight,
        cost=cost,
        deviations={name: moves[k] for k, name in names.items() if moves[k]},
        deviation_costs={name: moves[k] * extra[k] for k, name in names.items() if moves[k]},
        exposures={name: extra[k] for k, name in names.items() if budget},
    )


@cache
def _versions() -> dict[str, str]:
    found = {}
    for library in _LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            found[library] = "checkout"
    return found
