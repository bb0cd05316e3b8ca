"""The small made-up case that `robust-grid new` writes, to be typed over."""

from math import cos, inf, pi

from robust.case.case import Case
from robust.case.settings import Settings
from robust.case.uncertainty import Uncertainty

# Days stood for, peak load in MW, and the day's best solar and mean wind output.
_DAYS = {
    "winter": (180, 800, 0.6, 0.42),
    "summer": (175, 950, 0.9, 0.33),
    "heat wave": (10, 1200, 0.85, 0.15),
}
_EXAMPLE = {"source": "Made-up example", "status": "assumed"}


def _wave(hour: int, top_hour: int) -> float:
    return cos(2 * pi * (hour - top_hour) / 24)


def template_case() -> Case:
    hours, load, profiles = [], [], []
    for day, (days, peak_mw, sun, wind) in _DAYS.items():
        for hour in range(1, 25):
            time = {"day": day, "hour": hour}
            load_mw = peak_mw * (0.8 + 0.2 * _wave(hour, 18))
            hours.append({**time, "weight_h": days})
            load.append({**time, "City": round(0.9 * load_mw), "Plains": round(0.1 * load_mw)})
            profiles.append({
                **time,
                "sun": round(sun * max(_wave(hour, 13), 0), 3),
                "wind": round(wind * (1 + 0.35 * _wave(hour, 23)), 3),
            })  # fmt: skip
    gas = {
        "kind": "thermal",
        "technology": "Gas",
        "zone": "City",
        "fuel": "Gas",
        "firm_credit": 0.9,
    }
    resources = [
        {
            "name": "Old gas plant",
            **gas,
            "existing_mw": 900,
            "can_retire": True,
            "fixed_usd_per_kw_yr": 30,
            "heat_rate_mmbtu_per_mwh": 7.5,
            "variable_usd_per_mwh": 3,
        },
        {
            "name": "New peaker",
            **gas,
            "max_new_mw": 600,
            "capital_usd_per_kw_yr": 110,
            "fixed_usd_per_kw_yr": 15,
            "heat_rate_mmbtu_per_mwh": 10,
            "variable_usd_per_mwh": 5,
        },
        {
            "name": "City solar",
            "kind": "renewable",
            "technology": "Solar",
            "zone": "City",
            "existing_mw": 100,
            "max_new_mw": 3000,
            "capital_usd_per_kw_yr": 85,
            "availability": "sun",
            "firm_credit": 0.1,
        },
        {
            "name": "Plains wind",
            "kind": "renewable",
            "technology": "Wind",
            "zone": "Plains",
            "max_new_mw": 3000,
            "capital_usd_per_kw_yr": 125,
            "availability": "wind",
            "firm_credit": 0.2,
        },
        {
            "name": "Battery",
            "kind": "storage",
            "technology": "Battery",
            "zone": "City",
            "max_new_mw": inf,
            "capital_usd_per_kw_yr": 140,
            "duration_h": 4,
            "charge_efficiency": 0.92,
            "discharge_efficiency": 0.92,
            "firm_credit": 0.8,
        },
        {
            "name": "Battery",
            "year": 2045,
            "capital_usd_per_kw_yr": 100,
            "note": "A dated row changes only the cells that it fills.",
        },
    ]
    described = {
        "years": [
            {"year": 2030, "stage": 1, "weight_years": 8, "span_years": 10},
            {"year": 2045, "stage": 2, "weight_years": 7, "span_years": 15},
        ],
        "zones": [
            {"name": "City", "latitude": 38.0, "longitude": -100.0},
            {"name": "Plains", "latitude": 39.5, "longitude": -97.5},
            {"name": "City", "year": 2045, "load_scale": 1.3},
        ],
        "fuels": [{"name": "Gas", "price_usd_per_mmbtu": 4.5, "co2_t_per_mmbtu": 0.053}],
        "resources": resources,
        "paths": [
            {"name": "Plains to City", "from_zone": "Plains", "to_zone": "City", "existing_mw": 200,
             "max_new_mw": 2000, "capital_usd_per_kw_yr": 45, "loss_share": 0.02},
        ],
        "reliability": [
            {"name": "Peak need", "zones": "City|Plains", "need_mw": 1350},
            {"name": "Peak need", "year": 2045, "need_mw": 1700},
        ],
        "co2_caps": [
            {"name": "Carbon cap", "zones": "City|Plains", "limit_mt": 2.0},
            {"name": "Carbon cap", "year": 2045, "limit_mt": 0.6},
        ],
    }  # fmt: skip
    tables = {name: [{**row, **_EXAMPLE} for row in rows] for name, rows in described.items()}  # type: ignore[attr-defined]
    uncertainties = [
        _uncertainty(
            "gas_price", "Gas costs twice as much", target="fuel_price", fuel="Gas", scale=2
        ),
        _uncertainty(
            "solar_cost", "Solar costs 50% more", target="capital_cost", carrier="Solar", scale=1.5
        ),
        _uncertainty("load_growth", "Load is 15% higher", target="load", scale=1.15),
        _uncertainty(
            "slow_wind",
            "Little wind can be built",
            target="build_limit",
            carrier="Wind",
            limit_mw=200,
        ),
        _uncertainty(
            "cheap_batteries",
            "Batteries cost half as much",
            True,
            target="capital_cost",
            carrier="Battery",
            scale=0.5,
        ),
    ]
    settings = Settings(name="My case", description="A made-up two-zone system. Type over it.")
    hourly = {"hours": hours, "load": load, "profiles": profiles}
    return Case.of(settings, {**tables, **hourly}, uncertainties)


def _uncertainty(name: str, label: str, upside: bool = False, **effect: object) -> Uncertainty:
    entry = {"name": name, "label": label, "upside": upside, "effects": [effect]}
    return Uncertainty.model_validate({**entry, "source": _EXAMPLE["source"]})
