"""Putting a file or folder where a user asked for it, without losing what was there."""

import errno
import os
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from robust.disk import atomic, patiently, remove
from robust.errors import StoreError


def publish(write: Callable[[Path], object], target: Path) -> Path | None:
    """`write` makes a file or folder at the path it is given, which then becomes `target`.

    Something different that is there is renamed, and its new path returned. No step overwrites,
    so two people saving at once both keep their work.
    """
    ready, previous = target.with_name(f".{uuid.uuid4().hex[:12]}"), None
    try:
        with atomic(ready) as draft:
            write(draft)
    except StoreError as error:
        raise StoreError(
            re.sub(r"(?<=write ).*?(?=: )", lambda _: str(target), str(error), count=1)
        ) from error
    try:
        while not _move_if_free(ready, target):
            with suppress(FileNotFoundError):
                if _contents(ready) == _contents(target):
                    break
                held = _rename(target, target.with_name(f".{uuid.uuid4().hex[:12]}"))
                stem, suffix = (target.name, "") if held.is_dir() else (target.stem, target.suffix)
                names = (target.with_name(f"{stem} (previous {n}){suffix}") for n in count(1))
                previous = next(name for name in names if _move_if_free(held, name))
    except OSError as error:
        raise StoreError(
            f"Could not write {target}: {error.strerror}. Close it if it is open in a "
            "spreadsheet, or choose another place."
        ) from error
    finally:
        with suppress(StoreError):
            remove(ready)
    return previous


def _move_if_free(path: Path, target: Path) -> bool:
    if path.is_dir():
        with suppress(OSError):
            target.rmdir()
        try:
            _rename(path, target)
        except OSError as error:
            if (
                isinstance(error, FileExistsError)
                or error.errno == errno.ENOTEMPTY
                or target.exists()
            ):
                return False
            raise
        return True
    try:
        os.link(path, target)
    except FileExistsError:
        return False
    except OSError:
        # Some drives have no links.
        if target.exists():
            return False
        _rename(path, target)
    else:
        patiently(path.unlink)
    return True


def _rename(path: Path, target: Path) -> Path:
    return patiently(lambda: path.rename(target))


def _contents(path: Path) -> object:
    return {p.name: _contents(p) for p in path.iterdir()} if path.is_dir() else path.read_bytes()
