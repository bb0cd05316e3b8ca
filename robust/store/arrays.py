"""Files of arrays in the store's cache. One that is damaged reads as missing."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from robust.store.store import Store

_MOST_BYTES = 2 * 2**30
# A file holds its own name, so that one with another's content is found out.
_NAME = "file name"


def read_arrays(file: Path) -> dict[str, np.ndarray] | None:
    # Damage can come out of NumPy and zipfile as almost any exception.
    with suppress(Exception), file.open("rb") as opened:
        arrays = dict(np.load(opened, allow_pickle=False))
        if arrays.pop(_NAME) == file.name:
            return arrays
    return None


def write_arrays(store: Store, file: Path, arrays: Mapping[str, np.ndarray]) -> None:
    with store.writing(file) as draft:
        np.savez(draft, allow_pickle=False, **arrays, **{_NAME: np.array(file.name)})
    _trim(file.parent)


def _trim(folder: Path) -> None:
    """The oldest files go once the folder is too large."""
    with suppress(OSError):  # another process is trimming too
        files = sorted((f.stat().st_mtime, f.stat().st_size, f) for f in folder.glob("[!.]*.npz"))
        excess = sum(size for _, size, _ in files) - _MOST_BYTES
        for _, size, file in files[:-1]:
            if excess > 0:
                file.unlink()
                excess -= size
