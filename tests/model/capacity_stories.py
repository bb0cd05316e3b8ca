"""Capacity, load and trade: a case, its cost by hand, and the families that bind."""

from tests.model.toys import CHEAP, DEAR, FAR, PATH, TWO_STAGES, TWO_ZONES, candidate, plant, toy

STORIES = {
    "the cheap plant runs first, as far as it is available": (
        toy([100], [plant("cheap", 10, 120, availability=0.5), DEAR]),
        60 * 10 + 40 * 50,
        ["availability", "load", "total_capacity", "surplus"],
    ),
    "must-run plant and floors run though dear": (
        toy(
            [100], [CHEAP, plant("must", 70, 20, kind="must_run"), plant("chp", 50, 100, floor=0.3)]
        ),
        20 * 70 + 30 * 50 + 50 * 10,
        ["floor"],
    ),
    "sites are built cheapest first, and a twin shares its site's potential": (
        toy(
            [100],
            [plant("solar"), DEAR],
            sites=[
                {
                    "name": "good",
                    "resource": "solar",
                    "max_new_mw": 30,
                    "capital_usd_per_kw_yr": 0.01,
                },
                {
                    "name": "twin",
                    "resource": "solar",
                    "shares_limit_with": "good",
                    "max_new_mw": 30,
                    "capital_usd_per_kw_yr": 0.02,
                },
                {
                    "name": "poor",
                    "resource": "solar",
                    "max_new_mw": 50,
                    "capital_usd_per_kw_yr": 0.03,
                },
            ],
        ),
        30 * 10 + 50 * 30 + 20 * 50,
        ["potential", "new_capacity"],
    ),
    "a minimum capacity is built though useless": (
        toy([100], [CHEAP, candidate("new", 7, 99, min_mw=20)]),
        1000 + 140,
        ["minimum_capacity"],
    ),
    "plant needed later is paid for meanwhile, since what closes stays closed": (
        toy(
            [100],
            [plant("old", 0, 300, can_retire=True, fixed_usd_per_kw_yr=0.002)],
            years=TWO_STAGES,
            zones=[{"name": "a"}, {"name": "a", "year": 2045, "load_scale": 2}],
        ),
        2 * 200 * 2,
        ["retirement"],
    ),
    "a build pays its own year's price for as long as it serves": (
        toy(
            [100],
            [
                candidate("new", 30, lifetime_yr=20),
                {"name": "new", "year": 2045, "capital_usd_per_kw_yr": 0.01},
                {"name": "new", "year": 2055, "capital_usd_per_kw_yr": 0.012},
            ],
            years=[*TWO_STAGES, {"year": 2055, "stage": 2, "weight_years": 3}],
        ),
        100 * (30 + 30 + 3 * 12),
        [],
    ),
    "load is shed by segment": (
        toy(
            [100],
            [plant("cheap", 10, 70)],
            penalties={"lost_load_usd_per_mwh": 1000},
            shedding=[
                {"segment": "all", "price_share": 1},
                {"segment": "paid", "price_share": 0.1, "max_share": 0.2},
            ],
        ),
        700 + 20 * 100 + 10 * 1000,
        ["shedding"],
    ),
    "a path loses half at each end and charges its hurdle": (
        toy(
            TWO_ZONES,
            [FAR, DEAR],
            paths=[PATH | {"existing_mw": 50, "loss_share": 0.2, "forward_usd_per_mwh": 3}],
        ),
        55 * 10 + 50 * 3 + 55 * 50,
        ["path_rating"],
    ),
    "flows both ways waste a surplus only as far as one rating allows": (
        toy(
            {"a": [10], "b": [0]},
            [plant("must", 0, 15, kind="must_run")],
            paths=[PATH | {"existing_mw": 2, "loss_share": 0.2}],
            penalties={"surplus_usd_per_mwh": 7},
        ),
        (5 - 2 * 0.2) * 7,
        ["shared_rating"],
    ),
    "a path is reinforced, and carries flow in reverse": (
        toy(
            TWO_ZONES,
            [FAR, DEAR],
            paths=[
                PATH
                | {
                    "from_zone": "a",
                    "to_zone": "b",
                    "existing_mw": 50,
                    "max_new_mw": 30,
                    "capital_usd_per_kw_yr": 0.005,
                    "reverse_usd_per_mwh": 1,
                    "forward_usd_per_mwh": 9,
                }
            ],
        ),
        80 * 11 + 30 * 5 + 20 * 50,
        [],
    ),
    "parallel lines share flow by reactance": (
        toy(
            TWO_ZONES,
            [FAR, DEAR],
            paths=[
                PATH | {"kind": "line", "reactance_pu": 1, "existing_mw": 30},
                PATH | {"name": "long", "kind": "line", "reactance_pu": 3},
            ],
        ),
        40 * 10 + 60 * 50,
        ["voltage_law"],
    ),
    "imports are limited": (
        toy(
            TWO_ZONES,
            [FAR, DEAR],
            paths=[PATH],
            interfaces=[{"name": "in", "zones": "a", "import_limit_mw": 25}],
        ),
        25 * 10 + 75 * 50,
        ["import_limit"],
    ),
    "exports are limited": (
        toy(
            TWO_ZONES,
            [FAR, DEAR],
            paths=[PATH],
            interfaces=[{"name": "out", "zones": "b", "export_limit_mw": 35}],
        ),
        35 * 10 + 65 * 50,
        ["export_limit"],
    ),
}
