"""Lists what programs can rely on, through the public API and the command line alone.

first_release.json is the output of `python surface.py CASE SCRATCH` under the first release, for
the case in version-1/store.zip, less the members that its manual never named. Never regenerate it.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import re
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import typer.main

import robust
from robust.cli import main

RECORDS = ("Build", "Binding", "BindingScenario", "DayDispatch", "Shortfall")
# Of a case, the manual offers these alone.
CASE_MEMBERS = ("settings", "tables", "uncertainties", "digest", "replace")
TABLE_COMMANDS = [
    "study CASE --out OUT",
    "measure frontier CASE --out OUT",
    "measure regret CASE --minimax 1 --out OUT",
    "measure probabilities CASE load=0.2 --cvar 0.9 --out OUT",
    "measure break-even CASE --plan gamma-2 --out OUT",
    "measure drivers CASE --plan gamma-1 --sample 20 --seed 0 --out OUT",
    "measure projects CASE --out OUT",
    "measure adversary CASE --gamma-cost 1 --out OUT",
]


def python_names():
    """Each name, with its parameters if it can be called."""
    results = import_module("robust.solve.results")
    things = {name: getattr(robust, name) for name in robust.__all__}
    things |= {name: getattr(results, name) for name in RECORDS}
    things["Fault"] = import_module("robust.errors").Fault
    things["robust.case.genx.import_genx"] = import_module("robust.case.genx").import_genx
    found = {}
    for name, thing in things.items():
        found[name] = _parameters(thing) if name in robust.__all__ or "." in name else []
        for member in _members(thing) if inspect.isclass(thing) else ():
            if name != "Case" or member in CASE_MEMBERS:
                method = inspect.getattr_static(thing, member, None)
                found[f"{name}.{member}"] = (
                    _parameters(method) if inspect.isfunction(method) else []
                )
    return found


def _members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = (vars(base) for base in kind.__mro__ if base.__module__.startswith("robust"))
    names = {*fields, *getattr(kind, "model_fields", ()), *(n for own in ours for n in own)}
    return sorted(name for name in names if not name.startswith(("_", "model_config")))


def _parameters(function):
    """In order. "*name" goes by keyword only, and "name=" may be left out."""
    with contextlib.suppress(ValueError):  # an exception that adds nothing to Python's
        return [
            "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
            for p in inspect.signature(function).parameters.values()
            if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ]
    return []


def commands():
    """Each command's arguments and flags, marked as parameters are."""
    run("--help")
    found, waiting = {}, [("", typer.main.get_command(import_module("robust.cli.common").cli))]
    for words, command in waiting:
        waiting += [
            (f"{words} {n}".strip(), c) for n, c in getattr(command, "commands", {}).items()
        ]
        found[words] = []
        for p in command.params:
            optional = "=" * (not p.required)
            if p.param_type_name == "argument":
                found[words].append(f"argument {len(found[words]) + 1}{optional}")
        for p in (p for p in command.params if p.param_type_name == "option"):
            flags = [flag + " VALUE" * (not p.is_flag) for flag in (*p.opts, *p.secondary_opts)]
            found[words] += [f"*{flag}{'=' * (not p.required)}" for flag in flags]
        choices = re.findall(
            r"(--[\w-]+) [\[<](?:list\[)?([\w-]+\|[\w|-]+)", run(*words.split(), "--help")
        )
        found[words] += [f"*{flag} {one}=" for flag, some in choices for one in some.split("|")]
    return found


def outputs(case, scratch):
    """The keys of the JSON, and the columns of each CSV file and each sheet of results."""
    plan = json.loads(run("solve", case, "--gamma-rhs", "1", "--gamma-cost", "1", "--json"))
    found = {
        "solve --json": list(plan),
        "solve --json, builds": list(plan["builds"][0]),
        "solve --json, binding_scenarios": list(plan["binding_scenarios"][0]),
    }
    (scratch / "theirs.csv").write_text("name,mw\nValley solar,100\n")
    printed = run("stress", case, scratch / "theirs.csv", "--future", "load")
    found["stress"] = next(csv.reader(io.StringIO(printed)))
    for line in TABLE_COMMANDS:
        run(*({"CASE": case, "OUT": scratch / "out"}.get(word, word) for word in line.split()))
    for file in sorted((scratch / "out").iterdir()):
        lines = file.read_text("utf-8-sig").splitlines() if file.suffix == ".csv" else []
        found[file.name] = next(csv.reader(lines), [])
    run("report", case, "--out", scratch / "filed")
    for name, rows in pd.read_excel(scratch / "filed" / "results.xlsx", None, header=2).items():
        found[f"results.xlsx, {name}"] = list(rows.columns)
    return found


def case_format(scratch):
    """The columns of each table of a case."""
    robust.write_case(robust.template_case(), scratch / "template", template=True)
    files = sorted((scratch / "template").glob("*.csv"))
    return {f.name: next(csv.reader(f.read_text("utf-8-sig").splitlines())) for f in files}


def run(*arguments):
    printed = io.StringIO()
    command = patch.object(sys, "argv", ["robust-grid", *map(str, arguments)])
    with command, contextlib.redirect_stdout(printed):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, arguments
    return printed.getvalue()


if __name__ == "__main__":
    case, scratch = map(Path, sys.argv[1:])
    listed = {"python": python_names(), "commands": commands()}
    listed |= {"case": case_format(scratch), "outputs": outputs(case, scratch)}
    parts = (
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in own.items())
        for part, own in listed.items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
