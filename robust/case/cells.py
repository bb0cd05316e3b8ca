"""One cell: numbers and flags as people type them, and text that must never be a formula."""

import re
import unicodedata
from decimal import Decimal
from math import inf, isinf
from typing import Literal

from robust.case.names import as_date, fold, fold_header

# What a file shows its decimal mark to be. With "plain", 1.234 is as it looks but 1,234 is not
# clear; with "unclear", neither is.
DecimalMark = Literal["point", "comma", "plain", "unclear"]

PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_INFINITE = ("inf", "infinity", "∞", "unlimited", "no limit")
_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0", "1,0", "on", "wahr", "vrai", "x"), True),
    **dict.fromkeys(("no", "n", "false", "0", "0.0", "0,0", "off", "falsch", "faux"), False),
}
_CURRENCY = re.compile(r"US\$|USD|[$€£¥]", re.IGNORECASE)
_PARTS = re.compile(r"([\d.,][\d.,' ]*?)([eE][+-]?\d{1,4})? *(%|[^\d.,' ].*)?", re.ASCII)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}([, '])\d{3}(?:\2\d{3})*)(?:\.(\d*))?")
_WITH_COMMA = re.compile(r"(\d*|[1-9]\d{0,2}([. '])\d{3}(?:\2\d{3})*)(?:,(\d*))?")
# A leading # would make a row a comment, so it is guarded in the same way.
_NEEDS_GUARD = re.compile(r"'*[=+\-@#\t\r]")


class CellError(ValueError):
    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem)
        self.problem, self.remedy = problem, remedy


def parse_number(text: str, mark: DecimalMark = "point", unit: str = "") -> float:
    """Raises CellError. A unit may follow the number if it is the column's own."""
    body = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").strip()
    if unit and fold(body).endswith(fold(unit)):
        body = body[: -len(unit)]
    body = _CURRENCY.sub("", body).strip()
    sign = 1.0
    if negative := re.fullmatch(r"\((.*)\)|[-–](.*)|(.*)-", body):
        sign, body = -1.0, "".join(part or "" for part in negative.groups()).strip()
    else:
        body = body.removeprefix("+")
    if body.casefold() in _INFINITE:
        return sign * inf
    parts = _PARTS.fullmatch(body) if len(body) < 400 else None
    if not parts or not re.search(r"\d", parts[1]):
        raise _not_a_number(text)
    digits, exponent, suffix = parts[1].strip(), parts[2] or "", parts[3] or ""
    if suffix == "%" and unit and not _is_ratio(unit):
        raise CellError(f"A percentage makes no sense in a column of {unit}.", f"Give {unit}.")
    if suffix not in ("", "%") and fold_header(suffix) != fold_header(unit.removeprefix("USD")):
        raise _not_a_number(text, unit if re.fullmatch(r"[A-Za-z/\-]+", suffix) else "")
    number = Decimal(_plain_digits(text, digits, "point" if exponent and "." in digits else mark))
    value = float(f"{number:f}e{int(exponent[1:] or 0) - 2 * (suffix == '%')}")
    if isinf(value):
        raise CellError("This number is too large.", "Write inf for no limit.")
    return sign * value


def _is_ratio(unit: str) -> bool:
    top, _, bottom = unit.partition("/")
    return unit in ("0 to 1", "times", "per unit") or bottom.split("-")[0] == top


def _plain_digits(text: str, digits: str, mark: DecimalMark) -> str:
    forms = (_WITH_POINT, _WITH_COMMA)
    if _EITHER_WAY.fullmatch(digits):
        if mark == "unclear" or (mark == "plain" and "," in digits):
            whole, rest = re.split("[.,]", digits)
            raise CellError(
                f"This is ambiguous: it could be {whole}{rest} or {whole}.{rest}, and the file's "
                "other numbers do not settle whether its decimal mark is a point or a comma.",
                f"Write {whole}{rest} or {whole}.{rest}0, and use one decimal mark throughout.",
            )
        forms = forms[::-1] if mark == "comma" else forms
    for form in forms:
        if found := form.fullmatch(digits):
            return f"{re.sub(r'[^0-9]', '', found[1]) or 0}.{found[3] or 0}"
    raise _not_a_number(text)


def _not_a_number(text: str, unit: str = "") -> CellError:
    if text.startswith("#"):
        return CellError("This is a spreadsheet error.", "Fix its formula, or type the number.")
    if text.startswith("="):
        return CellError(
            "This formula has no saved result, and formulas are never run here.",
            "Open the file in a spreadsheet and save it, or type the number.",
        )
    if as_date(text):
        return CellError(
            "This is a date; a spreadsheet may have rewritten the number.",
            "Format the column as numbers and type it again.",
        )
    if unit:
        return CellError(f"This is not a number of {unit}.", "Convert it, and drop the unit.")
    return CellError("This is not a number.", "Type a number, or leave the cell blank.")


def parse_flag(text: str) -> bool:
    flag = _FLAGS.get(fold(text).rstrip("."))
    if flag is None:
        raise CellError("This is neither yes nor no.", "Write yes or no.")
    return flag


def number_text(number: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def guard(text: str) -> str:
    """Text for a CSV file, with an apostrophe before what a spreadsheet would run."""
    if _NEEDS_GUARD.match(text) and not PLAIN_NUMBER.fullmatch(text):
        return f"'{text}"
    return text
