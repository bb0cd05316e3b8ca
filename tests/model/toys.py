"""Cases small enough to solve by hand."""

from math import inf

import pytest

from robust.case.case import Case
from robust.case.settings import Operations, Penalties, Settings
from robust.case.uncertainty import Uncertainty
from robust.solve.formulation import Formulation
from robust.store import cache
from robust.study.planning import solve

ONE_YEAR = [{"year": 2030, "stage": 1, "weight_years": 1}]
TWO_STAGES = [*ONE_YEAR, {"year": 2045, "stage": 2, "weight_years": 1}]
NO_SLACK = dict.fromkeys(Penalties.model_fields, inf)


def plant(name, usd_per_mwh=0, mw=0, **more):
    row = {"name": name, "kind": "thermal", "technology": name, "zone": "a", "existing_mw": mw}
    return row | {"variable_usd_per_mwh": usd_per_mwh} | more


def candidate(name, usd_per_mw_yr, usd_per_mwh=0, **more):
    building = {"max_new_mw": inf, "capital_usd_per_kw_yr": usd_per_mw_yr / 1000}
    return plant(name, usd_per_mwh, **(building | more))


def uncertainty(name, target, /, upside=False, **effect):
    return Uncertainty(name=name, upside=upside, effects=[{"target": target, **effect}])


def toy(load, resources, *, days=None, weights=None, peak=(), profiles=None, years=ONE_YEAR,
        operations=(), penalties=None, uncertainties=(), **tables):  # fmt: skip
    """`load` is MW for zone a, or lists by zone. Each hour counts once unless weighted."""
    load = load if isinstance(load, dict) else {"a": load}
    days = days or ["d"] * len(load["a"])
    time = {"day": days, "hour": [days[: n + 1].count(day) for n, day in enumerate(days)]}
    peaks = [hour in peak for hour in range(len(days))]
    tables = {
        "years": years,
        "zones": [{"name": zone} for zone in load],
        "hours": time | {"weight_h": weights or [1] * len(days), "peak": peaks},
        "load": time | load,
        "profiles": time | profiles if profiles else [],
        "resources": resources,
    } | tables
    settings = Settings(
        name="toy",
        partial_year=True,
        operations=Operations(**dict.fromkeys(operations, True)),
        penalties=Penalties(**(penalties or {})),
    )
    return Case.of(settings, tables, uncertainties)


def _build_once(patch):
    """Most of a toy's time goes on building it, so the decomposition takes the extensive form's."""
    from robust.solve import extensive

    programs, add_families, build = {}, extensive.add_families, cache.build_program

    def keep(network, inputs):
        return programs.setdefault(
            (inputs.case.physics_digest, inputs.movable), add_families(network, inputs)
        )

    def reuse(case, movable):
        return programs.get((case.physics_digest, movable)) or build(case, movable)

    patch.setattr(extensive, "add_families", keep)
    patch.setattr(cache, "build_program", reuse)


def solved(case, expected, **budgets):
    """The decomposed plan, once both methods have given the expected cost."""
    with pytest.MonkeyPatch.context() as patch:
        _build_once(patch)
        plans = [solve(case, Formulation(**budgets), method=m) for m in ("extensive", "decomposed")]
    for plan in plans:
        assert plan.objective == pytest.approx(expected, rel=2e-6), plan.method
        assert plan.lower_bound == pytest.approx(expected, rel=2e-6), plan.method
    return plans[-1]


def built(result):
    return {build.name: pytest.approx(build.mw or build.mwh, abs=1e-3) for build in result.builds}


CHEAP, DEAR = plant("cheap", 10, 1000), plant("dear", 50, 1000)
FAR = plant("far", 10, 1000, zone="b")
PATH = {"name": "path", "from_zone": "b", "to_zone": "a", "existing_mw": 1000}
TWO_ZONES = {"a": [100], "b": [0]}
