"""Where a library has no public way to do something, its version is bounded and held here."""

import tomllib
import zipfile
from concurrent.futures import BrokenExecutor, Future
from importlib.metadata import version
from inspect import signature
from pathlib import Path
from unittest.mock import Mock

import pytest
from packaging.requirements import Requirement

from robust.files.io import write_case

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize("name", ["joblib", "linopy", "openpyxl", "streamlit"])
def test_no_later_minor_version_is_allowed_than_is_tested(name):
    (allowed,) = (r.specifier for r in map(Requirement, PROJECT["dependencies"]) if r.name == name)
    major, minor, *_ = version(name).split(".")
    assert version(name) in allowed
    assert f"{major}.{int(minor) + 1}" not in allowed


def test_joblib_carries_loky_with_the_standard_librarys_futures():
    from joblib.externals import loky

    assert {"initializer", "env"} <= set(signature(loky.ProcessPoolExecutor).parameters)
    assert "kill_workers" in signature(loky.ProcessPoolExecutor.shutdown).parameters
    assert issubclass(loky.BrokenProcessPool, BrokenExecutor) and issubclass(loky.Future, Future)


def test_openpyxl_tells_where_a_sheets_markup_is(case, tmp_path):
    from openpyxl import load_workbook

    write_case(case, tmp_path / "case.xlsx")
    book = load_workbook(tmp_path / "case.xlsx", read_only=True)
    with zipfile.ZipFile(tmp_path / "case.xlsx") as parts:
        assert b"<sheetData>" in parts.read(book["resources"]._worksheet_path)
    book.close()


def test_streamlit_checks_a_strange_origin_without_looking_up_an_address(monkeypatch):
    from streamlit import net_util
    from streamlit.web.server.server_util import is_url_from_allowed_origins

    from robust.ui.access import stop_address_lookups

    lookup = Mock(return_value=None)
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lookup)
    assert not is_url_from_allowed_origins("http://stranger.invalid")
    assert lookup.call_count == 2
    stop_address_lookups()
    assert not is_url_from_allowed_origins("http://stranger.invalid")
    assert lookup.call_count == 2
