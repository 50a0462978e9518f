"""JSON: a service's reply, or a user's table."""

import json
from pathlib import Path
from typing import Any

from statsis.errors import InputError
from statsis.reading import limits
from statsis.reading.formats.grid import Grid, text_of
from statsis.reading.formats.text import read_text


def read_json(content: bytes | str) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if content.lstrip()[:1] in (b"{", b"[", "{", "["):
            raise InputError("its JSON is cut off or damaged") from None
        raise InputError("it is an error page or other text, not the data") from None


def load_json(path: Path) -> Any:
    """One document, or a list of those that stand a line each."""
    limits.JSON_BYTES.check(path.stat().st_size)
    text = read_text(path).strip()
    lines = text.split("\n", 2)[:2]
    if len(lines) == 2 and all(line.startswith("{") and line.rstrip().endswith("}") for line in lines):
        return [read_json(line) for line in text.split("\n") if line.strip()]
    return read_json(text)


def grid_of(document: Any) -> Grid:
    """Headings and rows from a list of records or rows, from columns, or from one of these inside an object."""
    rows: list[Any]
    match document:
        case [dict(), *_] if all(isinstance(record, dict) for record in document):
            headings = list(dict.fromkeys(name for record in document for name in record))
            limits.VALUES.check(len(headings) * len(document))
            rows = [headings, *([record.get(name) for name in headings] for record in document)]
        case [list(), *_] if all(isinstance(row, list) for row in document):
            rows = document
        case {"columns": list(headings), "data": [list(), *_] as data}:
            return grid_of([headings, *data])
        case dict() if lists := [v for v in document.values() if isinstance(v, list) and v and isinstance(v[0], dict)]:
            return grid_of(max(lists, key=len))
        case dict() if document and all(isinstance(v, list) for v in document.values()):
            if len(set(map(len, document.values()))) > 1:
                raise InputError("its columns differ in length")
            rows = [list(document), *zip(*document.values(), strict=True)]
        case dict() if inner := [v for v in document.values() if isinstance(v, dict)]:
            if len(inner) == len(document) > 1 and all(v.keys() == inner[0].keys() for v in inner):
                return grid_of([["", *document], *([at, *(v[at] for v in inner)] for at in inner[0])])
            return grid_of(max(inner, key=lambda v: len(str(v))))
        case _:
            raise InputError('its JSON holds no table; give a list of records, like [{"date": ..., "count": ...}]')
    return [list(map(text_of, row)) for row in rows]
