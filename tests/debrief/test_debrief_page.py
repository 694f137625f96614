"""The debrief's page, in headless Chromium."""

import pytest

from phasewise_daemon.debrief.page import as_page
from tests.debrief.flights import HOSTILE
from tests.sim.test_station import browser  # noqa: F401

STRAYS = """
const edge = document.documentElement.clientWidth;
return [...document.querySelectorAll('p, li, figcaption, figure > svg, .up, .across')]
  .filter(each => each.getBoundingClientRect().left < 0 || each.getBoundingClientRect().right > edge)
  .map(each => each.outerHTML.slice(0, 80));
"""


@pytest.fixture(params=[1280, 360])
def page(request, browser, two_flights, tmp_path):  # noqa: F811
    (tmp_path / "a.html").write_text(as_page(two_flights), encoding="utf-8")
    size = {"width": request.param, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get((tmp_path / "a.html").as_uri())
    return browser


def texts(page, selector):
    return [each.text for each in page.find_elements("css selector", selector)]


def test_the_page_opens_with_its_three_sentences_and_fits_the_screen(page, two_flights):
    assert texts(page, "header .summary p") == two_flights.summary
    assert page.execute_script("return document.querySelector('.summary').getBoundingClientRect().bottom") < 800
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert page.execute_script(STRAYS) == []
    heights = page.execute_script(
        "return [...document.querySelectorAll('.up')].map(e => e.getBoundingClientRect().height)"
    )
    assert 11 <= min(heights) <= max(heights) <= 18
    assert (page.execute_script("return performance.getEntriesByType('resource').length"), page.get_log("browser")) == (
        0,
        [],
    )


def test_the_charts_are_drawn_and_the_logs_texts_stay_text(page, two_flights):
    assert texts(page, "#flight-2 h4")[0].startswith("GPS out")
    assert any(HOSTILE in each for each in texts(page, "#flight-2 .events li"))
    assert (texts(page, "img, script, h1 b"), texts(page, "h1 bdi")) == ([], ["<b>two.bin"])
    colours = "return new Set([...document.querySelectorAll(arguments[0])].map(e => getComputedStyle(e).stroke)).size"
    assert page.execute_script(colours, "#flight-2 .track .flown") >= 2
    assert page.execute_script(colours, "#flight-2 .risks .line") == len(two_flights.flights[1].risks)
    assert texts(page, "#flight-2 .track .site") == ["home"]
    # The advice's band and the mark of its change stand at the same time on the chart.
    band, moments = (
        page.find_elements("css selector", f"#flight-2 .risks {each}") for each in (".band > svg > rect", ".moment")
    )
    assert min(abs(band[1].rect["x"] - each.rect["x"]) for each in moments) < 2
