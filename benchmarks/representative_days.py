"""The error in cost that representative days make, on full years of several kinds.

    python benchmarks/representative_days.py [FULL_YEAR_CASE ...] [--days 12 24 48] [--merge ROWS]

For each number of days it prints two shares of the full year's least cost: the error of the cost
on those days, and what their plan really costs above the least. With no case, it runs a made-up
year of wind, sun, a reservoir and capped gas.
"""

import argparse
from math import inf

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from robust.case.case import Case
from robust.case.settings import Settings
from robust.files.io import read_case
from robust.importers.representative_days import reduce_days
from robust.study.full_year.check import check_full_year
from robust.study.planning import solve

GAP = 1e-5
STEP_H = 3


def made_up_year(seed: int = 0) -> Case:
    """A summer peak, weather that lasts for days, and a spring flood."""
    rng, hour = np.random.default_rng(seed), np.arange(0, 8760, STEP_H) + STEP_H / 2

    def weather(lasting_h: float) -> np.ndarray:
        memory = np.exp(-STEP_H / lasting_h)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(hour)))

    summer, noon = -np.cos(2 * np.pi * (hour / 8760 - 0.03)), -np.cos(2 * np.pi * hour / 24)
    evening = -np.cos(2 * np.pi * (hour - 5) / 24)
    time = pd.DataFrame({"day": "all", "hour": np.arange(len(hour)) + 1})
    plants = [
        {"name": "Wind", "kind": "renewable", "availability": "wind", "capital_usd_per_kw_yr": 140},
        {"name": "Solar", "kind": "renewable", "availability": "sun", "capital_usd_per_kw_yr": 70},
        {"name": "Gas", "kind": "thermal", "capital_usd_per_kw_yr": 90,
         "variable_usd_per_mwh": 45, "co2_t_per_mwh": 0.4},
        {"name": "Battery", "kind": "storage", "capital_usd_per_kw_yr": 100, "duration_h": 4,
         "charge_efficiency": 0.87},
        {"name": "Dam", "kind": "reservoir", "existing_mw": 150, "max_new_mw": 0,
         "duration_h": 1_000, "inflow": "river"},
    ]  # fmt: skip
    tables = {
        "years": [{"year": 2030, "stage": 1, "weight_years": 1}],
        "zones": [{"name": "Grid"}],
        "hours": time.assign(weight_h=STEP_H, duration_h=STEP_H),
        "load": time.assign(Grid=1_000 + 130 * summer + 170 * evening + 60 * weather(72)),
        "profiles": time.assign(
            wind=1 / (1 + np.exp(0.9 - 0.2 * summer - 1.5 * weather(36))),
            sun=(noon + 0.25 * summer).clip(0, 1) / (1 + np.exp(-1.5 - summer - weather(24))),
            river=0.15 + 0.8 * np.exp(-(((hour - 3_200) / 900) ** 2)),
        ),
        "resources": [
            {"zone": "Grid", "technology": plant["name"], "max_new_mw": inf, **plant}
            for plant in plants
        ],
        "co2_caps": [{"name": "Cap", "zones": "Grid", "limit_mt": 0.25}],
    }
    return Case.of(Settings(name="Made-up year"), tables)


def merged(case: Case, rows: int) -> Case:
    """Each run of rows as one step, so that the whole year solves sooner."""
    year, tables = int(case.years.index[0]), {}
    for name, how in (("hours", "sum"), ("load", "mean"), ("profiles", "mean")):
        table = case.table(name, year).drop(columns=["peak", "energy_weight_h"], errors="ignore")
        table = table.groupby(np.arange(len(table)) // rows).agg(how)
        tables[name] = table.assign(day="all", hour=table.index + 1)
    return case.replace(**tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--days", type=int, nargs="+", default=[12, 24, 48])
    parser.add_argument("--merge", type=int, help="Average this many rows into one step.")
    asked = parser.parse_args()
    print("case,days,error_on_days,plan_above_least,unserved_mwh")
    for full in map(read_case, asked.cases) if asked.cases else [made_up_year()]:
        full = merged(full, asked.merge) if asked.merge else full
        least = solve(full, gap=GAP).objective
        for days in asked.days:
            case = reduce_days(full, days).case
            plan = solve(case, gap=GAP)
            year = [stage.full_year for stage in check_full_year(case, plan, full).stages]
            weights = plan.stage_weights if full.two_stage else (1,)
            cost = sum(weight * own.cost for weight, own in zip(weights, year, strict=True))
            errors = f"{plan.objective / least - 1:+.1%},{cost / least - 1:+.1%}"
            print(f"{full.name},{days},{errors},{year[-1].unserved_mwh:.0f}", flush=True)


if __name__ == "__main__":
    main()
