"""Applies an assumptions file to a one-year case."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from robust.case.case import Case
from robust.case.names import fold
from robust.case.schema import TABLES
from robust.case.uncertainty import split_list
from robust.errors import Fault, InputError
from robust.importers.extend.assumptions import (
    Addition,
    Carbon,
    Cell,
    Change,
    Extension,
    Planning,
    Sourced,
    in_year,
)

Rows = list[dict[str, Any]]


def extend_case(case: Case, extension: Extension) -> Case:
    years = [period.year for period in extension.planning.years]
    drafts = _Drafts(case, years)
    changed: dict[str, Any] = {"years": _years(extension.planning)}
    faults: list[Fault] = []

    @contextmanager
    def reporting(what: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            remedy = "Mend or delete that assumption."
            faults.append(Fault(f"In '{what}': {error}.", remedy, extension.file))

    for addition in extension.add:
        with reporting(addition.what):
            _add(drafts, addition)
    for change in extension.change:
        with reporting(change.what):
            _change(drafts, change)
    if extension.carbon:
        with reporting("carbon"):
            changed["profiles"] = _price_carbon(drafts, extension.carbon)
    if faults:
        raise InputError(faults)
    _place_upgrades(drafts, extension)
    if extension.peak_hours:
        hours = case.tables["hours"]
        peak = ((hours["hour"] - 1) % 24 + 1).isin(extension.peak_hours.hours)
        changed["hours"] = hours.assign(peak=peak)

    note = (
        f"Stretched from {case.years.index[0]} to {', '.join(map(str, years))} by "
        f"{extension.file}. The sources table lists each assumption."
    )
    settings = case.settings.model_copy(
        update={
            "name": extension.name,
            "description": f"{extension.description} {case.settings.description}".strip(),
            "map_outline": extension.map_outline,
            "notes": (note, *case.settings.notes),
        }
    )
    tables = drafts.tables() | changed | {"sources": list(_sources(extension))}
    return case.replace(settings, extension.uncertainty, **tables)


class _Drafts:
    """Each edited table, written out for each planning year."""

    def __init__(self, case: Case, years: list[int]) -> None:
        self.case, self.years = case, years
        self._rows: dict[str, dict[int, Rows]] = {}

    def of(self, table: str) -> dict[int, Rows]:
        if table not in self._rows:
            records = self.case.tables[table].to_dict("records")
            rows = [{key: v for key, v in row.items() if not pd.isna(v)} for row in records]
            self._rows[table] = {year: [dict(row) for row in rows] for year in self.years}
        return self._rows[table]

    def tables(self) -> dict[str, Rows]:
        return {name: _condense(name, by_year) for name, by_year in self._rows.items()}


def _condense(name: str, by_year: dict[int, Rows]) -> Rows:
    """An undated row holds the first year, and dated rows what differs from it later."""
    table = TABLES[name]
    versions: dict[tuple, dict[int, dict]] = {}
    for year, rows in by_year.items():
        for row in rows:
            versions.setdefault(tuple(row[key] for key in table.key), {})[year] = row
    defaults = {column.name: column.default for column in table.columns}
    condensed = []
    for key, found in versions.items():
        if len(found) < len(by_year):
            condensed += [row | {"year": year} for year, row in found.items()]
            continue
        (_, first), *later = found.items()
        condensed.append(first)
        for year, row in later:
            cells = {column: row.get(column, defaults[column]) for column in first | row}
            if new := {column: v for column, v in cells.items() if v != first.get(column)}:
                condensed.append(dict(zip(table.key, key, strict=True)) | new | {"year": year})
    return condensed


def _years(planning: Planning) -> Rows:
    start = planning.years[0].covers[0]
    rows: Rows = []
    for period in planning.years:
        covered = range(period.covers[0], period.covers[1] + 1)
        weight = sum((1 + planning.discount_rate) ** (start - year) for year in covered)
        rows.append(
            {"year": period.year, "stage": period.stage, "weight_years": round(weight, 6)}
            | {"span_years": len(covered), "source": planning.source, "status": planning.status}
        )
    return rows


def _matching(rows: Rows, where: Mapping[str, Iterable[str]]) -> Rows:
    def fits(row: dict, column: str, patterns: Iterable[str]) -> bool:
        cell = str(row.get(column, "")).casefold()
        names = split_list(cell) if column in ("tags", "zones") else [cell]
        return any(fnmatchcase(name, pattern.casefold()) for name in names for pattern in patterns)

    found = [row for row in rows if all(fits(row, *test) for test in where.items())]
    if not found:
        raise ValueError("it matches nothing in this case")
    return found


def _add(drafts: _Drafts, addition: Addition) -> None:
    key = TABLES[addition.table].key
    for year, rows in drafts.of(addition.table).items():
        if not addition.since <= year <= addition.until:
            continue
        model = _matching(rows, {"name": [addition.like]})[0] if addition.like else {}
        each: Rows = [{}]
        if addition.where:
            chosen = _matching(drafts.of("resources")[year], addition.where)
            each = [{"asset": resource["name"]} for resource in chosen]
        taken = {tuple(row[column] for column in key) for row in rows}
        for given in addition.rows:
            for asset in each:
                row = model | {name: in_year(cell, year) for name, cell in given.items()} | asset
                if (identity := tuple(row[column] for column in key)) in taken:
                    raise ValueError(f"{addition.table} already has {', '.join(identity)}")
                taken.add(identity)
                addition.cite_in(row)
                rows.append(row)


def _change(drafts: _Drafts, change: Change) -> None:
    default = TABLES[change.table].column(change.column).default
    for year, rows in drafts.of(change.table).items():
        if not change.since <= year <= change.until:
            continue
        times = 1.0 if change.times is None else in_year(change.times, year) / change.relative_to
        plus = in_year(change.plus or 0.0, year)
        for row in _matching(rows, change.where):
            if change.value is not None:
                row[change.column] = in_year(change.value, year)
            elif (old := row.get(change.column, default)) is not None:
                row[change.column] = _tidy(old * times + plus)
            else:
                continue
            change.cite_in(row)


def _price_carbon(drafts: _Drafts, carbon: Carbon) -> pd.DataFrame:
    """Takes the carbon cost out of fuel prices, and moves it, and that in hurdle rates, by year."""
    profiles = drafts.case.tables["profiles"].copy()
    before = drafts.case.tables["profiles"]
    for year, fuels in drafts.of("fuels").items():
        price = in_year(carbon.usd_per_t, year)
        for fuel in fuels:
            if (content := fuel.get("co2_t_per_mmbtu", 0)) <= 0:
                continue
            cell, included = fuel["price_usd_per_mmbtu"], content * carbon.included_usd_per_t
            if cell in before:
                name = f"{fuel['name']} price without carbon"
                profiles[name] = before[cell] - included
                fuel["price_usd_per_mmbtu"] = name
            else:
                fuel["price_usd_per_mmbtu"] = _tidy(float(cell) - included)
            fuel["carbon_usd_per_mmbtu"] = _tidy(content * price)
            carbon.cite_in(fuel)
        rise = carbon.import_t_per_mwh * (price - carbon.included_usd_per_t)
        where = {"name": carbon.import_paths}
        for path in _matching(drafts.of("paths")[year], where) if carbon.import_paths else ():
            path["forward_usd_per_mwh"] = _tidy(float(path["forward_usd_per_mwh"]) + rise)
            carbon.cite_in(path)
    used = {fuel["price_usd_per_mmbtu"] for fuel in drafts.of("fuels")[drafts.years[0]]}
    replaced = set(drafts.case.tables["fuels"]["price_usd_per_mmbtu"]) - used
    return profiles.drop(columns=[name for name in replaced if name in profiles])


def _place_upgrades(drafts: _Drafts, extension: Extension) -> None:
    """A position is no planning figure, so its source and status go in the note."""
    places = {
        fold(name): {
            "latitude": latitude,
            "longitude": longitude,
            "note": f"Position ({group.status}): {group.source}",
        }
        for group in extension.positions
        for name, (latitude, longitude) in group.at.items()
    }
    for upgrades in drafts.of("upgrades").values():
        for row in upgrades:
            row.update(places.get(fold(row["name"]), {}))


def _tidy(number: float) -> float:
    return float(f"{number:.10g}")


def _words(cell: Cell) -> str:
    if isinstance(cell, dict):
        return ", ".join(f"{value:,.7g} in {year}" for year, value in sorted(cell.items()))
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return cell if isinstance(cell, str) else f"{cell:,.7g}"


def _sources(extension: Extension) -> Iterator[dict[str, str]]:
    def entry(item: str, value: str, figure: Sourced) -> dict[str, str]:
        return {"item": item, "value": value, "source": figure.source, "status": figure.status}

    planning = extension.planning
    yield entry("Discount rate", f"{planning.discount_rate:.1%} a year, real", planning)
    if twins := extension.twins:
        yield entry("Twin sites", f"Names ending {twins.suffix}: same cost and potential", twins)
    if peak := extension.peak_hours:
        yield entry("Peak hours", f"Hours ending {', '.join(map(str, peak.hours))}", peak)
    if carbon := extension.carbon:
        yield entry("Carbon price", f"{_words(carbon.usd_per_t)} (USD/t)", carbon)
    for group in extension.candidates:
        total_mw = sum(row.max_new_mw for row in group.rows)
        yield entry(group.what, f"{len(group.rows)} candidates, {total_mw:,.0f} MW in all", group)
    for places in extension.positions:
        yield entry(places.what, f"{len(places.at)} points", places)
    edits: list[Addition | Change] = [*extension.add, *extension.change]
    for edit in edits:
        if isinstance(edit, Addition):
            cells = (cell for row in edit.rows for cell in row.values())
            parts = [_words(cell) for cell in cells if not isinstance(cell, str | bool)]
            value = "; ".join(parts) or ", ".join(edit.where.get("technology", ()))
        else:
            base = f", over {edit.relative_to:g}" if edit.relative_to != 1 else ""
            given = (("", edit.value, ""), ("times ", edit.times, base), ("plus ", edit.plus, ""))
            value = "; ".join(f"{a}{_words(cell)}{b}" for a, cell, b in given if cell is not None)
        value += f" ({edit.unit})" if edit.unit else ""
        value += f", from {edit.since}" if edit.since else ""
        value += f", up to {edit.until}" if "until" in edit.model_fields_set else ""
        yield entry(edit.what, value, edit)
