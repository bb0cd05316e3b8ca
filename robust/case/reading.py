"""Which rows of a column the model reads, and why not the others.

The schema's READ_FOR names each column's conditions. A row counts as read if it meets them as the
case stands or as any uncertainty would have it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from robust.case.case import ENERGY_COLUMNS, ENERGY_SUFFIX, Case
from robust.case.changes import Change
from robust.case.figures import Figure, in_any_hour, nominal, rows_of
from robust.case.schema import ASSET_TABLES, READ_FOR, TABLES, ReadFor
from robust.case.uncertainty import split_list

# Figures that no table has.
_READ_FOR = READ_FOR | {
    **{(table, "delivered"): ReadFor((), ("bought",)) for table in ASSET_TABLES},
    **{(table, "overrun"): ReadFor((), ("bought", "paid")) for table in ASSET_TABLES},
    ("resources", "fuel_usd_per_mmbtu"): ReadFor((), ("fuel", "burns", "capacity")),
    ("resources", "carbon_usd_per_mmbtu"): ReadFor((), ("fuel", "burns", "capacity")),
}


@dataclass(frozen=True)
class Reason:
    """Why the model passes over a row, to follow "it", and what would make it count."""

    why: str
    remedy: str
    # Whether filling in such a cell is likely to be a mistake. Else only changing it is.
    surprising: bool = False


def may_surprise(table: str, column: str) -> bool:
    """Whether a cell of this column can be ignored for a surprising reason."""
    kinds, conditions = READ_FOR[table, column]
    return bool(kinds) or any(c in SWITCHES or CONDITIONS[c][1].surprising for c in conditions)


class Reading:
    def __init__(self, case: Case, changes: Iterable[Change] = ()) -> None:
        self.case = case
        self._changes: dict[Figure, list[Change]] = defaultdict(list)
        for change in changes:
            self._changes[change.figure].append(change)
        self._years = {int(year): _Year(self, int(year)) for year in case.years.index}
        self._reasons: dict[Figure, np.ndarray] = {}

    def year(self, year: int) -> "_Year":
        return self._years[year]

    def may(self, figure: Figure, test: Callable[[np.ndarray], Any]) -> np.ndarray:
        """Which rows pass a test, in any hour, as they are or as an uncertainty has them."""
        passed = in_any_hour(test(nominal(self.case, figure)))
        for change in self._changes.get(figure, ()):
            passed[change.rows] |= in_any_hour(test(change.after))
        return passed

    def greatest(self, figure: Figure) -> np.ndarray:
        """The most that each row reaches in any hour, were all uncertainties to raise it."""
        most = np.atleast_2d(nominal(self.case, figure)).max(axis=0)
        for change in self._changes.get(figure, ()):
            rise = change.after if change.is_step else change.amounts
            most[change.rows] += np.atleast_2d(rise).max(axis=0).clip(0)
        return most

    def reasons(self, figure: Figure) -> np.ndarray:
        """For each of a figure's rows, the Reason that it is not read, or None."""
        if figure not in self._reasons:
            self._reasons[figure] = (self._of_assets if figure.table == "assets" else self._of)(
                figure
            )
        return self._reasons[figure]

    def is_read(self, figure: Figure) -> np.ndarray:
        return ~self.reasons(figure).astype(bool)

    def surprises(self, figure: Figure) -> np.ndarray:
        """As `reasons`, for a table's own column, but only the surprising ones."""
        return self._of(figure, every=False)

    def _of(self, figure: Figure, energy: bool = False, every: bool = True) -> np.ndarray:
        table, column, year = figure
        energy |= table == "resources" and column in ENERGY_COLUMNS.values()
        rows = _Rows(self.year(year), table, column, energy)
        kinds, conditions = _READ_FOR.get((table, column), ReadFor())
        found, unread = np.full(len(rows.table), None), np.full(len(rows.table), False)

        def rule_out(holds: Any, reason: Reason) -> None:
            out = ~np.asarray(holds, bool) & ~unread
            found[out], unread[out] = reason, True

        # A switch that is off is the first thing to know, whatever the row.
        for name in (name for name in conditions if name in SWITCHES):
            rule_out(getattr(self.case.settings.operations, name), SWITCHES[name])
        if kinds:
            wanted = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
            reason = Reason(f"is not of kind {wanted}", "Check its kind.", True)
            rule_out(rows.table["kind"].isin(kinds), reason)
        for name in conditions:
            if name in SWITCHES or unread.all():
                continue
            test, reason = CONDITIONS[name]
            if every or reason.surprising:
                rule_out(test(rows), reason)
        return found

    def _of_assets(self, figure: Figure) -> np.ndarray:
        assets = self.case.assets(figure.year)
        found = np.full(len(assets), None)
        for group in assets["group"].unique():
            own, energy = (assets["group"] == group).to_numpy(), group == "energy"
            table = "resources" if energy else group
            column = ENERGY_COLUMNS.get(figure.column, figure.column) if energy else figure.column
            reasons = self._of(Figure(table, column, figure.year), energy)
            names = self.case.table(table, figure.year).index + ENERGY_SUFFIX * energy
            found[own] = reasons[names.get_indexer(assets.index[own])]
        return found


