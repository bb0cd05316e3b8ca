"""Plans that come from other people, and plans that go to other tools."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from robust.case.case import Case
from robust.defaults import DEFAULT_GAP
from robust.errors import Fault, InputError
from robust.files.publish import publish
from robust.quiet import quiet_pypsa
from robust.solve.results import Listener, Outcome, Plan, unheard
from robust.study import planning
from robust.study.study import Study, stored_study


def stress_beside_ours(
    case: Case,
    builds_mw: Mapping[str, float],
    name: str,
    futures: Sequence[str] | None = None,
    gap: float = DEFAULT_GAP,
    progress: Listener = unheard,
) -> Study:
    """A proposed plan, the deterministic one and all that are stored, in the same futures."""
    ours = stored_study(case).plans
    if name == "deterministic" or (name in ours and not ours[name].formulation.label):
        raise InputError(f"One of the case's own plans is called '{name}'. Choose another name.")
    theirs = planning.propose(case, builds_mw, name)
    if "deterministic" not in ours:
        ours = {"deterministic": planning.solve(case, gap=gap, progress=progress), **ours}
    plans = {**ours, theirs.name: theirs}
    outcomes: dict[str, dict[str, Outcome]] = {name: {} for name in plans}
    for plan in plans.values() if case.two_stage else ():
        outcomes[plan.name] = planning.stress_test(case, plan, futures, gap=gap, progress=progress)
    return Study(case, plans, outcomes)


def export_network(
    case: Case, plan: Plan, future: str, target: Path
) -> tuple[Path | None, list[str]]:
    """Write a netCDF file. Returns the new path of a different one that was there, and notes."""
    if target.suffix.lower() != ".nc" or target.is_dir():
        raise InputError(Fault("This is no netCDF file.", "End its name with .nc.", str(target)))
    network = planning.to_pypsa(case, plan, future)
    with quiet_pypsa():
        return publish(network.export_to_netcdf, target.resolve()), network.meta["notes"]
