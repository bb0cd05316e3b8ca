"""What both solve methods are given, and what both give back."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
from scipy import sparse

from robust.errors import InputError
from robust.solve.formulation import Formulation
from robust.solve.problem import Problem
from robust.solve.risk import Risk

# Ties are broken towards the lowest nominal cost by giving it this share of the second stage's
# weight, and towards the least transmission by this charge. Neither enters a reported number.
NOMINAL_TIE_WEIGHT = 1e-4
TRANSMISSION_TIE_USD_PER_MW = 0.001
# A plan that spends to its cap stops short once a dollar more saves less than this later.
_LEAST_RETURN = 0.001


@dataclass(frozen=True)
class Task:
    risk: Risk
    # Rows over the program's columns that limit first-stage builds, and their names.
    limit_rows: sparse.csr_array
    limits_mw: np.ndarray
    limit_names: list[str]
    max_first_stage_cost: float
    # In the objective that is minimised.
    stage_weights: tuple[float, float]


@dataclass(frozen=True)
class Answer:
    """In USD. `solution` holds the first stage's columns; scenario costs are annual."""

    solution: np.ndarray
    first_stage_lower_bound: float
    objective: float
    lower_bound: float
    second_stage_cost: float | None
    # For each scenario that binds: weight, cost, and each uncertainty's extra cost at its worst.
    binding: dict[str, tuple[float, float, np.ndarray]]
    worst: str
    finished: bool = True


def make_task(problem: Problem, formulation: Formulation, offsets: Mapping[str, float]) -> Task:
    case = problem.case
    futures = formulation.scenarios(case, problem.harmful)
    probabilities: dict[str, float] = {}
    for future, probability in zip(futures, formulation.probabilities.values(), strict=False):
        if probability:
            probabilities[future] = probabilities.get(future, 0) + probability
    if probabilities and not case.two_stage:
        raise InputError("This case has no second stage, so its futures cannot be weighted.")
    futures = list(probabilities or futures) if case.two_stage else []
    if len(futures) == 1:
        probabilities = {futures[0]: 1.0}
    risk = Risk(
        tuple(futures),
        formulation.dualised_budget,
        dict(offsets),
        probabilities,
        formulation.cvar_level,
    )

    assets, names = problem.inputs.names("assets"), list(formulation.limits_mw)
    for name in names:
        if name not in assets:
            near = get_close_matches(name, list(assets), 1)
            hint = f"Did you mean '{near[0]}'?" if near else "Use a name from its tables."
            raise InputError(f"The case has nothing to build called '{name}'. {hint}")
    last_year = int((problem.inputs.stage == 1).sum()) - 1
    columns = problem.program.variables["new"][last_year, assets.get_indexer(names)]
    shape = len(names), len(problem.stage)
    rows = sparse.csr_array((np.ones(len(names)), (np.arange(len(names)), columns)), shape=shape)
    limits_mw = np.array(list(formulation.limits_mw.values()), dtype=float).reshape(-1, 2)
    cap = formulation.max_first_stage_cost
    now, later = problem.inputs.stage_weights
    if formulation.spend_to_cap and futures:
        now = min(now, _LEAST_RETURN * later) or now
    return Task(risk, rows, limits_mw, names, np.inf if cap is None else cap, (now, later))
