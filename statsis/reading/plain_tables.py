"""The fast way through a large CSV file of the plainest kind, as a database exports it.

It has a column of ISO dates, one of whole counts, columns of names, and nothing else. Such a file is read in batches,
with no pandas, and in memory that does not grow with its rows. At the first thing that is not plain, the file is left
to the general reader, which has the rules and the messages. A test holds the two to the same result.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from tempfile import TemporaryFile
from typing import IO, Any

from statsis import periods
from statsis.libraries import np
from statsis.reading import cells, dating, limits, other_rows
from statsis.reading.dating import DaysMeant
from statsis.reading.headings import HEADINGS
from statsis.reading.hints import LABELS, Hints, Role
from statsis.reading.sheet import TOTAL, InputFile, key
from statsis.series import Series, Timeline, Timelines
from statsis.spool import Spool
from statsis.stats.compiled import Ints

ROWS_IN_A_BATCH = 100_000
VALUES_AT_ONCE = 2_000_000
_ROLES: tuple[Role, ...] = ("date", "count", *LABELS)
_ROW = [("series", "i4"), ("day", "i4"), ("count", "f8")]


@dataclass(frozen=True)
class PlainTable:
    columns: Mapping[Role, str]
    days: DaysMeant
    series: Timelines


class _NotPlain(Exception):
    pass


def read(source: InputFile, like: Series, hints: Hints) -> PlainTable | None:
    if not source.is_large_csv or (columns := _columns(source.header, hints)) is None:
        return None
    try:
        with TemporaryFile() as scratch:
            rows = _Rows(columns, scratch)
            for batch in _batches(source):
                rows.add(batch)
            rows.check_whole_columns()
            days = dating.days_meant(sorted(map(date.fromordinal, rows.days)), columns["date"], hints, line_list=False)
            like = replace(like, cadence=days.cadence, week_rule=days.rule)
            return PlainTable(columns, days, _timelines(rows, _series(rows, like), days))
    except (_NotPlain, ValueError):
        return None


def _columns(header: Sequence[str], hints: Hints) -> dict[Role, str] | None:
    """In the file's order. Each has a role of its own, from the user or from one of the plainest headings."""
    if hints.date_format or hints.layout not in (None, "long") or re.search(r"\d", "".join(header)):
        return None
    role_of = {key(name): role for role in _ROLES if role not in hints.columns for name in HEADINGS[role]}
    role_of |= {key(name): role for role, name in hints.columns.items()}
    found = {role_of[key(name)]: name for name in header if key(name) in role_of}
    is_plain = len(found) == len(header) > 2 and {"date", "count", *hints.columns} <= found.keys() <= set(_ROLES)
    return found if is_plain else None


_Coded = tuple[list[str], Ints]
"""A batch's cells in one column: the distinct texts, and which of them each row has."""


def _batches(source: InputFile) -> Iterator[list[_Coded]]:
    from arro3.core import DataType, Field, Schema
    from arro3.io import read_csv

    coded = DataType.dictionary(DataType.int32(), DataType.string())
    schema = Schema([Field(name, coded) for name in source.header])
    try:
        for batch in read_csv(
            source.path, schema, has_header=True, batch_size=ROWS_IN_A_BATCH, delimiter=source.separator
        ):
            yield list(map(_coded, batch.columns))
    except Exception:  # like a row of another width
        raise _NotPlain from None


def _coded(column: Any) -> _Coded:
    from arro3.core import dictionary_dictionary, dictionary_indices

    texts, which = dictionary_dictionary(column).to_pylist(), dictionary_indices(column)
    if not column.null_count:
        return texts, which.to_numpy()
    return [*texts, ""], np.array([len(texts) if at is None else at for at in which.to_pylist()])


