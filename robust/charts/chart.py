"""What every chart is: a finding, the figures that show it, and the numbers behind them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from robust.files.tables import frame_csv


@dataclass(frozen=True, eq=False)
class Chart:
    """`finding` and `note` are plain text, to be escaped by whatever shows them."""

    # Lower case with dashes. Unique on a page, and the name of its downloads.
    name: str
    finding: str
    # What is plotted, in which units, and any caveat.
    note: str
    # Side by side where there is room. None, if there is nothing to draw.
    figures: Sequence[go.Figure]
    table: pd.DataFrame
    # The figures' shares of the width. Equal if left out.
    widths: Sequence[float] = ()
    # A table to read, in place of figures: a name in each row, and then its figures as words.
    words: pd.DataFrame | None = None

    def csv(self) -> bytes:
        return frame_csv(self.table)
