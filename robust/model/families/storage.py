"""Batteries, stores and reservoirs give out only what they have taken in, and hold only so much.

    level[h]  =  retained * level[h-1] + step * (eta_in * charge - output / eta_out
                                                 + inflow - spill)              storage_balance
    min_level * E  <=  level  <=  max_level * E                                 storage_level
    0  <=  charge  <=  charge_availability * K                                  storage_power
    charge + output + reserves  <=  K,  if power is shared                      shared_power

E is `duration_h * K`, or is sized apart. The balance's shadow price is the value of stored energy
in USD/MWh. The others' are what one more MWh of room, or MW of power, would earn in that hour.
"""

import numpy as np

from robust.case.case import ENERGY_SUFFIX, STORING_KINDS
from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.families.storage_boundaries import previous_level
from robust.model.inputs import Inputs, remembered
from robust.model.program import ABSENT
from robust.model.terms import Term, minus, scaled


def add(b: Builder) -> None:
    inputs, batteries = b.inputs, b.inputs.of_kind("storage")
    b.terms["storage_losses"] = scaled(batteries, [(1, b["charge"]), (-1, b["output"])])
    if not (storing := inputs.of_kind(*STORING_KINDS)).any():
        return

    def own(column: str) -> np.ndarray:
        return inputs.hourly("resources", column)

    power, apart = hourly_capacity(b, "resources"), np.isnan(own("duration_h"))
    size = np.where(apart, hourly_capacity(b, "resources", ENERGY_SUFFIX), power)
    mwh_per_size = np.nan_to_num(own("duration_h"), nan=1, posinf=0)
    energy: list[Term] = [(mwh_per_size, size)]
    bounded = storing & (own("duration_h") != np.inf)
    _limit_duration(b)
    b.limit("storage_level", b["level"], "<=", own("max_level") * mwh_per_size, size, bounded)
    b.limit("storage_level", b["level"], ">=", own("min_level") * mwh_per_size, size, storing)
    previous, initial_mwh = previous_level(b, energy, bounded)
    _balance(b, previous, initial_mwh)

    charging: list[Term] = [(1, b["charge"]), (1, b["regulation_charging"])]
    discharging: list[Term] = [(1, b["output"]), (1, b["regulation"]), (1, b["spinning"])]
    most, regulating = own("charge_availability") * batteries, b["regulation_charging"] != ABSENT
    rated = storing & ~inputs.of_kind("store")
    b.limit("storage_power", b["charge"], ">=", 0, where=storing)
    b.limit("storage_power", b["charge"], "<=", most, power, rated & ~regulating)
    b.rows("storage_power", [*charging, (-most, power)], "<=", 0, regulating)
    shared = batteries & own("shared_power")
    b.rows("shared_power", [*charging, *discharging, (-1, power)], "<=", 0, shared)
    b.terms["charging"], b.terms["discharging"] = charging, discharging
    for variable in ("level", "spill"):
        held = [(storing, b[variable])]
        b.ledger.pay_hourly("operations", "resources", f"{variable}_usd_per_mwh", held)
    _back_reserves(b, charging, discharging, previous, initial_mwh, energy, bounded)


@remembered
def efficiency(inputs: Inputs, way: str) -> np.ndarray:
    share = inputs.hourly("resources", f"{way}_efficiency")
    return np.where(share > 0, share, 1)


def _limit_duration(b: Builder) -> None:
    """Energy that is sized apart stays within what the technology allows.

        min_duration_h * K  <=  E  <=  max_duration_h * K                       storage_duration

    The shadow price is what easing the limit by one MWh would save, in USD a year.
    """
    inputs, names = b.inputs, b.inputs.names("resources")
    positions = inputs.assets_of("resources", ENERGY_SUFFIX)
    apart = (positions != ABSENT) & ~inputs.of_kind("store")
    apart = apart & ~inputs.yearly("resources", "unlimited")
    power, energy = b["capacity"][:, inputs.assets_of("resources")], b["capacity"][:, positions]
    for column, sense in (("min_duration_h", ">="), ("max_duration_h", "<=")):
        hours = inputs.yearly("resources", column)
        limited = apart & np.isfinite(hours) & ((hours > 0) | (sense == "<="))
        b.rows("storage_duration", [(1, energy), (-hours, power)], sense, 0, limited, names, "MWh")


