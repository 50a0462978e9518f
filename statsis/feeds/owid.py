"""Our World in Data: daily cases by country, in the compact, legacy, mpox or grapher layout."""

import re
from collections.abc import Set
from contextlib import suppress

import pandas as pd

from statsis.errors import InputError
from statsis.feeds.base import Feed
from statsis.reading import cells, totals
from statsis.reading.assemble import Parsed, assemble, finished, with_units
from statsis.reading.cells import Cells
from statsis.reading.sheet import InputFile, column, find_column, key, tidy
from statsis.series import Series

_NAMES = ("country", "location", "entity", "date", "day", "continent", "iso_code", "code")
_SUMS = re.compile(r"world.*|africa|asia|europe(an union.*)?|(north|south) america|oceania|.*income.*", re.IGNORECASE)
_COUNTRIES_WITHOUT_ISO_CODE = ("OWID_KOS", "OWID_CYN")


def is_layout(headings: Set[str]) -> bool:
    """`headings` as `key` spells them."""
    daily = {"date", "newcases"} <= headings and {"country", "location"} & headings
    return bool(daily and {"continent", "isocode"} & headings) or {"entity", "code", "day"} <= headings


class Owid(Feed):
    default_url = "https://catalog.ourworldindata.org/garden/covid/latest/compact/compact.csv"

    source: str = "owid"
    credit: str = "Our World in Data, from WHO and JHU CSSE (CC BY 4.0)"
    stale_after_days: int = 45  # the file is meant to be updated every 31 days
    disease: str | None = None
    count_column: str | None = None

    def read(self, source: InputFile, name: str) -> Parsed:
        headings = set(map(key, source.header))
        grapher = "entity" in headings
        figure = self.count_column or (_only_figure(source.header) if grapher else "new_cases")
        sheet = source.sheet(only=(*_NAMES, figure))
        place = cells.names(column(sheet, "country", "location", "entity"))
        per_head = bool(re.search(r"per.(million|thousand|\d)|rate|average|smoothed", figure, re.IGNORECASE))
        table = assemble(
            Series(name, "", self.disease or self._disease(source, headings, figure if grapher else "")),
            cells.days(column(sheet, "date", "day")),
            cells.numbers(column(sheet, figure), whole=key(figure) == "newcases", fractions=per_head),
            place=place,
            aggregate=_are_sums(sheet, place),
        )
        if key(figure) != "newcases":
            table = _without_running_totals(with_units(table, all_rates=per_head), figure)
        table.columns = source.header
        return table

    def _disease(self, source: InputFile, headings: Set[str], title: str) -> str:
        about = f"{title} {self.url or ''} {source.path.name}".casefold()
        if re.search("mpox|monkeypox", about) or "suspectedcasescumulative" in headings:
            return "Mpox"
        return title if title and "covid" not in about else "COVID-19"


def _without_running_totals(table: Parsed, figure: str) -> Parsed:
    """Its headings always say so, and there is no setting with which to answer a question."""
    with suppress(InputError):
        if (counts := totals.as_counts(table, [figure])).choices.are_totals:
            return counts.holding(finished(counts))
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
