"""Rows of text, from the typed cells of a workbook or the like."""

from bisect import bisect
from collections.abc import Callable, Iterable
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from statsis.errors import InputError

Grid = list[list[str]]
FilledCells = dict[int, dict[int, str]]
"""The cells that are filled, by row number and column number."""

SPARSE_AREA, SPARSE_RATIO = 3_000_000, 100
"""A table is refused if it has over this many cells, and over this many for each one that is filled."""


class Page(NamedTuple):
    """One sheet of a workbook."""

    name: str
    is_visible: bool
    read: Callable[[], FilledCells]


def text_of(value: Any) -> str:
    """A typed value in a spelling that cannot be misread."""
    if isinstance(value, float):  # with an exponent, so that 1.234 is never taken for thousands
        return str(int(value)) if value.is_integer() else f"{value:.16e}".replace("nan", "")
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else "" if value is None else str(value)


def repeat_merged(cells: FilledCells, merged: Iterable[tuple[int, int, int]]) -> FilledCells:
    """A cell that is merged down the rows is repeated in each. `merged` has first rows, last rows and columns."""
    numbers = sorted(cells)
    for first, last, column in merged:
        if top := cells.get(first, {}).get(column):
            for number in numbers[bisect(numbers, first) : bisect(numbers, last)]:
                cells[number][column] = top
    return cells


def grid_of(cells: FilledCells) -> Grid:
    """Rows keep their numbers. Each run of empty columns shrinks to one, so a far-off cell costs nothing."""
    position, width = {}, 0
    for before, column in pairwise([0, *sorted({column for row in cells.values() for column in row})]):
        width += 1 if column == before + 1 else 2
        position[column] = width - 1
    filled = sum(map(len, cells.values()))
    if len(cells) * width > max(SPARSE_AREA, SPARSE_RATIO * filled):
        raise InputError(
            f"only {filled:,} cells are filled, in {len(cells):,} rows and {len(position):,} columns; "
            "clear the columns that are no part of the table"
        )
    grid: Grid = [[]] * max(cells, default=0)
    for number, row in cells.items():
        grid[number - 1] = [""] * (position[max(row)] + 1)
        for column, text in row.items():
            grid[number - 1][position[column]] = text
    return grid
