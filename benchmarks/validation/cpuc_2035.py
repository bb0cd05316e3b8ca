"""The CPUC case in 2035 beside the published portfolio, and why it builds more solar."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from shared import built_gw, parser, table

from robust.case.case import Case
from robust.importers.extend.assumptions import Extension, read_extension
from robust.importers.extend.stages import extend_case
from robust.importers.genx import import_genx
from robust.study.planning import solve

COLUMNS = {
    "solar": ("Solar",),
    "4-hour": ("4-hour battery",),
    "8-hour": ("8-hour battery",),
    "onshore wind": ("In-state wind", "Out-of-state wind"),
    "offshore": ("Offshore wind",),
    "geothermal": ("Geothermal",),
}
# In-state and out-of-state wind in the 2023 Preferred System Plan. Unverified.
PUBLISHED_WIND_MW = 7_000 + 7_100
# The trend in data/extensions/cpuc.toml.
SOLAR_2030_OVER_2035 = 1.262


def with_repaired_profiles(case: Case) -> Case:
    year = {"year": 2035, "stage": 1, "covers": [2035, 2035]}
    planning = {"years": [year], "discount_rate": 0, "source": "The replica", "status": "read"}
    repair = read_extension("cpuc").repair
    return extend_case(
        case, Extension(format_version=1, name=case.name, planning=planning, repair=repair)
    )


def with_rule(case: Case, name: str, column: str, value: float | str) -> Case:
    rules = case.tables["rules"]
    return case.replace(
        rules=rules.assign(**{column: rules[column].mask(rules["name"] == name, value)})
    )


def with_solar_at_its_2030_price(case: Case) -> Case:
    sites = case.tables["sites"]
    times = np.where(sites["technology"] == "Solar", SOLAR_2030_OVER_2035, 1)
    costs = sites["capital_usd_per_kw_yr"] * times
    return case.replace(sites=sites.assign(capital_usd_per_kw_yr=costs))


def variants(source: Path) -> Iterator[tuple[str, Case]]:
    replica = import_genx(source, "simple")
    repaired = with_repaired_profiles(replica)
    windier = with_rule(repaired, "Wind_MinBuild", "limit", PUBLISHED_WIND_MW)
    yield "The replica as it is", replica
    yield "Profiles repaired", repaired
    yield "And the published onshore wind", windier
    yield "And solar at its 2030 price", with_solar_at_its_2030_price(windier)
    yield (
        "Repaired, with solar held to 19 GW",
        with_rule(repaired, "Solar_MinBuild", "sense", "equal"),
    )


def result_row(name: str, case: Case, gap: float) -> list[str]:
    plan = solve(case, gap=gap)
    built = (f"{built_gw(plan.builds, *group):.1f}" for group in COLUMNS.values())
    return [name, f"{plan.objective / 1e6:,.0f}", *built]


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    rows = (result_row(*variant, arguments.gap) for variant in variants(arguments.source))
    table("New builds in GW", ["run", "$M", *COLUMNS], rows)
