"""A seed's case: a grid, uncertainties, a formulation and the futures to test its plan in."""

from dataclasses import replace
from functools import lru_cache
from math import inf, isfinite

from tests.fuzz.grids import Dice, draw_grid
from tests.fuzz.reference.brute_force import BruteForce
from tests.fuzz.reference.futures import is_cost
from tests.fuzz.risks import UNCERTAIN, Risks

# extremes: other units, forbidden shortfalls, zeros, and changes that reach a stop.
# risks: TABLE.COLUMN, groups, `delivered`, `overrun`, `capacity_limit`. projects: whole ones.
FEATURES = ("extremes", "risks", "projects")
# A few seeds in a row share their tables, and so their model unless a risk needs more of it.
SEEDS_PER_GRID = 3

_IN_TURN = Dice(0).sample(UNCERTAIN, len(UNCERTAIN))


def draw(seed, features=FEATURES, per_grid=SEEDS_PER_GRID):
    """The draft at ordinary scales, and the same in the units that the product is given."""
    number, turn = divmod(seed, per_grid)
    draft, effect, units = _grid(number, tuple(features))
    risks = Risks(dice := Dice(seed), draft, features)
    draft = replace(draft, uncertainties=risks.uncertainties(None if turn else effect))
    draft = replace(draft, futures=_futures(dice, draft, features))
    draft = replace(draft, formulation=_formulation(dice, draft, risks.years, features))
    return draft, draft.in_units(*units)


@lru_cache(1)
def _grid(number, features):
    """Each uncertain column in turn gets a grid that suits it, and an effect on it."""
    dice = Dice(f"grid {number}")
    for _ in range(500):
        draft, effect = draw_grid(dice, features), None
        if "risks" not in features:
            break
        table, column = _IN_TURN[number % len(_IN_TURN)]
        given = any(column.name in row for row in draft.tables.get(table, []))
        if given and (effect := Risks(dice, draft, features).on_column(table, column)):
            break
    scaled = 0.5 * ("extremes" in features)
    units = [10.0 ** dice.randint(-3, 5) if dice.chance(scaled) else 1.0 for _ in range(2)]
    return draft, effect, units


def _futures(dice, draft, features):
    """A few, of any number of uncertainties, some of them at another level than the stated one."""
    futures = ["nominal"] * (dice.chance(0.4) and bool(draft.uncertainties))
    for _ in range(3 * bool(draft.uncertainties)):
        chosen = {u.get("group", u["name"]): u for u in dice.some(draft.uncertainties, 1, 3)}
        parts = []
        for own in sorted(chosen.values(), key=lambda u: u["name"]):
            has_line = not any({"limit_mw", "value"} & effect.keys() for effect in own["effects"])
            levels = ["@0.4", "@1.5"][: 1 + ("risks" in features)]
            parts.append(
                own["name"] + (dice.choice(levels) if has_line and dice.chance(0.15) else "")
            )
        futures.append("+".join(parts))
    return tuple(dict.fromkeys(futures))


def _formulation(dice, draft, years, features):
    downsides = [u for u in draft.uncertainties if u.get("enabled", True) and not u.get("upside")]
    costs = sum(map(is_cost, downsides))
    kinds = (
        ["combined"] * 3
        + ["split"] * 4 * (costs > 0)
        + ["enumerated", "regret", "expected", "cvar"]
    )
    kind = dice.choice([*kinds, "deterministic"]) if downsides else "deterministic"
    found = {}
    if kind in ("combined", "regret"):
        most = min(len(downsides), 2 if kind == "regret" else 3)
        found = {"gamma": dice.randint(1, most), "regret": kind == "regret"}
    elif kind in ("split", "enumerated"):
        budget = dice.randint(min(costs, 1), costs) - (kind == "split") * dice.choice([0, 0, 0.3])
        found = {"gamma_rhs": dice.randint(0, len(downsides) - costs), "gamma_cost": budget}
        found["enumerate_costs"] = kind == "enumerated"
    elif kind in ("expected", "cvar"):
        odds = {future: dice.randint(1, 9) for future in draft.futures}
        found["probabilities"] = {future: own / sum(odds.values()) for future, own in odds.items()}
        found |= dice.cells(kind == "cvar", cvar_level=(0.1, 0.9))
    if "projects" in features and years[0]["upgrades"] and dice.chance(0.4):
        found["whole_projects"] = True
    if dice.chance(0.08) and (names := [n for n in years[0]["assets"] if years[0].buildable(n)]):
        found["limits_mw"] = {
            dice.choice(names): dice.choice([(0.0, 0.0), (5.0, 30.0), (8.0, inf)])
        }
    if dice.chance(0.08) and draft.uncertainties:
        first_stage = [row for row in draft.tables["years"] if row["stage"] == 1]
        brute = BruteForce(replace(draft, tables=draft.tables | {"years": first_stage}))
        if isfinite(least := brute.optimum({}) / brute.first_weight({})):
            found["max_first_stage_cost"] = least + abs(least) * dice.between(0.01, 0.2)
            found["spend_to_cap"] = kind != "regret" and dice.chance(0.5)
    return found
