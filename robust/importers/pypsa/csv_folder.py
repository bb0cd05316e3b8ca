"""A network's CSV folder, through our own reader, which forgives more than PyPSA's."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from robust.case import limits
from robust.case.names import Names, as_date, fold, fold_header
from robust.errors import Fault, InputError
from robust.files import archive
from robust.files.reader import Sheet, find_file, read_table
from robust.importers.pypsa.network import Source

_WEIGHTS = ("objective", "stores", "generators")
_TIME_HEADERS = ("snapshot", "timestep", "period", "name", "index", "time", "unnamed:0")


def read_folder(folder: Path) -> Source:
    if not find_file(folder, "buses.csv"):
        remedy = "Give the folder that export_to_csv_folder wrote."
        raise InputError(
            Fault("This is not a PyPSA network: it has no buses.csv.", remedy, folder.name)
        )
    network = pypsa.Network()
    source = Source(network, folder.resolve().name)
    files = {
        fold(p.stem): p
        for p in sorted(folder.glob("*"))
        if p.suffix.lower() == ".csv" and not archive.is_litter(p.name)
    }

    def sheet(stem: str, *expect: str) -> Sheet | None:
        try:
            return read_table(files.pop(stem), expect, source.faults) if stem in files else None
        except InputError as error:
            source.faults.extend(error.faults)
            return None

    if about := sheet("network", "name", "pypsa_version"):
        network.name = about.text("name").iloc[0]
    snapshots = sheet("snapshots", *_WEIGHTS, "weightings", "snapshot", "timestep", "period")
    labels = _time(source, snapshots, sheet("investment_periods", "period", "objective", "years"))
    for stem in ("sub_networks", "shapes"):
        files.pop(stem, None)
    first = ("Bus", "Carrier", "LineType", "TransformerType")
    for component in sorted(network.components.values(), key=lambda c: c.name not in first):
        static = sheet(component.list_name, *component.defaults.index)
        if static and static.require("name"):
            _add(source, component, static)
        for stem in [stem for stem in files if stem.startswith(f"{component.list_name}-")]:
            attribute = stem.partition("-")[2]
            status = str(component.defaults["status"].get(attribute, ""))
            if attribute.endswith("-pw"):
                problem = "Piecewise curves cannot carry over."
                source.faults.append(
                    Fault(problem, "Use one asset for each piece.", files.pop(stem).name)
                )
            elif status.startswith("Output"):
                files.pop(stem)
            elif status and (series := sheet(stem, *component.static.index)) is not None:
                _add_series(source, component, attribute, series, labels)
    source.note(
        "Not read, as PyPSA's optimization does not use them", (p.name for p in files.values())
    )
    return source


def _filled(sheet: Sheet, name: str, values: pd.Series) -> pd.Series:
    for row in sheet.cells.index[sheet.text(name) == ""][: limits.MAX_LISTED_FAULTS]:
        sheet.fault("This cell is blank.", "Fill it in.", row, name)
    return values


def _row_labels(sheet: Sheet) -> list[str]:
    return sheet.cells[sheet.unnamed[0]].tolist() if sheet.unnamed else []


def _time(source: Source, snapshots: Sheet | None, periods: Sheet | None) -> list[str]:
    """Set snapshots and weights. Returns the labels of the snapshots' rows, if they have any."""
    network = source.network
    if snapshots is None:
        source.stop_if_faulty()
        return []
    if not len(snapshots):
        raise InputError(Fault("There are no snapshots.", "Add them.", snapshots.file))
    stamp = next((name for name in ("timestep", "snapshot", "name") if name in snapshots), "")
    index: pd.Index = pd.RangeIndex(len(snapshots), name="snapshot")
    if stamp:
        stamps = snapshots.text(stamp)
        date = (
            None
            if stamps.iloc[0].isdigit()
            else as_date(stamps.iloc[0]) or as_date(stamps.iloc[0], True)
        )
        source.year = date.year if date else None
        repeated = (snapshots.text("period") + "|" + stamps).duplicated()
        for row in stamps.index[repeated][: limits.MAX_LISTED_FAULTS]:
            snapshots.fault("This snapshot is repeated.", "Delete or correct it.", row, stamp)
    if "period" in snapshots or (periods and not snapshots.require("period")):
        years = _filled(snapshots, "period", snapshots.integers("period"))
        for row in years.index[(years.diff() < 0).fillna(False)][:1]:
            snapshots.fault(
                "The periods are out of order.", "Put the earliest first.", row, "period"
            )
        source.stop_if_faulty()
        index = pd.MultiIndex.from_arrays([years.astype(int), index], names=["period", "timestep"])
    network.set_snapshots(index)
    for weight in _WEIGHTS:
        column = weight if weight in snapshots else "weightings"
        if column in snapshots:
            values = _filled(snapshots, column, snapshots.numbers(column, 1.0))
            network.snapshot_weightings[weight] = values.to_numpy()
        else:
            source.notes.append(f"{snapshots.file} has no '{weight}' weights, so they are 1.")
    if periods and periods.require("period", "objective", "years"):
        years = _filled(periods, "period", periods.integers("period"))
        if sorted(years.dropna()) != list(network.periods):
            remedy = f"Give one row each to {', '.join(map(str, network.periods))}."
            periods.fault("These are not the periods of the snapshots.", remedy, None, "period")
        elif years.notna().all():
            for weight in ("objective", "years"):
                values = _filled(periods, weight, periods.numbers(weight, 1.0))
                network.investment_period_weightings[weight] = values.set_axis(years.astype(int))
    elif "period" in snapshots:
        source.notes.append("There are no weights for the investment periods, so they are 1.")
    return _row_labels(snapshots)


