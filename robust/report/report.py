"""The filing as one HTML file, with Plotly inside it, that asks the network for nothing."""

import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from robust.charts.chart import Chart
from robust.report.contents import Filing, Table

# Figures have a fixed width, so that printing need not draw them again.
PAGE_PX = 960
_GUTTER_PX = 16
_LEGEND_PX = 104


def report_html(filing: Filing) -> bytes:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    page = template.render(
        filing=filing,
        case=filing.study.case,
        findings=_findings(filing),
        panels=_panels,
        plotly=get_plotlyjs(),
        page_px=PAGE_PX,
        gutter_px=_GUTTER_PX,
    )
    return page.encode()


def _findings(filing: Filing) -> dict[str, list[str]]:
    """By heading. Two charts can show the same finding, which is listed once."""
    first: dict[str, str] = {}
    for heading, blocks in filing.results.items():
        for chart in (block for block in blocks if isinstance(block, Chart)):
            first.setdefault(chart.finding, heading)
    return {heading: [f for f in first if first[f] == heading] for heading in filing.results}


def _panels(chart: Chart) -> list[dict[str, Any]]:
    shares = list(chart.widths) or [1.0] * len(chart.figures)
    room_px = PAGE_PX - _GUTTER_PX * (len(shares) - 1)
    panels = [json.loads(figure.to_json()) for figure in chart.figures]
    for panel, share in zip(panels, shares, strict=False):
        panel["layout"]["width"] = int(room_px * share / sum(shares))
    if len(panels) > 1 and any(panel["layout"]["showlegend"] for panel in panels):
        # The same room for a legend above each, or their rows would not line up.
        height = max(panel["layout"]["height"] for panel in panels) + _LEGEND_PX // 2
        for panel in panels:
            panel["layout"]["height"], panel["layout"]["margin"]["t"] = height, _LEGEND_PX
    return panels
