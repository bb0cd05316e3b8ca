"""Solving again what an earlier model solved. Its own results stay in the store."""

import re

from robust.case.case import Case
from robust.defaults import DEFAULT_GAP
from robust.errors import InputError
from robust.solve.formulation import Formulation
from robust.solve.results import MODEL_VERSION, Listener, Plan, unheard
from robust.study.session import DETERMINISTIC, Session
from robust.study.study import Study, stored_study

# Such a plan's cap was set so far above the cost of its own model's deterministic plan.
_RELATIVE_CAP = re.compile(r"Best for \$([\d,.]+(?:e[+-]\d+)?)(M?) more")


def solve_again(
    source: Case | Study,
    *,
    gap: float = DEFAULT_GAP,
    scheduler: str | None = None,
    progress: Listener = unheard,
) -> Study:
    """Solve a study's plans with today's model, and test each in the futures that it had.

    Given a case, the plans are all that earlier models have stored for it. Any that cannot be
    solved now are named in an InputError, once the others are stored.
    """
    case = source.case if isinstance(source, Study) else source
    earlier = (
        [source]
        if isinstance(source, Study)
        else [stored_study(case, model_version=version) for version in range(1, MODEL_VERSION)]
    )
    old = {
        name: (study.plans[name], study.outcomes[name]) for study in earlier for name in study.plans
    }
    if not old:
        raise InputError(f"'{case.name}' has no stored results from an earlier model.")
    session = Session(case, gap=gap, scheduler=scheduler, progress=progress)
    plain = session.plan(DETERMINISTIC)
    plans, refused = {}, []
    for name, (plan, _) in old.items():
        try:
            plans[name] = session.plan(_with_todays_cap(plan.formulation, plain))
        except InputError as problem:
            refused.append(f"The plan '{name}' could not be solved again. {problem}")
    study = Study(case, plans, {name: {} for name in plans})
    by_futures: dict[tuple[str, ...], list[str]] = {}
    for name in plans:
        by_futures.setdefault(tuple(old[name][1]), []).append(name)
    for futures, names in by_futures.items():
        if futures:
            tested = session.stress([plans[name] for name in names], futures)
            study.outcomes.update(zip(names, tested, strict=True))
    if refused:
        raise InputError("\n".join(refused))
    return study


def _with_todays_cap(formulation: Formulation, deterministic: Plan) -> Formulation:
    if not (formulation.spend_to_cap and (words := _RELATIVE_CAP.match(formulation.label))):
        return formulation
    extra_usd = float(words[1].replace(",", "")) * (1e6 if words[2] else 1)
    cap_usd = deterministic.first_stage_cost + extra_usd
    return formulation.model_copy(update={"max_first_stage_cost": cap_usd})
