"""Each resource's hourly availability, inflow and floor."""

import numpy as np
import pandas as pd

from robust.case.names import Names
from robust.files.reader import Sheet
from robust.importers.genx.columns import MOST_AVAILABLE, amounts, refuse_rows, with_a_column
from robust.importers.genx.timeline import Timeline


def with_profiles(timeline: Timeline, resources: pd.DataFrame) -> pd.DataFrame:
    source, options = timeline.source, timeline.source.options
    available = timeline.hourly("Generators_variability.csv")
    floors = options["Hourly_Pmin"] and timeline.hourly("Generators_Pmin.csv", "Hourly_Pmin")
    fixed = options["Fixed_Dispatch"] and timeline.hourly(
        "Generators_fixed_dispatch.csv", "Fixed_Dispatch"
    )
    for sheet in (available, floors, fixed):
        if sheet:
            used = {sheet.find(name) for name in [*resources["name"], "Time_Index"]}
            spare = [column for column in sheet.columns if column not in (*used, *sheet.unnamed)]
            source.note(f"Columns of {sheet.file} that name no resource, left out", spare)

    profiled, floored, held = (
        with_a_column(sheet, resources["name"]) if sheet else set()
        for sheet in (available, floors, fixed)
    )
    rows, always, unlimited, flat = [], [], [], []
    for row in resources.to_dict("records"):
        name, kind = row["name"], row["kind"]
        floor = np.full(len(timeline.hours), np.nan_to_num(row.pop("least", 0.0)))
        if floors and name in floored:
            hourly = amounts(floors, name, high=1)
            if kind in ("thermal", "renewable"):
                floor = np.maximum(floor, hourly)
            else:
                refuse_rows(floors, hourly > 0, name, f"An hourly floor on {kind}", "Set it to 0.")
        if fixed and name in held:
            _fix_dispatch(timeline, fixed, row)
            rows.append(row)
            continue
        if kind == "connection":
            rows.append(row)
            continue
        if name in profiled and kind != "storage":
            most = amounts(available, name, high=np.inf if kind == "reservoir" else MOST_AVAILABLE)
            column = "inflow" if kind == "reservoir" else "availability"
            row[column] = timeline.cell(f"{name} {column}", most)
        elif kind in ("renewable", "reservoir"):
            near = Names(available.columns).near(name)
            flat.append(name + (f" (is '{near}' meant to be it?)" if near else ""))
            row["inflow" if kind == "reservoir" else "availability"] = "1"
        elif kind != "storage":
            always.append(name)
        elif name in profiled and (available.numbers(name) < 1).any():
            unlimited.append(name)
        if floor.any():
            row["floor"] = timeline.cell(f"{name} floor", floor)
        rows.append(row)
    source.warn(f"As in GenX, these run day and night, having no column in {available.file}", flat)
    source.note("Resources with no hourly profile, always available as in GenX", always)
    source.note("Storage whose hourly profile is left out, as in GenX", unlimited)
    return pd.DataFrame(rows)


def _fix_dispatch(timeline: Timeline, fixed: Sheet, row: dict) -> None:
    name, size_mw = row["name"], row["existing_mw"]
    if row["kind"] != "reservoir" or row["can_retire"] or row["max_new_mw"] > 0:
        problem = "Fixed dispatch is modeled only for hydro whose capacity cannot change."
        fixed.fault(problem, "Delete the column.", fixed.header_row, name)
        return
    output_mw = amounts(fixed, name, high=size_mw + 1e-3)
    cell = timeline.cell(f"{name} output", (output_mw / (size_mw or 1)).clip(upper=1))
    unused = ("ramp_up_per_h", "ramp_down_per_h", "duration_h", "discharge_efficiency", "boundary")
    row.update(dict.fromkeys(unused), kind="hydro", availability=cell, floor=cell)
