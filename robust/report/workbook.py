"""The filing as a workbook: a summary, an index, and a sheet of numbers for every finding."""

import io
from collections import Counter
from dataclasses import replace
from datetime import datetime, time
from math import isfinite

import pandas as pd

from robust.case.futures import describe_future
from robust.charts import compare
from robust.charts.builds import build_rows
from robust.charts.caveats import quotable
from robust.charts.chart import Chart
from robust.charts.stress import outcome_table
from robust.report.filing import Filing
from robust.report.sheets import HEADER, HEADER_ROW, INDEX, MUTED, Sheet, Writer
from robust.report.summary import SETTLED
from robust.report.units import PER_YEAR, WEIGHTED, number_format, unit_of
from robust.solve.results import COST_KINDS
from robust.study.measures.amounts import ROUNDING
from robust.study.study import Study

# Excel allows 31 characters in a sheet's name.
_STEM = 27
_LABEL_WIDTH, _FIGURE_WIDTH = 32, 23
_AMBER = {"bg_color": "#FDF1D8"}
_RULED: dict[str, object] = {"top": 1, "top_color": "#D5D4CE"}


def results_workbook(filing: Filing) -> bytes:
    from xlsxwriter import Workbook

    sheets = _sheets_of_the_report(filing) | _sheets_of_all_results(filing)
    index = pd.DataFrame(
        [(name, each.section, each.number, each.title) for name, each in sheets.items()],
        columns=["Sheet", "Section", "In the report", "What it shows"],
    )
    sheets = {INDEX: Sheet("Click a sheet's name to open it", index, links="Sheet")} | sheets
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        # With no time of day, so that the same filing makes the same file all day.
        book.set_properties({"created": datetime.combine(filing.day, time())})
        _write_summary(Writer(book, "Summary"), filing)
        for name, sheet in sheets.items():
            Writer(book, name).table(name, sheet)
    return content.getvalue()


def _write_summary(writer: Writer, filing: Filing) -> None:
    answer, (status, reason) = filing.answer, filing.status
    writer.sheet.hide_gridlines(2)
    writer.sheet.set_portrait()
    writer.sheet.set_column(0, 0, _LABEL_WIDTH)
    writer.sheet.set_column(1, 4, _FIGURE_WIDTH)
    writer.sheet.freeze_panes(HEADER_ROW, 0)
    width = 4 * _FIGURE_WIDTH
    writer.across(0, range(5), _LABEL_WIDTH + width, answer.headline, bold=True, font_size=15)
    writer.link(1, 0, INDEX, "Index of all sheets")
    lines: list[tuple[str, str, dict]] = [
        *((name, words, {}) for name, words in filing.facts.items()),
        ("Status of the figures", f"{status}. {reason}", {} if status == SETTLED else _AMBER),
        ("What it is for", answer.explanation, {}),
        *((what, f"{figure} {more}", {}) for what, figure, more in answer.terms),
        *(("Warning", warning, _AMBER) for warning in filing.warnings),
    ]
    for row, (name, words, tint) in enumerate(lines, HEADER_ROW):
        look = _RULED | tint
        writer.cell(row, 0, name, writer.style({"bold": True, **look}))
        writer.across(row, range(1, 5), width, words, **look)
    row = _write_scores(writer, filing, HEADER_ROW + len(lines) + 1)
    writer.across(row + 1, range(5), _LABEL_WIDTH + width, answer.small_print, **MUTED)


