"""The open API of the Korea Disease Control and Prevention Agency: notifiable diseases, national, weekly."""

from __future__ import annotations

import json
import re
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pydantic import Field

from statsis.errors import InputError, excerpt
from statsis.feeds.base import Feed, FeedSkipped
from statsis.feeds.http import FetchError, HandshakeFailed, Http, Refused
from statsis.feeds.kdca.names import english
from statsis.libraries import pd
from statsis.reading import cells, limits
from statsis.reading.assemble import Parsed, assemble
from statsis.reading.formats.records import read_json
from statsis.reading.sheet import InputFile, column
from statsis.redaction import secret
from statsis.series import Series

KEY_VARIABLE = "STATSIS_KDCA_KEY"
PAGE_ROWS = 5000
CREDIT = "Korea Disease Control and Prevention Agency (KOGL type 4: no commercial use, no modification)"
NO_KEY = (
    "KDCA's API needs a free key. Sign in at https://www.data.go.kr, apply to use KDCA's infectious disease "
    f"API (EIDAPIService), and put the key in the environment variable {KEY_VARIABLE}"
)
ERROR_CODES = {
    3: "it has no data",
    4: "the service is down",
    5: "the service took too long",
    12: "there is no such service; check the feed's `url`",
    20: "the key has not been granted this API; apply for EIDAPIService at https://www.data.go.kr",
    22: "the key's quota for today is used up",
    23: "too many calls in a second",
    30: f"the key is unknown; check {KEY_VARIABLE}",
    31: "the key has expired; renew it at https://www.data.go.kr",
    32: "this machine's address is not registered for the key",
    101: "no key was sent",
    102: f"the key was refused; check {KEY_VARIABLE}",
    104: "a parameter was refused",
}
NO_DATA = 3
PASSING_CODES = (4, 5, 23)
CODES_FOR_WANT_OF_A_KEY = (20, 30, 101, 102)


class KdcaRefusal(FetchError):
    def __init__(self, code: int) -> None:
        cause = ERROR_CODES.get(code, "no cause is known")
        super().__init__(f"KDCA answered with error {code:02}: {cause}", may_pass=code in PASSING_CODES)
        self.code = code


class Kdca(Feed):
    default_url = "https://apis.data.go.kr/1790387/EIDAPIService/PeriodBasic"
    about = "67 notifiable diseases in South Korea (KDCA); needs a free key"
    terms = "KOGL type 4: no commercial use, no modification"
    starter = """
        [feeds.korea]
        source = "kdca"                     # skipped until STATSIS_KDCA_KEY is set

        [[watch]]
        feed = "korea"
        diseases = ["Chickenpox", "Hepatitis E"]
    """
    schedule = "weekly"
    release_days = ("THU",)
    time_zone = "Asia/Seoul"
    deployment = "weekly-korea"
    is_fetched_in_parts = True

    source: str = "kdca"
    credit: str = CREDIT
    settle: int = Field(2, ge=0)
    first_year: int = Field(2016, ge=2001)

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        match source.document if source.is_json else None:
            case {"response": {"header": {"resultCode": _}}} | {"header": {"resultCode": _}}:
                return True
            case {"OpenAPI_ServiceResponse": _}:
                return True
        return False

    def disease_name(self, name: str) -> str:
        return english(name)

    def download(self, http: Http, today: date, target: Path) -> None:
        # Keys are often pasted already percent-encoded; requests encodes once more.
        key = unquote(secret(KEY_VARIABLE))
        if not key and self.address == self.default_url:
            raise FeedSkipped(NO_KEY)
        try:
            items = self._years(http, key, today)
        except Refused as refusal:
            raise FeedSkipped(NO_KEY) if refusal.status in (401, 403) and not key else refusal from None
        except KdcaRefusal as refusal:
            raise FeedSkipped(NO_KEY) if refusal.code in CODES_FOR_WANT_OF_A_KEY and not key else refusal from None
        body = {"items": {"item": items}, "totalCount": len(items)}
        target.write_text(json.dumps({"response": {"header": {"resultCode": "00"}, "body": body}}))

    def _years(self, http: Http, key: str, today: date) -> list[Any]:
        """Every year again, each time, because KDCA revises the past."""
        years = range(self.first_year, today.year + 1)
        try:
            return [item for year in years for item in self._year(http, key, year)]
        except HandshakeFailed:  # the gateway is known to refuse what OpenSSL 3 offers
            from statsis.feeds.sessions import OlderTls

            http.session.mount("https://", OlderTls())
            return [item for year in years for item in self._year(http, key, year)]

    def _year(self, http: Http, key: str, year: int) -> list[Any]:
        query: dict[str, str | int] = {"serviceKey": key} if key else {}
        query |= {"resType": 2, "searchPeriodType": 3, "searchStartYear": year, "searchEndYear": year}
        items: list[Any] = []
        for number in count(1):
            try:
                body = http.get(self.address, {**query, "pageNo": number, "numOfRows": PAGE_ROWS}, check=_raise_error)
            except KdcaRefusal as refusal:
                if refusal.code == NO_DATA and not items:
                    return []
                raise
            page, total = _page(read_json(body))
            if len(items) + len(page) >= total:
                break
            if not page or page[0] in items[:1]:
                raise FetchError(f"KDCA's reply for {year} is cut off: it has {len(items):,} of {total:,} rows")
            limits.PAGES.check(number + (total - len(items)) // len(page))
            items += page
        return items + page

    def parse(self, path: Path, name: str) -> Parsed:
        with path.open("rb") as file:
            _raise_error(200, file.read(4096))
        return super().parse(path, name)

    def read(self, source: InputFile, name: str) -> Parsed:
        items, total = _page(source.document)
        if len(items) < total:
            raise InputError(f"it is cut off: it has {len(items):,} of {total:,} rows")
        if not items:
            raise InputError("KDCA's reply has no rows")
        sheet = pd.DataFrame(items, range(1, len(items) + 1), dtype=object).fillna("").astype(str)
        sheet = sheet[column(sheet, "period").str.strip() != "계"]  # each disease's total
        table = assemble(
            Series(name, "South Korea", "", cadence="week", week_rule="kdca"),
            cells.weeks(column(sheet, "period"), "kdca"),
            cells.numbers(column(sheet, "resultVal"), whole=True),
            disease=cells.convert(cells.names(column(sheet, "icdNm")), english),
        )
        table.columns = list(sheet.columns)
        return table


def _raise_error(status: int, start_of_body: bytes) -> None:
    """The API and the gateway in front of it give their codes in XML or in JSON, with any status."""
    found = re.search(rb'(?:returnReasonCode|resultCode)(?:>|"\s*:)[\s"]*(\d{1,4})', start_of_body)
    if found and int(found[1]):
        raise KdcaRefusal(int(found[1]))


def _page(reply: Any) -> tuple[list[Any], int]:
    try:
        reply = reply.get("response", reply)  # an error has its header at the top
        if int(code := reply["header"]["resultCode"]) != 0:
            raise KdcaRefusal(code)
        items = (reply["body"]["items"] or {}).get("item") or []
        total = int(str(reply["body"]["totalCount"]).replace(",", ""))
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"KDCA answered without data: {excerpt(reply)}") from None
    return [items] if isinstance(items, dict) else items, total
