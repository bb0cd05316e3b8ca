"""Case: what it assumes, and files in and out."""

from robust.ui import case_inputs, files_cases, files_results, files_time, link
from robust.ui.page import open_page

TASKS = {
    "inputs": ("Inputs", case_inputs.draw),
    "add": ("Add a case", files_cases.add),
    "edit": ("Edit", files_cases.edit),
    "time": ("Years and days", files_time.draw),
    "compare": ("Differences", files_cases.compare),
    "proposal": ("Test a proposal", files_results.proposal),
    "export": ("Export", files_results.export),
}


def draw(usual: str = "inputs") -> None:
    page = open_page("Case", follow=False)
    link.tabs("do", TASKS, usual)(page)
