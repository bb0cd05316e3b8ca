"""The process of one background run: `python -m robust.jobs.worker FOLDER`."""

import json
import sys
import threading
import time
import traceback
from contextlib import suppress
from importlib import metadata
from math import isfinite
from pathlib import Path
from typing import Any

from robust.disk import write_bytes
from robust.errors import RobustGridError, StoreError
from robust.jobs import processes
from robust.jobs.queue import Job, Queue, RunProgress
from robust.jobs.tasks import TASKS
from robust.solve.results import Progress
from robust.store.store import Store

REPORT_EVERY_S = 0.5
LIBRARIES = ("robust-grid-planner", "pypsa", "linopy", "highspy", "pandas")


class Reporter:
    """Listens to a solve, and writes the latest word to disk from a thread of its own."""

    def __init__(self, queue: Queue, job: Job) -> None:
        self.file = queue.folder(job.id) / "progress.json"
        self.began = time.monotonic()
        self.latest = Progress("Starting")
        self.bounds: list[tuple[float, float, float]] = []
        self.bounds_of = ""
        self.logged = Progress("")
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=self._keep_writing, daemon=True)

    def __call__(self, progress: Progress) -> None:
        self.latest = progress
        if isfinite(progress.gap):
            point = (time.monotonic() - self.began, progress.lower_bound, progress.upper_bound)
            earlier = self.bounds[-199:] if progress.activity == self.bounds_of else []
            self.bounds, self.bounds_of = [*earlier, point], progress.activity
        if progress.activity != self.logged.activity:
            self._log(progress)

    def _log(self, progress: Progress) -> None:
        self.logged = progress
        bounds = f"  {progress.lower_bound:.6g} to {progress.upper_bound:.6g} USD"
        say(
            progress.activity
            + (f"{bounds}, gap {progress.gap:.3%}" if isfinite(progress.gap) else "")
            + (f"  {progress.done} of {progress.total}" if progress.total else "")
        )

    def _keep_writing(self) -> None:
        while not self.stopped.wait(REPORT_EVERY_S):
            self.write()

    def write(self) -> None:
        latest = self.latest
        if latest != self.logged:
            self._log(latest)
        report = RunProgress(
            activity=latest.activity,
            lower_bound=latest.lower_bound,
            upper_bound=latest.upper_bound,
            done=latest.done,
            total=latest.total,
            bounds=self.bounds,
            bounds_of=self.bounds_of,
            children=processes.descendants(),
        )
        # A report that cannot be written is no reason to stop the solve.
        with suppress(StoreError):
            write_bytes(self.file, report.model_dump_json().encode())


def say(message: str) -> None:
    with suppress(OSError):
        print(time.strftime("%H:%M:%S"), message)


def run(queue: Queue, job: Job, reporter: Reporter) -> Any:
    if not (function := TASKS.get(job.task)):
        raise RobustGridError(f"This release has no task called '{job.task}'.")
    store = Store(queue.root)
    case = store.case(job.case_digest)
    store.make_way(queue.files(job.id) / "any")
    queue.files(job.id).mkdir(exist_ok=True)
    return json.loads(json.dumps(function(case, reporter, queue.files(job.id), **job.arguments)))


def main(id: str) -> None:
    queue = Queue()
    if not (job := queue.claim(id)):
        return
    say(f"{'Resumed' if job.starts > 1 else 'Started'}: {job.title}")
    versions = {}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    reporter = Reporter(queue, job)
    reporter.thread.start()
    try:
        ending = {"status": "done", "result": run(queue, job, reporter)}
    except RobustGridError as error:
        ending = {"status": "failed", "error": str(error)}
    except Exception as error:
        traceback.print_exc()
        ending = {"status": "failed", "error": f"{type(error).__name__}: {error} (see the log)"}
    reporter.stopped.set()
    reporter.thread.join()
    reporter.write()
    say(ending.get("error") or "Done")
    queue.finish(id, versions=versions, **ending)


if __name__ == "__main__":
    main(Path(sys.argv[1]).name)
