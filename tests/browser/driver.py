"""A real server and a real browser tab, for the acceptance tests."""

import os
import socket
import subprocess
import sys
import time
from functools import reduce
from io import BytesIO
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from PIL import Image, ImageChops, ImageFilter
from playwright.sync_api import expect

from robust.jobs.queue import Queue

ROOT = Path(__file__).parents[2]
BASELINES = Path(__file__).parent / "baselines"
SIZES = {"projector": (1920, 1080), "laptop": (1366, 768), "phone": (390, 844)}
# A picture differs if this share of its pixels does, after a blur that forgives anti-aliasing.
TOLERANCE = 0.002
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)

_DRAWN = """() => {
  const app = document.querySelector('[data-testid=stApp]');
  return app?.dataset.testScriptState === 'notRunning'
    && document.querySelector('.rg-kicker, .rg-error, [data-testid=stException]')
    && !document.querySelector('[data-testid=stSkeleton], [data-stale=true]')
    && document.fonts.status === 'loaded'
    && [...document.querySelectorAll('[class*=st-key-figure-]')].every(
         (box) => box.querySelector('.main-svg .cartesianlayer .subplot')
           && Math.abs(box.querySelector('.main-svg').clientWidth - box.clientWidth) < 2);
}"""

_LAYOUT_FAULTS = """() => {
  const faults = [], main = document.querySelector('[data-testid=stMain]');
  if (main.scrollWidth > main.clientWidth + 1) faults.push('the page scrolls sideways');
  for (const plot of document.querySelectorAll('.js-plotly-plot')) {
    const frame = plot.getBoundingClientRect();
    const labels = [...plot.querySelectorAll('text')]
      .map((text) => [text.textContent.trim(), text.getBoundingClientRect()])
      .filter(([words, box]) => words && box.width > 1);
    labels.forEach(([words, a], position) => {
      if (a.left < frame.left - 1 || a.right > frame.right + 1
          || a.top < frame.top - 3 || a.bottom > frame.bottom + 3) faults.push(`clipped: ${words}`);
      // A label's box is taller than its letters.
      for (const [other, b] of labels.slice(position + 1))
        if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 7)
          faults.push(`overlapping: ${words} / ${other}`);
    });
    if (plot.querySelector('.legend .scrollbar')?.getAttribute('height') > 0)
      faults.push('a legend is cut short');
  }
  return faults;
}"""

_CONTRAST_FAULTS = """() => {
  const parts = (color) => [...color.match(/[\\d.]+/g).map(Number), 1].slice(0, 4);
  const over = (top, under) => under.map((part, at) => top[at] * top[3] + part * (1 - top[3]));
  // A slider's label is drawn outside the thumb that holds it.
  const under = (a, b) => a.top <= b.top + b.height / 2 && a.bottom >= b.top + b.height / 2;
  const behind = (element, box) => !element ? [255, 255, 255]
    : !under(element.getBoundingClientRect(), box) ? behind(element.parentElement, box)
    : over(parts(getComputedStyle(element).backgroundColor), behind(element.parentElement, box));
  const light = (rgb) => rgb.reduce((sum, part, at) =>
    sum + [0.2126, 0.7152, 0.0722][at] * ((part / 255 + 0.055) / 1.055) ** 2.4, 0.05);
  const faults = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const element = walker.currentNode.parentElement, words = walker.currentNode.data.trim();
    if (!words || !element.checkVisibility({ opacityProperty: true, visibilityProperty: true })
        || element.closest(':disabled, [disabled], .bartext-inside, .heatmap-label, defs')
        || element.closest('#js-plotly-tester, [data-testid=stIconMaterial]')) continue;
    const style = getComputedStyle(element);
    const paper = behind(element, element.getBoundingClientRect());
    const ink = over(parts(element.closest('svg') ? style.fill : style.color), paper);
    const ratio = light(ink) / light(paper);
    if (Math.max(ratio, 1 / ratio) < 4.5) faults.push(words);
  }
  return faults;
}"""


class Server:
    """`robust-grid app` on a free loopback port. Leaving it also ends its runs."""

    def __init__(self, home, *flags, port=None, environment=None, command=None):
        if port is None:
            with socket.create_server(("127.0.0.1", 0)) as probe:
                port = probe.getsockname()[1]
        self.home, self.port, self.url = Path(home), port, f"http://127.0.0.1:{port}"
        self.environment = {**os.environ, "ROBUST_GRID_HOME": str(home), **(environment or {})}
        command = command or ["robust", "app", "--no-browser", "--port"]
        self.command = [sys.executable, "-m", *command, str(port), *flags]
        self.log = self.home.with_name(f"{self.home.name}-{port}.log")

    def __enter__(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, cwd=ROOT, env=self.environment, stdout=log, stderr=log
            )
        for _ in range(PATIENCE_MS // 100):
            assert self.process.poll() is None, self.log.read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.1)
        self.kill()
        raise TimeoutError(self.log.read_text())

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        self.kill()
        queue = Queue(self.home)
        for job in reversed(queue.jobs()):
            queue.cancel(job.id)


