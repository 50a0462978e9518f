"""Rows as named records, so that no `sa.Row` leaves the store and mypy can check each use."""

from collections.abc import Iterable
from dataclasses import fields
from operator import itemgetter
from typing import Any, TypeVar

import sqlalchemy as sa

from statsis.series import Series
from statsis.store import tables as t

Record = TypeVar("Record")

SERIES_COLUMNS = [t.series.c[field.name] for field in fields(Series)]


def read(kind: type[Record], result: sa.Result[Any]) -> list[Record]:
    """Fill each field of a dataclass from the column of its name. A field `series` is made from `SERIES_COLUMNS`."""
    position = {name: at for at, name in enumerate(result.keys())}
    rows: Iterable[Any] = result.all()
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if "series" in names:
        parts = itemgetter(*(position[column.name] for column in SERIES_COLUMNS))
        position["series"] = len(position)
        rows = ((*row, Series(*parts(row))) for row in rows)
    values = itemgetter(*(position[name] for name in names))
    return [kind(*values(row)) for row in rows]
