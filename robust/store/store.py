"""Results on disk, each under a hash of the inputs that it rests on.

cases/DIGEST/                  a case, frozen when it was first solved
plans/DIGEST/KEY/plan.json     a plan of that case, with its settings and library versions
plans/DIGEST/KEY/futures/      one outcome of that plan in each file
cache/                         matrices and cuts, which can always be rebuilt
"""

import hashlib
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from robust.case.case import Case
from robust.disk import home, write_bytes
from robust.errors import StoreError
from robust.files.io import read_case, write_case
from robust.solve.formulation import Formulation
from robust.solve.results import RESULT_FORMAT_VERSION, Outcome, Plan

Stored = TypeVar("Stored", Plan, Outcome)


def short_hash(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:20]


def plan_key(case: Case, formulation: Formulation, method: str, solver: str, gap: float) -> str:
    asked = formulation.model_dump_json(exclude_defaults=True)
    return short_hash(case.digest, asked, method, solver, float(gap))


@dataclass
class Store:
    """Damaged files are passed over, so that the rest stays readable, and listed in `damaged`."""

    root: Path = field(default_factory=home)
    damaged: list[str] = field(default_factory=list)

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    def save_case(self, case: Case) -> Path:
        folder = self.root / "cases" / case.digest
        if not folder.exists():
            try:
                write_case(case, folder)
            except Exception:
                # Another process may have frozen the same case first.
                if not folder.exists():
                    raise
        return folder

    def case(self, digest: str) -> Case:
        # Unchecked, so that a stricter check in a later release cannot lock old runs out.
        folder = self.root / "cases" / digest
        case = read_case(folder, check=False)
        if case.digest != digest:
            raise StoreError(
                f"{folder} has changed since it was frozen, so its results no longer belong to "
                "it. Move it out of the store and solve it as a new case."
            )
        return case

    def case_digests(self) -> list[str]:
        """Oldest first."""
        folders = (self.root / "cases").glob("[!.]*")
        return [folder.name for folder in sorted(folders, key=lambda path: path.stat().st_mtime)]

    def save_plan(self, plan: Plan) -> None:
        """Outcomes of a plan that this one replaces go, unless the decisions are the same."""
        folder = self._folder(plan.case_digest, plan.key)
        earlier = self.plan(plan.case_digest, plan.key)
        if earlier is None or earlier.decisions != plan.decisions:
            shutil.rmtree(folder / "futures", ignore_errors=True)
        write_bytes(folder / "plan.json", plan.model_dump_json().encode())

    def plan(self, case_digest: str, key: str) -> Plan | None:
        return self._read(self._folder(case_digest, key) / "plan.json", Plan)

    def plans(self, case_digest: str) -> list[Plan]:
        """Oldest first."""
        files = (self.root / "plans" / case_digest).glob("*/plan.json")
        plans = (self._read(file, Plan) for file in sorted(files, key=lambda f: f.stat().st_mtime))
        return [plan for plan in plans if plan]

    def has_plans(self, case_digest: str) -> bool:
        return any((self.root / "plans" / case_digest).glob("*/plan.json"))

    def delete_plan(self, plan: Plan) -> None:
        shutil.rmtree(self._folder(plan.case_digest, plan.key), ignore_errors=True)

    def save_outcome(self, plan: Plan, outcome: Outcome) -> None:
        write_bytes(self._outcome_file(plan, outcome.future), outcome.model_dump_json().encode())

    def outcome(self, plan: Plan, future: str) -> Outcome | None:
        return self._read(self._outcome_file(plan, future), Outcome)

    def outcomes(self, plan: Plan) -> dict[str, Outcome]:
        """Every stored future of a plan, by name."""
        files = self._outcome_file(plan, "").parent.glob("[!.]*.json")
        found = (self._read(file, Outcome) for file in files)
        return dict(sorted((outcome.future, outcome) for outcome in found if outcome))

    def _folder(self, case_digest: str, key: str) -> Path:
        return self.root / "plans" / case_digest / key

    def _outcome_file(self, plan: Plan, future: str) -> Path:
        # Filed under the decisions, so that no other plan with this key can inherit them.
        decisions = short_hash(sorted(plan.decisions.items()))
        folder = self._folder(plan.case_digest, plan.key) / "futures" / decisions
        return folder / f"{short_hash(future)}.json"

    def _read(self, file: Path, kind: type[Stored]) -> Stored | None:
        try:
            stored = kind.model_validate_json(file.read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValidationError):
            self.damaged.append(f"{file} is damaged and was passed over. Solve it again.")
            return None
        if stored.format_version > RESULT_FORMAT_VERSION:
            raise StoreError(f"{file} was written by a newer release. Upgrade to open it.")
        return stored
