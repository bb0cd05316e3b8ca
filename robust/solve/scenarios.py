"""The futures that a budget guards against: at most so many uncertainties at their stated size."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from robust.case.case import Case
from robust.case.futures import future_name
from robust.case.monotone import only_hurts
from robust.errors import InputError

# The most scenarios for a method that needs each of them.
MAX_LISTED = 5_000
# Positions among the case's uncertainties.
Members = tuple[int, ...]


@dataclass(frozen=True)
class ScenarioSet:
    """Either budgets, each with the uncertainties that it can be spent on, or probabilities.

    With neither there is no second stage, and it is empty.
    """

    case: Case
    budgets: Sequence[tuple[Members, int]] = ()
    probabilities: dict[str, float] = field(default_factory=dict)
    # Whether every scenario counts, and not only the costliest.
    each_counts: bool = False

    def __bool__(self) -> bool:
        return bool(self.budgets or self.probabilities)

    def name(self, members: Members) -> str:
        return future_name(self.case, {self.case.uncertainties[k].name: 1.0 for k in members})

    def options(self, members: Members) -> list[int]:
        """The uncertainties that a scenario with these could take as well."""
        groups = [u.group_key for u in self.case.uncertainties]
        held = {groups[k] for k in members}
        unspent = (own for own, budget in self.budgets if len(set(own) & set(members)) < budget)
        return sorted(k for own in unspent for k in own if groups[k] not in held)

    def room(self, members: Members, options: Sequence[int]) -> int:
        """The most of these options that it could take."""
        return sum(
            min(budget - len(set(own) & set(members)), len(set(own) & set(options)))
            for own, budget in self.budgets
        )

    @cached_property
    def _counts(self) -> Counter[tuple[int, ...]]:
        """How many scenarios spend so much of each budget."""
        groups: dict[str, list[int]] = defaultdict(list)
        for number, (own, _) in enumerate(self.budgets):
            for position in own:
                groups[self.case.uncertainties[position].group_key].append(number)
        counts = Counter({(0,) * len(self.budgets): 1})
        for numbers in groups.values():
            for spent, count in list(counts.items()):
                for number in (n for n in numbers if spent[n] < self.budgets[n][1]):
                    counts[tuple(used + (n == number) for n, used in enumerate(spent))] += count
        return counts

    @property
    def count(self) -> int:
        """The scenarios that spend all that can be spent, as the paper counts them."""
        most = max(map(sum, self._counts))
        fullest = sum(count for spent, count in self._counts.items() if sum(spent) == most)
        return len(self.probabilities) or fullest

    @property
    def count_at_most(self) -> int:
        return len(self.probabilities) or sum(self._counts.values())

    @cached_property
    def harmful(self) -> np.ndarray:
        """Which uncertainties never lower a future's cost, and exclude no other."""
        spendable = {k for own, budget in self.budgets if budget for k in own}
        return np.array(
            [
                k in spendable and not (self.each_counts or u.group) and only_hurts(self.case, k)
                for k, u in enumerate(self.case.uncertainties)
            ],
            dtype=bool,
        )

    def is_outdone(self, members: Members, candidates: Sequence[int] = ()) -> bool:
        """Whether every scenario of these and some candidates has room for another harm."""
        inside = {*members, *candidates}
        return any(
            len(inside.intersection(own)) < budget and self.harmful[list(set(own) - inside)].any()
            for own, budget in self.budgets
        )

    def up_to(self, most: int) -> list[str] | None:
        """Every scenario that could be the worst, or None if they are more than `most`."""
        if not self.budgets:
            return list(self.probabilities)
        found = list(islice(self._from(()), most + 1))
        return list(map(self.name, found)) if len(found) <= most else None

    @cached_property
    def listed(self) -> list[str]:
        if (found := self.up_to(MAX_LISTED)) is None:
            raise InputError(
                f"This budget has up to {self.count_at_most:,} scenarios. The extensive form and "
                f"least regret need each of them, and their limit is {MAX_LISTED:,}. Lower the "
                "budget, or solve for the worst case by the default method, which has no limit."
            )
        return found

    def _from(self, members: Members) -> Iterator[Members]:
        later = [k for k in self.options(members) if k > max(members, default=-1)]
        if not self.is_outdone(members, later):
            if not self.is_outdone(members):
                yield members
            for position in later:
                yield from self._from((*members, position))
