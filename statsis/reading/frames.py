"""A pandas frame as a sheet."""

from __future__ import annotations

from typing import Any

from statsis.errors import InputError
from statsis.libraries import pd
from statsis.reading.formats.grid import text_of
from statsis.reading.sheet import without_repeats


def sheet_of(data: pd.DataFrame | pd.Series[Any]) -> pd.DataFrame:
    """The data as text, so that frames and files are understood by the same rules."""
    if not isinstance(data, pd.DataFrame | pd.Series) or data.empty:
        raise InputError("the data must be a pandas Series or DataFrame with at least one row")
    if isinstance(data, pd.Series):
        if pd.api.types.is_integer_dtype(data.index):
            raise InputError("the Series must be indexed by date")
        data = data.to_frame("count" if data.name is None else data.name)
    if isinstance(data.columns, pd.MultiIndex):
        data = data.set_axis(_joined_names(data.columns), axis="columns")
    frame = data.reset_index(drop=pd.api.types.is_integer_dtype(data.index))
    sheet = frame.astype(object).map(cell_text).astype(object)
    return without_repeats(sheet.rename(columns=cell_text).set_axis(range(1, len(frame) + 1)))


def cell_text(cell: Any) -> str:
    return "" if pd.isna(cell) else text_of(cell.start_time if isinstance(cell, pd.Period) else cell)


def _joined_names(columns: pd.MultiIndex) -> list[str]:
    """Those of a pivot table. A level that never changes says nothing."""
    levels = [list(map(cell_text, columns.get_level_values(at))) for at in range(columns.nlevels)]
    telling = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" ".join(filter(None, parts)) for parts in zip(*telling, strict=True)]
