"""genx_settings.yml: the settings that carry over, and those that are refused."""

from pathlib import Path

import yaml

from robust.case.names import Names
from robust.errors import Fault, InputError
from robust.files.reader import read_text
from robust.importers.findings import Findings

SETTINGS_FILE = "settings/genx_settings.yml"

# The values that we model. The first is GenX's default.
_MODELED = {
    "NetworkExpansion": (0, 1), "Trans_Loss_Segments": (1,), "OperationalReserves": (0, 1),
    "EnergyShareRequirement": (0, 1), "CapacityReserveMargin": (0, 1), "CO2Cap": (0, 1, 2, 3),
    "StorageLosses": (1, 0), "MinCapReq": (0, 1), "MaxCapReq": (0, 1), "UCommit": (0, 1, 2),
    "TimeDomainReduction": (0, 1), "StorageVirtualDischarge": (1, 0), "IncludeLossesInESR": (0, 1),
    "CapResELCC": (0, 1), "Hourly_Pmin": (0, 1), "Fixed_Dispatch": (0, 1),
    "LDSAdditionalConstraints": (1, 0),
}  # fmt: skip
_NOT_MODELED = {
    "MultiStage": "GenX's multi-stage planning",
    "DC_OPF": "GenX's DC power flow",
    "ModelingToGenerateAlternatives": "Modeling to generate alternatives",
    "MethodofMorris": "The method of Morris",
    "HydrogenMinimumProduction": "Hydrogen production",
    "HydrogenHourlyMatching": "Hourly matching of hydrogen production",
    "HourlyMatching": "Hourly matching of clean supply",
}
FOLDERS = {
    "SystemFolder": "system", "ResourcesFolder": "resources", "PoliciesFolder": "policies",
    "ResourcePoliciesFolder": "policy_assignments", "TimeDomainReductionFolder": "TDR_results",
}  # fmt: skip
# These steer GenX's solver and output, or belong to a setting that is refused when it is on.
_INERT = (
    "PrintModel", "OverwriteResults", "ParameterScale", "ObjScale", "WriteShadowPrices", "Solver",
    "OutputFullTimeSeries", "OutputFullTimeSeriesFolder", "EnableJuMPStringNames", "WriteOutputs",
    "ComputeConflicts", "ModelingtoGenerateAlternativeSlack", "MGAAnnualGeneration",
    "ModelingToGenerateAlternativeIterations", "VirtualChargeDischargeCost", "OperationWrapping",
)  # fmt: skip
_FORMER_NAMES = {"Reserves": "OperationalReserves"}


def read_settings(path: Path, findings: Findings) -> tuple[dict[str, int], dict[str, str]]:
    """The value of each setting that we model, and the case's name for each usual folder."""
    options = {name: values[0] for name, values in _MODELED.items()}
    folders = {}
    known = Names([*_MODELED, *_NOT_MODELED, *FOLDERS, *_INERT, *_FORMER_NAMES])
    given = _parse(path, findings)
    # In GenX a former name overrides the present one.
    for written in sorted(given, key=lambda name: name in _FORMER_NAMES):
        value, name = given[written], known.find(written) or written
        if name != written and name in _MODELED:
            findings.warn(f"GenX would pass over this spelling, which is read as {name}", [written])
        name = _FORMER_NAMES.get(name, name)
        if name in FOLDERS and isinstance(value, str):
            folders[FOLDERS[name]] = value.strip("/")
        elif value in _MODELED.get(name, ()):
            options[name] = int(value)
        elif name in _MODELED or (value and name not in _INERT):
            findings.faults.append(setting_fault(name, value, *_why_not(name, known)))
    return options, folders


def setting_fault(name: str, value: object, problem: str, remedy: str) -> Fault:
    shown = "a list" if isinstance(value, list | dict) else value
    return Fault(f"{name}: {shown}. {problem}", remedy, SETTINGS_FILE)


def _parse(path: Path, findings: Findings) -> dict:
    try:
        given = yaml.safe_load(read_text(path, findings.faults, SETTINGS_FILE).replace("\t", " "))
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        remedy = "Write one `Name: value` a line."
        fault = Fault("This is not YAML.", remedy, SETTINGS_FILE, mark and mark.line + 1)
        raise InputError(fault) from error
    if not isinstance(given, dict | None):
        raise InputError(Fault("It lists no settings.", "Write `Name: value`.", SETTINGS_FILE))
    return {str(name): value for name, value in (given or {}).items()}


def _why_not(name: str, known: Names) -> tuple[str, str]:
    if name in _MODELED:
        allowed = " or ".join(map(str, sorted(_MODELED[name])))
        return "This value is not modeled.", f"Set it to {allowed}."
    if name in _NOT_MODELED:
        return f"{_NOT_MODELED[name]} is not modeled.", "Set it to 0."
    near = known.near(name)
    remedy = f"Did you mean {near}?" if near else "Remove it or set it to 0."
    return "This setting is unknown, so it is not modeled.", remedy
