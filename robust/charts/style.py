"""One look for all charts: colors, type, axes, and text that Plotly will not read as HTML."""

import html
import textwrap
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import plotly.graph_objects as go

INK, MUTED, GRID, PAPER = "#1c2530", "#59636e", "#e6e5e0", "#ffffff"
MORE, LESS = "#0072b2", "#d55e00"
FONT = '"Source Sans", "Source Sans 3", "Segoe UI", Helvetica, Arial, sans-serif'

# From the color-blind-safe palettes of Okabe and Ito, and of Tol. Combined budgets are cool
# and split budgets warm, each darker as the budget grows.
_PLANS = {
    "deterministic": "#6b7280",
    "gamma-1": "#56b4e9", "gamma-2": "#0072b2", "gamma-3": "#332288",
    "split-1-1": "#e69f00", "split-1-2": "#d55e00", "split-2-1": "#882255",
    "enumerated-1-1": "#999933", "enumerated-1-2": "#44aa99", "enumerated-2-1": "#117733",
    "regret-2": "#225555", "expected": "#009e73", "cvar-0.9": "#663333",
}  # fmt: skip
_OTHER_PLANS = ("#cc79a7", "#aa4499", "#cc6677", "#666633", "#7777cc", "#b8860b", "#5f9ea0")
# The customary color of a technology, by the first of these words that its name holds.
_TECHNOLOGIES = (
    (("unserved", "shed"), ("#c1121f",)),
    (("offshore",), ("#1c4d7f", "#12355b")),
    (("wind",), ("#6bb5dd", "#3899cb", "#a9d6ee")),
    (("solar", "pv"), ("#f2c230", "#f8de8a", "#d9a400")),
    (("pumped", "long"), ("#6140aa", "#3f2670")),
    (("batter", "stor"), ("#9f7ff8", "#d5cbed", "#8265b5")),
    (("geotherm",), ("#c95226", "#e58f7b")),
    (("hydro",), ("#2ca078", "#86cdc3")),
    (("nuclear",), ("#ca73a6",)),
    (("bio",), ("#69903f", "#a5c27f")),
    (("gas", "ccgt", "peaker", "coal", "thermal"), ("#856762", "#b9ae9a", "#5f5145", "#d6cbc0")),
    (("transmission",), ("#2f3b47",)),
    (("import", "export"), ("#b8c0c8",)),
)
_OTHER_TECHNOLOGIES = ("#e08a3c", "#88ccaa", "#ddaacc", "#999933", "#607d8b", "#ddcc77", "#117733")


def plan_color(name: str) -> str:
    """The same for a plan's name on every page, in every case."""
    return _PLANS.get(name) or _OTHER_PLANS[zlib.crc32(name.encode()) % len(_OTHER_PLANS)]


def technology_colors(technologies: Iterable[str]) -> dict[str, str]:
    """Pass all of a case's technologies, so that each keeps its color from chart to chart."""
    colors: dict[str, str] = {}
    used: dict[Sequence[str], int] = {}
    for name in sorted(set(technologies), key=lambda name: (len(name), name)):
        families = (c for words, c in _TECHNOLOGIES if any(w in name.lower() for w in words))
        shades = next(families, _OTHER_TECHNOLOGIES)
        used[shades] = used.get(shades, -1) + 1
        colors[name] = shades[used[shades] % len(shades)]
    return colors


