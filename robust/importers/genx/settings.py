"""genx_settings.yml: the settings that carry over, and those that are refused."""

from math import inf
from pathlib import Path

import yaml

from robust.case.names import Names
from robust.errors import Fault, InputError
from robust.files.reader import read_text
from robust.importers.findings import Findings

SETTINGS_FILE = "settings/genx_settings.yml"
UNKNOWN = "that GenX 0.4.4 does not know, left out. If your GenX uses one, its results will differ"

# The values that we model. The first is GenX's default.
_MODELED = {
    "NetworkExpansion": (0, 1), "Trans_Loss_Segments": (1, 0, *range(2, 101)),
    "OperationalReserves": (0, 1),
    "EnergyShareRequirement": (0, 1), "CapacityReserveMargin": (0, 1), "CO2Cap": (0, 1, 2, 3),
    "StorageLosses": (1, 0), "MinCapReq": (0, 1), "MaxCapReq": (0, 1), "UCommit": (0, 1, 2),
    "TimeDomainReduction": (0, 1), "StorageVirtualDischarge": (1, 0), "IncludeLossesInESR": (0, 1),
    "CapResELCC": (0, 1), "Hourly_Pmin": (0, 1), "Fixed_Dispatch": (0, 1),
    "LDSAdditionalConstraints": (1, 0), "MultiStage": (0, 1), "DC_OPF": (0, 1),
    "HydrogenMinimumProduction": (0, 1), "HydrogenHourlyMatching": (0, 1), "HourlyMatching": (0, 1),
    "ModelingToGenerateAlternatives": (0, 1), "MethodofMorris": (0, 1),
    # From after 0.4.4.
    "HourlyMatchingRequirement": (0, 1), "DiscreteInvestments": (0, 1), "Bilinear_DC_OPF": (0, 1),
}  # fmt: skip
# Amounts, and GenX's defaults for them.
_AMOUNTS = {"VirtualChargeDischargeCost": 1.0}
FOLDERS = {
    "SystemFolder": "system", "ResourcesFolder": "resources", "PoliciesFolder": "policies",
    "ResourcePoliciesFolder": "policy_assignments", "TimeDomainReductionFolder": "TDR_results",
}  # fmt: skip
# These steer GenX's solver and output, or its further runs.
_INERT = (
    "PrintModel", "OverwriteResults", "ParameterScale", "ObjScale", "WriteShadowPrices", "Solver",
    "OutputFullTimeSeries", "OutputFullTimeSeriesFolder", "EnableJuMPStringNames", "WriteOutputs",
    "ComputeConflicts", "ModelingtoGenerateAlternativeSlack", "MGAAnnualGeneration",
    "ModelingToGenerateAlternativeIterations", "OperationWrapping", "Benders",
    "EnableJuMPDirectModel",
)  # fmt: skip
_FORMER_NAMES = {"Reserves": "OperationalReserves"}


def read_settings(path: Path, findings: Findings) -> tuple[dict[str, float], dict[str, str]]:
    """The value of each setting that we model, and the case's name for each usual folder."""
    options: dict[str, float] = {name: values[0] for name, values in _MODELED.items()} | _AMOUNTS
    folders, unknown = {}, []
    known = Names([*options, *FOLDERS, *_INERT, *_FORMER_NAMES])
    given = parse_yaml(path, findings, SETTINGS_FILE)
    # In GenX a former name overrides the present one.
    for written in sorted(given, key=lambda name: name in _FORMER_NAMES):
        value, name = given[written], known.find(written) or written
        if name != written and name in options:
            findings.warn(f"GenX would pass over this spelling, which is read as {name}", [written])
        name = _FORMER_NAMES.get(name, name)
        if name in FOLDERS and isinstance(value, str):
            folders[FOLDERS[name]] = value.strip("/")
        elif value in _MODELED.get(name, ()):
            options[name] = int(value)
        elif name in _AMOUNTS and isinstance(value, int | float) and 0 <= value < inf:
            options[name] = float(value)
        elif name in options or name in FOLDERS:
            findings.faults.append(
                setting_fault(name, value, "GenX has no such value for it.", _valid(name))
            )
        elif value and name not in _INERT:
            unknown.append(name + (f" (meant for {near}?)" if (near := known.near(name)) else ""))
    findings.warn(f"Settings {UNKNOWN}", unknown)
    return options, folders


def _valid(name: str) -> str:
    if name in FOLDERS:
        return "Name a folder."
    values = sorted(_MODELED.get(name, ()))
    if not values or len(values) > 4:
        return f"Give a {'whole ' * bool(values)}number of at least 0."
    return f"Set it to {' or '.join(map(str, values))}."


def setting_fault(name: str, value: object, problem: str, remedy: str) -> Fault:
    shown = "a list" if isinstance(value, list | dict) else value
    return Fault(f"{name}: {shown}. {problem}", remedy, SETTINGS_FILE)


def parse_yaml(path: Path, findings: Findings, label: str) -> dict:
    try:
        given = yaml.safe_load(read_text(path, findings.faults, label).replace("\t", " "))
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        remedy = "Write one `Name: value` a line."
        raise InputError(
            Fault("This is not YAML.", remedy, label, mark and mark.line + 1)
        ) from error
    if not isinstance(given, dict | None):
        raise InputError(Fault("It lists no settings.", "Write `Name: value`.", label))
    return {str(name): value for name, value in (given or {}).items()}
