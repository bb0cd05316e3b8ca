"""The assumptions file that stretches a one-year case to two stages."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, ValidationError, model_validator

from robust.case.names import Names
from robust.case.schema import TABLES, Column, Table
from robust.case.settings import Penalties, Strict
from robust.case.uncertainty import Uncertainty
from robust.disk import DATA
from robust.errors import Fault, InputError
from robust.files.options import Locate, read_toml
from robust.importers.findings import WARNING

BUNDLED = DATA / "extensions"
# Round figures to start from. They come from no forecast.
DISCOUNT_RATE, LOAD_GROWTH, YEARS_APART = 0.05, 0.01, 10
# A yearly rate above this is a percentage typed as a share.
MOST_RATE = 0.3
_ENTRIES = ("candidates", "positions", "repair", "load_shape", "add", "change", "uncertainty")
_CERTAINTY = ("read", "derived", "second-hand", "assumed", "unverified")

# One number, or numbers by year with straight lines between them.
Figure = float | dict[int, float]
Cell = bool | Figure | str
Status = Literal["read", "second-hand", "unverified", "derived", "assumed"]
Patterns = Annotated[tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)]


def in_year(cell: Cell, year: int) -> Any:
    if not isinstance(cell, dict):
        return cell
    years = sorted(cell)
    if not years or not years[0] <= year <= years[-1]:
        raise ValueError(f"it has no figure for {year}, and none on both sides of it")
    return float(np.interp(year, years, [cell[each] for each in years]))


class Sourced(Strict):
    source: str
    status: Status

    def cite_in(self, row: dict) -> None:
        """A row that rests on several figures takes the status of the least certain."""
        cited = row.get("source", "")
        if self.source not in cited:
            row["source"] = f"{cited}; {self.source}" if cited else self.source
        row["status"] = max(row.get("status", "read"), self.status, key=_CERTAINTY.index)


class Period(Strict):
    year: int
    stage: Literal[1, 2]
    # The first and last calendar year that it stands for.
    covers: tuple[int, int]


class Planning(Sourced):
    discount_rate: float = Field(DISCOUNT_RATE, ge=0, lt=1)
    years: tuple[Period, ...] = Field((), max_length=50)
    load_growth: float | None = Field(None, ge=-MOST_RATE, le=MOST_RATE)
    source: str = "Assumed when the case was extended"
    status: Status = "assumed"

    @property
    def growth(self) -> float:
        """A file that lists its own years says for itself how load changes."""
        usual = 0.0 if self.years else LOAD_GROWTH
        return usual if self.load_growth is None else self.load_growth

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for earlier, later in pairwise(self.years):
            if later.year <= earlier.year or later.stage < earlier.stage:
                raise ValueError("list the years in order, stage 1 first")
            if later.covers[0] != earlier.covers[1] + 1:
                raise ValueError(f"{later.year} must cover from {earlier.covers[1] + 1} on")
        if any(not 0 <= period.covers[1] - period.covers[0] < 200 for period in self.years):
            raise ValueError("`covers` is a first year and a last year")
        return self


class Twins(Sourced):
    suffix: str = Field(min_length=1)


class Candidate(Strict):
    name: str
    max_new_mw: float = Field(ge=0)
    capital_usd_per_kw_yr: float


class Candidates(Sourced):
    what: str
    rows: tuple[Candidate, ...]


class Positions(Sourced):
    what: str
    at: dict[str, tuple[float, float]]


class PeakHours(Sourced):
    hours: tuple[Annotated[int, Field(ge=1, le=24)], ...]


class Carbon(Sourced):
    included_usd_per_t: float = Field(ge=0)
    usd_per_t: Figure
    import_paths: Patterns = ()
    import_t_per_mwh: float = Field(default=0.0, ge=0)


class PenaltyPrices(Sourced):
    # Those that are not given stay as the case has them.
    prices: Penalties


class Repair(Sourced):
    """Mends the availability profiles of the resources that match. repairs.py has the rule."""

    what: str
    where: dict[str, Patterns]
    # Zeros that reach midnight are holes too, as they are not for solar.
    through_midnight: bool = False
    # By resource, the mean that its profile should have.
    means: dict[str, Annotated[float, Field(gt=0, lt=1)]] = {}

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for name in self.where:
            _column(TABLES["resources"], name)
        return self


class LoadShape(Sourced):
    """Moves a zone's load among the hours of the day, and keeps its annual energy."""

    what: str
    zone: str
    # By year, a factor for each hour ending 1 to 24.
    by_hour: dict[int, Annotated[tuple[PositiveFloat, ...], Field(min_length=24, max_length=24)]]


