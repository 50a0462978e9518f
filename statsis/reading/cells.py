"""Turn a column of text into names, numbers, days or weeks. The whole column settles its spelling."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from typing import Any, TypeAlias

from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.periods import Cadence, WeekRule
from statsis.reading import day_order, spellings
from statsis.reading.sheet import tidy

Cells: TypeAlias = "pd.Series[Any]"

BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", ".", "집계중"}
LARGEST = 1e12
UNKNOWN = "unknown"
"""The name that a blank one gets."""
SAMPLE = 60

# No mark groups thousands in a number with an exponent.
_WITH_POINT = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+(?!.*e)|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(?!.*e)|\d+)(,\d+)?(e[+-]?\d+)?")
_WITHHELD = re.compile(
    r"(?:[<>≤≥]=?|lessthan|under)\d+(?:[.,]\d+)?\*?|[*?†:/…]+|\.{2,}|-{2,}|x+|#+|#[^\W\d][\w/.]*[!?]?|#[¡¿].*|err:\d+"
    r"|\[[a-z]\]|[sc]|n[./]?[drpc]\.?|s[./]?[di]\.?|k\.?a\.?|supp?r?(?:essed|\.)?|masked|censored|redacted|withheld"
    r"|missing|unknown|pending|no(?:data|report)|not(?:reported|available)|sin(?:datos?)|sem(?:dados?)|미상|비공개"
)
_SMALL_RANGE = re.compile(r"[01](?:[-\u2013~]|to)\d\d?")


def distinct(values: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """A code for each value, and the value of each code. Runs of one value, as of a place, are looked up once."""
    if (values[1:200] == values[:200][:-1]).sum() < 150:
        return _factorized(values)
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    codes, found = _factorized(values[starts])
    return np.repeat(codes, np.diff(starts, append=len(values))), found


def _factorized(values: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """None is a value like any other. pandas gives it the code -1, which as an index is some other cell."""
    codes, found = pd.factorize(values)
    if codes.min(initial=0) < 0:
        codes, found = np.where(codes < 0, len(found), codes), np.append(found, values[codes < 0][:1])
    return codes, found


def groups(columns: Iterable[Cells], length: int) -> NDArray[np.intp]:
    """A code for each row, which rows share if they agree in all these columns."""
    group = np.zeros(length, dtype=np.intp)
    for column in columns:
        codes, found = distinct(column.to_numpy())
        group = distinct(group * len(found) + codes)[0]
    return group


def convert(cells: Cells, read: Callable[[Any], Any], dtype: type = object) -> Cells:
    """Apply `read` once to each distinct cell; its ValueError becomes an error that names the row."""
    codes, texts = distinct(cells.to_numpy())
    values: Any = np.empty(len(texts), dtype=dtype)
    for code, text in enumerate(texts):
        try:
            values[code] = read(text)
        except ValueError as error:
            raise InputError(f"row {cells.index[int(np.argmax(codes == code))]}: {error}") from None
    return pd.Series(values[codes], index=cells.index, dtype=dtype, copy=False)


def name_reader() -> Callable[[str], str]:
    """A name that differs from an earlier one only in letter case, width or a full stop takes its spelling."""
    seen: dict[str, str] = {}

    @cache
    def read(text: str) -> str:
        name = tidy(text) or UNKNOWN
        return seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)

    return read


def names(cells: Cells) -> Cells:
    return convert(cells, name_reader())


def is_blank(text: str) -> bool:
    return _digits(text) in BLANKS


def is_withheld(text: str) -> bool:
    """Whether it stands for a count that is not given, like "<5", "1-4", "X" or a spreadsheet's error."""
    digits = _digits(text)
    return digits not in BLANKS and bool(_WITHHELD.fullmatch(digits) or _SMALL_RANGE.fullmatch(digits))


def is_fraction(text: str) -> bool:
    """1.234 may be thousands, so it is not."""
    digits = _digits(text)
    if "e" in digits and _WITH_POINT.fullmatch(digits):
        return not float(digits).is_integer()
    return bool(re.search(r"[.,](?!0+$)(\d{1,2}|\d{4,})$|^0[.,]0*[1-9]", digits))


def where(cells: Cells, test: Callable[[str], Any]) -> NDArray[np.bool_]:
    return convert(cells, lambda text: bool(test(text)), bool).to_numpy()


