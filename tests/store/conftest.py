import zipfile
from pathlib import Path

import pytest

from robust.store.store import Store

# Written by the first release: three plans in four futures, regret, a finished run and a
# canceled one. Never regenerate it.
FIRST_RELEASE = Path(__file__).parents[1] / "files" / "version-1" / "store.zip"


@pytest.fixture
def old_case(home):
    """The case of a store that the first release wrote, which is now this test's store."""
    with zipfile.ZipFile(FIRST_RELEASE) as archive:
        archive.extractall(home)
    return Store().case("f38bfa31b3487c5d6667")
