"""Uncertainties: what can turn out differently in the second stage."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from robust.case.schema import LIST_SEPARATOR
from robust.case.settings import Strict

NOMINAL = "nominal"

Target = Literal[
    "capital_cost", "fixed_cost", "marginal_cost", "fuel_price",
    "load", "build_limit", "potential", "capacity",
    "import_limit", "peak_import_limit", "export_limit", "firm_imports", "co2_cap",
]  # fmt: skip
COST_TARGETS = ("capital_cost", "fixed_cost", "marginal_cost", "fuel_price")
# What each target selects from. The others select assets.
SELECTS_FROM = {
    "load": "zones",
    "import_limit": "interfaces",
    "peak_import_limit": "interfaces",
    "export_limit": "interfaces",
    "firm_imports": "reliability",
    "co2_cap": "co2_caps",
}
# Each selector and the column that it is matched against.
SELECTORS = {
    "carrier": "technology", "name": "name", "zone": "zone", "region": "region", "tag": "tags",
    "fuel": "fuel",
}  # fmt: skip

Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)
]


class Effect(Strict):
    """One change to the second stage. A row is selected if it passes every selector given."""

    target: Target
    scale: float | None = Field(None, ge=0, allow_inf_nan=False)
    limit_mw: float | None = Field(None, ge=0, allow_inf_nan=False)
    add_mw: float | None = Field(None, allow_inf_nan=False)
    carrier: Names = ()
    name: Names = ()
    zone: Names = ()
    region: Names = ()
    tag: Names = ()
    fuel: Names = ()

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        sizes = {"build_limit": ["limit_mw"], "capacity": ["scale", "add_mw"]}
        allowed = sizes.get(self.target, ["scale"])
        given = [key for key in ("scale", "limit_mw", "add_mw") if getattr(self, key) is not None]
        if len(given) != 1 or given[0] not in allowed:
            raise ValueError(f"target {self.target} takes {' or '.join(allowed)}, and only that")
        if self.target == "potential" and (self.scale or 0) < 1:
            raise ValueError("a potential can only grow, as what is built stays: use build_limit")
        return self

    def select(self, rows: pd.DataFrame) -> pd.Index:
        """The names of the selected rows, which are indexed by name. Letter case is ignored."""
        chosen = pd.Series(True, index=rows.index)
        for selector, column in SELECTORS.items():
            wanted = {name.casefold() for name in getattr(self, selector)}
            if not wanted:
                continue
            if column == "name" or (self.target == "load" and column == "zone"):
                chosen &= rows.index.str.casefold().isin(wanted)
            elif column not in rows:
                chosen &= False
            elif column == "tags":
                tags = (split_list(cell.casefold()) for cell in rows[column])
                chosen &= pd.Series(
                    [not wanted.isdisjoint(t) for t in tags], rows.index, dtype=bool
                )
            else:
                chosen &= rows[column].str.casefold().isin(wanted)
        return rows.index[chosen]


class Uncertainty(Strict):
    name: str = Field(min_length=1)
    effects: tuple[Effect, ...] = Field(min_length=1)
    label: str = ""
    upside: bool = False
    # A switched-off uncertainty stays in the case but enters no plan or study.
    enabled: bool = True
    source: str = ""

    @model_validator(mode="after")
    def _name_is_free(self) -> Self:
        if "+" in self.name or "@" in self.name or self.name == NOMINAL:
            raise ValueError(f"a name cannot be '{NOMINAL}' or hold + or @: futures are named so")
        return self

    @property
    def is_cost(self) -> bool:
        """One with any other effect needs scenarios, so it counts as right-hand side."""
        return all(effect.target in COST_TARGETS for effect in self.effects)

    @property
    def title(self) -> str:
        return self.label or self.name


def split_list(cell: str) -> list[str]:
    return [name.strip() for name in cell.split(LIST_SEPARATOR) if name.strip()]


def join_list(names: Iterable[str]) -> str:
    return LIST_SEPARATOR.join(names)
