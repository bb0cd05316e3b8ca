"""Zones and the lines between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.case.names import fold_header
from robust.files.reader import Sheet
from robust.importers.genx.columns import amounts, in_use, numbered, refuse_rows, signed, top_rows
from robust.importers.genx.folder import Source

_COLUMNS = (
    "Network_zones", "Network_Lines", "Start_Zone", "End_Zone", "Line_Max_Flow_MW",
    "Line_Loss_Percentage", "Line_Max_Reinforcement_MW", "Line_Reinforcement_Cost_per_MWyr",
    "Hurdle_Rate_Forward", "Hurdle_Rate_Reverse", "transmission_path_name",
    "zone_num", "distance_mile", "Line_Voltage_kV", "Line_Resistance_Ohms", "Line_Reactance_Ohms",
    "Angle_Limit_Rad", "Line_Max_Flow_Possible_MW", "WACC", "Capital_Recovery_Period",
)  # fmt: skip
_BASE_MVA = 100
_FACTORS = {"forward": "EF_Forward_CO_2_Cap_Zone", "reverse": "EF_Reverse_CO_2_Cap_Zone"}
_NUMBERED = ("z", "CapRes", "DerateCapRes", "CapRes_Excl", *_FACTORS.values())


@dataclass(frozen=True)
class Network:
    # Names by GenX's zone number.
    zones: dict[int, str]
    # Both indexed by the rows of Network.csv. A case of one zone has no lines.
    paths: pd.DataFrame
    lines: Sheet | None

    def zone_names(self, sheet: Sheet, column: str) -> pd.Series:
        return _zone_names(self.zones, sheet, column)


def read_network(source: Source, zone_count: int) -> Network:
    if zone_count <= 1:
        return Network({1: "z1"}, pd.DataFrame(), None)
    sheet = source.sheet("system/Network.csv", "Network_Lines", "Line_Max_Flow_MW")
    zones = _zones(sheet, zone_count)
    lines = top_rows(sheet, "Network_Lines")
    known = {fold_header(name) for name in _COLUMNS}
    known |= {fold_header(c) for prefix in _NUMBERED for c in numbered(sheet, prefix).values()}
    others = [
        c for c in sheet.columns[1:] if fold_header(c) not in known and c not in sheet.unnamed
    ]
    source.pass_over(sheet, [column for column in others if in_use(lines, column).any()], _COLUMNS)

    segments = int(source.options["Trans_Loss_Segments"])
    start, end = _ends(lines, zones)
    names = lines.text("transmission_path_name")
    names = names.mask(names == "", start + " to " + end)
    repeated = names.str.casefold().duplicated(keep=False)
    paths = pd.DataFrame(
        {
            "name": names.mask(repeated, names + " " + lines.text("Network_Lines")),
            "from_zone": start,
            "to_zone": end,
            "existing_mw": amounts(lines, "Line_Max_Flow_MW"),
            "loss_share": amounts(lines, "Line_Loss_Percentage", high=1) if segments == 1 else 0.0,
            "forward_usd_per_mwh": amounts(lines, "Hurdle_Rate_Forward", 0),
            "reverse_usd_per_mwh": amounts(lines, "Hurdle_Rate_Reverse", 0),
            "source": sheet.file,
            "status": "read",
        }
    )
    if source.options["DC_OPF"]:
        paths = _with_voltage_law(source, lines, paths)
    elif source.options["NetworkExpansion"]:
        paths["max_new_mw"] = signed(lines, "Line_Max_Reinforcement_MW").clip(lower=0)
        paths["capital_usd_per_kw_yr"] = amounts(lines, "Line_Reinforcement_Cost_per_MWyr") / 1000
    if segments > 1:
        paths = _in_segments(source, lines, paths, segments)
    return Network(zones, paths, lines)


def _with_voltage_law(source: Source, lines: Sheet, paths: pd.DataFrame) -> pd.DataFrame:
    if source.options["NetworkExpansion"]:
        source.notes.append("As in GenX, no line can be reinforced under DC_OPF.")
    kv, ohms = (amounts(lines, c, low=1e-9) for c in ("Line_Voltage_kV", "Line_Reactance_Ohms"))
    mw_per_rad = kv**2 / ohms
    most_mw = amounts(lines, "Angle_Limit_Rad") * mw_per_rad
    plain = ~paths[["loss_share", "forward_usd_per_mwh", "reverse_usd_per_mwh"]].any(axis=1)
    return paths.assign(
        kind=plain.map({True: "line", False: "path"}),
        voltage_law=plain.map({True: None, False: True}),
        reactance_pu=_BASE_MVA / mw_per_rad,
        max_flow_mw=most_mw.where(most_mw < paths["existing_mw"]),
    )


def _in_segments(source: Source, lines: Sheet, paths: pd.DataFrame, count: int) -> pd.DataFrame:
    """Losses that rise with the square of flow: parallel paths, each with more than the last."""
    if source.options["DC_OPF"] or source.options["MultiStage"]:
        problem = "Losses in segments are not modeled together with DC_OPF or MultiStage."
        source.refuse_setting("Trans_Loss_Segments", problem, "Set it to 1.")
        return paths
    kv = amounts(lines, "Line_Voltage_kV", low=1e-9)
    width_mw = (paths["existing_mw"] + paths.get("max_new_mw", 0.0)) / count
    loss_share = amounts(lines, "Line_Resistance_Ohms") / kv**2 * width_mw
    parts = []
    for number in range(count):
        existing_mw = (paths["existing_mw"] - number * width_mw).clip(0, width_mw)
        part = paths.assign(
            name=paths["name"] + f" segment {number + 1}",
            existing_mw=existing_mw,
            loss_share=(2 * number + 1) * loss_share,
        )
        parts.append(
            part.assign(max_new_mw=width_mw - existing_mw) if "max_new_mw" in paths else part
        )
    source.notes.append(f"Each line is {count} paths, one for each segment of its losses.")
    return pd.concat(parts).sort_index(kind="stable")


def charge_imports(network: Network, caps: dict[int, list[str]]) -> None:
    """GenX has a factor for each line and cap. Ours is charged to the zone that a flow reaches."""
    if network.lines is None:
        return
    for direction, prefix in _FACTORS.items():
        columns = numbered(network.lines, prefix)
        factors = {
            cap: amounts(network.lines, columns.get(cap, f"{prefix}_{cap}"), 0) for cap in caps
        }
        factor = pd.DataFrame(factors, index=network.lines.cells.index).max(axis=1).fillna(0.0)
        reaches = network.paths["to_zone" if direction == "forward" else "from_zone"]
        reaches = reaches.groupby(level=0).first()
        for cap, zones in caps.items():
            refuse_rows(
                network.lines,
                factors[cap] != factor * reaches.isin(zones),
                f"{prefix}_{cap}",
                "An import factor that differs between the caps on the zone reached, or that "
                "counts against a cap elsewhere,",
                "Give the same factor for each cap on the zone reached, and 0 for the others.",
            )
        if factor.any():
            network.paths[f"{direction}_t_per_mwh"] = factor


def _zones(sheet: Sheet, count: int) -> dict[int, str]:
    """Named by the first column if that holds labels, and otherwise z1, z2 and so on."""
    plain = {number: f"z{number}" for number in range(1, count + 1)}
    listed = top_rows(sheet, "Network_zones")
    first = sheet.columns[0]
    if "Network_zones" in sheet and len(listed) != count:
        problem = f"It lists {len(listed)} zones, but the demand file has {count}."
        sheet.fault(problem, "Give each zone a row here and a column there.", None, "Network_zones")
    labels = listed.text(first)
    if fold_header(first) in map(fold_header, _COLUMNS) or (labels == "").any():
        return plain
    usable = labels.str.casefold().nunique() == len(labels) == count
    reserved = labels.str.contains(r"\||^(?:day|hour|year)$", case=False).any()
    return dict(zip(plain, labels, strict=True)) if usable and not reserved else plain


def _zone_names(zones: dict[int, str], sheet: Sheet, column: str) -> pd.Series:
    numbers = amounts(sheet, column, low=-np.inf)
    for row in numbers.index[~numbers.isin(list(zones)) & (sheet.text(column) != "")][:20]:
        sheet.fault("There is no such zone.", f"Use 1 to {len(zones)}.", row, column)
    return numbers.map(zones).fillna(zones[1])


def _ends(lines: Sheet, zones: dict[int, str]) -> tuple[pd.Series, pd.Series]:
    if "Start_Zone" in lines or not numbered(lines, "z"):
        return _zone_names(zones, lines, "Start_Zone"), _zone_names(zones, lines, "End_Zone")
    matrix = pd.DataFrame({zone: signed(lines, f"z{number}") for number, zone in zones.items()})
    for row in matrix.index[(matrix.abs().sum(axis=1) != 2) | (matrix.max(axis=1) != 1)]:
        lines.fault("This line does not join two zones.", "Mark one with 1 and one with -1.", row)
    return matrix.idxmax(axis=1), matrix.idxmin(axis=1)
