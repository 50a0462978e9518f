"""The `file` feed and `statsis detect`: any table, or a publisher's file as its own feed reads it."""

from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import model_validator

from statsis.errors import InputError
from statsis.feeds import owid
from statsis.feeds.base import Feed
from statsis.feeds.kdca import downloads, portal
from statsis.feeds.kdca.api import Kdca
from statsis.feeds.singapore import Singapore
from statsis.reading import absent, renaming
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints
from statsis.reading.sheet import InputFile, key
from statsis.reading.table import read_table
from statsis.series import Series


class File(Feed, Hints):
    default_url = ""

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
        by_tags = any(heading.startswith("#") for heading in self.columns.values())
        if self.sheet or by_tags:
            source = InputFile(source.path, self.sheet, by_tags=by_tags)
        is_told_how = self.columns or self.layout or self.date_format or self.cadence or self.cumulative is not None
        if not is_told_how and (feed := _publisher(source)):
            table = feed.read(source, name)
            if self.week_rule in (None, next(iter(table)).week_rule):
                return self._named(table)
        like = Series(name, self.place, self.disease)
        table = read_table(source.sheet(), like, self, source.title)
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
        named = {replace(series, **names): timeline for series, timeline in table.items()}  # type: ignore[arg-type]
        joined = table.holding(renaming.joined(named, self.renamed))
        joined.choices = replace(table.choices, renamed=self.renamed)
        return joined


def _publisher(source: InputFile) -> Feed | None:
    if source.is_json:
        if portal.is_reply(source.document):
            return portal.KdcaPortal()
        match source.document:
            case {"response": {"header": {"resultCode": _}}} | {"header": {"resultCode": _}}:
                return Kdca()
    elif downloads.is_download(source):
        return portal.KdcaPortal()
    headings = set(map(key, source.header))
    if headings - {"id"} == {"epiweek", "disease", "noofcases"}:
        return Singapore()
    return owid.Owid() if owid.is_layout(headings) else None


def read_file(path: Path, name: str, hints: Hints) -> Parsed:
    table = File(url=str(path), **hints.model_dump()).parse(path, name)
    if table.question:
        raise InputError(table.question)
    return absent.as_asked(table, hints)
