"""Stored energy: batteries, stores and reservoirs, and how one day's level meets the next."""

import numpy as np
import pandas as pd

from robust.case.case import ENERGY_SUFFIX, STORING_KINDS
from robust.model.builder import Builder, Term, at, scaled
from robust.model.families.capacity import can_have_capacity, hourly_capacity
from robust.model.inputs import Inputs
from robust.model.program import ABSENT


def add(b: Builder) -> None:
    inputs = b.inputs
    stores = inputs.of_kind(*STORING_KINDS)
    b.terms["storage_losses"] = scaled(
        inputs.of_kind("storage"), [(1, b["charge"]), (-1, b["output"])]
    )
    if not stores.any():
        return
    power, level = hourly_capacity(b, "resources"), b["level"]
    duration_h = inputs.hourly("resources", "duration_h")
    bounded = stores & (duration_h != np.inf)
    apart = hourly_capacity(b, "resources", ENERGY_SUFFIX)
    energy = [(np.nan_to_num(duration_h, posinf=0), power), (1, apart)]
    _size(b)

    full, empty = (inputs.hourly("resources", column) for column in ("max_level", "min_level"))
    b.rows("storage_level", [(1, level), *scaled(-full, energy)], "<=", 0, bounded)
    b.rows("storage_level", [(1, level), *scaled(-empty, energy)], ">=", 0, stores)
    previous, initial_mwh = _previous_level(b, energy, bounded)
    _balance(b, previous, initial_mwh)

    batteries = inputs.of_kind("storage")
    charging = [(1, b["charge"]), (1, b["regulation_charging"])]
    discharging = [(1, b["output"]), (1, b["regulation"]), (1, b["spinning"])]
    most = inputs.hourly("resources", "charge_availability") * batteries
    b.rows("storage_power", [(1, b["charge"])], ">=", 0, stores)
    b.rows("storage_power", [*charging, (-most, power)], "<=", 0, stores & ~inputs.of_kind("store"))
    shared = batteries & inputs.hourly("resources", "shared_power")
    b.rows("storage_power", [*charging, *discharging, (-1, power)], "<=", 0, shared)
    given_up = [(1, b["regulation_charging"]), (1, b["spinning_charging"])]
    holding = (b["regulation_charging"] != ABSENT) | (b["spinning_charging"] != ABSENT)
    b.rows("storage_reserves", [*given_up, (-1, b["charge"])], "<=", 0, holding)

    # Reserves need energy behind them whether or not the switch is on.
    looks_back = holding | (stores & inputs.case.settings.operations.discharge_from_level)
    step_h = inputs.hour_column("duration_h")
    drawn = scaled(step_h / _efficiency(inputs, "discharge"), discharging)
    b.rows("discharge_from_level", [*drawn, *scaled(-1, previous)], "<=", initial_mwh, looks_back)
    stored = scaled(step_h * _efficiency(inputs, "charge"), charging)
    room = [*stored, *previous, *scaled(-1, energy)]
    b.rows("storage_reserves", room, "<=", -initial_mwh, holding & bounded)


def _efficiency(inputs: Inputs, way: str) -> np.ndarray:
    efficiency = inputs.hourly("resources", f"{way}_efficiency")
    return np.where(efficiency > 0, efficiency, 1)


def _size(b: Builder) -> None:
    """Separately sized energy stays between the least and most hours of its power."""
    inputs, names = b.inputs, b.inputs.names("resources")
    positions = inputs.asset_positions(names + ENERGY_SUFFIX)
    apart = (positions != ABSENT) & ~inputs.of_kind("store")
    power, energy = b["capacity"][:, inputs.asset_positions(names)], b["capacity"][:, positions]
    for column, sense in (("min_duration_h", ">="), ("max_duration_h", "<=")):
        hours = inputs.yearly("resources", column)
        limited = apart & np.isfinite(hours) & ((hours > 0) | (sense == "<="))
        b.rows("storage_duration", [(1, energy), (-hours, power)], sense, 0, limited, names)


def _balance(b: Builder, previous: list[Term], initial_mwh: np.ndarray) -> None:
    inputs, step_h = b.inputs, b.inputs.hour_column("duration_h")
    stores, power = inputs.of_kind(*STORING_KINDS), hourly_capacity(b, "resources")
    inflow, inflow_mw = (inputs.hourly("resources", column) for column in ("inflow", "inflow_mw"))
    reservoirs, fed = inputs.of_kind("reservoir"), stores & ((inflow > 0) | (inflow_mw > 0))
    spill = b.hourly("spill", inputs.names("resources"), reservoirs | fed)
    # A reservoir can spill what it has stored; other storage only what flows in.
    b.rows("spill", [(1, spill), (-inflow, power)], "<=", inflow_mw, fed & ~reservoirs)
    floor = inputs.hourly("resources", "floor")
    released = [(1, b["output"]), (1, spill), (-floor, power)]
    b.rows("reservoir_release", released, ">=", 0, reservoirs & (floor > 0))
    kept = (1 - inputs.hourly("resources", "self_discharge_per_h")) ** step_h
    gains = [
        (_efficiency(inputs, "charge"), b["charge"]),
        (-1 / _efficiency(inputs, "discharge"), b["output"]),
        (inflow, power),
        (-1, spill),
    ]
    terms = [(1, b["level"]), *scaled(-kept, previous), *scaled(-step_h, gains)]
    b.rows("storage_balance", terms, "=", initial_mwh + step_h * inflow_mw, stores)


