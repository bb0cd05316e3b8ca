"""A future, written into copies of the second-stage years' tables."""

from collections import defaultdict
from math import inf

import numpy as np

from robust.case.schema import TABLES
from tests.fuzz.reference.tables import ENERGY, OF_ENERGY, OF_FUEL, WITH_ENERGY, listed

SELECTORS = ("carrier", "name", "zone", "region", "tag", "fuel", "asset", "facet", "quantity")
_RUNNING_COSTS = (
    "variable_usd_per_mwh", "charge_usd_per_mwh", "start_usd_per_mw", "price_usd_per_mmbtu",
    "carbon_usd_per_mmbtu", "forward_usd_per_mwh", "reverse_usd_per_mwh",
)  # fmt: skip
# The table that each short name selects from, and the columns that it changes.
SHORT_NAMES = {
    "capital_cost": ("assets", "capital_usd_per_kw_yr"),
    "fixed_cost": ("assets", "fixed_usd_per_kw_yr"),
    "marginal_cost": ("assets", *_RUNNING_COSTS),
    "fuel_price": ("assets", "price_usd_per_mmbtu"),
    "overrun": ("assets", "overrun"),
    "load": ("zones", "load_scale"),
    "build_limit": ("assets",),
    "capacity_limit": ("assets",),
    "potential": ("assets", "max_new_mw"),
    "capacity": ("assets", "existing_mw"),
    "delivered": ("assets", "delivered"),
    "import_limit": ("interfaces", "import_limit_mw"),
    "peak_import_limit": ("interfaces", "peak_import_limit_mw"),
    "export_limit": ("interfaces", "export_limit_mw"),
    "firm_imports": ("reliability", "firm_imports_mw"),
    "co2_cap": ("co2_caps", "limit_mt"),
}
# A figure that is 0 cannot go below it, unless its column's name holds one of these.
_EITHER_SIGN = ("_usd_", "floor", "load_mw", "limit", "co2_", "coefficient", "credit", "intercept")
_BOUNDS = {(name, c.name): (c.low, c.high) for name, t in TABLES.items() for c in t.columns}


def is_cost(uncertainty):
    def priced(target):
        return "_usd_" in target or target.endswith(("_cost", "fuel_price", "overrun"))

    targets = [effect["target"] for effect in uncertainty["effects"]]
    return all(priced(t) and not t.startswith(("load.", "profiles.")) for t in targets)


def selected(year, table, effect):
    asked = {s: set(np.atleast_1d(effect[s]).tolist()) for s in SELECTORS if effect.get(s)}
    return [
        key
        for key in year[table]
        if all(names & set(year.labels(table, key).get(s, ())) for s, names in asked.items())
    ]


def changed(usual, moves):
    """One year, after `(uncertainty, level)` moves. `stopped` says if a sum was not a plain one."""
    year, changes = usual.copy(), defaultdict(list)
    year.stopped = False
    for uncertainty, level in moves:
        for effect in uncertainty["effects"]:
            if usual.number not in np.atleast_1d(effect.get("year", usual.number)):
                continue
            if "limit_mw" in effect:
                assert level == 1, "a limit is known here only at its stated size"
                year.limits.append((effect, _limited(usual, effect)))
            adverse = effect["target"] in ("marginal_cost", "fuel_price")
            adverse &= not uncertainty.get("upside")
            for place, after in _cells(usual, effect):
                changes[place].append((after, level, "value" in effect, adverse))
    for (table, key, column), own in changes.items():
        before, row = usual[table][key][column], year[table][key]
        if isinstance(before, bool | str):
            row[column] = own[-1][0]
            continue
        bounds = _BOUNDS.get((table, column), (-inf, inf))
        if column in ("delivered", "overrun") or (table == "energy" and column.endswith("_mw")):
            bounds = 0, inf
        if not any(word in column for word in _EITHER_SIGN):
            bounds = np.maximum(bounds[0], np.where(before == 0, 0, -inf)), bounds[1]
        row[column], stopped = _added_up(before, own, bounds)
        year.stopped |= stopped
        # Where the quantity can have either sign, these changes go against the plan.
        if swings := [level * abs(after - before) for after, level, _, adverse in own if adverse]:
            literal, _ = _added_up(before, [change for change in own if not change[3]], bounds)
            row[column, "two-way"] = literal, sum(swings)
    return year


