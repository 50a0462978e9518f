"""The client for data.cdc.gov, which runs Socrata."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from statsis.errors import excerpt
from statsis.feeds.http import FetchError, Http, Refused
from statsis.feeds.pages import Page, read_page
from statsis.reading import limits
from statsis.redaction import secret

RESOURCES = "https://data.cdc.gov/resource/"
TOKEN_VARIABLE = "STATSIS_CDC_TOKEN"
PAGE_ROWS = 50_000
UNASKED_ROWS = 1000
"""Where the server stops, without a word, if it is given no `$limit`."""
POLLS, POLL_SECONDS = 20, 3


class _NotReady(FetchError):
    """HTTP 202, which here means "ask again"."""


class BadQuery(FetchError):
    """HTTP 400, as for a column that the dataset does not have."""


def doubts(rows: int) -> list[str]:
    """For a reply that somebody saved."""
    if rows != UNASKED_ROWS:
        return []
    return [
        f"it has exactly {rows:,} rows, where the CDC's server stops unless it is given `$limit`; some may be missing"
    ]


@dataclass(frozen=True)
class Dataset:
    http: Http
    address: str

    def rows(self, columns: Collection[str], only: Mapping[str, Collection[str] | None]) -> Iterator[Page]:
        """The rows that have one of the given values in each column of `only`. None stands for any."""
        conditions = [f"{name} in({','.join(map(_quoted, sorted(values)))})" for name, values in only.items() if values]
        where = {"$where": " AND ".join(conditions)} if conditions else {}
        return self._pages({"$select": ",".join(columns), **where, "$order": ":id"})

    def values(self, column: str) -> set[str]:
        """Each that the column has, if they are few. Nothing from a mirror, which cannot be asked for some rows."""
        page = next(self._pages({"$select": column, "$group": column, "$order": column}), [])
        found = {str(row[column]) for row in page if column in row}
        return found if len(page) <= len(found) + 1 else set()  # one row may stand for the blanks

    def _pages(self, query: Mapping[str, str]) -> Iterator[Page]:
        """No total is given, and a server may send fewer rows than were asked for. So only an empty page is the end."""
        offset, first_page, heading = 0, None, query["$select"].partition(",")[0]
        for number in count(1):
            limits.PAGES.check(number)
            page = read_page(self._get({**query, "$limit": PAGE_ROWS, "$offset": offset}), heading)
            if page == first_page and len(page) in (UNASKED_ROWS, PAGE_ROWS):
                raise FetchError(f"the reply is cut off at {len(page):,} rows, and the next page is the same again")
            if not page or page == first_page:  # a mirror sends all that it has, whatever it is asked
                return
            yield page
            offset, first_page = offset + len(page), first_page or page

    def _get(self, query: Mapping[str, str | int]) -> bytes:
        headers = {"X-App-Token": token} if (token := secret(TOKEN_VARIABLE)) else {}
        for _ in range(POLLS):
            self.http.pace(1, 1)  # as its robots.txt asks
            try:
                return self.http.get(self.address, query, headers, check=_raise_error)
            except _NotReady:
                self.http.sleep(POLL_SECONDS)
            except Refused as refusal:
                if refusal.status == 429 and not token:
                    raise FetchError(f"{refusal}; a free app token in {TOKEN_VARIABLE} allows more") from None
                raise
        raise FetchError(f"the CDC's server had not prepared its reply after {POLLS} tries (HTTP 202)")


def _raise_error(status: int, start_of_body: bytes) -> None:
    if status == 202:
        raise _NotReady("")
    if status in (400, 403, 404):
        with suppress(ValueError, KeyError, TypeError):
            words = excerpt(json.loads(start_of_body)["message"])
            way_out = f"; check {TOKEN_VARIABLE}" if status == 403 and secret(TOKEN_VARIABLE) else ""
            failure = BadQuery if status == 400 else FetchError
            raise failure(f"the CDC's server answered with HTTP {status}: {words}{way_out}")


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
