"""The features of GenX that are not modeled. Each is refused in one line, before all else."""

from typing import NamedTuple

from robust.errors import Fault, InputError
from robust.importers.genx.columns import in_use
from robust.importers.genx.folder import Source
from robust.importers.genx.settings import SETTINGS_FILE

_RESOURCE_FILES = ("Thermal", "Vre", "Must_run", "Hydro", "Storage", "Flex_demand", "Vre_stor")


class _Feature(NamedTuple):
    name: str
    remedy: str
    files: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()


_HYDROGEN = _Feature(
    "Hydrogen production",
    "Remove the electrolyzers and the settings for hydrogen, and add what they draw to demand.",
    ("Electrolyzer.csv",),
    ("ELEC",),
    ("HydrogenMinimumProduction", "HydrogenHourlyMatching"),
)
_MATCHING = _Feature(
    "Hourly matching of clean supply",
    "Set it to 0, and write it as an hourly rule after the import.",
    settings=("HourlyMatching", "HourlyMatchingRequirement"),
)
_FEATURES = (
    _HYDROGEN,
    _MATCHING,
    _Feature(
        "Co-firing of several fuels",
        "Set MULTI_FUELS to 0, and give each plant one fuel, which may be a blend.",
        columns=("MULTI_FUELS",),
    ),
    _Feature(
        "Retrofitting",
        "Set Can_Retrofit to 0, and remove the retrofits or let them be built new.",
        columns=("Can_Retrofit", "Retrofit"),
    ),
    _Feature("Fusion", "Set it to 0 to run the plant as any thermal one.", columns=("Fusion",)),
    _Feature(
        "Scheduled maintenance", "Set it to 0, and lower the plant's availability.", (), ("MAINT",)
    ),
    _Feature("An Allam cycle with oxygen storage", "Remove the file.", ("Allam_Cycle_LOX.csv",)),
    _Feature(
        "GenX's choice of whole plants and lines",
        "Set it to 0, and give unit_mw after the import.",
        settings=("DiscreteInvestments", "Bilinear_DC_OPF"),
    ),
)


def refuse_unsupported(source: Source) -> None:
    if not source.find("resources") and source.find("Generators_data.csv"):
        problem = "This case has the layout of GenX 0.3, which GenX itself no longer reads."
        remedy = (
            "Split this file by kind into resources, and move the others to system and policies."
        )
        raise InputError(Fault(problem, remedy, source.place("Generators_data.csv")))
    found = {feature: place for feature in _FEATURES if (place := _first_use(source, feature))}
    if _HYDROGEN in found:
        # There it is a condition on the hydrogen.
        found.pop(_MATCHING, None)
    for feature, place in found.items():
        source.faults.append(Fault(f"{feature.name} is not modeled.", feature.remedy, *place))
    if found:
        source.stop_if_faulty()


def _first_use(source: Source, feature: _Feature) -> tuple[str, int | None, str] | None:
    """File, row and column."""
    for name in feature.files:
        if (sheet := source.optional(f"resources/{name}", "Resource")) and len(sheet):
            return sheet.file, None, ""
    for name in _RESOURCE_FILES if feature.columns else ():
        sheet = source.optional(f"resources/{name}.csv", "Resource", "Zone")
        for column in feature.columns:
            if sheet and (used := in_use(sheet, column)).any():
                return sheet.file, int(used.idxmax()), column
    return next(((SETTINGS_FILE, None, s) for s in feature.settings if source.options[s]), None)