class Edit(Sourced):
    what: str
    table: str
    unit: str = ""
    where: dict[str, Patterns] = {}
    # The planning years that it applies to.
    since: int = 0
    until: int = 9999

    def schema_table(self) -> Table:
        editable = [n for n, t in TABLES.items() if not t.hourly and n not in ("years", "sources")]
        if self.table not in editable:
            raise ValueError(
                f"no table '{self.table}' can be edited. {_hint(editable, self.table)}"
            )
        return TABLES[self.table]


class Change(Edit):
    """Sets, or multiplies and then adds to, one column of the rows that match."""

    column: str
    value: Cell | None = None
    times: Figure | None = None
    relative_to: float = Field(default=1.0, gt=0)
    plus: Figure | None = None
    # Some rows' own figures: in place of `times` if that is given, and else their `value`.
    by_name: dict[str, Figure] = {}

    @model_validator(mode="after")
    def _fits(self) -> Self:
        table = self.schema_table()
        column = _column(table, self.column)
        for name in self.where:
            _column(table, name)
        sets = self.value is not None or bool(self.by_name and self.times is None)
        if sets == (self.times is not None or self.plus is not None):
            raise ValueError("give `value`, or else `times` or `plus`")
        if self.by_name:
            _column(table, "name")
        for cell in (self.value, *self.by_name.values()):
            if cell is not None:
                _require_type(column, cell)
        if not sets and column.type not in ("number", "series"):
            raise ValueError(f"{self.column} is not a number, so give `value`")
        return self


class Addition(Edit):
    """New rows. With `where`, each is repeated with every matching resource as its `asset`."""

    rows: tuple[dict[str, Cell], ...] = Field(min_length=1)
    # The name of a row from which the cells not given are copied.
    like: str = ""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        table = self.schema_table()
        for name in self.where:
            _column(TABLES["resources"], name)
            _column(table, "asset")
        for row in self.rows:
            for name, cell in row.items():
                _require_type(_column(table, name), cell)
            if missing := set(table.key) - set(row) - ({"asset"} if self.where else set()):
                raise ValueError(f"each row needs {' and '.join(sorted(missing))}")
        return self


class Extension(Strict):
    format_version: Literal[1] = 1
    name: str = ""
    description: str = ""
    map_outline: str = ""
    drop_constraints: Patterns = ()
    planning: Planning = Planning()
    # Whether uncertainties are proposed. Not given: only if the file lists no years.
    propose: bool | None = None
    # Proposed uncertainties to do without.
    leave_out: Patterns = ()
    twins: Twins | None = None
    peak_hours: PeakHours | None = None
    carbon: Carbon | None = None
    penalties: PenaltyPrices | None = None
    candidates: tuple[Candidates, ...] = ()
    positions: tuple[Positions, ...] = ()
    repair: tuple[Repair, ...] = ()
    load_shape: tuple[LoadShape, ...] = ()
    add: tuple[Addition, ...] = ()
    change: tuple[Change, ...] = ()
    uncertainty: tuple[Uncertainty, ...] = ()
    # For messages.
    file: str = ""
    warnings: tuple[str, ...] = ()


