"""The solves that the dashboard asks for. Each returns the keys of the plans that it made."""

from pathlib import Path
from typing import Any

from robust.case.case import Case
from robust.defaults import DEFAULT_GAP
from robust.errors import StoreError
from robust.solve.formulation import Formulation, study_formulations
from robust.solve.results import Listener
from robust.study import planning
from robust.study.jobs import task
from robust.study.store import Store


@task
def study(case: Case, progress: Listener, folder: Path, appendix: bool = False) -> dict[str, Any]:
    """The paper's experiment."""
    if not case.two_stage:
        return {"plans": [planning.solve(case, progress=progress).key]}
    found = planning.run_study(case, study_formulations(case, appendix), progress=progress)
    return {"plans": [plan.key for plan in found.plans.values()]}


@task
def plan(
    case: Case,
    progress: Listener,
    folder: Path,
    formulation: dict[str, Any],
    method: str = "decomposed",
    gap: float = DEFAULT_GAP,
    time_limit_s: float | None = None,
) -> dict[str, Any]:
    """One plan and the deterministic one to set it beside, both stress-tested."""
    asked = Formulation.model_validate(formulation)
    options: dict[str, Any] = {"method": method, "gap": gap, "time_limit_s": time_limit_s}
    plans = [planning.solve(case, asked, progress=progress, **options)]
    if asked != Formulation():
        plans.insert(0, planning.solve(case, gap=gap, progress=progress))
    if case.two_stage:
        planning.Session(case, gap=gap, progress=progress).stress(plans)
    return {"plans": [plans[-1].key]}


@task
def futures(
    case: Case, progress: Listener, folder: Path, plans: list[str], names: list[str] | None = None
) -> None:
    """Stored plans, by key, in some futures or in all of the study's."""
    stored = [found for key in plans if (found := Store().plan(case.digest, key))]
    if len(stored) < len(plans):
        raise StoreError("A plan to be tested has been deleted. Solve it again first.")
    planning.Session(case, progress=progress).stress(stored, names)
