"""Cases and results from the store, read once for all viewers and again only when they change."""

import os
import threading
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from robust.case.case import Case
from robust.charts.geography import ground
from robust.disk import DATA, home
from robust.errors import RobustGridError
from robust.files.io import bundled_cases, read_case
from robust.solve.results import Plan
from robust.store.store import Store, Stored, changed_at
from robust.study.measures.stored import stored_measures
from robust.study.study import Study, newest_study, not_solved_again, shown_plans

# Thirty viewers arriving at once should cause one reading, not thirty.
_reading = threading.RLock()


@dataclass(frozen=True)
class Version:
    """One version of a case. `address` names it in a link: a bundled name, or else its digest."""

    address: str
    digest: str
    name: str
    screening: bool
    saved_at: float
    # When its newest plan was stored, or 0.
    solved_at: float

    @property
    def bundled(self) -> bool:
        return self.address != self.digest


def versions() -> list[Version]:
    """Oldest first."""
    root, found = home(), {}
    for digest in Store(root).case_digests():
        folder = root / "cases" / digest
        name, screening = f"Damaged case {digest[:6]}", False
        with suppress(OSError, ValueError, KeyError):
            settings = tomllib.loads((folder / "case.toml").read_text("utf-8-sig"))
            name, screening = str(settings["name"]), bool(settings.get("screening"))
        found[digest] = Version(
            digest, digest, name, screening, changed_at(folder), _solved_at(digest)
        )
    for address in bundled_cases():
        one = case(address)
        saved_at = changed_at(root / "cases" / one.digest) or changed_at(DATA / "cases" / address)
        found[one.digest] = Version(
            address, one.digest, one.name, one.settings.screening, saved_at, _solved_at(one.digest)
        )
    return sorted(found.values(), key=lambda version: version.saved_at)


def case(address: str) -> Case:
    """`address` must be that of one of `versions()`."""
    bundled = address in bundled_cases()
    folder = DATA / "cases" / address if bundled else home() / "cases" / address
    with _reading:
        return _case(folder, bundled, fingerprint(folder))


def results_mark(digest: str) -> int:
    """Changes whenever a case's stored results do."""
    return fingerprint(home() / "plans" / digest)


def study(
    of: Case, mark: int, earlier: bool = False, whole_projects: bool = False
) -> tuple[Study, list[str]]:
    """A case's `newest_study`, and a message for each damaged file."""
    with _reading:
        return _study(of, home(), mark, earlier, whole_projects)


def study_at(address: str, whole_projects: bool) -> Study:
    of = case(address)
    return study(of, results_mark(of.digest), False, whole_projects)[0]


def damaged_files(of: Case) -> list[Path]:
    store = _RememberingStore()
    for plan in store.plans(of.digest):
        store.outcomes(plan)
    stored_measures(newest_study(of, store), store)
    return list(dict.fromkeys(store.damaged_files))


def left_behind(of: Case) -> list[str]:
    """The names of plans that only an earlier model has solved."""
    return not_solved_again(of, _RememberingStore())


def usual(among: list[Version]) -> Version | None:
    """The version solved last, so that visitors see the host's."""
    return max(among, key=lambda version: (version.solved_at, version.bundled), default=None)


def warm_up() -> None:
    """Read what the first viewer will ask for. That viewer's page reports any fault in it."""
    with suppress(RobustGridError):
        if version := usual(versions()):
            study_at(version.address, False)
            ground(case(version.address))


def all_plans(of: Case) -> list[Plan]:
    return shown_plans(of, _RememberingStore())


def fingerprint(folder: Path | str) -> int:
    marks: list[object] = []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if entry.is_dir():
                    marks.append(fingerprint(entry.path))
                elif not entry.name.startswith("."):
                    marks.append((entry.name, entry.stat().st_mtime_ns, entry.stat().st_size))
    return hash(frozenset(marks))


@lru_cache(maxsize=8)
def _case(folder: Path, bundled: bool, mark: int) -> Case:
    return read_case(folder) if bundled else Store().case(folder.name)


@lru_cache(maxsize=6)
def _study(
    of: Case, root: Path, mark: int, earlier: bool, whole_projects: bool
) -> tuple[Study, list[str]]:
    store = _RememberingStore(root)
    found = newest_study(of, store, earlier=earlier, whole_projects=whole_projects)
    return found, list(dict.fromkeys(store.damaged))


class _RememberingStore(Store):
    """While a study fills in, only its new files are parsed."""

    def parse(self, file: Path, kind: type[Stored]) -> Stored:
        status = file.stat()
        return _parsed(file, kind, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _parsed(file: Path, kind: Any, changed_ns: int, size: int) -> Any:
    return Store().parse(file, kind)


def _solved_at(digest: str) -> float:
    return max(map(changed_at, (home() / "plans" / digest).glob("*/plan.json")), default=0.0)
