"""Read a user's own table: long, wide, or a line list with a row for each case."""

import re
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from statsis.errors import InputError
from statsis.reading import cells, dating, headings
from statsis.reading.assemble import Conflict, Parsed, assemble, with_units
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints, Role
from statsis.reading.sheet import TOTAL, column, find_column, key, tidy
from statsis.series import Series

LABELS: tuple[Role, ...] = ("place", "disease", "stratum")
_NO_FIGURES = {key(name) for names in (*headings.HEADINGS.values(), headings.NEVER_COUNTS) for name in names} - {"n"}


class _Shape(NamedTuple):
    layout: str
    figures: list[str]
    """The column of a long table, those of a wide one, or that by which a line list's rows are weighed."""
    role: Role | None = None


def read_table(sheet: pd.DataFrame, like: Series, hints: Hints) -> Parsed:
    """`like` names the feed, and the place or disease that the table leaves unsaid."""
    hints = hints.model_copy(update={"columns": {r: str(column(sheet, n).name) for r, n in hints.columns.items()}})
    sheet = _periods_down(sheet, hints)
    when = dating.columns_of(sheet, hints)
    sheet = _without_totals(sheet, when)
    shape, warnings = _shape(sheet, when, hints), []
    line_list = shape.layout == "line-list"
    if line_list and (undated := _blank(sheet[when[-1]])).any():
        warnings.append(
            f"{undated.sum():,} of its rows have no date and are left out (the first is row {undated.idxmax()})"
        )
        sheet = sheet[~undated]
    if sheet.empty:
        raise InputError("it has no row with a date")
    dated = dating.read(sheet, when, hints, line_list=line_list)
    like, period = replace(like, cadence=dated.cadence, week_rule=dated.rule), dated.period
    labels: dict[str, Cells] = {r: names for r in LABELS if (names := _label(sheet, r, hints, line_list)) is not None}
    if shape.layout == "long":
        labels |= _further_label(sheet, [*when, *shape.figures], period, labels)
    warnings += _doubts(shape, period, labels)
    amounts = pd.Series(1.0, sheet.index)
    if shape.figures:
        texts = pd.concat(sheet[name] for name in shape.figures)
        amounts = cells.numbers(texts, whole=shape.role == "count", fractions=shape.role == "rate")
    if shape.layout == "wide":
        period = pd.concat([period] * len(shape.figures))
        labels = {role: pd.concat([names] * len(shape.figures)) for role, names in labels.items()}
        across = next((r for r in LABELS if r not in labels and not getattr(like, r)), "stratum")
        labels[across] = pd.Series(np.repeat(shape.figures, len(sheet)), dtype=object)
        note = f"a column for each {across}"
    elif line_list:
        note = f'{amounts.sum():,.0f} cases in a line list, dated by "{when[-1]}"'
    else:
        note = f'{"rates" if shape.role == "rate" else "figures"} from "{shape.figures[0]}"'

    if "place" in labels and labels["place"].nunique() > 1:
        labels["aggregate"] = cells.convert(labels["place"], lambda name: bool(TOTAL.fullmatch(name)), bool)
    try:
        table = assemble(like, period, amounts, add_up=line_list, **labels)
    except Conflict as conflict:
        way_out = "name what sets them apart with --column, or add them up with --layout line-list"
        raise InputError(f"{conflict}, {way_out}") from None
    table = with_units(table, all_rates=shape.role == "rate")
    table.is_line_list = line_list
    table.notes, table.warnings = [note, *filter(None, [dated.note])], warnings
    return table


def _shape(sheet: pd.DataFrame, when: list[str], hints: Hints) -> _Shape:
    figures = _figures(sheet, [*when, *hints.columns.values()])
    named: dict[Role, str | None] = {role: hints.columns.get(role) for role in ("count", "rate")}
    if not any(named.values()):
        named = {role: find_column(sheet, *headings.HEADINGS[role]) for role in named}
        if named["count"] in figures and len(figures) > 2:  # "N" beside S, E and W
            named["count"] = None
    role = next((role for role, name in named.items() if name), None)
    value = named[role] if role else find_column(sheet, "value", "figures")
    labelled = {role for role in LABELS if _label_columns(sheet, role, hints)}
    by_case = not value and (not figures or find_column(sheet, *headings.OF_ONE_CASE))
    if hints.layout == "line-list" or (
        not hints.layout and (by_case or (value and _ones_repeat(sheet, value, when, hints)))
    ):
        return _Shape("line-list", [value] if value and role == "count" else [], "count")
    if not (value or hints.layout) and find_column(sheet, *headings.MAYBE_OF_ONE_CASE):
        figures = []  # they may be each patient's doses or days in hospital
    if hints.layout != "wide" and (value or (len(figures) == 1 and (labelled or hints.layout))):
        return _Shape("long", [value or figures[0]], role)
    if figures and (hints.layout == "wide" or (not hints.layout and "place" not in labelled)):
        return _Shape("wide", figures)
    raise InputError(
        f"it is not clear which column holds the counts (it has {', '.join(sheet.columns[:12])}); "
        "pass --column count=NAME, or --layout wide or line-list"
    )


