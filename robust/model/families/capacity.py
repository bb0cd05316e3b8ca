"""What is built, what is kept, and what both cost each year."""

import numpy as np

from robust.model.builder import Builder, Term
from robust.model.inputs import Inputs
from robust.model.program import ABSENT

KW_PER_MW = 1_000


def add(b: Builder) -> None:
    inputs = b.inputs
    assets = inputs.names("assets")
    years = np.arange(len(inputs.years))[:, None]
    build = b.annual("build", assets, buildable(inputs))
    serving = _serving(inputs)
    own_builds: list[Term] = [(serving[vintage], build[vintage]) for vintage in years.ravel()]
    b.terms["own_builds"] = own_builds
    b.terms["own_capacity"] = [*own_builds, (1, _keep(b))]

    # A resource's new capacity takes in its sites'.
    rows = years * len(assets) + np.arange(len(assets))
    owner = inputs.asset_positions(inputs.fixed("assets", "resource"))
    new = b.annual("new", assets, lower=-np.inf)
    to_owner = [(used * (owner != ABSENT), built, rows[:, owner]) for used, built in own_builds]
    b.rows("new_capacity", [(-1, new), *own_builds, *to_owner], "=")
    capacity = b.annual("capacity", assets, lower=-np.inf)
    b.rows("total_capacity", [(1, capacity), (-1, new), (-1, b["kept"])], "=")

    potential = b.lever("potential", assets, inputs.yearly("assets", "max_new_mw"))
    sharing = [(used, built, rows[:, _limit_holder(inputs)]) for used, built in own_builds]
    limited = np.zeros(build.shape, dtype=bool)
    np.logical_or.at(limited.T, _limit_holder(inputs), np.logical_or.accumulate(build != ABSENT).T)
    limited &= potential != ABSENT
    b.rows("potential", [(-1, potential), *sharing], "<=", 0, limited, assets, "MW")
    least_mw = inputs.yearly("assets", "min_mw")
    b.rows("minimum_capacity", [(1, capacity)], ">=", least_mw, least_mw > 0, assets, "MW")

    annuity = inputs.yearly("assets", "capital_usd_per_kw_yr") * KW_PER_MW
    upkeep = inputs.yearly("assets", "fixed_usd_per_kw_yr") * KW_PER_MW
    sunk = inputs.yearly("assets", "sunk_usd_per_kw_yr") * KW_PER_MW
    wires, positions = is_transmission(inputs), np.arange(len(assets))
    for kinds, chosen in ((("investment", "fixed"), ~wires), (("transmission",) * 2, wires)):
        # A build pays the annuity of its own year for as long as it serves.
        for vintage, (used, built) in enumerate(own_builds):
            b.charge(kinds[0], annuity[vintage] * used * chosen, built, years, "capital", positions)
        b.charge(kinds[0], sunk * chosen, b["lever_capacity"], years)
        b.charge(kinds[1], upkeep * chosen, capacity, years, "fixed", positions)


def _keep(b: Builder) -> np.ndarray:
    """Existing capacity in service. What is closed stays closed."""
    inputs, assets = b.inputs, b.inputs.names("assets")
    existing_mw = inputs.yearly("assets", "existing_mw")
    existing = b.lever("capacity", assets, existing_mw)
    may_close = inputs.yearly("assets", "can_retire") & (existing_mw > 0)
    may_be_closed = np.logical_or.accumulate(may_close)
    kept = b.variables["kept"] = np.where(
        may_be_closed, b.annual("kept", assets, may_be_closed), existing
    )
    b.rows("retirement", [(1, kept), (-1, existing)], "<=", 0, may_be_closed, assets)
    change_mw = np.diff(existing_mw, axis=0)
    step = [(1, kept[1:]), (-1, kept[:-1])]
    b.rows("retirement", step, "<=", np.maximum(change_mw, 0), may_be_closed[1:])
    b.rows("retirement", step, ">=", change_mw, (may_be_closed & ~may_close)[1:])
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
    return np.where(positions == ABSENT, ABSENT, b["capacity"][:, positions])[b.inputs.year_of_hour]
