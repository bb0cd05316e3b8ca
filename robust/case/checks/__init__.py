"""Everything that can be found wrong with a case before it is solved."""

from collections.abc import Mapping
from weakref import WeakSet

from robust.case.case import Case
from robust.case.checks import assets, columns, effects, hours, policies, slips
from robust.case.checks.report import Origin, Report
from robust.errors import Fault, InputError

__all__ = ["Origin", "check_case", "require_valid"]

# A case that was checked as it was read need not be checked again to be solved.
_passed: WeakSet[Case] = WeakSet()


def check_case(case: Case, origins: Mapping[str, Origin] | None = None) -> list[Fault]:
    """Errors and warnings. Rows are numbered as in the case's folder, unless `origins` says."""
    report = Report(case, origins or {})
    if columns.within_limits(report):
        columns.check(report)
        if report.years:
            for part in (hours, assets, policies, effects, slips):
                part.check(report)
    if all(fault.warning for fault in report.faults):
        _passed.add(case)
    return report.faults


def require_valid(case: Case) -> None:
    if case in _passed:
        return
    if errors := [fault for fault in check_case(case) if not fault.warning]:
        raise InputError(errors)
