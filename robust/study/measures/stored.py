"""Measurements, kept beside their case's plans. Nothing here solves, or imports a solver.

plans/DIGEST/measures/KIND-HASH.json    one result, under a hash of what was asked
"""

from robust.case.case import Case
from robust.store.store import Store, changed_at, short_hash
from robust.study.measures import (
    adversary,
    approvals,
    breaking,
    frontier,
    odds,
    projects,
    regret,
    sampling,
)
from robust.study.measures.measurement import Measurement
from robust.study.study import Study

_KINDS: tuple[type[Measurement], ...] = (
    regret.Foresight, frontier.Sweep, odds.Odds, sampling.Sample, projects.Project,
    adversary.Spending, breaking.BreakingPoints, approvals.Approvals,
)  # fmt: skip


def save(case: Case, result: Measurement, store: Store) -> None:
    name = f"{type(result).__name__.lower()}-{short_hash(*result.asked, result.model_version)}.json"
    store.write(store.measures_folder(case.digest) / name, result)


def stored_measures(study: Study, store: Store | None = None) -> list[Measurement]:
    """All that still hold for a study's plans, the oldest of each kind first.

    Damaged files are passed over, and listed in `store.damaged`.
    """
    store = store or Store()
    folder = store.measures_folder(study.case.digest)
    found = (
        store.read(file, kind)
        for kind in _KINDS
        for file in sorted(folder.glob(f"{kind.__name__.lower()}-*.json"), key=changed_at)
    )
    return [result for result in found if result and result.holds_for(study)]
