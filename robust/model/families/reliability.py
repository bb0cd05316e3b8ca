"""The perfect-capacity requirement, met by firm credits, ELCC surfaces and firm imports."""

import numpy as np

from robust.model.builder import Builder, Term, into, scaled
from robust.model.families.capacity import KW_PER_MW
from robust.model.program import ABSENT


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("reliability")
    counted = _count(b)
    if not len(names):
        return
    years = np.arange(len(inputs.years))[:, None]
    need_mw = inputs.yearly("reliability", "need_mw")
    imports = b.lever("reliability", "firm_imports_mw")
    price = inputs.case.settings.penalties.reliability_usd_per_kw_yr * KW_PER_MW
    applies = np.isfinite(need_mw)
    short = b.slack("Reliability shortfall", names, price, "MW", need_mw, applies)

    moving = inputs.may_move("assets", "firm_credit") & (counted != ABSENT)
    supply = [
        (inputs.yearly("assets", "firm_credit") * ~moving, counted),
        (1, b.multiple("assets", {"firm_credit": moving}, counted)),
        (1, _elcc_credit(b, counted)),
    ]
    terms = [
        (1, imports),
        (1, short),
        *into(years, supply),
        (-1, b.lever("reliability", "need_mw")),
    ]
    b.rows("reliability", terms, ">=", 0, applies, names, "MW")


def _count(b: Builder) -> np.ndarray:
    """Capacity counted for reliability: all of an asset's own, or as much as has room."""
    assets, status = b.inputs.names("assets"), b.inputs.yearly("assets", "deliverability")
    counted = b.annual(
        "counted", assets, status != "energy_only", np.where(status == "full", -np.inf, 0)
    )
    terms = [(1, counted), *scaled(-1, b.terms["own_capacity"])]
    b.rows("counted_capacity", terms, "=", 0, status == "full", assets)
    b.rows("counted_capacity", terms, "<=", 0, status == "optional", assets)
    return counted


def _elcc_credit(b: Builder, counted: np.ndarray) -> np.ndarray:
    inputs, surfaces = b.inputs, b.inputs.names("elcc_facets")
    years = range(len(inputs.years))
    drawn = [surfaces.isin(inputs.rows("elcc_facets", y).index.get_level_values(0)) for y in years]
    credit = b.annual("elcc_credit", surfaces, np.array(drawn), lower=-np.inf)
    axes = [b.annual(f"elcc_axis_{axis}", surfaces, lower=-np.inf) for axis in (1, 2)]
    for number, axis in enumerate(axes, 1):
        weighted = table_terms(b, "elcc_weights", "elcc_facets", f"axis_{number}", counted)
        b.rows("elcc_axis", [(-1, axis), *weighted], "=", names=surfaces)
    for year in years:
        facets = inputs.rows("elcc_facets", year)
        surface = surfaces.get_indexer(facets.index.get_level_values(0))
        slopes = [
            (-facets[f"slope_{n}"].to_numpy(), axis[year, surface])
            for n, axis in enumerate(axes, 1)
        ]
        b.rows("elcc_facet", [(1, credit[year, surface]), *slopes], "<=", facets["intercept_mw"])
    return credit


def table_terms(b: Builder, table: str, of: str, column: str, labels: np.ndarray) -> list[Term]:
    """A table of (name, asset) coefficients, as terms of rows that are years by names in `of`."""
    inputs, names = b.inputs, b.inputs.names(of)
    terms = []
    for year in range(len(inputs.years)):
        rows = inputs.rows(table, year)
        name = names.get_indexer(rows.index.get_level_values(0))
        asset = inputs.asset_positions(rows.index.get_level_values(1))
        terms.append((rows[column].to_numpy(), labels[year, asset], year * len(names) + name))
    return terms
