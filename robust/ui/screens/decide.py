"""Decide: the measures, one question at a time, and the filing."""

from collections.abc import Callable

from robust.ui import choices, filing, link, results, text
from robust.ui.page import Page, open_page


def _asking(question: str, panel: Callable[[Page], None]) -> Callable[[Page], None]:
    """A question that needs something to go wrong."""

    def ask(page: Page) -> None:
        results.require_plans(page, two_stage=True)
        if all(uncertainty.upside for uncertainty in page.case.active_uncertainties):
            text.headline("This case has no downside to guard against")
            link.go("Risks", "Add a risk, or switch one on")
            return
        text.headline(question)
        panel(page)

    return ask


QUESTIONS = {
    "insurance": (
        "Insurance",
        _asking("How much protection is worth buying?", choices.price_of_insurance),
    ),
    "regret": ("Regret", _asking("Which plan would you regret least?", choices.regrets)),
    "odds": ("Odds", _asking("How likely must trouble be?", choices.probabilities)),
    "drivers": ("Drivers", _asking("What drives the risk?", choices.risk_drivers)),
    "breaking": ("Breaking points", _asking("How far can each risk go?", choices.breaking_points)),
    "costs": ("Many costs", _asking("Which costs hurt most?", choices.many_costs)),
    "projects": ("Projects", choices.project_choice),
    "report": ("Report", filing.draw),
}


def draw(usual: str = "insurance") -> None:
    page = open_page("Decide")
    if not page.case.two_stage and usual == "insurance":
        usual = "projects"
    link.tabs("question", QUESTIONS, usual)(page)
