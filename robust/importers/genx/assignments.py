"""Which resources count toward each numbered policy.

As in GenX, a column counts by its name, whichever file holds it. A resource's own file comes
first, and an assignment file overrides it for the resources that it names.
"""

import re
from collections.abc import Iterable, Iterator

from robust.case.names import Names, fold_header
from robust.files.reader import Sheet
from robust.importers.genx.columns import in_use, numbered, signed, top_rows, unique_names
from robust.importers.genx.folder import Source
from robust.importers.genx.parts import Parts

ASSIGNMENTS = "resources/policy_assignments"
# Each policy's file, in the order in which GenX reads them.
_FILES = {
    "ESR": "Resource_energy_share_requirement.csv",
    "Derating_factor": "Resource_capacity_reserve_margin.csv",
    "Min_Cap": "Resource_minimum_capacity_requirement.csv",
    "Max_Cap": "Resource_maximum_capacity_requirement.csv",
}
_SETTINGS = {
    "ESR": "EnergyShareRequirement", "Derating_factor": "CapacityReserveMargin",
    "Min_Cap": "MinCapReq", "Max_Cap": "MaxCapReq",
}  # fmt: skip
# Spellings that GenX 0.4.4 passes over in a resource file.
_FORMER = {
    "Derating_factor": ("CapRes", "Eligible_Cap_Res"),
    "Min_Cap": ("MinCapTag",),
    "Max_Cap": ("MaxCapTag",),
}
# Columns for the parts of a co-located plant.
_OF_PARTS = [
    "ESR_VreStor",
    *(f"{side}_Cap_{part}" for side in ("Min", "Max") for part in ("Solar", "Wind", "Stor")),
]
_SPELLINGS = [*_FILES, *_OF_PARTS, *(name for names in _FORMER.values() for name in names)]
POLICY_COLUMN = re.compile(rf"(?:{'|'.join(map(fold_header, _SPELLINGS))})\d+")


def note_dormant_columns(source: Source) -> None:
    """Policy columns in the resource files whose policy is switched off."""
    source.note(
        "Columns for policies that are switched off, left out",
        (
            f"{column} in {sheet.file}"
            for sheet in resource_files(source)
            for prefix, setting in _SETTINGS.items()
            for spelling in (prefix, *_FORMER.get(prefix, ()))
            for column in numbered(sheet, spelling).values()
            if not source.options[setting] and in_use(sheet, column).any()
        ),
    )


def resource_files(source: Source) -> list[Sheet]:
    folder = source.find("resources")
    return [sheet for path, sheet in source.opened.items() if path.parent == folder]


def read_assignments(
    source: Source, assets: Iterable[str], prefix: str, policies: Iterable[int]
) -> dict[int, dict[str, float]]:
    """For each of the numbered policies, the assets whose value in its column is not 0."""
    values: dict[int, dict[str, float]] = {number: {} for number in policies}
    own_files = resource_files(source)
    given = [
        (top_rows(sheet, column), number, column)
        for sheet in own_files
        for number, column in numbered(sheet, prefix).items()
    ]
    spare = []
    for sheet, number, column in [*given, *_assignment_columns(source, prefix)]:
        if number in values:
            names = sheet.names("Resource", assets, "resource")
            values[number] |= zip(names, signed(sheet, column), strict=True)
        elif in_use(sheet, column).any():
            spare.append(f"{column} in {sheet.file}")
    source.note("Columns for a policy that the case does not have, left out", spare)
    counted = {
        number: {asset: value for asset, value in each.items() if asset and value}
        for number, each in values.items()
    }
    source.warn(
        f"As in GenX 0.4, former spellings of {prefix} count for nothing. Rename them",
        _marked_in_vain(own_files, prefix, Names(assets), values),
    )
    return counted


def read_with_parts(
    source: Source, assets: Iterable[str], parts: Parts, prefix: str, policies: Iterable[int]
) -> dict[int, dict[str, float]]:
    """As `read_assignments`, with a co-located plant's values given to the parts that earn them."""
    counted = read_assignments(source, assets, prefix, policies)
    roles: dict[str, tuple[str, ...]] = (
        {"ESR_VreStor": ("Solar", "Wind")} if prefix == "ESR" else {}
    )
    if prefix.endswith("_Cap"):
        roles = {f"{prefix}_{role}": (role,) for role in ("Solar", "Wind", "Stor")}
    for column, own in roles.items() if parts.about else ():
        for number, values in read_assignments(source, assets, column, policies).items():
            for plant, value in values.items():
                counted[number] |= dict.fromkeys(parts.of_plant(plant, *own), value)
    for values in counted.values() if prefix == "Derating_factor" else ():
        for plant in list(values):
            if own_parts := parts.of_plant(plant, "Solar", "Wind", "Stor"):
                values.update(dict.fromkeys(own_parts, values.pop(plant)))
    source.warn(
        "No resource counts toward the policy, as none has a value in its column",
        (f"{prefix}_{number}" for number, each in counted.items() if not each),
    )
    return counted


def _assignment_columns(source: Source, prefix: str) -> Iterator[tuple[Sheet, int, str]]:
    for usual, file in _FILES.items():
        sheet = source.optional(f"{ASSIGNMENTS}/{file}", "Resource")
        if sheet is None:
            continue
        # GenX's manual once gave Eligible_Cap_Res for this file, and its loader now refuses that.
        spellings = [prefix, *["Eligible_Cap_Res"] * (prefix == "Derating_factor")]
        columns = next(filter(None, (numbered(sheet, name) for name in spellings)), {})
        if len(sheet.columns) == 2 and (only := sheet.find(prefix)):
            columns = {1: only}
        if columns:
            unique_names(sheet, "Resource")
        if usual == prefix:
            _refuse_other_columns(sheet, prefix, columns.values())
        yield from ((sheet, number, column) for number, column in columns.items())


def _refuse_other_columns(sheet: Sheet, prefix: str, read: Iterable[str]) -> None:
    others = (column for name in (*_FILES, *_OF_PARTS) for column in numbered(sheet, name).values())
    known = {sheet.find("Resource"), *read, *others}
    for column in sheet.columns:
        if column not in known and in_use(sheet, column).any():
            remedy = f"Call it {prefix}_1, {prefix}_2 and so on, or delete it."
            sheet.fault("This column names no policy.", remedy, sheet.header_row, column)


def _marked_in_vain(
    sheets: list[Sheet], prefix: str, assets: Names, values: dict[int, dict[str, float]]
) -> Iterator[str]:
    """Resources that are marked under a former spelling, and under no present one."""
    for sheet in sheets:
        for spelling in _FORMER.get(prefix, ()):
            for number, column in numbered(sheet, spelling).items():
                for name in sheet.text("Resource")[in_use(sheet, column)]:
                    if number in values and assets.find(name) not in values[number]:
                        yield f"{column} of {name}"
