from html import unescape
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from robust.case.uncertainty import Effect, Uncertainty
from robust.files.io import write_case
from robust.store.store import Store


@pytest.fixture(autouse=True)
def no_bundled_case(monkeypatch):
    monkeypatch.setattr("robust.ui.cached_store.bundled_cases", list)


def opened(case, **query):
    Store().save_case(case)
    app = AppTest.from_file(str(Path(__file__).parents[2] / "app.py"), default_timeout=120)
    app.query_params.update(query)
    return app.switch_page("pages/3_Uncertainties.py").run()


def said(app):
    assert not app.exception, app.exception[0].stack_trace
    return unescape(" ".join(element.proto.body for element in app.main.get("html")))


def the(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def saved(app, button):
    the(app.button, button).click().run()
    said(app)
    address = app.query_params["case"]
    return Store().case(address if isinstance(address, str) else address[0])


def test_sixty_of_every_size_are_paged_and_resized_by_the_link(case):
    effects = {
        "flag": Effect(target="resources.can_build", name="Battery", value=False),
        "shape": Effect(target="profiles.sun", value="wind"),
        "credit": Effect(target="resources.firm_credit", name="Battery", value=0.5),
        "carbon": Effect(target="zones.carbon_usd_per_t", add=50),
    }
    risks = [Uncertainty(name=name, effects=[effect]) for name, effect in effects.items()]
    load = [Effect(target="load", scale=1.1)]
    risks += [Uncertainty(name=f"load {n}", effects=load, group="Load") for n in range(56)]
    edits = ["flag@0=yes", "shape@0=0.2", "credit@0=40%", "carbon@0=80", "load 0@0=1.2"]
    app = opened(case.replace(uncertainties=risks), edit=edits)
    assert "This changes nothing: its selection has that value already" in said(app)
    assert len(app.toggle) == 25
    # The four, and one of the group.
    assert the(app.select_slider, "How many risks at once").options[-1] == "5"
    the(app.text_input, "Find an uncertainty").set_value("carbon price").run()
    assert the(app.number_input, "carbon size 1").value == 80
    the(app.select_slider, "How many risks at once").set_value("3").run()
    resized = saved(app, "Save without solving").uncertainties[:5]
    assert the(app.select_slider, "How many risks at once").value == "3"
    assert (resized[4].label, resized[4].source) == (
        "Load +20%",
        "Assumed: changed by a user from load +10%",
    )
    changed = [u.effects[0] for u in resized]
    assert [getattr(effect, effect.size) for effect in changed] == [True, 0.2, 0.4, 80, 1.2]


def test_any_input_can_be_made_uncertain_and_put_in_a_group(case):
    app = opened(case)
    the(app.selectbox, "What it changes").set_value("resources.availability").run()
    the(app.selectbox, "How").set_value("value").run()
    the(app.text_input, "What could happen").set_value("Still air")
    the(app.multiselect, "It cannot happen together with").set_value(["slow_wind"])
    the(app.multiselect, "Technologies").set_value(["Wind"])
    the(app.selectbox, "New value").set_value("sun").run()
    assert "availability as in profile sun (Wind), for 1 row" in said(app)
    *_, rival, _, new = saved(app, "Add it").uncertainties
    assert new.effects == (Effect(target="resources.availability", carrier="Wind", value="sun"),)
    assert (new.name, new.group, rival.group) == ("still_air", "slow_wind", "slow_wind")


def test_an_uploaded_variant_becomes_an_uncertainty(case, tmp_path):
    file = tmp_path / "Costly gas.xlsx"
    write_case(case.replace(fuels=case.tables["fuels"].assign(price_usd_per_mmbtu=9.0)), file)
    app = opened(case)
    app.file_uploader[0].set_value((file.name, file.read_bytes(), "")).run()
    assert "Fuel price +100%" in said(app)
    assert "In the first stage (2030), fuels.price_usd_per_mmbtu" in said(app)
    new = saved(app, "Add this uncertainty").uncertainties[-1]
    assert (new.name, new.label, new.is_cost) == ("costly_gas", "Costly gas", True)
