"""What a budget of 2 costs and saves, from our former figures to the paper's author's.

Each row is the row before it with one more change. `--part checks` varies the last row instead.
"""

import tempfile
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w
from shared import HEADLINE, headline, parser, table

from robust.case.case import Case
from robust.importers.extend.assumptions import read_extension
from robust.importers.genx import import_genx

STEPS = tomllib.loads(Path(__file__).with_name("former.toml").read_text("utf-8"))["step"]


def _keyed_by_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _keyed_by_text(each) for key, each in value.items()}
    return [_keyed_by_text(each) for each in value] if isinstance(value, list | tuple) else value


def before(steps: list[dict[str, Any]]) -> dict[str, Any]:
    """An assumptions file: cpuc.toml without these steps."""
    cpuc = _keyed_by_text(read_extension("cpuc").model_dump(exclude_unset=True))
    content: dict[str, Any] = {"based_on": "cpuc", "leave_out": [], "add": [], "change": []}
    for step in steps:
        content["leave_out"] += step["adds"]
        for key in ("add", "change"):
            entries = {entry["what"]: entry for entry in cpuc[key]}
            content[key] += [entries[former["what"]] | former for former in step.get(key, ())]
        if "planning" in step:
            content["planning"] = cpuc["planning"] | step["planning"]
    return content


def extended(source: Path, content: dict[str, Any]) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bridge.toml")
        path.write_text(tomli_w.dumps(content), "utf-8")
        return import_genx(source, "simple", path)


def bridge(source: Path) -> Iterator[tuple[str, Callable[[], Case]]]:
    for done, title in enumerate(["Former figures", *(step["title"] for step in STEPS[:-1])]):
        yield title, lambda done=done: extended(source, before(STEPS[done:]))
    yield STEPS[-1]["title"], lambda: import_genx(source, "simple", "cpuc")
    paper = partial(import_genx, source, "simple", "cpuc-paper")
    ours = read_extension("cpuc").uncertainty
    yield "No clean-energy shares", lambda: paper().replace(uncertainties=ours)
    yield "Limited supply caps all capacity: `cpuc-paper`", paper


def checks(source: Path) -> Iterator[tuple[str, Callable[[], Case]]]:
    paper = import_genx(source, "simple", "cpuc-paper")
    resources, settings = paper.tables["resources"], paper.settings
    floors = resources["floor"].mask(resources["name"] == "IID_Geothermal_New_Planned", "0")
    # As the author has it: no reserves.
    update = {"commitment": True, "ramps": True, "discharge_from_level": True}
    operations = settings.operations.model_copy(update=update)
    committed = settings.model_copy(update={"operations": operations})
    yield "Commitment and ramps", lambda: paper.replace(committed)
    yield (
        "No floor on IID's planned geothermal",
        lambda: paper.replace(resources=resources.assign(floor=floors)),
    )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--part", choices=["bridge", "checks"], default="bridge")
    options.add_argument("--rows", nargs="+", type=int, help="only these, counted from 0")
    options.add_argument("--holding", default="high_load", help="a risk, or '' for all pairs")
    arguments = options.parse_args()
    runs = (bridge if arguments.part == "bridge" else checks)(arguments.source)
    table(
        "The budget 2 plan against the deterministic one",
        ["change", *HEADLINE],
        (
            [title, *headline(case(), arguments.gap, holding=arguments.holding)]
            for row, (title, case) in enumerate(runs)
            if row in (arguments.rows or [row])
        ),
    )
