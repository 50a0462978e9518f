"""The site and the bulletin, in a browser."""

import pytest

from tests.office import day, wave

NAMES = [
    "<script>x</script>",
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    "../x",
    '"two\nlines"',
    "서울",
    "Curaçao",
]


@pytest.fixture
def site(office):
    office.configure(watch='detectors = ["sast-robust", "ears-c1"]')
    for first in (100, 160):
        office.publish(Japan=[first, *wave()[1:]], **dict.fromkeys(NAMES, wave()))
        office.run(day(59))
    assert office.command("report").returncode == 0
    return office.folder / "reports/site"


def test_search_open_a_series_and_read_a_decision(site, page):
    page.goto((site / "index.html").as_uri())
    for words, found in [("curacao", 1), ("서울", 1), ("confirmed", 8), ("covid JAPAN", 1)]:
        page.fill("#search", words)
        assert page.locator("#series tbody tr:visible").count() == found
    page.click("text=COVID-19, Japan")
    assert page.inner_text("#revisions").split()[4:7] == ["2021-01-03", "100", "160"]

    mark = page.locator("#chart .point").nth(1).bounding_box()
    page.mouse.click(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
    page.wait_for_function("document.getElementById('period').value < '2021-03-03'")
    page.click("#decisions summary")
    assert "probability of growth" in page.inner_text("#decisions")
    assert "doubling_days" in page.inner_text("#decisions")

    before = page.evaluate("chart.layout.xaxis.range")
    page.hover("#chart")
    page.click("[data-title='Zoom in']")
    assert page.evaluate("chart.layout.xaxis.range")[0] > before[0]
    page.click("nav >> text=Runs and feeds")
    assert "covid ok: counts to 3 Mar 2021" in page.inner_text("main")


def test_names_stay_text_in_every_page_and_out_of_file_names(site, page):
    assert all(path.stem.isdecimal() for path in site.glob("*/*"))
    titles = set()
    for path in site.rglob("*.html"):
        page.goto(path.as_uri())
        titles.add(page.inner_text("h1"))
    assert {f"COVID-19, {name}" for name in (*NAMES[:4], "two lines")} < titles


def test_the_bulletin_fits_a_phone_and_follows_dark_mode(site, page):
    page.set_viewport_size({"width": 375, "height": 700})
    backgrounds = set()
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        page.goto((site / "bulletins/1.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        backgrounds.add(page.evaluate("getComputedStyle(document.querySelector('.page')).backgroundColor"))
    assert len(backgrounds) == 2
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth && image.alt).length") == 8


def test_a_folder_that_is_not_the_sites_is_spared(site, office):
    assert office.command("report", "--out", office.folder).returncode == 2
