"""Solving with the store: what is there is reused, and what is new is kept as it arrives."""

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from robust.case.case import Case
from robust.case.checks import require_valid
from robust.case.futures import future_name, levels
from robust.case.uncertainty import NOMINAL
from robust.defaults import DEFAULT_GAP
from robust.errors import InputError
from robust.model.program import Program
from robust.solve.benders.cuts import Cuts, merged
from robust.solve.formulation import Formulation, study_formulations, study_futures
from robust.solve.planner import Planner, Start, plan_extensively
from robust.solve.results import MODEL_VERSION, Listener, Outcome, Plan, Progress, unheard
from robust.store import cache
from robust.store.store import Store, plan_key
from robust.study.study import FORESIGHT, SOLVE_AGAIN, Study
from robust.study.workers import PlanRequest, StressRequest, cores, run_requests

if TYPE_CHECKING:
    import pypsa

Item = TypeVar("Item")

DETERMINISTIC = Formulation()
# A request tests some plans in some futures. Each solve learns from the last, but none is stored
# until all are done.
_SOLVES_PER_REQUEST = 48
_PLANS_PER_REQUEST = 10


def solve(
    case: Case,
    formulation: Formulation = DETERMINISTIC,
    *,
    method: str = "decomposed",
    gap: float = DEFAULT_GAP,
    fresh: bool = False,
    time_limit_s: float | None = None,
    solver: str = "highs",
    progress: Listener = unheard,
) -> Plan:
    """The optimal plan, to within `gap`. At the time limit the decomposed method gives the best
    plan so far with the status "time_limit", and the extensive form raises SolveError.
    """
    if method not in ("decomposed", "extensive"):
        raise InputError(f"The method is '{method}'. Use decomposed or extensive.")
    if solver != "highs" and method != "extensive":
        raise InputError(
            "Another solver can be used for the extensive form only: add --method extensive."
        )
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError("The time limit must be above 0 seconds.")
    session = Session(case, gap=gap, fresh=fresh, progress=progress)
    if method == "extensive":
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
    asked = study_futures(case) if futures is None else list(futures)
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
) -> Study:
    """By default the paper's experiment: seven plans, each in every single and pair of futures."""
    session = Session(case, gap=gap, fresh=fresh, scheduler=scheduler, progress=progress)
    return session.study(formulations, futures)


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
    return solved_network(session.planner, session.start_from(plan), future, session.gap)


