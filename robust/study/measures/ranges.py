"""How far an uncertainty can go, and its size along the way in its own units."""

from math import inf

import numpy as np

from robust.case.case import Case
from robust.case.changes import Change
from robust.case.figures import schema_column
from robust.case.futures import MAX_LEVEL, futures_of
from robust.case.uncertainty import Uncertainty
from robust.case.wording import subject, unit_of
from robust.solve.results import Record

# Units that are no figure's own.
PER_CENT, LIMIT, OF_THE_WAY, STEP = "%", "MW limit", "of the way", "step"


class Range(Record):
    """An uncertainty's size at levels 0 and 1.

    With effects of several sizes it is 0 to 100 "of the way". A "step" has no part of the way.
    """

    name: str
    title: str
    start: float
    end: float
    unit: str
    # What it changes, if that is one thing.
    subject: str = ""
    # The level at which its figures reach their bounds. None if it has no line to follow.
    furthest: float | None = 1.0

    def size(self, level: float) -> float:
        return self.start + level * (self.end - self.start)


def range_of(case: Case, uncertainty: Uncertainty) -> Range:
    futures, position = futures_of(case), case.uncertainties.index(uncertainty)
    changes, effect = futures.changes(position), uncertainty.effects[0]
    limits = [limit for limit in futures.limits if limit.uncertainty == position]
    one_size = len({(each.size, getattr(each, each.size)) for each in uncertainty.effects}) == 1
    one_unit = one_size and len(set(map(unit_of, uncertainty.effects))) == 1
    start, end, unit = 0.0, 100.0, OF_THE_WAY
    if any(change.is_step for change in changes):
        unit = STEP
    elif one_size and effect.scale is not None:
        end, unit = 100 * (effect.scale - 1), PER_CENT
    elif one_unit and effect.size in ("add", "add_mw"):
        end, unit = getattr(effect, effect.size), unit_of(effect)
    elif limits and len(uncertainty.effects) == 1:
        start, end, unit = limits[-1].loosest_mw, limits[-1].at(1), LIMIT
    elif one_unit and isinstance(effect.value, float):
        usual = {value for change in changes for value in np.unique(change.before).tolist()}
        if len(usual) == 1:
            start, end, unit = usual.pop(), effect.value, unit_of(effect)
    subjects = {subject(each.target) for each in uncertainty.effects}
    furthest = min(max([1.0, *map(_last_level, changes)]), MAX_LEVEL) if unit != STEP else 1.0
    return Range(
        name=uncertainty.name,
        title=uncertainty.title,
        start=start,
        end=end,
        unit=unit,
        subject=subjects.pop() if len(subjects) == 1 else "",
        furthest=furthest if futures.has_line(position) else None,
    )


def _last_level(change: Change) -> float:
    """At which the last of its figures stops, at zero or at its column's bound."""
    about = schema_column(*change.figure[:2])
    moved = change.amounts != 0
    before, after, amounts = change.before[moved], change.after[moved], change.amounts[moved]
    bound = np.where(amounts > 0, about.high if about else inf, about.low if about else -inf)
    crosses = (before * after < 0) & (change.effect.value is not None)
    to_zero = np.where((before * amounts < 0) & ~crosses, -before / amounts, inf)
    return float(np.nanmax(np.minimum((bound - before) / amounts, to_zero), initial=0))
