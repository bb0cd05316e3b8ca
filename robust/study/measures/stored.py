"""Measurements, kept beside their case's plans. Nothing here solves, or imports a solver.

plans/DIGEST/measures/KIND-HASH.json    one result, under a hash of what was asked
"""

from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from robust.case.case import Case
from robust.disk import write_bytes
from robust.errors import StoreError
from robust.store.store import Store, short_hash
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
from robust.study.measures.measurement import MEASURE_FORMAT_VERSION, Measurement
from robust.study.study import Study

_KINDS: tuple[type[Measurement], ...] = (
    regret.Foresight, frontier.Sweep, odds.Odds, sampling.Sample, projects.Project,
    adversary.Spending, breaking.BreakingPoints, approvals.Approvals,
)  # fmt: skip


def save(case: Case, result: Measurement, store: Store) -> None:
    name = f"{type(result).__name__.lower()}-{short_hash(*result.asked)}.json"
    write_bytes(_folder(case, store) / name, result.model_dump_json().encode())


def stored_measures(study: Study, store: Store | None = None) -> list[Measurement]:
    """All that still hold for a study's plans, the oldest of each kind first.

    Damaged files are passed over, and listed in `store.damaged`.
    """
    store = store or Store()
    found = (result for kind in _KINDS for result in _read(study.case, kind, store))
    return [result for result in found if result.holds_for(study)]


def _read(case: Case, kind: type[Measurement], store: Store) -> Iterator[Measurement]:
    files = _folder(case, store).glob(f"{kind.__name__.lower()}-*.json")
    for file in sorted(files, key=lambda file: file.stat().st_mtime_ns):
        try:
            result = kind.model_validate_json(file.read_bytes())
        except (OSError, ValidationError):
            store.damaged.append(f"{file} is damaged and was passed over. Measure it again.")
            continue
        if result.format_version > MEASURE_FORMAT_VERSION:
            raise StoreError(f"{file} was written by a newer release. Upgrade to open it.")
        yield result


def _folder(case: Case, store: Store) -> Path:
    return store.root / "plans" / case.digest / "measures"
