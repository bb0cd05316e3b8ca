"""What a column and a table are, and the columns that several tables share."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Literal

# A "series" cell holds a number or the name of a column of profiles.csv.
# A "list" cell holds names separated by "|".
ColumnType = Literal["text", "number", "integer", "flag", "series", "list"]
LIST_SEPARATOR = "|"


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    meaning: str
    unit: str = ""
    default: object = None
    required: bool = False
    low: float = -inf
    high: float = inf
    choices: tuple[str, ...] = ()
    # The table whose names this column holds. "assets" is any resource, site, upgrade or path.
    refers: str = ""
    # Why it is the same in every year and every future, if it is.
    settled: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[str, ...]
    own_columns: tuple[Column, ...]
    required: bool = False
    # A year's rows replace all the undated rows, where other tables override cell by cell.
    hourly: bool = False
    # Further columns are named by the user and hold numbers.
    wide: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        dated = () if self.name in ("years", "sources") else (YEAR,)
        return (*self.own_columns, *dated, *(() if self.hourly else PROVENANCE))

    @cached_property
    def overnight(self) -> dict[str, str]:
        """By annuity, the column that may stand in for it."""
        names = ((column.name, overnight_column(column.name)) for column in self.own_columns)
        return {annuity: overnight for annuity, overnight in names if overnight}

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def with_overnight_costs(table: Table) -> Table:
    """Each annuity gets a column of overnight cost that may be filled in its place."""
    columns, why = [], "it only sets the annuity, so use capital_cost or overrun"
    for column in table.own_columns:
        columns.append(column)
        if name := overnight_column(column.name):
            meaning = "In place of the annuity: its cost at once, repaid over lifetime_yr."
            unit = column.unit.removesuffix("-yr")
            columns.append(Column(name, "number", meaning, unit, settled=why))
    if len(columns) > len(table.own_columns):
        meaning = "For its overnight cost. Blank: that of the settings."
        columns.append(
            Column("discount_rate", "number", meaning, "0 to 1", None, False, 0, 1, settled=why)
        )
    return replace(table, own_columns=tuple(columns))


def overnight_column(annuity: str) -> str:
    """Blank if the column is no annuity of a build."""
    found = re.fullmatch(r"(.*)capital(_usd_per_\w+)_yr", annuity)
    return f"{found[1]}overnight{found[2]}" if found else ""


def label(name: str, meaning: str, refers: str = "") -> Column:
    return Column(name, "text", meaning, required=True, refers=refers)


def amount(name: str, unit: str, default: float | None, meaning: str) -> Column:
    return Column(name, "number", meaning, unit, default, low=0)


def share(name: str, default: float, meaning: str) -> Column:
    return Column(name, "number", meaning, "0 to 1", default, low=0, high=1)


def flag(name: str, default: bool, meaning: str, settled: str = "") -> Column:
    return Column(name, "flag", meaning, "yes or no", default, settled=settled)


def needed(name: str, unit: str, meaning: str, low: float = -inf) -> Column:
    return Column(name, "number", meaning, unit, required=True, low=low)


def zone_list(meaning: str) -> Column:
    return Column("zones", "list", meaning, required=True, refers="zones")


A_KIND = "it says what kind of thing the row is"
DECIDED_FIRST = "it bears only on what the first stage may build"
STATUSES = ("read", "second-hand", "unverified", "derived", "assumed")
YEAR = Column("year", "integer", "Blank: every year. A dated row changes that year only.")
PROVENANCE = (
    Column("source", "text", "Where the row's figures come from.", default=""),
    Column("status", "text", "How well they were checked.", default="", choices=STATUSES),
    Column("note", "text", "Free text.", default=""),
)
TIME = (
    label("day", "The representative day (or week, or whole year) that the hour belongs to."),
    Column("hour", "integer", "Position within the day, counted from 1.", required=True, low=1),
)
POSITION = (
    Column("latitude", "number", "For the map.", "degrees", low=-90, high=90),
    Column("longitude", "number", "For the map.", "degrees", low=-180, high=180),
)
LABELS = (
    Column("region", "text", "Resource area, for grouping and for selecting.", default=""),
    Column("tags", "list", "Labels that an uncertainty can select by.", default=""),
)
BUILDING = (
    amount("max_new_mw", "MW", 0.0, "Most new capacity in service, earlier builds included."),
    Column(
        "capital_usd_per_kw_yr",
        "number",
        "Annuity of a build made this year. A build needs this or an overnight cost.",
        "USD/kW-yr",
    ),
    Column("fixed_usd_per_kw_yr", "number", "Paid on all capacity in service.", "USD/kW-yr", 0.0),
    flag("can_build", True, "Whether anything may be built in this year."),
    amount("lifetime_yr", "years", inf, "How long a build serves and pays its annuity."),
    amount("min_mw", "MW", 0.0, "Least capacity in service."),
    Column(
        "unit_mw",
        "number",
        "First-stage builds are whole multiples of this. Blank: any size.",
        "MW",
        low=0,
        settled=DECIDED_FIRST,
    ),
)
SUNK = Column(
    "sunk_usd_per_kw_yr", "number", "Annuity still paid on existing capacity.", "USD/kW-yr", 0.0
)
COUNTING = (
    amount("firm_credit", "MW/MW", 0.0, "Reliability credit for each MW counted."),
    Column(
        "deliverability",
        "text",
        "How much counts for reliability: all, as much as the plan chooses, or none.",
        default="optional",
        choices=("full", "optional", "energy_only"),
    ),
)
