"""Stored energy, and how PyPSA, which knows nothing of days, is made to open each as we do."""

import numpy as np

from robust.case.case import ENERGY_SUFFIX
from robust.model.components import Fleet
from robust.model.program import ABSENT, values_of
from robust.solve.readout.export.solved import Solved

_LEVEL = {"StorageUnit": "state_of_charge", "Store": "e"}
_CYCLIC = {"StorageUnit": "cyclic_state_of_charge", "Store": "e_cyclic"}


def put_storage(solved: Solved) -> None:
    inputs, output, charge = solved.inputs, solved["output"], solved["charge"]
    # Shiftable load is storage that empties as its backlog grows.
    backlog, year = solved["level"], inputs.year_of_hour
    cleared = solved.greatest(backlog)[year] - backlog
    every_level = np.where(inputs.of_kind("shiftable"), cleared, backlog)
    for fleet in solved.fleets("StorageUnit", "Store"):
        # In PyPSA a unit with no power can hold nothing.
        level = every_level * (solved.get(fleet, fleet.rating) > 0)[year]
        solved.put_hourly(fleet, p=output - charge, **{_LEVEL[fleet.component]: level})
        gain_mw, inflow_mw = charge - output, np.zeros(level.shape)
        if fleet.component == "StorageUnit":
            gain_mw, inflow_mw = _put_unit(solved, fleet, level)
        opening = level - inputs.hour_column("duration_h") * gain_mw
        if fleet.component == "StorageUnit":
            # Rounding must not take it below empty.
            level, opening = level.clip(0), opening.clip(0)
        _set_boundaries(solved, fleet, level, opening, inflow_mw)


def _put_unit(solved: Solved, fleet: Fleet, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns what the level gains each hour, and the inflow."""
    inputs, output, charge = solved.inputs, solved["output"], solved["charge"]
    power, energy = (inputs.assets_of("resources", suffix) for suffix in ("", ENERGY_SUFFIX))
    power_mw, duration_h = solved["capacity"][:, power], inputs.yearly("resources", "duration_h")
    natural = ~inputs.of_kind("shiftable")
    energy_mwh = np.where(energy == ABSENT, 0, solved["capacity"][:, energy])
    energy_mwh = energy_mwh + np.nan_to_num(duration_h, posinf=0) * power_mw * natural
    # With no limit of its own, it gets the most that it held.
    energy_mwh, rating = np.maximum(energy_mwh, solved.greatest(level)), solved.get(fleet, "p_nom")
    hours = np.divide(energy_mwh, rating, out=solved.get(fleet, "max_hours"), where=rating > 0)
    solved.put(fleet, max_hours=hours)

    def own(column: str) -> np.ndarray:
        return inputs.hourly("resources", column)

    if (((own("min_level") != 0) | (own("max_level") != 1)) & natural & fleet.chosen).any():
        solved.lacking.append("least and most levels of a storage unit")
    inflow_mw = (own("inflow") * power_mw[inputs.year_of_hour] + own("inflow_mw")) * natural
    spilling = solved.program.variables.get("spill", np.full(level.shape, ABSENT))
    spill = values_of(spilling, solved.solution)
    solved.put_hourly(fleet, p_dispatch=output, p_store=charge, spill=spill)
    stored = (
        fleet.hourly["efficiency_store"] * charge - output / fleet.hourly["efficiency_dispatch"]
    )
    return stored + inflow_mw - spill, inflow_mw


def _set_boundaries(
    solved: Solved, fleet: Fleet, level: np.ndarray, opening: np.ndarray, inflow_mw: np.ndarray
) -> None:
    """PyPSA can cycle or start afresh once in a period. Any other day, or year, is held to open
    and close at the plan's levels, which leaves the least cost as it was.
    """
    inputs, stored, cyclic = solved.inputs, _LEVEL[fleet.component], _CYCLIC[fleet.component]
    boundary = inputs.fixed("resources", "boundary").astype(str)
    runs_on = np.char.startswith(boundary, "horizon") & ~inputs.of_kind("shiftable")
    one_year, one_day = len(inputs.years) == 1, inputs.opens_day.sum() == len(inputs.years)
    held = fleet.chosen & ~np.where(runs_on, one_year, one_day & (boundary != "linked"))
    cycles = fleet.yearly[f"{cyclic}_per_period"] & ~held
    initial = opening[inputs.first_hours] * ~cycles
    # One year also solves without `multi_investment_periods`, which the period's flag needs.
    flags = {cyclic: cycles & one_year, f"{cyclic}_per_period": cycles & (not one_year)}
    solved.put(fleet, **flags, **{f"{stored}_initial": initial})
    solved.put(fleet, **{f"{stored}_initial_per_period": ~cycles})

    opens_year = np.isin(np.arange(len(level)), inputs.first_hours)[:, None]
    opens = held & np.where(runs_on, opens_year, inputs.opens_day)
    if (refilled := opens & ~opens_year).any():
        inflow_mw = inflow_mw + refilled * opening / inputs.hour_column("duration_h")
        solved.put_hourly(fleet, standing_loss=np.where(refilled, 1, fleet.hourly["standing_loss"]))
        solved.remarks.append(
            "Storage opens and closes each day at the plan's level. In a day's first hour its "
            "standing_loss is 1, and its inflow holds the opening level."
        )
    elif held.any():
        solved.remarks.append("Storage opens and closes each period at the plan's level.")
    if inflow_mw[:, fleet.chosen].any():
        solved.put_hourly(fleet, inflow=inflow_mw)
    if held.any():
        if fleet.component == "Store":
            size = solved.get(fleet, "e_nom")[inputs.year_of_hour]
            level = level.clip(fleet.hourly["e_min_pu"] * size, fleet.hourly["e_max_pu"] * size)
        closing = np.where(np.roll(opens, -1, axis=0), level, np.nan)
        solved.put_hourly(fleet, np.nan, **{f"{stored}_set": closing})
