"""The filing as a workbook: every finding, with a sheet of the numbers behind it."""

from collections import Counter

import pandas as pd

from robust.case.futures import describe_future
from robust.charts.builds import build_rows
from robust.charts.caveats import quotable
from robust.charts.chart import Chart
from robust.files.workbook import Heading, Page, workbook_bytes
from robust.report.contents import Filing
from robust.solve.results import COST_KINDS
from robust.study.study import Study

_PER_YEAR, _WEIGHTED = "USD a year", "USD, stage-weighted"
# For columns whose names do not carry their units.
_UNITS = {
    **dict.fromkeys(
        ("cost", "spending", "first_stage_cost", "transmission_cost", "regret_per_year"), _PER_YEAR
    ),
    **dict.fromkeys(COST_KINDS, _PER_YEAR),
    **dict.fromkeys(("objective", "regret", "gap", "total_cost", "foresight_cost"), _WEIGHTED),
}
# Excel allows 31 characters in a sheet's name.
_STEM = 27


def results_workbook(filing: Filing) -> bytes:
    study, answer = filing.study, filing.answer
    findings = [("Warning", warning, "", "") for warning in filing.warnings]
    findings += [("Summary", answer.headline, "", answer.explanation)]
    findings += [("Summary", f"{what}: {figure}", "", more) for what, figure, more in answer.terms]
    findings += [("Summary", answer.small_print, "", "")]
    sheets, words, seen = {}, {}, Counter[str]()
    for heading, blocks in (filing.results | filing.basis).items():
        for block in blocks:
            if isinstance(block, Chart):
                seen[block.name] += 1
                name = block.name[:_STEM] + f" {seen[block.name]}" * (seen[block.name] > 1)
                name = name.capitalize() if len(block.table) else ""
                findings.append((heading, block.finding, name, block.note))
                sheets[name] = _page(block.finding, block.table)
            elif isinstance(block, str):
                findings.append((heading, block, "", ""))
            elif block.sheet:
                words[block.sheet] = _page(block.title, block.rows)
    sheets.pop("", None)
    title = study.case.name + " (a screening case)" * study.case.settings.screening
    title += ", in whole projects" * study.whole_projects
    built = [
        row
        for name, plan in study.plans.items()
        for decision, each in (("build", plan.builds), ("retire", plan.first_stage.retirements))
        for row in build_rows(each, decision, portfolio=name)
    ]
    pages = {
        "Findings": _page(
            title, pd.DataFrame(findings, columns=["topic", "finding", "sheet", "note"])
        ),
        "Plans": _page("Each plan, with its bounds", _plans(study), lower_bound=_WEIGHTED),
        "Builds": _page("First-stage builds and retirements", pd.DataFrame(built)),
        "Stress": _page("Second-stage cost in each future", _stress(study), lower_bound=_PER_YEAR),
    }
    if filing.regret is not None:
        pages["Regret"] = _page("Total cost above the plan that knew the future", filing.regret)
    return workbook_bytes(pages | words | sheets)


def _page(title: str, rows: pd.DataFrame, **units: str) -> Page:
    headings = [Heading(str(name), (_UNITS | units).get(name, "")) for name in rows.columns]
    return Page(title, headings, rows.to_numpy(object, na_value=None).tolist())


def _plans(study: Study) -> pd.DataFrame:
    keys = (
        "title", "status", "objective", "lower_bound", "first_stage_cost", "transmission_mw",
        "transmission_cost", "scenarios", "method", "solver", "seconds",
    )  # fmt: skip
    return pd.DataFrame(
        {
            "portfolio": name,
            **{key: getattr(plan, key) for key in keys},
            "relative_gap": plan.gap,
            "provisional": not quotable(plan),
            "whole_projects": plan.formulation.whole_projects,
        }
        for name, plan in study.plans.items()
    )


def _stress(study: Study) -> pd.DataFrame:
    rows = study.stress_table()
    outcomes = [study.outcomes[row.portfolio][row.future] for row in rows.itertuples()]
    parts = {
        kind: [o.cost_by_kind.get(kind, 0.0) if o.status == "optimal" else None for o in outcomes]
        for kind in COST_KINDS
    }
    return rows.assign(
        **parts,
        description=[describe_future(study.case, f) for f in rows["future"]],
        warnings=[" ".join(outcome.warnings) for outcome in outcomes],
    )
