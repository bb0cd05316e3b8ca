"""What a filing is made of. All of it is plain text, for the report or the workbook to set."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import pandas as pd

from robust.charts.bargain import Answer
from robust.charts.chart import Chart
from robust.study.study import Study


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    rows: pd.DataFrame
    # The columns that hold figures.
    right: Sequence[str] = ()
    # Its name in the workbook. Blank if that holds the same as numbers.
    sheet: str = ""


# A string is a paragraph.
Block = Chart | Table | str
# By heading.
Sections = dict[str, list[Block]]


@dataclass(frozen=True, eq=False)
class Filing:
    study: Study
    plan: str
    baseline: str
    day: date
    answer: Answer
    # Date, case, plans and dollar year, by name.
    facts: dict[str, str]
    # A word for how far the figures can be quoted, and the reason.
    status: tuple[str, str]
    picture: Chart
    scorecard: Chart
    warnings: list[str]
    parts: dict[str, Sections]
    regret: pd.DataFrame | None
    breaking_points: pd.DataFrame | None

    @property
    def sections(self) -> Sections:
        return {heading: blocks for part in self.parts.values() for heading, blocks in part.items()}

    def blocks(self) -> Iterator[tuple[str, Block]]:
        """In reading order, each with its heading."""
        yield "Summary", self.picture
        for heading, blocks in self.sections.items():
            yield from ((heading, block) for block in blocks)

    @cached_property
    def numbers(self) -> dict[Block, str]:
        """Such as "Figure 3". A chart with nothing to show has none."""
        numbers, seen = dict[Block, str](), Counter[str]()
        for _, block in self.blocks():
            if isinstance(block, Table) or (isinstance(block, Chart) and block.words is not None):
                kind = "Table"
            elif isinstance(block, Chart) and block.figures:
                kind = "Figure"
            else:
                continue
            seen[kind] += 1
            numbers[block] = f"{kind} {seen[kind]}"
        return numbers
