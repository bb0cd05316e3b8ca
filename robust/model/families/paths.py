"""Flows between zones: ratings, hurdle rates, the voltage law, and import and export limits."""

import numpy as np

from robust.model.builder import Builder, into, scaled
from robust.model.families.capacity import can_have_capacity, hourly_capacity
from robust.model.families.running_costs import magnitude_of


def add(b: Builder) -> None:
    inputs, paths = b.inputs, b.inputs.names("paths")
    two_way = inputs.fixed("paths", "kind") == "path"
    # A link's variable is what leaves its zone, which holds half the losses on top of the flow.
    per_mw_sent = 1 / (1 + two_way * inputs.hourly("paths", "loss_share") / 2)
    forward = b.terms["forward_flow"] = [(per_mw_sent, b["forward"])]
    reverse = b.terms["reverse_flow"] = [(per_mw_sent, b["reverse"])]
    b.terms["net_flow"] = [*forward, *scaled(-1, reverse)]
    if not len(paths):
        return
    capacity = hourly_capacity(b, "paths")
    ahead, back = (
        inputs.hourly("paths", "availability"),
        inputs.hourly("paths", "reverse_availability"),
    )
    b.rows("path_rating", [*forward, (-ahead, capacity)], "<=")
    b.rows("path_rating", [*forward, (back * ~two_way, capacity)], ">=")
    b.rows("path_rating", [*reverse, (-back, capacity)], "<=", 0, two_way)
    b.rows("path_rating", reverse, ">=", 0, two_way)
    # Flows both ways at once only waste power, which can pay, so the two share one rating.
    lossy = two_way & (inputs.hourly("paths", "loss_share") > 0)
    b.rows(
        "path_rating", [*forward, *reverse, (-np.maximum(ahead, back), capacity)], "<=", 0, lossy
    )

    assets = inputs.asset_positions(paths)
    hurdle = inputs.hourly("paths", "forward_usd_per_mwh")
    magnitude = magnitude_of(b, "forward", "paths", ~two_way & (back > 0) & (hurdle != 0))
    b.charge_hourly("hurdles", scaled(hurdle, forward), "running", assets, magnitude)
    hurdle = inputs.hourly("paths", "reverse_usd_per_mwh")
    b.charge_hourly("hurdles", scaled(hurdle, reverse), "running", assets)
    _voltage_law(b)
    _interfaces(b)


def _voltage_law(b: Builder) -> None:
    """By angles, since PyPSA's cycles would hold lines that are not yet, or no longer, there."""
    inputs = b.inputs
    lines = inputs.fixed("paths", "kind") == "line"
    if not lines.any():
        return
    start, end = inputs.zone_of("paths", "from_zone"), inputs.zone_of("paths", "to_zone")
    zones = inputs.names("zones")
    joined = np.isin(np.arange(len(zones)), [start[lines], end[lines]])
    angle = b.hourly("angle", zones, joined, lower=-np.inf)
    reactance = inputs.hourly("paths", "reactance_pu")
    reactance = reactance / np.median(reactance[:, lines])
    in_service = can_have_capacity(inputs)[:, inputs.asset_positions(inputs.names("paths"))]
    terms = [(reactance, b["forward"]), (-1, angle[:, start]), (1, angle[:, end])]
    b.rows("voltage_law", terms, "=", 0, lines & in_service[inputs.year_of_hour])


def _interfaces(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("interfaces")
    if not len(names):
        return
    year, peak = inputs.year_of_hour, inputs.hour_column("peak")
    import_mw = inputs.yearly("interfaces", "import_limit_mw", np.inf)
    export_mw = inputs.yearly("interfaces", "export_limit_mw", np.inf)
    imports, exports = (
        b.lever("import_limit", names, import_mw),
        b.lever("export_limit", names, export_mw),
    )
    peak_imports = b.lever("peak_import_limit", names, import_mw)
    start, end = inputs.zone_of("paths", "from_zone"), inputs.zone_of("paths", "to_zone")
    rows = np.arange(len(year) * len(names)).reshape(len(year), -1)
    net_import = []
    for position, cells in enumerate(inputs.yearly("interfaces", "zones", "").T):
        inside = np.array([inputs.in_zones(cell) for cell in cells], dtype=int)[year]
        crossing = scaled(inside[:, end] - inside[:, start], b.terms["net_flow"])
        net_import += into(rows[:, [position]], crossing)
    # In peak hours the two levers' deviations add.
    room = [(-1, imports[year]), (-1.0 * peak, peak_imports[year])]
    overlap_mw = np.where(peak, import_mw[year], 0)
    b.rows("import_limit", [*net_import, *room], "<=", -overlap_mw, np.isfinite(import_mw[year]))
    b.rows("export_limit", [*net_import, (1, exports[year])], ">=", 0, np.isfinite(export_mw[year]))
