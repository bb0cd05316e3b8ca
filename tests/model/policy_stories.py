"""Reliability, deliverability and policy: a case, its cost by hand, and the families that bind."""

from tests.model.toys import CHEAP, DEAR, FAR, PATH, TWO_STAGES, candidate, plant, toy


def area(condition, room_mw, take, **asset):
    return {
        "resources": [candidate("new", 10, 0, firm_credit=1, **asset), DEAR],
        "areas": [{"name": "area", f"{condition}_mw": room_mw}],
        "upgrades": [{"name": "up", "max_new_mw": 30, "capital_usd_per_kw_yr": 0.005}],
        "area_use": [
            {"area": "area", "asset": "new", condition: take},
            {"area": "area", "asset": "up", condition: 1},
        ],
    }


def two_upgrades(first_usd_per_mw_yr, needs="", alternatives=""):
    tables = area("off_peak", 20, 1)
    second = tables["upgrades"][0] | {"alternatives": alternatives}
    first = second | {"name": "first", "capital_usd_per_kw_yr": first_usd_per_mw_yr / 1000}
    tables["area_use"].append({"area": "area", "asset": "first", "off_peak": 1})
    return tables | {"upgrades": [first, second | {"needs": needs}]}


def need(mw, **more):
    return [{"name": "need", "zones": "a", "need_mw": mw} | more]


STORIES = {
    "firm capacity is built up to the need, net of imports": (
        toy(
            [100],
            [CHEAP | {"firm_credit": 0.1}, candidate("peaker", 8, 99, firm_credit=0.5)],
            reliability=need(150, firm_imports_mw=20),
        ),
        1000 + 60 * 8,
        ["reliability", "counted_capacity"],
    ),
    "ELCC credit falls off along its facets": (
        toy(
            [100],
            [CHEAP, candidate("solar", 4, 99), candidate("peaker", 10, 99, firm_credit=1)],
            reliability=need(100),
            elcc_facets=[
                {"surface": "s", "facet": "steep", "intercept_mw": 0, "slope_1": 0.4},
                {"surface": "s", "facet": "flat", "intercept_mw": 30, "slope_1": 0.1},
            ],
            elcc_weights=[{"surface": "s", "asset": "solar", "axis_1": 2}],
        ),
        1000 + 50 * 4 + 60 * 10,
        ["elcc_facet", "elcc_axis"],
    ),
    "capacity counts only as far as its area has room, and the rest is energy-only": (
        toy(
            [100],
            **area("peak", 20, 1),
            reliability=need(60),
            penalties={"reliability_usd_per_kw_yr": 0.1},
        ),
        100 * 10 + 30 * 5 + 10 * 100,
        ["deliverability_peak"],
    ),
    "a fully deliverable build needs room for all of it": (
        toy([100], **area("secondary_peak", 10, 0.5, deliverability="full")),
        80 * 10 + 30 * 5 + 20 * 50,
        ["deliverability_secondary_peak"],
    ),
    "off-peak room limits energy-only builds too": (
        toy([100], **area("off_peak", 20, 1, deliverability="energy_only")),
        50 * 10 + 30 * 5 + 50 * 50,
        ["deliverability_off_peak"],
    ),
    "a cheap second step needs the dear first one": (
        toy([100], **two_upgrades(45, needs="first")),
        80 * 10 + 30 * 45 + 30 * 5 + 20 * 50,
        ["project_order", "project_approval"],
    ),
    "of two routes only one is built": (
        toy([100], **two_upgrades(20, alternatives="route")),
        50 * 10 + 30 * 5 + 50 * 50,
        ["project_alternatives"],
    ),
    "a CO2 cap counts imports, over weighted days": (
        toy(
            {"a": [100, 100], "b": [0, 0]},
            [FAR, DEAR],
            days=list("xy"),
            weights=[3, 1],
            paths=[PATH | {"forward_t_per_mwh": 0.5}],
            co2_caps=[{"name": "cap", "zones": "a", "limit_mt": 60e-6}],
        ),
        120 * 10 + 280 * 50,
        ["co2_cap"],
    ),
    "a CO2 cap by rate": (
        toy(
            [100],
            [CHEAP | {"co2_t_per_mwh": 1}, DEAR],
            co2_caps=[{"name": "cap", "zones": "a", "limit_t_per_mwh": 0.3}],
        ),
        30 * 10 + 70 * 50,
        [],
    ),
    "a cumulative cap is spent in the year that weighs more": (
        toy(
            [100],
            [CHEAP | {"co2_t_per_mwh": 1}, DEAR],
            years=[TWO_STAGES[0] | {"weight_years": 2}, TWO_STAGES[1]],
            co2_caps=[{"name": "cap", "zones": "a", "limit_mt": 130e-6, "cumulative": True}],
        ),
        2 * 100 * 10 + 30 * 10 + 70 * 50,
        ["co2_handed_on"],
    ),
    "a share of retail sales is met": (
        toy(
            [100, 100],
            [CHEAP, DEAR],
            days=list("xy"),
            zones=[{"name": "a", "retail_share": 0.8}],
            shares=[{"name": "clean", "zone": "a", "share": 0.5}],
            credits=[{"policy": "clean", "asset": "dear"}],
        ),
        80 * 50 + 120 * 10,
        ["energy_share"],
    ),
    "a reserve margin is met in the peak hour": (
        toy(
            [50, 100],
            [plant("cheap", 10, 100), candidate("peaker", 8, 99)],
            reserve_margins=[{"name": "m", "zone": "a", "margin": 0.2}],
            credits=[
                {"policy": "m", "asset": "cheap", "credit": 0.9},
                {"policy": "m", "asset": "peaker", "credit": 0.5},
            ],
        ),
        1500 + 60 * 8,
        ["reserve_margin"],
    ),
    "a user's rules bind builds and output": (
        toy(
            [100, 100],
            [candidate("new", 4), CHEAP, DEAR],
            days=list("xy"),
            rules=[
                {"name": "few", "sense": "at_most", "limit": 60},
                {"name": "run", "sense": "equal", "limit": 30},
            ],
            rule_terms=[
                {"rule": "few", "asset": "new", "quantity": "new_mw", "coefficient": 2},
                {"rule": "run", "asset": "dear", "quantity": "output_mwh"},
            ],
        ),
        30 * 4 + 30 * 50 + 110 * 10,
        ["rule"],
    ),
}
