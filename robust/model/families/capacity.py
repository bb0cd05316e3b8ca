"""Capacity in service: what is built, less what a future loses, plus the existing plant kept.

    new       =   sum over vintages still serving of build - lost,  with a resource's sites'
    capacity  =   new + kept
    bought - stranded  <=  max_new_mw          potential, with any sites that share the limit
    capacity  >=  min_mw                       minimum_capacity

The shadow price of `potential` is the rent on a site: what one more MW of room there would save,
in USD a year. That of `minimum_capacity` is the net cost of the last MW that is forced in.
"""

import numpy as np

from robust.case.case import ENERGY_SUFFIX
from robust.case.wires import follows_voltage_law
from robust.model.builder import Builder
from robust.model.inputs import Inputs, remembered
from robust.model.levers import lever, lever_times
from robust.model.program import ABSENT
from robust.model.terms import Term, summed


def add(b: Builder) -> None:
    inputs, assets = b.inputs, b.inputs.names("assets")
    build = b.annual("build", assets, buildable(inputs))
    bought = b.terms["bought"] = list(zip(_serving(inputs), build, strict=True))
    stranded, lost = _lose(b, bought[: (inputs.stage == 1).sum()])
    kept = _keep(b)
    in_service: list[Term] = [*bought, (-1, lost)]
    b.terms["own_capacity"] = [*in_service, (1, kept)]

    new = b.annual("new", assets, lower=-np.inf)
    at_sites = onto_assets(inputs, resource_of(inputs), in_service)
    b.rows("new_capacity", [*in_service, *at_sites, (-1, new)], "=")
    capacity = b.annual("capacity", assets, lower=-np.inf)
    b.rows("total_capacity", [(1, capacity), (-1, new), (-1, kept)], "=")

    holder = _limit_holder(inputs)
    limited = any_onto(holder, np.logical_or.accumulate(build != ABSENT))
    # Where nothing may be built, the model has no builds for a higher limit to allow.
    highest = np.where(inputs.yearly("assets", "max_new_mw") > 0, np.inf, 0)
    most = lever(b, "assets", "max_new_mw", where=limited, holds=(0, highest))
    taking_room = onto_assets(inputs, holder, [*bought, (-1, stranded)])
    b.rows("potential", [*taking_room, (-1, most)], "<=", 0, most != ABSENT, assets, "MW")
    least = lever(b, "assets", "min_mw", where=inputs.yearly("assets", "min_mw") > 0)
    b.rows("minimum_capacity", [(1, capacity), (-1, least)], ">=", 0, least != ABSENT, assets, "MW")


def _lose(b: Builder, first: list[Term]) -> tuple[np.ndarray, np.ndarray]:
    """A future can strand first-stage builds, or fail to deliver them. Returns stranded and lost.

        stranded  <=  strandable * bought
        lost       =  bought - delivered * (bought - stranded)

    The shadow price is what one more MW in service would be worth in that future.
    """
    inputs, assets = b.inputs, b.inputs.names("assets")
    any_bought = sum(serves * (built != ABSENT) for serves, built in first) > 0
    strandable = inputs.may_move("assets", "strandable")
    late = inputs.may_move("assets", "delivered")
    bought = b.annual("bought", assets, strandable)
    b.rows("stranding", [*first, (-1, bought)], "=", 0, strandable)
    stranded = lever_times(b, "assets", {"strandable": strandable}, bought, at_most=True)
    usable = b.annual("usable", assets, late, lower=-np.inf)
    b.rows("stranding", [*first, (-1, stranded), (-1, usable)], "=", 0, late)
    arrived = lever_times(b, "assets", {"delivered": late}, usable)
    lost = b.annual("lost", assets, (strandable | late) & any_bought, lower=-np.inf)
    missing = [(1, stranded), (1, usable), (-1, arrived)]
    b.rows("stranding", [*missing, (-1, lost)], "=", 0, lost != ABSENT)
    return stranded, lost


