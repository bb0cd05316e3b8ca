"""Requirements and their terms: each must name things that it can count."""

import pandas as pd

from robust.case.checks.report import Report
from robust.case.schema import ASSET_TABLES, STORING_KINDS


def check(report: Report) -> None:
    tables = report.case.tables

    def only(table: str, chosen: pd.Series | bool, allowed: tuple[str, ...], what: str) -> None:
        others = pd.concat([tables[name]["name"] for name in ASSET_TABLES if name not in allowed])
        remedy = f"Name one of the {' or '.join(allowed)}."
        bad = tables[table]["asset"].isin(others.unique()) & chosen
        report.rows(table, bad, "asset", f"This kind of asset has no {what}.", remedy)

    names = tables["reliability"]["name"]
    report.rows(
        "reliability",
        names != next(iter(names), ""),
        "name",
        "There can be only one reliability requirement.",
        "Use one name throughout. Other margins go in reserve_margins.",
    )
    policy, quantity = tables["credits"]["policy"], tables["rule_terms"]["quantity"]
    shares, margins = tables["shares"]["name"], tables["reserve_margins"]["name"]
    report.rows(
        "reserve_margins",
        margins.isin(shares) & ~margins.duplicated(),
        "name",
        "A share has this name too, so credits could mean either.",
        "Rename one.",
    )
    only("credits", policy.isin(shares), ("resources",), "output to count toward a share")
    only("credits", policy.isin(margins), ("resources", "paths"), "hourly capacity to credit")
    only("rule_terms", quantity == "output_mwh", ("resources",), "output of its own")
    stored = quantity.isin(("charge_mwh", "level_mwh", "capacity_mwh"))
    only("rule_terms", stored, ("resources",), "stored energy")
    only("rule_terms", quantity == "flow_mwh", ("paths",), "flow")
    _terms_that_exist(report)
    _one_price(report)
    only("rule_terms", quantity == "counted_mw", ("resources", "sites"), "reliability credit")
    only("elcc_weights", True, ("resources", "sites"), "reliability credit")
    only("area_use", True, ("resources", "sites", "upgrades"), "place in a deliverability area")
    for table, used, remedy in (
        ("shares", policy, "Credit some resources in credits."),
        ("reserve_margins", policy, "Credit some assets in credits."),
        ("rules", tables["rule_terms"]["rule"], "Add its terms to rule_terms."),
    ):
        names = tables[table]["name"]
        unused = ~names.isin(used.unique()) & ~names.duplicated()
        report.rows(table, unused, "name", "Nothing counts toward this.", remedy, True)
    rules = tables["rules"]
    for year in report.years if len(rules) else ():
        rows = report.case.table("rules", year)
        report.keys(
            "rules",
            year,
            (rows["limit"] == float("inf")) & (rows["sense"] != "at_most"),
            "limit",
            "No plan can reach an infinite amount.",
            "Give a number, or make it at_most.",
        )
    holds = rules["holds"].dropna().groupby(rules["name"]).transform("nunique")
    problem, remedy = "This differs between the rule's years.", "Give each way its own rule."
    report.rows("rules", holds.reindex(rules.index) > 1, "holds", problem, remedy)
    if report.has("elcc_facets") and not report.has("reliability"):
        problem = "There is no reliability requirement for these surfaces to count toward."
        report.add("elcc_facets", problem, "Add one to reliability.", warning=True)


def _terms_that_exist(report: Report) -> None:
    if not (report.has("rule_terms") and report.has("resources")):
        return
    terms = report.case.tables["rule_terms"]
    resources = report.case.table("resources", report.years[0])
    storing = resources["kind"].isin(STORING_KINDS)
    for quantity, has, what in (
        ("output_mwh", resources["kind"] != "connection", "has no output of its own"),
        ("charge_mwh", storing | (resources["kind"] == "shiftable"), "does not charge"),
        ("level_mwh", storing, "stores nothing"),
        ("capacity_mwh", storing & resources["duration_h"].isna(), "has no energy sized apart"),
    ):
        bad = (terms["quantity"] == quantity) & terms["asset"].isin(resources.index[~has])
        remedy = "Name another resource or quantity."
        report.rows("rule_terms", bad, "asset", f"This resource {what}.", remedy)


def _one_price(report: Report) -> None:
    for table in filter(report.has, ("shares", "reserve_margins")):
        for year in report.years:
            prices = report.case.table(table, year)["penalty_usd_per_mwh"].dropna()
            report.keys(
                table,
                year,
                prices != prices.groupby(level="name").transform("first"),
                "penalty_usd_per_mwh",
                "This policy has another price in an earlier row.",
                "Give it one price: its zones' requirements are added up.",
            )
