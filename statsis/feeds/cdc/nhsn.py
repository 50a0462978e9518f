"""The CDC's National Healthcare Safety Network: hospital admissions for influenza, COVID-19 and RSV, by state."""

import calendar
import re
from datetime import date
from pathlib import Path

from pydantic import Field

from statsis import periods
from statsis.errors import InputError
from statsis.feeds.base import Feed
from statsis.feeds.cdc import places, socrata
from statsis.feeds.http import Http
from statsis.feeds.long_tables import assemble_diseases, without_total_row
from statsis.feeds.pages import save_pages
from statsis.reading import cells, populations
from statsis.reading.assemble import Parsed
from statsis.reading.cells import Cells
from statsis.reading.sheet import InputFile, column, find_column
from statsis.series import Series

FINAL, PRELIMINARY = "ua7e-t2fy", "mpgq-jmmr"
NATION = "US"
# Each column by its name in a reply, in a download from the site, and in FluSight's copy of the influenza column.
WEEK_END = ("weekendingdate", "Week Ending Date", "date")
PLACE = ("jurisdiction", "Geographic aggregation", "location_name")
ADMISSIONS = {
    "Influenza": ("totalconfflunewadm", "Total Influenza Admissions", "value"),
    "COVID-19": ("totalconfc19newadm", "Total COVID-19 Admissions"),
    "RSV": ("totalconfrsvnewadm", "Total RSV Admissions"),
}
COLUMNS = (WEEK_END, PLACE, *ADMISSIONS.values())
INFLUENZA_RATE = ("totalconfflunewadmper100k", "weekly_rate")
"""Per 100,000, in a reply and in FluSight's copy. It serves only to work out the populations."""
FLUSIGHT = {"date", "location", "locationname", "value"}
_REGION = re.compile(r"Region \d+", re.IGNORECASE)


class Nhsn(Feed):
    default_url = socrata.RESOURCES
    about = "Hospital admissions for influenza, COVID-19 and RSV in the US states (CDC)"
    terms = "Public domain"
    starter = """
        [feeds.us-admissions]
        source = "nhsn"
        # preliminary = true                # Wednesday's figures, in place of Friday's

        [[watch]]
        feed = "us-admissions"
        places = ["US"]                     # or states, like "Texas"
    """
    schedule = "weekly"
    release_days = ("WED", "FRI")
    time_zone = "America/New_York"
    is_narrowed_by_watch = True

    source: str = "nhsn"
    credit: str = "US CDC, NHSN hospital admissions (public domain)"
    settle: int = Field(1, ge=0)
    preliminary: bool = False

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        def has(names: tuple[str, ...]) -> bool:
            return source.has_column(*names[:2])  # FluSight's names could be anyone's

        return (has(WEEK_END) and has(PLACE) and any(map(has, ADMISSIONS.values()))) or _is_flusight(source)

    @property
    def address(self) -> str:
        return self.address_of(f"{PRELIMINARY if self.preliminary else FINAL}.json")

    def place_name(self, name: str) -> str:
        return NATION if places.is_nation(name) else places.state_name(name) or name

    def download(self, http: Http, today: date, target: Path) -> None:
        codes = {name: code for code, name in places.BY_CODE.items()} | {NATION: "USA"}
        watched = self.purpose.places or ()
        jurisdictions = [codes[place] for place in watched] if all(place in codes for place in watched) else None
        needed = [names[0] for names in COLUMNS]

        def save(columns: list[str]) -> None:
            save_pages(socrata.Dataset(http, self.address).rows(columns, {PLACE[0]: jurisdictions}), target, columns)

        try:
            save([*needed, INFLUENZA_RATE[0]])
        except socrata.BadQuery:  # the counts must not depend on a column of rates
            save(needed)

    def read(self, source: InputFile, name: str) -> Parsed:
        headings = [heading for names in (*COLUMNS, INFLUENZA_RATE) for heading in names]
        sheet = without_total_row(source.sheet(only=headings), *WEEK_END)
        week = cells.convert(_days(column(sheet, *WEEK_END)), periods.sunday_of)
        place = cells.convert(cells.names(column(sheet, *PLACE)), self.place_name)
        counts = {
            disease: cells.numbers(column(sheet, *names), whole=True)
            for disease, names in ADMISSIONS.items()
            if find_column(sheet, *names)
        }
        if not counts:
            raise InputError(f"it has no column of admissions; its columns are {', '.join(source.header[:12])}")
        table = assemble_diseases(
            Series(name, "", "", cadence="week", week_rule="mmwr"),
            week,
            counts,
            place=place,
            aggregate=cells.convert(place, lambda text: text == NATION or bool(_REGION.fullmatch(text)), bool),
        )
        if (of_rates := find_column(sheet, *INFLUENZA_RATE)) and "Influenza" in counts:
            rates = cells.readable_numbers(sheet[of_rates], fractions=True)
            table = populations.from_rates(table, week, counts["Influenza"], rates, place=place)
        table.columns = [heading for heading in sheet.columns if heading != of_rates]
        table.notes = ["NHSN's hospital admissions, whose dates end their weeks"]
        table.warnings = [*table.warnings, *socrata.doubts(len(sheet))]
        return table


def _days(dates: Cells) -> Cells:
    try:
        return cells.days(dates, cadence="week")
    except InputError:
        return cells.days(dates, "%m/%d/%Y")  # where day and month could be swapped, they are as the site writes them


def _is_flusight(source: InputFile) -> bool:
    """Its headings could be anyone's, so it must also be whole numbers for US states, dated by Saturdays."""
    headings = source.heading_keys
    if not (headings == FLUSIGHT or headings >= {*FLUSIGHT, "weeklyrate"}):
        return False
    sheet = without_total_row(source.sheet(), "date")
    return (
        cells.mostly(column(sheet, "location_name"), lambda name: places.is_nation(name) or places.state_name(name))
        and all(day.weekday() == calendar.SATURDAY for day in _days(column(sheet, "date")).unique())
        and not cells.where(column(sheet, "value"), cells.is_fraction).any()
    )
