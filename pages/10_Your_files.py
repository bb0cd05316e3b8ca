from robust.ui import files_cases, files_results, link, text
from robust.ui.page import open_page

TASKS = {
    "add": ("Add a case", files_cases.add),
    "edit": ("Edit", files_cases.edit),
    "compare": ("Compare", files_cases.compare),
    "proposal": ("Test a proposal", files_results.proposal),
    "export": ("Export", files_results.export),
}

page = open_page("Your files", follow=False)
text.headline("Bring your own files, and take the results with you")
task = link.switch("What to do", "do", {name: label for name, (label, _) in TASKS.items()})
TASKS[task][1](page)
