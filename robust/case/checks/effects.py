"""Uncertainties: each must change something, in a way that the model can follow."""

from collections.abc import Iterator
from math import inf

import pandas as pd

from robust.case.case import Case
from robust.case.checks.report import Report
from robust.case.names import Names, fold
from robust.case.schema import ASSET_TABLES
from robust.case.selection import selected
from robust.case.uncertainty import SELECTORS, Effect, split_list

# The figure that each target scales, where that can be infinite.
_LIMITS = {
    "potential": "max_new_mw",
    "import_limit": "import_limit_mw",
    "export_limit": "export_limit_mw",
    "co2_cap": "limit_mt",
}
# The key or column at fault, its value, the problem, the remedy, and whether it is only a warning.
Finding = tuple[str, str | None, str, str, bool]


def check(report: Report) -> None:
    case = report.case
    if case.active_uncertainties and not case.two_stage:
        problem = "The case has no second stage, so its uncertainties change nothing."
        report.add("uncertainties", problem, "Add a stage 2 year to years.", warning=True)
    seen, position = set(), 0
    for uncertainty in case.uncertainties:
        name = uncertainty.name
        if fold(name) in seen:
            report.add(
                "uncertainties",
                "Two uncertainties have this name.",
                "Rename one.",
                position,
                "name",
                name,
            )
        seen.add(fold(name))
        for effect in uncertainty.effects:
            for column, value, problem, remedy, warning in (
                _findings(case, effect) if any(map(report.has, ASSET_TABLES)) else ()
            ):
                report.add(
                    "uncertainties",
                    f"'{name}' {problem}",
                    remedy,
                    position,
                    column,
                    value,
                    warning or not uncertainty.enabled,
                )
            position += 1


def _findings(case: Case, effect: Effect) -> Iterator[Finding]:
    year = int(case.years.index[-1])
    if effect.column:
        return
    table = effect.table.replace("assets", "")
    rows = case.table(table, year) if table else case.assets(year)
    chosen = rows[rows.index.isin(selected(case, effect))]
    strangers = list(_strangers(effect, rows))
    for selector, name, hint in strangers:
        problem = "selects nothing by this." if len(chosen) else "selects nothing."
        yield selector, name, problem, hint, False
    if not len(chosen):
        if not strangers:
            remedy = "Every selector given must hold at once: drop one."
            remedy = remedy if len(rows) else f"Add a row to {table}, or remove the effect."
            yield "target", effect.target, "selects nothing.", remedy, False
        return
    scale, add_mw = effect.scale, effect.add_mw
    if effect.target == "capacity":
        size = ("scale", f"{scale:g}") if add_mw is None else ("add_mw", f"{add_mw:g}")
        existing_mw = chosen["existing_mw"].sum()
        if ((scale or 0) > 1 or (add_mw or 0) > 0) and chosen["can_retire"].any():
            problem = f"raises the capacity of '{chosen['can_retire'].idxmax()}', which can retire."
            yield *size, problem, "Set can_retire to no, or add a separate resource.", False
        elif (add_mw or 0) < -existing_mw * (1 + 1e-9):
            problem = (
                f"retires more than exists: its selection has {existing_mw:,.6g} MW in {year}."
            )
            yield *size, problem, "Remove at most that, or use scale = 0.", False
        elif add_mw is None and not existing_mw:
            yield (
                *size,
                "scales existing capacity, and its selection has none.",
                "Use add_mw or potential.",
                True,
            )
    if scale is None:
        return
    column = _LIMITS.get(effect.target)
    if column and (chosen[column] == inf).any():
        problem = f"scales the {column} of '{chosen[column].idxmax()}', which is unlimited."
        yield "scale", f"{scale:g}", problem, "Give that a finite limit.", True
    if scale >= 10:
        remedy = (
            f"For {scale:g}% more write {1 + scale / 100:g}, or for {scale:g}% {scale / 100:g}."
        )
        yield (
            "scale",
            f"{scale:g}",
            f"multiplies by {scale:g}, which looks like a percentage.",
            remedy,
            True,
        )


def _strangers(effect: Effect, rows: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Each selector's names that match no row at all, with a remedy."""
    for selector, column in SELECTORS.items():
        if not (names := getattr(effect, selector)):
            continue
        if column == "name" or (effect.target == "load" and column == "zone"):
            known = rows.index.tolist()
        elif column in rows:
            cells = rows[column].dropna().unique().tolist()
            known = [t for cell in cells for t in split_list(cell)] if column == "tags" else cells
        else:
            yield selector, names[0], f"{effect.target} cannot select by {selector}. Use name."
            continue
        folded = {text.casefold() for text in known}
        for name in names:
            if name.casefold() not in folded:
                yield selector, name, Names(filter(None, known)).hint(name, "Correct it.")
