"""Linear constraints over capacity, as the CPUC replica's fork of GenX writes them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

from robust.case.names import Names, fold
from robust.errors import Fault
from robust.importers.genx.columns import refuse_rows, signed, unique_names
from robust.importers.genx.folder import Source

FOLDER = "system/custom_constraints"
_ID = "Sum Range ID"
_SENSES = {"<=": "at_most", ">=": "at_least", "==": "equal", "=": "equal"}
# Each file of terms, its quantity, and the column that names the asset.
_TERM_FILES = {
    "vCAP.csv": ("new_mw", "Index 1"),
    "eTotalCap.csv": ("capacity_mw", "Index 1"),
    "vReliabilityCap.csv": ("counted_mw", "Index 2"),
}


@dataclass
class Constraint:
    name: str
    sense: str
    limit: float
    source: str
    # Coefficients by asset and quantity.
    terms: dict[tuple[str, str], float] = field(default_factory=dict)
    # What the source charges for a miss, and whether one is out of the question.
    penalty: float | None = None
    hard: bool = False

    @property
    def assets(self) -> list[str]:
        return list(dict.fromkeys(asset for asset, _ in self.terms))

    @property
    def quantities(self) -> set[str]:
        return {quantity for _, quantity in self.terms}


def read_constraints(source: Source, skip: Iterable[str] = ()) -> list[Constraint]:
    """The rows of every folder whose name matches none of the patterns in `skip`."""
    parent = source.find(FOLDER)
    folders = sorted(path for path in parent.glob("[!.]*") if path.is_dir()) if parent else []
    skipped = [f for f in folders if any(fnmatch(fold(f.name), fold(p)) for p in skip)]
    source.note("Folders of custom constraints that the extension drops", (f.name for f in skipped))
    orphans: list[str] = []
    rows = [row for f in folders if f not in skipped for row in _read_folder(source, f, orphans)]
    source.note("Custom constraints with terms but no operator, left out as in GenX", orphans)
    return rows


def _read_folder(source: Source, folder: Path, orphans: list[str]) -> list[Constraint]:
    place = f"{FOLDER}/{folder.name}"
    operators = source.sheet(f"{place}/operator.csv", _ID, "Operator")
    targets = source.sheet(f"{place}/target.csv", _ID, "Target")
    limits = dict(zip(unique_names(targets, _ID).map(fold), signed(targets, "Target"), strict=True))
    senses = operators.names("Operator", _SENSES, "operator")
    rows = {}
    for number, name in unique_names(operators, _ID).items():
        if fold(name) not in limits:
            operators.fault("This constraint has no target.", "Add it to target.csv.", number, _ID)
        elif operators.text("Operator")[number] == "":
            operators.fault("This cell is blank.", "Type <=, >= or ==.", number, "Operator")
        elif senses[number]:
            rows[fold(name)] = Constraint(name, _SENSES[senses[number]], limits[fold(name)], place)
    for file, (quantity, column) in _TERM_FILES.items():
        sheet = source.optional(f"{place}/{file}", _ID, column, "Multiplier")
        if sheet is None:
            continue
        years = sheet.integers("MODEL_YEARS").dropna()
        source.year = source.year or (int(years.iloc[0]) if len(years) else None)
        other = years != (source.year or 0)
        refuse_rows(sheet, other, "MODEL_YEARS", "A second model year", "Keep one year's rows.")
        names, assets = sheet.text(_ID), sheet.text(column)
        repeated = pd.DataFrame({"row": names, "asset": assets}).duplicated()
        refuse_rows(sheet, repeated, column, "A term given twice", "Merge the two rows.")
        for name, asset, value in zip(names, assets, signed(sheet, "Multiplier"), strict=True):
            if row := rows.get(fold(name)):
                row.terms[asset, quantity] = value
            else:
                orphans.append(name)
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.casefold() == ".csv" and path not in source.opened:
            problem = f"Terms in {path.stem} are not modeled."
            remedy = f"Use only {', '.join(_TERM_FILES)}."
            source.faults.append(Fault(problem, remedy, source.label(path)))
    return list(rows.values())


def drop_absent(
    source: Source, rows: list[Constraint], assets: dict[str, dict]
) -> list[Constraint]:
    """As GenX does: terms on what is absent or cannot be built, then rows with no terms."""
    known = Names(assets)
    spelled = {name: known.find(name) for name in {asset for row in rows for asset, _ in row.terms}}
    absent, unbuildable = [], []
    for row in rows:
        terms = {}
        for (written, quantity), value in row.terms.items():
            asset = spelled[written]
            if asset is None:
                absent.append(written)
            elif quantity == "new_mw" and not assets[asset]["max_new_mw"]:
                unbuildable.append(asset)
            elif value:
                terms[asset, quantity] = value
        row.terms = terms
    dropped = "terms of custom constraints were dropped, as in GenX, because they name"
    source.note(f"{len(absent):,} {dropped} absent assets", absent)
    source.note(f"{len(unbuildable):,} {dropped} new builds of assets that allow none", unbuildable)
    source.note(
        "Custom constraints with no terms left, dropped", (r.name for r in rows if not r.terms)
    )
    return [row for row in rows if row.terms]


def as_rules(rows: list[Constraint]) -> tuple[list[dict], list[dict]]:
    """The rules and rule_terms tables."""
    rules, terms, taken = [], [], set()
    for row in rows:
        name = row.name
        if fold(name) in taken:
            name = f"{name} ({re.sub('.*/', '', row.source)})"
        taken.add(fold(name))
        rules.append(
            {"name": name, "sense": row.sense, "limit": row.limit}
            | {"hard": row.hard or None, "penalty_usd_per_unit": row.penalty}
            | {"source": row.source, "status": "read"}
        )
        terms += [
            {"rule": name, "asset": asset, "quantity": quantity, "coefficient": value}
            for (asset, quantity), value in row.terms.items()
        ]
    return rules, terms
