"""The rows of a workbook, as text. Its content says which kind it is, whatever its name."""

import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from statsis.errors import InputError, suggestion
from statsis.reading import limits
from statsis.reading.formats import ods, xls, xlsx
from statsis.reading.formats.grid import Grid, Page, grid_of

_ZIP, _EXCEL_97 = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _EXCEL_97)


def read_grids(path: Path, sheet: str | None = None) -> dict[str, Grid]:
    """The named sheet, or all that are visible."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        is_zip = file.read(4) == _ZIP
        file.seek(0)
        try:
            pages = _zipped_pages(file) if is_zip else xls.pages(file)
            return {page.name: grid_of(page.read()) for page in _chosen(pages, sheet)}
        except InputError:
            raise
        except Exception:  # the libraries let through whatever their zip and XML readers raise
            kind = ".xlsx or .ods workbook" if is_zip else ".xls workbook, or has a password"
            raise InputError(f"it is not a whole {kind}; fetch it again, or save it as .xlsx or CSV") from None


def only_table(grids: Mapping[str, Grid]) -> Grid:
    """The one sheet with figures."""
    tables = [title for title, grid in grids.items() if sum(any(c[:1].isdigit() for c in row) for row in grid) > 1]
    if len(tables) > 1:
        raise InputError(f"it has figures on the sheets {', '.join(tables)}; choose one with --sheet")
    return grids[tables[0]] if tables else max(grids.values(), key=len, default=[])


def _zipped_pages(file: IO[bytes]) -> list[Page]:
    with zipfile.ZipFile(file) as archive:
        limits.WORKBOOK_BYTES.check(sum(entry.file_size for entry in archive.infolist()))
        is_open_document = "content.xml" in archive.namelist()
    return ods.pages(file) if is_open_document else xlsx.pages(file)


def _chosen(pages: Sequence[Page], sheet: str | None) -> list[Page]:
    if sheet is None:
        return [page for page in pages if page.is_visible]
    if named := [page for page in pages if page.name.casefold() == sheet.casefold()]:
        return named
    raise InputError(f'it has no sheet "{sheet}"{suggestion(sheet, [page.name for page in pages])}')
