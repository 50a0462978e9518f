"""Old Excel workbooks, OpenDocument and Parquet."""

import io
import zipfile
from datetime import date

import pytest
import xlwt
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from statsis.errors import InputError
from tests.reading.tables import counts, grid, notes

EXPECTED = {"A": [1200, None], "B": [3, 4]}


def xls():
    book = xlwt.Workbook()
    page, as_date = book.add_sheet("Cases"), xlwt.easyxf(num_format_str="DD/MM/YY")
    page.write(0, 0, "Simulated cases")
    for column, heading in enumerate(["Place", "Date", "Cases"]):
        page.write(2, column, heading)
    for row, cases in enumerate([1200, None, 3, 4], 3):
        page.write(row, 1, date(2024, 3, 2 - row % 2), as_date)
        if cases:
            page.write(row, 2, cases)
    page.row(4).set_cell_error(2, "#DIV/0!")
    page.write_merge(3, 4, 0, 0, "A")
    page.write_merge(5, 6, 0, 0, "B")
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods():
    def cell(text, attributes=""):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    def dated(day):
        return cell(f"0{day}/03/24", f'office:date-value="2024-03-0{day}"')

    covered, merged = "<table:covered-table-cell/>", 'table:number-rows-spanned="2"'
    rows = [
        cell("Place") + cell("Date") + cell("Cases") + '<table:table-cell table:number-columns-repeated="16000"/>',
        cell("A", merged) + dated(1) + cell("1.200", 'office:value="1200"'),
        covered + dated(2) + cell("#DIV/0!", 'office:value="0"'),
        cell("B", merged) + dated(1) + cell("3", 'office:value="3"'),
        covered + dated(2) + cell("4", 'office:value="4"'),
    ]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    body += '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr(
            "content.xml", f'<office:body {spaces}><table:table table:name="S">{body}</table:table></office:body>'
        )
    return saved.getvalue()


def parquet():
    days = [(date(2024, 3, day) - date(1970, 1, 1)).days for day in (1, 2, 1, 2)]
    columns = {
        "place": Array(list("AABB"), DataType.string()),
        "date": Array(days, DataType.int32()).cast(DataType.date32()),
        "cases": Array([1200.0, None, 3.0, 4.0], DataType.float64()),
    }
    write_parquet(Table.from_pydict(columns), saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("written", [xls, ods, parquet])
def test_typed_cells_give_their_values(read, written):
    table = read(written())
    assert (counts(table), grid(table)) == (EXPECTED, ("day", "2024-03-01"))
    assert ("#DIV/0!" in notes(table)) == (written is not parquet)


@pytest.mark.parametrize("written", [xls, ods, parquet])
def test_a_file_that_is_cut_off_is_refused(read, written):
    with pytest.raises(InputError, match="it is not a whole"):
        read(written()[:300])


def test_a_damaged_parquet_footer_is_refused(read):
    with pytest.raises(InputError, match="it is not a whole"):
        read(parquet()[:300] + b"PAR1")
