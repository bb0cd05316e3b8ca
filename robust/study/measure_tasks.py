"""The decision measures as background runs, for the dashboard."""

from pathlib import Path
from typing import Any

from robust.case.case import Case
from robust.errors import InputError
from robust.solve.results import Listener
from robust.study.jobs import task
from robust.study.measures.toolkit import Measures
from robust.study.study import stored_study

MEASURES = (
    "frontier", "best_protection", "regret", "least_regret", "probabilities", "sample", "project",
    "fix_projects", "adversary",
)  # fmt: skip


@task
def measure(
    case: Case, progress: Listener, folder: Path, method: str, arguments: dict[str, Any]
) -> dict[str, Any]:
    """Call a method of `Measures` on the stored study. Returns the keys of the plans it added."""
    if method not in MEASURES:
        raise InputError(f"There is no measure called '{method}'.")
    study = stored_study(case)
    measures = Measures(study, progress=progress)
    getattr(measures, method)(**arguments)
    before = {plan.key for plan in study.plans.values()}
    return {"plans": [p.key for p in measures.study.plans.values() if p.key not in before]}
