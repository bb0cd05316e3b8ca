"""The chosen plan's name, before any plan is solved."""

import re

from robust.case.case import Case
from robust.solve.formulation import Formulation
from robust.study.measures.frontier import common_budget


def usual_plan(case: Case) -> str:
    """The one that withstands any two risks, which is what the stress test tries."""
    has_risks = case.two_stage and any(not u.upside for u in case.active_uncertainties)
    return (common_budget(case) if has_risks else Formulation()).name


def formulation_named(name: str, whole_projects: bool = False) -> Formulation | None:
    """None unless the name says all there is to it."""
    budgets: dict[str, object] = {}
    if found := re.fullmatch(r"gamma-(\d{1,3})", name):
        budgets = {"gamma": found[1]}
    elif found := re.fullmatch(r"split-(\d{1,3})-(\d{1,3}(?:\.\d+)?)", name):
        budgets = {"gamma_rhs": found[1], "gamma_cost": found[2]}
    elif found := re.fullmatch(r"enumerated-(\d{1,3})-(\d{1,3})", name):
        budgets = {"gamma_rhs": found[1], "gamma_cost": found[2], "enumerate_costs": True}
    asked = Formulation.model_validate({**budgets, "whole_projects": whole_projects})
    return asked if asked.name == name else None
