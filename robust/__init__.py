"""Robust Grid Planner. The names in `__all__` are the public API; see docs/api.md.

Each is imported on first use, so that `import robust` is instant.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "errors": ("InputError", "RobustGridError"),
    "case.case": ("Case",),
    "case.uncertainty": ("Effect", "Uncertainty"),
    "files.io": ("read_case", "write_case"),
    "case.checks": ("check_case",),
    "importers.genx": ("import_genx",),
    "importers.pypsa": ("import_pypsa",),
    "importers.representative_days": ("reduce_days",),
    "importers.extend": ("extend",),
    "study.full_year.check": ("check_full_year",),
    "study.full_year.results": ("FullYearCheck",),
    "importers.variants": ("add_uncertainty",),
    "case.template": ("template_case",),
    "study.study_zip": ("export_study", "import_study"),
    "solve.formulation": ("Formulation",),
    "solve.results": ("Outcome", "Plan", "Progress"),
    "study.study": ("Study",),
    "study.earlier_models": ("solve_again",),
    "study.measures.toolkit": ("Measures",),
    "report": ("write_filing",),
    "study.planning": ("propose", "run_study", "solve_plan", "stress_test", "to_pypsa"),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'robust' has no attribute '{name}'")
    return getattr(import_module(f"robust.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
