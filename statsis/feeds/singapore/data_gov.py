"""data.gov.sg: Singapore's Weekly Infectious Disease Bulletin, by the paged API or as CSV."""

from __future__ import annotations

import json
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from statsis.errors import InputError, excerpt
from statsis.feeds.base import Feed
from statsis.feeds.http import FetchError, Http, Refused
from statsis.feeds.singapore.names import RENAMED_IN_2017
from statsis.libraries import pd
from statsis.reading import cells, limits
from statsis.reading.assemble import Parsed, assemble
from statsis.reading.formats.records import read_json
from statsis.reading.sheet import InputFile, column
from statsis.redaction import secret
from statsis.series import Series

DOWNLOAD_URL = "https://api-open.data.gov.sg/v1/public/api/datasets"
PAGE_ROWS = 10_000
POLLS = 10


class Singapore(Feed):
    default_url = "https://data.gov.sg/api/action/datastore_search"
    about = "Singapore's weekly bulletin, 2012 to 2022; it has ended"
    terms = "Singapore Open Data Licence"
    starter = """
        [feeds.singapore]
        source = "data.gov.sg"              # source = "cda" carries the same series on

        [[watch]]
        feed = "singapore"
        diseases = ["Dengue Fever", "HFMD"] # with "cda", write "HFMD (polyclinic visits a day)"
    """
    schedule = "weekly"
    release_days = ("THU",)
    time_zone = "Asia/Singapore"
    deployment = "weekly-singapore"

    source: str = "data.gov.sg"
    credit: str = "Ministry of Health, Singapore, through data.gov.sg (Singapore Open Data Licence)"
    settle: int = Field(1, ge=0)
    api: Literal["search", "download"] = "search"
    dataset: str = Field("d_ca168b2cb763640d72c4600a68f9909e", pattern=r"^[\w-]+$")
    week_column: str = "epi_week"
    disease_column: str = "disease"
    count_column: str = "no._of_cases"

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        return source.heading_keys - {"id"} == {"epiweek", "disease", "noofcases"}

    @property
    def address(self) -> str:
        return self.url or (DOWNLOAD_URL if self.api == "download" else self.default_url)

    def disease_name(self, name: str) -> str:
        return RENAMED_IN_2017.get(name.casefold(), name)

    def download(self, http: Http, today: date, target: Path) -> None:
        key = secret("STATSIS_DATA_GOV_SG_KEY")
        headers = {"x-api-key": key} if key else {}
        if self.api == "download":
            http.save(self._download_link(http, headers), target)  # another host, which gets no key
        else:
            target.write_bytes(self._search(http, headers))

    def _download_link(self, http: Http, headers: dict[str, str]) -> str:
        for step in ["initiate-download"] + ["poll-download"] * POLLS:
            http.pace(2, 10.5)
            http.pace(5, 60)  # an older page gives this limit, and it may still hold
            reply = read_json(http.get(f"{self.address.rstrip('/')}/{self.dataset}/{step}", headers=headers))
            if not isinstance(reply, dict) or not isinstance(reply.get("data"), dict):
                raise FetchError(f"data.gov.sg refused the download: {excerpt(reply)}")
            if link := reply["data"].get("url"):
                return str(link)
            if step == "poll-download":
                http.sleep(3)
        raise FetchError(f"data.gov.sg had not prepared the download after {POLLS} tries")

    def _search(self, http: Http, headers: dict[str, str]) -> bytes:
        """All pages as one reply. `_links.next` goes on for ever, so `total` says when to stop."""
        records: list[Any] = []
        limit = PAGE_ROWS
        for pages in count(1):
            limits.PAGES.check(pages)
            http.pace(4, 10.5)
            try:
                query: dict[str, str | int] = {
                    "resource_id": self.dataset,
                    "limit": limit,
                    "offset": len(records),
                }
                body = http.get(self.address, query, headers)
            except Refused as refusal:
                if refusal.status != 413 or limit <= 100:
                    raise
                limit //= 2
                continue
            if not records and not body.lstrip().startswith(b"{"):
                return body  # a mirror that serves the CSV
            page, total = _page(read_json(body))
            if page and page[0] in records[:1]:
                raise FetchError("data.gov.sg sent the first page again, so the rest cannot be fetched")
            limits.PAGES.check(total // max(len(page), 1) if not records else 0)
            limits.ROWS.check(total)
            records += page
            if not page or len(records) >= total:
                break
        return json.dumps({"success": True, "result": {"records": records, "total": total}}).encode()

    def read(self, source: InputFile, name: str) -> Parsed:
        if source.is_json and isinstance(source.document, dict):
            records, total = _page(source.document)
            if len(records) < total or not records:
                raise InputError(f"it is cut off: it has {len(records):,} of {total:,} rows")
            sheet = pd.DataFrame(records, range(1, len(records) + 1), dtype=object).fillna("").astype(str)
        else:
            sheet = source.sheet()
        table = assemble(
            # The labels look like ISO weeks, but the weeks start on Sunday.
            Series(name, "Singapore", "", cadence="week", week_rule="mmwr"),
            cells.weeks(column(sheet, self.week_column), "mmwr"),
            cells.numbers(column(sheet, self.count_column), whole=True),
            disease=cells.convert(cells.names(column(sheet, self.disease_column)), self.disease_name),
        )
        table.columns = [heading for heading in sheet.columns if heading != "_id"]
        return table


def _page(reply: Any) -> tuple[list[Any], int]:
    try:
        if reply["success"] is True:
            return list(reply["result"]["records"]), int(reply["result"]["total"])
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"data.gov.sg answered without data: {excerpt(reply)}")
