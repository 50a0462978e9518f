"""KDCA's portal: the sentinel series (admissions by pathogen, influenza-like illness, HFMD), which have no API."""

import json
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from statsis import periods
from statsis.errors import InputError, excerpt
from statsis.feeds.base import Feed
from statsis.feeds.http import Http
from statsis.feeds.kdca import api, downloads
from statsis.feeds.kdca.downloads import SEASON_WEEKS, Cell
from statsis.feeds.kdca.names import HFMD, ILI, english
from statsis.reading.assemble import Parsed
from statsis.reading.formats.records import read_json
from statsis.reading.sheet import InputFile, tidy

PAUSE_SECONDS = 3


class KdcaPortal(Feed):
    default_url = "https://dportal.kdca.go.kr/pot/is/st/"
    about = "South Korea's sentinel admissions by pathogen, and its ILI and HFMD rates (KDCA)"
    terms = api.Kdca.terms
    starter = """
        [feeds.korea-sentinel]
        source = "kdca-portal"              # table = "influ" or "hfmd" gives those rates

        [[watch]]
        feed = "korea-sentinel"
        diseases = ["Mycoplasma", "Influenza"]
    """
    schedule = "weekly"
    release_days = api.Kdca.release_days
    time_zone = api.Kdca.time_zone
    deployment = api.Kdca.deployment
    is_fetched_in_parts = True

    source: str = "kdca-portal"
    credit: str = api.CREDIT
    settle: int = Field(2, ge=0)
    table: Literal["ari", "influ", "hfmd"] = "ari"
    first_year: int = Field(2015, ge=2001)

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        return _is_reply(source.document) if source.is_json else downloads.is_download(source)

    def disease_name(self, name: str) -> str:
        return english(name)

    def download(self, http: Http, today: date, target: Path) -> None:
        if re.search(r"\.(csv|xlsx|json)(\?|$)", self.address, re.IGNORECASE):
            return super().download(http, today, target)  # a mirror of a saved download
        stem = f"{self.address.rstrip('/')}/{self.table}"
        http.get(f"{stem}.do")  # for its cookie
        headers = {"X-Requested-With": "XMLHttpRequest", "Referer": f"{stem}.do"}
        replies = []
        for form in self._forms(today):
            http.pace(1, PAUSE_SECONDS)
            replies.append(read_json(http.post(f"{stem}ListAjax.do", form, headers)))
            _value(replies[-1])  # stop asking at the first refusal
        target.write_text(json.dumps(replies))
        return None

    def _forms(self, today: date) -> list[dict[str, str]]:
        year, week = periods.week_of(today, "kdca")
        if self.table == "influ":
            seasons = range(self.first_year, year + (week >= SEASON_WEEKS[0]))
            return [
                {"startYear": f"{y}", "endYear": f"{y + 1}", "age": "", "intoDivi": "1", "sido": ""} for y in seasons
            ]
        form = {"startYear": f"{self.first_year}", "startWeek": "01", "endYear": f"{year}", "endWeek": f"{week:02}"}
        pathogens = {"infectiousGubun": "", "subInfectious": ""} if self.table == "ari" else {}
        return [{**form, "dayCheck": "1", "age": "", **pathogens}]

    def read(self, source: InputFile, name: str) -> Parsed:
        if not source.is_json:
            if not downloads.is_download(source):
                raise InputError('it is not a download from KDCA\'s portal; for other tables use source = "file"')
            return downloads.read_download(source, name)
        replies = source.document if isinstance(source.document, list) else [source.document]
        try:
            found = [cell for reply in replies for cell in _cells(_value(reply))]
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"the portal's table is not laid out as it was ({type(error).__name__}: {error})"
            ) from None
        return downloads.assemble_cells(name, found, "rate" if found and found[0].disease in (ILI, HFMD) else "count")


def _is_reply(document: Any) -> bool:
    match document:
        case {"value": {"headerList": _}} | [{"value": {"headerList": _}}, *_]:
            return True
    return False


def _value(reply: Any) -> dict[str, Any]:
    match reply:
        case {"result": True, "value": {"headerList": list(), "data": list()} as value}:
            return dict(value)
    raise InputError(f"KDCA's portal answered without data: {excerpt(reply)}")


def _cells(value: dict[str, Any]) -> Iterator[Cell]:
    """A column is found by its place in `headerList`, which changes as pathogens are added."""
    headings = [tidy(str(h.get("SUBTITLE") or h["TITLE"])) for h in value["headerList"]]
    weeks = [re.fullmatch(r"(\d{1,2}) ?주", heading) for heading in headings]
    for number, row in enumerate(value["data"], 1):
        texts = ["" if (text := row.get(f"COLUMN{i}")) is None else str(text) for i in range(1, len(headings) + 1)]
        label = tidy(str(row["TITLE"]))
        if any(weeks):
            season = (value.get("paramMap") or {}).get("startYear")
            disease = HFMD if re.fullmatch(r"\d{4} ?년?", label) else ILI
            listed = [(int(week[1]), text) for week, text in zip(weeks, texts, strict=True) if week]
            yield from downloads.by_week(number, label, int(season) if season else None, listed, disease)
        elif label != "계":
            year, week = int(label.removesuffix("년")), int(str(row["SUBTITLE"]).removesuffix("주"))
            named = zip(headings, texts, strict=True)
            yield from (Cell(number, year, week, text, english(heading)) for heading, text in named if heading != "계")
