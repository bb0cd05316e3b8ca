"""What a plan is asked to withstand, and the futures that this comes to."""

from collections.abc import Iterable, Sequence
from itertools import combinations, compress
from math import comb, inf
from typing import Literal, Self

from pydantic import Field, model_validator

from robust.case.case import Case
from robust.case.futures import future_name, levels
from robust.case.settings import Strict
from robust.case.uncertainty import NOMINAL, Uncertainty
from robust.errors import InputError

MAX_SCENARIOS = 5_000


class Formulation(Strict):
    """With no arguments, the deterministic plan.

    `gamma` is a combined budget. `gamma_rhs` and `gamma_cost` are a split budget, whose cost
    half is dualised unless `enumerate_costs`. `regret` minimises the greatest regret over a
    combined budget's futures. `probabilities` (by future) minimise expected cost, or with
    `cvar_level` 0.9 the mean of the worst tenth.
    """

    gamma: int | None = Field(None, ge=0)
    gamma_rhs: int | None = Field(None, ge=0)
    gamma_cost: float | None = Field(None, ge=0, allow_inf_nan=False)
    enumerate_costs: bool = False
    regret: bool = False
    probabilities: dict[str, float] = {}
    cvar_level: float = Field(0.0, ge=0, lt=1)
    # USD a year.
    max_first_stage_cost: float | None = None
    # Minimise the second stage's cost alone, spending up to that cap on it.
    spend_to_cap: bool = False
    # Least and most first-stage build, by asset: (0, 0) forbids a project.
    limits_mw: dict[str, tuple[float, float]] = {}
    # Replaces the name and title that follow from the budgets.
    label: str = ""

    @model_validator(mode="after")
    def _is_one_formulation(self) -> Self:
        split = self.gamma_rhs is not None or self.gamma_cost is not None
        if (self.gamma is not None) + split + bool(self.probabilities) > 1:
            raise InputError("Give a combined budget, a split budget or probabilities: only one.")
        if self.enumerate_costs and not (split and (self.gamma_cost or 0) % 1 == 0):
            raise InputError("Enumerating costs needs a split budget with a whole cost budget.")
        if self.regret and self.gamma is None:
            raise InputError("A minimax-regret plan needs a combined budget, to name its futures.")
        if self.cvar_level and not self.probabilities:
            raise InputError("A CVaR plan needs the probabilities of its futures.")
        if self.spend_to_cap and (self.max_first_stage_cost is None or self.regret):
            raise InputError("Spending to a cap needs max_first_stage_cost, and no regret.")
        shares = self.probabilities.values()
        if shares and not (min(shares) >= 0 and abs(sum(shares) - 1) <= 1e-6):
            raise InputError(f"Probabilities must be at least 0 and sum to 1, not {sum(shares):g}.")
        for name, (least_mw, most_mw) in self.limits_mw.items():
            if not (0 <= least_mw <= most_mw and least_mw < inf):
                raise InputError(f"The limits on {name} must run upwards from at least 0 MW.")
        return self

    @property
    def kind(
        self,
    ) -> Literal["deterministic", "combined", "split", "enumerated", "regret", "expected", "cvar"]:
        if self.probabilities:
            return "cvar" if self.cvar_level else "expected"
        if self.gamma is not None:
            return "regret" if self.regret else "combined"
        if self.gamma_rhs is None and self.gamma_cost is None:
            return "deterministic"
        return "enumerated" if self.enumerate_costs else "split"

    @property
    def dualised_budget(self) -> float:
        return (self.gamma_cost or 0.0) if self.kind == "split" else 0.0

    @property
    def name(self) -> str:
        """As in stress.csv: deterministic, gamma-2, split-2-1."""
        split = f"{self.gamma_rhs or 0}-{self.gamma_cost or 0:g}"
        name = {
            "combined": f"gamma-{self.gamma}",
            "regret": f"regret-{self.gamma}",
            "split": f"split-{split}",
            "enumerated": f"enumerated-{split}",
            "cvar": f"cvar-{self.cvar_level:g}",
        }.get(self.kind, self.kind)
        return self.label or name + self._conditions("-capped", "-spent", "-limited")

    @property
    def title(self) -> str:
        split = f"({self.gamma_rhs or 0}, {self.gamma_cost or 0:g})"
        title = {
            "deterministic": "Deterministic",
            "combined": f"Budget {self.gamma}",
            "regret": f"Least regret {self.gamma}",
            "split": f"Split {split}",
            "enumerated": f"Enumerated {split}",
            "expected": "Expected cost",
            "cvar": f"CVaR {self.cvar_level:.0%}",
        }[self.kind]
        return self.label or title + self._conditions(
            ", cost capped", " and spent", ", projects fixed"
        )

    def _conditions(self, *words: str) -> str:
        held = self.max_first_stage_cost is not None, self.spend_to_cap, bool(self.limits_mw)
        return "".join(compress(words, held))

    def scenario_count(self, case: Case) -> int:
        """The scenarios with the whole budget spent, as the paper counts them."""
        count = len(self.probabilities) or 1
        for group, budget in self._budgets(case):
            count *= comb(len(group), budget)
        return count

    def scenarios(self, case: Case, harmful: Iterable[str] = ()) -> list[str]:
        """The futures to guard against: at most the budget of uncertainties at their worst.

        `harmful` names uncertainties that can only raise cost. A future with budget to spare
        for one of them cannot be the worst, and is left out.
        """
        if self.probabilities:
            return [future_name(case, levels(case, name)) for name in self.probabilities]
        harmful = set() if self.regret else set(harmful)
        futures: list[tuple[str, ...]] = [()]
        for group, budget in self._budgets(case):
            sure = [u.name for u in group if u.name in harmful]
            rest = [u.name for u in group if u.name not in harmful]
            sizes = [(n, min(budget - n, len(sure))) for n in range(min(budget, len(rest)) + 1)]
            count = len(futures) * sum(comb(len(rest), a) * comb(len(sure), b) for a, b in sizes)
            if count > MAX_SCENARIOS:
                raise InputError(
                    f"This budget needs {count:,} scenarios and the limit is {MAX_SCENARIOS:,}. "
                    "Lower it, or use a split budget, whose cost uncertainties need none."
                )
            futures = [
                future + first + second
                for future in futures
                for a, b in sizes
                for first in combinations(rest, a)
                for second in combinations(sure, b)
            ]
        return [future_name(case, dict.fromkeys(future, 1.0)) for future in futures]

    def _budgets(self, case: Case) -> list[tuple[list[Uncertainty], int]]:
        """Each group of uncertainties that is enumerated, with its budget."""
        downside = [u for u in case.active_uncertainties if not u.upside]
        costs = [u for u in downside if u.is_cost]
        others = [u for u in downside if not u.is_cost]
        asked = (
            ("combined", self.gamma, downside, "downside"),
            ("right-hand-side", self.gamma_rhs, others, "right-hand-side"),
            ("cost", self.gamma_cost, costs, "cost"),
        )
        for name, budget, group, kind in asked:
            if budget and not case.two_stage:
                raise InputError(
                    "This case has no second stage, so it solves deterministically only. Drop the "
                    "budget, or add a stage 2 year to years.csv."
                )
            if budget and budget > len(group):
                raise InputError(
                    f"The {name} budget is {budget:g}, but the case has {len(group)} {kind} "
                    f"uncertainties switched on. Use a budget of at most {len(group)}."
                )
        enumerated_costs = int(self.gamma_cost or 0) if self.enumerate_costs else 0
        return [
            (downside, self.gamma or 0),
            (others, self.gamma_rhs or 0),
            (costs, enumerated_costs),
        ]


def study_futures(case: Case) -> list[str]:
    """Nominal, each uncertainty alone, and each pair."""
    names = [u.name for u in case.active_uncertainties]
    return [NOMINAL, *names, *("+".join(pair) for pair in combinations(names, 2))]


def study_formulations(case: Case, appendix: bool = False) -> Sequence[Formulation]:
    """The paper's seven portfolios, as far as the case has the uncertainties for them."""
    downside = [u for u in case.active_uncertainties if not u.upside]
    costs = sum(u.is_cost for u in downside)
    splits = [
        (r, c) for r, c in ((1, 1), (1, 2), (2, 1)) if r <= len(downside) - costs and c <= costs
    ]
    return [
        Formulation(),
        *(Formulation(gamma=gamma) for gamma in (1, 2, 3) if gamma <= len(downside)),
        *(
            Formulation(gamma_rhs=rhs, gamma_cost=cost, enumerate_costs=enumerated)
            for enumerated in (False, True)[: 1 + appendix]
            for rhs, cost in splits
        ),
    ]