def _previous_level(
    b: Builder, energy: list[Term], bounded: np.ndarray
) -> tuple[list[Term], np.ndarray]:
    """The level before each hour, as terms plus a constant."""
    inputs, names, level = b.inputs, b.inputs.names("resources"), b["level"]
    boundary = np.where(inputs.of_kind(*STORING_KINDS), inputs.fixed("resources", "boundary"), "")
    possible = can_have_capacity(inputs)
    serving = possible[:, inputs.asset_positions(names)]
    stores = inputs.of_kind("store")
    serving[:, stores] |= possible[:, inputs.asset_positions(names[stores] + ENERGY_SUFFIX)]
    year, hour = inputs.year_of_hour, np.arange(len(inputs.hours))
    before = inputs.shifted(-1)
    opening = (before >= hour)[:, None]
    previous = level[before]
    starts = opening & (boundary == "day_start") & serving[year]

    # Over the horizon, an hour follows the one above it, and a year the last one it served in.
    running_on = np.isin(boundary, ("horizon_cycle", "horizon_start")) & serving
    first_hour = np.searchsorted(year, np.arange(len(inputs.years) + 1))
    previous = np.where(running_on[year], level[hour - 1], previous)
    source, decided = np.full(serving.shape, ABSENT), np.zeros(serving.shape, dtype=int)
    for store in np.flatnonzero(running_on.any(axis=0)):
        years = np.flatnonzero(running_on[:, store])
        source[years, store] = np.roll(years, 1)
        decided[np.roll(years, 1), store] = np.minimum(years, np.roll(years, 1))
        if boundary[store] == "horizon_start":
            source[years[0], store], starts[first_hour[years[0]], store] = ABSENT, True
    years, things = np.nonzero(source != ABSENT)
    handed_on = np.zeros(serving.shape, dtype=bool)
    handed_on[source[years, things], things] = source[years, things] != years
    carried = b.annual("carried", names, handed_on, decided=decided)
    closing = level[first_hour[1:] - 1]
    b.rows("storage_carry", [(1, carried), (-1, closing)], "=", 0, handed_on)
    previous[first_hour[years], things] = np.where(handed_on, carried, closing)[
        source[years, things], things
    ]

    linked = (boundary == "linked") & serving & inputs.case.settings.operations.linked_storage
    b.days_joined = bool(running_on.any() or linked.any())
    terms: list[Term] = [(1, np.where(starts, ABSENT, previous))]
    if linked.any():
        terms.append((-1.0 * opening, _link_days(b, linked, energy, bounded)))
    return terms, starts * inputs.hourly("resources", "initial_mwh")


def _link_days(
    b: Builder, linked: np.ndarray, energy: list[Term], bounded: np.ndarray
) -> np.ndarray:
    """Carry the level through the calendar. Returns the net gain of each hour's day."""
    inputs, level = b.inputs, b["level"]
    day = inputs.hours["day_number"].to_numpy()
    last = np.flatnonzero(np.diff(day, append=-1))
    days = inputs.hours.iloc[last].set_index(["year", "day"])["day_number"]
    calendars = [inputs.rows("calendar", y).sort_index().assign(year=y) for y in range(len(linked))]
    calendar = pd.concat(calendars, ignore_index=True)
    stands_for = days.loc[list(zip(calendar["year"], calendar["day"], strict=True))].to_numpy()
    year = calendar["year"].to_numpy()
    following = np.concatenate([np.roll(np.flatnonzero(year == y), -1) for y in np.unique(year)])

    def variable(name: str, years: np.ndarray, lower: float) -> np.ndarray:
        labels = b.columns(name, (len(years), linked.shape[1]), linked[years], lower, np.inf)
        b.place(labels, years[:, None], 0)
        return labels

    day_year = inputs.year_of_hour[last]
    gain = variable("day_gain", day_year, -np.inf)
    rise, fall = variable("day_rise", day_year, 0), variable("day_fall", day_year, 0)
    start = variable("calendar_level", year, 0)
    above_opening = [(1, level), (-1, level[last][day]), (1, gain[day])]
    in_hours, in_calendar = linked[inputs.year_of_hour], linked[year]
    b.rows("linked_storage", [*above_opening, (-1, rise[day])], "<=", 0, in_hours)
    b.rows("linked_storage", [*above_opening, (1, fall[day])], ">=", 0, in_hours)
    b.rows(
        "linked_storage",
        [(1, start[following]), (-1, start), (-1, gain[stands_for])],
        "=",
        0,
        in_calendar,
    )
    b.rows("linked_storage", [(1, start), (-1, fall[stands_for])], ">=", 0, in_calendar)
    ends = last[stands_for]
    room = scaled(-1, at(ends, energy))
    b.rows(
        "linked_storage",
        [(1, start), (1, rise[stands_for]), *room],
        "<=",
        0,
        in_calendar & bounded[ends],
    )
    anchored = [(1, start), (-1, level[ends]), (1, gain[stands_for])]
    b.rows("linked_storage", anchored, "=", 0, in_calendar & calendar[["anchor"]].to_numpy())
    # A day that the calendar never uses cannot take energy from nowhere.
    unused = ~np.isin(np.arange(len(last)), stands_for)[:, None]
    b.rows("linked_storage", [(1, gain)], "=", 0, linked[day_year] & unused)
    return gain[day]
