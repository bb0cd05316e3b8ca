"""The tables of what a plan must achieve."""

from robust.case.schema.columns import (
    A_KIND,
    Column,
    Table,
    amount,
    flag,
    label,
    needed,
    share,
    zone_list,
)

# What a rule can count: an asset's size in a year, and what it does in each hour.
SIZES = ("new_mw", "capacity_mw", "counted_mw", "built_mw", "capacity_mwh")
FLOWS = ("output_mwh", "charge_mwh", "flow_mwh", "level_mwh")


def _penalty(per: str, unit: str) -> Column:
    meaning = "Price of missing this one. Blank: the penalty in the settings."
    return amount(f"penalty_usd_per_{per}", f"USD/{unit}", None, meaning)


POLICY_TABLES = (
    Table(
        "reliability",
        "The perfect-capacity requirement. At most one name.",
        ("name",),
        (
            label("name", "The requirement."),
            zone_list("The need grows with these zones' load."),
            needed("need_mw", "MW", "Firm and ELCC credits plus firm imports must reach this.", 0),
            amount("firm_imports_mw", "MW", 0.0, "Imports counted toward the need."),
        ),
    ),
    Table(
        "elcc_facets",
        "Planes that bound each ELCC surface's credit.",
        ("surface", "facet"),
        (
            label("surface", "The surface."),
            label("facet", "A label for the plane."),
            needed("intercept_mw", "MW", "Credit with nothing on either axis."),
            Column("slope_1", "number", "Credit for each MW on axis 1.", "MW/MW", 0.0),
            Column("slope_2", "number", "Credit for each MW on axis 2.", "MW/MW", 0.0),
        ),
    ),
    Table(
        "elcc_weights",
        "What each counted MW adds to a surface's axes.",
        ("surface", "asset"),
        (
            label("surface", "The surface.", "elcc_facets"),
            label("asset", "A resource or site.", "assets"),
            Column("axis_1", "number", "Weight on axis 1.", "MW/MW", 0.0),
            Column("axis_2", "number", "Weight on axis 2.", "MW/MW", 0.0),
        ),
    ),
    Table(
        "co2_caps",
        "Limits on emissions, imports included: a mass plus a rate.",
        ("name",),
        (
            label("name", "The cap."),
            zone_list("The zones covered."),
            Column("limit_mt", "number", "Mass allowed. inf lifts the cap.", "million t", 0.0),
            amount("limit_t_per_mwh", "t/MWh", 0.0, "Allowed for each MWh of the rate's base."),
            Column(
                "rate_base",
                "text",
                "Served load, or generation.",
                default="load",
                choices=("load", "generation"),
            ),
            flag("storage_losses", False, "Whether storage losses add to served load."),
            flag(
                "cumulative",
                False,
                "Whether the limit is on all years together, by span_years.",
                A_KIND,
            ),
            _penalty("t", "t"),
        ),
    ),
    Table(
        "shares",
        "Least shares of retail sales from resources credited in credits.csv.",
        ("name", "zone"),
        (
            label("name", "The policy. Its zones' requirements are added up."),
            label("zone", "A zone whose sales it covers.", "zones"),
            Column(
                "share", "number", "Share of its sales.", "0 to 1", required=True, low=0, high=1
            ),
            flag("storage_losses", False, "Whether the zone's storage losses add to its sales."),
            flag("path_losses", False, "Whether the losses at its ends of paths do."),
            _penalty("mwh", "MWh"),
        ),
    ),
    Table(
        "reserve_margins",
        "Hourly capacity margins met by assets credited in credits.csv.",
        ("name", "zone"),
        (
            label("name", "The policy. Its zones' requirements are added up."),
            label("zone", "A zone whose load it covers.", "zones"),
            needed("margin", "MW/MW", "Capacity needed above load.", 0),
            _penalty("mwh", "MWh"),
        ),
    ),
    Table(
        "credits",
        "What counts toward an energy share or a reserve margin.",
        ("policy", "asset"),
        (
            label("policy", "A name in shares.csv or reserve_margins.csv."),
            label("asset", "A resource, or for a reserve margin also a path.", "assets"),
            Column(
                "credit",
                "number",
                "Share that counts. A path's credit is on forward flow, so "
                "it is negative where that leaves the zones covered.",
                "times",
                1.0,
            ),
        ),
    ),
    Table(
        "reserves",
        "Hourly operating reserves, when reserves are on.",
        ("product",),
        (
            Column(
                "product",
                "text",
                "Regulation is held both ways, spinning reserve upward.",
                required=True,
                choices=("regulation", "spinning"),
            ),
            zone_list("The zones whose load and renewables set the need."),
            share("load_share", 0.0, "Need for each MW of load."),
            share("renewable_share", 0.0, "Need for each MW of available renewable output."),
            amount("contingency_mw", "MW", 0.0, "A fixed further need."),
            needed(
                "shortfall_usd_per_mwh", "USD/MW-h", "Price of falling short. inf forbids it.", 0
            ),
        ),
    ),
    Table(
        "shedding",
        "Load-shedding segments. With no rows all load can be shed at the value of lost load.",
        ("segment",),
        (
            label("segment", "A label."),
            needed("price_share", "times", "Its price, as a share of the value of lost load.", 0),
            share("max_share", 1.0, "Most of each zone's load that it can shed."),
        ),
    ),
    Table(
        "rules",
        "Build limits, limits on output and other linear rules.",
        ("name",),
        (
            label("name", "The rule."),
            Column(
                "sense",
                "text",
                "How the sum of its terms compares with the limit.",
                required=True,
                choices=("at_most", "at_least", "equal"),
            ),
            needed("limit", "MW or MWh", "The right-hand side."),
            flag("hard", False, "Yes forbids missing it. Otherwise a miss has a penalty price."),
            _penalty("unit", "unit"),
            Column(
                "holds",
                "text",
                "In each year, in each hour, or once over all years by their span_years, with the "
                "limit of the last.",
                default="each_year",
                choices=("each_year", "each_hour", "all_years"),
                settled=A_KIND,
            ),
            Column("profile", "series", "Multiplies the limit of an hourly rule.", "times", "1"),
        ),
    ),
    Table(
        "rule_terms",
        "The terms of the rules.",
        ("rule", "asset", "quantity"),
        (
            label("rule", "The rule.", "rules"),
            label("asset", "A resource, site, upgrade or path.", "assets"),
            Column(
                "quantity",
                "text",
                "New capacity in service, all capacity, capacity counted for reliability, that "
                "year's build or storage's energy capacity; or a resource's output, charging or "
                "level, or a path's forward flow, summed by weight_h unless the rule is hourly. "
                "A resource's new and total capacity include its sites.",
                required=True,
                choices=(*SIZES, *FLOWS),
            ),
            Column("coefficient", "number", "Multiplies the quantity.", "times", 1.0),
            Column("profile", "series", "Multiplies it hour by hour as well.", "times", "1"),
        ),
    ),
)
