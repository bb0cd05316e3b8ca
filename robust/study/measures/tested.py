"""Which of the study's futures a plan has been tested in. What-ifs are not among them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from math import comb

from robust.case.case import Case
from robust.solve.formulation import study_futures
from robust.solve.results import Outcome
from robust.study.study import SELECTED, Study, has_too_many_pairs

_futures = lru_cache(maxsize=8)(study_futures)


def tested(study: Study, name: str, futures: Sequence[str] | None = None) -> list[Outcome]:
    outcomes = study.outcomes[name]
    return [
        outcomes[f] for f in (_futures(study.case) if futures is None else futures) if f in outcomes
    ]


def fully_tested(study: Study, names: Iterable[str] | None = None) -> list[str]:
    """Those whose worst future is known."""
    case = study.case
    pairs = {future for future in _futures(case) if "+" in future}
    singles = set(_futures(case)) - pairs
    # Of a selection, the worst pair is tested first.
    least = min(len(pairs), 1) if has_too_many_pairs(case) else len(pairs)
    return [
        name
        for name in (study.plans if names is None else names)
        if case.two_stage
        and singles <= study.outcomes[name].keys()
        and len(pairs & study.outcomes[name].keys()) >= least
    ]


def tested_futures(study: Study) -> list[str]:
    """Those that some plan has been tested in."""
    return [f for f in _futures(study.case) if any(f in own for own in study.outcomes.values())]


def downside_futures(case: Case) -> list[str]:
    upsides = {u.name for u in case.uncertainties if u.upside}
    return [future for future in _futures(case) if upsides.isdisjoint(future.split("+"))]


def in_downsides(case: Case, outcomes: Mapping[str, Outcome]) -> list[Outcome]:
    return [outcomes[future] for future in downside_futures(case) if future in outcomes]


def likely_future_count(case: Case) -> int:
    """Of a selection, it leaves out each plan's worst pair."""
    if has_too_many_pairs(case):
        return 1 + len(case.active_uncertainties) + comb(SELECTED, 2)
    return len(_futures(case))
