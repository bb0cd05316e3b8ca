"""The decision measures, one question at a time."""

import streamlit as st

from robust.ui import choices, link, results, text
from robust.ui.page import open_page

QUESTIONS = {
    "insurance": ("Insurance", "How much protection is worth buying?", choices.price_of_insurance),
    "regret": ("Regret", "Which plan would you regret least?", choices.regrets),
    "odds": ("Probabilities", "How likely must trouble be?", choices.probabilities),
    "drivers": ("Risk drivers", "What drives the risk?", choices.risk_drivers),
    "breaking": ("Breaking points", "How far can each risk go?", choices.breaking_points),
    "projects": ("Projects", "Which projects should be approved?", choices.project_choice),
    "costs": ("Many costs", "Which costs hurt most?", choices.many_costs),
}

page = open_page("Choose a plan")
results.require_plans(page, two_stage=True)
if all(uncertainty.upside for uncertainty in page.case.active_uncertainties):
    text.headline("This case has no downside to guard against")
    link.go(results.UNCERTAINTIES_PAGE, "Add an uncertainty, or switch one on")
    st.stop()
asked = link.switch("Question", "question", {name: words[0] for name, words in QUESTIONS.items()})
_, question, panel = QUESTIONS[asked]
text.headline(question)
panel(page)
results.proof(page, list(page.study.plans))
