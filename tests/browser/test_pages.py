"""Every page of a solved study in a real browser: its picture, its layout and its numbers."""

from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from robust.store.store import Store
from robust.study.study import stored_study
from tests.browser.driver import BASELINES, SIZES, TOLERANCE, difference
from tests.small_case import AREAS, small_case

PAPER = ["deterministic", "gamma-1", "gamma-2", "gamma-3", "split-1-1", "split-1-2", "split-2-1"]
# Times vary from run to run, and so may an hour's dispatch where it costs the same.
PAGES = {
    "overview": ("", {}, {}),
    "what-if": ("What_if", {"what_if": "load+gas"}, {}),
    "risks": ("Uncertainties", {}, {"mask": [".rg-tiles div:not(:first-child)"]}),
    "scorecard": ("Compare", {}, {}),
    "map": ("Map", {}, {}),
}
VIEWS = {
    "futures": ("Stress_test", {}, {"above": ".st-key-close-up"}),
    "upsides": ("Upsides", {}, {}),
    "builds": ("Builds", {}, {}),
    "mix": ("Compare", {"show": "mix"}, {"above": ".st-key-chart-generation-mix"}),
    "map-plants": ("Map", {"view": "resources"}, {}),
    "case": ("Case", {}, {}),
    "runs": ("Runs", {}, {"above": ".st-key-chart-solution-times"}),
    "formulations": ("Formulations", {}, {}),
}


@pytest.fixture(scope="module")
def study(solved_home):
    return stored_study(small_case(), Store(solved_home))


@pytest.mark.parametrize("view", PAGES | VIEWS)
def test_a_page_looks_right_at_every_size(solved_server, visit, view):
    """Each view is pictured on a laptop, and each page of the main loop at every size."""
    path, query, options = (PAGES | VIEWS)[view]
    tab = visit(solved_server, path, **query).sees("Screening case")
    assert tab.contrast_faults() == []
    for name in ("laptop", "phone", *["projector"] * (view in PAGES)):
        assert tab.resize(SIZES[name]).layout_faults() == [], name
        if view in PAGES or name == "laptop":
            tab.matches(f"{view}-{name}", **options)
    assert not (solved_server.home / "runs").exists(), "looking must not start a solve"


def test_the_checks_notice_a_label_out_of_place_and_faint_text(solved_server, visit):
    tab = visit(solved_server, "Upsides", size=SIZES["phone"])
    tab.page.add_style_tag(content=".js-plotly-plot text { font-size: 60px !important }")
    assert {"clipped", "overlapping"} <= {fault.split(":")[0] for fault in tab.layout_faults()}
    tab.page.add_style_tag(content="h1 { color: #999 !important }")
    assert tab.contrast_faults() == [tab.page.locator("h1").inner_text()]


def test_the_overview_states_the_stored_answer(solved_server, visit, study):
    plans, worst = study.plans, study.stress_table().groupby("portfolio")["cost"].max()
    assert worst[PAPER].idxmin() == "gamma-2"
    extra = plans["gamma-2"].first_stage_cost - plans["deterministic"].first_stage_cost
    saving = worst["deterministic"] - worst["gamma-2"]
    tab = visit(solved_server)
    assert tab.page.locator("h1").inner_text() == (
        f"A robust plan costs ${extra / 1e9:.1f}B a year more now and cuts the worst future by "
        f"${saving / 1e9:.1f}B a year"
    )
    cents = 100 * extra / (1000 * small_case().sales_mwh(2030))
    assert f"{cents:.2f} cents per kWh" in tab.text
    now, later = tab.traces("bargain")[0]
    ours, theirs = study.outcomes["gamma-2"], study.outcomes["deterministic"]
    stored = sorted(((ours[f].cost - theirs[f].cost) / 1e9 for f in ours), reverse=True)
    assert now["y"] + later["y"] == pytest.approx([extra / 1e9, *stored], abs=1e-4)
    tab.click_on(tab.chart("bargain").locator(".point").last).sees("In this future")
    assert tab.query["what_if"] == [later["customdata"][-1][1]]


def map_faults(tab):
    """Judged by what the browser painted, since a blank map raises nothing in Python."""
    faults = []
    for plot in tab.chart("transmission-map").locator(".js-plotly-plot").all():
        pixels = np.asarray(Image.open(BytesIO(plot.screenshot())).convert("RGB"), dtype=int)
        if (np.abs(pixels - (241, 240, 234)).max(axis=2) <= 2).mean() < 0.05:
            faults.append("no land")
        if not any(point.is_visible() for point in plot.locator(".point").all()):
            faults.append("no bubbles")
    return faults


def test_maps_draw_the_stored_upgrades_on_one_scale_and_a_blank_one_fails(
    solved_server, visit, study
):
    tab = visit(solved_server, "Map", maps=PAPER[:4])
    assert map_faults(tab) == []
    areas = []
    for name, traces in zip(PAPER[:4], tab.traces("transmission-map"), strict=True):
        by_name = {trace["name"]: trace for trace in traces}
        assert np.isnan(by_name["districts"]["x"]).sum() >= 58
        bubbles = by_name["bubbles"]
        stored = {b.region: b.mw for b in study.plans[name].builds if b.transmission}
        assert dict(bubbles["customdata"]) == pytest.approx(stored)
        places = [place for place, _ in bubbles["customdata"]]
        areas += [px**2 / stored[place] for px, place in zip(bubbles["size"], places, strict=True)]
    assert areas == pytest.approx([areas[0]] * len(areas))
    northwards = [area[1] for area in sorted(AREAS, key=lambda area: area[2])]
    assert [place for _, place in sorted(zip(bubbles["y"], places, strict=True))] == northwards

    tab.open("Map").page.add_style_tag(content=".scatterlayer { display: none }")
    assert set(map_faults(tab)) == {"no land", "no bubbles"}
    assert difference(tab.picture(), Image.open(BASELINES / "map-laptop.png")) > TOLERANCE