def _keep(b: Builder) -> np.ndarray:
    """Existing capacity in service. What is closed stays closed, so it cannot wait out a year.

        kept[y]  <=  existing[y]
        kept[y]  <=  kept[y-1] + what comes into service in y
        kept[y] - kept[y-1]  >=  existing[y] - existing[y-1]        in a year when it may not close

    The shadow price is what one more existing MW would save, in USD a year.
    """
    inputs, assets = b.inputs, b.inputs.names("assets")
    existing_mw, can_retire = (inputs.yearly("assets", c) for c in ("existing_mw", "can_retire"))
    # For these, whether there is any at all decides which rows the model has.
    resources, paths = inputs.names("resources"), inputs.names("paths")
    carried = resources[inputs.fixed("resources", "boundary") != "day_cycle"]
    lines = paths[is_line(inputs)]
    shaping = assets.str.removesuffix(ENERGY_SUFFIX).isin([*carried, *lines])
    low = np.where(shaping & (existing_mw > 0), np.finfo(float).tiny, 0)
    high = np.where((shaping | can_retire) & (existing_mw == 0), 0, np.inf)
    existing = lever(b, "assets", "existing_mw", holds=(low, high))

    may_be_closed = np.logical_or.accumulate(can_retire & (existing_mw > 0))
    kept = np.where(may_be_closed, b.annual("kept", assets, may_be_closed), existing)
    b.variables["kept"] = kept
    b.rows("retirement", [(1, kept), (-1, existing)], "<=", 0, may_be_closed, assets)
    added = lever(b, "assets", "added_mw", where=may_be_closed)
    rise = [(1, kept[1:]), (-1, kept[:-1])]
    b.rows("retirement", [*rise, (-1, added[1:])], "<=", 0, may_be_closed[1:])
    scheduled_fall = [(1, existing[:-1]), (-1, existing[1:])]
    b.rows("retirement", [*rise, *scheduled_fall], ">=", 0, (may_be_closed & ~can_retire)[1:])
    return kept


@remembered
def resource_of(inputs: Inputs) -> np.ndarray:
    """For each asset that is a site, the asset that it adds to. Otherwise ABSENT."""
    return inputs.asset_positions(inputs.fixed("assets", "resource"))


@remembered
def _limit_holder(inputs: Inputs) -> np.ndarray:
    holder = inputs.asset_positions(inputs.fixed("assets", "shares_limit_with"))
    return np.where(holder == ABSENT, np.arange(len(holder)), holder)


def onto_assets(inputs: Inputs, target: np.ndarray, terms: list[Term]) -> list[Term]:
    """Each asset's terms, added into the same year's row of its `target`."""
    return summed(terms, np.arange(len(inputs.years))[:, None], target, of=len(target))


def any_onto(target: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Years by assets: whether any asset with this one as its `target` is flagged."""
    found = np.zeros(flags.shape, dtype=bool)
    np.logical_or.at(found.T, target[target != ABSENT], flags.T[target != ABSENT])
    return found


@remembered
def _serving(inputs: Inputs) -> np.ndarray:
    """Whether a build is in service: vintages by years by assets."""
    age = np.subtract.outer(inputs.years, inputs.years).T[:, :, None]
    return ((age >= 0) & (age < inputs.yearly("assets", "lifetime_yr")[:, None])).astype(float)


@remembered
def buildable(inputs: Inputs) -> np.ndarray:
    return (
        inputs.yearly("assets", "can_build")
        & (inputs.yearly("assets", "max_new_mw")[:, _limit_holder(inputs)] > 0)
        & np.isfinite(inputs.yearly("assets", "capital_usd_per_kw_yr"))
        & ((inputs.stage == 1)[:, None] | inputs.yearly("assets", "second_stage"))
    )


@remembered
def can_have_capacity(inputs: Inputs) -> np.ndarray:
    """Years by assets, in the nominal future."""
    built = (_serving(inputs) * buildable(inputs)[:, None]).any(axis=0)
    at_sites = any_onto(resource_of(inputs), built)
    return built | at_sites | (inputs.yearly("assets", "existing_mw") > 0) | is_unlimited(inputs)


@remembered
def is_unlimited(inputs: Inputs) -> np.ndarray:
    """Years by assets. Storage's energy is so with its power."""
    found = np.zeros((len(inputs.years), len(inputs.names("assets")) + 1), dtype=bool)
    for table, suffix in (("resources", ""), ("resources", ENERGY_SUFFIX), ("paths", "")):
        found[:, inputs.assets_of(table, suffix)] = inputs.yearly(table, "unlimited", False)
    return found[:, :-1]


@remembered
def is_line(inputs: Inputs) -> np.ndarray:
    """For each path, whether it follows the voltage law."""
    return follows_voltage_law(inputs.rows("paths", 0))[inputs.positions("paths")[0]]


def is_transmission(inputs: Inputs) -> np.ndarray:
    return inputs.fixed("assets", "transmission").astype(bool)


def hourly_capacity(b: Builder, table: str, suffix: str = "") -> np.ndarray:
    """The capacity in force in each hour, for a table's rows."""
    positions = b.inputs.assets_of(table, suffix)
    return np.where(positions == ABSENT, ABSENT, b["running"][:, positions])[b.inputs.year_of_hour]
