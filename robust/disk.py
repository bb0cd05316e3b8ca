"""Where things are kept, and how they are written without ever being half there."""

import hashlib
import os
import shutil
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from platformdirs import user_data_dir

from robust.errors import StoreError

# A wheel carries app.py, pages/ and data/ inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).parent
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
DATA = BUNDLE / "data"
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)

Result = TypeVar("Result")


def home() -> Path:
    """The store of cases, runs and results."""
    return Path(os.environ.get("ROBUST_GRID_HOME") or user_data_dir("robust-grid", False)).resolve()


@cache
def source_digest() -> str:
    """Tells one version of this package from another, whatever its line endings."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(_PACKAGE).parts for file in _PACKAGE.rglob("*.py")):
        if name[0] != "_bundle":
            digest.update(_PACKAGE.joinpath(*name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def patiently(action: Callable[[], Result]) -> Result:
    """Windows refuses to replace, rename or delete what is open, and to open what is being
    replaced. Another process of ours or a virus scanner lets go within moments.
    """
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return action()
        time.sleep(pause_s)
    return action()


def read_bytes(path: Path) -> bytes:
    if path.is_dir():  # Windows calls this a lack of permission
        raise IsADirectoryError(f"{path} is a folder")
    return patiently(path.read_bytes)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as draft:
        draft.write_bytes(content)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a path to write a file, or make a new folder, that becomes `path` only when whole."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_file():
            with patiently(lambda: draft.open("r+b")) as file:
                os.fsync(file.fileno())
        elif path.is_dir() and not any(path.iterdir()):
            patiently(path.rmdir)  # Windows replaces no folder, not even an empty one
        patiently(lambda: draft.replace(path))
    except OSError as error:
        remedy = (
            "Close any program that has it open, or choose a place that you may write to"
            if isinstance(error, PermissionError)
            else "Free some space or choose another place"
        )
        raise StoreError(
            f"Could not write {path}: {error.strerror or error}. What was there is unchanged. "
            f"{remedy}, then try again."
        ) from error
    finally:
        with suppress(StoreError):
            remove(draft)


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""

    def delete() -> None:
        try:
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        except (FileNotFoundError, NotADirectoryError):
            pass
        except PermissionError:
            # Windows deletes nothing that is marked read-only.
            for each in (path, *path.rglob("*")):
                if not each.is_symlink():
                    each.chmod(each.stat().st_mode | stat.S_IWRITE)
            raise

    try:
        patiently(delete)
    except OSError as error:
        raise StoreError(
            f"Could not delete {path}: {error.strerror or error}. Close any program that has it "
            "open, then try again."
        ) from error
