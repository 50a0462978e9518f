"""Every link from one page of the manual to another, or to a file, leads somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    """Each relative link as it is written, with the file and the anchor that it names."""
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page)):
        if not link.startswith(("http://", "https://")):
            path, _, anchor = link.partition("#")
            yield link, (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [link for link, file, anchor in links(page) if not file.exists() or (anchor and anchor not in anchors(file))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading_that_exist(page):
    assert broken_links(page) == []


def test_a_missing_file_picture_or_heading_is_found(tmp_path):
    (tmp_path / "other.md").write_text("# `[feeds.NAME]`\n\n```sh\n# comment\n```\n")
    page = tmp_path / "page.md"
    page.write_text(
        "## Who is told?\n[a](#who-is-told) [b](other.md#feedsname) [c](https://example.org/#x)\n"
        '[d](#nobody) [e](other.md#comment) [f](gone.md) <img src="gone.png">\n'
    )
    assert broken_links(page) == ["#nobody", "other.md#comment", "gone.md", "gone.png"]


def test_every_page_and_picture_is_linked_from_another_page():
    linked = {file for page in PAGES for _, file, _ in links(page) if file != page}
    assert {*PAGES[1:], *(ROOT / "docs/images").glob("*.png")} - linked == set()


def test_the_glossary_defines_no_term_twice():
    terms = anchors(ROOT / "docs/glossary.md")
    assert sorted(terms) == sorted(set(terms))
