"""What every measure that takes solves of its own returns."""

from collections.abc import Iterable
from typing import TypeVar

from robust.defaults import DEFAULT_GAP
from robust.solve.results import MODEL_VERSION, Plan, Record
from robust.store.store import decisions_hash
from robust.study.study import Study


class Measurement(Record):
    format_version: int = 1
    # Those stored without one are from the first model.
    model_version: int = 1
    whole_projects: bool = False
    # The words after `robust-grid measure` that make it again, without the case.
    asked: tuple[str, ...]
    gap_target: float
    # A hash of the decisions of each plan that it is about, by name.
    rests_on: dict[str, str] = {}

    @property
    def settled(self) -> bool:
        return self.gap_target <= DEFAULT_GAP and self.model_version == MODEL_VERSION

    def holds_for(self, study: Study) -> bool:
        """False once one of its plans has been deleted, or solved again to another answer."""
        plans = (study.plans[name] for name in self.rests_on if name in study.plans)
        kinds = ((each.model_version, each.whole_projects) for each in (self, study))
        return len(set(kinds)) == 1 and fingerprints(plans) == self.rests_on


Kind = TypeVar("Kind", bound=Measurement)


def fingerprints(plans: Iterable[Plan]) -> dict[str, str]:
    return {plan.name: decisions_hash(plan) for plan in plans}


def of_kind(results: Iterable[Measurement], kind: type[Kind]) -> list[Kind]:
    return [result for result in results if isinstance(result, kind)]
