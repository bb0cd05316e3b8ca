"""Uncertainties: what can turn out differently in the second stage."""

from collections.abc import Iterable
from math import isnan
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from robust.case.names import Names, fold_header
from robust.case.schema import ASSET_TABLES, LIST_SEPARATOR, TABLES, Column
from robust.case.settings import Strict

NOMINAL = "nominal"


class ShortName(NamedTuple):
    # What it selects from, and the figures of the selected rows that it changes.
    table: str
    columns: tuple[str, ...]
    sizes: tuple[str, ...] = ("scale",)


_RUNNING_COSTS = (
    "variable_usd_per_mwh", "charge_usd_per_mwh", "start_usd_per_mw", "fuel_usd_per_mmbtu",
    "carbon_usd_per_mmbtu", "forward_usd_per_mwh", "reverse_usd_per_mwh",
)  # fmt: skip
SHORT_NAMES = {
    "capital_cost": ShortName("assets", ("capital_usd_per_kw_yr",)),
    "fixed_cost": ShortName("assets", ("fixed_usd_per_kw_yr",)),
    "marginal_cost": ShortName("assets", _RUNNING_COSTS),
    "fuel_price": ShortName("assets", ("fuel_usd_per_mmbtu",)),
    "overrun": ShortName("assets", ("overrun",)),
    "load": ShortName("zones", ("load_scale",)),
    "build_limit": ShortName("assets", (), ("limit_mw",)),
    "capacity_limit": ShortName("assets", (), ("limit_mw",)),
    "potential": ShortName("assets", ("max_new_mw",)),
    "capacity": ShortName("assets", ("existing_mw",), ("scale", "add_mw")),
    "delivered": ShortName("assets", ("delivered",)),
    "import_limit": ShortName("interfaces", ("import_limit_mw",)),
    "peak_import_limit": ShortName("interfaces", ("peak_import_limit_mw",)),
    "export_limit": ShortName("interfaces", ("export_limit_mw",)),
    "firm_imports": ShortName("reliability", ("firm_imports_mw",)),
    "co2_cap": ShortName("co2_caps", ("limit_mt",)),
}
COST_TARGETS = ("capital_cost", "fixed_cost", "marginal_cost", "fuel_price", "overrun")
SIZES = ("scale", "add", "value", "limit_mw", "add_mw")
# Each selector and the column that it is matched against.
SELECTORS = {
    "carrier": "technology", "name": "name", "zone": "zone", "region": "region", "tag": "tags",
    "fuel": "fuel", "asset": "asset", "facet": "facet", "quantity": "quantity",
}  # fmt: skip
# A column of the load or profiles table.
_HOURLY = Column("", "series", "")
_WHY_CERTAIN = {
    "years": "the planning years are the same in every future",
    "hours": "the hours themselves are the same in every future",
    "calendar": "the hours themselves are the same in every future",
    "sources": "it is no input of the model",
}


def why_certain(table: str, column: Column) -> str:
    """Why a column cannot be uncertain, or nothing if it can."""
    if table in _WHY_CERTAIN:
        return _WHY_CERTAIN[table]
    if column.name in ("year", "hour"):
        return "it says when a row applies"
    if column.name in ("source", "status", "note", "latitude", "longitude"):
        return "it is no input of the model"
    is_name = column.type == "list" or (column.type == "text" and not column.choices)
    if is_name or column.name in TABLES[table].key:
        return "it is a name, and names are the same in every future"
    return column.settled


def _listed(value: Any) -> Any:
    return (value,) if isinstance(value, str | int) else value