def _figures(sheet: pd.DataFrame, taken: list[str]) -> list[str]:
    """The columns that could be counts. Beside others, so could an empty one, or an ID that may be Idaho."""
    free = [name for name in sheet.columns if name not in taken and key(name) not in _NO_FIGURES]
    numeric = [name for name in free if cells.holds_numbers(sheet[name])]
    sure = [name for name in numeric if key(name) not in map(key, (*headings.ROW_NUMBERS, *headings.OF_ONE_CASE))]
    if len(sure) < 2:
        return sure

    def counts_too(name: str) -> bool:
        if name not in numeric:
            return bool(_blank(sheet[name]).all())
        return not (cells.numbers(sheet[name]).diff().iloc[1:] == 1).all()

    return [name for name in free if name in sure or counts_too(name)]


def _further_label(sheet: pd.DataFrame, used: list[str], period: Cells, labels: dict[str, Cells]) -> dict[str, Cells]:
    """A column of text under any heading is a label, if it is what sets rows of one period apart."""
    rows, free = pd.DataFrame({"period": period, **labels}), [role for role in LABELS if role not in labels]
    if free and rows.duplicated().any():
        for name in sheet.columns.difference(used, sort=False):
            names = cells.names(sheet[name])
            is_text = not (cells.holds_numbers(sheet[name]) or cells.mostly(sheet[name], cells.is_period))
            if is_text and names.nunique() <= len(names) / 2 and not rows.assign(more=names).duplicated().any():
                return {free[0]: names}
    return {}


def _doubts(shape: _Shape, period: Cells, labels: dict[str, Cells]) -> list[str]:
    found = [
        f'"{name}" looks like a running total; give the new cases instead'
        for name in shape.figures
        if "cumul" in key(name)
    ]
    if "place" in labels and 0.5 < (labels["place"] == "unknown").mean() < 1:
        found.append('most rows have no place, and are counted under "unknown"; give it on every row')
    if shape.layout == "line-list" and len(days := period.sort_values()) > 20:
        for edge, inner in ((0, 1), (-1, -2)):
            if abs(days.iloc[edge] - days.iloc[inner]).days > max(60, (days.iloc[-2] - days.iloc[1]).days):
                found.append(f"row {days.index[edge]} is dated {days.iloc[edge]}, far from every other; check it")
    return found


def _blank(texts: Cells) -> Cells:
    return cells.convert(texts, cells.is_blank, bool)


def _periods_down(sheet: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """A table with a column for each period, turned into a long one."""
    years = [name for name in sheet.columns if re.fullmatch(r"(19|20)\d\d", name)]
    if years and find_column(sheet, *headings.HEADINGS["week"]):
        long = _melted(sheet, years, "year")
        return long.loc[~_blank(long["figures"]).to_numpy()]  # most years have no week 53
    across = [name for name in sheet.columns if cells.is_period(name)]
    if len(across) < 2 or 2 * len(across) < len(sheet.columns):
        if across:
            raise InputError(f'its first row holds "{across[0]}"; put a row of headings above it, one for each column')
        return sheet
    if (first := sheet.columns[0]) not in across and not any(_label_columns(sheet, role, hints) for role in LABELS):
        sheet = sheet.rename(columns={first: "place"})
    return _melted(sheet, across, "date")


def _melted(sheet: pd.DataFrame, across: list[str], heading: str) -> pd.DataFrame:
    return sheet.melt(sheet.columns.difference(across).tolist(), across, heading, "figures", ignore_index=False).astype(
        object
    )


def _without_totals(sheet: pd.DataFrame, when: list[str]) -> pd.DataFrame:
    def says_total(text: str) -> bool:
        return bool(TOTAL.fullmatch(tidy(text).rstrip(":")))

    total = np.any([cells.convert(sheet[name], says_total, bool) for name in when], axis=0)
    undated = _blank(sheet[when[-1]]).to_numpy()
    total[undated] |= sheet[undated].map(says_total).any(axis=1).to_numpy(dtype=bool)
    return sheet.iloc[np.flatnonzero(~total).tolist()] if total.any() else sheet


def _label_columns(sheet: pd.DataFrame, role: Role, hints: Hints) -> list[str]:
    if role in hints.columns:
        return [hints.columns[role]]
    found = (find_column(sheet, name) for name in headings.HEADINGS[role])
    return [name for name in found if name and name not in hints.columns.values()]


def _label(sheet: pd.DataFrame, role: Role, hints: Hints, line_list: bool) -> "Cells | None":
    """Further columns are joined on only where they set rows apart, as a state does two counties of one name."""
    if line_list and role == "stratum" and role not in hints.columns:
        return None  # or each year of age would be a series
    parts = [cells.names(sheet[name]) for name in _label_columns(sheet, role, hints)]

    def join(names: Cells, more: Cells) -> Cells:
        joined: Cells = names + ", " + more
        return joined if joined.nunique() > names.nunique() else names

    return reduce(join, parts) if parts else None


def _ones_repeat(sheet: pd.DataFrame, counts: str, when: list[str], hints: Hints) -> bool:
    """Whether each row counts 1 and some share a period: a line list that has a column of ones."""
    apart = [*when, *(name for role in LABELS[:2] for name in _label_columns(sheet, role, hints))]
    return all(tidy(text) in ("1", "1.0") for text in sheet[counts].unique()) and bool(sheet.duplicated(apart).any())
