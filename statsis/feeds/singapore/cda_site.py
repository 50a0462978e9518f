"""Fetch the workbooks from the Communicable Diseases Agency's site, which has a page for each year."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from statsis.errors import StatsisError, describe
from statsis.feeds.http import FetchError, Http, Refused
from statsis.feeds.singapore import workbook
from statsis.reading.formats.grid import Grid

PAGE = "weekly-infectious-diseases-bulletin-"
FIRST_YEAR = 2023
MOST_LINKS = 5


class _NoPage(FetchError):
    """HTTP 404 for a year's page. One for its workbook is a failure like any other."""


def folder_of_pages(address: str) -> str | None:
    """From the address of the site, of that folder, or of one page. None for any other, which names a workbook."""
    if not urlsplit(address).path.strip("/"):
        return urljoin(address, "/resources/")
    folder, is_one_page, _ = address.partition(PAGE)
    return folder if (is_one_page or folder.endswith("/")) and not _names_a_workbook(address) else None


def sheets_of_every_year(
    http: Http, folder: str, today: date, last_stored_year: int, scratch: Path
) -> tuple[list[Grid], list[str]]:
    """The sheets, and what went wrong with some years. The newest that has a page, or has had one, must be read."""
    sheets: list[Grid] = []
    troubles = []
    for year in range(today.year, FIRST_YEAR - 1, -1):
        try:
            sheets += _sheets_behind(_workbook_links(http, f"{folder}{PAGE}{year}/"), http, scratch)
        except _NoPage:
            if not sheets and year <= last_stored_year:
                raise FetchError(f"the page for {year} has gone (HTTP 404); the site may have moved") from None
            if (today.year, today.month) != (year, 1):  # a new year has none until its first bulletin
                troubles.append(f"there is no page for {year}")
        except StatsisError as error:
            trouble = f"the workbook of {year} could not be read ({describe(error)})"
            if not sheets:
                raise FetchError(trouble) from None
            troubles.append(trouble)
    if not sheets:
        raise FetchError(f"it has no page for any year from {FIRST_YEAR} (HTTP 404); the site may have moved")
    return sheets, troubles


def _workbook_links(http: Http, page: str) -> list[str]:
    """The bulletin's changes with each upload, and its name follows no rule."""
    try:
        html = http.get(page).decode("utf-8", "replace")
    except Refused as refusal:
        raise _NoPage(str(refusal)) if refusal.status == 404 else refusal from None
    links = _Links()
    links.feed(html)
    return [urljoin(page, link) for link in dict.fromkeys(links.found) if _names_a_workbook(link)]


def _sheets_behind(links: Sequence[str], http: Http, scratch: Path) -> list[Grid]:
    """Those of the first workbook that is the bulletin."""
    for link in links[:MOST_LINKS]:
        http.save(link, scratch)
        with suppress(workbook.NotTheBulletin):
            return workbook.checked_sheets(scratch)
    raise FetchError("its page has no link to the bulletin: it is an error page, or the site has changed")


def _names_a_workbook(address: str) -> bool:
    return bool(re.match(r"[^?#]*\.xlsx?($|[?#])", address, re.IGNORECASE))


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.found += [value.strip() for name, value in attrs if (tag, name) == ("a", "href") and value]
