"""Settings and uncertainties, to and from TOML files and a workbook's sheets."""

import re
import tomllib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from robust.case.cells import CellError, DecimalMark, parse_flag, parse_number
from robust.case.names import Names, fold, fold_header
from robust.case.schema import FORMAT_VERSION, TABLES, Column
from robust.case.settings import Operations, Penalties, Settings, Timestamps
from robust.case.uncertainty import (
    SELECTORS,
    SHORT_NAMES,
    SIZES,
    Effect,
    Uncertainty,
    join_list,
    split_list,
)
from robust.errors import Fault, InputError
from robust.files.reader import Sheet, read_text
from robust.files.workbook import Heading, Page

# Where in its file a key stands: the row, and the column or key as the user would call it.
Locate = Callable[[tuple[Any, ...]], tuple[int | None, str]]

_SECTIONS: dict[str, type[BaseModel]] = {
    "operations": Operations,
    "penalties": Penalties,
    "timestamps": Timestamps,
}
_COLUMNS = {
    fold_header(f"{table.name}.{column.name}"): column
    for table in TABLES.values()
    for column in table.columns
}
# What a sheet gives once for an uncertainty, not for each effect.
_OWN_KEYS = set(Uncertainty.model_fields) - {"name", "effects"}
_YES_NO = ("yes", "no")
SETTING_HEADINGS = (
    Heading("setting", required=True),
    Heading("value", required=True),
    Heading("meaning"),
)
UNCERTAINTY_HEADINGS = (
    Heading("uncertainty", "", "Its name. Repeat it on a row for each effect.", True, True),
    Heading("label", "", "The words shown on charts.", text=True),
    Heading(
        "target",
        "",
        "What changes in the second stage: a short name such as load or capital_cost, or any "
        "TABLE.COLUMN, such as resources.availability.",
        True,
        suggestions=tuple(SHORT_NAMES),
    ),
    Heading("scale", "times", "Multiplies the target: 1.1 is 10% more."),
    Heading("add", "", "For TABLE.COLUMN: added to it, in its own unit."),
    Heading("value", "", "For TABLE.COLUMN: replaces it. For a series, it may name a profile."),
    Heading("limit_mw", "MW", "For build_limit and capacity_limit: the most for the selection."),
    Heading("add_mw", "MW", "For capacity: MW gained, or lost if negative."),
    *(
        Heading(selector, "", f"Selects by {column}. Separate several with |.", text=True)
        for selector, column in SELECTORS.items()
    ),
    Heading("year", "", "Blank: every second-stage year. Separate several with |."),
    Heading("group", "", "Uncertainties that share a group exclude each other.", text=True),
    Heading("upside", "yes or no", "Yes: good news, for stress tests only.", choices=_YES_NO),
    Heading("enabled", "yes or no", "No: kept, but left out of every plan.", choices=_YES_NO),
    Heading("source", "", "Where its range comes from.", text=True),
)


def read_toml(path: Path, faults: list[Fault]) -> tuple[dict[str, Any], Locate]:
    """The contents of a TOML file, and a way to find the line of a key."""
    text = re.sub(r"\r\n?", "\n", read_text(path, faults))
    text = re.sub(r"(?m)^[\w\t \xa0]+=[ \xa0]*", lambda key: key[0].replace("\xa0", " "), text)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        row = int(line[1]) if line else text.count("\n") + 1
        problem = f"This is not valid TOML: {str(error).split(' (at ')[0]}."
        remedy = (
            'Put text in straight "quotes", write numbers as 1234.5, and flags as true or false.'
        )
        value = text.split("\n")[row - 1].strip()[:200] or None
        raise InputError(Fault(problem, remedy, path.name, row, value=value)) from error

    line_ends = [found.start() for found in re.finditer("\n", text)]
    places = defaultdict(list)
    for found in re.finditer(r"(?m)(?:^|[\[.{,])[ \t]*([\w-]+)[ \t]*(?=[=\]])", text):
        places[fold_header(found[1])].append(found.start(1))

    def locate(keys: tuple[Any, ...]) -> tuple[int | None, str]:
        position = 0
        for key, following in pairwise((*keys, None)):
            if isinstance(key, str):
                # Effects are written in braces, and each has one target.
                starts = places["target" if key == "effects" else fold_header(key)]
                at = bisect_left(starts, position) + (
                    following if isinstance(following, int) else 0
                )
                position = starts[at] if at < len(starts) else position
        names = [key for key in keys if isinstance(key, str)]
        return bisect_left(line_ends, position) + 1, names[-1] if names else ""

    return data, locate


