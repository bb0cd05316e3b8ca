"""A chart on a page: its finding, its figures, and its downloads."""

from collections.abc import Callable
from functools import lru_cache, partial
from html import escape, unescape
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from robust.charts.chart import Chart
from robust.ui import text

_CONFIG = {"displayModeBar": False, "scrollZoom": False, "doubleClick": False, "showTips": False}
# pictures.js acts on these, in the browser, so no image library is needed on the server.
_PICTURES = (
    '<span class="rg-pictures"><button data-picture="png">PNG</button>'
    '<button data-picture="svg">SVG</button></span>'
)


def show(
    chart: Chart, on_click: Callable[[Any], None] | None = None, marked: int | None = None
) -> None:
    """`on_click` is given a clicked point's `customdata`. `marked` is a row of the `words`."""
    with st.container(key=f"chart-{chart.name}", gap="xsmall"):
        st.html(
            f'<h2 class="rg-finding" data-name="{escape(chart.name)}">{escape(chart.finding)}</h2>'
            f'<p class="rg-note">{escape(chart.note)}</p>'
        )
        if chart.words is not None:
            text.table(chart.words, list(chart.words.columns[1:]), marked)
        elif not chart.figures:
            return
        key_html, figures = _key_apart(chart)
        if key_html:
            st.html(f'<p class="rg-key">{key_html}</p>')
        across = max(len(chart.figures), 1) if len(chart.figures) <= 4 else 3
        rows = range(0, len(chart.figures), across)
        columns = [column for _ in rows for column in st.columns(list(chart.widths) or across)]
        for position, (column, figure) in enumerate(zip(columns, figures, strict=False)):
            key = f"figure-{chart.name}-{position}"
            clicks: dict[str, Any] = {}
            if on_click:
                clicks = {"on_select": partial(_clicked, key, on_click), "selection_mode": "points"}
            column.plotly_chart(
                figure, theme=None, config=_CONFIG, key=key, alt=chart.finding, **clicks
            )
        with st.container(horizontal=True, vertical_alignment="center", key=f"save-{chart.name}"):
            numbers = st.toggle("Show the numbers", key=f"numbers-{chart.name}")
            st.download_button(
                "CSV",
                chart.csv,
                f"{chart.name}.csv",
                "text/csv",
                key=f"csv-{chart.name}",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )
            if figures:
                st.html(_PICTURES, width="content")
        if numbers:
            amounts = chart.table.select_dtypes("float").columns
            formats = {name: st.column_config.NumberColumn(format="localized") for name in amounts}
            st.dataframe(chart.table, hide_index=True, column_config=formats)


@lru_cache(maxsize=256)
def _key_apart(chart: Chart) -> tuple[str, list[go.Figure]]:
    """The legends of `style.with_key` as HTML, which wraps, and the figures without them."""
    entries, figures = {}, []
    for figure in chart.figures:
        if isinstance(figure.layout.meta, dict) and "key_px" in figure.layout.meta:
            for trace in (trace for trace in figure.data if trace.name):
                bar = trace.type == "bar"
                color = trace.marker.color if bar else trace.line.color
                look = "rg-hatched" * bool(trace.marker.pattern.shape) if bar else "rg-line"
                swatch = f'<i class="{look}" style="color:{escape(color)}"></i>'
                entries[trace.name] = f"<span>{swatch}{escape(unescape(trace.name))}</span>"
            height = figure.layout.height - figure.layout.meta["key_px"]
            # Copied through a dictionary: go.Figure(figure) alters what other viewers are reading.
            figure = go.Figure(figure.to_dict()).update_layout(showlegend=False, height=height)
        figures.append(figure)
    return "".join(entries.values()), figures


def _clicked(key: str, on_click: Callable[[Any], None]) -> None:
    for point in st.session_state[key]["selection"]["points"][:1]:
        if point.get("customdata") is not None:
            on_click(point["customdata"])
