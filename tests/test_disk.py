"""Writing and deleting under Windows' rules, which these tests imitate."""

import os
import stat
from pathlib import Path

import pytest

from robust import disk
from robust.errors import StoreError


@pytest.fixture
def held_open(monkeypatch):
    """`held_open(os, "replace", 3)` makes the next three calls meet a sharing violation."""
    monkeypatch.setattr(disk, "_PAUSES_S", (0,) * 5)

    def hold(owner, name, times):
        real, refusals = getattr(owner, name), iter(range(times))

        def call(*arguments, **options):
            if next(refusals, None) is not None:
                raise PermissionError(13, "The file is being used by another process")
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, call)

    return hold


def test_a_file_that_is_open_for_a_moment_is_still_replaced_read_and_deleted(tmp_path, held_open):
    file = tmp_path / "plan.json"
    file.write_text("old")
    for owner, name in ((os, "replace"), (Path, "read_bytes"), (os, "unlink")):
        held_open(owner, name, 3)
    disk.write_bytes(file, b"new")
    assert disk.read_bytes(file) == b"new"
    disk.remove(file)
    assert not list(tmp_path.iterdir())


def test_a_file_that_stays_open_is_named_and_unchanged(tmp_path, held_open):
    file = tmp_path / "results.xlsx"
    file.write_text("old")
    held_open(os, "replace", 99)
    with pytest.raises(StoreError, match=r"results\.xlsx.*Close any program"):
        disk.write_bytes(file, b"new")
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(file, "old")]
    held_open(os, "unlink", 99)
    with pytest.raises(StoreError, match=r"delete .*results\.xlsx"):
        disk.remove(file)


def test_no_folder_is_replaced_and_read_only_files_can_be_deleted(tmp_path, monkeypatch):
    replace, unlink = os.replace, os.unlink

    def windows_replace(source, target):
        if Path(target).is_dir():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    def windows_unlink(path, **options):
        if not os.stat(path, **options).st_mode & stat.S_IWRITE:  # noqa: PTH116
            raise PermissionError(13, "Access is denied")
        unlink(path, **options)

    monkeypatch.setattr(os, "replace", windows_replace)
    monkeypatch.setattr(os, "unlink", windows_unlink)
    (folder := tmp_path / "case").mkdir()
    with disk.atomic(folder) as draft:
        draft.mkdir()
        (draft / "load.csv").touch(0o444)
    assert (folder / "load.csv").exists()
    disk.remove(folder)
    assert not folder.exists()
