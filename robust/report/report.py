"""The filing as one HTML file, with Plotly inside it, that asks the network for nothing."""

import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from robust.charts.chart import Chart
from robust.report.filing import Filing, Table
from robust.report.summary import SETTLED

# Figures are drawn once at this width, and pages.js scales them to the paper.
_FIGURE_PX = 960
_GUTTER_PX = 16
_LEGEND_PX = 104


def report_html(filing: Filing) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    page = environment.get_template("report.html").render(
        filing=filing,
        case=filing.study.case,
        settled=filing.status[0] == SETTLED,
        panels=_panels,
        plotly=get_plotlyjs(),
        figure_px=_FIGURE_PX,
        gutter_px=_GUTTER_PX,
    )
    return page.encode()


def _panels(chart: Chart) -> list[dict[str, Any]]:
    shares = list(chart.widths) or [1.0] * len(chart.figures)
    room_px = _FIGURE_PX - _GUTTER_PX * (len(shares) - 1)
    panels = [json.loads(figure.to_json()) for figure in chart.figures]
    for panel, share in zip(panels, shares, strict=False):
        panel["layout"]["width"] = int(room_px * share / sum(shares))
        for trace in (trace for trace in panel["data"] if not trace.get("name")):
            trace["showlegend"] = False
    if len(panels) > 1 and any(panel["layout"]["showlegend"] for panel in panels):
        # The same room for a legend above each, or their rows would not line up.
        height = max(panel["layout"]["height"] for panel in panels) + _LEGEND_PX // 2
        for panel in panels:
            panel["layout"]["height"], panel["layout"]["margin"]["t"] = height, _LEGEND_PX
    return panels
