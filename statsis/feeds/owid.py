"""Our World in Data: daily cases by country, in the compact, legacy, mpox or grapher layout."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

from statsis.errors import InputError
from statsis.feeds.base import Feed
from statsis.libraries import pd
from statsis.reading import cells, populations, spellings, totals
from statsis.reading.assemble import Parsed, assemble, with_units, with_withheld_missing
from statsis.reading.cells import Cells
from statsis.reading.sheet import InputFile, column, find_column, key, tidy
from statsis.series import Series

_NAMES = ("country", "location", "entity", "date", "day", "week", "continent", "iso_code", "code")
_SUMS = re.compile(r"world.*|africa|asia|europe(an union.*)?|(north|south) america|oceania|.*income.*", re.IGNORECASE)
_NO_CASES = re.compile(r"death|hospital|admission|icu\b|patient|tests|vaccin", re.IGNORECASE)
_COUNTRIES_WITHOUT_ISO_CODE = ("OWID_KOS", "OWID_CYN")


class Owid(Feed):
    default_url = "https://catalog.ourworldindata.org/garden/covid/latest/compact/compact.csv"
    about = "Daily COVID-19 cases by country (Our World in Data); few countries still report"
    terms = "CC BY 4.0"
    starter = """
        [feeds.covid]
        source = "owid"

        [[watch]]
        feed = "covid"
        places = ["South Korea", "Australia"]
        # detectors = ["sast+"]             # default: every detector that suits the series
        # params."sast+" = { alpha = 0.05, d = 7, h = 30 }
        # since = 2024-01-01                # default: decide all history
    """
    released_before_utc_hour = 7  # its updates have come between 06:20 and 06:29

    source: str = "owid"
    credit: str = "Our World in Data, from WHO and JHU CSSE (CC BY 4.0)"
    stale_after_days: int = 90  # it is meant to be updated every 31 days, has stood still for 65, and lags when new
    disease: str | None = None
    count_column: str | None = None

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        headings = source.heading_keys
        if {"entity", "code", "week"} <= headings and len(headings) == 4:
            return _holds_weeks(column(source.sheet(), "week"))
        daily = {"date", "newcases"} <= headings and {"country", "location"} & headings
        return bool(daily and {"continent", "isocode"} & headings) or {"entity", "code", "day"} <= headings

    def read(self, source: InputFile, name: str) -> Parsed:
        headings = source.heading_keys
        grapher = "entity" in headings
        figure = self.count_column or (_only_figure(source.header) if grapher else "new_cases")
        sheet = source.sheet(only=(*_NAMES, figure, "population"))
        place = cells.names(column(sheet, "country", "location", "entity"))
        per_head = bool(re.search(r"per.(million|thousand|\d)|rate|average|smoothed", figure, re.IGNORECASE))
        like = Series(name, "", self.disease or self._disease(source, figure if grapher else ""))
        is_weekly = _holds_weeks(when := column(sheet, "date", "day", "week"))
        period = cells.weeks(when, "iso") if is_weekly else cells.days(when)
        table = assemble(
            replace(like, cadence="week", week_rule="iso") if is_weekly else like,
            period,
            cells.numbers(column(sheet, figure), whole=key(figure) == "newcases", fractions=per_head),
            place=place,
            aggregate=_are_sums(sheet, place),
        )
        if key(figure) != "newcases":
            table = _without_running_totals(with_units(table, all_rates=per_head), figure)
        if heading := find_column(sheet, "population"):
            sizes = cells.readable_numbers(sheet[heading], whole=True)
            table = populations.from_column(table, period, sizes, place=place)
        table.columns = source.header
        return table

    def _disease(self, source: InputFile, title: str) -> str:
        about = f"{title} {self.url or ''} {source.path.name}".casefold()
        is_mpox = re.search("mpox|monkeypox", about) or "suspectedcasescumulative" in source.heading_keys
        disease = "Mpox" if is_mpox else title if title and "covid" not in about else "COVID-19"
        # A grapher's deaths keep their heading, unless a feed has them stored under the disease already.
        is_stored = any(series.disease == disease for series in self.purpose.stored)
        return title if _NO_CASES.search(title) and not is_stored else disease


def _holds_weeks(when: Cells) -> bool:
    """The grapher writes a week as 2023-W03."""
    return spellings.week(when.iloc[0]) is not None


def _without_running_totals(table: Parsed, figure: str) -> Parsed:
    """Its headings always say so, and there is no setting with which to answer a question."""
    with suppress(InputError):
        if (counts := totals.as_counts(table, [figure])).choices.are_totals:
            return counts.holding(with_withheld_missing(counts))
    return table


def _only_figure(header: list[str]) -> str:
    figures = [heading for heading in header if heading and key(heading) not in map(key, _NAMES)]
    if len(figures) != 1:
        raise InputError(f"it has {len(figures)} columns of figures; name one as `count_column`, or by --column count=")
    return figures[0]


def _are_sums(sheet: pd.DataFrame, place: Cells) -> Cells:
    """World, the continents and the income groups stand among the countries, with no continent or ISO code."""
    if continent := find_column(sheet, "continent"):
        return cells.convert(sheet[continent], lambda text: not tidy(text), bool)
    if code := find_column(sheet, "iso_code", "code"):
        return cells.convert(sheet[code], lambda c: len(tidy(c)) != 3 and c not in _COUNTRIES_WITHOUT_ISO_CODE, bool)
    return cells.convert(place, lambda name: bool(_SUMS.fullmatch(name)), bool)
