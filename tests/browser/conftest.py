import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Server, Tab
from tests.small_case import small_case

FLAGS = [
    "--disable-gpu", "--disable-3d-apis", "--disable-quic", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--font-render-hinting=none",
    "--disable-lcd-text", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]  # fmt: skip


@pytest.fixture(scope="package")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="package")
def solved_home(tmp_path_factory):
    """A store with the small case's whole study, appendix included. Do not change it."""
    from robust.solve.formulation import study_formulations
    from robust.study.planning import run_study

    root = tmp_path_factory.mktemp("solved")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROBUST_GRID_HOME", str(root))
        # Starting more processes would take longer than solving this case.
        patch.setenv("ROBUST_GRID_CORES", "1")
        run_study(small_case(), study_formulations(small_case(), appendix=True))
    return root


@pytest.fixture(scope="package")
def solved_server(solved_home):
    """For tests that only look."""
    with Server(solved_home) as server:
        yield server


@pytest.fixture
def serve(home):
    """`serve(*flags)` starts a server on this test's own store, `home`."""
    servers = []

    def start(*flags, **options):
        servers.append(Server(home, *flags, **options))
        return servers[-1].__enter__()

    yield start
    for server in servers:
        server.__exit__()


@pytest.fixture(scope="package")
def idle_tabs():
    return []


@pytest.fixture
def visit(browser, idle_tabs):
    """`visit(server, "Builds", plan="gamma-2")` opens a page with cookies of its own."""
    tabs = []

    def open_tab(server, path="", size=(1366, 768), **query):
        tab = idle_tabs.pop().begin(server, size) if idle_tabs else Tab(browser, server, size)
        tabs.append(tab)
        return tab.open(path, **query)

    yield open_tab
    for tab in reversed(tabs):
        tab.page.goto("about:blank")
        idle_tabs.append(tab)
    assert not [url for tab in tabs for url in tab.outside], "a page asked for something outside"
