"""docs/case-format.md ends with tables made from the schema. UPDATE_DOCS=1 rewrites them."""

import os
import re
import tomllib
from pathlib import Path

from robust.case import limits
from robust.case.checks import check_case
from robust.case.schema import PROVENANCE, READ_FOR, TABLES, ReadFor
from robust.case.settings import Settings
from robust.case.uncertainty import SELECTORS, SHORT_NAMES, Uncertainty
from robust.files.options import setting_rows
from robust.files.tables import cell_text
from robust.solve.scenarios import MAX_LISTED

PAGE = Path(__file__).parents[2] / "docs" / "case-format.md"
MARK = "<!-- The rest is generated: UPDATE_DOCS=1 pytest tests/files/test_docs.py -->\n"
LIMITS = {
    "MB in an upload": limits.MAX_UPLOAD_BYTES // limits.MB,
    "MB in a file, or in an archive or workbook once unpacked": limits.MAX_UNPACKED_BYTES
    // limits.MB,
    "files in an archive": limits.MAX_ARCHIVE_FILES,
    "rows in a table": limits.MAX_ROWS,
    "columns in a table": limits.MAX_COLUMNS,
    "cells in a table or a netCDF file": limits.MAX_CELLS,
    "hours in a year": limits.MAX_HOURS,
    "planning years": limits.MAX_YEARS,
    "zones": limits.MAX_ZONES,
    "resources, sites, upgrades and paths": limits.MAX_ASSETS,
    "uncertainties": limits.MAX_UNCERTAINTIES,
    "scenarios in a plan": MAX_LISTED,
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def fields(columns, name=""):
    rows = []
    for column in columns:
        kind = ", ".join(f"`{choice}`" for choice in column.choices) or column.type
        kind += f" (from `{column.refers}`)" * (column.refers in TABLES)
        unit = "" if column.type == "flag" else column.unit
        default = "required" if column.required else cell_text(column.default)
        kinds = READ_FOR.get((name, column.name), ReadFor()).kinds
        meaning = column.meaning + f" For {', '.join(kinds)}." * bool(kinds)
        rows.append([f"`{column.name}`", kind, unit, default, meaning])
    return table(["column", "type", "unit", "default", "meaning"], rows)


def generated():
    settings = [
        [f"`{key}`", "required" if key == "name" else cell_text(value), meaning]
        for key, value, meaning in setting_rows(Settings(name="", notes=[""]))
    ]
    parts = [
        "## Limits",
        "Anything past one of these is refused before it is solved.",
        table(["most", "of"], [[f"{limit:,}", what] for what, limit in LIMITS.items()]),
        "## Settings",
        "In `case.toml`, `operations` and `penalties` are sections. A penalty of `inf` forbids\n"
        "the shortfall instead of pricing it.",
        table(["setting", "default", "meaning"], settings),
        "## Tables",
        "Every table but `hours`, `load`, `profiles` and `calendar` may also have these columns.",
        fields(PROVENANCE),
    ]
    for name, about in TABLES.items():
        key = " and ".join(f"`{column}`" for column in about.key)
        needed = " Required." * about.required
        parts += [
            f"### {name}",
            f"{about.meaning}{needed} Rows are told apart by {key}.",
            fields(about.own_columns, name),
        ]
    return "\n" + "\n\n".join(parts) + "\n"


def test_the_field_tables_are_current():
    written, _, tables = PAGE.read_text("utf-8").partition(MARK)
    if os.environ.get("UPDATE_DOCS"):
        PAGE.write_text(written + MARK + (tables := generated()), "utf-8")
    assert tables == generated(), "Run: UPDATE_DOCS=1 pytest tests/files/test_docs.py"


def test_every_target_selector_and_key_is_described():
    written = PAGE.read_text("utf-8").partition(MARK)[0]
    for name in (*SHORT_NAMES, *SELECTORS, *Uncertainty.model_fields):
        assert f"| `{name}` |" in written


def test_every_recipe_changes_something_in_a_case_that_has_what_it_names(case):
    recipes = PAGE.read_text("utf-8").partition("### Recipes")[2].partition("###")[0]
    effects = [tomllib.loads(f"e = {text}")["e"] for text in re.findall(r"`(\{.*?\})`", recipes)]
    dam = {"name": "Dam", "kind": "reservoir", "technology": "Hydro", "zone": "City"}
    dam |= {"existing_mw": 50, "duration_h": 8, "inflow_mw": 20}
    case = case.replace(
        uncertainties=[Uncertainty(name=f"u{n}", effects=[e]) for n, e in enumerate(effects)],
        resources=[*case.tables["resources"].to_dict("records"), dam],
        paths=case.tables["paths"].assign(name="Tie"),
        profiles=case.tables["profiles"].assign(**{"calm year": 0.1, "electrified": 900.0}),
        shares=[{"name": "Clean", "zone": "City", "share": 0.5}],
        reserve_margins=[{"name": "Margin", "zone": "City", "margin": 0.1}],
        credits=[{"policy": policy, "asset": "Dam"} for policy in ("Clean", "Margin")],
    )
    assert len(effects) > 12
    assert check_case(case) == []