def _respell(data: Any, model: type[BaseModel]) -> Any:
    if not isinstance(data, dict):
        return data
    known = {fold_header(name): name for name in model.model_fields}
    # Of two spellings of one key, the second stays as it is, to be reported.
    keys = [
        known.pop(fold_header(key), key if key not in model.model_fields else f"{key} ")
        for key in data
    ]
    spelt = dict(zip(keys, data.values(), strict=True))
    for key in spelt.keys() & _SECTIONS:
        spelt[key] = _respell(spelt[key], _SECTIONS[key])
    if isinstance(spelt.get("effects"), list):
        spelt["effects"] = [_respell(effect, Effect) for effect in spelt["effects"]]
    return spelt


def _explain(
    error: ValidationError, model: type[BaseModel], file: str, locate: Locate, *above: Any
) -> Iterable[Fault]:
    details = error.errors()
    for detail in details:
        keys, given = detail["loc"], detail["input"]
        problem = f"{detail['msg'].removeprefix('Value error, ').replace('Input', 'It', 1)}."
        problem, remedy = (
            re.sub(r"^\w+ ", lambda word: word[0].capitalize(), problem),
            "Correct it.",
        )
        if detail["type"] == "extra_forbidden":
            owner = model if len(keys) == 1 else _SECTIONS.get(str(keys[0]), Effect)
            problem, given = "There is no such key.", None
            remedy = Names(owner.model_fields).hint(str(keys[-1]), "Remove it.")
            remedy = (model is Settings and _where_it_belongs(str(keys[-1]))) or remedy
        elif detail["type"] == "missing":
            problem, remedy = "This is missing.", "Add it."
        elif "value" in keys[:-1]:
            # Each kind of value that it might have been has an error of its own.
            if keys[-1] != "bool":
                continue
            keys, problem = keys[:-1], "This is not a single value."
            remedy = "Give a number, true or false, or a name in quotes."
        elif keys[-1:] == ("target",) and ". " in problem:
            problem, remedy = problem[: problem.index(". ") + 1], problem.partition(". ")[2][:-1]
        elif keys[-1:] == ("target",) and "cannot be uncertain" in problem:
            remedy = "Make a case for each alternative, and compare their plans."
        elif keys[-2:-1] == ("effects",) and isinstance(given, dict):
            sizes = [size for size in SIZES if size in given]
            keys, given = (*keys, sizes[-1] if sizes else "target"), sizes and given[sizes[-1]]
            if "and only that" in problem:
                remedy = "Give one size." + " For add or value, use a TABLE.COLUMN." * (
                    bool({"add", "value"} & set(sizes)) and "." not in problem[:-1]
                )
        elif detail["type"] == "too_short" and given:
            continue
        value = str(given)[:200] if isinstance(given, str | int | float) else None
        yield Fault(problem, remedy, file, *locate((*above, *keys)), value)


def _where_it_belongs(key: str) -> str:
    for section, model in _SECTIONS.items():
        if key in model.model_fields:
            return f"Put it below the line [{section}]."
    return "Put it above the first [section]." if key in Settings.model_fields else ""


def format_version(data: Mapping[str, Any], file: str) -> int:
    """Tested before all else, because a newer format's other keys mean nothing here."""
    version = _respell(dict(data), Settings).get("format_version", FORMAT_VERSION)
    version = int(version) if re.fullmatch(r"[0-9]{1,6}", str(version)) else version
    if not isinstance(version, int | float) or version not in range(1, 1_000_000):
        problem, remedy = "This is not a format version.", f"Write {FORMAT_VERSION}."
    elif version > FORMAT_VERSION:
        problem = f"The case is in a newer format than this release reads ({FORMAT_VERSION})."
        remedy = "Upgrade Robust Grid Planner to open it."
    else:
        return int(version)
    raise InputError(Fault(problem, remedy, file, None, "format_version", str(version)))


def settings_from(
    data: Mapping[str, Any], file: str, locate: Locate, faults: list[Fault]
) -> Settings | None:
    try:
        return Settings(**{**_respell(dict(data), Settings), "format_version": FORMAT_VERSION})
    except ValidationError as error:
        faults.extend(_explain(error, Settings, file, locate))
        return None


