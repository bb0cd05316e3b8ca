"""All that the first release's manual offered still works. Add freely; take nothing away."""

import json
from html import unescape
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from robust.solve.formulation import study_formulations
from robust.study.planning import run_study
from tests.compatibility import surface

ROOT = Path(__file__).parents[2]
OFFERED = json.loads(Path(__file__).with_name("first_release.json").read_text())

# By page, each parameter of its link with the values that the manual gave it.
PLANS = {"plan": ["gamma-1"], "baseline": ["gamma-2"]}
LINKS = {
    "": PLANS,
    "Case": {"view": ["sources", "load", "fleet", "supply", "upgrades", "policies"]},
    "Case?view=fleet": {"year": ["2045"]},
    "Case?view=sources": {"table": ["fuels"]},
    "Uncertainties": {
        "formulation": ["combined", "split", "enumerated", "deterministic"],
        "edit": ["gas@off", "gas@on", "load@0=1.2"],
    },
    "Uncertainties?formulation=combined": {
        "gamma": ["1"], "method": ["decomposed", "extensive"], "gap": ["0.01", "0.001", "0.0001"],
        "time_limit": ["none", "60", "600", "3600"],
    },
    "Uncertainties?formulation=split": {"gamma_rhs": ["1"], "gamma_cost": ["0.5"]},
    "Runs": {},
    "Builds": {"plans": ["gamma-1"]},
    "Map": {"maps": ["gamma-1"], "view": ["builds", "difference"], "size": ["mw", "cost"]},
    "Stress_test": {
        "measure": ["cost", "spending"], "futures": ["pairs", "all"], "future": ["load+gas"],
        "day": ["2"], "what_if": ["gas+load@0.5"],
    },
    "Upsides": {},
    "Formulations": {
        "against": ["combined", "enumerated"], "view": ["builds", "map", "costs", "upsides", "time"]
    },
    "Your_files": {"do": ["add", "edit", "compare", "proposal", "export"]},
    "Choose_a_plan": {
        "question": ["insurance", "regret", "odds", "drivers", "projects", "costs"]
    },
    "Report": {},
}  # fmt: skip


def broken_calls(old, new):
    """Why a call that fitted the `old` parameters might not fit the `new` ones."""
    old_names, new_names = ([p.strip("*=") for p in parameters] for parameters in (old, new))
    for position, (name, before) in enumerate(zip(old_names, old, strict=True)):
        if name not in new_names:
            yield f"{name} is gone"
        elif before.endswith("=") and not new[new_names.index(name)].endswith("="):
            yield f"{name} is now required"
        elif before[0] != "*" and (new_names.index(name) != position or new[position][0] == "*"):
            yield f"{name} has moved"
    for name, now in zip(new_names, new, strict=True):
        if name not in old_names and not now.endswith("="):
            yield f"{name} is new and required"


def losses(part, now, compare=lambda old, new: (name for name in old if name not in new)):
    found = {
        n: list(compare(old, now[n])) if n in now else ["gone"] for n, old in OFFERED[part].items()
    }
    return {name: lost for name, lost in found.items() if lost}


def test_the_comparison_notices_each_kind_of_break():
    assert not list(broken_calls(["a", "*b="], ["a=", "b=", "*c="]))
    for new in (["a"], ["a", "*b"], ["b=", "a"], ["*a", "*b="], ["a", "*b=", "*c"]):
        assert list(broken_calls(["a", "*b="], new))


def test_python_names_fields_and_parameters():
    assert losses("python", surface.python_names(), broken_calls) == {}


def test_commands_and_flags():
    assert losses("commands", surface.commands(), broken_calls) == {}


def test_columns_of_a_case(tmp_path):
    assert losses("case", surface.case_format(tmp_path)) == {}


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
def test_json_keys_and_csv_columns(old_case, home, tmp_path):
    assert losses("outputs", surface.outputs(home / "cases" / old_case.digest, tmp_path)) == {}


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
def test_page_links(old_case):
    run_study(old_case, study_formulations(old_case, appendix=True))

    def said(link, query):
        page, _, fixed = link.partition("?")
        app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
        app.query_params.update(dict([fixed.split("=")] if fixed else []), case=old_case.digest)
        app.query_params.update(query)
        if page:
            app.switch_page(str(next(ROOT.glob(f"pages/*[0-9]_{page}.py")).relative_to(ROOT)))
        assert not app.run().exception, (link, query)
        return unescape(" ".join(part.proto.body for part in app.main.get("html")))

    for link, parameters in LINKS.items():
        for turn in range(max(map(len, parameters.values()), default=1)):
            query = {name: values[turn % len(values)] for name, values in parameters.items()}
            words = said(link, query)
            assert "The link asks" not in words and "rg-error" not in words, (link, query)
        # A page that names a value it cannot use has read the parameter.
        words = said(link, {name: f"no-{name}" for name in parameters}) if parameters else ""
        assert [name for name in parameters if f"no-{name}" not in words] == [], link
