"""Advanced: the one place for the solver's words."""

from robust.charts import compare
from robust.ui import budgets, link, results, runs, text
from robust.ui.page import Page, open_page


def proof(page: Page) -> None:
    """Each plan's bounds, for whoever must defend the numbers."""
    results.require_plans(page)
    text.headline("How exact are these plans?")
    text.lead(compare.BOUNDS)
    rows = page.made(compare.bounds_table, tuple(page.study.plans))
    text.table(rows, right=list(rows.columns[2:]))
    text.note(f"The inputs' fingerprint is {page.case.digest}.")


VIEWS = {
    "runs": ("Runs", runs.draw),
    "proof": ("Proof", proof),
    "formulations": ("Formulations", budgets.draw),
}


def draw(usual: str = "runs") -> None:
    # The list of runs has its own progress bars, and no use for arriving results.
    listing = link.current("show", VIEWS, usual) == "runs"
    page = open_page("Advanced", follow=not listing, banner=not listing)
    link.tabs("show", VIEWS, usual)(page)
