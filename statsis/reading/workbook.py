"""The rows of an Excel workbook, as text."""

import re
import warnings
import zipfile
from datetime import date
from pathlib import Path
from typing import Any

from statsis.errors import InputError, suggestion
from statsis.reading import limits

Grid = list[list[str]]

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4)
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError("it is an old .xls workbook, or has a password; save it as .xlsx or CSV")
    return head == b"PK\x03\x04"


def text_of(value: Any) -> str:
    """A typed value in a spelling that cannot be misread."""
    if isinstance(value, float):  # with an exponent, so that 1.234 is never taken for thousands
        return str(int(value)) if value.is_integer() else f"{value:.16e}".replace("nan", "")
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else "" if value is None else str(value)


def read_grid(path: Path, sheet: str | None = None) -> Grid:
    """The named sheet, or the only one with figures. A cell that is merged down the rows is repeated in each."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            limits.WORKBOOK_BYTES.check(sum(entry.file_size for entry in archive.infolist()))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            if sheet is not None:
                pages = [page for page in book.worksheets if page.title.casefold() == sheet.casefold()]
                if not pages:
                    raise InputError(f'it has no sheet "{sheet}"{suggestion(sheet, book.sheetnames)}')
            grids = {page.title: _grid(page, archive) for page in pages}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"it is not a whole .xlsx workbook ({type(error).__name__}); save it again") from None
    tables = [title for title, grid in grids.items() if sum(any(c[:1].isdigit() for c in row) for row in grid) > 1]
    if len(tables) > 1:
        raise InputError(f"it has figures on the sheets {', '.join(tables)}; choose one with --sheet")
    return grids[tables[0]] if tables else max(grids.values(), key=len, default=[])


def _grid(page: Any, archive: zipfile.ZipFile) -> Grid:
    from openpyxl.utils import column_index_from_string

    page.reset_dimensions()  # some publishers state them wrongly
    grid, size = [], 0
    for row in page.iter_rows(values_only=True):
        size += len(row) + 1
        limits.WORKBOOK_BYTES.check(size)
        grid.append(list(map(text_of, row)))
    for letters, top, bottom in _MERGED.findall(archive.read(page._worksheet_path)):
        at, rows = column_index_from_string(letters.decode()) - 1, grid[int(top) - 1 : int(bottom)]
        for row in rows[1:]:
            if at < min(len(row), len(rows[0])) and any(row):
                row[at] = rows[0][at]
    return grid
