"""Linear rows over capacity, and the planners' terms that most of them turn out to be."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from math import inf
from pathlib import Path

import pandas as pd

from robust.case.names import Names, fold
from robust.errors import Fault
from robust.importers.genx.folder import STAND_IN, Source, refuse_rows, signed, unique_names
from robust.importers.genx.labels import Labels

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
class Row:
    name: str
    sense: str
    limit: float
    source: str
    # Coefficients by asset and quantity.
    terms: dict[tuple[str, str], float] = field(default_factory=dict)

    @property
    def assets(self) -> list[str]:
        return list(dict.fromkeys(asset for asset, _ in self.terms))

    @property
    def quantities(self) -> set[str]:
        return {quantity for _, quantity in self.terms}


def read_rows(source: Source, skip: Iterable[str] = ()) -> list[Row]:
    """The rows of every folder whose name matches none of the patterns in `skip`."""
    parent = source.find(FOLDER)
    folders = sorted(path for path in parent.glob("[!.]*") if path.is_dir()) if parent else []
    skipped = [f for f in folders if any(fnmatch(fold(f.name), fold(p)) for p in skip)]
    source.note("Folders of custom constraints that the extension drops", (f.name for f in skipped))
    orphans: list[str] = []
    rows = [row for f in folders if f not in skipped for row in _read_folder(source, f, orphans)]
    source.note("Custom constraints with terms but no operator, left out as in GenX", orphans)
    return rows


def _read_folder(source: Source, folder: Path, orphans: list[str]) -> list[Row]:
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
            rows[fold(name)] = Row(name, _SENSES[senses[number]], limits[fold(name)], place)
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
            problem = f"Terms in {path.stem} are not modelled."
            remedy = f"Use only {', '.join(_TERM_FILES)}."
            source.faults.append(Fault(problem, remedy, source.label(path)))
    return list(rows.values())


def drop_absent(source: Source, rows: list[Row], assets: dict[str, dict]) -> list[Row]:
    """As GenX does: terms on what is absent or cannot be built, then rows with no terms."""
    known = Names(assets)
    spelt = {name: known.find(name) for name in {asset for row in rows for asset, _ in row.terms}}
    absent, unbuildable = [], []
    for row in rows:
        terms = {}
        for (written, quantity), value in row.terms.items():
            asset = spelt[written]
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


class Recogniser:
    """Turns rows into columns of the assets' own tables wherever that means exactly the same.

    `assets` holds each asset's row with its `table`, and is changed in place. `credited` names
    those that earn reliability credit.
    """

    def __init__(self, assets: dict[str, dict], credited: set[str], labels: Labels) -> None:
        self.assets, self.credited, self.labels = assets, set(credited), labels
        self.areas: dict[str, dict] = {}
        self.area_use: dict[tuple[str, str], dict] = {}
        self._hosts: set[str] = set()
        self._sharing: set[str] = set()

    def absorb(self, source: Source, rows: list[Row]) -> list[Row]:
        """Returns the rows that stay plain rules."""
        self.credited |= {
            a for row in rows for a, quantity in row.terms if quantity == "counted_mw"
        }
        steps = {
            "tie sites to a resource": self._assignment,
            "set an asset's deliverability": self._deliverability,
            "can never bind and were dropped": self._vacuous,
            "limit sites' potential": self._potential,
            "became deliverability areas": self._area,
        }
        counts = []
        for what, step in steps.items():
            left = [row for row in rows if not step(row)]
            if len(left) < len(rows):
                counts.append(f"{len(rows) - len(left):,} {what}")
            rows = left
        if counts:
            counts.append(f"{len(rows):,} stay as rules")
            source.notes.append(f"Of the custom constraints, {'; '.join(counts)}.")
        return rows

    def _in(self, table: str, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.assets[name]["table"] == table]

    def _assignment(self, row: Row) -> bool:
        """New build of a resource that costs nothing itself equals that of some sites."""
        hosts, sites = self._in("resources", row.assets), self._in("sites", row.assets)
        if (row.sense, row.limit, row.quantities, len(hosts)) != ("equal", 0, {"new_mw"}, 1):
            return False
        host, each = self.assets[hosts[0]], -row.terms[hosts[0], "new_mw"]
        own = ("capital_usd_per_kw_yr", "fixed_usd_per_kw_yr", "min_mw", "can_retire")
        sized_apart = host["kind"] == "storage" and pd.isna(host["duration_h"])
        if (
            len(sites) + 1 < len(row.terms)
            or any(row.terms[s, "new_mw"] != each or "resource" in self.assets[s] for s in sites)
            or any(host[column] for column in own)
            or host["max_new_mw"] < inf
            or hosts[0] in self.credited
            or sized_apart
        ):
            return False
        for site in sites:
            self.assets[site]["resource"] = hosts[0]
        host.update(max_new_mw=0.0, capital_usd_per_kw_yr=None)
        self._hosts.add(hosts[0])
        return True

    def _deliverability(self, row: Row) -> bool:
        """All of an asset is counted, or none of some assets is."""
        if row.limit or any("deliverability" in self.assets[name] for name in row.assets):
            return False
        values = list(row.terms.values())
        both = row.quantities == {"capacity_mw", "counted_mw"} and len(row.assets) == 1
        if both and row.sense == "equal" and sum(values) == 0:
            status = "full"
        elif row.quantities == {"counted_mw"} and row.sense != "at_least" and min(values) > 0:
            status = "energy_only"
        else:
            return False
        for name in row.assets:
            self.assets[name]["deliverability"] = status
        return True

    def _vacuous(self, row: Row) -> bool:
        values = row.terms.values()
        if row.sense == "at_least":
            return row.limit <= 0 < min(values)
        unlimited = row.limit == STAND_IN and set(values) == {1}
        return row.sense == "at_most" and (unlimited or max(values) < 0 <= row.limit)

    def _potential(self, row: Row) -> bool:
        """Some sites together may build no more than the first of them could alone."""
        sites = self._in("sites", row.assets)
        plain = row.quantities == {"new_mw"} and set(row.terms.values()) == {1}
        if not (plain and row.sense == "at_most" and row.limit >= 0 and sites == row.assets):
            return False
        if self.labels.area_and_test(row.name)[1]:
            return False
        first, *others = sites
        lead = self.assets[first]
        joining = [name for name in others if self.assets[name].get("shares_limit_with") != first]
        if (
            lead.get("shares_limit_with")
            # A shared limit replaces the sites' own.
            or (others and min(self.assets[n]["max_new_mw"] for n in sites) < row.limit - 1e-6)
            or (first in self._sharing and (joining or lead["max_new_mw"] > row.limit + 1e-6))
            or any(n in self._sharing or self.assets[n].get("shares_limit_with") for n in joining)
            or any(site.get("shares_limit_with") in joining for site in self.assets.values())
        ):
            return False
        lead["max_new_mw"] = min(lead["max_new_mw"], row.limit)
        for name in joining:
            self.assets[name]["shares_limit_with"] = first
            self._sharing |= {first, name}
        return True

    def _area(self, row: Row) -> bool:
        """Counted or new capacity is limited, and upgrades raise the limit."""
        upgrades = set(self._in("upgrades", row.assets))
        taking = {quantity for asset, quantity in row.terms if asset not in upgrades}
        area, test = self.labels.area_and_test(row.name)
        test = test or (("peak" if taking == {"counted_mw"} else "off_peak") if upgrades else "")
        if (
            row.sense != "at_most"
            or not test
            or taking != {"new_mw" if test == "off_peak" else "counted_mw"}
            or any(v > 0 or q != "new_mw" for (a, q), v in row.terms.items() if a in upgrades)
            or self._hosts.intersection(row.assets)
            or f"{test}_mw" in self.areas.get(area, {})
        ):
            return False
        provenance = {"source": row.source, "status": "read"}
        self.areas.setdefault(area, {"name": area, **provenance})[f"{test}_mw"] = row.limit
        for (asset, _), value in row.terms.items():
            use = self.area_use.setdefault((area, asset), {"area": area, "asset": asset})
            use[test] = -value if asset in upgrades else value
        return True


def as_rules(rows: list[Row]) -> tuple[list[dict], list[dict]]:
    """The rules and rule_terms tables."""
    rules, terms, taken = [], [], set()
    for row in rows:
        name = row.name
        if fold(name) in taken:
            name = f"{name} ({re.sub('.*/', '', row.source)})"
        taken.add(fold(name))
        rules.append(
            {"name": name, "sense": row.sense, "limit": row.limit}
            | {"source": row.source, "status": "read"}
        )
        terms += [
            {"rule": name, "asset": asset, "quantity": quantity, "coefficient": value}
            for (asset, quantity), value in row.terms.items()
        ]
    return rules, terms