class _Year:
    """What may be true of each asset in one year."""

    def __init__(self, reading: Reading, year: int) -> None:
        self.reading, self.case, self.year = reading, reading.case, year
        self.is_first_stage = self.case.years.at[year, "stage"] == 1

    def may(self, table: str, column: str, test: Callable = lambda x: x != 0) -> np.ndarray:
        return self.reading.may(Figure(table, column, self.year), test)

    def table(self, name: str) -> pd.DataFrame:
        return rows_of(self.case, name, self.year)

    def at(self, table: str, values: np.ndarray, names: Any) -> np.ndarray:
        """A test of a table's rows, for some names. False for a name that it lacks."""
        return np.append(values, False)[self.table(table).index.get_indexer(names)]

    @cached_property
    def holder(self) -> np.ndarray:
        """The position of the asset whose max_new_mw limits each."""
        other = self.table("assets").index.get_indexer(self.table("assets")["shares_limit_with"])
        return np.where(other < 0, np.arange(len(other)), other)

    @cached_property
    def decided_then(self) -> np.ndarray:
        return self.table("assets")["second_stage"].to_numpy(bool) | self.is_first_stage

    @cached_property
    def potential(self) -> np.ndarray:
        return self.may("assets", "max_new_mw")[self.holder]

    @cached_property
    def buildable(self) -> np.ndarray:
        return self.decided_then & self.potential & self.may("assets", "can_build")

    def _serving(self, test: Callable[["_Year"], Any]) -> np.ndarray:
        """Builds of this year or earlier that pass a test and may still be in service."""
        found, names = np.full(len(self.holder), False), self.table("assets").index
        for then in (self.reading.year(y) for y in self.case.years.index if y <= self.year):
            age = self.year - then.year
            lasting = then.may("assets", "lifetime_yr", lambda life, age=age: life > age)
            found |= then.at("assets", then.buildable & lasting & test(then), names)
        return found

    @cached_property
    def bought(self) -> np.ndarray:
        return self._serving(lambda then: then.is_first_stage)

    @cached_property
    def paid(self) -> np.ndarray:
        return self._serving(
            lambda then: then.is_first_stage & then.may("assets", "capital_usd_per_kw_yr")
        )

    @cached_property
    def own_capacity(self) -> np.ndarray:
        return self.may("assets", "existing_mw") | self._serving(lambda then: True)

    @cached_property
    def capacity(self) -> np.ndarray:
        """A resource's takes in its sites', and a store's is its energy."""
        assets = self.table("assets")
        energy = self.at("assets", self.own_capacity, assets.index + ENERGY_SUFFIX)
        at_sites = assets.index.isin(assets["resource"][self.own_capacity])
        return self.own_capacity | at_sites | (energy & (assets["kind"] == "store").to_numpy())

    @cached_property
    def counted(self) -> np.ndarray:
        """An upgrade is not counted itself, but adds room for what is."""
        counts = self.may("assets", "deliverability", lambda status: status != "energy_only")
        return self.own_capacity & (counts | (self.table("assets")["group"] == "upgrades").values)

    @cached_property
    def built_or_bought(self) -> np.ndarray:
        own = (self.decided_then & self.may("assets", "can_build")) | self.bought
        return np.bincount(self.holder, own, len(own)) > 0

    @cached_property
    def burns(self) -> np.ndarray:
        """For each resource."""
        burns = self.may("resources", "heat_rate_mmbtu_per_mwh")
        burns |= self.may("resources", "no_load_mmbtu_per_mw_h")
        starts = self.reading.is_read(Figure("resources", "start_mmbtu_per_mw", self.year))
        return burns | (starts & self.may("resources", "start_mmbtu_per_mw"))

    def plants(self, test: Any) -> pd.DataFrame:
        """The resources that pass a test and may have capacity."""
        resources = self.table("resources")
        return resources[self.at("assets", self.capacity, resources.index) & test]


