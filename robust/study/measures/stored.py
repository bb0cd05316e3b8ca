"""Reading measures back, for pages and reports. Nothing here solves, or imports a solver."""

from robust.store.store import Store
from robust.study.measures import adversary, frontier, odds, projects, regret, sampling
from robust.study.measures.saved import Saved, load
from robust.study.study import Study

_KINDS: tuple[type[Saved], ...] = (
    regret.Foresight, frontier.Sweep, odds.Odds, sampling.Sample, projects.Project,
    adversary.Spending,
)  # fmt: skip


def stored_measures(study: Study, store: Store | None = None) -> list[Saved]:
    """Every stored measure that still holds for a study's plans, without solving."""
    store = store or Store()
    return [result for kind in _KINDS for result in load(study, kind, store)]
