"""Resources, sites, upgrades and paths: what the model takes for granted about them."""

from itertools import pairwise

import pandas as pd

from robust.case.case import ENERGY_SUFFIX
from robust.case.checks.report import Report
from robust.case.names import fold
from robust.case.schema import ASSET_TABLES, LIST_SEPARATOR, STORING_KINDS, TABLES
from robust.case.wires import follows_voltage_law

_SIZES = (
    ("max_new_mw", "capital_usd_per_kw_yr", "existing_mw", "min_mw"),
    ("max_new_mwh", "capital_usd_per_kwh_yr", "existing_mwh", "min_mwh"),
)


def check(report: Report) -> None:
    _unique_names(report)
    for table in filter(report.has, ASSET_TABLES):
        for earlier, year in pairwise(report.years):
            _steady(report, table, earlier, year)
        for year in report.years:
            _building(report, table, year)
    for table, check_year in (("resources", _resources), ("sites", _sites), ("paths", _paths)):
        for year in report.years if report.has(table) else ():
            check_year(report, year, report.case.table(table, year))


def _unique_names(report: Report) -> None:
    owners: dict[str, str] = {}
    for table in ASSET_TABLES:
        cells = report.case.tables[table]["name"]
        names = cells.unique().tolist()
        taken = [name for name in names if owners.setdefault(fold(name), table) != table]
        report.rows(
            table,
            cells.isin(taken) & ~cells.duplicated(),
            "name",
            lambda row: f"This name is also used in {owners[fold(row['name'])]}.",
            "Rename one: resources, sites, upgrades and paths all need different names.",
        )
        report.rows(
            table,
            cells.str.endswith(ENERGY_SUFFIX),
            "name",
            f"Names that end in '{ENERGY_SUFFIX}' are kept for storage's energy.",
            "Rename it.",
        )
    zones = report.case.tables["zones"]["name"]
    report.rows(
        "zones",
        zones.str.contains(LIST_SEPARATOR, regex=False),
        "name",
        f"{LIST_SEPARATOR} separates the zones in a list, so a name cannot hold it.",
        "Rename it.",
    )


def _steady(report: Report, table: str, earlier: int, year: int) -> None:
    before, now = report.case.table(table, earlier).align(
        report.case.table(table, year), "inner", 0
    )
    problem = f"This differs between {earlier} and {year}, and cannot change."
    remedy = "Set it once, on the row with a blank year. Something different needs its own name."
    for column in (c.name for c in TABLES[table].own_columns if c.settled or c.refers):
        changed = (before[column] != now[column]) & before[column].notna() & now[column].notna()
        report.keys(table, year, changed, column, problem, remedy)
    if "duration_h" in now:
        report.keys(
            table,
            year,
            before["duration_h"].isna() != now["duration_h"].isna(),
            "duration_h",
            f"This is given for only one of {earlier} and {year}.",
            "Give it for every year or none.",
        )
    for column in now.columns.intersection(["max_new_mw", "max_new_mwh"]):
        report.keys(
            table,
            year,
            (now[column] < before[column]) & (now[column] >= 0),
            column,
            f"This is lower in {year} than in {earlier}, but it covers earlier builds too.",
            "Give at least the earlier figure. To stop further building, set can_build to no.",
        )


def _building(report: Report, table: str, year: int) -> None:
    rows = report.case.table(table, year)
    for most, capital, existing, least in _SIZES[: 1 + (table == "resources")]:
        sized = rows if most == "max_new_mw" else rows[rows["duration_h"].isna()]
        room = sized[most]
        if table == "sites":
            room = room.where(room > 0, sized["shares_limit_with"].map(room).fillna(0))
        report.keys(
            table,
            year,
            (sized[most] > 0) & sized["can_build"] & sized[capital].isna(),
            capital,
            f"This can be built in {year} but has no capital cost.",
            f"Give the annuity (0 if it is free), or set {most} to 0.",
        )
        reach = sized.get(existing, 0.0) + room
        if table == "resources" and most == "max_new_mw" and report.has("sites"):
            sites = report.case.table("sites", year)
            added = sites["max_new_mw"].groupby(sites["resource"]).sum()
            reach = reach + added.reindex(sized.index, fill_value=0.0)
        report.keys(
            table,
            year,
            (sized[least] > reach * (1 + 1e-9)) & (sized[least] > 0),
            least,
            f"This is more than exists or can be built by {year}.",
            f"Lower it, or raise {most}.",
        )
    report.keys(
        table,
        year,
        (rows["lifetime_yr"] == 0) & (rows["max_new_mw"] > 0),
        "lifetime_yr",
        "A build would never serve.",
        "Give its life in years, or leave it blank.",
    )