class _Rows:
    """The rows so far. They wait in a scratch file, each as a series' number, a day and a count."""

    def __init__(self, columns: Mapping[Role, str], scratch: IO[bytes]) -> None:
        self.roles, self._scratch = list(columns), scratch
        self.labels = [role for role in LABELS if role in columns]
        self.days: set[int] = set()
        self.series: dict[tuple[str, ...], int] = {}
        self._texts: dict[Role, set[str]] = {role: set() for role in columns}
        self._name: dict[Role, Callable[[str], str]] = {role: cells.name_reader() for role in self.labels}
        self._batches: list[tuple[int, int, int]] = []
        """The rows of each, and the lowest and highest series among them."""

    def add(self, batch: Sequence[_Coded]) -> None:
        column = dict(zip(self.roles, batch, strict=True))
        for role, (texts, _) in column.items():
            if len(self._texts[role]) <= other_rows.MOST_MEASURES:
                self._texts[role].update(texts)
        ordinals = [cells.iso_day(text).toordinal() for text in column["date"][0]]
        self.days.update(ordinals)
        rows = np.empty(len(column["date"][1]), _ROW)
        rows["day"] = np.array(ordinals)[column["date"][1]]
        rows["count"] = np.array(list(map(_count, column["count"][0])))[column["count"][1]]
        rows["series"] = self._numbers([column[role] for role in self.labels])
        limits.SERIES.check(len(self.series))
        self._scratch.write(rows.data)
        self._batches.append((len(rows), int(rows["series"].min()), int(rows["series"].max())))

    def _numbers(self, labels: Sequence[_Coded]) -> Ints:
        """Of each row's series."""
        names = []
        for role, (texts, _) in zip(self.labels, labels, strict=True):
            names.append(list(map(self._name[role], texts)))
            if cells.UNKNOWN in names[-1] or '"' in "".join(texts):
                raise _NotPlain
        if len(labels) == 1:
            found, which = [(name,) for name in names[0]], labels[0][1]
        else:
            shape = list(map(len, names))
            together, which = np.unique(np.ravel_multi_index([at for _, at in labels], shape), return_inverse=True)
            parts = zip(names, np.unravel_index(together, shape), strict=True)
            found = list(zip(*([own[i] for i in at.tolist()] for own, at in parts), strict=True))
        numbers: Ints = np.array([self.series.setdefault(name, len(self.series)) for name in found])[which]
        return numbers

    def check_whole_columns(self) -> None:
        """For the general reader, these may be single cases, a flag, or rows of cases among rows of deaths."""
        is_flag = self._texts.get("place") == {"0", "1"}
        names = (self._texts[role] for role in self.labels if role != "disease")
        has_measures = any(other_rows.measure_of_cases(texts) for texts in names if len(texts) > 1)
        if is_flag or has_measures or self._texts["count"] <= {"1", "1.0"}:
            raise _NotPlain

    def of_series(self, numbers: range) -> Iterator[Any]:
        self._scratch.seek(0)
        for length, lowest, highest in self._batches:
            size = length * np.dtype(_ROW).itemsize
            if highest < numbers.start or lowest >= numbers.stop:
                self._scratch.seek(size, 1)
                continue
            rows = np.frombuffer(self._scratch.read(size), _ROW)
            is_all_wanted = numbers.start <= lowest and highest < numbers.stop
            yield rows if is_all_wanted else rows[(rows["series"] >= numbers.start) & (rows["series"] < numbers.stop)]


def _count(text: str) -> float:
    try:
        return cells.plain_number(text)
    except ValueError:
        if cells.is_blank(text):
            return np.nan
        raise


def _series(rows: _Rows, like: Series) -> list[Series]:
    """By their numbers."""
    labels: Iterator[Any] = (dict(zip(rows.labels, names, strict=True)) for names in rows.series)
    found = [Series(**vars(like) | own) for own in labels]
    limits.NAME.check(max(len(series.title) for series in found))
    places = {series.place for series in found}
    sums = set(filter(TOTAL.fullmatch, places)) if len(places) > 1 else set()
    if sums == places:
        raise _NotPlain
    return [replace(series, aggregate=True) if series.place in sums else series for series in found]


def _timelines(rows: _Rows, series: Sequence[Series], days: DaysMeant) -> Timelines:
    """Each runs from the first period that its rows list to the last, blank or not."""
    period_of = {ordinal: days.period(date.fromordinal(ordinal)) for ordinal in rows.days}
    first, last, first_day = min(period_of.values()), max(period_of.values()), min(period_of)
    limits.SPAN_DAYS.check((last - first).days)
    width = periods.steps_between(first, last, days.cadence) + 1
    limits.VALUES.check(len(series) * width)
    step_of_day = np.zeros(max(period_of) - first_day + 1, dtype=int)
    for ordinal, period in period_of.items():
        step_of_day[ordinal - first_day] = periods.steps_between(first, period, days.cadence)

    table, spool, at_once = {}, Spool(), max(VALUES_AT_ONCE // width, 1)
    for start in range(0, len(series), at_once):
        own = series[start : start + at_once]
        values, is_listed = np.full((len(own), width), np.nan), np.zeros((len(own), width), dtype=bool)
        listed = 0
        for part in rows.of_series(range(start, start + len(own))):
            at = (part["series"] - start) * width + step_of_day[part["day"] - first_day]
            values.ravel()[at], is_listed.ravel()[at] = part["count"], True
            listed += len(part)
        if np.count_nonzero(is_listed) < listed:  # two rows are of one period
            raise _NotPlain
        starts, stops = is_listed.argmax(axis=1).tolist(), (width - is_listed[:, ::-1].argmax(axis=1)).tolist()
        for one, row, begins, ends in zip(own, values, starts, stops, strict=True):
            timeline = Timeline(periods.shift(first, begins, days.cadence), days.cadence, row[begins:ends].copy())
            table[one] = spool.keep(timeline)
    return {one: table[one] for one in sorted(table)}
