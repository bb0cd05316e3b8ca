"""Editing a case's uncertainties. Until they are saved, edits live in the link, as `edit=`.

`gas@off` and `gas@on` switch one; `gas@0=1.5` sets the size of its first effect.
"""

import re
from collections.abc import Sequence

import streamlit as st

from robust.case.case import Case
from robust.case.checks import require_valid
from robust.case.uncertainty import (
    NOMINAL,
    SELECTORS,
    SHORT_NAMES,
    Effect,
    Uncertainty,
    split_list,
)
from robust.charts.words import uncapitalised
from robust.errors import InputError, RobustGridError
from robust.ui import link, text
from robust.ui.page import Page

TARGETS = {
    "load": "Load",
    "capital_cost": "Cost of building",
    "fixed_cost": "Fixed upkeep",
    "marginal_cost": "Running cost",
    "fuel_price": "Fuel price",
    "build_limit": "Most that can be built",
    "potential": "Potential",
    "capacity": "Existing capacity",
    "import_limit": "Import limit",
    "peak_import_limit": "Peak-hour import limit",
    "export_limit": "Export limit",
    "firm_imports": "Firm imports",
    "co2_cap": "CO2 cap",
}
_SELECTOR_LABELS = {"carrier": "Technologies", "region": "Regions", "tag": "Tags", "fuel": "Fuels"}


def edited(case: Case) -> Case:
    """The case with the link's edits. It is the same object if they change nothing."""
    found = {u.name: u for u in case.uncertainties}
    for edit in st.query_params.get_all("edit"):
        name, _, change = edit.partition("@")
        try:
            found[name] = _changed(found[name], change)
        except (LookupError, ValueError):
            text.notice(f"The link's edit “{edit[:80]}” does not fit this case.", "warning")
    if tuple(found.values()) == case.uncertainties:
        return case
    return Case(case.settings, case.tables, tuple(found.values()))


def undo() -> None:
    st.query_params.pop("edit", None)


def _changed(uncertainty: Uncertainty, change: str) -> Uncertainty:
    if change in ("on", "off"):
        return uncertainty.model_copy(update={"enabled": change == "on"})
    position, _, size = change.partition("=")
    effects = list(uncertainty.effects)
    effect = effects[int(position)]
    effects[int(position)] = Effect(**{**effect.model_dump(), _size_field(effect): float(size)})
    return uncertainty.model_copy(update={"effects": tuple(effects)})


def _size_field(effect: Effect) -> str:
    return next(f for f in ("scale", "limit_mw", "add_mw") if getattr(effect, f) is not None)


def _record(replaces: Sequence[str], edit: str) -> None:
    kept = [e for e in st.query_params.get_all("edit") if e.rpartition("=")[0] not in replaces]
    st.query_params["edit"] = [*(e for e in kept if e not in replaces), edit]


def editor(uncertainty: Uncertainty) -> None:
    """One row: the switch, the name and source, and a box for each effect's size."""
    name = uncertainty.name

    def switch(on: bool) -> None:
        _record([f"{name}@on", f"{name}@off"], f"{name}@{'on' if on else 'off'}")

    shown = link.showing(f"uncertainty-{name}", uncertainty.enabled, switch)
    left, right = st.columns([2, 3])
    with left, st.container(horizontal=True, wrap=False):
        st.toggle(
            text.bare(uncertainty.title), uncertainty.enabled, label_visibility="collapsed", **shown
        )
        text.entry(uncertainty.title, uncertainty.source)
    with right:
        for position, effect in enumerate(uncertainty.effects):
            _size_box(uncertainty, position, effect)


def _size_box(uncertainty: Uncertainty, position: int, effect: Effect) -> None:
    field, place = _size_field(effect), f"{uncertainty.name}@{position}"
    size, per_cent = getattr(effect, field), field == "scale"

    def resize(typed: float) -> None:
        _record([place], f"{place}={1 + typed / 100 if per_cent else typed:.10g}")

    value = round((size - 1) * 100, 8) if per_cent else float(size)
    chosen = [name for selector in SELECTORS for name in getattr(effect, selector)]
    more = [f"{len(chosen) - 4} more"] * (len(chosen) > 4)
    unit = {"scale": "% change in", "limit_mw": "MW:", "add_mw": "MW added to"}[field]
    what = uncapitalised(TARGETS.get(effect.target, effect.target))
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.number_input(
            f"{text.bare(uncertainty.title)} size {position + 1}",
            min_value={"scale": -100.0, "limit_mw": 0.0}.get(field),
            value=value,
            step=5.0 if per_cent else 500.0,
            format="%g",
            disabled=not uncertainty.enabled,
            label_visibility="collapsed",
            width=150,
            **link.showing(f"size-{place}", value, resize),
        )
        text.note(f"{unit} {what}" + f" ({', '.join(chosen[:4] + more)})" * bool(chosen))


def add_form(page: Page, case: Case) -> None:
    """Adds one uncertainty to `case`, and saves the result as a new version."""
    title = st.text_input("What could happen", placeholder="A long drought", max_chars=80)
    target = st.selectbox("What it changes", list(TARGETS), format_func=TARGETS.__getitem__)
    year, table = int(case.years.index[-1]), SHORT_NAMES[target].table.replace("assets", "")
    rows = case.table(table, year) if table else case.assets(year)
    selection = {}
    for selector, label in {}.items() if table else _SELECTOR_LABELS.items():
        cells = rows[SELECTORS[selector]].unique()
        names = {n for cell in cells for n in (split_list(cell) if selector == "tag" else [cell])}
        if names - {""}:
            selection[selector] = st.multiselect(label, sorted(names - {""}), placeholder="Any")
    selection["name"] = st.multiselect("Names", list(rows.index), placeholder="Any")
    if target == "build_limit":
        size = {"limit_mw": st.number_input("Most that can be built, MW", 0.0, step=500.0)}
    else:
        size = {"scale": 1 + st.number_input("Change, %", -100.0, value=10.0, step=5.0) / 100}
    upside = st.checkbox("It is good news: test plans in it, but do not plan for it")
    source = st.text_input("Source of the figure", max_chars=300)
    if not st.button("Add it", disabled=not page.host):
        return
    try:
        if not title.strip():
            raise InputError("Say what could happen, in a few words, so that charts can name it.")
        new = Uncertainty(
            name=_free_name(title, case),
            label=title.strip(),
            effects=(Effect.model_validate({"target": target, **size, **selection}),),
            upside=upside,
            source=source.strip(),
        )
        grown = case.replace(uncertainties=[*case.uncertainties, new])
        require_valid(grown)
    except RobustGridError as problem:
        text.error(problem)
    else:
        page.adopt(grown)


def _free_name(title: str, case: Case) -> str:
    stem = "_".join(re.findall(r"[^\W_]+", title.lower()))[:40] or "uncertainty"
    taken = {NOMINAL, *(u.name.lower() for u in case.uncertainties)}
    names = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)
