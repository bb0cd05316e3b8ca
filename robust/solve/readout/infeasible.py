"""Why a case has no plan, in the terms of its own rules."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from robust.case.futures import describe_future
from robust.case.uncertainty import NOMINAL
from robust.errors import Fault, InfeasibleError
from robust.model.program import ABSENT, ANNUAL
from robust.solve.benders.presolve import row_max
from robust.solve.lp import Infeasible, Lp, Unbounded
from robust.solve.problem import USD_PER_MW_UNIT, Problem
from robust.solve.task import Task

# For each family that a planner can change: what to call it, and where it is set.
_WORDS = {
    "balance": (
        "meeting load in every hour, with no shedding or surplus allowed",
        "case.toml, [penalties]",
    ),
    "potential": ("the build limit of", "max_new_mw"),
    "minimum_capacity": ("the minimum capacity of", "min_mw"),
    "retirement": ("the existing capacity of", "existing_mw"),
    "storage_duration": ("the duration limits of", "min_duration_h and max_duration_h"),
    "deliverability_peak": ("on-peak deliverability in", "areas.csv"),
    "deliverability_secondary_peak": ("secondary-peak deliverability in", "areas.csv"),
    "deliverability_off_peak": ("off-peak deliverability in", "areas.csv"),
    "reliability": ("the reliability need", "reliability.csv"),
    "co2_cap": ("the CO2 cap", "co2_caps.csv"),
    "energy_share": ("the energy share", "shares.csv"),
    "rule": ("the rule", "rules.csv"),
    "reserve_margin": ("a reserve margin", "reserve_margins.csv"),
    "regulation_reserve": ("the regulation requirement", "reserves.csv"),
    "spinning_reserve": ("the spinning reserve requirement", "reserves.csv"),
    "import_limit": ("an import limit", "interfaces.csv"),
    "export_limit": ("an export limit", "interfaces.csv"),
    "path_rating": ("the paths' ratings", "paths.csv"),
    "availability": ("the resources' availability", "resources.csv"),
    "floor": ("the resources' least output", "resources.csv, floor"),
    "ramp_up": ("ramp limits", "resources.csv"),
    "ramp_down": ("ramp limits", "resources.csv"),
    "reservoir_release": ("a reservoir's least release", "resources.csv, floor"),
    "storage_level": ("the limits on stored energy", "resources.csv"),
}
# These are left strict, so that the blame goes to what asks too much of them.
_PHYSICAL = (
    "path_rating",
    "availability",
    "retirement",
    "potential",
    "ramp_up",
    "ramp_down",
    "import_limit",
    "export_limit",
)
_MOST_NAMED = 12


def explain(problem: Problem, task: Task) -> InfeasibleError:
    """Annual rules are tried before hourly ones, since that takes a moment and is often enough."""
    futures = dict.fromkeys([NOMINAL, *task.risk.futures])
    for hourly in (False, True):
        for future in futures:
            if conflict := _conflict(problem, task, future, hourly):
                where = (
                    ""
                    if future == NOMINAL
                    else f" in the future '{describe_future(problem.case, future)}'"
                )
                return _error(f"No plan meets all of these{where}:", conflict, "Relax one of them.")
    if runaway := _runaway(problem):
        return _error(
            "Cost falls without limit as more of these is built:",
            runaway,
            "Give each a finite max_new_mw, or check for negative costs.",
        )
    return InfeasibleError(
        "Each future can be served, but no one first stage serves them all. Give hard rules and "
        "shortfalls a price (case.toml, [penalties]), or lower the budget."
    )


def _error(heading: str, items: Iterable[str], remedy: str) -> InfeasibleError:
    items = list(dict.fromkeys(items))
    more = [f"and {len(items) - _MOST_NAMED} more"] * (len(items) > _MOST_NAMED)
    lines = "".join(f"\n  - {item}" for item in [*items[:_MOST_NAMED], *more])
    return InfeasibleError(Fault(f"{heading}{lines}\n{remedy}"))


def _conflict(problem: Problem, task: Task, name: str, hourly: bool) -> list[str]:
    """Miss the rules by as little as possible. Those with a shadow price are in conflict."""
    program, future, unit = problem.program, problem.future(name), problem.power_unit_mw
    rows = np.flatnonzero(hourly | (row_max(program.matrix, program.block, ANNUAL) == ANNUAL))
    cap = task.max_first_stage_cost / USD_PER_MW_UNIT if hourly else np.inf
    cost_row = sparse.csr_array(problem.costs[:1] / USD_PER_MW_UNIT)
    matrix = sparse.vstack(
        [program.matrix[rows], problem.limit_rows, task.limit_rows, cost_row], "csr"
    )
    lower = np.concatenate(
        [
            program.row_lower[rows],
            np.full(len(problem.limits), -np.inf),
            task.limits_mw[:, 0],
            [-np.inf],
        ]
    )
    upper = np.concatenate([program.row_upper[rows], future.limits_mw, task.limits_mw[:, 1], [cap]])
    further = [
        *(
            f"the build limit in '{problem.case.uncertainties[limit.uncertainty].title}'"
            for limit in problem.limits
        ),
        *(
            f"building {least:g} to {most:g} MW of '{asset}'"
            for asset, (least, most) in zip(task.limit_names, task.limits_mw, strict=True)
        ),
        "the cap on first-stage cost",
    ]
    families = np.array([family["name"] for family in program.families])[program.row_family[rows]]
    soft = np.append(
        np.isin(families, list(set(_WORDS) - set(_PHYSICAL))), np.full(len(further), True)
    )
    bounds = program.lower.copy(), program.upper.copy()
    bounds[0][problem.levers] = bounds[1][problem.levers] = future.lever_values
    lp, misses = Lp(), sparse.eye_array(len(soft), format="csc")[:, soft]
    lp.add_columns(0, bounds[0] / unit, bounds[1] / unit)
    lp.add_columns(np.ones(2 * misses.shape[1]), 0, np.inf)
    lp.add_rows(sparse.hstack([matrix, misses, -misses], format="csr"), lower / unit, upper / unit)
    try:
        found = lp.solve()
    except Infeasible:
        return ["the physical limits of storage, paths and plant, before any rule is applied"]
    if found.objective < 1e-6:
        return []
    priced = np.flatnonzero(np.abs(found.row_duals) > 1e-7)
    names = program.row_names()
    words = [further[row - len(rows)] for row in priced[priced >= len(rows)]]
    # The rules that ask for something come before the limits that deny it.
    for row in sorted(priced[priced < len(rows)], key=lambda row: not soft[row]):
        if families[row] in _WORDS:
            what, where = _WORDS[families[row]]
            if rows[row] in names:
                _, thing, year = names[rows[row]]
                what = f"{what} '{thing}' in {problem.inputs.years[year]}"
            words.append(f"{what} ({where})")
    return words


def _runaway(problem: Problem) -> list[str]:
    program, unit, fence = problem.program, problem.power_unit_mw, 1e6
    builds = program.variables["build"]
    upper = program.upper / unit
    upper[builds[builds != ABSENT]] = fence
    lp = Lp()
    lp.add_columns(
        np.array(problem.inputs.stage_weights) @ problem.costs / USD_PER_MW_UNIT,
        program.lower / unit,
        upper,
    )
    lp.add_rows(program.matrix, program.row_lower / unit, program.row_upper / unit)
    try:
        values = lp.solve().values
    except Unbounded:
        return ["a store or a resource with a negative running cost and no limit"]
    _, assets = np.nonzero((builds != ABSENT) & (values[builds] > fence / 100))
    return [f"'{program.names['build'][asset]}'" for asset in assets]
