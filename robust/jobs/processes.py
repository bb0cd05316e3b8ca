"""Starting a process that outlives its starter, and ending one with all its descendants."""

import os
import subprocess
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from robust.disk import BUNDLE

# Windows' process creation flags, which `subprocess` names only there.
_NO_WINDOW, _NEW_PROCESS_GROUP, _BREAKAWAY_FROM_JOB = 0x08000000, 0x200, 0x01000000


def environment_for(store: Path) -> dict[str, str]:
    """For a process of this package that is to use that store."""
    environment = {**os.environ, "ROBUST_GRID_HOME": str(store.resolve()), "PYTHONUTF8": "1"}
    if (BUNDLE / "robust").is_dir():
        # A checkout need not be installed.
        paths = (str(BUNDLE), os.environ.get("PYTHONPATH"))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment


def start_detached(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], log: IO[bytes]
) -> int:
    """Its id. Neither Ctrl-C nor closing the starter's terminal ends it."""

    def start(**detached: Any) -> "subprocess.Popen[bytes]":
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        return subprocess.Popen(command, cwd=folder, env=environment, **streams, **detached)

    if psutil.WINDOWS:
        flags = _NO_WINDOW | _NEW_PROCESS_GROUP
        try:
            # A terminal or an editor may hold us in a job object, which ends with it.
            process = start(creationflags=flags | _BREAKAWAY_FROM_JOB)
        except PermissionError:  # that job lets nothing leave
            process = start(creationflags=flags)
    else:
        process = start(start_new_session=True)
    threading.Thread(target=process.wait, daemon=True).start()
    return process.pid


def find(pid: int | None, arguments: Iterable[str]) -> psutil.Process | None:
    """The process, if its command line has one of these. Ids are used again, soonest on Windows."""
    with suppress(psutil.Error):
        if pid and set(arguments) & set((process := psutil.Process(pid)).cmdline()):
            return process
    return None


def descendants() -> list[tuple[int, float]]:
    """This process's, as ids and start times, by which to find them once they are orphans."""
    found = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            found.append((child.pid, child.create_time()))
    return found


def end(root: psutil.Process | None, orphans: Iterable[tuple[int, float]]) -> None:
    """Neither Windows nor Unix ends a process's children with it."""
    tree = [root] if root else []
    for pid, created_at in orphans:
        with suppress(psutil.Error):
            if (orphan := psutil.Process(pid)).create_time() == created_at:
                tree.append(orphan)
    for process in tree:  # which grows
        with suppress(psutil.Error):
            process.suspend()  # so that it starts no child after its own are listed
        with suppress(psutil.Error):
            tree += [child for child in process.children() if child not in tree]
    for process in tree:
        with suppress(psutil.Error):
            process.kill()
    if psutil.WINDOWS:
        # There a process ends some time after it is told to, and until then locks its files.
        with suppress(psutil.Error):
            psutil.wait_procs(tree, timeout=10)
