"""What is built, what is kept, and what both cost each year."""

import numpy as np

from robust.case.case import ENERGY_SUFFIX
from robust.model.builder import Builder, Term, into
from robust.model.inputs import Inputs
from robust.model.program import ABSENT

KW_PER_MW = 1_000


def add(b: Builder) -> None:
    inputs = b.inputs
    assets = inputs.names("assets")
    years = np.arange(len(inputs.years))[:, None]
    build = b.annual("build", assets, buildable(inputs))
    serving = _serving(inputs)
    bought: list[Term] = [(serving[vintage], build[vintage]) for vintage in years.ravel()]
    stranded, lost = _lose(b, bought[: (inputs.stage == 1).sum()])
    own_builds = [*bought, (-1, lost)]
    b.terms["own_capacity"] = [*own_builds, (1, _keep(b))]

    # A resource's new capacity takes in its sites'.
    rows = years * len(assets) + np.arange(len(assets))
    owner = inputs.asset_positions(inputs.fixed("assets", "resource"))
    new = b.annual("new", assets, lower=-np.inf)
    to_owner = [(used * (owner != ABSENT), built, rows[:, owner]) for used, built in own_builds]
    b.rows("new_capacity", [(-1, new), *own_builds, *to_owner], "=")
    capacity = b.annual("capacity", assets, lower=-np.inf)
    b.rows("total_capacity", [(1, capacity), (-1, new), (-1, b["kept"])], "=")

    holder, limited = _limit_holder(inputs), np.zeros(build.shape, dtype=bool)
    np.logical_or.at(limited.T, holder, np.logical_or.accumulate(build != ABSENT).T)
    # Where nothing may be built, the model has no builds for a higher limit to allow.
    most = np.where(inputs.yearly("assets", "max_new_mw") > 0, np.inf, 0)
    potential = b.lever("assets", "max_new_mw", where=limited, holds=(0, most))
    sharing = into(rows[:, holder], [*bought, (-1, stranded)])
    b.rows("potential", [(-1, potential), *sharing], "<=", 0, potential != ABSENT, assets, "MW")
    least = b.lever("assets", "min_mw", where=inputs.yearly("assets", "min_mw") > 0)
    b.rows("minimum_capacity", [(1, capacity), (-1, least)], ">=", 0, least != ABSENT, assets, "MW")
    _pay(b, bought, lost, owner)
    _derate(b)


def _lose(b: Builder, first: list[Term]) -> tuple[np.ndarray, np.ndarray]:
    """First-stage builds that a future strands, and all of them that are not in service.

    lost = bought - delivered * (bought - stranded)
    """
    inputs, assets = b.inputs, b.inputs.names("assets")
    any_bought = sum(used * (built != ABSENT) for used, built in first) > 0
    strandable = inputs.may_move("assets", "strandable")
    late = inputs.may_move("assets", "delivered")
    bought = b.annual("bought", assets, strandable)
    b.rows("stranding", [(-1, bought), *first], "=", 0, strandable)
    stranded = b.multiple("assets", {"strandable": strandable}, bought, at_most=True)
    usable = b.annual("usable", assets, late, lower=-np.inf)
    b.rows("stranding", [(-1, usable), (-1, stranded), *first], "=", 0, late)
    arrived = b.multiple("assets", {"delivered": late}, usable)
    lost = b.annual("lost", assets, (strandable | late) & any_bought, lower=-np.inf)
    b.rows(
        "stranding", [(-1, lost), (1, stranded), (1, usable), (-1, arrived)], "=", 0, lost != ABSENT
    )
    return stranded, lost


def _pay(b: Builder, bought: list[Term], lost: np.ndarray, owner: np.ndarray) -> None:
    """All that was bought is paid for, in service or not."""
    inputs, wires = b.inputs, is_transmission(b.inputs)
    annuity = np.nan_to_num(inputs.yearly("assets", "capital_usd_per_kw_yr"), posinf=0)
    for (capital, fixed), kw in (
        (("investment", "fixed"), KW_PER_MW * ~wires),
        (("transmission",) * 2, KW_PER_MW * wires),
    ):
        # A build pays the annuity of its own year for as long as it serves.
        for vintage, (used, built) in enumerate(bought):
            if inputs.stage[vintage] == 1:
                b.pay(capital, "overrun", [(annuity[vintage] * used * kw, built)])
            else:
                b.pay(capital, "capital_usd_per_kw_yr", [(used * kw, built)], priced_in=vintage)
        b.pay(capital, "sunk_usd_per_kw_yr", [(kw, b["lever_existing_mw"])])
        b.pay(fixed, "fixed_usd_per_kw_yr", [(kw, b["capacity"]), (kw, lost)])
    # A lost site still pays its resource's fixed cost.
    with_sites = np.zeros(lost.shape, dtype=bool)
    np.logical_or.at(with_sites.T, owner[owner != ABSENT], (lost != ABSENT).T[owner != ABSENT])
    total = b.annual("lost_at_sites", inputs.names("assets"), with_sites, lower=-np.inf)
    rows = np.arange(lost.size).reshape(lost.shape)
    sites = (1.0 * (owner != ABSENT), lost, rows[:, owner])
    b.rows("stranding", [(-1, total), sites], "=", 0, with_sites)
    b.pay("fixed", "fixed_usd_per_kw_yr", [(KW_PER_MW, total)])


