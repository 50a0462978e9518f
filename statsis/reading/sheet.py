"""Read any file into a sheet: a frame of text cells, indexed by the row numbers that its user sees."""

from __future__ import annotations

import re
import shutil
import tempfile
import unicodedata
import weakref
from collections.abc import Collection, Iterator
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from operator import itemgetter
from pathlib import Path
from statistics import median_high
from typing import Any

from statsis.errors import InputError
from statsis.libraries import pd
from statsis.reading import limits
from statsis.reading.formats import delimited, gzipped, parquet, records, workbook
from statsis.reading.formats.grid import Grid
from statsis.reading.formats.text import encoding_of, opened

LARGE_BYTES = 1_000_000
TOTAL = re.compile(
    r"(grand |sub)?totals?\b.*|sum|summe|gesamt|insgesamt|totale|totaal|overall|all"
    r"|(계|합계|총계|合計|總計)( ?\(\w+\))?",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\s*-?\d")
_SPELT_DATE = re.compile(r"\b\d\d?\b.*\d{4}$")
_NAMED_PERIOD = re.compile(r"[^\W\d]+\.?(?: de)?[- ]?(?:19|20)\d\d(?:\d\d)?")  # March 2024, SE 202405
_UNIT = re.compile(r"-+|[\[(]\D*[\])]|yyyy.*|n|#", re.IGNORECASE)
_NOTE = re.compile(
    r"[#*†※(]|(sources?|fuentes?|fontes?|not[ae]s?|quelle|data|generated|exported|updated|end of|출처)\b|.*: ",
    re.IGNORECASE,
)
_HXL_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*", re.IGNORECASE)
"""Humanitarian data has a row of these under its headings: #date, #adm1+name."""


def tidy(cell: str) -> str:
    """One spelling for text that looks the same."""
    return " ".join(re.sub("[\ufeff\u200b\0\x1a\ud800-\udfff]", "", unicodedata.normalize("NFC", cell)).split())


def key(heading: str) -> str:
    """A column name, whatever its case and punctuation: "No. of Cases" is `noofcases`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def find_column(sheet: pd.DataFrame, *names: str) -> str | None:
    """The heading that matches the earliest of these names."""
    headings = {key(heading): heading for heading in sheet.columns}
    return next((headings[key(name)] for name in names if key(name) in headings), None)


def column(sheet: pd.DataFrame, *names: str) -> pd.Series[str]:
    if (heading := find_column(sheet, *names)) is None:
        wanted = " or ".join(f'"{name}"' for name in names)
        raise InputError(f"it has no column {wanted}; its columns are {', '.join(sheet.columns[:12])}")
    return sheet[heading]


class InputFile:
    """A file of any kind, opened once."""

    def __init__(self, path: Path, sheet_name: str | None = None, *, by_tags: bool = False) -> None:
        """With `by_tags`, HXL tags name the columns, instead of the headings above them."""
        limits.FILE_BYTES.check(path.stat().st_size)
        if gzipped.is_gzipped(path):
            folder = Path(tempfile.mkdtemp())
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            path = gzipped.unpacked(path, folder)
        self.path, self.sheet_name, self.by_tags = path, sheet_name, by_tags
        self.is_workbook = workbook.is_workbook(path)
        self.is_parquet = parquet.is_parquet(path)
        self.encoding, self.is_json = "", False
        if not (self.is_workbook or self.is_parquet):
            self.encoding = encoding_of(path)
            with opened(path, self.encoding) as file:
                start = file.read(4096).lstrip()
            if not start:
                raise InputError("it is empty")
            if start.startswith("<"):
                raise InputError("it is a web page or an error page, not a table")
            self.is_json = bool(re.match(r'\{|\[\s*[\[{\]"]', start))

    @cached_property
    def document(self) -> Any:
        return records.load_json(self.path)

    @cached_property
    def separator(self) -> str:
        return delimited.separator_of(self.path, self.encoding)

    @cached_property
    def _sheets(self) -> dict[str, Grid]:
        return workbook.read_grids(self.path, self.sheet_name)

    @property
    def grids(self) -> list[Grid]:
        """Each sheet of a workbook, or the one table of any other file."""
        return list(self._sheets.values()) if self.is_workbook else [list(self.rows())]

    @property
    def tops(self) -> list[Grid]:
        """The first rows of each of those."""
        return [grid[: delimited.HEAD_ROWS] for grid in self.grids] if self.is_workbook else [self.top]

    @cached_property
    def _grid(self) -> Grid:
        if self.is_parquet:
            return parquet.read_grid(self.path)
        return records.grid_of(self.document) if self.is_json else workbook.only_table(self._sheets)

    def rows(self) -> Iterator[list[str]]:
        if self.is_json or self.is_workbook or self.is_parquet:
            return iter(self._grid)
        return delimited.rows(self.path, self.encoding, self.separator)

    @cached_property
    def top(self) -> Grid:
        return [list(map(tidy, row)) for row in islice(self.rows(), delimited.HEAD_ROWS)]

    @cached_property
    def _above_body(self) -> int:
        return 0 if self._is_of_records else _header_position(self.top)

    @cached_property
    def _header_at(self) -> int:
        at = self._above_body
        filled = [column for column, cell in enumerate(self.top[at]) if cell]
        if at and not self.by_tags and all(_HXL_TAG.fullmatch(self.top[at][column]) for column in filled):
            above = self.top[at - 1]
            return at - 1 if len(above) > filled[-1] and all(above[column] for column in filled) else at
        return at

    @property
    def _is_of_records(self) -> bool:
        """Its headings are no row, and there is nothing above them."""
        return self.is_json or self.is_parquet

    @property
    def title(self) -> str:
        """The text above the headings."""
        return "; ".join(" ".join(filter(None, row)) for row in self.top[: self._header_at] if any(row))

    @cached_property
    def header(self) -> list[str]:
        header = list(self.top[self._header_at])
        while header and not header[-1]:
            header.pop()
        # Where headings take two rows, those of the first columns stand in the upper one.
        above = self.top[self._header_at - 1] if self._header_at else []
        corner = next((at for at, name in enumerate(header) if name), 0)
        if len(above) > corner and all(above[: corner + 1]):
            header[:corner] = above[:corner]
        # pandas and R leave the heading of their index empty, and it may hold the dates.
        if len(header) > 1 and not header[0] and any(row and row[0] for row in self.top[self._header_at :]):
            header[0] = "(first column)"
        return header

    @cached_property
    def heading_keys(self) -> frozenset[str]:
        """The headings as `key` spells them."""
        return frozenset(map(key, self.header))

    def has_column(self, *names: str) -> bool:
        """Under any of these names."""
        return not self.heading_keys.isdisjoint(map(key, names))

    @property
    def is_large_csv(self) -> bool:
        """Whether a faster reader may try it: it is in UTF-8, and has its headings on its first line."""
        is_text = self.encoding in ("utf-8", "utf-8-sig") and not self.is_json
        return is_text and self._above_body == 0 and self.path.stat().st_size > LARGE_BYTES

    def sheet(self, only: Collection[str] | None = None) -> pd.DataFrame:
        """The table, without titles, notes and empty rows; with `only`, just the columns so named."""
        header, wanted = self.header, None if only is None else set(map(key, only))
        kept = [i for i, name in enumerate(header) if name and (wanted is None or key(name) in wanted)]
        if not kept:
            raise InputError(f"it has none of the expected columns; its columns are {', '.join(header[:12])}")
        names = [header[i] for i in kept]
        if self.is_large_csv and self.encoding == "utf-8" and len(kept) > 1:
            frame = delimited.read_regular(self.path, self.separator, len(header), kept)
            if frame is not None and _is_plain(frame, names[0]):
                return without_repeats(frame.set_axis(names, axis="columns"))
        body = islice(enumerate(self.rows(), 0 if self._is_of_records else 1), self._above_body + 1, None)
        pick, numbers, found = itemgetter(*kept), [], []
        for number, row in self._whole(body):
            numbers.append(number)
            found.append(pick(row))
        if not found:
            raise InputError("it has headings but no rows")
        return without_repeats(pd.DataFrame(found, index=numbers, columns=names, dtype=object))

    def _whole(self, rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        width, headings = len(self.header), self.top[self._header_at]
        shared = lru_cache(maxsize=1 << 14)(str)  # most cells are repeats, and can be one object
        follows_a_note = False
        for number, row in rows:
            limits.ROWS.check(number)
            filled = [cell for cell in row if cell.strip(" \t\x1a\xa0")]
            if all(map(_UNIT.fullmatch, filled)) or (row[0] == headings[0] and list(map(tidy, row)) == headings):
                continue
            if (len(filled) == 1 or len(row) < width) and _is_note(filled, follows_a_note):
                follows_a_note = True
                continue
            follows_a_note = False
            if any(cell.strip() for cell in row[width:]):
                if self.is_workbook:
                    raise InputError(
                        f"row {number}: a cell right of the table has no heading; give it one, or clear it"
                    )
                raise InputError(
                    f"row {number}: {len(row)} cells under {width} headings; give each column a heading, "
                    "and put quotes around cells that hold the separator"
                )
            if len(row) < width and not self.is_workbook and not TOTAL.fullmatch(filled[0]):
                last = not any(any(later) for _, later in rows)
                cause = "the file is cut off; fetch it again" if last else "cells are missing"
                found = "1 cell" if len(row) == 1 else f"{len(row)} cells"
                raise InputError(f"row {number}: {found} under {width} headings; {cause}")
            yield number, [*map(shared, row), *[""] * (width - len(row))]


def _is_note(filled: list[str], follows_a_note: bool) -> bool:
    """A note goes on for as long as its lines are words."""
    if follows_a_note and all(re.search(r"[^\W\d]{2}", cell) for cell in filled):
        return True
    return bool(_NOTE.match(filled[0].lstrip())) and not _FIGURE.match(filled[0])


def without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """A column that is there twice, with the same cells, is one."""
    first_of: dict[str, int] = {}
    for at, name in enumerate(frame.columns):
        first = first_of.setdefault(name.casefold(), at)
        if first != at and not frame.iloc[:, first].equals(frame.iloc[:, at]):
            raise InputError(f'two columns are called "{name}", and they differ; rename one, or take it out')
    return frame if len(first_of) == len(frame.columns) else frame.iloc[:, list(first_of.values())]


def _is_plain(frame: pd.DataFrame, heading: str) -> bool:
    """Whether no row is empty, a note or the headings again; the slow way deals with those."""
    first, second = frame.iloc[:, 0].to_numpy(), frame.iloc[:, 1].to_numpy()
    doubtful = frame.loc[(first == "") | (second == "")]
    return not ((first == heading).any() or ((doubtful != "").sum(axis=1) < 2).any())


def _header_position(rows: Grid) -> int:
    """The header is the first row that is as wide as the table and has figures right below it."""
    filled = {i: at for i, row in enumerate(rows) if (at := [j for j, cell in enumerate(row) if cell])}
    filled = {i: at for i, at in filled.items() if not all(_UNIT.fullmatch(rows[i][j]) for j in at)}
    if not filled:
        raise InputError("it is empty")
    reach = median_high(at[-1] for at in filled.values())
    wide = [i for i, at in filled.items() if at[-1] >= reach and len(at) > 1] or list(filled)
    below = dict(pairwise(filled))

    def heads_figures(i: int) -> bool:
        row = rows[below[i]] if i in below else []
        is_of_one_period = sum(bool(_NAMED_PERIOD.fullmatch(cell)) for cell in row) == 1
        return is_of_one_period or any(_FIGURE.match(cell) or _SPELT_DATE.search(cell) for cell in row)

    return next(filter(heads_figures, wide), wide[0])
