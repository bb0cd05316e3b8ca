"""A GenX case folder: its settings and its files."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from robust.case.names import Names
from robust.errors import Fault, InputError
from robust.files.reader import Sheet, find_file, read_table
from robust.importers.findings import Findings
from robust.importers.genx.settings import SETTINGS_FILE, parse_yaml, read_settings, setting_fault

_Model = TypeVar("_Model", bound=BaseModel)


@dataclass
class Source(Findings):
    root: Path
    simple: bool
    options: dict[str, float] = field(default_factory=dict)
    # The folders that the settings rename, by their usual names.
    folders: dict[str, str] = field(default_factory=dict)
    # Which of several stages is being read, counted from 1. Each has its own inputs.
    stage: int = 0
    year: int | None = None
    opened: dict[Path, Sheet] = field(default_factory=dict)

    @classmethod
    def open(cls, root: Path, simple: bool) -> "Source":
        source = cls(root, simple)
        path = source.find(SETTINGS_FILE)
        if path is None:
            problem = f"This is not a GenX case: it has no {SETTINGS_FILE}."
            remedy = (
                "Name the folder that holds settings, system and resources (GenX 0.4's layout)."
            )
            raise InputError(Fault(problem, remedy, root.name))
        source.options, source.folders = read_settings(path, source)
        return source

    def place(self, name: str) -> str:
        """A file's path under the folder names that the settings choose."""
        place = "/".join(self.folders.get(part, part) for part in name.split("/"))
        staged = self.stage and not name.startswith("settings")
        return f"inputs/inputs_p{self.stage}/{place}" if staged else place

    def settings_in(self, name: str, model: type[_Model]) -> _Model:
        """One of the further files of settings."""
        path = self.find(name)
        given = parse_yaml(path, self, name) if path else {}
        absent = Names(key for key in model.model_fields if key not in given)
        slips = {key: absent.near(key, 0.85) for key in given if key not in model.model_fields}
        what = f"Settings in {name} that GenX does not read, left out"
        self.warn(what, (f"{key} (meant for {near}?)" for key, near in slips.items() if near))
        try:
            return model.model_validate(given)
        except ValidationError as error:
            raise InputError(
                Fault(f"{own['msg']}.", "Correct it.", name, None, " ".join(map(str, own["loc"])))
                for own in error.errors()
            ) from error

    def find(self, name: str) -> Path | None:
        path: Path | None = self.root
        for part in PurePosixPath(self.place(name).lstrip("/")).parts:
            path = path and find_file(path, part)
        return path

    def named(self, *names: str) -> str:
        """GenX still reads some files under a former name."""
        return next(filter(self.find, names), names[0])

    def optional(self, name: str, *columns: str) -> Sheet | None:
        """The file, which must have these columns, if it is there."""
        path = self.find(name)
        if path is None:
            return None
        if path not in self.opened:
            self.opened[path] = read_table(path, columns, self.faults, self.label(path))
        sheet = self.opened[path]
        if not sheet.require(*columns):
            self.stop_if_faulty()
        return sheet

    def sheet(self, name: str, *columns: str, setting: str = "") -> Sheet:
        sheet = self.optional(name, *columns)
        if sheet is None:
            remedy = f"Add it, or set {setting} to 0 in {SETTINGS_FILE}." if setting else "Add it."
            raise InputError(
                [*self.faults, Fault("This file is missing.", remedy, self.place(name))]
            )
        return sheet

    def label(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def pass_over(self, sheet: Sheet, columns: list[str], known: Iterable[str]) -> None:
        """Columns in use that GenX does not know. One may be a slip for a column that is absent."""
        absent = Names(name for name in known if name not in sheet)
        slips = {column: absent.near(column, 0.85) for column in columns}
        what = f"Columns of {sheet.file} that GenX does not read, left out"
        self.warn(what, (f"{column} (meant for {near}?)" for column, near in slips.items() if near))
        self.note(what, (column for column, near in slips.items() if not near))

    def refuse_setting(self, name: str, problem: str, remedy: str) -> None:
        self.faults.append(setting_fault(name, self.options[name], problem, remedy))