def _defaults(component: Any, sheet: Sheet) -> pd.DataFrame:
    """PyPSA's attributes, and those of the further ports that this file gives a link."""
    defaults = component.defaults
    rows = {name: name for name in defaults.index}
    for header in map(fold_header, sheet.columns) if component.name in ("Link", "Process") else ():
        if port := re.fullmatch(r"(bus|efficiency|rate|delay|cyclicdelay|p)(\d+)", header):
            stem = port[1].replace("cyclic", "cyclic_")
            if like := next((name for name in (f"{stem}1", stem) if name in defaults.index), ""):
                rows.setdefault(stem + port[2], like)
    found = defaults.loc[list(rows.values())].set_axis(list(rows))
    found.loc[found.index.str.fullmatch(r"bus\d+"), "default"] = ""
    return found


def _add(source: Source, component: Any, sheet: Sheet) -> None:
    names = _filled(sheet, "name", sheet.text("name"))
    for row in names.index[names.duplicated() & (names != "")][: limits.MAX_LISTED_FAULTS]:
        sheet.fault("This name is repeated.", "Rename or delete one.", row, "name")
    kept = ~names.duplicated() & (names != "")
    source.files[component.name] = (
        sheet.file,
        dict(zip(names[kept], names.index[kept], strict=True)),
    )
    defaults = _defaults(component, sheet)
    known = {fold_header(name): name for name in defaults.index}
    spellings = {
        name.lower(): Names(source.network.c[name].static.index) for name in ("Bus", "Carrier")
    }
    columns = {}
    for header in sheet.columns:
        attribute = known.get(fold_header(header), header.strip())
        about = defaults.loc[attribute] if attribute in defaults.index else None
        if attribute == "name" or (about is not None and about["status"].startswith("Output")):
            continue
        if about is None or about["typ"] is str:
            cells = sheet.text(header)
            spelling = spellings.get(attribute.rstrip("0123456789"), Names(()))
            cells = cells.map({text: spelling.find(text) or text for text in cells.unique()})
            cells = cells if about is None else cells.mask(cells == "", about["default"])
        elif about["typ"] is bool:
            cells = sheet.flags(header).fillna(about["default"]).astype(bool)
        else:
            cells = sheet.numbers(header, about["default"])
        columns[attribute] = cells[kept].to_numpy()
    # Standard line types are there already, and PyPSA writes only the user's own.
    rows = pd.DataFrame(columns, pd.Index(names[kept].tolist(), name="name"))
    custom = rows.columns.difference(defaults.index)
    source.network.add(component.name, rows.index, overwrite=True, **rows.drop(columns=custom))
    for attribute in custom:
        component.static[attribute] = rows[attribute]


def _add_series(
    source: Source, component: Any, attribute: str, sheet: Sheet, labels: list[str]
) -> None:
    snapshots, names = source.network.snapshots, Names(component.static.index)
    if len(sheet) != len(snapshots):
        problem = f"There are {len(sheet):,} rows for {len(snapshots):,} snapshots."
        sheet.fault(problem, "Give one row to each row of snapshots.csv, in its order.")
        return
    own = _row_labels(sheet)
    if own != labels and len(own) == len(labels) and set(own) <= set(labels):
        row = sheet.cells.index[np.argmax(np.array(own) != np.array(labels))]
        problem = "This row is repeated, or out of the order of snapshots.csv."
        sheet.fault(problem, "Put the rows in that order.", row, sheet.unnamed[0])
    may_be_blank = pd.isna(component.defaults.at[attribute, "default"])
    columns = {}
    for header in sheet.columns:
        if name := names.find(header):
            values = sheet.numbers(header)
            columns[name] = (
                values if may_be_blank else _filled(sheet, header, values).fillna(0)
            ).to_numpy()
        elif header not in sheet.unnamed[:1] and fold_header(header) not in _TIME_HEADERS:
            problem = f"There is no such {component.name}."
            sheet.fault(problem, names.hint(header, "Delete the column."), sheet.header_row, header)
    component.dynamic[attribute] = pd.DataFrame(columns, snapshots).rename_axis(columns="name")
