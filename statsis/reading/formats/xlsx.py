"""The sheets of an .xlsx workbook."""

from functools import partial
from typing import IO, Any

from statsis.reading import limits
from statsis.reading.formats.grid import FilledCells, Page, repeat_merged, text_of


def pages(file: IO[bytes]) -> list[Page]:
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return [Page(page.title, page.sheet_state == "visible", partial(_cells, page)) for page in book.worksheets]


def _cells(page: Any) -> FilledCells:
    """With openpyxl's parser, because its rows are padded out to their last cell, which may be in column XFD."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book, cells = page.parent, {}
    formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    with page._get_source() as source:
        parser = WorkSheetParser(source, page._shared_strings, data_only=True, epoch=book.epoch, **formats)
        for number, row in parser.parse():
            limits.ROWS.check(number)
            if filled := {cell["column"]: text for cell in row if (text := text_of(cell["value"]))}:
                cells[number] = filled
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    return repeat_merged(cells, ((area.min_row, area.max_row, area.min_col) for area in merged))