def _ordered(report: Report, table: str, year: int, low: str, high: str, sign: int = 1) -> None:
    """`sign` times the series `low` must never be above the series `high`."""
    rows = report.case.table(table, year)
    top = report.series(table, low, year)[sign > 0] * sign
    suspects = rows[top > report.series(table, high, year)[0] + 1e-9]
    hours, crossed = report.case.table("hours", year).index, {}
    for name, below, above in zip(suspects.index, suspects[low], suspects[high], strict=True):
        over = sign * report.values(below, year) > report.values(above, year) + 1e-9
        if over.any():
            crossed[name] = (
                "" if len(over) == 1 else " on day '{}', hour {}".format(*hours[over.argmax()])
            )
    report.keys(
        table,
        year,
        rows.index.to_series().isin(list(crossed)),
        high,
        lambda name: f"This is below {'minus ' * (sign < 0)}its {low}{crossed[name]}.",
        f"Raise it, or change {low}.",
    )


def _resources(report: Report, year: int, rows: pd.DataFrame) -> None:
    def fault(
        bad: pd.Series, column: str, problem: str, remedy: str, warning: bool = False
    ) -> None:
        report.keys("resources", year, bad, column, problem, remedy, warning)

    written = report.case.tables["resources"]
    applies = written["year"].isna() | (written["year"] == year)
    profiled = written.loc[applies & written["availability"].notna(), "name"]
    kind = rows["kind"]
    fault(
        (kind == "renewable") & ~rows.index.isin(profiled),
        "availability",
        "This renewable has no profile, and would run at full output day and night.",
        "Name a column of the profiles table, or give a number such as 0.9 if its output is flat.",
    )
    _ordered(report, "resources", year, "floor", "availability")
    _ordered(report, "resources", year, "min_level", "max_level")
    storing = kind.isin(STORING_KINDS)
    apart = storing & rows["duration_h"].isna()
    has_energy = (
        (written["existing_mwh"].notna() | written["max_new_mwh"].notna())
        .groupby(written["name"])
        .any()
    )
    fault(
        apart & ~has_energy.reindex(rows.index) & ~rows["unlimited"],
        "duration_h",
        "This has no energy capacity.",
        "Give duration_h, or size its energy apart with existing_mwh or max_new_mwh.",
    )
    fault(
        (kind == "store") & rows["duration_h"].notna(),
        "duration_h",
        "A store has no power rating for a duration to multiply.",
        "Size it with existing_mwh or max_new_mwh, or make its kind storage.",
    )
    fault(
        apart & (rows["min_duration_h"] > rows["max_duration_h"]),
        "min_duration_h",
        "This is above max_duration_h.",
        "Lower it.",
    )
    # PyPSA describes hydro as storage that cannot charge, with a charging efficiency of 0.
    charges = kind.isin(("storage", "store", "shiftable"))
    charges &= report.series("resources", "charge_availability", year)[1] > 0
    for column, used in (("charge_efficiency", charges), ("discharge_efficiency", storing)):
        fault(
            used & (rows[column] == 0),
            column,
            "An efficiency cannot be 0.",
            "Give a share such as 0.92, or leave it blank for no loss.",
        )
    burns = (rows["heat_rate_mmbtu_per_mwh"] > 0) | (rows["no_load_mmbtu_per_mw_h"] > 0)
    fault(
        (rows["fuel"] != "") & ~burns & (kind == "thermal"),
        "heat_rate_mmbtu_per_mwh",
        "It has a fuel but no heat rate, so it burns none and emits nothing.",
        "Give its heat rate.",
        True,
    )


def _sites(report: Report, year: int, rows: pd.DataFrame) -> None:
    lender = rows["shares_limit_with"]
    report.keys(
        "sites",
        year,
        lender.map(lender).fillna("") != "",
        "shares_limit_with",
        "The site named here shares a limit itself.",
        "Name the site that holds the limit.",
    )


def _paths(report: Report, year: int, rows: pd.DataFrame) -> None:
    report.keys(
        "paths",
        year,
        rows["from_zone"] == rows["to_zone"],
        "to_zone",
        "The path ends where it starts.",
        "Name two different zones.",
    )
    report.keys(
        "paths",
        year,
        ~(rows["reactance_pu"] > 0) & follows_voltage_law(rows),
        "reactance_pu",
        "A line needs a reactance above 0.",
        "Give it, or make its kind path.",
    )
    _ordered(report, "paths", year, "reverse_availability", "availability", -1)
