"""A made-up two-stage case on the California map, whose whole study takes seconds.

Its prices are all different, so that each plan is the one optimum.
"""

from functools import cache
from math import inf, pi, sin

from robust.case.case import Case
from robust.case.settings import Settings
from robust.case.uncertainty import Uncertainty

DAYS = {"summer": (150, 1.15, 1.0), "winter": (215, 0.9, 0.65)}
HOURS = range(1, 9)
# Resource, area, latitude, longitude, free room in MW, and an upgrade's MW and USD/kW-yr.
AREAS = [
    ("Valley solar", "Valley", 35.6, -119.4, 9_000, 30_000, 21),
    ("Desert solar", "Desert", 33.7, -115.6, 6_000, 14_000, 13),
    ("Pass wind", "Pass", 37.8, -121.6, 2_500, 9_000, 37),
    ("Offshore wind", "North coast", 40.8, -124.1, 0, 8_000, 83),
    ("Geothermal", "Salt lake", 33.1, -115.9, 600, 3_500, 59),
]
UNCERTAINTIES = [
    ("load", "High load", {"target": "load", "scale": 1.15}),
    ("distant", "Little distant wind",
     {"target": "build_limit", "name": "Distant wind", "limit_mw": 2_000}),
    ("gas", "Dear gas", {"target": "fuel_price", "scale": 2}),
    ("capital", "Dear solar and batteries",
     {"target": "capital_cost", "carrier": ["Solar", "Battery"], "scale": 1.5}),
]  # fmt: skip
UPSIDES = [
    ("heat", "Cheap geothermal", {"target": "capital_cost", "carrier": "Geothermal", "scale": 0.5}),
    ("thrift", "Efficient buildings", {"target": "load", "scale": 0.95}),
]


def _resource(name, technology, availability, most_mw, capital, **more):
    return {
        "name": name, "kind": "renewable", "technology": technology, "zone": "Coast",
        "availability": availability, "max_new_mw": most_mw, "capital_usd_per_kw_yr": capital,
        "source": "Made up for the tests", "status": "assumed", **more,
    }  # fmt: skip


@cache
def small_case():
    hours, load, profiles = [], [], []
    for day, (days, demand, sunshine) in DAYS.items():
        for hour in HOURS:
            at = {"day": day, "hour": hour}
            sun = max(sin(pi * (hour - 2.4) / 4.4), 0) * sunshine
            wind = 0.38 + 0.13 * sin(hour * 0.9 + days)
            hours.append({**at, "weight_h": 3 * days, "duration_h": 3})
            load.append({**at, "Coast": round(27_000 * demand * (1 + 0.2 * sin(hour * 0.8 - 3.4)))})
            profiles.append({**at, "sun": sun, "dry sun": sun * 0.97, "wind": wind})
    resources = [
        _resource("Valley solar", "Solar", "sun", 60_000, 71),
        _resource("Desert solar", "Solar", "dry sun", 30_000, 67),
        _resource("Pass wind", "Wind", "wind", 12_000, 151),
        _resource("Distant wind", "Wind", "wind", 22_000, 173),
        _resource("Offshore wind", "Offshore wind", 0.52, 8_000, 331),
        _resource("Geothermal", "Geothermal", 0.9, 4_000, 563),
        _resource("Battery", "Battery", 1, inf, 113, kind="storage", duration_h=6,
                  charge_efficiency=0.9),
        _resource("Gas plants", "Gas", 1, 0, None, kind="thermal", existing_mw=34_000, fuel="Gas",
                  heat_rate_mmbtu_per_mwh=7.5, fixed_usd_per_kw_yr=29, can_retire=True),
        _resource("Fuel cells", "Fuel cells", 1, 11_000, 97, kind="thermal",
                  variable_usd_per_mwh=211),
        _resource("Dams", "Hydro", 0.4, 0, None, existing_mw=9_000),
        {"name": "Distant wind", "year": 2030, "max_new_mw": 2_000},
    ]  # fmt: skip
    tables = {
        "years": [
            {"year": 2030, "stage": 1, "weight_years": 4.5},
            {"year": 2045, "stage": 2, "weight_years": 8.1},
        ],
        "zones": [{"name": "Coast"}, {"name": "Coast", "year": 2045, "load_scale": 1.25}],
        "hours": hours,
        "load": load,
        "profiles": profiles,
        "fuels": [{"name": "Gas", "price_usd_per_mmbtu": 4.3, "co2_t_per_mmbtu": 0.053}],
        "resources": resources,
        "areas": [{"name": area[1], "off_peak_mw": area[4]} for area in AREAS],
        "upgrades": [
            {"name": f"{area} line", "region": area, "latitude": latitude, "longitude": longitude,
             "max_new_mw": most_mw, "capital_usd_per_kw_yr": capital}
            for _, area, latitude, longitude, _, most_mw, capital in AREAS
        ],
        "area_use": [
            {"area": area, "asset": asset, "off_peak": 1}
            for resource, area, *_ in AREAS
            for asset in (resource, f"{area} line")
        ],
        "co2_caps": [
            {"name": "Cap", "zones": "Coast", "limit_mt": 55},
            {"name": "Cap", "year": 2045, "limit_mt": 22},
        ],
    }  # fmt: skip
    uncertainties = [
        Uncertainty(name=name, label=label, effects=[effect], upside=group is UPSIDES)
        for group in (UNCERTAINTIES, UPSIDES)
        for name, label, effect in group
    ]
    settings = Settings(
        name="Small coast",
        description="A made-up system for the tests.",
        screening=True,
        map_outline="california",
    )
    return Case.of(settings, tables, uncertainties)
