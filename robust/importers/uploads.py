"""Opening whatever kind of file a user hands over."""

from pathlib import Path

from robust.case import limits
from robust.case.case import Case
from robust.case.checks import check_case
from robust.errors import Fault, InputError
from robust.files import archive
from robust.files.case_files import kind_of
from robust.files.io import inspect_case, read_uncertainties


def open_any(
    path: Path,
    uncertainties: Path | None = None,
    operations: str = "as-set",
    extend: str | None = None,
) -> tuple[Case | None, list[Fault]]:
    """As `inspect_case`, for an uploaded case, GenX case or PyPSA network.

    `uncertainties` replace the case's own. `operations` and `extend` are for GenX cases.
    """
    try:
        limits.require_within(path.name, path.stat().st_size, limits.MAX_UPLOAD_BYTES, "bytes")
        kind = "pypsa" if path.suffix.lower() == ".nc" else "case"
        if path.suffix.lower() == ".zip":
            with archive.unpacked(path) as folder:
                kind = kind_of(folder)
        if kind == "pypsa":
            from robust.importers.pypsa import import_pypsa

            case = import_pypsa(path, uncertainties)
            return case, check_case(case)
        if kind == "genx":
            from robust.importers.genx import import_genx

            case = import_genx(path, operations, extend)
        else:
            found, faults = inspect_case(path)
            if found is None or uncertainties is None:
                return found, faults
            case = found
        if uncertainties:
            case = case.replace(uncertainties=read_uncertainties(uncertainties))
    except InputError as error:
        return None, list(error.faults)
    faults = check_case(case)
    return (case if all(fault.warning for fault in faults) else None), faults
