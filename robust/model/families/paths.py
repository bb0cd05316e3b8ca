"""Flows between zones: ratings, hurdle rates, the voltage law, and import and export limits."""

import numpy as np

from robust.model.builder import Builder, into, scaled
from robust.model.families.capacity import can_have_capacity, hourly_capacity
from robust.model.families.running_costs import magnitude_of
from robust.model.program import ABSENT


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

    magnitude = magnitude_of(
        b,
        "forward",
        "paths",
        ~two_way & (back > 0) & (inputs.hourly("paths", "forward_usd_per_mwh") != 0),
    )
    b.pay_hourly("hurdles", "paths", "forward_usd_per_mwh", forward, magnitude)
    b.pay_hourly("hurdles", "paths", "reverse_usd_per_mwh", reverse)
    _voltage_law(b, (ahead != 0) | (back != 0))
    _interfaces(b)


def _voltage_law(b: Builder, available: np.ndarray) -> None:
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
    # A future takes a line out by making its reactance infinite.
    closed = lines & available & np.isfinite(reactance)
    reactance = np.where(closed, reactance, 0) / (
        np.median(reactance[closed]) if closed.any() else 1
    )
    in_service = can_have_capacity(inputs)[:, inputs.asset_positions(inputs.names("paths"))]
    terms = [(reactance, b["forward"]), (-1, angle[:, start]), (1, angle[:, end])]
    b.rows("voltage_law", terms, "=", 0, closed & in_service[inputs.year_of_hour])


def _interfaces(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("interfaces")
    if not len(names):
        return
    year, peak = inputs.year_of_hour, inputs.hour_column("peak")
    imports, peak_imports, exports = (
        b.lever("interfaces", f"{family}_mw", family=family)[year]
        for family in ("import_limit", "peak_import_limit", "export_limit")
    )
    start, end = inputs.zone_of("paths", "from_zone"), inputs.zone_of("paths", "to_zone")
    rows = np.arange(len(year) * len(names)).reshape(len(year), -1)
    net_import = []
    for position, cells in enumerate(inputs.yearly("interfaces", "zones", "").T):
        inside = np.array([inputs.in_zones(cell) for cell in cells], dtype=int)[year]
        crossing = scaled(inside[:, end] - inside[:, start], b.terms["net_flow"])
        net_import += into(rows[:, [position]], crossing)
    room = np.where(peak, peak_imports, imports)
    b.rows("import_limit", [*net_import, (-1, room)], "<=", 0, room != ABSENT)
    b.rows("export_limit", [*net_import, (1, exports)], ">=", 0, exports != ABSENT)