def uncertainties_from(
    data: Mapping[str, Any], file: str, locate: Locate, faults: list[Fault]
) -> dict[int, Uncertainty]:
    """Those that can be read, by their position in the file."""
    entries = []
    for key, value in data.items():
        if fold(key) == "uncertainty" and isinstance(value, list):
            entries.extend(value)
        else:
            remedy = "Start each uncertainty with a line [[uncertainty]]."
            faults.append(Fault("This key is out of place.", remedy, file, *locate((key,))))
    found = {}
    for position, entry in enumerate(entries):
        try:
            found[position] = Uncertainty.model_validate(_respell(entry, Uncertainty))
        except ValidationError as error:
            faults.extend(_explain(error, Uncertainty, file, locate, "uncertainty", position))
    return found


def settings_toml(settings: Settings) -> str:
    """Every setting with its meaning, so that the file shows what can be changed."""
    lines = []
    for prefix, model in (("", settings), *((s, getattr(settings, s)) for s in _SECTIONS)):
        lines.append(f"[{prefix}]\n" if prefix else "")
        for key, about in type(model).model_fields.items():
            if key not in _SECTIONS:
                value = getattr(model, key)
                line = f"# {key} =\n" if value is None else tomli_w.dumps({key: value})
                lines.append(f"# {about.description}\n{line}")
        lines.append("\n")
    return "".join(lines[:-1])


def uncertainties_toml(uncertainties: Iterable[Uncertainty]) -> str:
    def assign(key: str, value: Any) -> str:
        if isinstance(value, tuple):
            items = [assign("", item).removeprefix('"" = ') for item in value]
            return f"{key} = " + (items[0] if len(items) == 1 else f"[{', '.join(items)}]")
        return tomli_w.dumps({key: value}).strip()

    blocks = []
    for uncertainty in uncertainties:
        data = uncertainty.model_dump(exclude_defaults=True)
        effects = [", ".join(assign(*item) for item in e.items()) for e in data.pop("effects")]
        lines = [assign(*item) for item in data.items()]
        lines += ["effects = [", *(f"    {{ {effect} }}," for effect in effects), "]"]
        blocks.append("\n".join(["[[uncertainty]]", *lines, ""]))
    return "\n".join(blocks)


def setting_rows(settings: Settings) -> list[tuple[str, Any, str]]:
    """Key, value and meaning. Each note has a row of its own."""
    rows = []
    for prefix, model in (("", settings), *((f"{s}.", getattr(settings, s)) for s in _SECTIONS)):
        for key, about in type(model).model_fields.items():
            if key not in _SECTIONS:
                value = getattr(model, key)
                values = value if isinstance(value, tuple) else (value,)
                rows += [(prefix + key, each, about.description or "") for each in values]
    return rows


def settings_page(settings: Settings) -> Page:
    return Page("Settings of the whole case.", SETTING_HEADINGS, setting_rows(settings))


def settings_of_sheet(sheet: Sheet) -> tuple[dict[str, Any], Locate]:
    """As `read_toml`, for a table of settings and values."""
    sheet.require("setting", "value")
    examples = {key: value for key, value, _ in setting_rows(Settings(name="", notes=("-",)))}
    known = {fold_header(name): key for key in examples for name in (key, key.split(".")[-1])}
    data: dict[str, Any] = {}
    rows: dict[str, int] = {}
    for row, written, text in zip(
        sheet.cells.index, sheet.text("setting"), sheet.text("value"), strict=True
    ):
        key = known.get(fold_header(written), written)
        if key in rows and key != "notes":
            sheet.fault(f"Row {rows[key]} sets this too.", "Keep one.", row, "setting")
        rows[key] = row
        if not text:
            continue
        value: Any = text
        if key in examples and not isinstance(examples[key], str):
            one = Sheet(sheet.file, sheet.cells.loc[[row]], sheet.faults, separator=sheet.separator)
            cells = (one.flags if isinstance(examples[key], bool) else one.numbers)("value")
            if cells.isna().any():
                continue
            value = cells.tolist()[0]
        section, _, name = key.rpartition(".")
        if key == "notes":
            data.setdefault(key, []).append(value)
        elif section in _SECTIONS:
            data.setdefault(section, {})[name] = value
        elif key in _SECTIONS or not key:
            sheet.fault("There is no such setting.", Names(examples).hint(key), row, "setting")
        else:
            data[key] = value

    def locate(keys: tuple[Any, ...]) -> tuple[int | None, str]:
        key = ".".join(map(str, keys))
        return rows.get(key), key

    return data, locate


