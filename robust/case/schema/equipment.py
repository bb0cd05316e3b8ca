"""The tables that say more about how some resources and links run."""

from math import inf

from robust.case.schema.columns import A_KIND, Column, Table, amount, flag, label, needed

_STEP = "A step is one row of the hours table."
_HANDED_ON = "it decides what one year hands on to the next"


def _window(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "steps", 0.0, low=0, settled=_HANDED_ON)


EQUIPMENT_TABLES = (
    Table(
        "connections",
        "Resources that stand behind one grid connection, inverter or charger.",
        ("connection", "asset"),
        (
            label(
                "connection",
                "The resource whose capacity they share, usually one of kind connection.",
                "resources",
            ),
            label("asset", "A resource behind it.", "resources"),
            Column("per_output", "number", "Flow for each MW of output.", "MW/MW", 1.0),
            Column(
                "per_charge",
                "number",
                "Flow for each MW of charging. -1 nets it against output, and 1 adds it.",
                "MW/MW",
                -1.0,
            ),
        ),
    ),
    Table(
        "heat_rates",
        "Higher heat rates that a plant has at higher output.",
        ("asset", "segment"),
        (
            label("asset", "A resource. Its own heat rate holds below its segments.", "resources"),
            label("segment", "A label."),
            Column(
                "from_output",
                "number",
                "Where the segment begins, for each MW online.",
                "0 to 1",
                required=True,
                low=0,
                high=1,
            ),
            needed("heat_rate_mmbtu_per_mwh", "MMBtu/MWh", "Fuel for each further MWh in it.", 0),
        ),
    ),
    Table(
        "ports",
        "Further zones that a link feeds or draws from, such as the heat of a cogeneration plant.",
        ("asset", "zone"),
        (
            label("asset", "A path of kind link.", "paths"),
            label("zone", "The further zone.", "zones"),
            Column(
                "efficiency",
                "series",
                "What the zone gets for each MW that the link takes in. Negative draws from it.",
                "MW/MW",
                required=True,
            ),
        ),
    ),
    Table(
        "units",
        "Plants and links that ramp and start step by step from a known state, where the ramps "
        f"and commitment in resources wrap around each day. {_STEP}",
        ("asset",),
        (
            label("asset", "A resource that stores nothing, or a path of kind link.", "assets"),
            Column("ramp_up", "series", "Greatest rise into a step.", "MW/MW", "1"),
            Column("ramp_down", "series", "Greatest fall into a step.", "MW/MW", "1"),
            Column("initial_mw", "number", "Output before the first step. Blank: any.", "MW"),
            flag(
                "runs_on",
                False,
                "Yes: each day and year follows the last. No: each day opens in the initial state.",
                A_KIND,
            ),
            flag("committed", False, "Whether it starts and stops when commitment is on.", A_KIND),
            Column("min_output", "series", "Least output for each MW online.", "MW/MW", "0"),
            amount("start_ramp", "MW/MW", 1.0, "Most output in the step of a start."),
            amount("stop_ramp", "MW/MW", 1.0, "Most output in the step before a stop."),
            _window("min_up_steps", "Least time online after a start."),
            _window("min_down_steps", "Least time offline after a stop."),
            amount("online_before_steps", "steps", inf, "Time online before the first step."),
            amount("offline_before_steps", "steps", 0.0, "Above 0, it opens offline for so long."),
            Column("start_usd_per_mw", "series", "Cost of a start.", "USD/MW", "0"),
            Column("stop_usd_per_mw", "series", "Cost of a stop.", "USD/MW", "0"),
            Column("online_usd_per_mwh", "series", "Cost of being online.", "USD/MW-h", "0"),
            flag(
                "tight",
                False,
                "Whether partial starts and stops are held closer to whole ones.",
                _HANDED_ON,
            ),
            Column(
                "bound_mw",
                "number",
                "Stands in for capacity in starts and stops, as a large bound does in PyPSA for a "
                "unit that can be built. Blank: its capacity.",
                "MW",
                low=0,
                settled=A_KIND,
            ),
        ),
    ),
)
