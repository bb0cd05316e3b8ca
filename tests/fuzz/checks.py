"""One seed's case through the product, held against the brute force and against itself."""

import os
import shutil
from contextlib import ExitStack, contextmanager
from math import inf, isfinite
from tempfile import TemporaryDirectory
from unittest.mock import patch

from robust import Formulation, InputError, solve_plan, stress_test
from robust.errors import InfeasibleError
from robust.solve.benders import coarse, pool, time_blocks, worst_case
from robust.store.store import Store
from tests.fuzz.reference.brute_force import BruteForce
from tests.fuzz.reference.lp import INFEASIBLE, UNBOUNDED

# Costs must agree to this share, or to this share of 10M USD where they nearly cancel.
TOLERANCE, LEAST_USD = 1e-6, 1e7
# The gap bounds the sum of the stages, so one of them alone is held less tightly.
FIRST_STAGE_TOLERANCE = 1e-4


class Comparison:
    """Every cost is compared at the scales of `plain`. `given` is what the product solves."""

    def __init__(self, plain, given):
        self.plain, self.given, self.case = plain, given, given.case()
        self.brute, self.asked = BruteForce(plain), plain.formulation
        self.optimum = self.brute.optimum(self.asked)
        self.plan = None

    def decomposed(self):
        """The optimum or verdict, the bound, the plan's own cost, and its stress test."""
        self.plan = plan = self.solved(self.given, self.case)
        if not plan:
            return
        decisions = {name: value / self.given.power for name, value in plan.decisions.items()}
        first_cost = self.usd(plan.first_stage_cost)
        agree("first-stage cost", first_cost, self.brute.first_stage_cost(decisions), self.annual())
        agree("cost of its decisions", self.brute.optimum(self.asked, decisions), self.optimum)
        self.costs = {f: self.brute.cost_in(f, decisions) for f in self.plain.futures}
        self.stress(plan, self.plain.futures)

    def with_cuts(self):
        """A case this small is otherwise held whole, and its scenarios are listed."""
        with (
            self.results_forgotten(),
            patch.object(pool, "SMALL_MODEL", 0),
            patch.object(worst_case, "FEW", 0),
            ExitStack() as further,
        ):
            if len(self.plain.tables["hours"]) % 2 == len(self.plain.uncertainties) % 2:
                # Each day is then cut in pieces, which hand their states on.
                further.enter_context(patch.multiple(time_blocks, _LENGTH=2, _WEEK=0))
                further.enter_context(patch.object(coarse, "LARGE_MODEL", 0))
            self.decomposed()

    def extensive(self):
        self.solved(self.given, self.case, "extensive")

    def other_units(self):
        ordinary = self.given.money == self.given.power == 1
        self.same_plan(self.plain.in_units(150.0, 0.07) if ordinary else self.plain)

    def other_row_order(self):
        self.same_plan(self.given.shuffled(0))

    def other_names(self):
        self.same_plan(self.given.renamed())

    def other_order_of_futures(self):
        """Backwards, each in a test of its own."""
        for future in reversed(self.plain.futures) if self.plan else ():
            with self.results_forgotten():
                self.stress(self.plan, [future])

    def other_history(self):
        """After another plan has been solved and tested in the same store."""
        if not (self.plan and self.plain.futures):
            return
        with self.results_forgotten():
            other = Formulation(probabilities={self.plain.futures[-1]: 1.0})
            try:
                stress_test(self.case, solve_plan(self.case, other), self.plain.futures)
            except InfeasibleError:
                assert not all(map(isfinite, self.costs.values())), "another plan was refused"
            plan = self.solved(self.given, self.case)
            for name in {*plan.decisions, *self.plan.decisions}:
                now, before = (
                    p.decisions.get(name, 0) / self.given.power for p in (plan, self.plan)
                )
                agree(name, now, before, size=100, least=0)
            self.stress(plan, self.plain.futures)

    def same_plan(self, draft):
        plan = self.solved(draft, draft.case())
        if plan and self.plan:
            costs = self.usd(plan.first_stage_cost, draft), self.usd(self.plan.first_stage_cost)
            agree("first-stage cost", *costs, self.annual(), FIRST_STAGE_TOLERANCE)

    def solved(self, draft, case, method="decomposed"):
        """The plan once it has been checked, or None if it was rightly refused."""
        try:
            plan = solve_plan(case, Formulation(**draft.formulation), method=method)
        except InfeasibleError as error:
            # Every plan is set beside the deterministic one, so that may be what is refused.
            if verdict(error) != self.optimum and verdict(error) != self.brute.optimum({}):
                raise AssertionError(f"the optimum is {self.optimum:.10g}, but: {error}") from None
            return None
        except InputError as error:
            dualized = Formulation(**self.asked).kind == "split" and "enumerate" in str(error)
            if dualized and self.brute.can_reach_a_stop():
                return None
            raise
        assert plan.status == "optimal", plan.status
        # A plan that spends to a cap is reported at the true weights, but solved at others.
        unweighed = self.brute.first_weight({}) - self.brute.first_weight(self.asked)
        for what in ("objective", "lower_bound"):
            found = self.usd(getattr(plan, what) - unweighed * plan.first_stage_cost, draft)
            agree(what, found, self.optimum)
        return plan

    def stress(self, plan, futures):
        try:
            outcomes = stress_test(self.case, plan, futures) if futures else {}
        except InfeasibleError as error:
            assert UNBOUNDED in self.costs.values(), f"the stress test was refused: {error}"
            return
        for future, outcome in outcomes.items():
            agree(f"cost in {future}", self.usd(outcome.cost), self.costs[future])
            agree(f"bound in {future}", self.usd(outcome.lower_bound), self.costs[future])
            if self.prices_every_shortfall():
                assert outcome.cost < inf, f"{future} is infeasible though nothing is forbidden"

    def prices_every_shortfall(self):
        rows = [row for own in self.plain.tables.values() for row in own]
        effects = [effect for own in self.plain.uncertainties for effect in own["effects"]]
        return not (
            any(usd == inf for _, usd in self.plain.settings.penalties)
            or any(row.get("hard") or row.get("shortfall_usd_per_mwh") == inf for row in rows)
            or any(row.get("segment") == "forced" and "max_share" in row for row in rows)
            or any(effect["target"] in ("rules.hard", "shedding.max_share") for effect in effects)
        )

    def usd(self, cost, draft=None):
        return cost / ((draft or self.given).money * (draft or self.given).power)

    def annual(self):
        return abs(self.optimum) / self.brute.first_weight(self.asked)

    @contextmanager
    def results_forgotten(self):
        """A new store with only the model's matrices, which take longer to build than to solve."""
        matrices = list(Store().cache.glob("program-*"))
        with empty_store():
            (cache := Store().cache).mkdir(parents=True, exist_ok=True)
            for file in matrices:
                shutil.copy(file, cache)
            yield


