"""Seeded two-stage cases that use most of the model at once."""

from math import inf

import numpy as np

from tests.model.toys import candidate, plant, toy, uncertainty


def random_case(seed, days=3, hours=6, years=2):
    """Odd seeds add commitment, ramps and reserves."""
    rng, count = np.random.default_rng(seed), days * hours

    def draw(low, high, size=None):
        return np.round(rng.uniform(low, high, size), 3).tolist()

    daylight = np.tile(np.sin(np.linspace(0, np.pi, hours)), days)
    running = {
        "fuel": "gas",
        "committed": True,
        "min_output": 0.3,
        "start_usd_per_mw": 40,
        "min_up_h": 2,
        "ramp_up_per_h": 0.6,
        "spinning_share": 0.3,
        "firm_credit": 0.9,
        "technology": "gas",
    }
    sites = [
        {
            "name": f"{resource} {n}",
            "resource": resource,
            "max_new_mw": draw(300, 900),
            "capital_usd_per_kw_yr": draw(low, 1.6 * low),
        }
        for resource, low in (("solar", 60), ("wind", 110))
        for n in range(3)
    ]
    weights = np.repeat(rng.dirichlet(np.full(days, 4)) * 8760 / hours, hours)
    return toy(
        {"a": draw(500, 1000, count), "b": draw(100, 300, count)},
        [
            plant(
                "old",
                3,
                700,
                heat_rate_mmbtu_per_mwh=9,
                can_retire=True,
                fixed_usd_per_kw_yr=draw(20, 60),
                **running,
            ),
            candidate("new", draw(7e4, 11e4), 2, heat_rate_mmbtu_per_mwh=7, **running),
            plant("solar", kind="renewable", availability="sun"),
            plant("wind", kind="renewable", availability="breeze", zone="b"),
            plant("neighbour", draw(30, 70), 500, zone="b"),
            candidate("clean", draw(4e5, 7e5), floor=0.3, firm_credit=0.9),
            candidate(
                "battery",
                draw(6e4, 12e4),
                kind="storage",
                duration_h=3,
                charge_efficiency=0.85,
                firm_credit=0.5,
                spinning_share=1,
            ),
        ],
        days=[f"day {day}" for day in range(days) for _ in range(hours)],
        weights=weights.tolist(),
        peak=range(hours - 2, count, hours),
        profiles={
            "sun": np.round(daylight * draw(0.5, 1, count), 3),
            "breeze": draw(0.05, 0.8, count),
        },
        years=[
            {"year": 2030 + 5 * n, "stage": 1 + (2 * n >= years), "weight_years": draw(3, 9)}
            for n in range(years)
        ],
        operations=["commitment", "ramps", "reserves"] * (seed % 2),
        zones=[
            {"name": "a"},
            {"name": "b", "retail_share": 0},
            *(
                {"name": "a", "year": 2030 + 5 * n, "load_scale": 1 + 0.4 * n / (years - 1)}
                for n in range(years)
            ),
        ],
        fuels=[{"name": "gas", "price_usd_per_mmbtu": draw(3, 7), "co2_t_per_mmbtu": 0.053}],
        sites=sites,
        paths=[
            {
                "name": "path",
                "from_zone": "b",
                "to_zone": "a",
                "existing_mw": 200,
                "max_new_mw": inf,
                "capital_usd_per_kw_yr": draw(10, 40),
                "loss_share": 0.02,
                "forward_t_per_mwh": 0.1,
            }
        ],
        interfaces=[{"name": "in", "zones": "a", "import_limit_mw": draw(400, 800)}],
        upgrades=[{"name": "up", "max_new_mw": 2000, "capital_usd_per_kw_yr": draw(0, 30)}],
        areas=[{"name": "area", "peak_mw": 100, "off_peak_mw": draw(200, 500)}],
        area_use=[
            {"area": "area", "asset": a, "peak": 1, "off_peak": 1}
            for a in ("up", "solar 0", "solar 1", "wind 0")
        ],
        reliability=[{"name": "need", "zones": "a", "need_mw": 1000, "firm_imports_mw": 100}],
        elcc_facets=[
            {"surface": "s", "facet": "1", "intercept_mw": 0, "slope_1": 0.3},
            {"surface": "s", "facet": "2", "intercept_mw": 100, "slope_1": 0.05},
        ],
        elcc_weights=[{"surface": "s", "asset": site["name"], "axis_1": 1} for site in sites],
        co2_caps=[{"name": "cap", "zones": "a", "limit_mt": draw(0.8, 2.2)}],
        shares=[{"name": "green", "zone": "a", "share": draw(0.2, 0.6)}],
        credits=[{"policy": "green", "asset": asset} for asset in ("solar", "wind")],
        reserves=[
            {"product": "spinning", "zones": "a", "load_share": 0.05, "shortfall_usd_per_mwh": 500}
        ],
        uncertainties=[
            uncertainty(
                "capital", "capital_cost", carrier=["solar", "wind", "battery"], scale=draw(1.2, 2)
            ),
            uncertainty("fuel", "fuel_price", scale=draw(1.3, 2.5)),
            uncertainty("upkeep", "fixed_cost", carrier="gas", scale=2),
            uncertainty("load", "load", zone="a", scale=draw(1.05, 1.3)),
            uncertainty("no_wind", "build_limit", carrier="wind", limit_mw=draw(0, 100)),
            uncertainty("imports", "peak_import_limit", scale=0.4),
            uncertainty("more_wind", "potential", upside=True, carrier="wind", scale=2),
        ],
    )
