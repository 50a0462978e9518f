"""The weekly tables of the CDC's National Notifiable Diseases Surveillance System.

A row stays as it was published, and its figure for the week never gains the late reports. So a week's count here
is the rise in the year's total: the cases that were newly reported.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

from statsis import periods
from statsis.errors import InputError, nearest_name
from statsis.feeds.base import Feed
from statsis.feeds.cdc import nndss_labels, nndss_totals, places, socrata
from statsis.feeds.http import Http
from statsis.feeds.long_tables import assemble_despite_repeats, without_total_row
from statsis.feeds.pages import save_pages
from statsis.libraries import np, pd
from statsis.reading import cells
from statsis.reading.assemble import Choices, Parsed
from statsis.reading.cells import Cells
from statsis.reading.sheet import InputFile, column, find_column, key
from statsis.series import Series, Timeline, Timelines

DATASET = "x9gk-5huc"
# Each column by its name in a reply, and in a download from the site.
PLACE, YEAR, WEEK = ("states", "Reporting Area"), ("year", "Current MMWR Year"), ("week", "MMWR WEEK")
LABEL = ("label",)
THIS_WEEK, THIS_WEEK_FLAG = ("m1", "Current week"), ("m1_flag", "Current week, flag")
TOTAL, TOTAL_FLAG = ("m3", "Cumulative YTD Current MMWR Year"), ("m3_flag", "Cumulative YTD Current MMWR Year, flag")
COLUMNS = (PLACE, YEAR, WEEK, LABEL, THIS_WEEK, THIS_WEEK_FLAG, TOTAL, TOTAL_FLAG)

NATION = "U.S. Residents"
SUMS = (*places.DIVISIONS, NATION, "U.S. Territories", "Non-U.S. Residents", "Total")
AREAS = (*places.BY_CODE.values(), "New York City", *SUMS)
NAMES_UNTIL_2024 = {
    NATION: "US RESIDENTS",
    "U.S. Territories": "US TERRITORIES",
    "Non-U.S. Residents": "NON-US RESIDENTS",
    places.BY_CODE["MP"]: "NORTHERN MARIANA ISLANDS",
}
"""The others were their later names in capitals."""
_AREA_BY_SPELLING = {key(area): area for area in AREAS} | {"nyc": "New York City"}


class Nndss(Feed):
    default_url = socrata.RESOURCES
    about = "Notifiable diseases in the US states (CDC)"
    terms = "Public domain"
    starter = """
        [feeds.us-notifiable]
        source = "nndss"

        [[watch]]
        feed = "us-notifiable"
        places = ["U.S. Residents"]         # or states, like "Texas"
        diseases = ["Measles", "Pertussis"] # only these are downloaded, of 500,000 rows a year
    """
    schedule = "weekly"
    release_days = ("WED",)
    time_zone = "America/New_York"
    is_narrowed_by_watch = True

    source: str = "nndss"
    credit: str = "US CDC, NNDSS, by week of report (public domain)"

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        has_labels = all(source.has_column(*names) for names in (PLACE, YEAR, WEEK, LABEL))
        return has_labels and source.has_column(*THIS_WEEK, *THIS_WEEK_FLAG, *TOTAL, *TOTAL_FLAG)

    @property
    def address(self) -> str:
        return self.address_of(f"{DATASET}.json")

    def disease_name(self, name: str) -> str:
        return nndss_labels.disease_of(name)

    def place_name(self, name: str) -> str:
        return NATION if places.is_nation(name) else places.state_name(name) or _AREA_BY_SPELLING.get(key(name), name)

    def download(self, http: Http, today: date, target: Path) -> None:
        dataset, diseases = socrata.Dataset(http, self.address), self.purpose.diseases
        only = {
            LABEL[0]: diseases and _labels_of(diseases, dataset.values(LABEL[0])),
            PLACE[0]: _spellings_of(self.purpose.places or ()),
        }
        columns = [names[0] for names in COLUMNS]
        save_pages(dataset.rows(columns, only), target, columns)

    def read(self, source: InputFile, name: str) -> Parsed:
        sheet = without_total_row(source.sheet(only=[heading for names in COLUMNS for heading in names]), *WEEK)
        week, totals = _weeks(sheet), _figures(sheet, TOTAL, TOTAL_FLAG)
        is_lone_week = week.nunique() == 1 and periods.week_of(week.iloc[0], "mmwr")[1] > 1
        by_totals = totals.notna().any() and not is_lone_week
        place, label = cells.convert(cells.names(column(sheet, *PLACE)), self.place_name), column(sheet, *LABEL)
        by_label = assemble_despite_repeats(
            Series(name, "", "", cadence="week", week_rule="mmwr"),
            week,
            totals if by_totals else _figures(sheet, THIS_WEEK, THIS_WEEK_FLAG),
            place=place,
            disease=cells.names(cells.convert(label, self.disease_name)),
            stratum=cells.names(label),
            aggregate=place.isin(SUMS),
        )
        counts_of = nndss_totals.newly_reported if by_totals else nndss_totals.joined
        span = week.min(), week.max()
        table = by_label.holding({s: counts_of(labels, *span) for s, labels in _labels_by_series(by_label).items()})
        table.columns = [names[0] for names in (PLACE, YEAR, WEEK, LABEL)]
        table.warnings = [*table.warnings, *socrata.doubts(len(sheet))]
        table.choices = Choices(are_totals=bool(by_totals))
        table.notes = ["NNDSS: the rise in the year's total" if by_totals else "NNDSS: the current week's figure"]
        if not by_totals:
            table.warnings = [*table.warnings, "with no totals of two weeks to compare, its counts lack late reports"]
        return table


def _labels_of(diseases: Collection[str], labels: Collection[str]) -> list[str]:
    """A name that has none gets those nearest to it, so that the run can say what was meant."""
    by_disease = defaultdict(list)
    for label in labels:
        by_disease[nndss_labels.disease_of(label).casefold()].append(label)
    nearest = filter(None, (nearest_name(name, by_disease) for name in diseases))
    found = [label for disease in nearest for label in by_disease[disease]]
    if labels and not found:
        way_out = "to list them, leave `diseases` out of the watch and use `statsis feeds check --all`"
        raise InputError(f"it has no disease {' or '.join(sorted(diseases))}; {way_out}")
    return found


def _spellings_of(areas: Collection[str]) -> list[str] | None:
    """None if one is unknown: all places then come, and show the nearest name."""
    if not all(area in AREAS for area in areas):
        return None
    return [spelling for area in areas for spelling in (area, NAMES_UNTIL_2024.get(area, area.upper()))]


def _weeks(sheet: pd.DataFrame) -> Cells:
    year, week = (
        cells.convert(column(sheet, *names), lambda text: text.strip().removesuffix(".0")) for names in (YEAR, WEEK)
    )
    return cells.weeks(year + "-W" + week, "mmwr")


def _figures(sheet: pd.DataFrame, number: tuple[str, ...], flag: tuple[str, ...]) -> Cells:
    """No number and the flag "-" is 0. With any other flag, like N for "not reportable", it is missing."""
    figures = pd.Series(np.nan, sheet.index)
    if find_column(sheet, *number):
        figures = cells.numbers(column(sheet, *number), whole=True)
    if find_column(sheet, *flag):
        figures = figures.mask(figures.isna() & cells.where(column(sheet, *flag), lambda text: text.strip() == "-"), 0)
    return figures


def _labels_by_series(by_label: Timelines) -> dict[Series, dict[str, Timeline]]:
    """While they are read, labels stand as strata."""
    found: dict[Series, dict[str, Timeline]] = defaultdict(dict)
    for series, timeline in by_label.items():
        found[replace(series, stratum="")][series.stratum] = timeline
    return found
