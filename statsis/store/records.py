"""Rows as named records, so that no `sa.Row` leaves the store and mypy can check each use."""

from collections.abc import Iterable
from dataclasses import fields
from operator import itemgetter
from typing import Any, TypeVar

import sqlalchemy as sa

from statsis.alerts.situations import Figures
from statsis.series import Series
from statsis.store import tables as t

Record = TypeVar("Record")

SERIES_COLUMNS = [t.series.c[field.name] for field in fields(Series)]


_NESTED: dict[str, Any] = {"series": Series, "figures": Figures}


def within(column: sa.ColumnElement[int], ids: range) -> sa.ColumnElement[bool]:
    return column.between(ids.start, ids.stop - 1)


def read(kind: type[Record], result: sa.Result[Any]) -> list[Record]:
    """Fill each field of a dataclass from the column of its name, if there is one.

    The fields `series` and `figures` are made from the columns of their own fields; empty figures are None.
    """
    position = {name: at for at, name in enumerate(result.keys())}
    rows: Iterable[Any] = result.all()
    every_name = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    names = [name for name in every_name if name in position or name in _NESTED]
    for name in _NESTED.keys() & names:
        parts = itemgetter(*(position[field.name] for field in fields(_NESTED[name])))
        rows = [(*row, None if (values := parts(row))[0] is None else _NESTED[name](*values)) for row in rows]
        position[name] = len(position)
    own = itemgetter(*(position[name] for name in names))
    if names == every_name[: len(names)]:  # by position is twice as fast
        return [kind(*own(row)) for row in rows]
    return [kind(**dict(zip(names, own(row), strict=True))) for row in rows]
