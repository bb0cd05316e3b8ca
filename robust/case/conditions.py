"""The conditions under which the model reads a cell, and what to say of one that fails them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust.case.possible import RowsRead, YearRead
from robust.case.schema.policies import FLOWS
from robust.case.uncertainty import split_list
from robust.case.wires import follows_voltage_law


@dataclass(frozen=True)
class Reason:
    """Why the model passes over a row, to follow "it", and what would make it count."""

    why: str
    remedy: str
    # Whether filling in such a cell is likely to be a mistake. Else only changing it is.
    surprising: bool = False


def _has_load(year: YearRead, zones: pd.Index) -> np.ndarray:
    return year.at("zones", year.may("zones", "load_mw"), zones)


def _sales(rows: RowsRead) -> np.ndarray:
    year, zones = rows.year, rows.key("zone")
    sold = year.at("zones", year.may("zones", "retail_share"), zones) & _has_load(year, zones)
    return sold | (rows.may("storage_losses") & _storage(rows))


def _storage(rows: RowsRead) -> np.ndarray:
    stores = rows.year.plants(rows.year.table("resources")["kind"] == "storage")
    return rows.key("zone").isin(stores["zone"])


def _emitters(rows: RowsRead) -> np.ndarray:
    year = rows.year
    dirty = year.at("fuels", year.may("fuels", "co2_t_per_mmbtu"), year.table("resources")["fuel"])
    emitting = year.may("resources", "co2_t_per_mwh") | (dirty & year.burns)
    emitting |= year.may("resources", "charge_t_per_mwh")
    return rows.key("name").isin(year.plants(emitting)["zone"])


def _crossed(rows: RowsRead) -> list[bool]:
    paths = rows.year.table("paths")
    paths = paths[rows.year.at("assets", rows.year.capacity, paths.index)]
    inside = map(split_list, rows.table["zones"])
    return [(paths["from_zone"].isin(z) != paths["to_zone"].isin(z)).any() for z in inside]


def _capped(rows: RowsRead) -> pd.Series:
    zones = [zone for cell in rows.year.table("co2_caps")["zones"] for zone in split_list(cell)]
    return rows.table["to_zone" if rows.product == "forward" else "from_zone"].isin(zones)


def _cap_year(rows: RowsRead) -> np.ndarray:
    """A cumulative cap has the limit of its last year."""
    later = (rows.case.table("co2_caps", y) for y in rows.case.years.index if y > rows.year.year)
    goes_on = [name for caps in later for name in caps.index[caps["cumulative"]]]
    return ~(rows.table["cumulative"].to_numpy() & rows.table.index.isin(goes_on))


def _starts_then(rows: RowsRead) -> np.ndarray:
    """Over the horizon, storage starts only in the first year that it serves in."""
    starts = np.full(len(rows.table), True)
    for year in (rows.year.reading.year(y) for y in rows.case.years.index if y < rows.year.year):
        starts &= ~year.at("assets", year.capacity, rows.table.index)
    return starts | (rows.table["boundary"] == "day_start").to_numpy()


def _room_taken(rows: RowsRead) -> np.ndarray:
    used = rows.year.may("area_use", rows.column.removesuffix("_mw"))
    return rows.key("name").isin(rows.year.table("area_use").index.get_level_values(0)[used])


def _limited(rows: RowsRead, table: str, column: str) -> np.ndarray:
    finite = rows.year.may(table, column, np.isfinite)
    return rows.year.at(table, finite, rows.table.index.get_level_values(0))


def _hourly_term(rows: RowsRead) -> np.ndarray:
    hourly = (rows.year.table("rules")["holds"] == "each_hour").to_numpy()
    return rows.key("quantity").isin(FLOWS) | rows.year.at("rules", hourly, rows.key("rule"))


SWITCHES = {
    name: Reason(
        f"runs with operations.{name} off", f"Switch operations.{name} on in the settings.", True
    )
    for name in ("commitment", "ramps", "reserves")
}  # fmt: skip
_FIRST_STAGE = "What the first stage buys is changed by overrun, delivered and capacity_limit."
CONDITIONS: dict[str, tuple[Callable[[RowsRead], Any], Reason]] = {
    "decided_then": (
        lambda r: r.asset(r.year.decided_then),
        Reason("is built in the first stage only", _FIRST_STAGE),
    ),
    "buildable": (
        lambda r: r.asset(r.year.buildable),
        Reason("cannot be built in the second stage", f"Select what can be. {_FIRST_STAGE}"),
    ),
    "potential": (
        lambda r: r.asset(r.year.potential),
        Reason("has a max_new_mw of 0", "Select what can be built."),
    ),
    "built_or_bought": (
        lambda r: r.asset(r.year.built_or_bought),
        Reason("cannot be built in either stage", "Select what can be, or change can_build too."),
    ),
    "own_limit": (
        lambda r: r.asset(r.year.holder == np.arange(len(r.year.holder))),
        Reason("shares another site's limit", "Select the site that holds the limit."),
    ),
    "bought": (
        lambda r: r.asset(r.year.bought),
        Reason(
            "has no first-stage build that could be in service",
            "Existing plant is changed by capacity, and later builds by capital_cost and "
            "build_limit.",
        ),
    ),
    "paid": (
        lambda r: r.asset(r.year.paid),
        Reason("costs nothing to build in the first stage", "Give it a capital cost."),
    ),
    "later_year": (
        lambda r: r.year.year < r.case.years.index[-1],
        Reason("has no later year for a build to wear out in", _FIRST_STAGE),
    ),
    "existing": (
        lambda r: r.asset(r.year.may("assets", "existing_mw")),
        Reason("has no existing capacity", "Select something that exists."),
    ),
    "capacity": (
        lambda r: r.asset(r.year.capacity),
        Reason("has no capacity, and none can be built", "Give it existing_mw or max_new_mw."),
    ),
    "own_capacity": (
        lambda r: r.asset(r.year.own_capacity),
        Reason("has no capacity of its own", "Select the sites that add to it."),
    ),
    "counted": (
        lambda r: r.asset(r.year.counted),
        Reason(
            "has no capacity of its own that counts for reliability",
            "Select sites or resources that are not energy_only.",
        ),
    ),
    "reliability": (
        lambda r: len(r.year.table("reliability")) > 0,
        Reason("has no reliability requirement to count toward", "Add one to reliability."),
    ),
    "fuel": (
        lambda r: r.table["fuel"] != "",
        Reason("has no fuel", "Name its fuel, or use its variable cost and CO2 rate.", True),
    ),
    "dispatched": (
        lambda r: r.table["kind"] != "connection",
        Reason("is a connection, with no output of its own", "Use what stands behind it.", True),
    ),
    "captures": (
        lambda r: r.may("capture_share") | r.may("start_capture_share"),
        Reason("captures no CO2", "Give it a capture_share."),
    ),
    "spills": (
        lambda r: (r.table["kind"] == "reservoir") | r.may("inflow") | r.may("inflow_mw"),
        Reason("has no inflow to spill", "Select storage that has."),
    ),
    "pledges": (lambda r: r.may("pledges"), Reason("makes no pledges", "Set pledges to yes.")),
    "margin": (
        lambda r: len(r.year.table("reserve_margins")) > 0,
        Reason("has no reserve margin to count toward", "Add one to reserve_margins.", True),
    ),
    "line": (
        lambda r: follows_voltage_law(r.table),
        Reason("is not of kind line", "Check its kind, or set voltage_law to yes.", True),
    ),
    "soft": (
        lambda r: r.may("hard", lambda hard: ~hard.astype(bool)),
        Reason("is hard, so it cannot be missed", "Set hard to no.", True),
    ),
    "hourly_rule": (
        lambda r: r.table["holds"] == "each_hour",
        Reason("does not hold hour by hour", "Set holds to each_hour.", True),
    ),
    "hourly_term": (
        _hourly_term,
        Reason("counts capacity once a year", "Use its coefficient.", True),
    ),
    "burns": (lambda r: r.year.burns, Reason("has no heat rate", "Give its heat rate.")),
    "burned": (
        lambda r: r.key("name").isin(r.year.plants(r.year.burns)["fuel"]),
        Reason("is burned by no plant", "Give a plant this fuel and a heat rate."),
    ),
    "committed": (
        lambda r: r.table["committed"],
        Reason("is not committed", "Set committed to yes.", True),
    ),
    "product": (
        lambda r: r.product in r.year.table("reserves").index,
        Reason("has no such reserve requirement to meet", "Add the product to reserves.", True),
    ),
    "offer": (
        lambda r: r.may(f"{r.product}_share"),
        Reason("offers none of that reserve", "Give it a regulation_share or spinning_share."),
    ),
    "apart": (
        lambda r: r.table["duration_h"].isna(),
        Reason("has its energy sized by duration_h", "Use duration_h, or leave that blank.", True),
    ),
    "given_start": (
        lambda r: r.table["boundary"].isin(("day_start", "horizon_start")),
        Reason("starts where it ends", "Set its boundary to day_start or horizon_start.", True),
    ),
    "starts_then": (
        _starts_then,
        Reason("starts in an earlier year", "Change its inflow or capacity."),
    ),
    "capped": (
        _capped,
        Reason("reaches no zone with a CO2 cap", "To price its imports, change its hurdle rate."),
    ),
    "load": (
        lambda r: _has_load(r.year, r.key("name")),
        Reason("has no load", "Select a zone that has, or give it some with load.ZONE."),
    ),
    "emitters": (
        _emitters,
        Reason("has no plant that emits", "Give its fuels a co2_t_per_mmbtu."),
    ),
    "crossed": (
        _crossed,
        Reason("is crossed by no path", "Check its zones."),
    ),
    "peak_hours": (
        lambda r: r.year.table("hours")["peak"].any(),
        Reason("has no peak hours to apply in", "Mark some hours as peak in hours.", True),
    ),
    "room_taken": (
        _room_taken,
        Reason("has nothing that takes that room", "Add rows to area_use."),
    ),
    "room_limited": (
        lambda r: _limited(r, "areas", f"{r.column}_mw"),
        Reason("is in an area whose room is unlimited", "Give the area a limit."),
    ),
    "rule_limited": (
        lambda r: _limited(r, "rules", "limit"),
        Reason("is in no rule with a limit in that year", "Give the rule a limit."),
    ),
    "cap_year": (
        _cap_year,
        Reason("is cumulative, so only its last year's limit counts", "Select that year."),
    ),
    "capping": (
        lambda r: r.may("limit_mt", np.isfinite) | r.table["cumulative"],
        Reason("is lifted by a limit_mt of inf", "For a cap by rate alone, set limit_mt to 0."),
    ),
    "rate": (
        lambda r: r.may("limit_t_per_mwh"),
        Reason("has no rate", "Give it a limit_t_per_mwh."),
    ),
    "load_base": (
        lambda r: r.may("rate_base", lambda base: base == "load"),
        Reason("has generation as its base", "Set rate_base to load."),
    ),
    "sales": (_sales, Reason("covers no retail sales", "Check the zone's load and retail_share.")),
    "storage": (_storage, Reason("covers no storage", "Select a zone that has some.")),
    "shedding": (
        lambda r: np.isfinite(r.case.settings.penalties.lost_load_usd_per_mwh),
        Reason(
            "cannot be used while lost load is forbidden", "Give lost load a finite value.", True
        ),
    ),
}
