"""Uncertainties that move no number in the model. They look like risks that a plan is safe from."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robust.case.case import Case
from robust.case.changes import Change, changes_of, limits_of, years_of
from robust.case.checks.report import Finding, Report, Stated
from robust.case.conditions import Reason
from robust.case.figures import Figure, nominal, rows_of
from robust.case.futures import moved
from robust.case.reading import Reading
from robust.case.selection import selected
from robust.case.uncertainty import SHORT_NAMES, Effect, split_list
from robust.case.wording import row_name, subject

_FIRST_STAGE = Reason(
    "is built in the first stage only, which cannot count on more room later",
    "Raise max_new_mw in the case itself.",
)
_OUT_OF_REACH = Reason(
    "could not carry as much as either limit", "Give a limit below its paths' capacity."
)
# For a short name whose figure is 0 or blank.
_INSTEAD = {
    "capacity": "Use add_mw, or potential for what can be built.",
    "fuel_price": "Use marginal_cost, which scales all running costs.",
    "co2_cap": "For a cap by rate, use co2_caps.limit_t_per_mwh.",
}


def check(report: Report) -> None:
    for position, effects in report.stated_of.items():
        if not (report.case.two_stage and report.case.uncertainties[position].enabled):
            continue
        reasons = [_why_idle(report, stated) for stated in effects]
        whole = len(effects) == len(report.case.uncertainties[position].effects)
        for stated, reason in zip(effects, reasons, strict=True):
            if reason:
                what = "changes nothing" if whole and all(reasons) else "has an effect that is lost"
                finding = Finding(
                    "target", f"{what}: {reason.why}.", reason.remedy, stated.effect.target, True
                )
                report.effect(position, stated.at, finding)
        if whole and not all(reasons) and _cancel_out(report, effects):
            problem = "changes nothing: its effects cancel out."
            remedy = "Changes to one figure add up. Keep one effect for each."
            report.effect(position, 0, Finding("effects", problem, remedy, None, True))


def idle_uncertainties(case: Case) -> set[str]:
    """The names of a valid case's uncertainties that move no number in the model."""
    report = Report(case, {})
    return {
        case.uncertainties[position].name
        for position, effects in report.stated_of.items()
        if all(_why_idle(report, stated) for stated in effects) or _cancel_out(report, effects)
    }


def idle_effects(case: Case, position: int) -> dict[int, str]:
    """Those of one uncertainty, by their position, each with the reason."""
    report = Report(case, {})
    reasons = {stated.at: _why_idle(report, stated) for stated in report.stated_of[position]}
    return {at: reason.why for at, reason in reasons.items() if reason}


def _why_idle(report: Report, stated: Stated) -> Reason | None:
    """None if the effect moves something. Here `why` is a whole clause."""
    case, effect, reading = report.case, stated.effect, report.reading
    if not years_of(case, effect):
        return Reason(
            "the case has no second stage",
            "Run `robust-grid extend`, or add a stage 2 year to years.",
        )
    if effect.limit_mw is not None:
        return _idle_limit(reading, effect)
    unread: list[tuple[str, Reason]] = []
    for change in stated.changes:
        if not all(reasons := _reasons(reading, change)):
            return None
        keys = rows_of(case, *change.figure[::2]).index[change.rows]
        unread += zip(map(row_name, keys), reasons, strict=True)
    found = _commonest(unread or list(_passed_over(reading, effect))) or _unmoved(case, effect)
    if effect.name and effect.selects_assets:
        year = years_of(case, effect)[-1]
        assets, chosen = case.assets(year), selected(case, effect, year)
        if (assets["resource"].isin(chosen) & ~assets.index.isin(chosen)).any():
            sites = "Its sites have names of their own, and carrier selects them too."
            return replace(found, remedy=f"{found.remedy} {sites}")
    return found


def _commonest(unread: list[tuple[str, Reason]]) -> Reason | None:
    if not unread:
        return None
    reason = Counter(reason for _, reason in unread).most_common(1)[0][0]
    names = list(dict.fromkeys(name for name, own in unread if own == reason))
    others = f", like {len(names) - 1:,} more that it selects" * (len(names) > 1)
    return Reason(f"{names[0]} {reason.why}{others}", reason.remedy)


def _reasons(reading: Reading, change: Change) -> np.ndarray:
    """Why each row that a change moves makes no difference."""
    figure, rows = change.figure, change.rows
    reasons, year = reading.reasons(figure)[rows], reading.year(figure.year)
    idle = {}
    if not change.is_step and change.effect.value is None:
        usual = nominal(reading.case, figure)
        reached = moved(usual, [change], np.ones(change.uncertainty + 1))[..., rows]
        at_bound = Reason(
            f"has its {figure.column} at its bound already", "Change it the other way."
        )
        idle[at_bound] = np.atleast_2d(reached == change.before).all(axis=0)
    if figure.column == "max_new_mw":
        later = year.decided_then & year.may("assets", "can_build")
        later = np.bincount(year.holder, later, len(later)) > 0
        idle[_FIRST_STAGE] = ~later[rows] & (change.after > change.before)
    if figure.table == "interfaces":
        least_mw = np.minimum(change.before, change.after)
        idle[_OUT_OF_REACH] = _out_of_reach(reading, figure, rows, least_mw)
    for reason, marked in idle.items():
        reasons[marked & ~reasons.astype(bool)] = reason
    return reasons


