"""What the exported network leaves out, so that no one takes PyPSA's answer for ours unawares."""

import numpy as np

from robust.model.components import RATINGS
from robust.model.program import ANNUAL
from robust.solve.readout.export.solved import Solved

# Families with hourly rows that the network says in full, or whose gaps are noted where it is made.
_EXPRESSED = (
    "balance", "load", "shedding", "surplus", "path_rating", "voltage_law", "availability", "floor",
    "storage_balance", "storage_level", "storage_power", "storage_carry", "spill", "load_shifting",
    "magnitude", "co2_cap", "co2_handed_on", "energy_share", "rule", "rule_handed_on", "unit_ramp",
)  # fmt: skip
_FAMILIES_OF = {
    "unit commitment that wraps around each day": (
        "commitment", "minimum_output", "minimum_up_time", "minimum_down_time",
    ),
    "operating reserves": (
        "reserve_offer", "reserve_headroom", "regulation_reserve", "spinning_reserve",
        "storage_reserves",
    ),
    "ramp limits that wrap around each day, or on storage or committed plant": (
        "ramp_up", "ramp_down",
    ),
    "import and export limits on a group of zones": ("import_limit", "export_limit"),
    "hourly reserve margins": ("reserve_margin",),
    "one rating for both ways of a path with losses": ("shared_rating",),
    "one rating for charging and discharging together": ("shared_power",),
    "discharge limited by the level an hour before": ("discharge_from_level",),
    "a reservoir's least release": ("reservoir_release",),
    "storage linked through the calendar": ("linked_storage",),
    "the commitment of units": ("unit_commitment", "unit_output", "unit_tightening"),
    "connections that resources share": ("connection",),
    "heat rates that rise with output": ("heat_rate",),
    "pledges of stored energy": ("pledge",),
    "hourly rules": ("hourly_rule",),
    "a path's greatest flow": ("flow_limit",),
    "how far load can be shifted": ("shifting_window",),
}  # fmt: skip


def notes(solved: Solved, costs: dict[str, dict[str, float]]) -> list[str]:
    found = [
        "Capacities are held at the plan's, so the limits that chose them are left out. Each "
        "period has its own copy of a component, and `built` is what was built in it.",
        *dict.fromkeys(solved.remarks),
    ]
    if any(abs(own["not_in_network"]) > 1e-6 * max(abs(own["total"]), 1) for own in costs.values()):
        found.append(
            "Statistics leave out the costs that are `not_in_network` in annual_costs_usd: "
            "penalties, costs of plant that is not in service, and those that PyPSA lacks."
        )
    lacking = [*_families_lacking(solved), *solved.lacking]
    units = solved.inputs.case.tables["units"]
    if units["initial_mw"].notna().any() or (
        units["runs_on"].any() and solved.inputs.opens_day.sum() > len(solved.inputs.years)
    ):
        lacking.append("a unit's ramp into a day's first step")
    if not np.allclose(*_running_costs_by_column(solved), rtol=1e-9, atol=0):
        lacking.append(
            "costs of charging, storing, starts, reserves, flow on lines or two-way price risk"
        )
    found += [f"PyPSA lacks {words}." for words in dict.fromkeys(lacking)]
    solving = "optimize(multi_investment_periods=True)"
    verdict = "may find a cheaper dispatch than" if lacking else "gives the dispatch cost of"
    return [*found, f"PyPSA's {solving} {verdict} this plan."]


def costs_by_year(solved: Solved) -> dict[str, dict[str, float]]:
    """The plan's cost, and the parts that `statistics` gives before it weights the periods."""
    network, years, paid = solved.network, solved.inputs.years, solved.cost_entries()
    total = np.bincount(paid["year"], paid["amount"] * solved.solution[paid["column"]], len(years))
    running_usd = _running_costs_by_column(solved)[1] * solved.solution
    running = np.bincount(solved.program.year, running_usd, len(years))
    capital = np.zeros(len(years))
    for component, rating in RATINGS.items():
        static = network.c[component].static
        usd = (static["capital_cost"] * static[rating]).to_numpy(float)
        capital += np.bincount(np.searchsorted(years, static["build_year"]), usd, len(years))
    parts = {"total": total, "capital": capital, "operating": running}
    parts["not_in_network"] = total - capital - running
    return {
        str(year): {name: float(usd[position]) for name, usd in parts.items()}
        for position, year in enumerate(years)
    }


def _families_lacking(solved: Solved) -> list[str]:
    program = solved.program
    hourly = abs(program.matrix) @ (program.hour != ANNUAL) > 0
    names = [program.families[number]["name"] for number in np.unique(program.row_family[hourly])]
    words = {family: own for own, families in _FAMILIES_OF.items() for family in families}
    return [words.get(name, name.replace("_", " ")) for name in names if name not in _EXPRESSED]


def _running_costs_by_column(solved: Solved) -> tuple[np.ndarray, np.ndarray]:
    """USD a year for each unit of the hourly columns: ours, and the network's."""
    program, paid = solved.program, solved.cost_entries()
    ours = np.bincount(paid["column"], paid["amount"], len(solved.solution))
    theirs = np.zeros(len(ours))
    for fleet in solved.fleets("Generator", "StorageUnit", "Store", "Link"):
        usd = fleet.hourly.get("marginal_cost", 0) * solved.inputs.hour_column("weight_h")
        usd = np.broadcast_to(usd, (len(usd), len(fleet.chosen)))[:, fleet.chosen]
        priced = {fleet.variables.get("p", "output"): 1}
        if fleet.component == "Store":
            priced = {"output": 1, "charge": -1}
        for variable, sign in priced.items():
            theirs[program.variables[variable][:, fleet.chosen]] = sign * usd
    return ours * (program.hour != ANNUAL), theirs
