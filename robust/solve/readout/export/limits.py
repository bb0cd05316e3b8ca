"""Annual limits on output (CO2 caps, energy shares and rules) as PyPSA's global constraints.

PyPSA limits `sum of weight * output / efficiency * an attribute of the generator's carrier`. Each
of the program's annual rows over generators has that form, once generators of one technology that
count differently have carriers of their own.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from robust.model.families.running_costs import co2_t_per_mwh
from robust.model.network import list_carriers
from robust.model.program import ANNUAL, values_of
from robust.solve.readout.export.solved import Solved

CO2 = "co2_emissions"
# The two halves of a cumulative limit are one limit.
_PART_OF = {"co2_handed_on": "co2_cap", "rule_handed_on": "rule"}
_WORDS = {"co2_cap": "CO2 cap", "energy_share": "energy share"}


def add_annual_limits(solved: Solved) -> None:
    generators = _generators(solved)
    rate = generators[CO2].abs()
    cleanest = rate.where(rate > 0).groupby(generators["carrier"]).transform("min")
    efficiency = (cleanest / rate).where(rate > 0, 1.0)
    counts = {CO2: generators[CO2] * efficiency}
    for (family, name), rows_by_year in _annual_rows(solved).items():
        limits = [_limit(solved, family, name, *rows) for rows in rows_by_year.items()]
        per_mwh = (
            pd.concat([own for own, _ in limits], axis=1).bfill(axis=1).iloc[:, 0] * efficiency
        )
        attribute = CO2
        if not np.allclose(per_mwh.fillna(counts[CO2]), counts[CO2], rtol=1e-9, atol=0):
            # In a year without the limit any figure serves, so none splits a carrier.
            attribute = f"{family}_{len(counts)}"
            elsewhere = per_mwh.groupby(generators["thing"]).transform("first")
            counts[attribute] = per_mwh.fillna(elsewhere).fillna(0)
        for _, limit in limits:
            solved.network.add("GlobalConstraint", carrier_attribute=attribute, **limit)
    solved.network.c["Generator"].static.loc[generators.index, "efficiency"] = efficiency
    _set_carriers(solved, generators["carrier"], pd.DataFrame(counts))


def _generators(solved: Solved) -> pd.DataFrame:
    """With each one's carrier and CO2 for each MWh, and the `thing` that it is a year's copy of."""
    inputs, parts = solved.inputs, []
    for number, fleet in enumerate(solved.fleets("Generator")):
        things = [f"{number} {position}" for position in np.flatnonzero(fleet.chosen)]
        own = pd.DataFrame({"thing": things * len(inputs.years), CO2: 0.0}, solved.names(fleet))
        if fleet.table == "resources":
            own[CO2] = co2_t_per_mwh(inputs)[inputs.first_hours][:, fleet.chosen].ravel()
        parts.append(own)
    return pd.concat(parts).join(solved.network.c["Generator"].static["carrier"])


def _annual_rows(solved: Solved) -> dict[tuple[str, str], dict[int, list[int]]]:
    """Those that reach into the hours, by family and name and then by year."""
    program = solved.program
    named = program.row_names()
    hourly = abs(program.matrix[list(named)]) @ (program.hour != ANNUAL) > 0
    found: dict[tuple[str, str], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for (row, (family, name, year)), reaches in zip(named.items(), hourly, strict=True):
        whole = _PART_OF.get(family["name"], family["name"])
        if reaches or whole == "co2_cap":
            found[whole, name][year].append(row)
    return found


def _limit(
    solved: Solved, family: str, name: str, year: int, rows: list[int]
) -> tuple[pd.Series, dict]:
    """What each generator's MWh counts for, blank outside the limit's period; and the limit."""
    inputs, program, years = solved.inputs, solved.program, solved.inputs.years
    coefficients = program.matrix[rows].sum(axis=0)
    hourly = (program.hour != ANNUAL) & (coefficients != 0)
    one_period = (program.year[hourly] == year).all()
    # PyPSA counts each period for its years.
    span = solved.network.investment_period_weightings["years"].to_numpy()
    coefficients = coefficients * (span[year] if one_period else 1)
    weight = inputs.hour_column("energy_weight_h") * span[inputs.hour_column("year")]

    parts, counted = [], 0.0
    for fleet in solved.fleets("Generator"):
        columns = program.variables[fleet.variables["p"]][:, fleet.chosen]
        own = values_of(columns, coefficients)
        sums, hours = (np.add.reduceat(part, inputs.first_hours) for part in (own, weight))
        per_mwh = np.divide(sums, hours, out=np.zeros(sums.shape), where=hours > 0)
        theirs = per_mwh[inputs.year_of_hour] * weight
        hourly[columns[np.isclose(own, theirs, rtol=1e-9, atol=0)]] = False
        counted += (theirs * solved.solution[columns]).sum()
        per_mwh[(np.arange(len(years)) != year) & one_period] = np.nan
        parts.append(pd.Series(per_mwh.ravel(), solved.names(fleet)))
    words = f"{_WORDS.get(family, family)} '{name}'"
    if hourly.any():
        solved.lacking.append(
            f"terms of the {words} other than generators' output, which are held at the plan's"
        )

    # All else in the row is held at its value, so the same room is left as the plan had.
    lower, upper = program.row_lower[rows].sum(), program.row_upper[rows].sum()
    sense = "==" if lower == upper else "<=" if np.isfinite(upper) else ">="
    bound = (lower if sense == ">=" else upper) * (span[year] if one_period else 1)
    room = bound - coefficients @ solved.solution
    room = {"==": 0, "<=": max(room, 0), ">=": min(room, 0)}[sense]
    return pd.concat(parts), {
        "name": f"{family} {name} {years[year]}",
        "sense": sense,
        "constant": counted + room,
        "investment_period": years[year] if one_period and len(years) > 1 else np.nan,
    }


def _set_carriers(solved: Solved, technology: pd.Series, counts: pd.DataFrame) -> None:
    """Statistics go by `nice_name`, which joins a technology's carriers up again."""
    network, nothing = solved.network, (0.0,) * counts.shape[1]
    # PyPSA would count the fall in a storage level too, so its carrier must count for nothing.
    storing = {
        name for kind in ("StorageUnit", "Store") for name in network.c[kind].static["carrier"]
    }
    kinds: dict[str, dict[tuple, str]] = {name: {nothing: name} for name in storing}
    carriers: list[str] = []
    attributes: dict[str, tuple] = {}
    for name, figures in zip(technology, counts.to_numpy(), strict=True):
        own, key = kinds.setdefault(name, {}), tuple(float(f"{figure:.9g}") for figure in figures)
        carriers.append(own.setdefault(key, f"{name} ({len(own) + 1})" if own else name))
        attributes.setdefault(carriers[-1], (name, *figures))
    network.c["Generator"].static.loc[technology.index, "carrier"] = carriers
    table = pd.DataFrame(attributes.values(), list(attributes), ["nice_name", *counts.columns])
    list_carriers(network)
    static = network.c["Carrier"].static
    for attribute, values in table.items():
        static[attribute] = values.reindex(
            static.index, fill_value="" if attribute == "nice_name" else 0.0
        )
