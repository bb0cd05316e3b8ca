from html import unescape
from pathlib import Path

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from robust.files.io import case_workbook, write_case
from robust.jobs.queue import Queue
from robust.jobs.tasks import TASKS
from robust.solve.results import unheard
from robust.store.store import Store
from robust.study.planning import solve
from robust.ui import access
from tests.study.test_full_year import town

ROOT = Path(__file__).parents[2]
VIEWS = ("add", "edit", "compare", "proposal", "export", "time")


@pytest.fixture(autouse=True)
def only_the_template(case, monkeypatch, home):
    monkeypatch.setattr("robust.ui.cached_store.bundled_cases", list)
    Store().save_case(case)


def opened(**query):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update(query)
    return app.switch_page("pages/10_Your_files.py").run()


def said(app):
    assert not app.exception, app.exception[0].stack_trace
    return unescape(" ".join(element.proto.body for element in app.main.get("html")))


def upload(app, path):
    return app.file_uploader[0].set_value((path.name, path.read_bytes(), "")).run()


def press(app, label):
    return next(button for button in app.button if button.label == label).click().run()


def test_a_visitor_can_look_at_every_view_and_upload_nothing(monkeypatch):
    monkeypatch.setenv(access.SECRET_VARIABLE, "secret")
    for view in VIEWS:
        app = opened(do=view)
        assert "rg-headline" in said(app)
        assert not app.file_uploader
        assert all(button.disabled for button in app.main.button)


def test_an_upload_shows_all_its_faults_as_text_and_saves_nothing(case, tmp_path):
    rows = case.tables["resources"].replace(
        {"zone": {"Plains": "<b>Hills</b>"}, "existing_mw": {900: -1}}
    )
    (tmp_path / "bad.xlsx").write_bytes(case_workbook(case.replace(resources=rows)))
    app = upload(opened(), tmp_path / "bad.xlsx")
    assert "2 faults to fix" in said(app)
    assert "bad.xlsx, sheet resources" in said(app)
    assert not any("<b>Hills" in element.proto.body for element in app.main.get("html"))
    assert Store().case_digests() == [case.digest]


def test_an_added_case_is_kept_beside_the_old_and_compared_with_it(case, tmp_path):
    dearer = case.replace(fuels=case.tables["fuels"].assign(price_usd_per_mmbtu=7))
    write_case(dearer, tmp_path / "new.zip")
    app = press(upload(opened(), tmp_path / "new.zip"), "Add this case")
    assert "is saved" in said(app)
    assert Store().case_digests() == [case.digest, dearer.digest]
    assert "1 change in fuels" in said(opened(do="compare", case=dearer.digest))


def test_a_zipped_pypsa_network_is_recognised(tmp_path):
    from robust.files.archive import pack

    pack(ROOT / "tests/example/network", tmp_path / "grid.zip")
    found = said(upload(opened(), tmp_path / "grid.zip"))
    assert "'grid' has no faults" in found
    assert "Counted as unserved energy" in found


def test_a_zipped_genx_case_is_recognised(tmp_path, shared_cases):
    from robust.files.archive import pack

    pack(shared_cases / "genx-three-zones", tmp_path / "three.zip")
    assert "3 zones" in said(upload(opened(), tmp_path / "three.zip"))


def test_a_proposal_is_queued_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setattr(Queue, "advance", lambda queue: None)
    (tmp_path / "Utility.csv").write_text("name,mw\nbattery,250\n")
    app = upload(opened(do="proposal"), tmp_path / "Utility.csv")
    assert "250.0 MW" in said(app)
    assert not Queue().jobs()
    said(press(app, "Stress-test it beside ours"))
    (job,) = Queue().jobs()
    assert job.arguments == {"builds_mw": {"Battery": 250}, "name": "Utility"}


@pytest.mark.slow
def test_a_full_year_is_reduced_and_its_plan_checked_against_it(monkeypatch, tmp_path):
    monkeypatch.setattr(Queue, "advance", lambda queue: None)
    Store().save_case(full := town(np.linspace(0, 1, 240)))
    app = opened(do="time", case=full.digest)
    app.number_input[0].set_value(3)
    assert "are estimates" in said(press(app, "Reduce the days"))
    reduced = Store().case(Store().case_digests()[-1])
    solve(reduced)
    asked = {"do": "time", "case": reduced.digest, "full": full.digest}
    said(press(opened(**asked), "Check the plan"))
    (job,) = Queue().jobs()
    TASKS[job.task](reduced, unheard, tmp_path, **job.arguments)
    assert "over the full year, against" in said(opened(**asked))
