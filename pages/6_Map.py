"""Where each plan builds transmission."""

import streamlit as st

from robust.charts import compare, maps
from robust.ui import link, results, text
from robust.ui.chart import show
from robust.ui.page import open_page

MOST_MAPS = 4

page = open_page("Transmission map")
results.require_plans(page)
text.headline("Where does each plan build transmission?")
with results.controls():
    view = link.switch("Show", "view", {"builds": "Builds", "difference": "Difference"})
    size = link.switch("Bubble size", "size", {"mw": "Capacity", "cost": "Cost"})
    baseline = results.choose_baseline(page)
    with st.popover("Choose up to four plans"):
        usual = page.made(compare.usual_plans)
        names = tuple(link.select_many("Plans", "maps", results.titles(page), usual, MOST_MAPS))
results.caveats(page, (*names, baseline), futures=False)

difference = view == "difference" and set(names) != {baseline}
if view == "difference" and not difference:
    text.note("A difference needs a plan other than the baseline.")
show(page.made(maps.transmission_maps, names, baseline, difference, size == "cost"))

places = page.made(maps.place_table, names)
if len(places):
    text.subheading("Transmission approved, in MW")
    words = places.map(lambda mw: f"{mw:,.0f}" if mw >= 0.5 else "–")
    words = words.rename(columns=results.titles(page)).rename_axis("Place")
    text.table(words.reset_index(), right=list(words.columns))
