"""Measures that took solves of their own, kept beside their case's plans.

plans/DIGEST/measures/KIND-HASH.json    one result, under a hash of what was asked
"""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from robust.case.case import Case
from robust.disk import write_bytes
from robust.errors import StoreError
from robust.solve.results import Plan, Record
from robust.store.store import Store, short_hash
from robust.study.study import Study

MEASURE_FORMAT_VERSION = 1


class Saved(Record):
    format_version: int = MEASURE_FORMAT_VERSION
    # The words after `robust-grid measure` that make it again, without the case.
    asked: tuple[str, ...]
    gap_target: float
    # A hash of the decisions of each plan that it is about, by name.
    rests_on: dict[str, str] = {}

    def holds_for(self, study: Study) -> bool:
        """False once one of its plans has been deleted, or solved again to another answer."""
        plans = (study.plans[name] for name in self.rests_on if name in study.plans)
        return marks(plans) == self.rests_on


Kind = TypeVar("Kind", bound=Saved)


def marks(plans: Iterable[Plan]) -> dict[str, str]:
    return {plan.name: short_hash(sorted(plan.decisions.items())) for plan in plans}


def save(case: Case, result: Saved, store: Store) -> None:
    name = f"{type(result).__name__.lower()}-{short_hash(*result.asked)}.json"
    write_bytes(_folder(case, store) / name, result.model_dump_json().encode())


def load(study: Study, kind: type[Kind], store: Store) -> list[Kind]:
    """Oldest first. Damaged files are passed over, and listed in `store.damaged`."""
    found = []
    files = _folder(study.case, store).glob(f"{kind.__name__.lower()}-*.json")
    for file in sorted(files, key=lambda file: file.stat().st_mtime_ns):
        try:
            found.append(kind.model_validate_json(file.read_bytes()))
        except (OSError, ValidationError):
            store.damaged.append(f"{file} is damaged and was passed over. Measure it again.")
            continue
        if found[-1].format_version > MEASURE_FORMAT_VERSION:
            raise StoreError(f"{file} was written by a newer release. Upgrade to open it.")
    return [result for result in found if result.holds_for(study)]


def of_kind(results: Iterable[Saved], kind: type[Kind]) -> list[Kind]:
    return [result for result in results if isinstance(result, kind)]


def _folder(case: Case, store: Store) -> Path:
    return store.root / "plans" / case.digest / "measures"