def sample(cells: Cells) -> list[str]:
    """Distinct cells that are not blank, from all over the column."""
    texts = cells.unique()
    return [tidy(text) for text in texts[:: len(texts) // SAMPLE + 1] if not is_blank(text)]


def mostly(cells: Cells, test: Callable[[str], Any]) -> bool:
    texts = sample(cells)
    return sum(bool(test(text)) for text in texts) > len(texts) / 2


def holds_numbers(cells: Cells) -> bool:
    """Some may be mistyped, which should be refused by row and not hide the column."""
    texts = [text for text in map(_digits, sample(cells)) if not _WITHHELD.fullmatch(text)]
    return 3 * sum(bool(_WITH_POINT.fullmatch(t) or _WITH_COMMA.fullmatch(t)) for t in texts) >= max(len(texts), 1)


def _digits(text: str) -> str:
    return re.sub(r"[\s'\u2019]", "", unicodedata.normalize("NFKC", text)).replace("\u2212", "-").casefold()


def plain_number(text: str) -> float:
    """The usual spellings, which need no look at the rest of the column."""
    digits = text.removesuffix(".0")
    if text and not (digits.isdecimal() and len(digits) < 12):
        raise ValueError(text)
    return float(digits or "nan")


def numbers(cells: Cells, *, whole: bool = False, fractions: bool = False) -> Cells:
    """Blanks become NaN. 1.234 and 1,234 can only be thousands in `whole` counts, and only `fractions` in rates."""
    with suppress(InputError):
        return convert(cells, plain_number, float)
    texts = {_digits(text) for text in cells.unique()} - BLANKS
    with_point = {text for text in texts if _WITH_POINT.fullmatch(text)}
    with_comma = {text for text in texts if _WITH_COMMA.fullmatch(text)}
    decimal = "," if len(with_comma) > len(with_point) else "."
    undecided = {text for text in texts if re.search("[.,]", text)} if with_point == with_comma else set()
    # Three digits follow every mark. Beside whole numbers, such marks group thousands.
    if undecided and fractions:
        decimal, undecided = ("," if "," in min(undecided) else "."), set()
    elif undecided and (whole or any(text.isdigit() and text != "0" for text in texts)):
        decimal, undecided = ("." if "," in min(undecided) else ","), set()

    def read(cell: str) -> float:
        text = _digits(cell)
        if text in BLANKS:
            return np.nan
        if text not in (with_point if decimal == "." else with_comma):
            raise ValueError(f'"{cell}" is not a number; correct it, or leave the cell empty')
        if text in undecided:
            raise ValueError(
                f'"{cell}" could be thousands or a fraction; pass --column count=NAME or rate=NAME, '
                "or save the file without thousands marks"
            )
        value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
        if abs(value) > LARGEST:
            raise ValueError(f'"{cell}" is too large for a count')
        return value

    return convert(cells, read, float)


def readable_numbers(cells: Cells, *, whole: bool = False, fractions: bool = False) -> Cells:
    """As `numbers`, for a column that one can do without: a cell that is no number is NaN."""
    with suppress(InputError):
        return numbers(cells, whole=whole, fractions=fractions)
    texts = {cell: _digits(cell) for cell in cells.unique()}
    with_point, with_comma = (
        [cell for cell, text in texts.items() if spelling.fullmatch(text) and len(text) < 24 and "e" not in text]
        for spelling in (_WITH_POINT, _WITH_COMMA)
    )
    with suppress(InputError):
        readable = cells.isin(with_comma if len(with_comma) > len(with_point) else with_point)
        return numbers(cells.where(readable, ""), whole=whole, fractions=fractions)
    return pd.Series(np.nan, cells.index)


def iso_day(text: str) -> date:
    if not re.fullmatch(r"(1[89]|2[01])\d\d-\d\d-\d\d", text):
        raise ValueError(text)
    return date.fromisoformat(text)


def days(
    cells: Cells, date_format: str | None = None, *, cadence: Cadence | None = None, or_none: bool = False
) -> Cells:
    """Dates in any usual spelling. Where day and month could be swapped, `date_format` or `cadence` must say.

    With `or_none`, a cell that is no date gives None.
    """
    if not date_format:
        with suppress(InputError):
            return convert(cells, iso_day)
    readings = [] if date_format else day_order.likely_readings(cells.unique(), cadence)

    def as_formatted(text: str) -> date | None:
        try:
            return datetime.strptime(tidy(text), date_format or "").date()  # noqa: DTZ007
        except ValueError:
            with suppress(ValueError):
                return iso_day(text)  # a workbook's typed cell, among dates that are text
            if or_none:
                return None
            raise ValueError(
                f'"{text}" is not a date like {date_format}; correct it, or change --date-format'
            ) from None

    def as_the_column_shows(text: str) -> date | None:
        meant = [reading[text] for reading in readings if text in reading]
        if not meant and not or_none:
            raise ValueError(f'"{text}" is not a date like the others; correct it, or pass --date-format')
        if len(set(meant)) > 1:
            raise ValueError(f'"{text}" could be {meant[0]:%B} or {meant[1]:%B}; pass --date-format')
        return meant[0] if meant else None

    return convert(cells, as_formatted if date_format else as_the_column_shows)


def weeks(cells: Cells, rule: WeekRule) -> Cells:
    """The first days of weeks that are written like 2020-W05."""

    def read(text: str) -> date:
        if not (week := spellings.week(text)):
            raise ValueError(f'"{text}" is not a week like 2020-W05')
        return week.start(rule)

    return convert(cells, read)
