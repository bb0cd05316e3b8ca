"""The public ways to solve: a plan, a stress test, a study, a proposal and an export."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from robust.case.case import Case
from robust.case.futures import future_name, levels
from robust.case.uncertainty import NOMINAL
from robust.defaults import DEFAULT_GAP
from robust.errors import InputError
from robust.solve.formulation import Formulation
from robust.solve.results import MODEL_VERSION, Listener, Outcome, Plan, unheard
from robust.study.session import DETERMINISTIC, Session
from robust.study.study import SOLVE_AGAIN, Study

if TYPE_CHECKING:
    import pypsa


def solve(
    case: Case,
    formulation: Formulation = DETERMINISTIC,
    *,
    method: str = "auto",
    gap: float = DEFAULT_GAP,
    fresh: bool = False,
    time_limit_s: float | None = None,
    solver: str = "highs",
    progress: Listener = unheard,
    scheduler: str | None = None,
) -> Plan:
    """The optimal plan, to within `gap`. At the time limit the decomposed method gives the best
    plan so far with the status "time_limit", and the extensive form raises SolveError.
    With a Dask `scheduler`, its workers hold the blocks of hours.
    """
    if method not in ("auto", "decomposed", "extensive"):
        raise InputError(f"The method is '{method}'. Use auto, decomposed or extensive.")
    if solver != "highs" and method == "decomposed":
        raise InputError(
            "Another solver can be used for the extensive form only: add --method extensive."
        )
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError("The time limit must be above 0 seconds.")
    in_blocks, extensive = method == "decomposed", method == "extensive" or solver != "highs"
    if scheduler and extensive:
        raise InputError("One whole LP cannot be spread over workers. Leave out --scheduler.")
    session = Session(
        case, gap=gap, fresh=fresh, scheduler=scheduler, progress=progress, in_blocks=in_blocks
    )
    if extensive:
        return session.extensive_plan(formulation, solver, time_limit_s)
    return session.plan(formulation, time_limit_s)


def stress_test(
    case: Case,
    plan: Plan,
    futures: Iterable[str] | None = None,
    *,
    gap: float = DEFAULT_GAP,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Listener = unheard,
) -> dict[str, Outcome]:
    """Each future solved for its own cost, with the plan's first stage fixed.

    An earlier model's plan is tested by today's model, with a warning, and nothing is stored.
    """
    _warn_if_earlier(plan)
    session = Session(case, gap=gap, fresh=fresh, scheduler=scheduler, progress=progress)
    if futures is None:
        return session.stress([plan])[0]
    asked = list(futures)
    outcomes = session.stress([plan], asked)[0]
    return {name: outcomes[future_name(case, levels(case, name))] for name in asked}


def run_study(
    case: Case,
    formulations: Iterable[Formulation] | None = None,
    futures: Iterable[str] | None = None,
    *,
    gap: float = DEFAULT_GAP,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Listener = unheard,
    whole_projects: bool = False,
) -> Study:
    """By default the paper's experiment: seven plans, each in every single and pair of futures."""
    session = Session(case, gap=gap, fresh=fresh, scheduler=scheduler, progress=progress)
    return session.study(formulations, futures, whole_projects)


def propose(case: Case, builds_mw: Mapping[str, float], name: str) -> Plan:
    """Someone else's first-stage builds, by asset, as a plan that can be stress-tested.

    What is not named is not built. Retirements, the choice among a named resource's sites, and
    storage energy that is not named are chosen at least nominal cost.
    """
    assets = case.assets(int(case.years.index[0]))
    owners = set(assets["resource"].reindex(list(builds_mw)))
    left_open = (
        assets.index.isin(owners)
        | (assets["resource"].isin(builds_mw) & ~assets["resource"].isin(owners))
        | ((assets["group"] == "energy") & (assets["kind"] != "store"))
    )
    limits = dict.fromkeys(assets.index[~left_open], (0.0, 0.0))
    limits |= {asset: (float(mw), float(mw)) for asset, mw in builds_mw.items()}
    return solve(case, Formulation(limits_mw=limits, label=name))


def to_pypsa(case: Case, plan: Plan, future: str = NOMINAL) -> "pypsa.Network":
    """A plan in one future as a solved PyPSA network, with one investment period for each year."""
    from robust.solve.readout.export import solved_network  # PyPSA takes seconds to import

    _warn_if_earlier(plan)
    session = Session(case, gap=plan.gap_target)
    test = session.planner.stress_test(session.start_from(plan).cuts, session.gap)
    variant, solution, outcome = test.solution(plan.decisions, future)
    priced = variant.ledger_in(variant.futures.named(future))
    meta = {
        "case": case.name,
        "case_digest": case.digest,
        "screening": case.settings.screening,
        "future": outcome.future,
        "second_stage_cost_usd": outcome.cost,
        "second_stage_cost_by_kind_usd": outcome.cost_by_kind,
    }
    program = replace(variant.program, ledger=priced)
    return solved_network(variant.futures.case_in(future), program, solution, meta)


def _warn_if_earlier(plan: Plan) -> None:
    if plan.model_version < MODEL_VERSION:
        warnings.warn(
            f"The plan {plan.name} is from an earlier model. Its builds are run by today's "
            f"model, which may not have chosen them. {SOLVE_AGAIN}",
            stacklevel=3,
        )


# The public name: `robust.solve` is a package.
solve_plan = solve
