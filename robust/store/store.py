"""Results on disk, each under a hash of the inputs and the model that it rests on.

cases/DIGEST/                  a case, frozen when it was first solved
plans/DIGEST/KEY/plan.json     a plan of that case, with its settings and library versions
plans/DIGEST/KEY/futures/      one outcome of that plan in each file, by the plan's own model
plans/DIGEST/measures/         decision measures that took solves of their own
cache/                         matrices and cuts, which can always be rebuilt
runs/                          the queue's
chosen/, sign-ins/             the dashboard's
damaged/                       whatever stood in the way of these, kept for its owner
"""

import hashlib
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from robust.case.case import Case
from robust.disk import atomic, home, patiently, read_bytes, remove
from robust.errors import InputError, RobustGridError, StoreError
from robust.files.io import read_case, write_case
from robust.solve.formulation import Formulation
from robust.solve.results import MODEL_VERSION, Outcome, Plan, Record

Stored = TypeVar("Stored", bound=Record)

# Of a case's digest or a plan's key, either of which becomes a folder's name.
ADDRESS = re.compile(r"[0-9a-f]{8,64}(-[a-z]+)?")


def short_hash(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:20]


def plan_key(case: Case, formulation: Formulation, method: str, solver: str, gap: float) -> str:
    asked = formulation.model_dump_json(exclude_defaults=True)
    return short_hash(case.digest, asked, method, solver, float(gap), MODEL_VERSION)


def decisions_hash(plan: Plan) -> str:
    """Solving afresh can give other decisions under the same key."""
    return short_hash(sorted(plan.decisions.items()))


