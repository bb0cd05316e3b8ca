"""Each constraint family on a case whose optimum is worked out by hand."""

import re
from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np
import pytest

from robust.solve.lp import Infeasible, Lp, Unbounded
from robust.solve.problem import Problem
from robust.store.cache import program_of
from robust.store.store import Store
from tests.model import capacity_stories, operation_stories, policy_stories
from tests.model.toys import solved

ROOT = Path(__file__).parents[2]
STORIES = capacity_stories.STORIES | operation_stories.STORIES | policy_stories.STORIES
# Exercised by a cost uncertainty, in tests/solve/test_formulations.py.
ELSEWHERE = {"magnitude"}


def cost_without(case, program, family):
    """The optimum of the program with one family's rows removed."""
    names = [record["name"] for record in program.families]
    kept = program.row_family != names.index(family)
    problem = Problem(case, replace(program, families=[]))
    lp = Lp()
    lp.add_columns(
        np.array(problem.inputs.stage_weights) @ problem.costs, program.lower, program.upper
    )
    lp.add_rows(program.matrix[kept], program.row_lower[kept], program.row_upper[kept])
    try:
        return lp.solve().objective
    except (Infeasible, Unbounded):
        return -inf


@pytest.mark.parametrize("story", STORIES)
def test_story(story):
    case, expected, families = STORIES[story]
    plan = solved(case, expected)
    parts = plan.first_stage.cost_by_kind.values()
    assert sum(parts) == pytest.approx(plan.first_stage_cost)
    program = program_of(case, Store(), fresh=False)
    for family in families:
        assert cost_without(case, program, family) < expected - 1e-3, f"{family} does not bind"


def families_in_the_code():
    source = "".join(file.read_text() for file in (ROOT / "robust/model/families").glob("*.py"))
    parts = {
        "{product}": ("regulation", "spinning"),
        "{way}": ("up", "down"),
        "{condition}": ("peak", "secondary_peak", "off_peak"),
    }
    found = set()
    for name in re.findall(r'b\.rows\(\s*f?"([^"]+)"', source):
        slot = next((slot for slot in parts if slot in name), None)
        found |= {name.replace(slot, word) for word in parts[slot]} if slot else {name}
    return found


def test_every_family_binds_in_some_story():
    exercised = {family for _, _, families in STORIES.values() for family in families}
    assert families_in_the_code() == exercised | ELSEWHERE


def test_every_family_is_documented():
    manual = (ROOT / "docs/model.md").read_text(encoding="utf-8")
    assert {name for name in families_in_the_code() if f"`{name}`" not in manual} == set()
