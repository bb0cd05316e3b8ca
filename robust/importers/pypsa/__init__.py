"""A PyPSA network as a case with the same optimum. What cannot carry over is refused by name."""

import threading
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robust.case.case import Case
from robust.case.uncertainty import Uncertainty
from robust.errors import Fault, InputError
from robust.files.io import read_uncertainties

__all__ = ["import_pypsa"]

# The netCDF library is not safe in two threads at once, and the dashboard has many.
_importing = threading.Lock()


def import_pypsa(
    network: Any, uncertainties: str | Path | Iterable[Uncertainty] | None = None
) -> Case:
    """`network` is a netCDF file, a CSV folder, a zip of either, or a pypsa.Network.

    The first investment period is the first stage. Raises InputError with every fault.
    """
    from robust.importers.pypsa.convert import convert
    from robust.importers.pypsa.opening import open_network
    from robust.quiet import quiet_pypsa

    faults: list[Fault] = []
    label = "uncertainties"
    if isinstance(uncertainties, str | Path):
        label = Path(uncertainties).name
        try:
            uncertainties = read_uncertainties(uncertainties)
        except InputError as error:
            faults, uncertainties = list(error.faults), ()
    try:
        with _importing, quiet_pypsa(), warnings.catch_warnings(action="ignore"):
            case = convert(open_network(network), tuple(uncertainties or ()), label)
    except InputError as error:
        raise InputError([*error.faults, *faults]) from error
    if faults:
        raise InputError(faults)
    return case
