"""A seeded sample of futures inside the ranges, summed up as one short rule."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from robust.case.futures import future_name
from robust.case.uncertainty import Uncertainty
from robust.errors import InputError
from robust.solve.results import Plan, Record
from robust.solve.scenarios import MAX_LISTED
from robust.study.measures.amounts import cost_of
from robust.study.measures.measurement import Measurement, fingerprints
from robust.study.measures.ranges import STEP, Range, range_of

if TYPE_CHECKING:
    from robust.study.measures.session import MeasureSession

SIZE = 200
MIN_SIZE = 20
# A rule needs this many futures on each side to learn from, and is checked in as many folds.
MIN_EXAMPLES = 5
MAX_CONDITIONS = 3
# A further condition must raise a rule's F1 score by this much to be worth reading.
_CONDITION_PRICE = 0.02
COSTLY_SHARE = 0.2


class Condition(Record):
    uncertainty: str
    # Of its level, from 0 to 1.
    above: bool
    level: float


class Rule(Record):
    """`coverage` is the share of the bad futures that it catches, and `precision` the share of
    those it catches that are bad. The `unseen_` pair is from five-fold cross-validation.
    """

    conditions: list[Condition]
    coverage: float
    precision: float
    unseen_coverage: float
    unseen_precision: float


class Sample(Measurement):
    plan: str
    seed: int
    ranges: list[Range]
    # Futures by uncertainties.
    levels: list[list[float]]
    costs: list[float]
    unserved_mwh: list[float]
    sheds: list[bool]
    # What `bad` marks: shedding if that happens in some futures but not all, else the costliest.
    event: Literal["sheds", "dear"]
    dear_above: float
    bad: list[bool]
    rule: Rule | None

    def table(self) -> pd.DataFrame:
        rows = pd.DataFrame(self.levels, columns=[f"{each.name}_level" for each in self.ranges])
        return rows.assign(
            cost_usd_per_yr=self.costs,
            unserved_mwh=self.unserved_mwh,
            sheds_load=self.sheds,
            bad=self.bad,
        )


def sample(session: "MeasureSession", plan: Plan, size: int = SIZE, seed: int = 0) -> Sample:
    case, names = session.case, [u.name for u in session.case.active_uncertainties]
    if not MIN_SIZE <= size <= MAX_LISTED or seed < 0:
        raise InputError(f"Sample {MIN_SIZE} to {MAX_LISTED:,} futures, with a seed from 0 up.")
    if not names:
        raise InputError("The case has no uncertainty switched on, so there is nothing to sample.")
    ranges = [range_of(case, uncertainty) for uncertainty in case.active_uncertainties]
    levels = draw(case.active_uncertainties, ranges, size, seed)
    futures = [future_name(case, dict(zip(names, row, strict=True))) for row in levels.tolist()]
    session.step(f"Sampling futures for {plan.title}", len(set(futures)))
    found = session.stress_aside([plan], futures)[0]
    outcomes = [found[future] for future in futures]
    costs = np.array([outcome.cost for outcome in outcomes])
    # Within the gap, the solver may leave a little load unserved that the optimum would serve.
    doubt = np.array([max(cost_of(o).gap, session.gap * abs(o.cost)) for o in outcomes])
    sheds = np.array([o.cost_by_kind.get("unserved", 0.0) for o in outcomes]) > doubt
    shedding = MIN_EXAMPLES <= sheds.sum() <= size - MIN_EXAMPLES
    dear_above, costly = _costliest(costs, float(doubt[costs < inf].max(initial=0)))
    bad = sheds if shedding else costly
    return Sample(
        asked=("drivers", "--plan", plan.name, "--sample", str(size), "--seed", str(seed)),
        gap_target=session.gap,
        rests_on=fingerprints([plan]),
        plan=plan.name,
        seed=seed,
        ranges=ranges,
        levels=levels.tolist(),
        costs=costs.tolist(),
        unserved_mwh=[outcome.unserved_mwh for outcome in outcomes],
        sheds=sheds.tolist(),
        event="sheds" if shedding else "dear",
        dear_above=dear_above,
        bad=bad.tolist(),
        rule=find_rule(names, levels, bad),
    )


def draw(
    uncertainties: Sequence[Uncertainty], ranges: Sequence[Range], size: int, seed: int
) -> np.ndarray:
    """Levels, as futures by uncertainties: a Latin hypercube with one side for each group.

    A group's members share its side in equal parts, so one at a time is away from nominal.
    """
    from scipy.stats import qmc

    groups: dict[str, list[int]] = {}
    for position, uncertainty in enumerate(uncertainties):
        groups.setdefault(uncertainty.group_key, []).append(position)
    sides = qmc.LatinHypercube(len(groups), rng=seed).random(size).T
    levels = np.zeros((size, len(uncertainties)))
    for side, members in zip(sides, groups.values(), strict=True):
        part, level = np.divmod(side * len(members), 1)
        levels[np.arange(size), np.array(members)[part.astype(int)]] = level
    # A step happens or does not, and a future's name holds four decimals.
    return np.where([each.unit == STEP for each in ranges], levels.round(), levels.round(4))


def _costliest(costs: np.ndarray, rounding: float) -> tuple[float, np.ndarray]:
    """A cost that about a fifth of the futures exceed, and which do. Ties stay together."""
    edge = np.quantile(costs, 1 - COSTLY_SHARE, method="lower")
    if not (costs > edge + rounding).any():
        edge = max(costs[costs < edge - rounding], default=edge)
    return float(edge), costs > edge + rounding


def find_rule(names: Sequence[str], levels: np.ndarray, bad: np.ndarray) -> Rule | None:
    """The branch of a small decision tree that best balances coverage and precision."""
    from sklearn.model_selection import StratifiedKFold

    if min(bad.sum(), (~bad).sum()) < MIN_EXAMPLES:
        return None
    if not (conditions := _best_branch(names, levels, bad)):
        return None
    unseen = np.zeros(len(bad), dtype=bool)
    for learn, check in StratifiedKFold(MIN_EXAMPLES).split(levels, bad):
        unseen[check] = caught(_best_branch(names, levels[learn], bad[learn]), names, levels[check])
    inside = caught(conditions, names, levels)
    return Rule(
        conditions=conditions,
        coverage=inside[bad].mean(),
        precision=bad[inside].mean(),
        unseen_coverage=unseen[bad].mean(),
        unseen_precision=bad[unseen].mean() if unseen.any() else 0.0,
    )


def caught(conditions: Sequence[Condition], names: Sequence[str], levels: np.ndarray) -> np.ndarray:
    inside = np.ones(len(levels), dtype=bool)
    for condition in conditions:
        inside &= (
            levels[:, names.index(condition.uncertainty)] > condition.level
        ) == condition.above
    return inside


def _best_branch(names: Sequence[str], levels: np.ndarray, bad: np.ndarray) -> list[Condition]:
    from sklearn.tree import DecisionTreeClassifier

    def merit(conditions: list[Condition]) -> float:
        inside = caught(conditions, names, levels)
        f1_score = 2 * (inside & bad).sum() / (inside.sum() + bad.sum())
        return f1_score - _CONDITION_PRICE * len(conditions)

    branches: list[list[Condition]] = []
    # Balanced weights favor coverage and equal ones precision, so both trees are searched.
    for weights in (None, "balanced"):
        tree = DecisionTreeClassifier(
            max_depth=MAX_CONDITIONS, min_samples_leaf=3, class_weight=weights, random_state=0
        )
        branches += _branches(tree.fit(levels, bad).tree_, names, 0, [])
    return max(branches, key=merit)


def _branches(
    tree: Any, names: Sequence[str], node: int, path: list[Condition]
) -> Iterator[list[Condition]]:
    yield path
    if tree.children_left[node] < 0:
        return
    # Rounded before it is scored, so that the rule as printed is the rule that was scored.
    name, level = names[tree.feature[node]], round(float(tree.threshold[node]), 2)
    for above, child in ((False, tree.children_left[node]), (True, tree.children_right[node])):
        wider = [c for c in path if (c.uncertainty, c.above) != (name, above)]
        condition = Condition(uncertainty=name, above=above, level=level)
        yield from _branches(tree, names, child, [*wider, condition])
