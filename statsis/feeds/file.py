"""The `file` feed and `statsis detect`: any table, or a publisher's file as its own feed reads it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from statsis.feeds import owid
from statsis.feeds.base import Feed
from statsis.feeds.kdca import downloads, portal
from statsis.feeds.kdca.api import Kdca
from statsis.feeds.singapore import Singapore
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints
from statsis.reading.sheet import InputFile, key
from statsis.reading.table import read_table
from statsis.series import Series, Timelines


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
        if self.sheet:
            source = InputFile(source.path, self.sheet)
        if not (self.columns or self.layout or self.date_format or self.cadence) and (feed := _publisher(source)):
            table = feed.read(source, name)
            if self.week_rule in (None, next(iter(table)).week_rule):
                return self._named(table)
        table = read_table(source.sheet(), Series(name, self.place, self.disease), self)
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
        named = Parsed((replace(series, **names), timeline) for series, timeline in table.items())  # type: ignore[arg-type]
        named.columns = table.columns
        return named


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
    return File(url=str(path), **hints.model_dump()).parse(path, name)


def warnings(parsed: Parsed, table: Timelines | None = None) -> list[str]:
    """What is odd about counts that were read correctly. `table` has them as they are stored, if they are."""
    found, table = list(parsed.warnings), parsed if table is None else table
    if negative := _where(table, lambda series, values: values < 0):
        found.append(f"negative counts are kept from the detectors ({negative})")
    if fractions := _where(table, lambda series, values: (values % 1 > 0) & (series.unit == "count")):
        found.append(f"counts that are not whole numbers are taken as they are; check them ({fractions})")
    steps = [np.diff(t.values[~np.isnan(t.values)]) for t in table.values()]
    if sum((step > 0).sum() > 30 and not (step < 0).any() for step in steps) > len(table) / 2:
        found.append("the figures never fall: if they are running totals, give the new cases instead")
    return found


def _where(table: Timelines, is_odd: Callable[[Series, NDArray[np.float64]], NDArray[np.bool_]]) -> str:
    """How many values are odd, and the first of them; nothing if none is."""
    odd = {series: np.flatnonzero(is_odd(series, timeline.values)) for series, timeline in table.items()}
    for series, positions in odd.items():
        if len(positions):
            number = sum(map(len, odd.values()))
            return f"{number:,}, as in {series.title} on {table[series].period(int(positions[0]))}"
    return ""
