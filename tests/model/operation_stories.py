"""Storage, commitment, ramps and reserves: a case, its cost by hand, and the families that bind."""

from math import inf

from tests.model.toys import CHEAP, DEAR, TWO_STAGES, candidate, plant, toy

DAY_ONLY = plant("sun", 0, 1000, kind="renewable", availability="sun")
COMMITTED = plant("unit", 10, 100, committed=True, min_output=0.5)


def battery(mw=50, **more):
    return plant("battery", 0, mw, **{"kind": "storage", "duration_h": 1} | more)


def reserve(product, share, price=1000):
    return [{"product": product, "zones": "a", "load_share": share, "shortfall_usd_per_mwh": price}]


STORIES = {
    "a battery shifts what its power allows, less its losses": (
        toy(
            [0, 100],
            [DAY_ONLY, DEAR, battery(charge_efficiency=0.8, duration_h=4)],
            profiles={"sun": [1, 0]},
        ),
        60 * 50,
        ["storage_power", "storage_balance"],
    ),
    "a battery shifts what its energy allows": (
        toy([0, 100], [DAY_ONLY, DEAR, battery(duration_h=0.5)], profiles={"sun": [1, 0]}),
        75 * 50,
        ["storage_level"],
    ),
    "storage carries nothing from one day to another": (
        toy(
            [0, 0, 100, 100],
            [DAY_ONLY, DEAR, battery(duration_h=100)],
            days=list("sscc"),
            weights=[9, 9, 1, 1],
            profiles={"sun": [1, 1, 0, 0]},
        ),
        200 * 50,
        [],
    ),
    "linked storage carries two sunny days' surplus into the dark one": (
        toy(
            [0, 0, 100, 100],
            [
                plant("sun", 0, 10, kind="renewable", availability="sun"),
                DEAR,
                battery(duration_h=100, boundary="linked"),
            ],
            days=list("sscc"),
            weights=[2, 2, 1, 1],
            profiles={"sun": [1, 1, 0, 0]},
            calendar={"position": [1, 2, 3], "day": list("ssc"), "anchor": [True, False, True]},
        ),
        160 * 50,
        ["linked_storage"],
    ),
    "stored energy is handed on to the next year": (
        toy(
            [100],
            [
                DEAR,
                {"name": "dear", "year": 2030, "variable_usd_per_mwh": 10},
                battery(boundary="horizon_start", initial_mwh=20),
            ],
            years=TWO_STAGES,
        ),
        130 * 10 + 50 * 50,
        ["storage_carry"],
    ),
    "storage energy is sized apart, within its durations": (
        toy(
            [0, 100],
            [
                DAY_ONLY,
                DEAR,
                candidate(
                    "battery",
                    5,
                    kind="storage",
                    max_new_mwh=inf,
                    capital_usd_per_kwh_yr=0.002,
                    min_duration_h=3,
                ),
            ],
            profiles={"sun": [1, 0]},
        ),
        100 * 5 + 300 * 2,
        ["storage_duration"],
    ),
    "discharge rests on the level before": (
        toy(
            [0, 100],
            [DAY_ONLY, DEAR, battery(100, duration_h=0.2, inflow_mw="rain")],
            profiles={"sun": [1, 0], "rain": [0, 30]},
            operations=["discharge_from_level"],
        ),
        80 * 50,
        ["discharge_from_level"],
    ),
    "a battery cannot spill what it has stored": (
        toy(
            [10, 10],
            [plant("must", 0, 15, kind="must_run"), battery(inflow_mw=1)],
            penalties={"surplus_usd_per_mwh": 7},
        ),
        10 * 7,
        ["spill"],
    ),
    "a battery wastes a surplus only as far as its one rating allows": (
        toy(
            [10],
            [plant("must", 0, 15, kind="must_run"), battery(3, charge_efficiency=0.5)],
            penalties={"surplus_usd_per_mwh": 7},
        ),
        (5 - (2 - 1)) * 7,
        ["shared_power"],
    ),
    "a store may owe energy from one year to the next": (
        toy(
            [100],
            [
                CHEAP,
                {"name": "cheap", "year": 2030, "variable_usd_per_mwh": 50},
                plant(
                    "tank", kind="store", existing_mwh=200, min_level=-0.1, boundary="horizon_start"
                ),
                {"name": "tank", "year": 2045, "min_level": 0},
            ],
            years=TWO_STAGES,
        ),
        80 * 50 + 120 * 10,
        ["storage_balance", "storage_level"],
    ),
    "a reservoir saves its water for the dear hour, but for its least release": (
        toy(
            [100, 100],
            [
                DAY_ONLY,
                DEAR,
                plant("dam", 0, 100, kind="reservoir", duration_h=10, inflow=0.3, floor=0.1),
            ],
            profiles={"sun": [1, 0]},
        ),
        50 * 50,
        ["reservoir_release"],
    ),
    "load shifts to the sunny hour": (
        toy(
            [100, 100],
            [DAY_ONLY, DEAR, plant("cars", 0, 30, kind="shiftable")],
            profiles={"sun": [1, 0]},
        ),
        70 * 50,
        ["load_shifting"],
    ),
    "load shifts only as far as its window": (
        toy(
            [100] * 4,
            [
                DAY_ONLY,
                DEAR,
                plant(
                    "cars",
                    0,
                    30,
                    kind="shiftable",
                    max_delay_h=1,
                    max_advance_h=0,
                    charge_availability=9,
                ),
            ],
            profiles={"sun": [1, 0, 0, 0]},
        ),
        270 * 50,
        ["shifting_window"],
    ),
    "without commitment, no-load fuel is part of the heat rate": (
        toy(
            [40],
            [
                plant(
                    "unit", 0, 100, fuel="gas", heat_rate_mmbtu_per_mwh=6, no_load_mmbtu_per_mw_h=1
                )
            ],
            fuels=[{"name": "gas", "price_usd_per_mmbtu": 3, "carbon_usd_per_mmbtu": 1}],
        ),
        40 * 7 * 4,
        [],
    ),
    "a unit turns down to its minimum and starts the rest": (
        toy(
            [20, 100],
            [
                COMMITTED
                | {
                    "start_usd_per_mw": 7,
                    "start_mmbtu_per_mw": 2,
                    "no_load_mmbtu_per_mw_h": 1,
                    "fuel": "gas",
                }
            ],
            fuels=[{"name": "gas", "price_usd_per_mmbtu": 3}],
            operations=["commitment"],
        ),
        120 * 10 + 140 * 3 + 60 * (7 + 2 * 3),
        ["commitment", "minimum_output"],
    ),
    "what starts stays on": (
        toy([20, 100, 20], [COMMITTED | {"min_up_h": 2}, DEAR], operations=["commitment"]),
        120 * 10 + 20 * 50,
        ["minimum_up_time"],
    ),
    "what stops stays off": (
        toy([100, 20, 100], [COMMITTED | {"min_down_h": 2}, DEAR], operations=["commitment"]),
        160 * 10 + 60 * 50,
        ["minimum_down_time"],
    ),
    "output rises no faster than its ramp": (
        toy([0, 100], [plant("slow", 10, 100, ramp_up_per_h=0.3), DEAR], operations=["ramps"]),
        30 * 10 + 70 * 50,
        ["ramp_up"],
    ),
    "output falls no faster than its ramp, round the end of the day": (
        toy([0, 100], [plant("slow", 10, 100, ramp_down_per_h=0.4), DEAR], operations=["ramps"]),
        40 * 10 + 60 * 50,
        ["ramp_down"],
    ),
    "a ramp of all its capacity still holds back plant that also buys": (
        toy(
            [0, 100],
            [plant("trade", 10, 100, floor=-1, ramp_up_per_h=1), DAY_ONLY, DEAR],
            profiles={"sun": [1, 0]},
            operations=["ramps"],
        ),
        100 * 10,
        ["ramp_up"],
    ),
    "spinning reserve holds the cheap plant back": (
        toy(
            [100],
            [plant("cheap", 10, 100, spinning_share=0.15), DEAR],
            reserves=reserve("spinning", 0.2, 100),
            operations=["reserves"],
        ),
        85 * 10 + 15 * 50 + 5 * 100,
        ["spinning_reserve", "reserve_offer", "reserve_headroom"],
    ),
    "regulation needs room to turn down": (
        toy(
            [100],
            [CHEAP, DEAR | {"regulation_share": 1, "regulation_usd_per_mwh": 2}],
            reserves=reserve("regulation", 0.1),
            operations=["reserves"],
        ),
        90 * 10 + 10 * 52,
        ["regulation_reserve"],
    ),
    "a battery's reserve needs energy behind it": (
        toy(
            [100],
            [CHEAP, battery(duration_h=0.2, spinning_share=1)],
            reserves=reserve("spinning", 0.3, 100),
            operations=["reserves"],
        ),
        1000 + 20 * 100,
        ["storage_reserves"],
    ),
}
