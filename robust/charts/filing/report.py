"""The filing as one HTML file, with Plotly inside it, that asks the network for nothing."""

import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from robust.charts.chart import Chart
from robust.charts.filing.contents import Filing, Table

# Figures have a fixed width, so that printing need not draw them again.
PAGE_PX = 960
_GUTTER_PX = 16


def report_html(filing: Filing) -> bytes:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    page = template.render(
        filing=filing,
        case=filing.study.case,
        panels=_panels,
        plotly=get_plotlyjs(),
        page_px=PAGE_PX,
        gutter_px=_GUTTER_PX,
    )
    return page.encode()


def _panels(chart: Chart) -> list[dict[str, Any]]:
    shares = list(chart.widths) or [1.0] * len(chart.figures)
    room_px = PAGE_PX - _GUTTER_PX * (len(shares) - 1)
    panels = [json.loads(figure.to_json()) for figure in chart.figures]
    for panel, share in zip(panels, shares, strict=False):
        panel["layout"]["width"] = int(room_px * share / sum(shares))
    return panels
