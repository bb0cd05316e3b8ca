"""Where things are kept, and how they are written without ever being half there."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_data_dir

from robust.errors import StoreError

# A wheel carries app.py, pages/ and data/ inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).parent
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
DATA = BUNDLE / "data"


def home() -> Path:
    """The store of cases, runs and results."""
    return Path(os.environ.get("ROBUST_GRID_HOME") or user_data_dir("robust-grid", False)).resolve()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a path to write a file, or make a new folder, that becomes `path` only when whole."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_file():
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()
        draft.replace(path)
    except OSError as error:
        raise StoreError(
            f"Could not write {path}: {error.strerror or error}. What was there is unchanged. "
            "Free some space or choose another place, then try again."
        ) from error
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        elif draft.exists():
            draft.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as draft:
        draft.write_bytes(content)