# Each seed gets one of these in turn. Those that build the model again come up less often.
_CHEAP = (Comparison.other_order_of_futures, Comparison.other_history)
FURTHER = (
    Comparison.extensive, *_CHEAP, None, Comparison.other_units, *[None] * 7,
    *_CHEAP, *[None] * 8,
    Comparison.extensive, *_CHEAP, None, Comparison.other_row_order, *[None] * 7,
    *_CHEAP, *[None] * 8,
    Comparison.extensive, *_CHEAP, None, Comparison.other_names, *[None] * 7,
    *_CHEAP, *[None] * 9,
)  # fmt: skip


def check(plain, given, further=None, with_cuts=True):
    """Raises at the first disagreement. Returns solved, infeasible, unbounded or refused."""
    comparison = Comparison(plain, given)
    steps = [Comparison.with_cuts] * with_cuts + [Comparison.decomposed] * bool(
        further or not with_cuts
    )
    for step in filter(None, (*steps, further)):
        try:
            step(comparison)
        except Exception as error:
            error.add_note(step.__name__)
            raise
    verdicts = {INFEASIBLE: "infeasible", UNBOUNDED: "unbounded"}
    return verdicts.get(comparison.optimum, "solved" if comparison.plan else "refused")


def agree(what, found, right, size=0.0, tolerance=TOLERANCE, least=LEAST_USD):
    allowed = tolerance * max(abs(right), size, least) if isfinite(right) else 0
    assert found == right or abs(found - right) <= allowed, (
        f"{what} is {found:.10g}, not {right:.10g}"
    )


def verdict(error):
    return UNBOUNDED if "without limit" in str(error) else INFEASIBLE


@contextmanager
def empty_store():
    with TemporaryDirectory() as home, patch.dict(os.environ, ROBUST_GRID_HOME=home):
        yield
