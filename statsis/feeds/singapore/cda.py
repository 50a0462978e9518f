"""Singapore's Communicable Diseases Agency: a workbook for each year since 2023, after data.gov.sg's years."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path

from pydantic import Field

from statsis import periods
from statsis.errors import InputError, StatsisError, describe
from statsis.feeds.base import Feed
from statsis.feeds.http import Http
from statsis.feeds.singapore import cda_site, names, workbook
from statsis.feeds.singapore.data_gov import Singapore
from statsis.libraries import np
from statsis.reading.assemble import Parsed
from statsis.reading.formats.grid import Grid
from statsis.reading.sheet import InputFile
from statsis.series import Timeline, Timelines

DATA_GOV_LAST_WEEK = date(2022, 12, 25)


@dataclass
class _Download:
    """All that one pull fetched. It is saved as one JSON file, since a snapshot is of one file."""

    sheets: list[Grid]
    troubles: list[str] = field(default_factory=list)
    history: list[tuple[str, str, list[float]]] = field(default_factory=list)
    """Each disease of data.gov.sg, with its first week and its counts."""


class Cda(Feed):
    default_url = "https://www.cda.gov.sg/resources/"
    about = "Singapore's weekly bulletin, from 2012 to today (CDA)"
    terms = "Not open data: permission is needed to reproduce it"
    starter = """
        [feeds.singapore]
        source = "cda"

        [[watch]]
        feed = "singapore"
        diseases = ["Dengue Fever", "HFMD (polyclinic visits a day)"]
    """
    is_off_until_asked_for = True
    continues = "data.gov.sg"
    schedule = "weekly"
    release_days = Singapore.release_days
    time_zone = Singapore.time_zone
    deployment = Singapore.deployment
    is_fetched_in_parts = True

    source: str = "cda"
    credit: str = (
        "Communicable Diseases Agency, Singapore (not to be reproduced without its permission), "
        "and to 2022 the Ministry of Health (Singapore Open Data Licence)"
    )
    settle: int = Field(1, ge=0)
    history_url: str | None = Field(None, repr=False)
    """Where the years to 2022 come from. Without it they come from data.gov.sg, unless `url` is set."""

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        return not source.is_json and any(map(workbook.is_bulletin, source.tops))

    def disease_name(self, name: str) -> str:
        disease = names.disease_name(name)
        return names.visits_name(disease) if disease in names.ONLY_AS_VISITS else disease

    def fetch(self, http: Http, today: date, scratch: Path) -> Path:
        if not self.is_saved_file and (folder := cda_site.folder_of_pages(self.address)):
            spans = filter(None, (timeline.known_span() for timeline in self.purpose.stored.values()))
            last_stored_year = max((periods.week_of(span[1], "mmwr")[0] for span in spans), default=0)
            download = _Download(*cda_site.sheets_of_every_year(http, folder, today, last_stored_year, scratch))
        else:
            download = _Download(workbook.checked_sheets(super().fetch(http, today, scratch)))
        if self._needs_history:
            try:
                earlier = Singapore(url=self.history_url)
                table = earlier.parse(earlier.fetch(http.for_another_host(), today, scratch), "")
                download.history = [(s.disease, str(t.first), t.values.tolist()) for s, t in table.items()]
            except StatsisError as error:
                download.troubles.append(
                    f"the years to 2022 could not be had, and will be tried again ({describe(error)})"
                )
        scratch.write_text(json.dumps(asdict(download)))
        return scratch

    @property
    def _needs_history(self) -> bool:
        """That dataset has ended, so it is fetched only until it is stored."""
        last_week = (line.between(DATA_GOV_LAST_WEEK, DATA_GOV_LAST_WEEK) for line in self.purpose.stored.values())
        is_stored = any(week.known_span() for week in last_week)
        return not is_stored and bool(self.history_url or not self.url)

    def read(self, source: InputFile, name: str) -> Parsed:
        download = _Download(**source.document) if source.is_json else _Download(source.grids)
        if not (years := workbook.read_years(download.sheets, name)):
            raise InputError("it has no week with counts yet")
        history = {
            workbook.series_of(disease, name): Timeline(date.fromisoformat(first), "week", np.array(counts))
            for disease, first, counts in download.history
        }
        table = Parsed(_one_after_another([history, *(year.table for year in years)]))
        table.columns = years[-1].headings
        table.warnings = [*download.troubles, *(warning for year in years for warning in year.table.warnings)]
        table.notes = ["Singapore's weekly bulletin"]
        return table


def _one_after_another(tables: Sequence[Timelines]) -> Timelines:
    """Where two have a count for one week, the later stands."""
    parts = defaultdict(list)
    for table in tables:
        for series, timeline in table.items():
            parts[series].append(timeline)
    joined = {}
    for series, timelines in sorted(parts.items(), key=lambda pair: pair[0]):
        first, last = min(t.first for t in timelines), max(t.last for t in timelines)
        joined[series] = whole = timelines[0].between(first, last)
        for later in (timeline.between(first, last).values for timeline in timelines[1:]):
            np.copyto(whole.values, later, where=~np.isnan(later))
    return joined
