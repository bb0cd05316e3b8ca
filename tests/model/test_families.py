"""Each constraint family on a case whose optimum is worked out by hand."""

import ast
import re
from math import inf
from pathlib import Path

import numpy as np
import pytest

from robust.model.program import LAST_COST_KIND
from robust.solve.lp import Infeasible, Lp, Unbounded
from robust.store.cache import program_of
from robust.store.store import Store
from tests.model import capacity_stories, equipment_stories, operation_stories, policy_stories
from tests.model.toys import solved

ROOT = Path(__file__).parents[2]
FILES = sorted((ROOT / "robust/model/families").glob("[!_]*.py"))
STORIES = capacity_stories.STORIES | operation_stories.STORIES | policy_stories.STORIES
STORIES |= equipment_stories.STORIES
# Exercised by uncertainties, in tests/solve.
ELSEWHERE = {"magnitude", "stranding"}
# What one more unit of room saves in a year, by hand.
PRICES = {
    "sites are built cheapest first, and a twin shares its site's potential": {
        ("potential", "good", "USD/MW"): 50 - 10,
        ("potential", "poor", "USD/MW"): 50 - 30,
    },
    "a minimum capacity is built though useless": {("minimum_capacity", "new", "USD/MW"): 7},
    "a path loses half at each end and charges its hurdle": {
        ("path_rating", "path", "USD/MW"): 0.9 * 50 - 1.1 * 10 - 3
    },
    "parallel lines share flow by reactance": {("path_rating", "path", "USD/MW"): 40 * 4 / 3},
    "imports are limited": {("import_limit", "in", "USD/MW"): 40},
    "exports are limited": {("export_limit", "out", "USD/MW"): 40},
    "storage energy is sized apart, within its durations": {
        ("storage_duration", "battery", "USD/MWh"): 2
    },
    "spinning reserve holds the cheap plant back": {("reserve", "spinning", "USD/MW"): 100},
    "firm capacity is built up to the need, net of imports": {
        ("reliability", "need", "USD/MW"): 8 / 0.5
    },
    "off-peak room limits energy-only builds too": {
        ("deliverability_off_peak", "area", "USD/MW"): 50 - 10,
        ("potential", "up", "USD/MW"): 50 - 10 - 5,
    },
    "a CO2 cap counts imports, over weighted days": {("co2_cap", "cap", "USD/t"): 40 / 0.5},
    "a share of retail sales is met": {("energy_share", "clean", "USD/MWh"): 40},
    "a reserve margin is met in the peak hour": {("reserve_margin", "m", "USD/MW"): 8 / 0.5},
}


def cost_without(case, program, family):
    """The optimum of the program with one family's rows removed."""
    names = [record["name"] for record in program.families]
    kept = program.row_family != names.index(family)
    paid = program.ledger[program.ledger["kind"] <= LAST_COST_KIND]
    usd = paid["amount"] * case.years["weight_years"].to_numpy()[paid["year"]]
    lp = Lp()
    lp.add_columns(
        np.bincount(paid["column"], usd, len(program.lower)), program.lower, program.upper
    )
    lp.add_rows(program.matrix[kept], program.row_lower[kept], program.row_upper[kept])
    try:
        return lp.solve().objective
    except (Infeasible, Unbounded):
        return -inf


@pytest.mark.slow
@pytest.mark.parametrize("story", STORIES)
def test_story(story):
    case, expected, families = STORIES[story]
    plan = solved(case, expected)
    parts = plan.first_stage.cost_by_kind.values()
    assert sum(parts) == pytest.approx(plan.first_stage_cost)
    if story in PRICES:
        prices = {(b.family, b.name, b.unit): b.price for b in plan.first_stage.binding}
        assert prices == pytest.approx(PRICES[story], rel=1e-4)
    program = program_of(case, frozenset(), Store(), fresh=False)
    for family in families:
        assert cost_without(case, program, family) < expected - 1e-3, f"{family} does not bind"


def families_in(file):
    parts = {
        "{product}": ("regulation", "spinning"),
        "{way}": ("up", "down"),
        "{condition}": ("peak", "secondary_peak", "off_peak"),
    }
    found = set()
    for name in re.findall(r'b\.(?:rows|limit)\(\s*f?"([^"]+)"', file.read_text()):
        slot = next((slot for slot in parts if slot in name), None)
        found |= {name.replace(slot, word) for word in parts[slot]} if slot else {name}
    return found


def test_every_family_binds_in_some_story():
    exercised = {family for _, _, families in STORIES.values() for family in families}
    assert set().union(*map(families_in, FILES)) == exercised | ELSEWHERE
    assert PRICES.keys() <= STORIES.keys()


def test_every_family_is_documented():
    manual = (ROOT / "docs/model.md").read_text(encoding="utf-8")
    for file in FILES:
        assert {name for name in families_in(file) if f"`{name}`" not in manual} == set()
        heading = ast.get_docstring(ast.parse(file.read_text()))
        assert "\n\n    " in heading, f"{file.name} states no equation"
        assert re.search(r"shadow\s+price", heading), file.name
