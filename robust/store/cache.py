"""Matrices and cuts kept between solves, each under a hash of all that it rests on.

Any of these files may be deleted. One that is damaged is made again.
"""

from pathlib import Path

from robust.case.case import Case
from robust.disk import source_digest
from robust.model.movable import Movable
from robust.model.program import LinearProgram
from robust.solve.benders.cuts import Cuts
from robust.solve.problem import build_program
from robust.store.arrays import read_arrays, write_arrays
from robust.store.store import Store, short_hash


def program_of(case: Case, movable: Movable, store: Store, fresh: bool) -> LinearProgram:
    file = _file(store, "program", short_hash(case.physics_digest, sorted(movable)))
    if not fresh and (arrays := read_arrays(file)):
        return LinearProgram.from_arrays(arrays)
    program = build_program(case, movable)
    write_arrays(store, file, program.to_arrays())
    return program


def read_cuts(store: Store, plan_key: str) -> Cuts | None:
    return read_arrays(_file(store, "cuts", plan_key))


def write_cuts(store: Store, plan_key: str, cuts: Cuts) -> None:
    write_arrays(store, _file(store, "cuts", plan_key), cuts)


def _file(store: Store, kind: str, key: str) -> Path:
    """Another version of the model or the solver lays its matrices out differently."""
    return store.cache / f"{kind}-{short_hash(key, source_digest())}.npz"
