"""Put on a worker's PYTHONPATH by the queue's tests, so that its tasks are those in probe.py."""

import sys

import probe

sys.modules["robust.jobs.tasks"] = probe
