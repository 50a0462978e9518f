"""The sheets of an Excel 97 workbook."""

from functools import partial
from io import StringIO
from typing import IO, Any

from statsis.reading.formats.grid import FilledCells, Page, repeat_merged, text_of


def pages(file: IO[bytes]) -> list[Page]:
    import xlrd

    # It would print its warnings to standard output, among the results.
    book = xlrd.open_workbook(file_contents=file.read(), logfile=StringIO(), formatting_info=True, ragged_rows=True)
    return [Page(page.name, not page.visibility, partial(_cells, page)) for page in book.sheets()]


def _cells(page: Any) -> FilledCells:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return text_of(xlrd.xldate_as_datetime(cell.value, page.book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return text_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    rows = ({column: found for column, found in enumerate(map(text, row), 1) if found} for row in page.get_rows())
    cells = {number: filled for number, filled in enumerate(rows, 1) if filled}
    return repeat_merged(cells, ((first + 1, stop, column + 1) for first, stop, column, _ in page.merged_cells))
