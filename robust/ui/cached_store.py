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
from robust.store.store import Store, Stored
from robust.study.study import FORESIGHT, WORKING, Study, stored_study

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
        found[digest] = Version(digest, digest, name, screening, _time(folder), _solved_at(digest))
    for address in bundled_cases():
        one = case(address)
        saved_at = _time(root / "cases" / one.digest) or _time(DATA / "cases" / address)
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


def study(of: Case, mark: int) -> tuple[Study, list[str]]:
    """A case's stored results, and a message for each damaged file."""
    with _reading:
        return _study(of, home(), mark)


def usual(among: list[Version]) -> Version | None:
    """The version solved last, so that visitors see the host's."""
    return max(among, key=lambda version: (version.solved_at, version.bundled), default=None)


def warm_up() -> None:
    """Read what the first viewer will ask for. That viewer's page reports any fault in it."""
    with suppress(RobustGridError):
        if (version := usual(versions())) and version.solved_at:
            study(case(version.address), results_mark(version.digest))
            ground(case(version.address))


def all_plans(of: Case) -> list[Plan]:
    """Oldest first, with those that share a name but differ in method or gap."""
    plans = _RememberingStore().plans(of.digest)
    return [plan for plan in plans if not plan.formulation.label.startswith((FORESIGHT, WORKING))]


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


@lru_cache(maxsize=4)
def _study(of: Case, root: Path, mark: int) -> tuple[Study, list[str]]:
    store = _RememberingStore(root)
    return stored_study(of, store), list(dict.fromkeys(store.damaged))


class _RememberingStore(Store):
    """While a study fills in, only its new files are parsed."""

    def _read(self, file: Path, kind: type[Stored]) -> Stored | None:
        try:
            status = file.stat()
        except OSError:
            return super()._read(file, kind)
        stored, damaged = _parsed(file, kind, status.st_mtime_ns, status.st_size)
        self.damaged += damaged
        return stored


@lru_cache(maxsize=4096)
def _parsed(file: Path, kind: Any, changed_ns: int, size: int) -> tuple[Any, list[str]]:
    store = Store()
    return store._read(file, kind), store.damaged


def _solved_at(digest: str) -> float:
    return max(map(_time, (home() / "plans" / digest).glob("*/plan.json")), default=0.0)


def _time(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
