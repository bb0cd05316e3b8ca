"""A GenX case folder: its settings and its files."""

from dataclasses import dataclass, field
from pathlib import Path

from robust.errors import Fault, InputError
from robust.files.reader import Sheet, find_file, read_table
from robust.importers.findings import Findings
from robust.importers.genx.settings import SETTINGS_FILE, read_settings, setting_fault


@dataclass
class Source(Findings):
    root: Path
    simple: bool
    options: dict[str, int] = field(default_factory=dict)
    # The folders that the settings rename, by their usual names.
    folders: dict[str, str] = field(default_factory=dict)
    # Prices that the source puts on missing a policy, by the name of our penalty.
    penalties: dict[str, float] = field(default_factory=dict)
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
        if source.options["UCommit"] == 1 and not simple:
            remedy = "Set it to 2 (linearized), or import with --operations simple."
            source.refuse_setting("UCommit", "Commitment of whole units is not modeled.", remedy)
        if source.options["IncludeLossesInESR"] and source.options["EnergyShareRequirement"]:
            problem = "Line losses in energy shares are not modeled."
            source.refuse_setting("IncludeLossesInESR", problem, "Set it to 0.")
        return source

    def place(self, name: str) -> str:
        """A file's path under the folder names that the settings choose."""
        return "/".join(self.folders.get(part, part) for part in name.split("/"))

    def find(self, name: str) -> Path | None:
        path: Path | None = self.root
        for part in self.place(name).split("/"):
            path = path and find_file(path, part)
        return path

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

    def refuse_setting(self, name: str, problem: str, remedy: str) -> None:
        self.faults.append(setting_fault(name, self.options[name], problem, remedy))
