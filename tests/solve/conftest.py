import pytest

from robust.solve.benders import pool


@pytest.fixture(autouse=True)
def _one_build_for_each_case(built_once):
    pass


@pytest.fixture
def with_cuts(monkeypatch):
    """A small case's hours are otherwise held whole, which would leave the cuts untested."""
    monkeypatch.setattr(pool, "SMALL_MODEL", 0)
    monkeypatch.setenv("ROBUST_GRID_CORES", "1")
