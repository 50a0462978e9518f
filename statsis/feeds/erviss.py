"""ECDC's European Respiratory Virus Surveillance Summary: influenza, RSV and SARS-CoV-2 in the EU and EEA."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from statsis.errors import InputError
from statsis.feeds.base import Feed
from statsis.feeds.long_tables import assemble_despite_repeats
from statsis.libraries import pd
from statsis.reading import cells
from statsis.reading.assemble import Parsed
from statsis.reading.cells import Cells
from statsis.reading.sheet import InputFile, column, find_column, key
from statsis.series import Series

FILES = {
    "non-sentinel": "nonSentinelTestsDetections",
    "sentinel": "sentinelTestsDetectionsPositivity",
    "sari": "SARITestsDetectionsPositivity",
    "severity": "nonSentinelSeverity",
    "ili-ari-rates": "ILIARIRates",
    "sari-rates": "SARIRates",
}
COUNTED = {
    # Each indicator that counts new events, and what it adds to the pathogen's name.
    "detections": "",
    "hospitaladmissions": " hospital admissions",
    "icuadmissions": " ICU admissions",
    "deaths": " deaths",
}
SYNDROMES = {
    "iliconsultationrate": "Influenza-like illness",
    "ariconsultationrate": "Acute respiratory infection",
    "sarirate": "Severe acute respiratory infection",
}
UNION = "EU/EEA"


class Erviss(Feed):
    default_url = "https://raw.githubusercontent.com/EU-ECDC/Respiratory_viruses_weekly_data/main/data/"
    about = "Influenza, RSV and SARS-CoV-2 in the EU and EEA (ECDC)"
    terms = "EUPL 1.2"
    starter = """
        [feeds.europe]
        source = "erviss"
        # table = "sari"                    # or "sentinel", "severity", "ili-ari-rates", "sari-rates"

        [[watch]]
        feed = "europe"
        places = ["EU/EEA"]                 # or countries, like "Denmark"
    """
    schedule = "weekly"
    release_days = ("FRI",)
    time_zone = "Europe/Stockholm"

    source: str = "erviss"
    credit: str = f"ECDC, European Respiratory Virus Surveillance Summary ({terms})"
    settle: int = Field(2, ge=0)
    table: Literal["non-sentinel", "sentinel", "sari", "severity", "ili-ari-rates", "sari-rates"] = "non-sentinel"

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        return {"survtype", "countryname", "yearweek", "indicator", "age", "value"} <= source.heading_keys

    @property
    def address(self) -> str:
        return self.address_of(f"{FILES[self.table]}.csv")

    def disease_name(self, name: str) -> str:
        return "SARS-CoV-2" if key(name) == "covid19" else name

    def place_name(self, name: str) -> str:
        return UNION if key(name) == key(UNION) else name

    def read(self, source: InputFile, name: str) -> Parsed:
        sheet = source.sheet()
        sheet = sheet[cells.where(column(sheet, "age"), lambda age: key(age) == "total")]
        is_of_rates = find_column(sheet, "pathogen") is None
        sheet, disease = _rates(sheet) if is_of_rates else _counts(sheet)
        if sheet.empty:
            raise InputError(
                "it has no rows of detections, admissions, deaths or rates for all ages and all subtypes together"
            )
        place = cells.convert(cells.names(column(sheet, "countryname")), self.place_name)
        systems = cells.names(column(sheet, "survtype"))
        table = assemble_despite_repeats(
            Series(name, "", "", cadence="week", unit="rate" if is_of_rates else "count", week_rule="iso"),
            cells.weeks(column(sheet, "yearweek"), "iso"),
            cells.numbers(column(sheet, "value"), whole=not is_of_rates, fractions=is_of_rates),
            place=place,
            disease=disease,
            aggregate=place == UNION,
            **({"stratum": systems} if systems.nunique() > 1 else {}),  # files that were put together
        )
        table.columns = source.header
        table.notes = [f"ERVISS, {' and '.join(systems.unique())}, all ages"]
        return table


def _counts(sheet: pd.DataFrame) -> tuple[pd.DataFrame, Cells]:
    """Totals, subtypes, tests and percentages all share the column `value`."""
    is_total = cells.convert(column(sheet, "pathogentype"), key) == cells.convert(column(sheet, "pathogen"), key)
    sheet = sheet[is_total & cells.where(column(sheet, "indicator"), lambda text: key(text) in COUNTED)]
    events = cells.convert(column(sheet, "indicator"), lambda text: COUNTED[key(text)])
    return sheet, cells.names(column(sheet, "pathogen")) + events


def _rates(sheet: pd.DataFrame) -> tuple[pd.DataFrame, Cells]:
    indicators = cells.names(column(sheet, "indicator"))
    return sheet, cells.convert(indicators, lambda text: SYNDROMES.get(key(text), text))
