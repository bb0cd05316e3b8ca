"""Tasks that do as the job tests tell them."""

import subprocess
import sys
import time

from robust.errors import InputError
from robust.solve.results import Progress


def wait(case, progress, folder, tag=""):
    """Counts its starts, and with a child process running waits for a file called go."""
    with (folder / "starts").open("a") as starts:
        starts.write("x")
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)"])
    progress(Progress("Waiting", 90.0, 100.0, 1, 4))
    while not (folder / "go").exists():
        time.sleep(0.05)
    child.kill()
    return {"case": case.name, "tag": tag}


def refuse(case, progress, folder):
    raise InputError("The budget is too large. Lower it.")


TASKS = {"probe.wait": wait, "probe.refuse": refuse}
