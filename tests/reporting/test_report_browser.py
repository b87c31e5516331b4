"""The report as a reader sees it, offline, in headless Chromium."""

import shutil

import pytest

from shark_bayes import report
from tests.reporting.reviewed import short_fit

#: The width inside the margins of an A4 sheet, in CSS pixels.
PAPER = 718


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture(scope="module", params=["sharpnose", "crowded"])
def page(request, browser, fitted, tmp_path_factory):
    fit = short_fit("crowded") if request.param == "crowded" else fitted(request.param)
    path, tab, heard = report(fit, tmp_path_factory.mktemp("report")), browser.new_page(offline=True), []
    tab.on("request", lambda asked: heard.append(asked.url))
    tab.on("console", lambda message: heard.append(message.text))
    tab.goto(path.as_uri())
    assert [each for each in heard if not each.startswith("data:")] == [path.as_uri()]
    assert path.stat().st_size < 5e6
    yield tab
    tab.close()


def shown(page, width, media="screen"):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    return page


def test_every_figure_is_drawn_and_every_link_leads_somewhere(page):
    assert page.locator("img").count() >= 20
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    assert page.title().endswith("run base")


def test_the_first_screen_holds_the_status_the_warnings_the_verdict_and_the_kobe_plot(page):
    shown(page, 1280)
    for part in (".sentence", ".warning >> nth=-1", ".numbers", ".verdict strong >> nth=0", ".first img"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 800, part


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (375, "screen"), (PAPER, "print")])
def test_nothing_spills_over_the_edge_or_shrinks_past_reading(page, width, media):
    shown(page, width, media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Figures are lettered at 9 points, which is 12 pixels.
    assert 12 * page.evaluate("Math.min(...[...document.images].map(i => i.width / i.naturalWidth))") >= 7.5


def test_it_prints(page):
    assert shown(page, PAPER, "print").pdf(format="A4").startswith(b"%PDF")
    assert not page.locator("nav").is_visible()
