"""Opens reports in headless Chromium."""

import contextlib
import shutil

import pytest
from playwright.sync_api import sync_playwright

# Pairs of texts in one figure that overlap, and texts that leave their figure.
COLLISIONS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].filter(text => text.textContent)
    .map(text => [text.textContent, text.getBoundingClientRect()]);
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const inside = a => a.left > frame.left - 1 && a.right < frame.right + 1 &&
    a.top > frame.top - 1 && a.bottom < frame.bottom + 1;
  return texts.flatMap(([name, a], k) => [
    ...texts.slice(0, k).filter(([, b]) => overlap(a, b)).map(([other]) => [name, other]),
    ...(inside(a) ? [] : [name])]);
})"""


@contextlib.contextmanager
def opened(report):
    """The page, which must load cleanly, from its own file alone, with legible figures."""
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, complaints, requests = browser.new_page(offline=True), [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert page.evaluate(COLLISIONS) == []
        yield page
        assert (complaints, requests) == ([], [report.as_uri()])


def assert_sorting_and_filtering_work(page, word):
    def column(number):
        return page.locator(f"#ranking tbody tr:not([hidden]) td:nth-child({number})").all_text_contents()

    kappas, methods = list(map(float, column(6))), column(2)
    for expected in (sorted(kappas), sorted(kappas, reverse=True)):
        page.locator("#ranking th", has_text="kappa").click()
        assert list(map(float, column(6))) == expected
    page.fill("#ranking input", word.upper())
    assert column(2) == [word] * methods.count(word) != []
