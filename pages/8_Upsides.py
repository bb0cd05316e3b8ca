"""Each plan in the expected future, and in each future that goes better."""

import pandas as pd

from robust.case.futures import describe_future
from robust.case.uncertainty import NOMINAL
from robust.charts import compare, stress
from robust.charts.words import money
from robust.ui import link, results, text
from robust.ui.chart import show
from robust.ui.page import open_page

page = open_page("Upsides")
results.require_plans(page, two_stage=True)
text.headline("Does protection cost us if things go well?")
with results.controls():
    baseline = results.choose_baseline(page)
    names = results.choose_plans(page)
results.caveats(page, (*names, baseline))
results.finish_tests_button(page, (*names, baseline))
if not any(u.upside for u in page.case.active_uncertainties):
    text.notice("This case has no upside switched on, so only the expected future is shown.")
    link.go(results.UNCERTAINTIES_PAGE, "Add an upside")

chart = page.made(stress.upsides, names, baseline)
show(chart)
if chart.figures:
    costs = chart.table.pivot(index="plan", columns="future", values="cost_usd_per_yr")
    order = dict.fromkeys([NOMINAL, *chart.table["future"]])
    costs = costs.reindex(index=names, columns=list(order))
    words = costs.map(lambda usd: "not tested" if pd.isna(usd) else money(usd))
    words = words.rename(results.titles(page)).rename(
        columns=lambda f: describe_future(page.case, f)
    )
    text.subheading(f"Cost a year in {compare.years(page.case, 2)}")
    text.table(words.rename_axis("Plan").reset_index(), right=list(words.columns))
results.proof(page, names)
