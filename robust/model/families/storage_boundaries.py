"""What storage holds as a day opens. Days have different weights, so energy that passed from one
to the next unasked would be made or lost.

    day_cycle       the level at that day's end
    day_start       initial_mwh
    linked          the level at that day's end, less the day's gain
    horizon_cycle   the level an hour before; as a year opens, `carried`
    horizon_start   the same, and initial_mwh at the very first

    carried  =  the level at the end of the year before                         storage_carry

The shadow price is the value of energy handed on to the next year, in USD/MWh.
"""

import numpy as np
import pandas as pd

from robust.case.case import ENERGY_SUFFIX, STORING_KINDS
from robust.model.builder import Builder
from robust.model.families.capacity import can_have_capacity
from robust.model.inputs import Inputs
from robust.model.levers import lever_times
from robust.model.program import ABSENT, ANNUAL
from robust.model.terms import Term, at, minus


def previous_level(
    b: Builder, energy: list[Term], bounded: np.ndarray
) -> tuple[list[Term], np.ndarray]:
    """The level before each hour, as terms plus a constant."""
    inputs, year = b.inputs, b.inputs.year_of_hour
    boundary = np.where(inputs.of_kind(*STORING_KINDS), inputs.fixed("resources", "boundary"), "")
    serving = _serving(inputs)
    previous = b["level"][inputs.shifted(-1)]
    afresh = inputs.opens_day & (boundary == "day_start") & serving[year]

    running_on = np.isin(boundary, ("horizon_cycle", "horizon_start")) & serving
    carried_on, opens_horizon = _run_on(b, running_on, boundary == "horizon_start")
    previous, afresh = np.where(running_on[year], carried_on, previous), afresh | opens_horizon
    terms: list[Term] = [(1, np.where(afresh, ABSENT, previous))]

    if (linked := is_linked(inputs)).any():
        gain, opening = link_days(b, b["level"], linked, (energy, bounded))
        b.terms["level_on_each_date"] = [(1, opening)]
        terms.append((-1.0 * inputs.opens_day, gain))
    return terms, afresh * inputs.hourly("resources", "initial_mwh")


def is_linked(inputs: Inputs) -> np.ndarray:
    """Years by resources."""
    linked = inputs.of_kind(*STORING_KINDS) & (inputs.fixed("resources", "boundary") == "linked")
    return linked & _serving(inputs) & inputs.case.settings.operations.linked_storage


def _serving(inputs: Inputs) -> np.ndarray:
    """Years by resources: whether it can have any capacity, which for a store is its energy."""
    possible, stores = can_have_capacity(inputs), inputs.of_kind("store")
    serving = possible[:, inputs.assets_of("resources")]
    serving[:, stores] |= possible[:, inputs.assets_of("resources", ENERGY_SUFFIX)[stores]]
    return serving


