"""Put on a worker's PYTHONPATH by the job tests, so that it finds the tasks in probe.py."""

from pathlib import Path

import robust.study

robust.study.__path__.append(str(Path(__file__).parent))