def _balance(b: Builder, previous: list[Term], initial_mwh: np.ndarray) -> None:
    """A reservoir can spill what it has stored, and other storage only what flows in.

        spill  <=  inflow                                                       spill
        output + spill  >=  floor * K,  for a reservoir                         reservoir_release

    Their shadow prices are what unwanted inflow, and the last MW of least release, cost.
    """
    inputs, step_h = b.inputs, b.inputs.hour_column("duration_h")
    storing, power = inputs.of_kind(*STORING_KINDS), hourly_capacity(b, "resources")
    inflow, inflow_mw = (inputs.hourly("resources", column) for column in ("inflow", "inflow_mw"))
    reservoirs, fed = inputs.of_kind("reservoir"), storing & ((inflow > 0) | (inflow_mw > 0))
    spill = b.hourly("spill", inputs.names("resources"), reservoirs | fed)
    b.rows("spill", [(1, spill), (-inflow, power)], "<=", inflow_mw, fed & ~reservoirs)
    floor = inputs.hourly("resources", "floor")
    released = [(1, b["output"]), (1, spill), (-floor, power)]
    b.rows("reservoir_release", released, ">=", 0, reservoirs & (floor > 0))

    signed = b["net_output"]
    net = [(1, b["output"]), (-1, b["charge"]), (-1, signed)]
    b.rows("storage_balance", net, "=", 0, signed != ABSENT)
    # PyPSA's rows run on from one day into the next, and its inflow does not grow with capacity.
    plain = storing & ~inputs.opens_day & ~reservoirs & (inflow == 0) & (inflow_mw == 0)
    theirs = b.pypsa.keep(b.family_number("storage_balance"), "=", b["level"], plain)
    retained = (1 - inputs.hourly("resources", "self_discharge_per_h")) ** step_h
    gains = [
        (efficiency(inputs, "charge"), b["charge"]),
        (-1 / efficiency(inputs, "discharge"), b["output"]),
        (inflow, power),
        (-1, spill),
    ]
    terms = [(1, b["level"]), *scaled(-retained, previous), *scaled(-step_h, gains)]
    b.rows("storage_balance", terms, "=", initial_mwh + step_h * inflow_mw, storing & ~theirs)


def _back_reserves(
    b: Builder,
    charging: list[Term],
    discharging: list[Term],
    previous: list[Term],
    initial_mwh: np.ndarray,
    energy: list[Term],
    bounded: np.ndarray,
) -> None:
    """Reserves need energy, or room, behind them. `discharge_from_level` asks it of output too.

        step * (output + reserves) / eta_out   <=  level[h-1]                 discharge_from_level
        step * (charge + regulation) * eta_in  <=  E - level[h-1]             storage_reserves
        reserves held by charging less  <=  charge

    The shadow prices are what one more MWh in hand, or of room, would earn as reserve.
    """
    inputs, step_h = b.inputs, b.inputs.hour_column("duration_h")
    holding = (b["regulation_charging"] != ABSENT) | (b["spinning_charging"] != ABSENT)
    always = inputs.of_kind(*STORING_KINDS) & inputs.case.settings.operations.discharge_from_level
    if not (holding.any() or always.any()):
        return
    drawn = [*scaled(step_h / efficiency(inputs, "discharge"), discharging), *minus(previous)]
    b.rows("discharge_from_level", drawn, "<=", initial_mwh, holding | always)
    stored = [*scaled(step_h * efficiency(inputs, "charge"), charging), *previous]
    b.rows("storage_reserves", [*stored, *minus(energy)], "<=", -initial_mwh, holding & bounded)
    given_up = [(1, b["regulation_charging"]), (1, b["spinning_charging"])]
    b.rows("storage_reserves", [*given_up, (-1, b["charge"])], "<=", 0, holding)