def _write_scores(writer: Writer, filing: Filing, row: int) -> int:
    """The chosen plan's line of the scorecard beside the baseline's. Returns the next free row."""
    pair, card = list(dict.fromkeys([filing.plan, filing.baseline])), filing.scorecard
    assert card.words is not None
    titles = [filing.study.plans[name].title for name in pair] + ["Difference"] * len(pair[1:])
    for at, words in enumerate(["Key figures", "Unit", *titles]):
        side = "right" if at > 1 else "left"
        writer.cell(row, at, words, writer.style({**HEADER, "align": side, "shrink": True}))
    scores = card.table.set_index("plan").loc[pair]
    for column, heading in zip(scores.columns, card.words.columns[1:], strict=True):
        values, unit, row = scores[column].tolist(), unit_of(column), row + 1
        sizes = [abs(value) for value in values if isfinite(value)]
        cells = [v if isfinite(v) else "infeasible" if v > 0 else "not measured" for v in values]
        if len(sizes) == 2:
            change = values[0] - values[1]
            cells.append(change if abs(change) > ROUNDING * sum(sizes) else compare.SAME)
        look = {"num_format": number_format(unit, max(sizes, default=0.0)), "align": "right"}
        writer.cell(row, 0, heading, writer.style({"text_wrap": True}))
        writer.cell(row, 1, unit, writer.style(MUTED))
        for at, cell in enumerate(cells, 2):
            writer.cell(row, at, cell, writer.style(look))
    return row + 1


def _sheets_of_the_report(filing: Filing) -> dict[str, Sheet]:
    study, answer = filing.study, filing.answer
    findings = [("Warning", warning, "", "") for warning in filing.warnings]
    findings += [("Summary", answer.headline, "", answer.explanation)]
    findings += [("Summary", f"{what}: {figure}", "", more) for what, figure, more in answer.terms]
    findings += [("Summary", answer.small_print, "", "")]
    sheets, seen = {}, Counter[str]()
    for heading, block in filing.blocks():
        number = filing.numbers.get(block, "")
        if isinstance(block, Chart):
            seen[block.name] += 1
            name = block.name[:_STEM] + f" {seen[block.name]}" * (seen[block.name] > 1)
            name = name.capitalize() if len(block.table) else ""
            findings.append((heading, block.finding, name, block.note))
            sheets[name] = Sheet(block.finding, block.table, heading, number)
        elif isinstance(block, str):
            findings.append((heading, block, "", ""))
        else:
            sheets[block.sheet] = Sheet(block.title, block.rows, heading, number)
    sheets.pop("", None)
    if "Uncertainties" in sheets:
        # The first release's name for that column, which programs may still read.
        rows = sheets["Uncertainties"].rows
        rows = rows.assign(**{"At the end of its range": rows["Stated size"]})
        sheets["Uncertainties"] = replace(sheets["Uncertainties"], rows=rows)
    title = study.case.name + " (a screening case)" * study.case.settings.screening
    title += ", in whole projects" * study.whole_projects
    rows = pd.DataFrame(findings, columns=["topic", "finding", "sheet", "note"])
    return {"Findings": Sheet(f"{title}: every finding", rows, "Summary", links="sheet")} | sheets


def _sheets_of_all_results(filing: Filing) -> dict[str, Sheet]:
    study, pair = filing.study, dict.fromkeys([filing.baseline, filing.plan])
    built = [
        row
        for name, plan in study.plans.items()
        for decision, each in (("build", plan.builds), ("retire", plan.first_stage.retirements))
        for row in build_rows(each, decision, portfolio=name)
    ]
    # With one stage, an objective is one year's cost.
    total = WEIGHTED if study.case.two_stage else PER_YEAR
    bounds, yearly = {"objective": total, "lower_bound": total}, {"lower_bound": PER_YEAR}
    sheets = {
        "Plans": Sheet("Each plan, with its bounds", _plans(study), units=bounds),
        "Builds": Sheet("First-stage builds and retirements", pd.DataFrame(built)),
        "Stress": Sheet("Second-stage cost in each future", _stress(study), units=yearly),
    }
    if outcomes := [(name, each) for name in pair for each in compare.tested(study, name)]:
        rows = outcome_table(study, sorted(outcomes, key=lambda each: -each[1].cost))
        title = "The chosen plan and the baseline in each future, the costliest first"
        sheets["What-could-go-wrong"] = Sheet(title, rows)
    if filing.regret is not None:
        sheets["Regret"] = Sheet("Total cost above the plan that knew the future", filing.regret)
    return sheets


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
