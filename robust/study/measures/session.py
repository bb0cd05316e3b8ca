"""Solves that serve a measure, and that stay out of the study which the pages show."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from robust.case.case import Case
from robust.model.movable import movable_in
from robust.solve.formulation import Formulation
from robust.solve.planner import Planner, Start
from robust.solve.results import Listener, Outcome, Plan, Progress, unheard
from robust.store.store import short_hash
from robust.study.measures.tested import downside_futures, in_downsides
from robust.study.session import Session
from robust.study.study import WORKING, has_too_many_pairs
from robust.study.workers import cores


class MeasureSession(Session):
    """A session of linear plans or of whole ones, whose progress is counted step by step."""

    def __init__(
        self, case: Case, whole_projects: bool, *, progress: Listener = unheard, **options: Any
    ) -> None:
        super().__init__(case, progress=self._relay, **options)
        self._listener, self._step = progress, ""
        self._originals: dict[str, Plan] = {}
        self.whole_projects = whole_projects

    def like_the_rest(self, formulation: Formulation) -> Formulation:
        """A whole plan is never set beside a linear one."""
        return formulation.model_copy(update={"whole_projects": self.whole_projects})

    @staticmethod
    def working(formulation: Formulation, title: str = "", **changes: Any) -> Formulation:
        """The same formulation, or a changed one, under a label that keeps it out of studies."""
        label = WORKING + (title or formulation.title)
        return Formulation.model_validate({**formulation.model_dump(), **changes, "label": label})

    def step(self, activity: str, total: int = 0) -> None:
        self._step, self._done, self._total = activity, 0, total

    def plan_aside(self, variant: Case, formulation: Formulation) -> Plan:
        """For a variant of this case. Stored, it would pass for the newest case."""
        planner = Planner(variant, self._build(variant, movable_in(variant)), cores(), self._build)
        plain, cuts = planner.plan(Formulation(), self.gap, listener=self._report)
        start = Start(cuts, plain.decisions)
        return planner.plan(formulation, self.gap, start, listener=self._report)[0]

    def stress_downsides(self, plans: Sequence[Plan], activity: str) -> list[list[Outcome]]:
        """In the study's futures that hold no upside, or a selection that has each plan's worst."""
        futures = None if has_too_many_pairs(self.case) else downside_futures(self.case)
        self.step(activity, len(plans) * len(futures or ()))
        return [in_downsides(self.case, found) for found in self.stress(plans, futures)]

    def stress_aside(
        self, plans: Sequence[Plan], futures: Sequence[str]
    ) -> list[dict[str, Outcome]]:
        """As `stress`, but stored under working copies: resumable, and in no study."""
        copies = []
        for plan in plans:
            update = {
                "key": short_hash(plan.key, WORKING),
                "formulation": self.working(plan.formulation),
            }
            copies.append(plan.model_copy(update=update))
            self._originals[copies[-1].key] = plan
            self.store.save_plan(copies[-1])
        return self.stress(copies, futures)

    def start_from(self, plan: Plan) -> Start:
        return super().start_from(self._originals.get(plan.key, plan))

    def _relay(self, progress: Progress) -> None:
        self._listener(replace(progress, activity=self._step or progress.activity))