def uncertainties_page(uncertainties: Iterable[Uncertainty]) -> Page:
    rows = []
    for uncertainty in uncertainties:
        own = uncertainty.model_dump(exclude_defaults=True, exclude={"name", "effects"})
        for effect in uncertainty.effects:
            cells = {**own, **effect.model_dump(), "uncertainty": uncertainty.name}
            for selector in SELECTORS:
                names = getattr(effect, selector)
                cells[selector] = join_list(names)
                if tuple(split_list(cells[selector])) != names:
                    problem = f"'{uncertainty.name}' selects a name that is blank or holds |."
                    raise InputError(Fault(problem, "Rename it, or save the case as a folder."))
            cells["year"] = join_list(map(str, effect.year))
            cells["year"] = effect.year[0] if len(effect.year) == 1 else cells["year"]
            rows.append([cells.get(heading.name) for heading in UNCERTAINTY_HEADINGS])
            own = {}
    title = "What can turn out differently in the second stage, with a row for each effect."
    return Page(title, UNCERTAINTY_HEADINGS, rows)


def uncertainties_of_sheet(sheet: Sheet, profiles: Container[str]) -> tuple[dict[str, Any], Locate]:
    """As `read_toml`, for a table with a row for each effect."""
    entries: dict[str, dict[str, Any]] = {}
    rows: dict[str, list[int]] = {}
    if len(sheet) and sheet.require("uncertainty", "target"):
        columns = {heading.name: sheet.text(heading.name) for heading in UNCERTAINTY_HEADINGS}
        columns |= {flag: sheet.flags(flag) for flag in ("upside", "enabled")}
        given = {name: cells.dropna().astype(object).to_dict() for name, cells in columns.items()}
        for row in sheet.cells.index:
            cells = {name: c[row] for name, c in given.items() if c.get(row, "") != ""}
            unread = False
            for key in [key for key in (*SIZES, "year") if key in cells]:
                try:
                    target, mark = cells.get("target", ""), sheet.decimal_mark
                    cells[key] = typed_value(target, key, cells[key], profiles, mark)
                except CellError as error:
                    sheet.fault(error.problem, error.remedy, row, key)
                    unread = True
            if unread:
                continue
            name = cells.pop("uncertainty", "")
            entry = entries.setdefault(fold(name), {"name": name, "effects": []})
            for key in cells.keys() & _OWN_KEYS:
                if entry.setdefault(key, cells[key]) != cells.pop(key):
                    problem = "An earlier row of this uncertainty says otherwise."
                    sheet.fault(problem, "Give it on the first row only.", row, key)
            entry["effects"].append(
                {key: split_list(v) if key in SELECTORS else v for key, v in cells.items()}
            )
            rows.setdefault(fold(name), []).append(row)
    places = list(rows.values())

    def locate(keys: tuple[Any, ...]) -> tuple[int | None, str]:
        if len(keys) > 3:
            return places[keys[1]][keys[3]], keys[4] if len(keys) > 4 else "target"
        return places[keys[1]][0], "uncertainty"

    return {"uncertainty": list(entries.values())}, locate


def typed_value(
    target: str, key: str, text: str, profiles: Container[str], mark: DecimalMark = "point"
) -> Any:
    """An effect's size or year, read as a cell of its target would be. Raises CellError."""
    target = fold_header(target)
    if key == "year":
        years = [parse_number(part, mark) for part in re.split(r"[|;]|, ", text)]
        if not all(year.is_integer() for year in years):
            raise CellError("This is not a year.", "Give whole years, separated by |.")
        return [int(year) for year in years]
    # Any other target is a column of load or profiles, or is a fault of its own.
    column = _COLUMNS.get(target, Column("", "series", "", "MW" * target.startswith("load.")))
    if key != "value":
        unit = {"scale": "", "add": column.unit}.get(key, "MW")
        return parse_number(text, mark, unit)
    if column.type == "flag":
        return parse_flag(text)
    if column.type in ("text", "list"):
        return next((c for c in column.choices if fold_header(c) == fold_header(text)), text)
    try:
        is_name = column.type == "series" and text in profiles
        return text if is_name else parse_number(text, mark, column.unit)
    except CellError:
        if column.type == "series" and text[0] not in "#=" and any(map(str.isalpha, text)):
            return text
        raise
