"""The sheets of an OpenDocument workbook.

Read here because python-calamine gives an error cell as an empty one, and does not say which cells are merged.
"""

import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from statsis.reading import limits
from statsis.reading.formats.grid import FilledCells, Page, repeat_merged, text_of

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)


def pages(file: IO[bytes]) -> list[Page]:
    found, hidden_styles = [], set()
    cells: FilledCells = {}
    merged: list[tuple[int, int, int]] = []
    number, size = 1, 0
    with zipfile.ZipFile(file) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                filled, times = {}, int(element.get(f"{_TABLE}number-rows-repeated", 1))
                for column, text, height in _filled_cells(element):
                    filled[column] = text
                    if height > 1:
                        merged.append((number, number + height - 1, column))
                if filled:
                    limits.ROWS.check(number + times)
                    limits.CELLS.check(size := size + times * len(filled))
                    cells.update((row, dict(filled)) for row in range(number, number + times))
                number += times
                element.clear()
            elif element.tag == f"{_TABLE}table":
                is_visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                found.append(Page(element.get(f"{_TABLE}name", ""), is_visible, partial(repeat_merged, cells, merged)))
                cells, merged, number = {}, [], 1
            elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
    return found


def _filled_cells(row: Element) -> Iterator[tuple[int, str, int]]:
    """The column, the text and the height in rows of each."""
    column = 1
    for cell in row:
        times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)):
            limits.COLUMNS.check(column + times - 1)
            height = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
            yield from ((at, text, height) for at in range(column, column + times))
        column += times


def _text(cell: Element) -> str:
    if day := cell.get(f"{_OFFICE}date-value"):
        return day[:10]
    shown = " ".join(map(_words, cell.findall(f"{_TEXT}p")))
    is_error = shown.startswith(("#", "Err:")) and set(shown) != {"#"}
    value = cell.get(f"{_OFFICE}value")
    return text_of(float(value)) if value and not is_error else shown


def _words(element: Element) -> str:
    is_space = element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    return " " if is_space else (element.text or "") + "".join(_words(part) + (part.tail or "") for part in element)
