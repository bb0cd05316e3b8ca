"""Connections, heat rates, ports and units: each must be about an asset that can have one."""

import pandas as pd

from robust.case.checks.report import Report
from robust.case.schema import STORING_KINDS


def check(report: Report) -> None:
    if not report.has("resources"):
        return
    tables, year = report.case.tables, report.years[0]
    resources, paths = (report.case.table(name, year) for name in ("resources", "paths"))
    kinds, others = resources["kind"], pd.concat([tables[t]["name"] for t in ("sites", "upgrades")])

    def never(table: str, names: pd.Index | pd.Series, problem: str, remedy: str) -> None:
        if report.has(table):
            report.rows(table, tables[table]["asset"].isin(names), "asset", problem, remedy)

    connections, not_links = (
        kinds.index[kinds == "connection"],
        paths.index[paths["kind"] != "link"],
    )
    never(
        "connections", connections, "A connection has no output to stand behind another.",
        "List the resources behind it under both.",
    )  # fmt: skip
    never("ports", not_links, "Only a link has ports.", "Make its kind link.")
    never(
        "heat_rates", resources.index[resources["fuel"] == ""], "This resource has no fuel.",
        "Name its fuel in resources.",
    )  # fmt: skip
    unfit = kinds.index[kinds.isin((*STORING_KINDS, "shiftable", "connection"))]
    never(
        "units", pd.Index([*unfit, *not_links, *others]), "This kind of asset cannot be a unit.",
        "Name a resource that stores nothing, or a path of kind link.",
    )  # fmt: skip
    never(
        "units", resources.index[resources["committed"]], "This is committed in resources already.",
        "Describe it in one of the two tables.",
    )  # fmt: skip
    names = tables["resources"]["name"]
    report.rows(
        "resources",
        names.isin(connections) & ~names.isin(tables["connections"]["connection"])
        & ~names.duplicated(),
        "kind", "Nothing stands behind this connection.", "Add rows to connections.", True,
    )  # fmt: skip
    for year in report.years:
        if report.has("heat_rates"):
            _rising(report, year)
        for column in ("start_usd_per_mw", "stop_usd_per_mw") if report.has("units") else ():
            units = report.case.table("units", year)
            earns = pd.Series(report.series("units", column, year)[0] < 0, units.index)
            report.keys(
                "units", year, earns, column, "This cannot be negative.", "Give at least 0."
            )


def _rising(report: Report, year: int) -> None:
    rows = report.case.table("heat_rates", year).sort_values("from_output", kind="stable")
    rates = rows["heat_rate_mmbtu_per_mwh"]
    own = report.case.table("resources", year)["heat_rate_mmbtu_per_mwh"]
    first = own.reindex(rows.index.get_level_values("asset")).set_axis(rows.index)
    report.keys(
        "heat_rates",
        year,
        rates < rates.groupby(level="asset").shift().fillna(first),
        "heat_rate_mmbtu_per_mwh",
        "This is below the heat rate before it, so the plant burns the greater of the two lines.",
        "Give rates that rise with output. Poor efficiency at low output is no-load fuel.",
        True,
    )