@dataclass
class Store:
    """A damaged file is passed over, so that the rest stays readable, and named in `damaged`.
    Writing the same thing again mends it.
    """

    root: Path = field(default_factory=home)
    damaged: list[str] = field(default_factory=list)
    damaged_files: list[Path] = field(default_factory=list)

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    def save_case(self, case: Case) -> Path:
        folder = self.root / "cases" / case.digest
        # Hashing the files is much quicker than reading the case from them.
        checksum = folder.with_name(f".{case.digest}.checksum")
        with suppress(OSError):
            if read_bytes(checksum) == _checksum(folder):
                return folder
        if folder.exists():
            try:
                self.case(case.digest)
            except StoreError:
                self.set_aside(folder)
        if not folder.exists():
            self.make_way(folder / "case.toml")
            write_case(case, folder, keep_previous=False)
        with suppress(OSError, StoreError), self.writing(checksum) as draft:
            draft.write_bytes(_checksum(folder))
        return folder

    def case(self, digest: str) -> Case:
        folder = self.root / "cases" / digest
        remedy = "To restore it, solve or upload the original case again, or import its study file."
        try:
            # Unchecked, so that a stricter check in a later release cannot lock old runs out.
            case = read_case(folder, check=False)
        except (InputError, OSError) as error:
            first = str(error).partition("\n")[0]
            raise StoreError(f"{folder} is damaged. {remedy} ({first})") from error
        if case.digest != digest:
            raise StoreError(
                f"{folder} has changed since it was frozen, so its results no longer belong to "
                f"it. {remedy}"
            )
        return case

    def case_digests(self) -> list[str]:
        """Oldest first."""
        return [folder.name for folder in sorted(addressed(self.root / "cases"), key=changed_at)]

    def save_plan(self, plan: Plan) -> None:
        """Outcomes of a plan that this one replaces go, unless the decisions are the same."""
        self.write(self._folder(plan.case_digest, plan.key) / "plan.json", plan)
        own = self._futures_folder(plan)
        for other in addressed(own.parent):
            if other != own:
                with suppress(StoreError):
                    remove(other)

    def plan(self, case_digest: str, key: str) -> Plan | None:
        file = self._folder(case_digest, key) / "plan.json"
        plan = self.read(file, Plan, lambda p: (p.case_digest, p.key) == (case_digest, key))
        if plan and plan.model_version > MODEL_VERSION:
            self.damaged.append(f"{file} is from a newer release. Upgrade to open it.")
            return None
        return plan

    def plans(self, case_digest: str) -> list[Plan]:
        """Of every model, oldest first."""
        folders = addressed(self.root / "plans" / case_digest)
        folders.sort(key=lambda folder: changed_at(folder / "plan.json"))
        return [plan for folder in folders if (plan := self.plan(case_digest, folder.name))]

    def has_current_plans(self, case_digest: str) -> bool:
        folders = addressed(self.root / "plans" / case_digest)
        plans = (self.plan(case_digest, folder.name) for folder in folders)
        return any(plan and plan.model_version == MODEL_VERSION for plan in plans)

    def delete_plan(self, plan: Plan) -> None:
        remove(self._folder(plan.case_digest, plan.key))

    def save_outcome(self, plan: Plan, outcome: Outcome) -> None:
        self.write(self._futures_folder(plan) / f"{short_hash(outcome.future)}.json", outcome)

    def outcome(self, plan: Plan, future: str) -> Outcome | None:
        return self._outcome(self._futures_folder(plan) / f"{short_hash(future)}.json")

    def outcomes(self, plan: Plan) -> dict[str, Outcome]:
        """Every stored future of a plan, by name."""
        found = map(self._outcome, self._futures_folder(plan).glob("[!.]*.json"))
        return dict(sorted((outcome.future, outcome) for outcome in found if outcome))

    def measures_folder(self, case_digest: str) -> Path:
        return self.root / "plans" / case_digest / "measures"

    def chosen_plan(self, case_name: str) -> str:
        """The name of the plan last chosen in any version of a case, or blank."""
        try:
            return read_bytes(self.root / "chosen" / short_hash(case_name)).decode()
        except (OSError, ValueError):
            return ""

    def choose_plan(self, case_name: str, name: str) -> None:
        with self.writing(self.root / "chosen" / short_hash(case_name)) as draft:
            draft.write_bytes(name.encode())

    def read(
        self, file: Path, kind: type[Stored], belongs: Callable[[Stored], bool] = lambda _: True
    ) -> Stored | None:
        """None if the file is missing or damaged, or holds a record that `belongs` elsewhere."""
        try:
            stored = self.parse(file, kind)
        except FileNotFoundError:
            return None
        except (OSError, ValidationError, RobustGridError):
            stored = None
        if stored is None or not belongs(stored):
            remedy = "Run it again, or set it aside on the dashboard's Advanced page."
            self.damaged.append(f"{file} is damaged and was passed over. {remedy}")
            self.damaged_files.append(file)
            return None
        if dict(stored)["format_version"] > kind.model_fields["format_version"].default:
            raise StoreError(f"{file} was written by a newer release. Upgrade to open it.")
        return stored

    def parse(self, file: Path, kind: type[Stored]) -> Stored:
        return kind.model_validate_json(read_bytes(file))

    def write(self, file: Path, record: Record) -> None:
        with self.writing(file) as draft:
            draft.write_bytes(record.model_dump_json().encode())

    @contextmanager
    def writing(self, file: Path) -> Iterator[Path]:
        """Yield a path to write, which becomes a file of the store only when whole."""
        self.make_way(file)
        with atomic(file) as draft:
            yield draft

    def make_way(self, file: Path) -> None:
        """Set aside a folder that is in this file's place, or a file in one of its folders'."""
        for folder in file.relative_to(self.root).parents[:-1]:
            if (self.root / folder).is_file():
                self.set_aside(self.root / folder)
        if file.is_dir():
            self.set_aside(file)

    def set_aside(self, path: Path) -> None:
        """Not deleted, as it may be someone's work: a frozen case that was edited in place."""
        target = self.root / "damaged" / f"{uuid.uuid4().hex[:8]}-{path.name}"
        try:
            target.parent.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):  # another process was first
                patiently(lambda: path.rename(target))
        except OSError as error:
            raise StoreError(
                f"{path} is damaged, and could not be moved away: {error.strerror}. Delete it, "
                "then try again."
            ) from error

    def _folder(self, case_digest: str, key: str) -> Path:
        return self.root / "plans" / case_digest / key

    def _futures_folder(self, plan: Plan) -> Path:
        # Filed under the decisions, so that no other plan with this key can inherit them.
        return self._folder(plan.case_digest, plan.key) / "futures" / decisions_hash(plan)

    def _outcome(self, file: Path) -> Outcome | None:
        return self.read(file, Outcome, lambda outcome: short_hash(outcome.future) == file.stem)


def addressed(folder: Path) -> list[Path]:
    """What a folder holds under a hash. Drafts, and what file managers leave, are not."""
    return [path for path in folder.glob("*") if ADDRESS.fullmatch(path.name)]


def changed_at(path: Path) -> float:
    """0 if it is not there."""
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in sorted(folder.iterdir()):
        digest.update(file.name.encode(errors="replace") + b"\0" + read_bytes(file))
    return digest.hexdigest().encode()
