"""Seeded uncertainties for a grid."""

from math import inf, isfinite

import numpy as np

from robust.case.schema import TABLES
from robust.case.uncertainty import why_certain
from tests.fuzz.reference.futures import SELECTORS, SHORT_NAMES, is_cost, selected
from tests.fuzz.reference.tables import ENERGY, OF_ENERGY, STORING, years_of

UNCERTAIN = [(t, c) for t in TABLES for c in TABLES[t].columns if not why_certain(t, c)]
_ON_BUILDS = ("delivered", "overrun", "capacity_limit")
_LIMITS = (
    "max_new_mw", "existing_mw", "load_scale", "import_limit_mw", "peak_import_limit_mw",
    "export_limit_mw", "firm_imports_mw", "limit_mt", "limit", "peak_mw", "secondary_peak_mw",
    "off_peak_mw",
)  # fmt: skip
# Columns that start so make sense only on a row that gives them.
_PARTICULAR = (
    "min_mw", "initial", "floor", "min_level", "duration", "min_duration", "max_duration",
    "reactance", "max_new", "inflow", "capital", "existing", *OF_ENERGY,
)  # fmt: skip
_NEVER_ZERO = ("efficiency", "reactance_pu", "lifetime_yr", "duration_h", "max_level")
# By unit.
_PROFILES = {"MW/MW": "breeze", "USD/MWh": "market_usd", "USD/MMBtu": "gas_usd", "MW": "river_mw"}
_TYPICAL = {"MW": 30, "MWh": 10, "MW or MWh": 50, "hours": 3, "years": 12, "USD/MMBtu": 3}


def reshapes(effect):
    """Whether it changes the model's coefficients, which makes it slow to solve."""
    column = effect["target"].partition(".")[2]
    scaled = "scale" in effect and column in ("availability", "firm_credit")
    return not (column in ("", *_LIMITS) or scaled or is_cost({"effects": [effect]}))