class Tab:
    """`page` is Playwright's. Requests to anything but the server are listed in `outside`.

    The browser's flags block other hosts. Playwright's routes would too, but turn off its cache.
    """

    def __init__(self, browser, server, size):
        context = browser.new_context(locale="en-US", reduced_motion="reduce")
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", self._note)
        self.page = context.new_page()
        self.begin(server, size)

    def begin(self, server, size):
        """As a new visitor, but with Streamlit's scripts cached: most of the cost of a visit."""
        self.server, self.outside = server, []
        self.page.context.clear_cookies()
        self.page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        return self

    def _note(self, request):
        if not request.url.startswith((f"{self.server.url}/", "blob:", "data:")):
            self.outside.append(request.url)

    def open(self, path="", **query):
        self.page.goto(f"{self.server.url}/{path}?{urlencode(query, doseq=True)}")
        return self.settle()

    def settle(self):
        """Wait until the page is drawn and stays so, and fail if it crashed."""
        for _ in range(2):
            self.page.wait_for_timeout(150)
            self.page.wait_for_function(_DRAWN, polling=50)
        assert not self.page.get_by_test_id("stException").count(), self.server.log.read_text()
        return self

    def resize(self, size):
        self.page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        return self.settle()

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()
        return self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).first.click()
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def click_on(self, mark):
        """A mark in a chart, which lies under Plotly's own layer for the mouse."""
        box = mark.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.click(x, y, delay=100)
        return self

    def drag(self, slider, share):
        """Its thumb, with the mouse, to a share of the way along."""
        thumb = slider.get_by_test_id("stSliderThumbValue").locator("..").bounding_box()
        track, y = slider.bounding_box(), thumb["y"] + thumb["height"] / 2
        self.page.mouse.move(thumb["x"] + thumb["width"] / 2, y)
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + 6 + share * (track["width"] - 12), y, steps=2)
        self.page.mouse.up()

    def sees(self, words):
        expect(self.page.get_by_test_id("stMain")).to_contain_text(words)
        return self

    @property
    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()

    @property
    def query(self):
        return parse_qs(urlsplit(self.page.url).query)

    def chart(self, name):
        return self.page.locator(f".st-key-chart-{name}")

    def traces(self, name):
        """For each figure of a chart, its traces as the browser holds them."""
        return self.chart(name).locator(".js-plotly-plot").evaluate_all(
            """(plots) => plots.map((plot) => plot._fullData.map((t) => ({
                name: t.name, type: t.type, meta: t.meta, customdata: t.customdata,
                x: Array.from(t.x ?? []), y: Array.from(t.y ?? []), size: t.marker?.size,
                low: t.lowerfence, high: t.upperfence, color: t.marker?.color})))"""
        )  # fmt: skip

    def layout_faults(self):
        """Clipped or overlapping labels in any chart, and a page too wide for its window."""
        return self.page.evaluate(_LAYOUT_FAULTS)

    def contrast_faults(self):
        """Text that has under 4.5 times the contrast of its background, as WCAG measures it."""
        return self.page.evaluate(_CONTRAST_FAULTS)

    def download(self, chart, kind):
        with self.page.expect_download() as download:
            self.chart(chart).get_by_role("button", name=kind).first.click()
        return Path(download.value.path()).read_bytes()

    def picture(self, whole=True, mask=()):
        """Streamlit scrolls inside the window, so the window is grown to hold the whole page."""
        size = self.page.viewport_size
        if whole:
            height = self.page.get_by_test_id("stMainBlockContainer").bounding_box()["height"]
            self.page.set_viewport_size({**size, "height": max(int(height), size["height"])})
        self.page.mouse.move(0, 0)
        self.settle()
        masks = [self.page.locator(selector) for selector in mask]
        shot = self.page.screenshot(mask=masks, mask_color="#dddddd", animations="disabled")
        self.page.set_viewport_size(size)
        return Image.open(BytesIO(shot)).convert("RGB")

    def matches(self, name, whole=True, mask=(), above=None):
        """Compare with baselines/NAME.png, or with UPDATE_BASELINES=1 replace it.

        `mask` greys out the parts that some selectors match, and `above` cuts off at one.
        """
        picture, file = self.picture(whole, mask), BASELINES / f"{name}.png"
        if above:
            bottom = self.page.locator(above).bounding_box()["y"]
            picture = picture.crop((0, 0, picture.width, int(bottom)))
        share = difference(picture, Image.open(file)) if file.exists() else 1.0
        updating = os.environ.get("UPDATE_BASELINES")
        if share <= (0 if updating else TOLERANCE):
            return
        target = file if updating else ROOT / "test-output" / file.name
        target.parent.mkdir(exist_ok=True)
        picture.quantize(256, Image.Quantize.FASTOCTREE).save(target, optimize=True)
        assert updating, f"{share:.2%} of {target} differs from {file}"


def difference(picture, baseline):
    """The share of pixels that differ visibly."""
    if picture.width != baseline.width or abs(picture.height - baseline.height) > 4:
        return 1.0
    box = (0, 0, picture.width, min(picture.height, baseline.height))
    first, second = (each.convert("RGB").crop(box) for each in (picture, baseline))
    blur = ImageFilter.GaussianBlur(1.5)
    apart = ImageChops.difference(first.filter(blur), second.filter(blur))
    counts = reduce(ImageChops.lighter, apart.split()).histogram()
    return sum(counts[33:]) / sum(counts)