def bundled_extensions() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def read_extension(name: str | Path) -> Extension:
    """A bundled file by its name, or any file by its path."""
    path = BUNDLED / f"{name}.toml" if name in bundled_extensions() else Path(name)
    if not path.is_file():
        remedy = f"Give a file's path, or one of: {', '.join(bundled_extensions())}."
        raise InputError(Fault("There is no such assumptions file.", remedy, str(name)))
    doubts: list[Fault] = []
    content, locate = read_toml(path, doubts)
    if (base := content.pop("based_on", None)) is not None:
        if base not in bundled_extensions():
            remedy = f"Use one of: {', '.join(bundled_extensions())}."
            raise InputError(Fault("based_on names no bundled file.", remedy, path.name))
        below = read_extension(base).model_dump(exclude_unset=True)
        content = _laid_over(_without(below, content.pop("leave_out", []), path.name), content)
    try:
        return Extension.model_validate(
            content | {"file": path.name, "warnings": [f"{WARNING}{fault}" for fault in doubts]}
        )
    except ValidationError as error:
        # Entries laid over a base no longer stand where the file has them.
        faults = [_fault(path.name, content, e, None if base else locate) for e in error.errors()]
        raise InputError(dict.fromkeys(faults)) from error


def _title(entry: dict[str, Any]) -> str:
    return str(entry.get("what", entry.get("name")))


def _without(base: dict[str, Any], titles: Any, file: str) -> dict[str, Any]:
    titles = [str(title) for title in (titles if isinstance(titles, list) else [titles])]
    known = [_title(entry) for key in _ENTRIES for entry in base.get(key, ())]
    if faults := [
        Fault(f"leave_out names no entry of the base: '{title}'.", _hint(known, title), file)
        for title in titles
        if title not in known
    ]:
        raise InputError(faults)
    return base | {k: [e for e in base.get(k, ()) if _title(e) not in titles] for k in _ENTRIES}


def _laid_over(base: dict[str, Any], content: dict[str, Any]) -> dict[str, Any]:
    """An entry replaces the base's entry of the same `what` or `name`, or else follows them."""
    merged = base | content
    for key in _ENTRIES:
        given = content.get(key, [])
        if isinstance(given, list) and all(isinstance(entry, dict) for entry in given):
            entries = [*base.get(key, ()), *given]
            merged[key] = list({_title(entry): entry for entry in entries}.values())
    return merged


def _fault(file: str, content: dict[str, Any], error: Any, locate: Locate | None) -> Fault:
    keys, words = [], []
    at: Any = content
    for key in error["loc"]:
        if isinstance(at, list) and isinstance(key, int) and key < len(at):
            at = at[key]
            title = isinstance(at, dict) and (at.get("what") or at.get("name"))
            words.append(f"'{title}'" if title else f"entry {key + 1}")
        elif isinstance(at, dict) and (key in at or error["type"] == "missing"):
            at = at.get(key)
            words.append(str(key))
        else:
            break
        keys.append(key)
    problem = error["msg"].removeprefix("Value error, ").rstrip(".")
    if error["type"] == "extra_forbidden":
        problem = "this key is unknown"
    row = locate(tuple(keys))[0] if locate else None
    return Fault(f"In {', '.join(words)}: {problem}.", "", file, row)


def _hint(known: list[str], name: str) -> str:
    return Names(known).hint(name)


def _column(table: Table, name: str) -> Column:
    known = [column.name for column in table.own_columns]
    if name not in known:
        raise ValueError(f"{table.name} has no column '{name}'. {_hint(known, name)}")
    return table.column(name)


def _require_type(column: Column, cell: Cell) -> None:
    given = "flag" if isinstance(cell, bool) else "text" if isinstance(cell, str) else "number"
    wanted = {"series": ("text", "number"), "list": ("text",)}.get(column.type, (column.type,))
    if given not in wanted:
        words = {"flag": "true or false", "text": "text in quotes", "number": "a number"}
        raise ValueError(f"{column.name} takes {words[wanted[0]]}")
