"""Each period's capacities, and what they cost in it."""

import numpy as np

from robust.case.case import ENERGY_SUFFIX
from robust.model.components import positions
from robust.model.families.capacity import is_line, is_transmission, is_unlimited, resource_of
from robust.model.families.voltage_law import lines_in_service
from robust.model.network import add_components, lifetimes
from robust.model.program import ABSENT, ANNUAL
from robust.solve.readout.export.solved import Solved


def hold_capacities(solved: Solved) -> None:
    inputs, cost_usd = solved.inputs, _annual_cost_usd(solved)
    capacity, built = solved["capacity"].clip(0), _with_sites(solved, solved["build"])
    capacity = np.where(is_unlimited(inputs), np.maximum(capacity, _ample(solved)), capacity)
    for fleet in solved.fleets("resources", "paths"):
        power, energy = (inputs.assets_of(fleet.table, suffix) for suffix in ("", ENERGY_SUFFIX))
        rated = energy if fleet.component == "Store" else power
        size = capacity[:, rated]
        if fleet.component == "StorageUnit":
            # A store has no power rating, so it gets one that does not hold it back.
            flow = solved.greatest(np.maximum(solved["output"], solved["charge"]))
            ample = np.maximum(
                flow, np.maximum(capacity[:, energy], solved.greatest(solved["level"]))
            )
            size = np.where(inputs.of_kind("store"), ample, size)
        usd = cost_usd[:, power] + np.where(energy == ABSENT, 0, cost_usd[:, energy])
        solved.put(fleet, **_held(fleet.rating, size), built=0.0)
        if fleet.suffix != "reverse":
            solved.put(fleet, capital_cost=_each(usd, size), built=built[:, rated])
    for fleet in solved.fleets("zones"):
        (variable,) = fleet.variables.values()
        if variable == "surplus":
            size = solved.greatest(solved[variable]).clip(0)
        else:
            most = fleet.hourly.get("p_max_pu", np.zeros((len(inputs.hours), 1)))
            size = fleet.yearly["p_nom"] * (solved.greatest(most) > 0)
        solved.put(fleet, **_held("p_nom", size), built=0.0)
    _take_lines_out(solved)
    _add_undispatched(solved, cost_usd)


def _ample(solved: Solved) -> float:
    """A size for what is unlimited: statistics can make nothing of inf."""
    if not is_unlimited(solved.inputs).any():
        return 0.0
    solved.remarks.append("What is unlimited has a size far above the most that anything carries.")
    used = (
        np.abs(solved[name]).max(initial=1) for name in ("output", "charge", "level", "forward")
    )
    return 100 * float(max(used))


def _held(rating: str, size: np.ndarray) -> dict:
    return {rating: size, f"{rating}_opt": size, f"{rating}_extendable": False}


def _each(usd: np.ndarray, size: np.ndarray) -> np.ndarray:
    return np.divide(usd, size, out=np.zeros(size.shape), where=size > 0)


def _annual_cost_usd(solved: Solved) -> np.ndarray:
    """Years by assets: annuities of every vintage, and fixed costs. A resource has its sites'."""
    program, assets = solved.program, solved.inputs.names("assets").tolist()
    asset_of = np.full(len(solved.solution) + 1, ABSENT)
    for variable in ("build", "capacity", "lost", "lost_at_sites", "lever_existing_mw"):
        asset_of[program.variables[variable]] = np.arange(len(assets))
    paid = solved.cost_entries()
    paid = paid[(program.hour[paid["column"]] == ANNUAL) & (asset_of[paid["column"]] != ABSENT)]
    cost_usd = np.zeros((len(solved.inputs.years), len(assets)))
    usd = paid["amount"] * solved.solution[paid["column"]]
    np.add.at(cost_usd, (paid["year"], asset_of[paid["column"]]), usd)
    return _with_sites(solved, cost_usd)


def _with_sites(solved: Solved, amounts: np.ndarray) -> np.ndarray:
    resource, total = resource_of(solved.inputs), amounts.copy()
    np.add.at(total.T, resource[resource != ABSENT], amounts.T[resource != ABSENT])
    return total


def _take_lines_out(solved: Solved) -> None:
    """In PyPSA even a line with no capacity ties its ends together, unless it is not active."""
    if (is_line(solved.inputs) & (solved.inputs.fixed("paths", "kind") == "path")).any():
        solved.lacking.append("the voltage law on paths with losses")
    for fleet in solved.fleets("Line"):
        inputs, in_service = solved.inputs, lines_in_service(solved.inputs)
        carries = (solved.get(fleet, "s_nom") > 0) | solved.greatest(in_service)
        solved.put(fleet, active=carries)
        if (carries[inputs.year_of_hour] & ~in_service)[:, fleet.chosen].any():
            solved.lacking.append("lines that are out for part of a year, or only in part")
        ahead, back = (inputs.hourly("paths", c) for c in ("availability", "reverse_availability"))
        if (ahead != back)[:, fleet.chosen].any():
            solved.lacking.append("lines with a different rating each way")


def _add_undispatched(solved: Solved, cost_usd: np.ndarray) -> None:
    """Upgrades, connections and sites with no resource carry nothing. Each has a bus."""
    inputs, capacity = solved.inputs, solved["capacity"]
    apart = np.isin(inputs.fixed("assets", "group"), ("upgrades", "sites"))
    apart |= inputs.fixed("assets", "kind") == "connection"
    bought = apart & (resource_of(inputs) == ABSENT) & (capacity > 0)
    if not (placed := bought.any(axis=0)).any():
        return
    buses = np.array([f"{name} (site)" for name in inputs.names("assets")], dtype=object)
    x, y = (
        np.nan_to_num(inputs.fixed("assets", axis).astype(float), nan=zones.mean())
        for axis, zones in zip(("longitude", "latitude"), positions(inputs), strict=True)
    )
    add_components(solved.network, "Bus", buses[placed], {"x": x[placed], "y": y[placed]})
    wires, years = is_transmission(inputs), np.array(inputs.years)
    for component, ends, chosen in (
        ("Link", ("bus0", "bus1"), wires),
        ("Generator", ("bus",), ~wires),
    ):
        year, asset = own = np.nonzero(bought & chosen)
        if not len(year):
            continue
        names = [
            f"{inputs.names('assets')[a]} {years[y]}" for y, a in zip(year, asset, strict=True)
        ]
        static = dict.fromkeys(ends, buses[asset]) | _held("p_nom", capacity[own]) | {
            "carrier": inputs.fixed("assets", "technology")[asset],
            "p_max_pu": 0.0,
            "capital_cost": _each(cost_usd, capacity)[own],
            "built": solved["build"][own],
            "build_year": years[year],
            "lifetime": lifetimes(inputs)[year],
        }  # fmt: skip
        add_components(solved.network, component, names, static)
    solved.remarks.append(
        "Upgrades, connections and sites with no resource have capacity and cost, but no power."
    )