class _Rows:
    """One column of a table in one year, as a condition sees it."""

    def __init__(self, year: _Year, table: str, column: str, energy: bool) -> None:
        self.year, self.name, self.column, self.energy = year, table, column, energy
        self.case, self.table = year.case, year.table(table)

    def key(self, column: str) -> pd.Index:
        return self.table.index.get_level_values(column)

    def may(self, column: str, test: Callable = lambda x: x != 0) -> np.ndarray:
        return self.year.may(self.name, column, test)

    def asset(self, values: np.ndarray) -> np.ndarray:
        """A test of the assets, for the one that each row is about."""
        names = self.key("asset" if "asset" in TABLES[self.name].key else "name")
        return self.year.at("assets", values, names + ENERGY_SUFFIX if self.energy else names)

    @property
    def product(self) -> str:
        return self.column.partition("_")[0]


def _has_load(year: _Year, zones: pd.Index) -> np.ndarray:
    return year.at("zones", year.may("zones", "load_mw"), zones)


def _sales(rows: _Rows) -> np.ndarray:
    year, zones = rows.year, rows.key("zone")
    sold = year.at("zones", year.may("zones", "retail_share"), zones) & _has_load(year, zones)
    return sold | (rows.may("storage_losses") & _storage(rows))


def _storage(rows: _Rows) -> np.ndarray:
    stores = rows.year.plants(rows.year.table("resources")["kind"] == "storage")
    return rows.key("zone").isin(stores["zone"])


def _emitters(rows: _Rows) -> np.ndarray:
    year = rows.year
    dirty = year.at("fuels", year.may("fuels", "co2_t_per_mmbtu"), year.table("resources")["fuel"])
    emitting = year.may("resources", "co2_t_per_mwh") | (dirty & year.burns)
    return rows.key("name").isin(year.plants(emitting)["zone"])


def _crossed(rows: _Rows) -> list[bool]:
    paths = rows.year.table("paths")
    paths = paths[rows.year.at("assets", rows.year.capacity, paths.index)]
    inside = map(split_list, rows.table["zones"])
    return [(paths["from_zone"].isin(z) != paths["to_zone"].isin(z)).any() for z in inside]


def _capped(rows: _Rows) -> pd.Series:
    zones = [zone for cell in rows.year.table("co2_caps")["zones"] for zone in split_list(cell)]
    return rows.table["to_zone" if rows.product == "forward" else "from_zone"].isin(zones)


def _cap_year(rows: _Rows) -> np.ndarray:
    """A cumulative cap has the limit of its last year."""
    later = (rows.case.table("co2_caps", y) for y in rows.case.years.index if y > rows.year.year)
    goes_on = [name for caps in later for name in caps.index[caps["cumulative"]]]
    return ~(rows.table["cumulative"].to_numpy() & rows.table.index.isin(goes_on))


def _starts_then(rows: _Rows) -> np.ndarray:
    """Over the horizon, storage starts only in the first year that it serves in."""
    starts = np.full(len(rows.table), True)
    for year in (rows.year.reading.year(y) for y in rows.case.years.index if y < rows.year.year):
        starts &= ~year.at("assets", year.capacity, rows.table.index)
    return starts | (rows.table["boundary"] == "day_start").to_numpy()


def _room_taken(rows: _Rows) -> np.ndarray:
    used = rows.year.may("area_use", rows.column.removesuffix("_mw"))
    return rows.key("name").isin(rows.year.table("area_use").index.get_level_values(0)[used])


def _limited(rows: _Rows, table: str, column: str) -> np.ndarray:
    finite = rows.year.may(table, column, np.isfinite)
    return rows.year.at(table, finite, rows.table.index.get_level_values(0))


SWITCHES = {
    name: Reason(
        f"runs with operations.{name} off", f"Switch operations.{name} on in the settings.", True
    )
    for name in ("commitment", "ramps", "reserves")
}  # fmt: skip
_FIRST_STAGE = "What the first stage buys is changed by overrun, delivered and capacity_limit."
CONDITIONS: dict[str, tuple[Callable[[_Rows], Any], Reason]] = {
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
