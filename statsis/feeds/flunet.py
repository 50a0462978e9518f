"""WHO's FluNet: specimens that were positive for influenza or RSV, by country and week."""

from __future__ import annotations

import re
from datetime import date
from pathlib import Path
from urllib.parse import quote, urlencode

from pydantic import Field

from statsis import periods
from statsis.errors import InputError, excerpt
from statsis.feeds.base import Feed
from statsis.feeds.http import Http
from statsis.feeds.long_tables import assemble_diseases, without_total_row
from statsis.feeds.pages import read_page, save_pages
from statsis.libraries import np, pd
from statsis.reading import cells
from statsis.reading.assemble import Parsed
from statsis.reading.cells import Cells
from statsis.reading.sheet import InputFile, column, find_column, key, tidy
from statsis.series import Series

COUNTRY, CODE, WEEK, ORIGIN = "COUNTRY_AREA_TERRITORY", "COUNTRY_CODE", "ISO_WEEKSTARTDATE", "ORIGIN_SOURCE"
FIGURES = ("SPEC_PROCESSED_NB", "INF_A", "INF_B", "INF_ALL", "RSV_PROCESSED", "RSV")
UNDEFINED = "source not defined"
STRATA = {"sentinel": "sentinel", "nonsentinel": "non-sentinel", "notdefined": UNDEFINED, "": UNDEFINED}
WHO_NAMES = {
    # Names that WHO has given up, and everyday ones.
    "czechrepublic": "Czechia",
    "swaziland": "Eswatini",
    "turkey": "Türkiye",
    "southkorea": "Republic of Korea",
    "unitedstates": "United States of America",
    "usa": "United States of America",
    "vietnam": "Viet Nam",
}
MOST_COUNTRIES_APART = 20
"""With more, one request for the whole world is the lighter way."""


class Flunet(Feed):
    default_url = "https://xmart-api-public.who.int/FLUMART/VIW_FNT"
    about = "Influenza and RSV detections in about 130 countries (WHO)"
    terms = "CC BY-NC-SA 3.0 IGO: no commercial use"
    starter = """
        [feeds.flunet]
        source = "flunet"
        first_year = 2015

        [[watch]]
        feed = "flunet"
        places = ["Republic of Korea"]      # by WHO's names; only these are downloaded
    """
    schedule = "weekly"
    release_days = ("THU",)  # it has no set day: countries report all week
    time_zone = "Europe/Zurich"
    is_narrowed_by_watch = True
    sum_stratum = UNDEFINED

    source: str = "flunet"
    credit: str = f"WHO FluNet, positive specimens ({terms})"
    settle: int = Field(2, ge=0)
    stale_after_days: int = Field(35, ge=1)  # most countries are two or three weeks behind
    first_year: int | None = Field(None, ge=1995)

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        headings = source.heading_keys
        return key(WEEK) in headings and ("infall" in headings or {"infa", "infb"} <= headings)

    def place_name(self, name: str) -> str:
        return WHO_NAMES.get(key(name), name)

    def download(self, http: Http, today: date, target: Path) -> None:
        if "$filter" in self.address or re.search(r"\.(csv|json)(\?|$)", self.address, re.IGNORECASE):
            return super().download(http, today, target)  # the user's own query, or a mirror
        years = [f"ISO_YEAR ge {self.first_year}"] if self.first_year else []
        if not (codes := self._watched_codes(http, today)):
            return http.save(self._query(years), target)
        replies = (http.get(self._query([f"{CODE} eq '{code}'", *years])) for code in codes)
        return save_pages((read_page(reply, CODE) for reply in replies), target)

    def _watched_codes(self, http: Http, today: date) -> list[str]:
        """Nothing unless each watched country has reported lately. The whole file then shows the nearest name."""
        places = self.purpose.places
        if not places or len(places) > MOST_COUNTRIES_APART:
            return []
        recent = read_page(http.get(self._query([f"ISO_YEAR ge {today.year - 1}"], f"{CODE},{COUNTRY}")), CODE)
        codes = {self.place_name(tidy(str(row.get(COUNTRY)))).casefold(): str(row.get(CODE, "")) for row in recent}
        watched = sorted({codes.get(place.casefold(), "") for place in places})
        return watched if all(map(str.isalnum, watched)) else []

    def _query(self, conditions: list[str], columns: str = "") -> str:
        """With spaces as %20, which is how the service is known to take them."""
        options = {"$format": "csv", "$filter": " and ".join(conditions), "$select": columns}
        options = {name: value for name, value in options.items() if value and f"{name}=" not in self.address}
        query = urlencode(options, safe="$,'", quote_via=quote)
        return f"{self.address}{'&' if '?' in self.address else '?'}{query}".rstrip("&")

    def read(self, source: InputFile, name: str) -> Parsed:
        if source.is_json and isinstance(source.document, dict) and "value" not in source.document:
            raise InputError(f"it answered without data: {excerpt(source.document)}")
        sheet = without_total_row(source.sheet(only=(COUNTRY, CODE, WEEK, ORIGIN, *FIGURES)), WEEK)
        week = cells.convert(cells.days(column(sheet, WEEK), cadence="week"), periods.monday_of)
        origin = column(sheet, ORIGIN) if find_column(sheet, ORIGIN) else pd.Series("", sheet.index)
        counts = {"Influenza": _influenza(sheet)}
        if find_column(sheet, "RSV"):
            counts["RSV"] = _positives(_figure(sheet, "RSV"), _figure(sheet, "RSV_PROCESSED"))
        table = assemble_diseases(
            Series(name, "", "", cadence="week", week_rule="iso"),
            week,
            counts,
            place=self._countries(sheet, week),
            stratum=cells.convert(origin, lambda text: STRATA.get(key(text), tidy(text))),
        )
        table.columns, table.sum_stratum = source.header, self.sum_stratum
        table.notes = ["FluNet's positive specimens"]
        return table

    def _countries(self, sheet: pd.DataFrame, week: Cells) -> Cells:
        """A country that has had several names goes by its latest."""
        names = cells.convert(cells.names(column(sheet, COUNTRY, CODE)), self.place_name)
        if find_column(sheet, CODE) is None:
            return names
        codes = column(sheet, CODE).mask(column(sheet, CODE) == "", names)
        return names.loc[week.sort_values().index].groupby(codes).transform("last").loc[sheet.index]


def _influenza(sheet: pd.DataFrame) -> Cells:
    if find_column(sheet, "INF_ALL", "INF_A") is None:
        raise InputError('it has no column "INF_ALL" or "INF_A"')
    by_type = _figure(sheet, "INF_A").add(_figure(sheet, "INF_B"), fill_value=0)
    return _positives(_figure(sheet, "INF_ALL").fillna(by_type), _figure(sheet, "SPEC_PROCESSED_NB"))


def _positives(found: Cells, tested: Cells) -> Cells:
    """FluNet leaves a blank where none of the specimens was positive. A week with no tests shows nothing."""
    found = found.mask(found.isna() & (tested > 0), 0)
    return found.mask((found == 0) & (tested == 0))


def _figure(sheet: pd.DataFrame, heading: str) -> Cells:
    if find_column(sheet, heading) is None:
        return pd.Series(np.nan, sheet.index)
    return cells.numbers(column(sheet, heading), whole=True)
