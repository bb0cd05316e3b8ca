import os
from pathlib import Path

import pytest

SHARED_CASES = Path(__file__).parents[2] / "shared" / "cases"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has an empty store of its own."""
    monkeypatch.setenv("ROBUST_GRID_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def shared_cases():
    """The third-party cases, which are read in place and never committed."""
    if not SHARED_CASES.is_dir():
        if os.environ.get("CI"):
            pytest.fail("CI must run the tests on ../shared/cases, and it is missing")
        pytest.skip("needs the third-party cases in ../shared/cases")
    return SHARED_CASES
