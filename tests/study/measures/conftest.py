import shutil

import pytest

from robust.study.measures.toolkit import Measures
from tests.study.measures.valley import valley


@pytest.fixture(scope="session")
def studied_home(tmp_path_factory):
    root = tmp_path_factory.mktemp("valley")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROBUST_GRID_HOME", str(root))
        Measures(valley()).run()
    return root


@pytest.fixture
def measures(studied_home, home):
    """On a copy of the valley's solved study."""
    shutil.copytree(studied_home, home)
    return Measures(valley())
