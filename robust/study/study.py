"""A study: some plans of one case, and how each fares in each future."""

from dataclasses import dataclass

import pandas as pd

from robust.case.case import Case
from robust.solve.results import Outcome, Plan
from robust.store.store import Store

# Plans whose label starts so knew their future. They are yardsticks for regret, not choices.
FORESIGHT = "knowing "
# And these are steps on the way to a decision measure.
WORKING = "(working) "
_ORDER = ("deterministic", "combined", "split", "enumerated", "regret", "expected", "cvar")


@dataclass(frozen=True)
class Study:
    case: Case
    # By name, and then by future.
    plans: dict[str, Plan]
    outcomes: dict[str, dict[str, Outcome]]

    def stress_table(self) -> pd.DataFrame:
        """One row for each plan and future. Costs are second stage, in USD a year."""
        columns = ["cost", "unserved_mwh", "lower_bound", "spending", "emissions_t", "status"]
        rows = [
            (name, future, *(getattr(outcome, column) for column in columns))
            for name, outcomes in self.outcomes.items()
            for future, outcome in outcomes.items()
        ]
        return pd.DataFrame(rows, columns=["portfolio", "future", *columns])


def stored_study(case: Case, store: Store | None = None) -> Study:
    """All that the store holds for a case, without solving.

    Of plans with one name, a finished one beats a stopped one, then the one tested in more
    futures, then the newer.
    """
    store = store or Store()
    found = [
        (plan, store.outcomes(plan))
        for plan in store.plans(case.digest)
        if not plan.formulation.label.startswith((FORESIGHT, WORKING))
    ]
    found.sort(key=lambda pair: (pair[0].status == "optimal", len(pair[1])))
    chosen = {plan.name: (plan, outcomes) for plan, outcomes in found}
    names = sorted(chosen, key=lambda name: _rank(chosen[name][0]))
    return Study(case, {n: chosen[n][0] for n in names}, {n: chosen[n][1] for n in names})


def _rank(plan: Plan) -> tuple[bool, int, str]:
    return bool(plan.formulation.label), _ORDER.index(plan.formulation.kind), plan.name
