"""Limits on what a group of zones takes in or sends out at once, whatever its paths could carry.

    -export_limit  <=  net flow into the zones  <=  import_limit          in each hour

Peak hours have an import limit of their own. The shadow price is what one more MW in every hour
that a limit covers would save, in USD a year.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.levers import lever
from robust.model.program import ABSENT
from robust.model.terms import scaled, summed


def add(b: Builder) -> None:
    inputs, count = b.inputs, len(b.inputs.names("interfaces"))
    if not count:
        return
    imports, peak_imports, exports = (
        lever(b, "interfaces", f"{family}_mw", family=family)[inputs.year_of_hour]
        for family in ("import_limit", "peak_import_limit", "export_limit")
    )
    start, end = inputs.zone_of("paths", "from_zone"), inputs.zone_of("paths", "to_zone")
    net_import = []
    for interface in range(count):
        inside = inputs.zones_covered("interfaces", interface).astype(int)
        crossing = scaled(inside[:, end] - inside[:, start], b.terms["net_flow"])
        net_import += summed(crossing, thing=interface, of=count)
    room = np.where(inputs.hour_column("peak"), peak_imports, imports)
    b.rows("import_limit", [*net_import, (-1, room)], "<=", 0, room != ABSENT)
    b.rows("export_limit", [*net_import, (1, exports)], ">=", 0, exports != ABSENT)
