"""Load that is read as it stands, but looks like a meter's fault, or another unit or clock."""

import re

from robust.case.names import fold
from robust.files.timestamped.record import Record
from robust.files.timestamped.stamps import HOUR_S


def warn_of_odd_load(record: Record, on_local_time: bool) -> None:
    for header in record.values.columns:
        load_mw = record.values[header]
        odd = (load_mw <= 0) | (load_mw > 3 * load_mw.quantile(0.99))
        if load_mw.quantile(0.01) > 0 and odd.any():
            problem = "This is far from the usual load, and was read as it stands."
            problem += f" So were {odd.sum() - 1:,} more." * bool(odd.sum() > 1)
            remedy = "If it is no measurement, clear the cell to make it a gap."
            record.sheet.fault(problem, remedy, record.rows[odd.idxmax()], header, True)
        unit = re.search(r"(?<![a-z])([kg]wh?|mwh)(?![a-z])", fold(header))
        if unit and (unit[1] != "mwh" or record.step_s != HOUR_S):
            problem = "This was read as mean MW, whatever its header says."
            record.warn(problem, "Convert it if it is not.", header)
    hour = (record.start_s + record.values.index * record.step_s) // HOUR_S % 24
    by_hour = record.values.sum(axis=1).groupby(hour).mean().to_numpy()
    if on_local_time and len(by_hour) == 24 and by_hour[9:15].max() < by_hour[:4].min():
        problem = "Load is lower at midday than at night, as if these times were UTC."
        remedy = "If so, set timestamps.load_time_zone to UTC, and time_zone to the system's own."
        record.warn(problem, remedy, record.stamp_column)