def _run_on(
    b: Builder, running_on: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each hour follows the one above it, and each year the last that the storage served in.

    Returns the level before each hour, and the hours in which one that `starts` opens.
    """
    inputs, level = b.inputs, b["level"]
    first_hour = np.append(inputs.first_hours, len(level))
    opens_horizon = np.zeros(level.shape, dtype=bool)
    year_before, decided = np.full(running_on.shape, ABSENT), np.zeros(running_on.shape, dtype=int)
    for store in np.flatnonzero(running_on.any(axis=0)):
        years = np.flatnonzero(running_on[:, store])
        year_before[years, store] = np.roll(years, 1)
        # What the last year hands round to the first is chosen in the first.
        decided[np.roll(years, 1), store] = np.minimum(years, np.roll(years, 1))
        if starts[store]:
            year_before[years[0], store], opens_horizon[first_hour[years[0]], store] = ABSENT, True

    years, stores = np.nonzero(year_before != ABSENT)
    source = year_before[years, stores], stores
    handed_on = np.zeros(running_on.shape, dtype=bool)
    handed_on[source] = source[0] != years
    least = np.where((inputs.hourly("resources", "min_level") < 0).any(axis=0), -np.inf, 0)
    carried = b.carry(inputs.names("resources"), handed_on, least, decided)
    closing = level[first_hour[1:] - 1]
    opening = np.full(running_on.shape, ABSENT)
    opening[years, stores] = np.where(handed_on, carried, closing)[source]
    # What passes between the stages shrinks with the storage, if a future shrinks that.
    shrinks, first = inputs.may_move("resources", "carried_share"), inputs.stage == 1

    def shrunk(name: str, levels: np.ndarray, where: np.ndarray) -> np.ndarray:
        where = where & shrinks
        left = lever_times(b, "resources", {"carried_share": where}, levels, name=name)
        return np.where(where, left, levels)

    handed_back = shrunk("handed_back", carried, handed_on & first[decided])
    b.rows("storage_carry", [(1, handed_back), (-1, closing)], "=", 0, handed_on)
    opening = shrunk("handed_in", opening, (year_before != ABSENT) & first[year_before])
    previous = np.roll(level, 1, axis=0)
    previous[first_hour[years], stores] = opening[years, stores]
    return previous, opens_horizon


def link_days(
    b: Builder,
    level: np.ndarray,
    linked: np.ndarray,
    size: tuple[list[Term], np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Long-duration storage follows the calendar, in which each date has a representative day.

        opening[date + 1]  =  opening[date] + gain[day]                         linked_storage
        -fall[day]  <=  level[h] - the day's opening level  <=  rise[day]
        fall[day]  <=  opening[date]  <=  E - rise[day]

    The last two need a `size`: E, and where it is finite. The shadow price is the seasonal value
    of energy. Returns the gain of each hour's day, and each date's opening level.
    """
    inputs = b.inputs
    day_of_hour = inputs.hours["day_number"].to_numpy()
    last_hour = np.flatnonzero(np.diff(day_of_hour, append=-1))
    year_of_day, calendar = inputs.year_of_hour[last_hour], _calendar(inputs, last_hour)
    year, day, next_date = (calendar[c].to_numpy() for c in ("year", "day_number", "next"))

    def variable(years: np.ndarray, lower: float = 0.0) -> np.ndarray:
        columns = b.columns((len(years), linked.shape[1]), linked[years], lower)
        b.place(columns, years[:, None], ANNUAL)
        return columns

    def rows(terms: list[Term], sense: str, where: np.ndarray) -> None:
        b.rows("linked_storage", terms, sense, 0, where)

    gain, opening = variable(year_of_day, -np.inf), variable(year)
    day_opening: list[Term] = [(1, level[last_hour]), (-1, gain)]
    rows([(1, opening[next_date]), (-1, opening), (-1, gain[day])], "=", linked[year])
    if size:
        (energy, bounded), rise, fall = size, variable(year_of_day), variable(year_of_day)
        swing = [(1, level), *minus(at(day_of_hour, day_opening))]
        rows([*swing, (-1, rise[day_of_hour])], "<=", linked[inputs.year_of_hour])
        rows([*swing, (1, fall[day_of_hour])], ">=", linked[inputs.year_of_hour])
        rows([(1, opening), (-1, fall[day])], ">=", linked[year])
        room = minus(at(last_hour[day], energy))
        rows([(1, opening), (1, rise[day]), *room], "<=", linked[year] & bounded[last_hour[day]])
    # On its own date, a representative day's level is the calendar's.
    anchors = linked[year] & calendar[["anchor"]].to_numpy()
    rows([(1, opening), *minus(at(day, day_opening))], "=", anchors)
    # A day that the calendar never uses cannot take energy from nowhere.
    unused = ~np.isin(np.arange(len(last_hour)), day)[:, None]
    rows([(1, gain)], "=", linked[year_of_day] & unused)
    return gain[day_of_hour], opening


def _calendar(inputs: Inputs, last_hour: np.ndarray) -> pd.DataFrame:
    """All years' dates, each with its `day_number` and its `next`, which wraps around the year."""
    days = inputs.hours.iloc[last_hour].set_index(["year", "day"])["day_number"]
    years = range(len(inputs.years))
    tables = [inputs.rows("calendar", year).sort_index().assign(year=year) for year in years]
    calendar = pd.concat(tables, ignore_index=True)
    dates = [np.flatnonzero(calendar["year"] == year) for year in years]
    return calendar.assign(
        day_number=days.loc[list(zip(calendar["year"], calendar["day"], strict=True))].to_numpy(),
        next=np.concatenate([np.roll(own, -1) for own in dates]),
    )
