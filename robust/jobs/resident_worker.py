"""The resident solver's process. It reads a case and then questions, until its input closes."""

import os
import pickle
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

from robust.case.case import Case
from robust.errors import RobustGridError
from robust.jobs.resident import GAP, QUICK, ROUGH_GAP
from robust.solve.benders.cuts import merged
from robust.solve.formulation import Formulation
from robust.solve.readout.caveats import avoids_surplus
from robust.solve.results import Outcome, Plan
from robust.solve.stress import StressTest
from robust.store import cache
from robust.store.store import plan_key
from robust.study.session import Session

# Cuts pile up with each future, and in time slow the next one down.
_FUTURES_PER_TEST = 150
# In columns. Above this size a what-if gets the rough gap.
_LARGE_MODEL = 200_000


class Solver:
    def __init__(self, case: Case) -> None:
        self.case, self.session = case, Session(case)
        self._test: StressTest | None = None
        self._futures = 0

    def outcomes(self, plans: Sequence[Plan], future: str) -> list[Outcome]:
        """One stress test serves all plans, as they end up alike in a future."""
        planner = self.session.planner
        gap = ROUGH_GAP if len(planner.program.lower) > _LARGE_MODEL else GAP
        if not self._test or self._futures >= _FUTURES_PER_TEST:
            cuts = merged(self.session.start_from(plan).cuts for plan in plans)
            self._test, self._futures = planner.stress_test(cuts, gap), 0
        self._futures += 1
        found = [self._test.outcome(plan.decisions, future) for plan in plans]
        for at, (plan, outcome) in enumerate(zip(plans, found, strict=True)):
            if outcome.unserved_mwh and avoids_surplus(self.case, outcome):
                # The slower way also tells whether load was shed only to avoid a surplus.
                cuts = self.session.start_from(plan).cuts
                ((_, found[at]),) = planner.stress(cuts, {"": plan.decisions}, [future], gap)
        return found

    def plan(self, formulation: Formulation, near: Plan) -> None:
        plan, cuts = self.session.planner.plan(
            formulation, ROUGH_GAP, self.session.start_from(near)
        )
        key = plan_key(self.case, formulation, plan.method, plan.solver, ROUGH_GAP) + QUICK
        cache.write_cuts(self.session.store, key, cuts)
        self.session.store.save_plan(plan.model_copy(update={"key": key}))


def main() -> None:
    # Whatever a library prints must stay out of the answers.
    questions, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    solver = Solver(pickle.load(questions))
    while True:
        method, *arguments = pickle.load(questions)
        try:
            answer = getattr(solver, method)(*arguments), ""
        except RobustGridError as problem:
            answer = None, str(problem)
        except Exception as error:
            traceback.print_exc()
            answer = None, f"{type(error).__name__}: {error} (see the dashboard's terminal)"
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        main()
