"""What a background run can do.

A task is called with the case, a progress listener, a folder for its files, and the run's
arguments by name. It may be called again after a crash. What it returns is kept as JSON:
under "plans", the keys of the plans that it made.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from robust.case.case import Case
from robust.defaults import DEFAULT_GAP
from robust.errors import InputError, StoreError
from robust.jobs.resident import QUICK
from robust.solve.formulation import Formulation, study_formulations
from robust.solve.results import MODEL_VERSION, Listener, Plan
from robust.store.store import Store, decisions_hash
from robust.study import earlier_models, planning
from robust.study.exchange import export_network, stress_beside_ours
from robust.study.full_year.check import check_full_year
from robust.study.measures.frontier import common_budget
from robust.study.measures.toolkit import Measures
from robust.study.study import has_too_many_pairs, newest_study

MEASURES = (
    "frontier", "best_protection", "regret", "least_regret", "probabilities", "sample", "project",
    "fix_projects", "adversary", "breaking_points", "approvals",
)  # fmt: skip


def study(
    case: Case,
    progress: Listener,
    folder: Path,
    appendix: bool = False,
    whole_projects: bool = False,
) -> dict[str, Any]:
    """The paper's experiment."""
    wanted = study_formulations(case, appendix, whole_projects)
    if not case.two_stage:
        return {"plans": [planning.solve(case, wanted[0], progress=progress).key]}
    if len(wanted) > 3 and not has_too_many_pairs(case):
        # The first screen is about these two, so it need not wait for the others.
        first = [f for f in wanted if f.name in (Formulation().name, common_budget(case).name)]
        planning.run_study(case, first, progress=progress)
    found = planning.run_study(case, wanted, progress=progress)
    return {"plans": [plan.key for plan in found.plans.values()]}


def plan(
    case: Case,
    progress: Listener,
    folder: Path,
    formulation: dict[str, Any],
    method: str = "auto",
    gap: float = DEFAULT_GAP,
    time_limit_s: float | None = None,
) -> dict[str, Any]:
    """One plan and the deterministic one to set it beside, both stress-tested."""
    asked = Formulation.model_validate(formulation)
    options: dict[str, Any] = {"method": method, "gap": gap, "time_limit_s": time_limit_s}
    plans = [planning.solve(case, asked, progress=progress, **options)]
    if asked != (baseline := Formulation(whole_projects=asked.whole_projects)):
        plans.insert(0, planning.solve(case, baseline, gap=gap, progress=progress))
    for other in Store().plans(case.digest):
        if other.key.endswith(QUICK) and other.formulation == asked:
            Store().delete_plan(other)
    if case.two_stage:
        planning.Session(case, gap=gap, progress=progress).stress(plans)
    return {"plans": [plans[-1].key]}


def futures(
    case: Case, progress: Listener, folder: Path, plans: list[str], names: list[str] | None = None
) -> None:
    """Stored plans, by key, in some futures or in all of the study's."""
    planning.Session(case, progress=progress).stress([_stored(case, key) for key in plans], names)


def measure(
    case: Case,
    progress: Listener,
    folder: Path,
    method: str,
    arguments: dict[str, Any],
    whole_projects: bool = False,
) -> dict[str, Any]:
    """Call a method of `Measures` on the stored study."""
    if method not in MEASURES:
        raise InputError(f"There is no measure called '{method}'.")
    stored = newest_study(case, whole_projects=whole_projects)
    if stored.from_earlier_model:
        stored = earlier_models.solve_again(stored, progress=progress)
    measures = Measures(stored, progress=progress, whole_projects=whole_projects)
    getattr(measures, method)(**arguments)
    before = {plan.key for plan in stored.plans.values()}
    return {"plans": [p.key for p in measures.study.plans.values() if p.key not in before]}


def proposal(
    case: Case, progress: Listener, folder: Path, builds_mw: dict[str, float], name: str
) -> dict[str, Any]:
    found = stress_beside_ours(case, builds_mw, name, progress=progress)
    return {"plans": [found.plans[name].key]}


def network(
    case: Case, progress: Listener, folder: Path, plan: str, decided: str, future: str
) -> dict[str, str]:
    """`decided` is a hash of the plan's decisions, which solving afresh can change."""
    export_network(case, _stored(case, plan, decided), future, folder / "network.nc")
    return {"file": "network.nc"}


def full_year(
    case: Case, progress: Listener, folder: Path, plan: str, decided: str, full: str, tables: str
) -> None:
    """`full` is a stored case's digest, of whose `tables` "all" are used, or the "hourly" ones."""
    stored, year = _stored(case, plan, decided), Store().case(full)
    check_full_year(case, stored, year, hours_only=tables == "hourly", progress=progress)


def solve_again(case: Case, progress: Listener, folder: Path) -> dict[str, Any]:
    found = earlier_models.solve_again(case, progress=progress)
    return {"plans": [plan.key for plan in found.plans.values()]}


def _stored(case: Case, key: str, decided: str = "") -> Plan:
    if not (found := Store().plan(case.digest, key)):
        raise StoreError("A plan that this run needs has been deleted. Solve it again first.")
    if found.model_version < MODEL_VERSION:
        raise StoreError(f"{found.title} is from an earlier model. Solve it again first.")
    if decided and decisions_hash(found) != decided:
        raise StoreError("The plan has since been solved again. Ask again.")
    return found


# Stored runs hold these names, so they never change.
TASKS: dict[str, Callable[..., Any]] = {
    "tasks.study": study,
    "tasks.plan": plan,
    "tasks.futures": futures,
    "tasks.full_year": full_year,
    "tasks.solve_again": solve_again,
    "measure_tasks.measure": measure,
    "exchange.proposal": proposal,
    "exchange.network": network,
}
