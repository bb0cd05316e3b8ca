"""Connections, heat rates, units and the like: a case, its cost by hand, and what binds."""

from tests.model.toys import CHEAP, DEAR, FAR, PATH, TWO_STAGES, TWO_ZONES, candidate, plant, toy

BATTERY = plant("battery", 0, 100, kind="storage", duration_h=1)
GAS = [{"name": "gas", "price_usd_per_mmbtu": 2, "co2_t_per_mmbtu": 0.1}]
BURNER = plant("burner", 0, 100, fuel="gas", heat_rate_mmbtu_per_mwh=5)
SLOW = [plant("slow", 10, 100), DEAR]


def rule(sense, limit, asset, quantity, profile=1, **more):
    return {
        "rules": [{"name": "rule", "sense": sense, "limit": limit} | more],
        "rule_terms": [{"rule": "rule", "asset": asset, "quantity": quantity, "profile": profile}],
    }


STORIES = {
    "solar and a battery share a connection of half the solar's size": (
        toy(
            [100, 100],
            [
                plant("solar", 0, 100, kind="renewable", availability="sun"),
                BATTERY,
                candidate("grid", 30, 2, kind="connection"),
                DEAR,
            ],
            profiles={"sun": [1, 0]},
            connections=[{"connection": "grid", "asset": name} for name in ("solar", "battery")],
        ),
        50 * 30 + 100 * 2 + 100 * 50,
        ["connection"],
    ),
    "a second heat rate applies above its load, and captured biomass offsets a cap's price": (
        toy(
            [100],
            [BURNER | {"capture_share": 0.5, "disposal_usd_per_t": 4, "biogenic": True}],
            fuels=GAS,
            heat_rates=[
                {
                    "asset": "burner",
                    "segment": "top",
                    "from_output": 0.6,
                    "heat_rate_mmbtu_per_mwh": 8,
                }
            ],
            co2_caps=[{"name": "cap", "zones": "a", "limit_mt": -40e-6, "penalty_usd_per_t": 3}],
        ),
        (60 * 5 + 40 * 8) * (2 + 0.05 * 4) + (40 - 31) * 3,
        ["heat_rate"],
    ),
    "storage pledges its power toward a margin, and gives it up in the hour after": (
        toy(
            [100, 40],
            [
                plant("base", 10, 100),
                plant("battery", 9, 100, kind="storage", duration_h=0.15)
                | {"pledges": True, "pledge_usd_per_mwh": 1},
            ],
            reserve_margins=[{"name": "m", "zone": "a", "margin": 0.2, "penalty_usd_per_mwh": 30}],
            credits=[{"policy": "m", "asset": name} for name in ("base", "battery")],
        ),
        140 * 10 + 15 * 2 + 5 * 30,
        ["pledge"],
    ),
    "an unlimited link feeds a second port up to its greatest flow": (
        toy(
            {"a": [100], "b": [0], "heat": [30]},
            [FAR, DEAR, plant("boiler", 20, zone="heat", unlimited=True)],
            paths=[PATH | {"kind": "link", "existing_mw": 0, "unlimited": True, "max_flow_mw": 80}],
            ports=[{"asset": "path", "zone": "heat", "efficiency": 0.25}],
        ),
        80 * 10 + 20 * 50 + 10 * 20,
        ["flow_limit"],
    ),
    "a unit ramps from its initial output, and not round the day": (
        toy(
            [100, 100, 100],
            SLOW,
            operations=["ramps"],
            units=[{"asset": "slow", "ramp_up": 0.3, "ramp_down": 0.1, "initial_mw": 0}],
        ),
        (30 + 60 + 90) * 10 + (70 + 40 + 10) * 50,
        ["unit_ramp"],
    ),
    "a unit that stopped an hour ago waits out its time, and its state runs into the next year": (
        toy(
            [100, 100],
            SLOW,
            years=TWO_STAGES,
            operations=["commitment"],
            units=[
                {"asset": "slow", "committed": True, "runs_on": True, "start_usd_per_mw": 7}
                | {"offline_before_steps": 1, "min_down_steps": 2, "online_usd_per_mwh": 1}
            ],
        ),
        100 * 50 + 100 * 7 + 300 * (10 + 1),
        ["unit_commitment", "unit_output"],
    ),
    "a tight unit gives only part of its power as it starts": (
        toy(
            [100],
            SLOW,
            operations=["commitment"],
            units=[
                {"asset": "slow", "committed": True, "tight": True, "start_ramp": 0.4}
                | {"online_before_steps": 0}
            ],
        ),
        40 * 10 + 60 * 50,
        ["unit_tightening"],
    ),
    "an hourly rule holds a flow down in the hours that it names": (
        toy(
            {zone: mw * 2 for zone, mw in TWO_ZONES.items()},
            [FAR, DEAR],
            paths=[PATH],
            profiles={"evening": [0, 1]},
            **rule("at_most", 30, "path", "flow_mwh", "evening", holds="each_hour", hard=True),
        ),
        130 * 10 + 70 * 50,
        ["hourly_rule"],
    ),
    "a rule over all years runs into the second stage": (
        toy(
            [100],
            [CHEAP, DEAR],
            years=[TWO_STAGES[0] | {"weight_years": 2}, TWO_STAGES[1]],
            **rule("at_most", 130, "cheap", "output_mwh", holds="all_years", hard=True),
        ),
        2 * 100 * 10 + 30 * 10 + 70 * 50,
        ["rule_handed_on"],
    ),
}