def test_a_bubble_opens_its_place_by_mouse_or_by_keyboard(solved_server, visit, study):
    tab = visit(solved_server, "Map")
    bubbles = next(t for t in tab.traces("transmission-map")[1] if t["name"] == "bubbles")
    at = [place for place, _ in bubbles["customdata"]].index("Pass")
    tab.click_on(
        tab.chart("transmission-map").locator(".js-plotly-plot").last.locator(".point").nth(at)
    )
    mw = next(build.mw for build in study.plans["gamma-2"].builds if build.name == "Pass line")
    tab.sees(f"2-risk plan builds {mw / 1e3:.1f} GW").sees("of room in Pass, for Wind")
    assert tab.query["place"] == ["Pass"] and "Wanted by" in tab.text
    tab.settle().page.get_by_role("combobox", name="choose a place").focus()
    tab.page.keyboard.press("Control+a")
    tab.page.keyboard.type("Salt")
    for key in ("ArrowDown", "Enter"):
        tab.page.keyboard.press(key)
    tab.sees("Salt lake line")


@pytest.mark.parametrize("measure", ["cost", "spending"])
def test_box_plots_reach_the_stored_extremes(solved_server, visit, study, measure):
    tab = visit(solved_server, "Stress_test", measure=measure)
    bars, boxes = tab.traces(f"stress-test-{measure}")
    first = np.array([study.plans[name].first_stage_cost for name in PAPER])
    assert bars[0]["x"] == pytest.approx((first - first[0]) / 1e9)
    table = study.stress_table()
    pairs = table[table["future"].str.contains("+", regex=False)].groupby("portfolio")[measure]
    whiskers = {t["meta"]: (*t["low"], *t["high"]) for t in boxes if t["type"] == "box"}
    assert list(whiskers) == PAPER
    for name in PAPER:
        assert whiskers[name] == pytest.approx((pairs.min()[name] / 1e9, pairs.max()[name] / 1e9))


def test_clicking_a_future_opens_it_and_the_link_reproduces_the_view(solved_server, visit, study):
    tab = visit(solved_server, "Stress_test")
    dots = tab.chart("stress-test-cost").locator(".js-plotly-plot").last.locator(".trace.scatter")
    boxes = [dot.bounding_box() for dot in dots.first.locator(".point").all()]
    costliest = max(boxes, key=lambda box: box["x"])
    dots.first.scroll_into_view_if_needed()
    tab.click_on(dots.first.locator(".point").nth(boxes.index(costliest)))
    tab.sees("Deterministic: High load + Little distant wind").settle()
    assert (tab.query["detail"], tab.query["future"]) == (["deterministic"], ["load+distant"])
    assert "Chosen: 2-risk plan" in tab.text

    again = visit(solved_server, "Stress_test", **tab.query)
    outcome = study.outcomes["deterministic"]["load+distant"]
    again.sees(f"{outcome.unserved_mwh / 1e6:.1f} TWh").sees("Which limits hold it back")
    assert f"hour {outcome.shortfalls[0].hour} of day" in again.text
    assert sum(again.traces("cost-breakdown")[0][0]["x"]) == pytest.approx(outcome.cost / 1e9)
    *_, load = again.traces("dispatch")[0]
    assert load["y"] == pytest.approx(np.array(outcome.dispatch[0].load_mw) / 1e3)


def test_the_selection_and_colors_follow_the_reader(solved_server, visit, study):
    tab = visit(solved_server, "Builds")
    tab.page.get_by_text("More choices").click()
    tab.settle().choose("Baseline", "1-risk plan")
    capacity, cost = (traces[0] for traces in tab.traces("transmission"))
    assert capacity["x"] == pytest.approx([study.plans[n].transmission_mw / 1e3 for n in PAPER])
    assert cost["x"] == pytest.approx([study.plans[n].transmission_cost / 1e9 for n in PAPER])
    tab.click("Compare", "link").click("Upsides", "radio").sees("difference from 1-risk plan")
    assert tab.query == {
        "case": [small_case().digest],
        "baseline": ["gamma-1"],
        "show": ["upsides"],
    }
    bars = tab.traces("upsides")[0]
    assert [bar["color"] for bar in bars] == capacity["color"]
    for bar in bars:
        stored = [study.outcomes[bar["meta"]][f].cost / 1e9 for f in ("nominal", "heat", "thrift")]
        assert bar["x"] == pytest.approx(stored)


def test_a_chart_downloads_as_numbers_and_as_pictures(solved_server, visit, study):
    tab = visit(solved_server, "Map", maps=PAPER[:4])
    table = pd.read_csv(BytesIO(tab.download("transmission-map", "CSV")))
    stored = {name: study.plans[name].transmission_mw for name in PAPER[:4]}
    assert table.groupby("plan")["mw"].sum().to_dict() == pytest.approx(stored)

    words = " ".join(ElementTree.fromstring(tab.download("transmission-map", "SVG")).itertext())
    for expected in ("of transmission for", "3-risk plan", "Screening case"):
        assert expected in words
    picture = Image.open(BytesIO(tab.download("transmission-map", "PNG"))).convert("RGB")
    land = np.abs(np.asarray(picture, dtype=int) - (241, 240, 234)).max(axis=2) <= 2
    assert all(quarter.mean() > 0.03 for quarter in np.array_split(land, 4, axis=1))
