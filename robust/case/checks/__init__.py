"""Everything that can be found wrong with a case before it is solved."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

from robust.case.case import Case
from robust.case.checks import (
    assets,
    columns,
    effects,
    equipment,
    holes,
    hours,
    idle,
    ignored,
    policies,
    projects,
    selectors,
    slips,
)
from robust.case.checks.idle import idle_effects, idle_uncertainties
from robust.case.checks.report import Origin, Report
from robust.errors import Fault, InputError

__all__ = [
    "Origin",
    "check_case",
    "idle_effects",
    "idle_uncertainties",
    "require_valid",
    "warnings_of",
]

# A case that was checked as it was read need not be checked again to be solved or shown.
_passed: WeakKeyDictionary[Case, list[Fault]] = WeakKeyDictionary()


def check_case(case: Case, origins: Mapping[str, Origin] | None = None) -> list[Fault]:
    """Errors and warnings. Rows are numbered as in the case's folder, unless `origins` says."""
    report = Report(case, origins or {})
    if columns.within_limits(report):
        columns.check(report)
        if report.years:
            for part in (hours, assets, equipment, projects, policies, slips, holes):
                part.check(report)
            # Futures can be worked out only from sound tables.
            sound = not report.has_errors
            selectors.check(report)
            for part in (effects, idle, ignored) if sound else ():
                part.check(report)
    if not report.has_errors:
        _passed[case] = report.faults
    return list(report.faults)


def require_valid(case: Case) -> None:
    if case not in _passed and (errors := [f for f in check_case(case) if not f.warning]):
        raise InputError(errors)


def warnings_of(case: Case) -> list[Fault]:
    """As `check_case` finds them, but only once for each case."""
    faults = _passed[case] if case in _passed else check_case(case)
    return [fault for fault in faults if fault.warning]
