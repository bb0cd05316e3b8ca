"""Matrices and cuts kept between solves, each under a hash of all that it rests on.

Any of these files may be deleted. One that is damaged is made again.
"""

import hashlib
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

import robust
from robust.case.case import Case
from robust.disk import atomic
from robust.model.program import Program
from robust.solve.benders.cuts import Cuts
from robust.store.store import Store, short_hash

_MOST_BYTES = 2 * 2**30


def program_of(case: Case, store: Store, fresh: bool) -> Program:
    file = _file(store, "program", case.physics_digest)
    if not fresh and (arrays := _read(file)):
        return Program.from_arrays(arrays)
    from robust.model.network import build_program  # PyPSA takes seconds to import

    program = build_program(case)
    _write(file, program.to_arrays())
    return program


def read_cuts(store: Store, plan_key: str) -> Cuts | None:
    """A plan's key covers every input of its case."""
    arrays = _read(_file(store, "cuts", plan_key))
    return None if arrays is None else [arrays[f"day {day}"] for day in range(len(arrays))]


def write_cuts(store: Store, plan_key: str, cuts: Cuts) -> None:
    _write(_file(store, "cuts", plan_key), {f"day {day}": own for day, own in enumerate(cuts)})


def _file(store: Store, kind: str, key: str) -> Path:
    return store.cache / f"{kind}-{short_hash(key, _code_digest())}.npz"


@cache
def _code_digest() -> str:
    """Another version of the model or the solver lays its matrices out differently."""
    package, digest = Path(robust.__file__).parent, hashlib.sha256()
    for file in [
        *sorted((package / "case").glob("*.py")),
        *sorted((package / "model").rglob("*.py")),
        *sorted((package / "solve").rglob("*.py")),
    ]:
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _read(file: Path) -> dict[str, np.ndarray] | None:
    try:
        with np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _write(file: Path, arrays: dict[str, np.ndarray]) -> None:
    with atomic(file) as draft:
        np.savez(draft, allow_pickle=False, **arrays)
    _trim(file.parent)


def _trim(folder: Path) -> None:
    """The oldest files go once the folder is too large."""
    try:
        files = sorted((f.stat().st_mtime, f.stat().st_size, f) for f in folder.glob("[!.]*.npz"))
        excess = sum(size for _, size, _ in files) - _MOST_BYTES
        for _, size, file in files[:-1]:
            if excess > 0:
                file.unlink()
                excess -= size
    except OSError:
        pass  # another process is trimming too
