"""An uncertainty's size at a level, in words and on an axis."""

from robust.charts.words import figures, power
from robust.study.measures.ranges import LIMIT, OF_THE_WAY, PER_CENT, STEP, Range


def size_words(of: Range, level: float) -> str:
    """Such as "+14%", "2.0 GW" or "140% of its stated size"."""
    size = of.size(level)
    if of.unit == LIMIT or (of.unit == "MW" and not of.start):
        return power(size, signed=of.unit != LIMIT)
    number = figures(max(size, -100) if of.unit == PER_CENT else size)
    number = number.rstrip("0").rstrip(".") if "." in number else number
    if of.unit in (OF_THE_WAY, STEP):
        return f"{number}% of its stated size"
    unit = of.unit if of.unit == PER_CENT else f" {of.unit}".rstrip()
    return "+" * (size > 0 and not of.start) + number + unit


def size_with_subject(of: Range, level: float) -> str:
    """Such as "+14% load", or "carbon price at 80 USD/t"."""
    size = size_words(of, level)
    if of.unit in (OF_THE_WAY, STEP) or not of.subject:
        return size
    return f"{of.subject} at {size}" if of.start else f"{size} {of.subject}"


def axis_words(of: Range) -> str:
    share = "% of its stated size"
    units = {PER_CENT: "% change", OF_THE_WAY: share, STEP: share, LIMIT: LIMIT}
    unit = units.get(of.unit, of.unit if of.start else f"{of.unit} added".strip())
    return ", ".join(filter(None, (of.title, unit)))