def faded(color: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(color[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def ink_on(color: str) -> str:
    """Black or white, whichever stands out more. One always has a contrast of 4.5 or better."""
    linear = [((part / 255 + 0.055) / 1.055) ** 2.4 for part in bytes.fromhex(color[1:])]
    luminance = 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]
    return "#000000" if luminance > 0.179 else PAPER


def spread(position: int) -> float:
    """From -0.5 to 0.5 by the golden ratio, which is even and the same every time."""
    return (position * 0.618) % 1 - 0.5


def label(text: object, width: int = 0) -> str:
    """Any text for a figure, shown as it was typed. `width` wraps it, in characters."""
    lines = textwrap.wrap(str(text), width) if width else [str(text)]
    return "<br>".join(html.escape(line, quote=False) for line in lines)


def hover(heading: str, *lines: str) -> str:
    """For a trace's `hovertext`. A `hovertemplate` would read %{...} in a name."""
    return "<br>".join([f"<b>{label(heading, 44)}</b>", *(label(t, 48) for t in lines if t)])


def figure(
    height: int = 380, title: str = "", x: str = "", y: str = "", **layout: Any
) -> go.Figure:
    """An empty figure in the house style. `title` names one panel of several."""
    axis = {
        "gridcolor": GRID, "zerolinecolor": MUTED, "zerolinewidth": 1, "automargin": True,
        "fixedrange": True, "tickfont": {"color": MUTED}, "separatethousands": True,
    }  # fmt: skip
    small = {"size": 15, "color": MUTED}
    made = go.Figure(
        layout={
            "template": {},
            "height": height,
            "font": {"family": FONT, "size": 17, "color": INK},
            "paper_bgcolor": PAPER,
            "plot_bgcolor": PAPER,
            "margin": {"l": 4, "r": 14, "t": 34 if title else 8, "b": 8, "pad": 4},
            "title": {
                "text": f"<b>{label(title)}</b>" if title else "",
                "font": {"size": 18},
                "x": 0, "xref": "container", "y": 1, "yref": "container", "yanchor": "top",
                "pad": {"t": 8, "l": 2},
            },
            "xaxis": {**axis, "tickangle": 0, "title": {"text": label(x), "font": small}},
            "yaxis": {**axis, "title": {"text": label(y), "font": small, "standoff": 14}},
            "showlegend": False,
            "legend": {
                "orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal",
                "font": {"size": 15}, "itemclick": False, "itemdoubleclick": False,
            },
            "hovermode": "closest",
            "hoverlabel": {
                "bgcolor": PAPER, "bordercolor": MUTED, "align": "left",
                "font": {"family": FONT, "size": 15, "color": INK},
            },
            "dragmode": False,
        }
    )  # fmt: skip
    return made.update_layout(**layout)


def with_key(made: go.Figure, entries: int) -> go.Figure:
    """Add a legend of plain colors, and the height for it.

    Plotly's legend cannot wrap to a phone's width, so a page draws this one itself.
    """
    key_px = 30 + 22 * (entries // 5)
    height = made.layout.height + key_px
    return made.update_layout(showlegend=True, height=height, meta={"key_px": key_px})


def rows_figure(
    rows: Sequence[str], title: str = "", x: str = "", row_px: int = 42, **layout: Any
) -> go.Figure:
    """A figure with one labeled row for each of `rows`, at y = 0, 1, ... from the top."""
    ticks = [label(row, 22) for row in rows]
    row_px = max([row_px, *(22 * (tick.count("<br>") + 1) + 6 for tick in ticks)])
    spare = 70 + 26 * bool(title) + 60 * bool(layout.get("showlegend"))
    made = figure(row_px * max(len(rows), 2) + spare, title, x, bargap=0.3, **layout)
    return made.update_yaxes(
        tickvals=list(range(len(rows))),
        ticktext=ticks,
        range=[len(rows) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
        tickfont={"color": INK},
    )


def headed_rows_figure(
    rows: Sequence[str], x: str, bar_px: int, after: Sequence[str] = (), **layout: Any
) -> go.Figure:
    """The same, with each name above its bar, for long names. `after` follows each, in bold."""
    names = [
        label(row, 44 - 8 * bool(after)) + (f"  <b>{label(after[n])}</b>" if after else "")
        for n, row in enumerate(rows)
    ]
    name_px = 22 * max(name.count("<br>") + 1 for name in names) + 4
    row_px = name_px + bar_px + 10
    half = bar_px / row_px / 2
    made = figure(row_px * len(rows) + 72, x=x, bargap=1 - 2 * half, **layout)
    made.update_yaxes(visible=False, range=[len(rows) - 1 + half + 0.08, half - 1])
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "align": "left"}
    look = {
        "showarrow": False,
        "bgcolor": PAPER,
        "borderpad": 0,
        "font": {"size": 17},
        "xshift": -2,
    }
    texts = [{"text": name, "y": n - half, **place, **look} for n, name in enumerate(names)]
    return made.update_layout(annotations=texts, margin_l=8)
