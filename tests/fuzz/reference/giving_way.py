"""What is stranded or yields in a future, so that it stays feasible."""

from collections import Counter
from math import inf

import numpy as np

from tests.fuzz.reference.lp import Rows, minimize, total
from tests.fuzz.reference.tables import ENERGY

CONDITIONS = ("peak", "secondary_peak", "off_peak")
_SIZES = ("new_mw", "capacity_mw", "counted_mw")


def give_way(year, usual, first_years):
    """`year` is a future's copy of `usual`, and is changed in place."""
    caps = [(e["limit_mw"], names) for e, names in year.limits if e["target"] == "capacity_limit"]
    assets, before = year["assets"], usual["assets"]
    for limit_mw, names in sorted(caps, key=lambda cap: cap[0]):
        if (existing_mw := sum(assets[name].existing_mw for name in names)) > limit_mw:
            for name in {*names, *(name + ENERGY for name in names)} & set(assets):
                assets[name]["existing_mw"] *= limit_mw / existing_mw
    bought = {name for name in assets for first in first_years if first.buildable(name)}
    year.strandable = _strandable(year, usual, {n for _, names in caps for n in names}, bought)
    _lower_minimums(year, usual, first_years)
    for (area, condition), (_, left_mw) in _rooms(year).items():
        if condition in CONDITIONS and left_mw < 0:
            year["areas"][area][f"{condition}_mw"] -= left_mw

    year.lines_out = {name for limit_mw, names in caps if limit_mw == 0 for name in names}
    for name, row in year["paths"].items():
        unbuilt = row.delivered == 0 or row.max_new_mw == 0
        if row.existing_mw == 0 and (before[name].existing_mw > 0 or unbuilt):
            year.lines_out.add(name)
        row["reverse_availability"] = np.maximum(row.reverse_availability, -row.availability)
    for name, row in year["resources"].items():
        sizes = [n for n in (name, name + ENERGY) if n in assets and before[n].existing_mw]
        row["left"] = min([1, *(assets[n].existing_mw / before[n].existing_mw for n in sizes)])
        row["initial_mwh"] *= row["left"]
        row["floor"] = np.minimum(row.floor, row.availability)
        row["min_level"] = np.minimum(row.min_level, row.max_level)
        row["min_duration_h"] = min(row.min_duration_h, row.max_duration_h)
        if row.kind == "reservoir":
            water = year.step_h * (row.inflow + row.inflow_mw / (row.existing_mw or inf))
            for hours in year.days.values() if row.boundary == "day_cycle" else [slice(None)]:
                if (release := (year.step_h * row.floor)[hours].sum()) > water[hours].sum():
                    row.floor[hours] *= water[hours].sum() / release


def _rule(year, name):
    """What each asset's new MW count for in a rule, and its limit less what exists."""
    counts, left = Counter(), year["rules"][name].limit
    for (rule, asset, quantity), term in year["rule_terms"].items():
        if rule == name and quantity in _SIZES:
            for own in [asset] if quantity == "counted_mw" else year.with_sites(asset):
                counts[own] += term.coefficient
            left -= (quantity != "new_mw") * term.coefficient * year["assets"][asset].existing_mw
    return counts, left


def _rooms(year):
    """For each upper limit on capacity: what each new MW takes of it, and the room left."""
    rooms, assets = {}, year["assets"]
    for area, condition in ((area, c) for area in year["areas"] for c in CONDITIONS):
        takes, left_mw = Counter(), year["areas"][area][f"{condition}_mw"]
        for use in (use for use in year["area_use"].values() if use.area == area):
            if use.asset in year["upgrades"]:
                takes[use.asset] -= use[condition]
            elif condition == "off_peak":
                takes.update(dict.fromkeys(year.with_sites(use.asset), use[condition]))
            elif assets[use.asset].deliverability == "full":
                takes[use.asset] += use[condition]
                left_mw -= use[condition] * assets[use.asset].existing_mw
        rooms[area, condition] = takes, left_mw
    for name, rule in year["rules"].items():
        counts, left = _rule(year, name)
        if rule.sense != "at_least":
            rooms[name, "at_most"] = counts, left
        if rule.sense != "at_most" and min(counts.values(), default=0) < 0:
            rooms[name, "at_least"] = Counter({n: -count for n, count in counts.items()}), -left
    return {key: room for key, room in rooms.items() if room[1] < inf}


