"""How the results workbook looks. Text is always written as text, never as a formula or a link."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isfinite
from textwrap import wrap
from typing import Any

import pandas as pd

from robust.report.units import number_format, unit_of

INDEX = "Index"
# Programs read the header from the third row, under a title and the units.
HEADER_ROW = 2
HEADER = {"bold": True, "bg_color": "#1F4E79", "font_color": "white"}
LINK = {"font_color": "#0563C1", "underline": 1}
MUTED = {"italic": True, "font_color": "#59636E"}
_WIDEST, _PRINTED_WIDTH = 70, 220
_LINE_POINTS, _TALLEST_POINTS = 15, 409


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    rows: pd.DataFrame
    # For the index: its section of the report, and its number there.
    section: str = "All results"
    number: str = ""
    # Where a column's name does not tell.
    units: Mapping[str, str] = field(default_factory=dict)
    # The column that names other sheets.
    links: str = ""


class Writer:
    """Writes on a new sheet of an XlsxWriter workbook."""

    def __init__(self, book: Any, name: str) -> None:
        self.book, self.sheet = book, book.add_worksheet(name)
        self._styles: dict[str, Any] = {}
        self._heights: dict[int, float] = {}
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_footer("&L&A&RPage &P of &N")

    def style(self, look: Mapping[str, object]) -> Any:
        if (key := repr(look)) not in self._styles:
            self._styles[key] = self.book.add_format({"valign": "top", **look})
        return self._styles[key]

    def cell(self, row: int, column: int, value: object, style: Any) -> None:
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if isinstance(value, int | float) and isfinite(value):
            self.sheet.write_number(row, column, value, style)
        elif value is None or value != value or value == "":
            self.sheet.write_blank(row, column, None, style)
        elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup.
            self.sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self.sheet.write_string(row, column, text, style)

    def link(self, row: int, column: int, target: str, words: str = "") -> None:
        """The target is a sheet's name, which no user's text is part of."""
        url = f"internal:'{target}'!A1"
        self.sheet.write_url(row, column, url, self.style(LINK), words or target)

    def across(self, row: int, columns: range, width: int, text: str, **look: Any) -> None:
        style, size = self.style({"text_wrap": True, **look}), look.get("font_size", 11) / 11
        self.sheet.merge_range(row, columns[0], row, columns[-1], "", style)
        self.cell(row, columns[0], text, style)
        self._make_room(row, text, width, size)

    def _make_room(self, row: int, text: str, width: int, size: float = 1) -> None:
        """Spreadsheet programs do not all find the height of wrapped text by themselves."""
        lines = sum(len(wrap(line, int(width / size))) or 1 for line in text.split("\n"))
        self._heights[row] = max(self._heights.get(row, 0), lines * size * _LINE_POINTS + 3)
        self.sheet.set_row(row, min(self._heights[row], _TALLEST_POINTS))

    def table(self, name: str, content: Sheet) -> None:
        self.cell(0, 0, content.title, self.style({"bold": True, "font_size": 12}))
        width = 0
        for at, (column, cells) in enumerate(content.rows.items()):
            values = cells.to_numpy(object, na_value=None).tolist()
            unit = content.units.get(str(column)) or unit_of(str(column))
            width += self._column(at, str(column), unit, values, column == content.links)
            if at == 0 and not unit and name != INDEX:
                self.link(1, 0, INDEX)
        self.sheet.freeze_panes(HEADER_ROW + 1, 1)
        self.sheet.repeat_rows(1, HEADER_ROW)
        self.sheet.repeat_columns(0)
        self.sheet.fit_to_pages(1 + width // _PRINTED_WIDTH, 0)
        if len(content.rows):
            last = HEADER_ROW + len(content.rows), len(content.rows.columns) - 1
            self.sheet.autofilter(HEADER_ROW, 0, *last)

    def _column(self, at: int, name: str, unit: str, values: list[Any], links: bool) -> int:
        """Returns its width, in characters."""
        numbers = [v for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
        largest = max((abs(number) for number in numbers if isfinite(number)), default=0.0)
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        side = {"align": "right"} if numbers or unit else {"align": "left", "indent": int(at > 0)}
        look = {"num_format": number_format(unit, largest)} if numbers else {}
        # The first column stays in view, so it must leave room for the others.
        widest = _WIDEST if at else 44
        style = self.style({**side, **look, "text_wrap": longest > widest})
        width = max(len(name) + 3, len(unit), min(longest, widest), len(f"-${largest:,.0f}") + 1)
        self.sheet.set_column(at, at, width := max(width, 8) + 2)
        self.cell(1, at, unit, self.style({**MUTED, **side}))
        # A filter's button takes the right end of a header.
        indent = {"indent": 2} if numbers or unit else {}
        self.cell(HEADER_ROW, at, name, self.style({**HEADER, **side, **indent}))
        for row, value in enumerate(values, HEADER_ROW + 1):
            if links and value:
                self.link(row, at, value)
            else:
                self.cell(row, at, value, style)
            if longest > widest and isinstance(value, str):
                self._make_room(row, value, widest)
        return width
