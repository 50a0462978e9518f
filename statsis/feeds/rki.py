"""Germany's Robert Koch Institute: notified influenza and RSV, by state and age."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field, field_validator

from statsis.feeds.base import Feed
from statsis.feeds.long_tables import assemble_despite_repeats, without_total_row
from statsis.reading import absent, cells, populations
from statsis.reading.assemble import WITHHELD, Parsed, with_withheld_missing
from statsis.reading.hints import Hints
from statsis.reading.sheet import InputFile, column, find_column, key
from statsis.series import Series

FILES = {
    "Influenza": "Influenzafaelle_in_Deutschland/main/IfSG_Influenzafaelle.tsv",
    "RSV": "Respiratorische_Synzytialvirusfaelle_in_Deutschland/main/IfSG_RSVfaelle.tsv",
}
TELLING_AGES = {"Influenza": {"00-14", "15-59", "60+"}, "RSV": {"00-04", "05-14", "15-34", "35-59", "60-79", "80+"}}
NATION = "Deutschland"
ALL_AGES = "00+"
UNNAMED = "Notified cases"


class Rki(Feed):
    default_url = "https://raw.githubusercontent.com/robert-koch-institut/"
    about = "Influenza and RSV in Germany's states, by age (RKI)"
    terms = "CC BY 4.0"
    starter = """
        [feeds.germany-influenza]
        source = "rki"

        [feeds.germany-rsv]
        source = "rki"
        disease = "RSV"
        settle = 2                          # its file sometimes lists the running week

        [[watch]]
        feed = "germany-influenza"
        places = ["Deutschland"]            # or states, like "Bayern"
        # strata = ["total", "00-14", "60+"]

        [[watch]]
        feed = "germany-rsv"
        places = ["Deutschland"]
    """
    schedule = "weekly"
    release_days = ("THU",)
    time_zone = "Europe/Berlin"
    sum_stratum = ""
    watches_strata_on_request = True  # or one wave would be told five times over

    source: str = "rki"
    credit: str = f"Robert Koch Institute ({terms})"
    settle: int = Field(1, ge=0)
    disease: Literal["Influenza", "RSV"] | None = None
    """Which file to fetch; by default influenza's. One that `url` names shows which it is."""

    @field_validator("disease", mode="before")
    @classmethod
    def _in_any_case(cls, name: object) -> object:
        return {key(known): known for known in FILES}.get(key(str(name)), name)

    @classmethod
    def recognises(cls, source: InputFile) -> bool:
        return {"meldewoche", "region", "regionid", "altersgruppe", "fallzahl"} <= source.heading_keys

    @property
    def address(self) -> str:
        return self.address_of(FILES[self.disease or "Influenza"])

    def place_name(self, name: str) -> str:
        return NATION if key(name) in ("germany", "deutschland") else name

    def read(self, source: InputFile, name: str) -> Parsed:
        sheet = without_total_row(source.sheet(), "Meldewoche")
        place = cells.convert(cells.names(column(sheet, "Region")), self.place_name)
        ages = cells.names(column(sheet, "Altersgruppe"))
        disease = self._disease(source, set(ages))
        week, stratum = cells.weeks(column(sheet, "Meldewoche"), "iso"), ages.mask(ages == ALL_AGES, "")
        cases = cells.numbers(column(sheet, "Fallzahl"), whole=True)
        listed = assemble_despite_repeats(
            Series(name, "", disease, cadence="week", week_rule="iso"),
            week,
            cases.fillna(WITHHELD),
            place=place,
            stratum=stratum,
            aggregate=place == NATION,
        )
        table = with_withheld_missing(listed)
        if disease == "Influenza":  # its file leaves out the rows of 0
            table = absent.as_asked(table, Hints(absent="zero"))
        if heading := find_column(sheet, "Inzidenz"):
            rates = cells.readable_numbers(sheet[heading], fractions=True)
            table = populations.from_rates(table, week, cases, rates, place=place, stratum=stratum)
        table.columns, table.sum_stratum, doubts = source.header, self.sum_stratum, []
        if disease == UNNAMED:
            doubts.append("nothing in it says which disease it is of; put influenza or RSV in its name")
        elif self.disease not in (None, disease):
            doubts.append(f"by its age groups it is {disease}'s file, not {self.disease}'s; check the feed's `url`")
        table.warnings = [*listed.warnings, *doubts]
        table.notes = ["RKI's notified cases" + (", where no row means 0" if disease == "Influenza" else "")]
        return table

    def _disease(self, source: InputFile, ages: Collection[str]) -> str:
        """No cell names it, but the two files have different age groups."""
        shown = [disease for disease, telling in TELLING_AGES.items() if telling.intersection(ages)]
        file_name = (self.address if self.url else source.path.name).rpartition("/")[2].casefold()
        named = [disease for disease in FILES if disease.casefold() in file_name]
        return next((found[0] for found in (shown, [self.disease], named) if len(found) == 1 and found[0]), UNNAMED)
