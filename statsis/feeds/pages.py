"""Gather several replies, each a table in CSV or JSON, into one file."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from statsis.errors import InputError, excerpt
from statsis.reading import limits
from statsis.reading.formats.records import read_json

Page = list[dict[str, Any]]


def read_page(body: bytes, heading: str) -> Page:
    """Its rows. A table with none must have that heading, or an error in plain words would pass for the last page."""
    text = body.decode("utf-8-sig", "replace").lstrip()
    if text.startswith(("[", "{")):
        document = read_json(text)
        if not (isinstance(document, list) and all(isinstance(record, dict) for record in document)):
            raise InputError(f"it answered without data: {excerpt(document)}")
        return document
    if text.startswith("<"):
        raise InputError("it is a web page or an error page, not a table")
    try:
        headings, *rows = [row for row in csv.reader(io.StringIO(text, newline=""), strict=True) if row] or [[]]
    except csv.Error as error:
        raise InputError(f"it is cut off or damaged ({error})") from None
    if not rows and heading not in headings:
        raise InputError(f"it answered without data: {excerpt(text) or 'its reply is empty'}")
    if any(len(row) != len(headings) for row in rows):
        raise InputError("it is cut off or damaged: its rows differ in length")
    return [dict(zip(headings, row, strict=True)) for row in rows]


def save_pages(pages: Iterable[Page], target: Path, columns: Sequence[str] = ()) -> None:
    """As CSV. JSON leaves blank cells out, so `columns` names those that were asked for; a mirror may have others."""
    rows = chain.from_iterable(pages)
    if (first := next(rows, None)) is None:
        raise InputError("its reply has no rows")
    with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.DictWriter(
            file, columns if columns and columns[0] in first else list(first), extrasaction="ignore"
        )
        writer.writeheader()
        for number, row in enumerate(chain([first], rows)):
            limits.ROWS.check(number)
            writer.writerow(row)
