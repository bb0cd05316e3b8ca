"""The set-up that every page begins with: the look, the sidebar, the case and its results."""

import os
import threading
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st

from robust.case.case import Case
from robust.charts.words import count, listed
from robust.disk import BUNDLE, home
from robust.errors import RobustGridError
from robust.jobs.queue import Job, Queue
from robust.store.store import Store
from robust.study.study import EARLIER_MODEL, Study
from robust.ui import access, cached_store, link, run_status, text
from robust.ui.cached_store import Version

PRODUCT = "Robust Grid Planner"
# By the number in a page's file name. Higher numbers go under the last heading.
_SECTIONS = {"Results": (5, 6, 7, 8, 9), "Set up": (2, 3, 4), "Go further": ()}
_LABELS = {"Uncertainties": "Uncertainties and budgets", "Map": "Transmission map"}
_STYLE, _SCRIPT = (
    Path(__file__).with_name(name).read_text("utf-8") for name in ("style.css", "pictures.js")
)

Made = TypeVar("Made")
_making = threading.RLock()


@dataclass(frozen=True)
class Page:
    case: Case
    # All stored results of this version of the case.
    study: Study
    # Whether this viewer may solve, upload and delete.
    host: bool
    version: Version
    # Of every case, oldest first.
    versions: list[Version]
    # Whether its results, and the plans that its buttons solve, are in whole projects.
    whole_projects: bool

    @property
    def busy(self) -> bool:
        """Whether a run of this case is queued or running."""
        return any(job.active and job.case_digest == self.case.digest for job in Queue().jobs())

    def made(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """`make(study, *arguments)`, worked out once for all viewers. Do not change the result."""
        with _making:
            return _made(make, _Same(self.study), arguments)

    def submit(
        self,
        task: str,
        arguments: Mapping[str, Any] | None = None,
        *,
        title: str,
        quick: bool = False,
        again: bool = False,
    ) -> None:
        """Queue a run of this case and redraw the page, or say why not."""
        try:
            access.require_host()
            Queue().submit(self.case, task, arguments, title=title, quick=quick, again=again)
        except RobustGridError as problem:
            text.error(problem)
        else:
            st.rerun()

    def job(self, task: str, arguments: Mapping[str, Any] | None = None) -> Job | None:
        """The run of this very request, if there has been one."""
        return Queue().find(self.case, task, arguments)

    def adopt(self, case: Case) -> None:
        """Save a new or edited case as its newest version and show it, or say why not."""
        try:
            _open(save_version(case))
        except RobustGridError as problem:
            text.error(problem)
        else:
            st.rerun()

    def changed_since(self, digest: str) -> bool:
        """Whether a later version of the same case exists."""
        name = next((v.name for v in self.versions if v.digest == digest), None)
        return any(v.digest != digest for v in [v for v in self.versions if v.name == name][-1:])


def open_page(title: str, follow: bool = True, banner: bool = True) -> Page:
    """Call first on every page.

    The page is redrawn when a run starts or ends, and with `follow` also as results arrive.
    `banner` shows the progress of this case's runs at the top.
    """
    st.set_page_config(f"{title} · {PRODUCT}", layout="wide", initial_sidebar_state="auto")
    st.html(f"<style>{_STYLE}</style>")
    access.stop_address_lookups()
    run_status.keep_queue_moving(home())
    try:
        versions = cached_store.versions()
        version = _asked_for(versions)
        options = _sidebar(versions, version)
        if version is None:
            raise RobustGridError(
                "This link names a case that is not on this machine. Choose one in the sidebar."
            )
        case = cached_store.case(version.address)
        mark = cached_store.results_mark(case.digest)
        earlier = st.query_params.get("model") == "earlier"
        with options:
            whole = _choose_wholeness(case, mark)
        study, damaged = cached_store.study(case, mark, earlier, whole)
    except RobustGridError as problem:
        text.error(problem)
        st.stop()
    page = Page(case, study, access.is_host(), version, versions, whole)
    name = f'<span class="rg-case">{escape(case.name)}</span>'
    if case.settings.screening and "screening case" in case.name.lower():
        name = name.replace("rg-case", "rg-badge", 1)
    elif case.settings.screening:
        name += '<span class="rg-badge">Screening case</span>'
    name += '<span class="rg-badge">Whole projects</span>' * whole
    st.html(
        f'<p class="rg-kicker"><b>{escape(title)}</b>{name}</p><script>{_SCRIPT}</script>',
        unsafe_allow_javascript=True,
    )
    # One container, so that what follows keeps its place when a notice comes or goes.
    with st.container(key="notices"):
        _other_versions(page)
        _earlier_model(page)
        if damaged:
            more = [f"So are {len(damaged) - 3} more files."] * (len(damaged) > 3)
            text.notice("\n".join(damaged[:3] + more), "error")
        run_status.watch(case.digest, mark if follow else None, banner)
    return page


def save_version(case: Case) -> str:
    """Make a case the newest version of its name, and return its address for a link."""
    access.require_host()
    os.utime(Store().save_case(case))
    return next(v.address for v in cached_store.versions() if v.digest == case.digest)


def version_title(version: Version, versions: list[Version]) -> str:
    """What tells versions apart comes first, as a narrow box cuts off the end."""
    title = version.name
    if version.screening and "screening" not in title.lower():
        title += " (screening case)"
    if version.bundled or sum(other.name == version.name for other in versions) == 1:
        return title
    saved = time.strftime("%d %b %H:%M", time.localtime(version.saved_at))
    return f"{saved} · {title} · {version.digest[:4]}"


def _asked_for(versions: list[Version]) -> Version | None:
    asked = st.query_params.get("case")
    if asked:
        return next((v for v in versions if asked in (v.address, v.digest)), None)
    version = cached_store.usual(versions)
    if version:
        st.query_params["case"] = version.address
    return version


def _open(address: str) -> None:
    st.query_params.from_dict({"case": address})


def choose_case(versions: list[Version], version: Version | None, label: str, **look: Any) -> None:
    titles = {v.address: version_title(v, versions) for v in reversed(versions)}
    shown = link.showing(label, version and version.address, _open)
    at = list(titles).index(version.address) if version else None
    st.selectbox(label, list(titles), at, titles.__getitem__, **shown, **look)


def _choose_wholeness(case: Case, mark: int) -> bool:
    """Linear plans, unless the link asks for whole ones or there are no others."""

    def remember(whole: bool) -> None:
        st.query_params["whole"] = str(int(whole))

    if "whole" not in st.query_params:
        stored = (cached_store.study(case, mark, False, whole)[0].plans for whole in (False, True))
        if not next(stored) and next(stored):
            remember(True)
            st.rerun()
    whole = st.query_params.get("whole") == "1"
    if whole or len(case.tables["upgrades"]):
        about = "Plans that buy each paid upgrade whole or not at all."
        st.toggle("Whole projects", whole, help=about, **link.showing("whole", whole, remember))
    return whole


def _sidebar(versions: list[Version], version: Version | None) -> Any:
    """Returns a place for options that depend on the case."""
    with st.sidebar:
        st.html(f'<p class="rg-product">{PRODUCT}</p>')
        choose_case(versions, version, "Case")
        options = st.container()
        with st.container(key="navigation", gap=None):
            carried = link.carried()
            st.page_link("app.py", label="Overview", query_params=carried)
            for section, pages in _pages().items():
                st.html(f'<p class="rg-section">{section}</p>')
                for file, label in pages:
                    st.page_link(file, label=label, query_params=carried)
        access.sign_in()
    return options


@lru_cache
def _pages() -> dict[str, list[tuple[str, str]]]:
    sections: dict[str, list[tuple[str, str]]] = {section: [] for section in _SECTIONS}
    parts = (file.stem.partition("_") for file in (BUNDLE / "pages").glob("[0-9]*_*.py"))
    for number, name in sorted((int(number), name) for number, _, name in parts):
        section = next((s for s, held in _SECTIONS.items() if number in held), "Go further")
        label = _LABELS.get(name, name.replace("_", " "))
        sections[section].append((f"pages/{number}_{name}.py", label))
    return {section: pages for section, pages in sections.items() if pages}


def _other_versions(page: Page) -> None:
    others = [v for v in page.versions if v.name == page.version.name and v != page.version]
    solved = [v for v in others if v.solved_at]
    if page.study.plans and page.changed_since(page.case.digest):
        message = "These results are from inputs that have since changed."
        action, target = "Open the newest version", others[-1]
    elif not page.study.plans and solved:
        message = (
            "These inputs have not been solved yet. Results from different inputs are kept with "
            f"{count(len(solved), 'other version')} of this case."
        )
        action, target = "Open the last results", max(solved, key=lambda v: v.solved_at)
    else:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        text.notice(message, "warning")
        st.button(action, on_click=_open, args=(target.address,))


def _earlier_model(page: Page) -> None:
    earlier, left = page.study.from_earlier_model, page.made(_left_behind)
    if not (earlier or left):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        hidden = f"Not shown, as only an earlier model has solved them: {listed(left)}."
        text.notice(EARLIER_MODEL if earlier else hidden, "warning")
        pressed = left and st.button(
            "Solve again", key="earlier", disabled=not page.host or page.busy
        )
        if not earlier:
            st.button("Open the earlier results", on_click=_show_model, args=("earlier",))
        elif "model" in st.query_params:
            st.button("Open the newest results", on_click=_show_model, args=("",))
    if pressed:
        _show_model("")
        page.submit("tasks.solve_again", title="Solve again with today's model", again=True)


def _left_behind(study: Study) -> list[str]:
    return cached_store.left_behind(study.case)


def _show_model(model: str) -> None:
    if model:
        st.query_params["model"] = model
    else:
        st.query_params.pop("model", None)


@dataclass(frozen=True, eq=False)
class _Same:
    """Lets a study, which holds dictionaries, be a cache's key."""

    study: Study

    def __hash__(self) -> int:
        return id(self.study)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.study is self.study


@lru_cache(maxsize=256)
def _made(make: Callable[..., Any], same: _Same, arguments: tuple[Hashable, ...]) -> Any:
    return make(same.study, *arguments)