class Risks:
    """Each way to draw an effect gives None where its draw does not suit the grid."""

    def __init__(self, dice, draft, features):
        self.dice, self.draft, self.years = dice, draft, years_of(draft)
        self.year, self.has_value = self.years[-1], False
        self.extreme, self.general = "extremes" in features, "risks" in features

    def uncertainties(self, first_effect=None):
        """Only the first can reshape the model, and only if `first_effect` does."""
        dice, found = self.dice, []
        for number in range(dice.randint(2, 4) * (self.year.stage == 2)):
            own, other = {"name": f"risk{number}"}, dice.choice(found or [None])
            rival = other and self.general and dice.chance(0.2)
            if first_effect and not other:
                self.has_value = "value" in first_effect
                more = reshapes(first_effect) and dice.chance(0.6)
                kind = dice.choice([self.whole_series, self.any_column])
                own["effects"] = [first_effect, *(self.effect(kind) for _ in range(more))]
            elif other and self.extreme and dice.chance(0.3):
                # The same figures again. Two values must exclude each other.
                own["effects"] = [self.again(other["effects"][0])]
                rival = rival or "value" in own["effects"][0]
            else:
                costs, kinds = dice.chance(0.45), [self.short_name, self.any_column]
                own["effects"] = [
                    self.effect(dice.choice(kinds[: 1 + self.general]), costs)
                    for _ in range(dice.choice([1, 1, 2]))
                ]
            if rival:
                own["group"] = other.setdefault("group", f"group{number}")
            own |= dice.cells(0.15 * (number > 0), upside=True)
            found.append(own | dice.cells(0.03, enabled=False))
        return found

    def effect(self, kind, costs=None):
        """If it is to be a cost or not to be one, it does not reshape the model either."""
        while True:
            effect = kind()
            if not effect or (self.has_value and "value" in effect):
                continue
            if costs is None or (is_cost({"effects": [effect]}) == costs and not reshapes(effect)):
                break
        self.has_value |= "value" in effect
        later = [year.number for year in self.years if year.stage == 2]
        return effect | self.dice.cells(0.2 * self.general * (len(later) > 1), year=later)

    def again(self, effect):
        factor = self.dice.between(0.7, 1)
        return effect | {key: v * factor for key, v in effect.items() if isinstance(v, float)}

    def selectors(self, table, key):
        """Some that find this row, and perhaps others."""
        labels = self.year.labels(table, key)
        usable = [selector for selector in SELECTORS if any(labels.get(selector, ()))]
        if not self.general and table != "assets":
            usable = ["name"]
        chosen = self.dice.sample(usable, min(len(usable), self.dice.choice([0, 1, 1, 1, 2, 9])))
        return {selector: self.dice.choice(labels[selector]) for selector in chosen}

    def scale(self, *ranges):
        return self.dice.cells(1, scale=[*ranges] * 3 + [0.0] * self.extreme)

    def short_name(self):
        dice, target = self.dice, self.dice.choice(list(SHORT_NAMES))
        effect, (table, *columns) = {"target": target}, SHORT_NAMES[target]
        if target in (*_ON_BUILDS, "build_limit", "capital_cost"):
            columns = ["max_new_mw"]
        rows = self.year[table].items()
        moved = [key for key, row in rows if any(np.any(row.get(c, 0)) for c in columns)]
        if not moved or (target in _ON_BUILDS and not self.general):
            return None
        effect |= self.selectors(table, key := dice.choice(moved))
        lower = (0.2, 0.9) if self.extreme else (0.8, 0.95)
        if target in ("build_limit", "capacity_limit"):
            return effect | dice.cells(1, limit_mw=[0.0, (0, 30), (20, 120)])
        if target == "capacity":
            return self.capacity(effect, key)
        if target == "potential" and not self.general:
            return effect | self.dice.cells(1, scale=(1.2, 3))
        if target == "delivered":
            return effect | self.scale(lower)
        worse = (1.2, 2.5) if is_cost({"effects": [effect]}) else lower
        return effect | self.scale(
            *[(1.05, 1.5) if target == "load" else worse] * 2, lower, (1, 1.5)
        )

    def capacity(self, effect, key):
        dice, assets = self.dice, self.year["assets"]
        rows = [assets[name] for name in selected(self.year, "assets", effect)]
        if not self.extreme and any(row.kind in STORING or row.min_mw for row in rows):
            return None
        if (
            not any(row.can_retire for row in rows)
            and not key.endswith(ENERGY)
            and dice.chance(0.3)
        ):
            return effect | dice.cells(
                1, **dice.choice([{"scale": (1.1, 1.5)}, {"add_mw": (5, 40)}])
            )
        existing_mw = sum(row.existing_mw for row in rows if row.table != "energy")
        if self.extreme and existing_mw and dice.chance(0.4):
            return effect | {"add_mw": -existing_mw * dice.choice([1, dice.between(0.2, 0.9)])}
        return effect | self.scale((0.2, 0.9))

    def any_column(self):
        return self.on_column(*self.dice.choice(UNCERTAIN))

    def on_column(self, table, column):
        """Mostly where the case gives the figure, since elsewhere it seldom matters."""
        dice, rows, name = self.dice, self.year[table], column.name
        written = [row for row in self.draft.tables.get(table, []) if name in row]
        given = [key for key, row in rows.items() if any(_same(table, row, w) for w in written)]
        particular = name.startswith(_PARTICULAR) or table == "rules"
        keys = given or list(rows) * (not particular and dice.chance(0.2))
        # A rule must not turn into a minimum on assets that take room.
        on_capacity = any(quantity.endswith("_mw") for *_, quantity in self.year["rule_terms"])
        if not keys or (name == "sense" and on_capacity):
            return None
        key, effect = dice.choice(keys), {"target": f"{table}.{name}"}
        effect |= {"name": key} if particular else self.selectors(table, key)
        if column.type == "flag" or column.choices:
            others = [
                value for value in column.choices or (True, False) if value != rows[key][name]
            ]
            return effect | {"value": dice.choice(others)}
        size = self.size(column, float(np.mean(rows[key][name])))
        only_falls = name.startswith("existing") and rows[key].can_retire
        return None if only_falls and size.get("scale", 1) >= 1 else effect | size

    def size(self, column, usual):
        dice, never_zero = self.dice, column.name.endswith(_NEVER_ZERO)
        typical = _TYPICAL.get(column.unit, 20 if column.unit.startswith("USD") else 0.3)
        typical = abs(usual) if usual and isfinite(usual) else typical
        match dice.choice(["scale", "add", "value"]):
            case "scale" if never_zero:
                return dice.cells(1, scale=(0.7, 1.1))
            case "scale":
                return self.scale((0.2, 0.9), (1.1, 1.8))
            case "add":
                return {"add": typical * dice.between(*((-0.2, 0.1) if never_zero else (-1.3, 1)))}
        if column.type == "series" and column.unit in _PROFILES and dice.chance(0.5):
            return {"value": _PROFILES[column.unit]}
        values = [(0.6 * typical, 1.4 * typical)] * 4 + [0.0] * (not never_zero)
        values += [inf] * (column.default == inf or column.name == "max_new_mw")
        values += [-0.3 * typical] * (column.unit == "USD/MWh")
        return {"value": min(max(dice.cells(1, value=values)["value"], column.low), column.high)}

    def whole_series(self):
        dice, rows = self.dice, [*self.year["resources"].values(), *self.year["paths"].values()]
        used = sorted({name for row in rows for name in row.named.values()})
        if not used or dice.chance(0.4):
            target = f"load.{dice.choice(list(self.year['zones']))}"
            sizes = [{"scale": (0.7, 1.4)}, {"add": (-30, 30)}, {"value": "river_mw"}]
        else:
            target = f"profiles.{dice.choice(used)}"
            sizes = [{"scale": (0.6, 1)}, {"add": (-0.2, 0)}, {"value": "outages"}]
            # A profile in money or power takes no share as its value.
            sizes = sizes[: 2 if "_" in target else 3]
        return {"target": target} | dice.cells(1, **dice.choice(sizes))


def _same(table, row, other):
    return all(row[column] == other[column] for column in TABLES[table].key)