def _minimums(year):
    """For each minimum: its row and column, what counts towards it, and the new MW it needs."""
    found = [
        (row, "min_mw", Counter(year.with_sites(name)), row.min_mw - row.existing_mw)
        for name, row in year["assets"].items()
        if row.min_mw > 0
    ]
    for name, rule in year["rules"].items():
        counts, need_mw = _rule(year, name)
        on_output = any(own == name and q not in _SIZES for own, _, q in year["rule_terms"])
        on_output |= rule.holds != "each_year"
        if rule.sense != "at_most" and rule.limit > 0 and not on_output and not -counts:
            found.append((rule, "limit", +counts, need_mw))
    return found


def _strandable(year, usual, capped, bought):
    """First-stage builds from which the future takes room, directly or by way of others."""
    assets, before, rooms, had = year["assets"], usual["assets"], _rooms(year), _rooms(usual)
    late = {name for name, row in assets.items() if row.delivered < 1}
    found = capped | {n for n in assets if year.potential_mw(n) < usual.potential_mw(n)}
    found |= late & {name for _, _, counts, _ in _minimums(year) for name in counts}
    reshaped = {
        name
        for name, row in year["resources"].items()
        if any(row[c] != before[name][c] for c in ("min_duration_h", "max_duration_h"))
    }
    resized = reshaped | {n for n in assets if assets[n].existing_mw != before[n].existing_mw}
    found |= reshaped
    for _ in assets:
        lost = (found | late) & bought
        for key, (takes, left_mw) in rooms.items():
            took, had_mw = had.get(key, (Counter(), inf))
            if left_mw < had_mw or takes - took or lost & set(-takes):
                found |= set(+takes)
        for energy in year["energy"]:
            power = set(year.with_sites(energy.removesuffix(ENERGY)))
            found |= {energy} if power & (lost | resized) else set()
            found |= power if energy in lost | resized else set()
    return found & bought


def _lower_minimums(year, usual, first_years):
    """By like shares, as little as will do, for a plan that built only what it had to.

    Assets that count towards a minimum must last, and take no room in an area or a rule.
    """
    wanted = [minimum for minimum in _minimums(year) if minimum[3] > 0]
    if not wanted:
        return
    rows, assets, later, new = Rows([]), year["assets"], {}, {}
    for name in {name for _, _, counts, _ in wanted for name in counts}:
        forcing = _minimums(first_years[-1] if usual.buildable(name) else usual)
        first = rows.variable(high=max([0, *(mw / c[name] for *_, c, mw in forcing if c[name])]))
        later[name] = rows.variable(high=inf if year.buildable(name) else 0)
        new[name] = assets[name].delivered * first + later[name]
        rows.hold(first + later[name] <= year.potential_mw(name))
    for effect, names in year.limits:
        on_all = effect["target"] == "capacity_limit"
        left_mw = effect["limit_mw"] - on_all * sum(assets[name].existing_mw for name in names)
        counted = new if on_all else later
        rows.hold(total(counted[name] for name in names if name in new) <= max(left_mw, 0))
    shares = [total(c * new[n] for n, c in counts.items()) * (1 / mw) for *_, counts, mw in wanted]

    def highest(rising, floors):
        trial, share = Rows(rows.bounds), rows.variable(high=1.0)
        for number, own in enumerate(shares):
            trial.hold(own >= (share if number in rising else floors[number] - 1e-12))
        return -minimize(-1.0 * share, [rows, trial])[0]

    met, rising = np.zeros(len(wanted)), list(range(len(wanted)))
    while rising:
        met[rising] = share = highest(rising, met)
        rising = [n for n in rising if share < 1 and highest([n], met) > share + 1e-7]
    for (row, column, _, need_mw), share in zip(wanted, met, strict=True):
        row[column] -= (1 - share) * need_mw