Selector = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Effect(Strict):
    """One change to the second stage. A row is selected if it passes every selector given."""

    # A short name, or TABLE.COLUMN.
    target: str
    scale: float | None = Field(None, ge=0, allow_inf_nan=False)
    limit_mw: float | None = Field(None, ge=0, allow_inf_nan=False)
    add_mw: float | None = Field(None, allow_inf_nan=False)
    add: float | None = Field(None, allow_inf_nan=False)
    value: bool | float | str | None = None
    carrier: Selector = ()
    name: Selector = ()
    zone: Selector = ()
    region: Selector = ()
    tag: Selector = ()
    fuel: Selector = ()
    asset: Selector = ()
    facet: Selector = ()
    quantity: Selector = ()
    # None given: every second-stage year.
    year: Annotated[tuple[int, ...], BeforeValidator(_listed)] = ()

    @field_validator("target")
    @classmethod
    def _is_a_target(cls, given: str) -> str:
        """Returns it as the schema spells it."""
        head, dot, tail = (part.strip() for part in given.partition("."))
        known = {fold_header(name): name for name in (TABLES if dot else SHORT_NAMES)}
        if (found := known.get(fold_header(head))) is None:
            hint = Names(known.values()).hint(head, "Use a short name, or TABLE.COLUMN.")
            raise ValueError(f"there is no such {'table' if dot else 'target'}. {hint}")
        if not dot:
            return found
        columns = {fold_header(column.name): column for column in TABLES[found].columns}
        if (column := columns.get(fold_header(tail))) is None:
            if TABLES[found].wide and tail:
                return f"{found}.{tail}"
            hint = Names(c.name for c in columns.values()).hint(tail, "Name one of its columns.")
            raise ValueError(f"{found} has no such column. {hint}")
        if reason := why_certain(found, column):
            raise ValueError(f"{found}.{column.name} cannot be uncertain: {reason}")
        return f"{found}.{column.name}"

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        column, allowed = self.column, self.allowed_sizes
        given = [key for key in SIZES if getattr(self, key) is not None]
        if len(given) != 1 or given[0] not in allowed:
            raise ValueError(f"target {self.target} takes {' or '.join(allowed)}, and only that")
        if self.target == "delivered" and (self.scale or 0) > 1:
            raise ValueError("delivered is a share of what was bought, so its scale is at most 1")
        if column and self.value is not None and (wanted := _misfit(column, self.value)):
            raise ValueError(f"the value of {self.target} must be {wanted}")
        return self

    @property
    def table(self) -> str:
        """What it selects from. "assets" are resources, sites, upgrades and paths together."""
        short = SHORT_NAMES.get(self.target)
        return short.table if short else self.target.partition(".")[0]

    @property
    def column(self) -> Column | None:
        """None for a short name."""
        table, dot, name = self.target.partition(".")
        if not dot:
            return None
        return _HOURLY if TABLES[table].wide else TABLES[table].column(name)

    @property
    def allowed_sizes(self) -> tuple[str, ...]:
        if (column := self.column) is None:
            return SHORT_NAMES[self.target].sizes
        return ("value",) if column.type in ("flag", "text") else ("scale", "add", "value")

    @property
    def is_cost(self) -> bool:
        column = self.column
        return column.unit.startswith("USD") if column else self.target in COST_TARGETS

    @property
    def selects_assets(self) -> bool:
        return self.table in ("assets", *ASSET_TABLES)

    @property
    def size(self) -> str:
        """Which of the sizes is given."""
        return next(key for key in SIZES if getattr(self, key) is not None)


def _misfit(column: Column, value: bool | float | str) -> str:
    """What a column's values must be, if this is not one."""
    if column.type == "flag":
        return "" if isinstance(value, bool) else "true or false"
    if column.choices:
        return "" if value in column.choices else f"one of {', '.join(column.choices)}"
    if isinstance(value, str) and column.type == "series":
        return ""
    if isinstance(value, bool | str) or isnan(value):
        return "a number" + " or a profile's name" * (column.type == "series")
    if column.type == "series" and abs(value) == float("inf"):
        return "finite"
    return "" if column.low <= value <= column.high else f"from {column.low:g} to {column.high:g}"


class Uncertainty(Strict):
    name: str = Field(min_length=1)
    effects: tuple[Effect, ...] = Field(min_length=1)
    label: str = ""
    upside: bool = False
    # A switched-off uncertainty stays in the case but enters no plan or study.
    enabled: bool = True
    source: str = ""
    # Uncertainties that share a group exclude each other.
    group: str = ""

    @model_validator(mode="after")
    def _name_is_free(self) -> Self:
        if "+" in self.name or "@" in self.name or self.name == NOMINAL:
            raise ValueError(f"a name cannot be '{NOMINAL}' or hold + or @: futures are named so")
        return self

    @property
    def is_cost(self) -> bool:
        """One with any other effect needs scenarios, so it counts as right-hand side."""
        return all(effect.is_cost for effect in self.effects)

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def group_key(self) -> str:
        """Equal for two uncertainties only if they exclude each other."""
        return f"+{self.group.casefold()}" if self.group else self.name


def compatible(uncertainties: Iterable[Uncertainty]) -> bool:
    """Whether one future can hold them all."""
    keys = [uncertainty.group_key for uncertainty in uncertainties]
    return len(set(keys)) == len(keys)


def split_list(cell: str) -> list[str]:
    return [name.strip() for name in cell.split(LIST_SEPARATOR) if name.strip()]


def join_list(names: Iterable[str]) -> str:
    return LIST_SEPARATOR.join(names)
