"""Excel workbooks: sheets read as text for the one reader, and written with nothing rounded."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from math import isfinite
from pathlib import Path
from typing import Any

from robust.case.cells import number_text
from robust.errors import Fault, InputError
from robust.files import archive, exact
from robust.files.reader import Sheet, sheet_from_rows

_UNSAVED_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"')
_SPARE_ROWS = 5_000


def read_sheets(
    path: Path, expect: Callable[[str], Iterable[str] | None], faults: list[Fault]
) -> dict[str, Sheet]:
    """The sheets for whose title `expect` gives column names. Formulas give their saved results."""
    from openpyxl import load_workbook

    sheets = {}
    with archive.open_archive(path) as parts, path.open("rb") as file, warnings.catch_warnings():
        # These are about styles and extensions, which are not read.
        warnings.simplefilter("ignore")
        try:
            with closing(load_workbook(file, True, data_only=True, keep_links=False)) as book:
                for page in book.worksheets:
                    if (headers := expect(page.title)) is not None:
                        label = f"{path.name}, sheet {page.title}"
                        sheets[page.title] = sheet_from_rows(label, _rows(page), headers, faults)
                        _check_markup(sheets[page.title], parts.read(page._worksheet_path))
                if exact.TITLE in book.sheetnames:
                    exact.restore(sheets, ("".join(row) for row in _rows(book[exact.TITLE])))
        except InputError:
            raise
        except Exception as error:
            # openpyxl lets through whatever a damaged part happens to raise.
            raise archive.damaged(path) from error
    return sheets


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()
    # Formatting can reach a million empty rows below a table, and they must not count.
    empty = 0
    for values in page.iter_rows(values_only=True):
        row = [_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        if row:
            yield from ([] for _ in range(empty))
            yield row
        empty = 0 if row else empty + 1


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, str):
        return re.sub("_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), value)
    if isinstance(value, datetime):
        # A series of times that was dragged down drifts to just short of the minute.
        return (value + timedelta(seconds=1)).isoformat(" ", "minutes").removesuffix(" 00:00")
    return str(value)


def _check_markup(sheet: Sheet, xml: bytes) -> None:
    """Cells that look filled to a person and would read as blank."""
    for column, row in _UNSAVED_FORMULA.findall(xml)[:20] if b"<f" in xml else ():
        sheet.fault(
            f"The formula in cell {column.decode()}{int(row)} has no saved result.",
            "Open the workbook in a spreadsheet and save it, or type the value.",
            int(row),
        )
    for cells, top, bottom in _MERGED.findall(xml)[:1000] if b"<mergeCell" in xml else ():
        if int(top) > sheet.header_row and any(
            int(top) < r <= int(bottom) for r in sheet.cells.index
        ):
            problem = f"Cells {cells.decode()} are merged, so only the first row has the value."
            sheet.fault(problem, "Unmerge them and fill each row.", int(top))


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str = ""
    note: str = ""
    required: bool = False
    # Formatted as text, so that Excel leaves 001 and 3-4 as they are typed.
    text: bool = False
    choices: Sequence[str] = ()
    # Offered in a list like choices, but anything else may be typed.
    suggestions: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """A sheet to write: a title, a row of units, the header, then rows of plain values."""

    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[object]] = field(default_factory=list)


class _Exact(float):
    """XlsxWriter prints 16 digits, and a double can need 17."""

    def __format__(self, spec: str) -> str:
        return number_text(self).upper()


def workbook_bytes(pages: Mapping[str, Page], to_read_back: bool = False) -> bytes:
    """Text is always written as text, never as a formula or a link.

    A workbook `to_read_back` reads exactly the same after a spreadsheet program has saved it.
    """
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        header = {"bold": True, "bottom": 1}
        styles = {
            "title": book.add_format({"bold": True, "font_size": 12}),
            "unit": book.add_format({"italic": True, "font_color": "#666666"}),
            "required": book.add_format({**header, "bg_color": "#1F4E79", "font_color": "white"}),
            "optional": book.add_format({**header, "bg_color": "#DDE8F3"}),
            "text": book.add_format({"num_format": "@"}),
        }
        at_risk = {name: _at_risk(page) for name, page in pages.items() if to_read_back}
        for name, page in pages.items():
            if at_risk.get(name):
                page = replace(page, rows=[list(map(exact.as_kept, row)) for row in page.rows])
            _write_page(book.add_worksheet(name), page, styles)
        if any(at_risk.values()):
            hidden = book.add_worksheet(exact.TITLE)
            hidden.hide()
            for row, text in enumerate(exact.packed(at_risk)):
                hidden.write_string(row, 0, text)
    return content.getvalue()


def _at_risk(page: Page) -> dict[str, list[float | str]]:
    columns = zip(page.headings, zip(*page.rows, strict=True), strict=False)
    return {heading.name: found for heading, cells in columns if (found := exact.at_risk(cells))}


def _write_page(sheet: Any, page: Page, styles: Mapping[str, Any]) -> None:
    sheet.write_string(0, 0, page.title, styles["title"])
    for at, heading in enumerate(page.headings):
        texts = [row[at] for row in page.rows[:200] if isinstance(row[at], str)]
        width = max(len(str(text)) for text in (heading.name, heading.unit, "number", *texts))
        sheet.set_column(at, at, min(width, 110) + 3, styles["text"] if heading.text else None)
        if heading.unit:
            sheet.write_string(1, at, heading.unit, styles["unit"])
        _write_text(
            sheet, 2, at, heading.name, styles["required" if heading.required else "optional"]
        )
        if heading.note:
            sheet.write_comment(2, at, heading.note, {"x_scale": 2.5, "y_scale": 1.5})
        if offered := list(heading.choices or heading.suggestions):
            rule = {"validate": "list", "source": offered, "show_error": bool(heading.choices)}
            sheet.data_validation(3, at, len(page.rows) + _SPARE_ROWS, at, rule)
    sheet.freeze_panes(3, 1)
    for number, row in enumerate(page.rows, start=3):
        for at, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_string(number, at, "yes" if value else "no")
            elif isinstance(value, int | float) and isfinite(value):
                sheet.write_number(number, at, _Exact(value))
            elif value is not None and value == value and value != "":
                _write_text(sheet, number, at, str(value))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup.
        failed = sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        failed = sheet.write_string(row, column, text, *style)
    if failed:
        problem = "This is more text than Excel holds in a cell."
        raise InputError(Fault(problem, "Shorten it, or save a folder.", sheet.name, row + 1))