def _added_up(before, changes, bounds):
    """Changes add, and stop at zero and at the bounds. To or from `inf` there is no part way."""
    steps = [a for a, *_ in changes if np.any((np.isinf(a) | ~np.isfinite(before)) & (a != before))]
    value = side = steps[-1] if steps else before
    for after, level, is_value, _ in changes:
        if np.isfinite(after - before if np.all(np.isfinite(before)) else inf).all():
            value = value + level * (after - before)
            side = side + is_value * min(level, 1) * (after - before)
    side = np.sign(np.where(side == 0, before, side))
    crossed = (side * np.sign(value) < 0) | (np.abs(value) < 1e-12)
    kept = np.clip(np.where(crossed, 0.0, value), *bounds)
    return kept if kept.ndim else float(kept), bool(steps) or bool(np.any(kept != value))


def _limited(year, effect):
    """A resource takes in its sites. MWh are no part of a sum of MW, but for a store's."""
    assets = year["assets"]
    names = {own for name in selected(year, "assets", effect) for own in year.with_sites(name)}
    return sorted(n for n in names if not n.endswith(ENERGY) or assets[n].kind == "store")


def _cells(year, effect):
    """Each (table, key, column) that an effect reaches, with what it would make of it."""
    if "add_mw" in effect:
        yield from _shared_mw(year, effect)
        return
    for table, key, column in _places(year, effect):
        before = year[table][key][column]
        if "scale" in effect:
            after = before * effect["scale"] if np.all(before != inf) or effect["scale"] else 0.0
        elif "add" in effect:
            after = before + effect["add"]
        else:
            after = year.profiles.get(effect["value"], effect["value"])
        # A blank stays blank, but a policy can be given a price of its own.
        if np.all(before == before) or ("value" in effect and column.startswith("penalty")):
            yield (table, key, column), after
        if column == "import_limit_mw" and year[table][key].peak_follows:
            yield (table, key, "peak_import_limit_mw"), after
    if effect["target"] == "load":
        zones = selected(year, "zones", effect)
        for name, row in year["reliability"].items():
            peaks = {zone: np.abs(year.load_mw(zone)).max() for zone in listed(row.zones)}
            share = sum(peaks.get(zone, 0) for zone in zones) / (sum(peaks.values()) or inf)
            after = row.need_mw * (1 + share * (effect["scale"] - 1))
            yield ("reliability", name, "need_mw"), after


def _places(year, effect):
    table, *columns = SHORT_NAMES.get(effect["target"]) or effect["target"].split(".")
    if table == "load":
        return [("zones", columns[0], "load_mw")]
    if table == "profiles":
        rows = [(t, key, row) for t in year.tables if t != "fuels" for key, row in year[t].items()]
        return [(t, k, c) for t, k, row in rows for c in row.named if row.named[c] == columns[0]]
    keys, rows = selected(year, table, effect), year[table]
    if table == "fuels":
        assert columns[0] in OF_FUEL
        return [("resources", k, *columns) for k, r in year["resources"].items() if r.fuel in keys]
    own = [column for column in columns if column not in OF_ENERGY]
    places = [(rows[k].table or table, k, c) for k in keys for c in own if c in rows[k]]
    if table == "resources" and columns[0] in (*OF_ENERGY, *WITH_ENERGY):
        column = OF_ENERGY.get(columns[0], columns[0])
        places += [("energy", k + ENERGY, column) for k in keys if k + ENERGY in year["energy"]]
    return places


def _shared_mw(year, effect):
    """MW gained are shared equally. MW lost are in proportion, and take their MWh with them."""
    rows = {name: year["assets"][name] for name in selected(year, "assets", effect)}
    rows = {name: row for name, row in rows.items() if row.kind != "store"}
    in_mw = [name for name, row in rows.items() if row.table in ("resources", "paths")]
    add_mw, existing_mw = effect["add_mw"], sum(rows[name].existing_mw for name in in_mw)
    for name in in_mw if add_mw >= 0 else rows:
        share = 1 / len(in_mw) if add_mw >= 0 else rows[name].existing_mw / (existing_mw or inf)
        yield (rows[name].table, name, "existing_mw"), rows[name].existing_mw + share * add_mw