class Session:
    """Solves of one case, which share its matrices and its deterministic plan's cuts."""

    def __init__(
        self,
        case: Case,
        *,
        gap: float = DEFAULT_GAP,
        fresh: bool = False,
        scheduler: str | None = None,
        progress: Listener = unheard,
    ) -> None:
        if not 0 <= gap < 1:
            raise InputError(f"The gap is {gap:g}. Use a share from 0 to below 1: 0.001 is 0.1%.")
        self.case, self.gap, self.fresh, self.scheduler = case, gap, fresh, scheduler
        self.store, self._progress = Store(), progress
        self._done = self._total = 0
        self._frozen = False
        # What this session has solved counts even when stored results do not.
        self._solved: dict[str, tuple[Plan, Cuts | None]] = {}

    @cached_property
    def program(self) -> Program:
        self._prepare()
        return cache.program_of(self.case, self.store, self.fresh)

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.case, self.program, cores())

    def plan(self, formulation: Formulation, time_limit_s: float | None = None) -> Plan:
        if time_limit_s is None:
            return self.plans([formulation])[0]
        if plan := self._stored(formulation):
            return plan
        deadline = time.monotonic() + time_limit_s
        start = None if formulation == DETERMINISTIC else self._seed(deadline)
        offsets = self._offsets(formulation)
        return self._keep(
            *self.planner.plan(formulation, self.gap, start, offsets, deadline, self._report)
        )

    def plans(self, formulations: Sequence[Formulation]) -> list[Plan]:
        """Those not yet stored are solved side by side."""
        for formulation in formulations:
            formulation.scenario_count(self.case)  # refuses a bad budget before any work
        missing = {self._key(f): f for f in formulations if not self._stored(f)}
        self._done += len(formulations) - len(missing)
        if missing:
            seed = self._seed()
            self._done += self._key(DETERMINISTIC) in missing
            others = [f for f in missing.values() if f != DETERMINISTIC]
            others.sort(key=lambda formulation: -formulation.scenario_count(self.case))
            requests = [PlanRequest(f, self.gap, seed, self._offsets(f)) for f in others]
            for plan, cuts in self._run(requests, f"Solving {len(requests)} plans"):
                self._keep(plan, cuts)
        return [plan for formulation in formulations if (plan := self._stored(formulation))]

    def extensive_plan(
        self, formulation: Formulation, solver: str, time_limit_s: float | None
    ) -> Plan:
        formulation.scenario_count(self.case)
        if plan := self._stored(formulation, "extensive", solver):
            return plan
        self._prepare()
        offsets = self._offsets(formulation)
        self._report(Progress(f"Solving {formulation.title} as one LP"))
        return self._keep(
            plan_extensively(self.case, formulation, offsets, solver, self.gap, time_limit_s), None
        )

    def stress(
        self, plans: Sequence[Plan], futures: Iterable[str] | None = None
    ) -> list[dict[str, Outcome]]:
        names, found = self._futures(futures), {}
        for plan in plans:
            self._require_own(plan)
            # An earlier model's plan keeps that model's outcomes, which are no answer today.
            reuse = not self.fresh and plan.model_version == MODEL_VERSION
            stored = {name: self.store.outcome(plan, name) for name in names if reuse}
            found[plan.key] = {name: o for name, o in stored.items() if o and self._tight(o)}
        self._total = self._total or len(found) * len(names)
        self._done += sum(map(len, found.values()))
        by_key = {plan.key: plan for plan in plans}
        waiting: dict[tuple[str, ...], list[Plan]] = {}
        for key, plan in by_key.items():
            if missing := tuple(name for name in names if name not in found[key]):
                waiting.setdefault(missing, []).append(plan)
        requests = [
            request
            for missing, alike in waiting.items()
            for some in _shared_out(alike, _PLANS_PER_REQUEST)
            for request in self._stress_requests(some, missing)
        ]
        for key, outcome in self._run(requests, "Stress-testing"):
            found[key][outcome.future] = outcome
            if by_key[key].model_version == MODEL_VERSION:
                self.store.save_outcome(by_key[key], outcome)
        return [{name: found[plan.key][name] for name in names} for plan in plans]

    def study(
        self, formulations: Iterable[Formulation] | None, futures: Iterable[str] | None
    ) -> Study:
        wanted = list(study_formulations(self.case) if formulations is None else formulations)
        if len({formulation.name for formulation in wanted}) < len(wanted):
            raise InputError("Two of the plans have the same name. Give one of them a label.")
        names = self._futures(futures)
        self._done, self._total = 0, len(wanted) * (1 + len(names))
        plans = {plan.name: plan for plan in self.plans(wanted)}
        outcomes = self.stress(list(plans.values()), names)
        self._done = self._total = 0
        return Study(self.case, plans, dict(zip(plans, outcomes, strict=True)))

    def foresight(self, futures: Sequence[str]) -> dict[str, Plan]:
        """For each future, the plan that knew it would come."""
        knowing = [
            DETERMINISTIC
            if f == NOMINAL
            else Formulation(probabilities={f: 1.0}, label=FORESIGHT + f)
            for f in futures
        ]
        self._total = self._total or len(knowing)
        return dict(zip(futures, self.plans(knowing), strict=True))

    def start_from(self, plan: Plan) -> Start:
        self._require_own(plan)
        cuts = self._solved[plan.key][1] if plan.key in self._solved else None
        if cuts is None and not self.fresh and plan.model_version == MODEL_VERSION:
            cuts = cache.read_cuts(self.store, plan.key)
        return Start(cuts or [], plan.decisions)

    def _stress_requests(self, plans: list[Plan], futures: Sequence[str]) -> list[StressRequest]:
        cuts = merged(self.start_from(plan).cuts for plan in plans)
        decisions = {plan.key: plan.decisions for plan in plans}
        ordered = self.planner.problem.in_solving_order(futures)
        parts = _shared_out(ordered, _SOLVES_PER_REQUEST // len(plans))
        return [StressRequest(cuts, decisions, part, self.gap) for part in parts]

    def _require_own(self, plan: Plan) -> None:
        if plan.case_digest != self.case.digest:
            raise InputError(
                f"The plan {plan.name} was made from other inputs than this case's. Solve it "
                "again, or test its builds as a proposal."
            )

    def _tight(self, outcome: Outcome) -> bool:
        slack = max(self.gap, 1e-7) * abs(outcome.cost) * 1.001
        return outcome.status == "infeasible" or outcome.cost - outcome.lower_bound <= slack

    def _futures(self, futures: Iterable[str] | None) -> list[str]:
        if not self.case.two_stage:
            raise InputError(
                "This case has no second stage to stress-test. Add a stage 2 year to years.csv."
            )
        names = study_futures(self.case) if futures is None else futures
        return list(
            dict.fromkeys(future_name(self.case, levels(self.case, name)) for name in names)
        )

    def _prepare(self) -> None:
        self._report(Progress("Building the model"))
        if not self.store.has_current_plans(self.case.digest):  # else it passed before
            require_valid(self.case)
        self._freeze_case()

    def _freeze_case(self) -> None:
        if not self._frozen:
            self.store.save_case(self.case)
            self._frozen = True

    def _seed(self, deadline: float = np.inf) -> Start:
        stored = self._stored(DETERMINISTIC)
        if stored and (start := self.start_from(stored)).cuts:
            return start
        plan, cuts = self.planner.plan(DETERMINISTIC, self.gap, None, {}, deadline, self._report)
        if plan.status == "optimal" and stored:
            # Only the cuts were missing. The stored plan, and its futures, stand.
            cache.write_cuts(self.store, stored.key, cuts)
            self._solved[stored.key] = stored, cuts
        elif plan.status == "optimal":
            self._keep(plan, cuts)
        return Start(cuts, (stored or plan).decisions)

    def _offsets(self, formulation: Formulation) -> dict[str, float]:
        """For least regret: each future's cost with foresight, above the nominal one's."""
        if not formulation.regret:
            return {}
        plans = self.foresight(formulation.scenarios(self.case))
        nominal = plans[NOMINAL]
        return {
            f: (plan.objective - nominal.objective) / nominal.stage_weights[1]
            for f, plan in plans.items()
        }

    def _key(
        self, formulation: Formulation, method: str = "decomposed", solver: str = "highs"
    ) -> str:
        return plan_key(self.case, formulation, method, solver, self.gap)

    def _stored(
        self, formulation: Formulation, method: str = "decomposed", solver: str = "highs"
    ) -> Plan | None:
        key = self._key(formulation, method, solver)
        if key in self._solved:
            return self._solved[key][0]
        plan = None if self.fresh else self.store.plan(self.case.digest, key)
        if not (plan and plan.status == "optimal" and plan.model_version == MODEL_VERSION):
            return None
        self._freeze_case()  # again, if the frozen copy was lost or damaged
        return plan

    def _keep(self, plan: Plan, cuts: Cuts | None) -> Plan:
        key = self._key(plan.formulation, plan.method, plan.solver)
        # A stopped plan must not take the place of a finished one.
        plan = plan.model_copy(
            update={"key": key if plan.status == "optimal" else f"{key}-stopped"}
        )
        if cuts is not None:
            cache.write_cuts(self.store, plan.key, cuts)
        self.store.save_plan(plan)
        self._solved[plan.key] = plan, cuts
        return plan

    def _run(
        self, requests: Sequence[PlanRequest | StressRequest], activity: str
    ) -> Iterable[tuple]:
        def report(progress: Progress | None = None) -> None:
            solving = progress and progress.activity.startswith("Solving")
            self._report(progress if progress and solving else Progress(activity))

        if requests:
            for result in run_requests(
                self.planner, self.program, requests, self.scheduler, report
            ):
                yield result
                self._done += 1
                report()

    def _report(self, progress: Progress) -> None:
        self._progress(replace(progress, done=min(self._done, self._total), total=self._total))


def _warn_if_earlier(plan: Plan) -> None:
    if plan.model_version < MODEL_VERSION:
        warnings.warn(
            f"The plan {plan.name} is from an earlier model. Its builds are run by today's "
            f"model, which may not have chosen them. {SOLVE_AGAIN}",
            stacklevel=3,
        )


def _shared_out(items: list[Item], most: int) -> list[list[Item]]:
    """In order, as the fewest runs of like length."""
    ends = np.linspace(0, len(items), ceil(len(items) / most) + 1).round().astype(int)
    return [items[start:end] for start, end in pairwise(ends)]


# The public name: `robust.solve` is a package.
solve_plan = solve
