"""How long a page of stored results takes, for one viewer and for a room of them.

    python benchmarks/viewers.py [CASE] [--viewers 30]

It runs the case's study if the store lacks it, and starts `robust-grid app` on loopback. Each
viewer opens the WebSocket that a browser would, and is timed from asking for a page until the
last of it has arrived. Drawing is left out, because each viewer's own device does that.
"""

import argparse
import asyncio
import random
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from statistics import median

import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

from robust.files.io import read_case
from robust.jobs.queue import Queue
from robust.study.planning import run_study

PAGES = (
    "",
    "What_if",
    "Uncertainties",
    "Compare",
    "Stress_test",
    "Builds",
    "Map",
    "Choose_a_plan",
    "Case",
)
# A room that is told to turn the page takes about this long to do so.
ROOM_S = 10.0


@contextmanager
def server() -> Iterator[tuple[int, psutil.Process]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "robust", "app", "--no-browser", "--port", str(port)]
    process = subprocess.Popen(command)
    try:
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield port, psutil.Process(process.pid)
    finally:
        process.kill()
        process.wait()


async def view(viewer: ClientConnection, page: str, digest: str, after_s: float = 0.0) -> float:
    await asyncio.sleep(after_s)
    request = BackMsg()
    request.rerun_script.page_name = page
    request.rerun_script.query_string = f"case={digest}"
    began, elements = time.perf_counter(), set()
    await viewer.send(request.SerializeToString())
    while not (reply := ForwardMsg.FromString(await viewer.recv())).HasField("script_finished"):
        elements.add(reply.delta.new_element.WhichOneof("type"))
    if "exception" in elements or ("plotly_chart" not in elements and page != "Uncertainties"):
        raise RuntimeError(f"The page '{page}' did not show its results.")
    return time.perf_counter() - began


async def measure(port: int, digest: str, count: int) -> None:
    address, draw = f"ws://127.0.0.1:{port}/_stcore/stream", random.Random(0)
    async with AsyncExitStack() as stack:
        room = [
            await stack.enter_async_context(connect(address, max_size=None, proxy=None))
            for _ in range(count)
        ]
        print(
            f"| page | first view | one viewer | {count} within {ROOM_S:g} s: median, slowest "
            f"| {count} at one instant: slowest | that, over {count} single views |"
        )
        print("| --- " * 6 + "|")
        for page in PAGES:
            first = await view(room[0], page, digest)
            alone = median([await view(viewer, page, digest) for viewer in room[:5]])
            spread = await asyncio.gather(
                *(view(viewer, page, digest, draw.uniform(0, ROOM_S)) for viewer in room)
            )
            instant = max(await asyncio.gather(*(view(viewer, page, digest) for viewer in room)))
            print(
                f"| {page.replace('_', ' ') or 'Overview'} | {first:.2f} s | {alone:.2f} s "
                f"| {median(spread):.2f} s, {max(spread):.2f} s | {instant:.2f} s "
                f"| {instant / (count * alone):.2f} |",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", default="california")
    parser.add_argument("--viewers", type=int, default=30)
    arguments = parser.parse_args()
    case = read_case(arguments.case)
    run_study(case)
    runs = len(Queue().jobs())
    with server() as (port, process):
        asyncio.run(measure(port, case.digest, arguments.viewers))
        print(f"\nServer memory: {process.memory_info().rss / 1e6:.0f} MB.", end=" ")
    print(f"Runs started by viewing: {len(Queue().jobs()) - runs}.")


if __name__ == "__main__":
    main()
