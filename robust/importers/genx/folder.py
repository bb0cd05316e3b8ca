"""A GenX case folder: its settings, its files, and what was found wrong or left out on the way."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from robust.case.names import Names, fold_header
from robust.errors import Fault, InputError
from robust.files.reader import Sheet, find_file, read_table, read_text

SETTINGS_FILE = "settings/genx_settings.yml"
# What GenX cases write for "no limit", besides -1.
STAND_IN = 99_999.0

# The values that we model. The first is GenX's default.
_MODELLED = {
    "NetworkExpansion": (0, 1), "Trans_Loss_Segments": (1,), "OperationalReserves": (0, 1),
    "EnergyShareRequirement": (0, 1), "CapacityReserveMargin": (0, 1), "CO2Cap": (0, 1, 2, 3),
    "StorageLosses": (1, 0), "MinCapReq": (0, 1), "MaxCapReq": (0, 1), "UCommit": (0, 1, 2),
    "TimeDomainReduction": (0, 1), "StorageVirtualDischarge": (1, 0), "IncludeLossesInESR": (0, 1),
    "CapResELCC": (0, 1), "Hourly_Pmin": (0, 1), "Fixed_Dispatch": (0, 1),
}  # fmt: skip
_NOT_MODELLED = {
    "MultiStage": "GenX's multi-stage planning",
    "DC_OPF": "GenX's DC power flow",
    "ModelingToGenerateAlternatives": "Modelling to generate alternatives",
    "MethodofMorris": "The method of Morris",
    "HydrogenMinimumProduction": "Hydrogen production",
    "HydrogenHourlyMatching": "Hourly matching of hydrogen production",
    "HourlyMatching": "Hourly matching of clean supply",
}
_FOLDERS = {
    "SystemFolder": "system", "ResourcesFolder": "resources", "PoliciesFolder": "policies",
    "ResourcePoliciesFolder": "policy_assignments", "TimeDomainReductionFolder": "TDR_results",
}  # fmt: skip
# These steer GenX's solver and output, or belong to a setting that is refused when it is on.
_INERT = (
    "PrintModel", "OverwriteResults", "ParameterScale", "ObjScale", "WriteShadowPrices", "Solver",
    "OutputFullTimeSeries", "OutputFullTimeSeriesFolder", "EnableJuMPStringNames", "WriteOutputs",
    "ComputeConflicts", "ModelingtoGenerateAlternativeSlack", "MGAAnnualGeneration",
    "ModelingToGenerateAlternativeIterations", "VirtualChargeDischargeCost", "OperationWrapping",
    "LDSAdditionalConstraints",
)  # fmt: skip
_FORMER_NAMES = {"Reserves": "OperationalReserves"}


@dataclass
class Source:
    root: Path
    simple: bool
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    options: dict[str, int] = field(default_factory=dict)
    folders: dict[str, str] = field(default_factory=lambda: dict(_FOLDERS))
    # Prices that the source puts on missing a policy, by the name of our penalty.
    penalties: dict[str, float] = field(default_factory=dict)
    year: int | None = None
    opened: set[Path] = field(default_factory=set)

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
        source._read_settings(path)
        return source

    def place(self, name: str) -> str:
        """A file's path under the folder names that the settings choose."""
        chosen = {usual: self.folders[setting] for setting, usual in _FOLDERS.items()}
        return "/".join(chosen.get(part, part) for part in name.split("/"))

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
        self.opened.add(path)
        sheet = read_table(path, columns, self.faults, self.label(path))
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
        value = self.options.get(name)
        self.faults.append(Fault(f"{name}: {value}. {problem}", remedy, SETTINGS_FILE))

    def note(self, what: str, names: Iterable[str]) -> None:
        """Record something left out or changed, with its count and some examples."""
        listed = list(dict.fromkeys(names))
        if listed:
            more = f" and {len(listed) - 4:,} more" if len(listed) > 5 else ""
            shown = ", ".join(listed[:4] if more else listed)
            self.notes.append(f"{what} ({len(listed):,}): {shown}{more}.")

    def stop_if_faulty(self) -> None:
        if any(not fault.warning for fault in self.faults):
            raise InputError(self.faults)

    def _read_settings(self, path: Path) -> None:
        try:
            given = yaml.safe_load(read_text(path, self.faults, SETTINGS_FILE).replace("\t", " "))
        except (yaml.YAMLError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
            remedy = "Write one `Name: value` a line."
            fault = Fault("This is not YAML.", remedy, SETTINGS_FILE, mark and mark.line + 1)
            raise InputError(fault) from error
        if not isinstance(given, dict | None):
            raise InputError(Fault("It lists no settings.", "Write `Name: value`.", SETTINGS_FILE))
        self.options = {name: values[0] for name, values in _MODELLED.items()}
        known = Names([*_MODELLED, *_NOT_MODELLED, *_FOLDERS, *_INERT, *_FORMER_NAMES])
        for written, value in (given or {}).items():
            name = known.find(str(written)) or str(written)
            self._take_setting(_FORMER_NAMES.get(name, name), value, known)
        if self.options["UCommit"] == 1 and not self.simple:
            remedy = "Set it to 2 (linearised), or import with --operations simple."
            self.refuse_setting("UCommit", "Commitment of whole units is not modelled.", remedy)
        if self.options["IncludeLossesInESR"] and self.options["EnergyShareRequirement"]:
            problem = "Line losses in energy shares are not modelled."
            self.refuse_setting("IncludeLossesInESR", problem, "Set it to 0.")

    def _take_setting(self, name: str, value: Any, known: Names) -> None:
        def refuse(problem: str, remedy: str) -> None:
            shown = "a list" if isinstance(value, list | dict) else value
            self.faults.append(Fault(f"{name}: {shown}. {problem}", remedy, SETTINGS_FILE))

        if name in _FOLDERS and isinstance(value, str):
            self.folders[name] = value.strip("/")
        elif name in _MODELLED and value in _MODELLED[name]:
            self.options[name] = int(value)
        elif name in _MODELLED:
            allowed = " or ".join(map(str, sorted(_MODELLED[name])))
            refuse("This value is not modelled.", f"Set it to {allowed}.")
        elif name in _NOT_MODELLED:
            if value:
                refuse(f"{_NOT_MODELLED[name]} is not modelled.", "Set it to 0.")
        elif name not in _INERT and value:
            near = known.near(name)
            remedy = f"Did you mean {near}?" if near else "Remove it or set it to 0."
            refuse("This setting is unknown, so it is not modelled.", remedy)


def amounts(
    sheet: Sheet, column: str, default: float | None = None, low: float = 0, high: float = np.inf
) -> pd.Series:
    """Numbers in a range. Only a column that is absent altogether takes the default."""
    if column not in sheet:
        if default is None:
            sheet.require(column)
        return pd.Series(default or 0.0, sheet.cells.index, dtype=float)
    values = sheet.numbers(column)
    if values.isna().any():
        _report(sheet, sheet.text(column) == "", column, "This cell is blank.", "Type a number.")
    span = f"from {low:g} to {high:g}" if high < np.inf else f"of at least {low:g}"
    outside = (values < low) | (values > high) | np.isinf(values)
    _report(sheet, outside, column, "This is out of range.", f"Type a number {span}.")
    return values.mask(outside).fillna(default or 0.0)


def signed(sheet: Sheet, column: str, default: float | None = None) -> pd.Series:
    return amounts(sheet, column, default, low=-np.inf)


def switches(sheet: Sheet, column: str) -> pd.Series:
    return sheet.flags(column).fillna(False).astype(bool)


def unique_names(sheet: Sheet, column: str) -> pd.Series:
    names = sheet.text(column)
    _report(sheet, names == "", column, "This name is blank.", "Type a name.")
    repeated = names.str.casefold().duplicated() & (names != "")
    _report(sheet, repeated, column, "This name is used twice.", "Rename or delete one.")
    return names


def numbered(sheet: Sheet, prefix: str) -> dict[int, str]:
    """The columns called prefix_1, prefix_2 and so on, by number."""
    pattern = re.compile(re.escape(fold_header(prefix)) + r"_?(\d+)")
    found = ((pattern.fullmatch(fold_header(column)), column) for column in sheet.columns)
    return dict(sorted((int(match[1]), column) for match, column in found if match))


def top_rows(sheet: Sheet, column: str) -> Sheet:
    """The rows in which a column is filled. GenX puts short lists beside long ones."""
    cells = sheet.cells[sheet.text(column) != ""]
    return Sheet(sheet.file, cells, sheet.faults, sheet.header_row, sheet.separator, sheet.unnamed)


def refuse_rows(sheet: Sheet, rows: pd.Series, column: str, what: str, remedy: str) -> None:
    _report(sheet, rows, column, f"{what} is not modelled.", remedy)


def _report(sheet: Sheet, rows: pd.Series, column: str, problem: str, remedy: str) -> None:
    found = rows.index[rows.to_numpy(dtype=bool)]
    if len(found):
        more = f" So it is in {len(found) - 1:,} more rows." if len(found) > 1 else ""
        sheet.fault(problem + more, remedy, found[0], column)