def _out_of_reach(
    reading: Reading, figure: Figure, rows: np.ndarray, limits_mw: np.ndarray
) -> np.ndarray:
    """Whether each interface's limit is above all that its paths could ever carry."""
    year = reading.year(figure.year)
    paths, most_mw = year.table("paths"), _most_mw(reading, figure.year)
    ratings = (Figure("paths", c, figure.year) for c in ("availability", "reverse_availability"))
    rating = np.max([reading.greatest(each) for each in ratings], axis=0)
    most_mw = most_mw[year.table("assets").index.get_indexer(paths.index)]
    flow_mw = np.where(rating > 0, most_mw, 0) * rating
    inside = map(split_list, year.table("interfaces")["zones"].iloc[rows])
    crossing = [paths["from_zone"].isin(z) != paths["to_zone"].isin(z) for z in inside]
    return limits_mw >= np.array([flow_mw[own.to_numpy()].sum() for own in crossing])


def _most_mw(reading: Reading, year: int) -> np.ndarray:
    """All the capacity of its own that each asset could have, in any future."""
    existing, new = (
        reading.greatest(Figure("assets", c, year)) for c in ("existing_mw", "max_new_mw")
    )
    return existing + new


def _idle_limit(reading: Reading, effect: Effect) -> Reason | None:
    case, most_mw = reading.case, 0.0
    unread: list[tuple[str, Reason]] = []
    for limit in limits_of(case, 0, effect):
        column = "capital_usd_per_kw_yr" if limit.on_builds else "fixed_usd_per_kw_yr"
        for year in limit.years:
            names = map(row_name, case.assets(year).index[limit.assets])
            reasons = reading.reasons(Figure("assets", column, year))[limit.assets]
            unread += zip(names, reasons, strict=True)
            counts = limit.assets[[reason is None for reason in reasons]]
            holders = np.unique(reading.year(year).holder[counts])
            own_mw = reading.greatest(Figure("assets", "max_new_mw", year))[holders].sum()
            if not limit.on_builds:
                own_mw += reading.greatest(Figure("assets", "existing_mw", year))[counts].sum()
            most_mw = max(most_mw, own_mw)
    if all(reason for _, reason in unread):
        return _commonest(unread) or Reason("it selects only MWh", "Select the storage itself.")
    if (effect.limit_mw or 0) >= most_mw:
        return Reason(f"its selection can reach only {most_mw:,.6g} MW", "Give a lower limit.")
    return None


def _passed_over(reading: Reading, effect: Effect) -> Iterator[tuple[str, Reason]]:
    """The selected rows, if the model would read none of them whatever their figures."""
    case = reading.case
    found: list[tuple[str, Reason]] = []
    table, _, column = effect.target.partition(".")
    if effect.target == "fuel_price":
        table, column = "resources", "fuel_usd_per_mmbtu"
    elif not column and len(columns := SHORT_NAMES[effect.target].columns) == 1:
        table, column = effect.table, columns[0]
    elif not column or table in ("load", "profiles"):
        return
    for year in years_of(case, effect):
        keys = rows_of(case, table, year).index
        chosen = keys.isin(selected(case, effect, year))
        reasons = reading.reasons(Figure(table, column, year))[chosen]
        found += zip(map(row_name, keys[chosen]), reasons, strict=True)
    if all(reason for _, reason in found):
        for name, reason in found:
            yield name, replace(reason, remedy=_INSTEAD.get(effect.target, reason.remedy))


def _unmoved(case: Case, effect: Effect) -> Reason:
    """Why an effect leaves every figure that it selects as it is."""
    what = subject(effect.target)
    if effect.scale == 1 or 0 in (effect.add, effect.add_mw):
        size = f"its {effect.size} is {getattr(effect, effect.size):g}"
        return Reason(size, "A scale of 1.1 is 10% more, and 0.9 is 10% less.")
    if effect.add_mw is not None:
        remedy = "Select resources or paths. For a store, use resources.existing_mwh."
        return Reason("add_mw goes only to what has an existing_mw", remedy)

    def found(**size: float) -> list[Change]:
        return changes_of(case, 0, effect.model_copy(update={"scale": None, "value": None} | size))

    if effect.table == "profiles" and not found(add=1.0):
        return Reason(f"no table uses the {what}", "Name a profile that one does.")
    if effect.value is not None:
        return Reason("its selection has that value already", "Give another value.")
    figures = [nominal(case, change.figure)[..., change.rows] for change in found(scale=0.0)]
    if figures:
        remedy = "Give it a finite limit, or set one with a value on TABLE.COLUMN."
        return Reason(f"the {what} of its selection is unlimited", remedy)
    columns = SHORT_NAMES[effect.target].columns if effect.column is None else ()
    tables = "resources" if effect.table == "assets" else effect.table
    exact = f"{tables}.{columns[0]}" if columns else effect.target
    remedy = (
        f"Select something else, or use {'value' if effect.add else 'add or value'} on {exact}."
    )
    return Reason(f"the {what} of its selection is 0 or blank", _INSTEAD.get(effect.target, remedy))


def _cancel_out(report: Report, effects: list[Stated]) -> bool:
    changes: dict[Figure, list[Change]] = defaultdict(list)
    for stated in effects:
        for change in stated.changes:
            changes[change.figure].append(change)
    if (
        any(s.effect.limit_mw is not None for s in effects)
        or min(map(len, changes.values()), default=0) < 2
    ):
        return False
    levels = np.ones(effects[0].position + 1)
    pairs = ((nominal(report.case, figure), own) for figure, own in changes.items())
    return all(
        usual.dtype != object and np.allclose(moved(usual, own, levels), usual, 1e-12, 0, True)
        for usual, own in pairs
    )
