"""A case as plain rows, and the disguises that must not change its results."""

import random
from dataclasses import dataclass, field, replace

import pandas as pd

from robust.case.case import Case
from robust.case.schema import TABLES
from robust.case.settings import Penalties, Settings
from robust.case.uncertainty import Uncertainty
from tests.fuzz.reference.futures import SELECTORS
from tests.fuzz.reference.tables import ENERGY

_POWER_UNITS = ("MW", "MWh", "MW or MWh", "million t")
_NAMING_COLUMNS = {
    (table.name, column.name)
    for table in TABLES.values()
    for column in table.columns
    if column.type in ("text", "list", "series") and not column.choices
}

_READ = {}


@dataclass(frozen=True)
class Draft:
    """Blank cells are left out of a row. A profile in money or power ends in `_usd` or `_mw`."""

    settings: Settings
    tables: dict[str, list[dict]]
    uncertainties: list[dict]
    # The arguments of a `Formulation`, and the futures to test its plan in.
    formulation: dict = field(default_factory=dict)
    futures: tuple[str, ...] = ()
    # Its prices and quantities, as multiples of those it was drawn with.
    money: float = 1.0
    power: float = 1.0

    @classmethod
    def of(cls, case):
        tables = {
            name: [{c: v for c, v in row.items() if pd.notna(v)} for row in rows.to_dict("records")]
            for name, rows in case.tables.items()
        }
        uncertainties = [u.model_dump(exclude_defaults=True) for u in case.uncertainties]
        return cls(case.settings, tables, uncertainties)

    def case(self):
        """Drafts with the same tables share the work of reading them."""
        if (key := repr(self.tables)) not in _READ:
            _READ.clear()
            _READ[key] = Case.of(self.settings, self.tables)
        return _READ[key].replace(self.settings, [Uncertainty(**u) for u in self.uncertainties])

    def _changed(self, cell, effect, **more):
        return replace(
            self,
            tables={t: [cell(t, row) for row in rows] for t, rows in self.tables.items()},
            uncertainties=[
                u | {"effects": list(map(effect, u["effects"]))} for u in self.uncertainties
            ],
            **more,
        )

    def in_units(self, money, power):
        """Every price times `money` and every quantity times `power`."""

        def scaled(table, column, value):
            if isinstance(value, str | bool) or column in ("year", "hour"):
                return value
            if TABLES[table].wide:
                unit = "MW" if table == "load" else column.rpartition("_")[2].upper()
            else:
                unit = TABLES[table].column(column).unit
            if unit.startswith("USD"):
                return value * money
            return value * power if unit in _POWER_UNITS else value

        def effect(own):
            place = own["target"].split(".")
            sizes = {key: own[key] * power for key in ("add_mw", "limit_mw") if key in own}
            return own | sizes | {k: scaled(*place, own[k]) for k in ("add", "value") if k in own}

        penalties = Penalties(**{name: money * usd for name, usd in self.settings.penalties})
        formulation = dict(self.formulation)
        if "max_first_stage_cost" in formulation:
            formulation["max_first_stage_cost"] *= money * power
        if limits := formulation.get("limits_mw"):
            formulation["limits_mw"] = {n: (a * power, b * power) for n, (a, b) in limits.items()}
        return self._changed(
            lambda table, row: {c: scaled(table, c, value) for c, value in row.items()},
            effect,
            settings=self.settings.model_copy(update={"penalties": penalties}),
            formulation=formulation,
            money=self.money * money,
            power=self.power * power,
        )

    def shuffled(self, seed):
        """Rows, uncertainties and effects in another order. The order of days has a meaning."""
        rng = random.Random(seed)

        def mixed(items):
            return rng.sample(items, len(items))

        tables = {t: rows if t == "hours" else mixed(rows) for t, rows in self.tables.items()}
        uncertainties = [u | {"effects": mixed(u["effects"])} for u in mixed(self.uncertainties)]
        return replace(self, tables=tables, uncertainties=uncertainties)

    def renamed(self):
        """Everything under its `alias`, but the uncertainties, which name the futures."""

        def row(table, cells):
            own = {column.name for column in TABLES[table].columns}
            named = {c: alias(v) for c, v in cells.items() if (table, c) in _NAMING_COLUMNS}
            return {c if c in own else alias(c): v for c, v in (cells | named).items()}

        def effect(own):
            table, _, column = own["target"].partition(".")
            named = [key for key in SELECTORS if key in own]
            wide = bool(column) and TABLES[table].wide
            named += ["value"] * ("value" in own and (wide or (table, column) in _NAMING_COLUMNS))
            target = f"{table}.{alias(column)}" if wide else own["target"]
            return own | {key: alias(own[key]) for key in named} | {"target": target}

        formulation = dict(self.formulation)
        if limits := formulation.get("limits_mw"):
            formulation["limits_mw"] = {alias(name): ends for name, ends in limits.items()}
        return self._changed(row, effect, formulation=formulation)


_FIXED_WORDS = {"Transmission", "Other"} | {
    choice
    for name in ("reserves", "rule_terms")
    for c in TABLES[name].columns
    for choice in c.choices
}


def alias(cell):
    """Another name, which sorts differently and holds awkward characters."""
    if isinstance(cell, list):
        return list(map(alias, cell))
    if not isinstance(cell, str) or cell in _FIXED_WORDS:
        return cell
    if cell.endswith(ENERGY):
        return alias(cell.removesuffix(ENERGY)) + ENERGY
    return "|".join(f"{name[::-1].title()}, Peña (#2)" for name in cell.split("|"))