def _derate(b: Builder) -> None:
    """Capacity as the hours see it. Where they use it only times availability, a future that
    scales the availability can scale this instead, and needs no model of its own.
    """
    inputs, operations = b.inputs, b.inputs.case.settings.operations
    plain = inputs.may_move("resources", "availability")
    b.variables["running"] = b["capacity"]
    if not plain.any():
        return
    availability, floor = (inputs.hourly("resources", c) for c in ("availability", "floor"))
    no_floor, fixed_output = (floor == 0).all(axis=0), (floor == availability).all(axis=0)
    plain &= inputs.of_kind("renewable", "must_run", "hydro", "thermal") & (no_floor | fixed_output)
    plain &= ~(inputs.fixed("resources", "committed") & operations.commitment)
    plain &= ~(inputs.of_kind("hydro") & operations.reserves)
    plain &= ~(inputs.of_kind("thermal") & (len(inputs.names("reserve_margins")) > 0))
    for way in ("up", "down") if operations.ramps else ():
        plain &= np.isinf(inputs.yearly("resources", f"ramp_{way}_per_h"))
    at = inputs.asset_positions(inputs.names("resources"))
    in_step = {"availability": plain, "floor": plain & ~no_floor}
    scaled_mw = b.multiple("resources", in_step, b["capacity"][:, at])
    running = b.variables["running"] = b["capacity"].copy()
    running[:, at] = np.where(plain, scaled_mw, running[:, at])


def _keep(b: Builder) -> np.ndarray:
    """Existing capacity in service. What is closed stays closed."""
    inputs, assets = b.inputs, b.inputs.names("assets")
    existing_mw, can_retire = (inputs.yearly("assets", c) for c in ("existing_mw", "can_retire"))
    # Whether there is any at all decides which rows these have.
    resources, paths = inputs.names("resources"), inputs.names("paths")
    carried = resources[inputs.fixed("resources", "boundary") != "day_cycle"]
    lines = paths[inputs.fixed("paths", "kind") == "line"]
    shaping = assets.str.removesuffix(ENERGY_SUFFIX).isin([*carried, *lines])
    low = np.where(shaping & (existing_mw > 0), np.finfo(float).tiny, 0)
    high = np.where((shaping | can_retire) & (existing_mw == 0), 0, np.inf)
    existing = b.lever("assets", "existing_mw", holds=(low, high))
    may_close = can_retire & (existing_mw > 0)
    may_be_closed = np.logical_or.accumulate(may_close)
    kept = b.variables["kept"] = np.where(
        may_be_closed, b.annual("kept", assets, may_be_closed), existing
    )
    b.rows("retirement", [(1, kept), (-1, existing)], "<=", 0, may_be_closed, assets)
    added = b.lever("assets", "added_mw", where=may_be_closed)
    step = [(1, kept[1:]), (-1, kept[:-1])]
    b.rows("retirement", [*step, (-1, added[1:])], "<=", 0, may_be_closed[1:])
    change = [(-1, existing[1:]), (1, existing[:-1])]
    b.rows("retirement", [*step, *change], ">=", 0, (may_be_closed & ~can_retire)[1:])
    return kept


def _limit_holder(inputs: Inputs) -> np.ndarray:
    holder = inputs.asset_positions(inputs.fixed("assets", "shares_limit_with"))
    return np.where(holder == ABSENT, np.arange(len(holder)), holder)


def _serving(inputs: Inputs) -> np.ndarray:
    """Whether a build is in service: vintages by years by assets."""
    age = np.subtract.outer(inputs.years, inputs.years).T[:, :, None]
    return ((age >= 0) & (age < inputs.yearly("assets", "lifetime_yr")[:, None])).astype(float)


def buildable(inputs: Inputs) -> np.ndarray:
    return (
        inputs.yearly("assets", "can_build")
        & (inputs.yearly("assets", "max_new_mw")[:, _limit_holder(inputs)] > 0)
        & np.isfinite(inputs.yearly("assets", "capital_usd_per_kw_yr"))
        & ((inputs.stage == 1)[:, None] | inputs.yearly("assets", "second_stage"))
    )


def can_have_capacity(inputs: Inputs) -> np.ndarray:
    """Years by assets, in the nominal future."""
    built = (_serving(inputs) * buildable(inputs)[:, None]).any(axis=0)
    owner = inputs.asset_positions(inputs.fixed("assets", "resource"))
    np.logical_or.at(built.T, owner[owner != ABSENT], built.T[owner != ABSENT])
    return built | (inputs.yearly("assets", "existing_mw") > 0)


def is_transmission(inputs: Inputs) -> np.ndarray:
    return inputs.fixed("assets", "transmission").astype(bool)


def hourly_capacity(b: Builder, table: str, suffix: str = "") -> np.ndarray:
    """The capacity in force in each hour, for a table's rows."""
    positions = b.inputs.asset_positions(b.inputs.names(table) + suffix)
    return np.where(positions == ABSENT, ABSENT, b["running"][:, positions])[b.inputs.year_of_hour]
