"""The generator's reach, and a first few of its cases. campaign.py runs any number."""

from math import inf

import pytest

from robust import Formulation
from robust.case.schema import PROVENANCE, TABLES
from robust.case.uncertainty import SELECTORS, SHORT_NAMES, SIZES, why_certain
from tests.fuzz.cases import FEATURES, SEEDS_PER_GRID, draw
from tests.fuzz.checks import FURTHER, check
from tests.fuzz.risks import UNCERTAIN, reshapes

NO_INPUTS = {"latitude", "longitude", *(column.name for column in PROVENANCE)}
# Other ways to write an input. They are worked out before there is a model, and tested in files.
NO_INPUTS |= {"discount_rate", "covers_from", "covers_to", "load_column", "starts_at"}
NO_INPUTS |= {"overnight_usd_per_kw", "overnight_usd_per_kwh"}


@pytest.mark.slow
@pytest.mark.parametrize("grid", range(3))
def test_the_product_agrees_with_the_brute_force(grid):
    """Between them, the grids get each further check once."""
    further = [None, *list(dict.fromkeys(filter(None, FURTHER)))[grid::3]]
    for turn, step in enumerate(further):
        check(*draw(grid * SEEDS_PER_GRID + turn), step)


@pytest.mark.slow
def test_the_generator_reaches_the_whole_schema():
    drafts = [draw(seed, FEATURES)[1] for seed in range(len(UNCERTAIN) * SEEDS_PER_GRID * 2)]
    cells = {
        (table, column, value)
        for draft in drafts
        for table, rows in draft.tables.items()
        for row in rows
        for column, value in row.items()
    }
    columns = [(t, c) for t in TABLES for c in TABLES[t].own_columns if c.name not in NO_INPUTS]
    unused = {(table, c.name) for table, c in columns} - {cell[:2] for cell in cells}
    unused |= {(table, c.name, choice) for table, c in columns for choice in c.choices} - cells
    assert not unused
    assert {0, inf} <= {value for _, column, value in cells if column.endswith("_mw")}
    assert min(value for _, column, value in cells if column == "market_usd") < 0
    assert {len(draft.tables["years"]) for draft in drafts} == {1, 2, 3, 4}
    scales = {10.0**power for power in range(-3, 6)}
    assert {draft.money for draft in drafts} == {draft.power for draft in drafts} == scales

    settings = {pair for d in drafts for pair in (*d.settings.operations, *d.settings.penalties)}
    switches, penalties = drafts[0].settings.operations, drafts[0].settings.penalties
    assert {(name, on) for name, _ in switches for on in (True, False)} <= settings
    assert {(name, inf) for name, _ in penalties} <= settings

    uncertainties = [own for draft in drafts for own in draft.uncertainties]
    effects = [effect for own in uncertainties for effect in own["effects"]]
    targets = {effect["target"] for effect in effects}
    uncertain = {f"{table}.{c.name}" for table, c in columns if not why_certain(table, c)}
    untried = {*SHORT_NAMES, *uncertain, "load.north", "profiles.breeze"} - targets
    assert not untried
    assert {key for effect in effects for key in effect} == {"target", "year", *SIZES, *SELECTORS}
    assert any(effect.get("value") == "market_usd" for effect in effects)
    slow = [any(reshapes(e) for own in d.uncertainties for e in own["effects"]) for d in drafts]
    assert 0.15 < sum(slow) / len(slow) < 0.25
    assert {"group", "upside", "enabled"} <= {key for own in uncertainties for key in own}

    formulations = [draft.formulation for draft in drafts]
    assert {key for own in formulations for key in own} >= set(Formulation.model_fields) - {"label"}
    linear = [{k: v for k, v in own.items() if k != "whole_projects"} for own in formulations]
    assert len({Formulation(**own).kind for own in linear}) == 7
