"""The case: what it assumes, and where each assumption comes from."""

import pandas as pd
import streamlit as st

from robust.case.schema import TABLES
from robust.charts import inputs
from robust.charts.caveats import case_warnings
from robust.charts.words import count
from robust.ui import link, results, text
from robust.ui.chart import show
from robust.ui.page import Page

VIEWS = {
    "load": "Load",
    "fleet": "Fleet",
    "supply": "Supply",
    "upgrades": "Upgrades",
    "policies": "Policies",
    "sources": "Sources",
}
POLICIES = (
    "co2_caps", "shares", "reliability", "reserve_margins", "reserves", "interfaces", "rules",
)  # fmt: skip


def rows_of(page: Page, table: str) -> None:
    """A table as written, with its sources. Blank columns are left out, but never the status."""
    rows = page.case.tables[table]
    if len(rows):
        text.entry(TABLES[table].meaning, f"{table}.csv")
        first = [c for c in (*TABLES[table].key, "year", "status", "source") if c in rows]
        kept = rows[list(dict.fromkeys([*first, *rows.columns[rows.notna().any()]]))]
        formats = {
            column.name: st.column_config.Column(
                help=f"{column.meaning} {column.unit}",
                width=260 if column.name == "source" else None,
            )
            for column in TABLES[table].columns
        }
        st.dataframe(kept, hide_index=True, column_config=formats, placeholder="")


def setting(value: float | bool) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else f"{value:,.10g}"


def policies(page: Page) -> None:
    if not any(len(page.case.tables[table]) for table in POLICIES):
        text.heading("This case has no policies or limits")
    for table in POLICIES:
        rows_of(page, table)
    settings = page.case.settings
    for title, group in (
        ("Penalty prices", settings.penalties),
        ("Operations", settings.operations),
    ):
        text.entry(title, "case.toml")
        rows = [
            (field.description, name, setting(getattr(group, name)))
            for name, field in type(group).model_fields.items()
        ]
        text.table(pd.DataFrame(rows, columns=["Meaning", "Setting", "Value"]), right=["Value"])


def sources(page: Page) -> None:
    show(page.made(inputs.provenance))
    if warnings := case_warnings(page.case)[1]:
        text.subheading(f"{count(len(warnings), 'warning')} about the case")
        text.notice("\n".join(warnings[: text.MAX_FAULTS]), "warning")
    for note in page.case.settings.notes:
        text.note(note)
    tables = {name: f"{name}.csv" for name, rows in page.case.tables.items() if len(rows)}
    rows_of(page, link.select("Look at any table", "table", tables, "sources"))


def draw(page: Page) -> None:
    case = page.case
    years = [int(year) for year in case.years.index]
    text.headline(case.name)
    if case.settings.description:
        text.lead(case.settings.description)
    hours = case.table("hours", years[0])
    days = hours.index.get_level_values("day").nunique()
    text.note(
        f"{count(len(case.table('zones', years[0])), 'zone')}, "
        f"{count(len(case.table('resources', years[-1])), 'resource')}, "
        f"{count(len(hours), 'hour')} in {count(days, 'day')}, "
        f"{count(len(case.active_uncertainties), 'uncertainty', 'uncertainties')}. "
        + " ".join(f"{year} is in stage {stage}." for year, stage in case.years["stage"].items())
    )
    with results.controls():
        view = link.switch("Show", "view", VIEWS)
        if view in ("fleet", "supply", "upgrades"):
            usual = years[-1] if view == "supply" else years[0]
            year = int(link.switch("Year", "year", {str(y): str(y) for y in years}, str(usual)))

    if view == "load":
        show(page.made(inputs.load))
        for table in ("zones", "years"):
            rows_of(page, table)
    elif view == "fleet":
        show(page.made(inputs.fleet, year))
        for table in ("resources", "fuels", "paths"):
            rows_of(page, table)
    elif view == "supply":
        show(page.made(inputs.supply_curves, year))
        for table in ("sites", "resources"):
            rows_of(page, table)
    elif view == "upgrades":
        show(page.made(inputs.upgrades, year))
        for table in ("upgrades", "areas", "paths"):
            rows_of(page, table)
    elif view == "policies":
        policies(page)
    else:
        sources(page)
