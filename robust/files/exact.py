"""Spreadsheet programs keep 15 digits and one kind of line end, and a case's hash keeps all.

So a workbook's cells hold only what such a program keeps, and a hidden sheet holds the exact form
of any that lost by this. It is put back wherever the cell still reads as it was written.
"""

import base64
import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from math import isfinite

from robust.case import limits
from robust.case.cells import number_text
from robust.files.reader import Sheet

TITLE = "# exact values"
_CELL_LENGTH = 30_000
# By sheet and header, in the order of their rows.
Exact = Mapping[str, Mapping[str, list[float | str]]]


def as_kept(value: object) -> object:
    if isinstance(value, float) and isfinite(rounded := float(f"{value:.15g}")):
        return rounded
    return re.sub("\r\n?", "\n", value) if isinstance(value, str) else value


def at_risk(cells: Iterable[object]) -> list[float | str]:
    """The cells of a column that would change, and any others that would then look like them."""
    pairs = [
        (cell, as_kept(cell)) for cell in cells if isinstance(cell, float | str) and cell == cell
    ]
    changed = {kept for cell, kept in pairs if kept != cell}
    return [cell for cell, kept in pairs if kept in changed]


def packed(exact: Exact) -> Iterator[str]:
    text = base64.b64encode(zlib.compress(json.dumps(exact).encode())).decode()
    return (text[at : at + _CELL_LENGTH] for at in range(0, len(text), _CELL_LENGTH))


def restore(sheets: Mapping[str, Sheet], cells: Iterable[str]) -> None:
    """If the hidden sheet was tampered with, the cells stand as they read."""
    with suppress(ValueError, TypeError, AttributeError, RecursionError, zlib.error):
        content = base64.b64decode("".join(cells))
        exact = json.loads(zlib.decompressobj().decompress(content, limits.MAX_UNPACKED_BYTES))
        for title, sheet in sheets.items():
            for header, values in exact.get(title, {}).items():
                if header in sheet.columns:
                    sheet.cells[header] = _restored(sheet.cells[header].tolist(), values)


def _restored(cells: list[str], values: list[float | str]) -> list[str]:
    def text(value: object) -> str:
        return number_text(value) if isinstance(value, float) else str(value)

    waiting = defaultdict(list)
    for value in reversed(values):
        waiting[text(as_kept(value))].append(text(value))
    return [waiting[cell].pop() if waiting.get(cell) else cell for cell in cells]
