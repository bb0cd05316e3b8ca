"""The CPUC case in 2035 beside the published portfolio, and why it builds more solar."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from shared import built_gw, parser, shortfalls, table

from robust.case.case import Case
from robust.importers.genx import import_genx
from robust.study.planning import solve

YEAR = 2035
GAP = 2e-4
COLUMNS = {
    "solar": ("Solar",),
    "4-hour": ("4-hour battery",),
    "8-hour": ("8-hour battery",),
    "onshore wind": ("In-state wind", "Out-of-state wind"),
    "offshore": ("Offshore wind",),
    "geothermal": ("Geothermal",),
}
# An assumed figure for the test, typical of published estimates for the lease areas.
OFFSHORE_CAPACITY_FACTOR = 0.46
# In-state and out-of-state wind in the 2023 Preferred System Plan. Unverified.
PUBLISHED_WIND_MW = 7_000 + 7_100
# The trend in data/extensions/cpuc.toml.
SOLAR_2030_OVER_2035 = 1002.24 / 800.31


def _candidates(case: Case, technology: str) -> pd.Series:
    resources, sites = case.tables["resources"], case.tables["sites"]
    return resources["name"].isin(sites["resource"]) & (resources["technology"] == technology)


def with_existing_solar_shape(case: Case, existing: str = "CAISO_Solar") -> Case:
    """New utility solar yields what the existing fleet does."""
    resources = case.tables["resources"]
    shape = resources["availability"][resources["name"] == existing].iloc[0]
    changed = resources["availability"].mask(_candidates(case, "Solar"), shape)
    return case.replace(resources=resources.assign(availability=changed))


def with_windier_offshore(case: Case) -> Case:
    """Each hour closes the same share of its distance to full output."""
    profiles, weight_h = case.tables["profiles"].copy(), case.tables["hours"]["weight_h"]
    for name in set(case.tables["resources"]["availability"][_candidates(case, "Offshore wind")]):
        mean = weight_h @ profiles[name] / weight_h.sum()
        profiles[name] = 1 - (1 - profiles[name]) * (1 - OFFSHORE_CAPACITY_FACTOR) / (1 - mean)
    return case.replace(profiles=profiles)


def without_minimum_builds(case: Case) -> Case:
    rules, terms = case.tables["rules"], case.tables["rule_terms"]
    kept = rules[~rules["source"].str.endswith("-min-builds")]
    return case.replace(rules=kept, rule_terms=terms[terms["rule"].isin(kept["name"])])


def with_dearer_solar(case: Case, times: float) -> Case:
    sites = case.tables["sites"]
    costs = sites["capital_usd_per_kw_yr"] * np.where(sites["technology"] == "Solar", times, 1)
    return case.replace(sites=sites.assign(capital_usd_per_kw_yr=costs))


def with_published_solar(case: Case) -> Case:
    """The published total becomes a ceiling as well as a floor."""
    rules = case.tables["rules"]
    sense = rules["sense"].mask(rules["name"] == "Solar_MinBuild", "equal")
    return case.replace(rules=rules.assign(sense=sense))


def with_published_wind(case: Case) -> Case:
    """The replica's minimum builds hold 7.6 GW of onshore wind."""
    rules = case.tables["rules"]
    limit = rules["limit"].mask(rules["name"] == "Wind_MinBuild", PUBLISHED_WIND_MW)
    return case.replace(rules=rules.assign(limit=limit))


def variants(source: Path, quick: bool) -> Iterator[tuple[str, Case]]:
    simple = import_genx(source, "simple")
    sunny = with_existing_solar_shape(simple)
    yield "simple operations", simple
    yield "simple, new solar shaped like existing solar", sunny
    yield "simple, offshore wind at 46%", with_windier_offshore(simple)
    yield "simple, both", with_windier_offshore(sunny)
    looser = simple.tables["co2_caps"].assign(limit_mt=20.3)
    yield "simple, CO2 cap 20.3 Mt", simple.replace(co2_caps=looser)
    yield "simple, no minimum builds", without_minimum_builds(simple)
    yield "simple, both, no minimum builds", without_minimum_builds(with_windier_offshore(sunny))
    both = with_windier_offshore(sunny)
    yield "simple, solar at its 2030 price", with_dearer_solar(simple, SOLAR_2030_OVER_2035)
    yield "simple, both, solar at its 2030 price", with_dearer_solar(both, SOLAR_2030_OVER_2035)
    yield "simple, solar held to 19 GW", with_published_solar(simple)
    yield "simple, both, solar held to 19 GW", with_published_solar(both)
    yield "simple, published wind", with_published_wind(simple)
    yield "simple, both, published wind", with_published_wind(both)
    everything = with_dearer_solar(with_published_wind(both), SOLAR_2030_OVER_2035)
    yield "simple, both, published wind, solar at its 2030 price", everything
    if not quick:
        yield "as set", import_genx(source)


def profile_rows(case: Case) -> Iterator[list[str]]:
    resources, hours = case.table("resources", YEAR), case.table("hours", YEAR)
    clock = hours.index.get_level_values("hour")
    names = ["CAISO_Solar", "Southern_PGAE_Solar", "Tehachapi_Solar", "Southern_NV_Eldorado_Solar"]
    for name in [*names, "Morro_Bay_Offshore_Wind", "Humboldt_Bay_Offshore_Wind"]:
        series = case.series(resources["availability"][[name]], YEAR)[:, 0]
        weights = (hours["weight_h"] * chosen for chosen in (1, clock == 9, clock == 12))
        yield [name, *(f"{series @ each / each.sum():.2f}" for each in weights)]


def result_row(name: str, case: Case) -> list[str]:
    plan = solve(case, gap=0.001 if case.settings.operations.commitment else GAP)
    stage = plan.first_stage
    return [
        name,
        f"{plan.objective / 1e6:,.0f}",
        f"{plan.gap:.2%}",
        *(f"{built_gw(plan.builds, *group):.1f}" for group in COLUMNS.values()),
        f"{sum(stage.capped_emissions_t.values()) / 1e6:.1f}",
        shortfalls(stage),
    ]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--quick", action="store_true", help="leave out the runs with commitment")
    arguments = options.parse_args()
    table(
        "Mean availability",
        ["profile", "all hours", "8 to 9 am", "11 am to noon"],
        profile_rows(import_genx(arguments.source, "simple")),
    )
    table(
        "New builds in GW",
        ["run", "$M a year", "gap", *COLUMNS, "CO2, Mt", "shortfalls"],
        (result_row(*variant) for variant in variants(arguments.source, arguments.quick)),
    )
