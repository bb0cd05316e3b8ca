"""Opening a network from a netCDF file, a CSV folder, a zip of either, or memory."""

from pathlib import Path
from typing import Any

import numpy as np
import pypsa

from robust.case import limits
from robust.errors import Fault, InputError
from robust.files import archive
from robust.files.reader import find_file
from robust.importers.pypsa.csv_folder import read_folder
from robust.importers.pypsa.network import Source


def open_network(given: Any) -> Source:
    if not isinstance(given, str | Path):
        return _whole(given, "network")
    path = Path(given).expanduser()
    if not path.exists():
        remedy = "Give a netCDF file (.nc) or a folder of CSV files."
        raise InputError(Fault("There is no such file or folder.", remedy, str(given)))
    if path.is_dir() or path.suffix.lower() == ".zip":
        with archive.unpacked(path) as folder:
            inside = [file for file in folder.glob("*") if not archive.is_litter(file.name)]
            lone = len(inside) == 1 and inside[0].suffix.lower() == ".nc"
            if find_file(folder, "scenarios.csv"):
                return _with_scenarios(folder)
            return _netcdf(inside[0]) if lone else read_folder(folder)
    if path.suffix.lower() not in (".nc", ".nc4", ".netcdf"):
        remedy = "Export it with export_to_netcdf or export_to_csv_folder."
        raise InputError(
            Fault("A network cannot be read from this kind of file.", remedy, path.name)
        )
    return _netcdf(path)


def _whole(network: Any, name: str) -> Source:
    first = network.snapshots.get_level_values(-1)[0]
    return Source(network, name, year=getattr(first, "year", None))


def _with_scenarios(folder: Path) -> Source:
    """Its files have headers of two rows, which only PyPSA reads."""
    network = pypsa.Network()
    try:
        network.import_from_csv_folder(folder.resolve())
    except Exception as error:
        problem = f"PyPSA cannot read this network with scenarios: {error}"
        remedy = "Export it again, and do not edit its files."
        raise InputError(Fault(problem, remedy, folder.name)) from error
    return _whole(network, folder.resolve().name)


def _netcdf(path: Path) -> Source:
    import netCDF4

    try:
        with netCDF4.Dataset(path.resolve()) as data:
            cells = sum(int(np.prod(v.shape, dtype=float)) for v in data.variables.values())
        limits.require_within(path.name, cells, limits.MAX_CELLS, "cells")
        network = pypsa.Network()
        network.import_from_netcdf(path.resolve())
    except InputError:
        raise
    except Exception as error:
        # Three libraries read it, and each fails in its own way.
        raise archive.damaged(path) from error
    return _whole(network, path.name)
