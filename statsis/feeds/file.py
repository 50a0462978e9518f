"""The `file` feed and `statsis detect`: any table, or a publisher's file as its own feed reads it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import model_validator

from statsis import feeds
from statsis.errors import InputError
from statsis.feeds import stored_names
from statsis.feeds.base import Feed
from statsis.reading import absent, renaming, reports
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints
from statsis.reading.sheet import InputFile
from statsis.reading.table import read_source
from statsis.series import Series


class File(Feed, Hints):
    default_url = ""
    about = "Your own table or line list: CSV, a workbook, Parquet or JSON"
    starter = """
        [feeds.clinic]
        source = "file"
        url = "cases.xlsx"                  # its path or address
        # settle = 7                        # the last 7 days may still gain cases
    """
    is_off_until_asked_for = True

    source: str = "file"
    credit: str = "Your own records"
    place: str = ""
    disease: str = ""

    @model_validator(mode="after")
    def _has_an_address(self) -> Self:
        if not self.url:
            raise ValueError("a `file` feed needs a `url`: the path or address of the file")
        return self

    def read(self, source: InputFile, name: str) -> Parsed:
        if self.sheet or self.names_hxl_tags:
            source = InputFile(source.path, self.sheet, by_tags=self.names_hxl_tags)
        is_told_how = self.columns or self.layout or self.date_format or self.cadence or self.cumulative is not None
        if is_told_how or (publisher := _publisher(source)) is None:
            return self._as_any_table(source, name)
        try:
            table = self._named(publisher.with_purpose(self.purpose).read(source, name))
        except InputError:
            if plain := self._as_first_stored(source, name, publisher):
                return plain
            raise
        if self.week_rule not in (None, next(iter(table)).week_rule):
            return self._as_any_table(source, name)
        return table if self._is_stored(table) else self._as_first_stored(source, name, publisher) or table

    def _is_stored(self, table: Parsed) -> bool:
        stored = dict(self.purpose.stored)
        return not stored.keys().isdisjoint(stored_names.by_pulled_series(table, stored).values())

    def _as_first_stored(self, source: InputFile, name: str, publisher: Feed) -> Parsed | None:
        """A feed that was stored before its publisher's files were recognised keeps its series and their monitors."""
        with suppress(InputError):
            if self.purpose.stored and self._is_stored(plain := self._as_any_table(source, name)):
                way_out = f'a new feed with source = "{publisher.source}" would know its weeks, names and sums'
                plain.warnings = [*plain.warnings, f"it is read as any table, as it is stored; {way_out}"]
                return plain
        return None

    def _as_any_table(self, source: InputFile, name: str) -> Parsed:
        like = Series(name, self.place, self.disease)
        table = read_source(source, like, self)
        table.columns = [heading for heading in source.header if not heading[:1].isdigit()]
        if source.encoding in ("cp949", "cp950"):  # other East Asian code pages look the same
            table.notes = [*table.notes, f"text in {source.encoding.upper()}"]
        return table

    def _named(self, table: Parsed) -> Parsed:
        """A file of one disease, or of one place, takes the name that the user gives it."""
        names = {
            field: name
            for field, name in (("place", self.place), ("disease", self.disease))
            if name and len({getattr(series, field) for series in table}) == 1
        }
        named = {series: replace(series, **names) for series in table}  # type: ignore[arg-type]
        joined = table.holding(renaming.joined({named[series]: table[series] for series in table}, self.renamed))
        joined.reports = reports.renamed(table.reports, lambda series: renaming.new_name(named[series], self.renamed))
        joined.choices = replace(table.choices, renamed=self.renamed)
        return joined


def _publisher(source: InputFile) -> Feed | None:
    for kind in feeds.SOURCES.values():
        with suppress(InputError):  # it may not be one table, as that publisher's is; the reader that takes it will say
            if kind.recognises(source):
                return kind.model_validate({})
    return None


def read_file(path: Path, name: str, hints: Hints) -> Parsed:
    table = File(url=str(path), **hints.model_dump()).parse(path, name)
    if table.question:
        raise InputError(table.question)
    return absent.as_asked(table, hints)
