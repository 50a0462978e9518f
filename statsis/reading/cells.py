"""Turn a column of text into names, numbers, days or weeks. The whole column settles its spelling."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from statsis import periods
from statsis.errors import InputError
from statsis.periods import WeekRule
from statsis.reading.sheet import tidy

Cells: TypeAlias = "pd.Series[Any]"

BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", ".", "집계중"}
LARGEST = 1e12
WEEK_LABEL = re.compile(r"(\d{4})\s*(?:[-_/ ]?w(?:eek|k)?|년)\s*(\d{1,2})\s*주?", re.IGNORECASE)

# No mark groups thousands in a number with an exponent.
_WITH_POINT = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+(?!.*e)|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(?!.*e)|\d+)(,\d+)?(e[+-]?\d+)?")
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_WEEKDAY = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b", re.IGNORECASE)
_SERIAL = "days since Excel's day 0"
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d", "%Y %b %d")
_YEAR_LAST = tuple(
    f"{order} {year}" for year in ("%Y", "%y") for order in ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
)


def distinct(values: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """A code for each value, and the value of each code. Runs of one value, as of a place, are looked up once."""
    if (values[1:200] == values[:200][:-1]).sum() < 150:
        return pd.factorize(values)
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    codes, found = pd.factorize(values[starts])
    return np.repeat(codes, np.diff(starts, append=len(values))), found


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


def names(cells: Cells) -> Cells:
    """A name that differs from an earlier one only in letter case, width or a full stop takes its spelling."""
    spellings: dict[str, str] = {}

    def read(text: str) -> str:
        name = tidy(text) or "unknown"
        return spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)

    return convert(cells, read)


def is_blank(text: str) -> bool:
    return _digits(text) in BLANKS


def mostly(cells: Cells, test: Callable[[str], Any]) -> bool:
    """Whether most of a sample of the cells that are not blank pass the test."""
    sample = [tidy(text) for text in cells.unique()[:40] if not is_blank(text)]
    return sum(bool(test(text)) for text in sample) > len(sample) / 2


def is_period(text: str) -> bool:
    """A number that could be a count is not taken for a date."""
    if not re.search(r"\d.*[^\d.,]|[^\d.,].*\d|\d\.\d+\.\d|^(19|20)\d{6}$", text):
        return False
    return bool(WEEK_LABEL.fullmatch(text)) or any(_day(text, layout) for layout in _YEAR_FIRST + _YEAR_LAST)


def holds_numbers(cells: Cells) -> bool:
    """Some may be "<5" or the like, which should be refused by row and not hide the column."""
    sample = [_digits(text) for text in cells.unique()[:40] if not is_blank(text)]
    return 3 * sum(bool(_WITH_POINT.fullmatch(t) or _WITH_COMMA.fullmatch(t)) for t in sample) >= max(len(sample), 1)


def _digits(text: str) -> str:
    return re.sub(r"[\s'\u2019]", "", unicodedata.normalize("NFKC", text)).replace("\u2212", "-").casefold()


def _plain_number(text: str) -> float:
    """The usual spellings, which need no look at the rest of the column."""
    digits = text.removesuffix(".0")
    if text and not (digits.isdecimal() and len(digits) < 12):
        raise ValueError(text)
    return float(digits or "nan")


def numbers(cells: Cells, *, whole: bool = False, fractions: bool = False) -> Cells:
    """Blanks become NaN. 1.234 and 1,234 can only be thousands in `whole` counts, and only `fractions` in rates."""
    with suppress(InputError):
        return convert(cells, _plain_number, float)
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
            raise ValueError(f'"{cell}" could be thousands or a fraction; pass --column count=NAME or rate=NAME')
        value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
        if abs(value) > LARGEST:
            raise ValueError(f'"{cell}" is too large for a count')
        return value

    return convert(cells, read, float)


def _day(text: str, layout: str) -> date | None:
    plain = unicodedata.normalize("NFKC", tidy(text))
    words = " ".join(
        re.findall(r"[0-9]+|[A-Za-z]{3,}", _WEEKDAY.sub("", _TIME_OF_DAY.sub("", plain)).replace("Sept ", "Sep "))
    )
    if layout == _SERIAL and re.fullmatch(r"\d{7,8}00000", words):  # milliseconds, as pandas writes dates to JSON
        return periods.shift(date(1970, 1, 1), int(words) // 86_400_000, "day")
    if layout == _SERIAL:
        return periods.shift(date(1899, 12, 30), int(words), "day") if re.fullmatch(r"[2-5]\d{4}", words) else None
    if layout == "%Y%m%d" and len(words) != 8:
        return None
    try:
        day = datetime.strptime(words, layout).date()  # noqa: DTZ007
    except ValueError:
        return None
    return day if 1800 <= day.year <= 2200 else None


def _iso_day(text: str) -> date:
    if not re.fullmatch(r"(1[89]|2[01])\d\d-\d\d-\d\d", text):
        raise ValueError(text)
    return date.fromisoformat(text)


def days(cells: Cells, date_format: str | None = None) -> Cells:
    """Dates in any usual spelling. Where day and month could be swapped, `date_format` must say."""
    if date_format:
        return convert(cells, lambda text: datetime.strptime(tidy(text), date_format).date())  # noqa: DTZ007
    with suppress(InputError):
        return convert(cells, _iso_day)
    texts = cells.unique()
    sample = texts[:: max(len(texts) // 20, 1)]
    layouts = [layout for layout in (*_YEAR_FIRST, *_YEAR_LAST, _SERIAL) if any(_day(text, layout) for text in sample)]
    readings = [{text: day for text in texts if (day := _day(text, layout))} for layout in layouts]
    best = max(readings, key=len, default={})
    # A date that begins with its year can be read only one way, whatever the others look like.
    certain = {text: day for text in texts if text not in best and (day := _day(text, "%Y %m %d"))}
    readings, best = [reading | certain for reading in readings], best | certain
    rivals = [reading for reading in readings if len(reading) == len(texts)]
    # Read the wrong way round, a run of days or weeks falls apart.
    if len(texts) > 12 and (regular := [reading for reading in rivals if _is_regular(reading.values())]):
        best, rivals = regular[0], regular

    def read(text: str) -> date:
        if text not in best:
            raise ValueError(f'"{text}" is not a date like the others; correct it, or pass --date-format')
        if other := next((rival[text] for rival in rivals if rival[text] != best[text]), None):
            raise ValueError(f'"{text}" could be {best[text]:%B} or {other:%B}; pass --date-format')
        return best[text]

    return convert(cells, read)


def _is_regular(days: Iterable[date]) -> bool:
    return set(np.diff(sorted({day.toordinal() for day in days})).tolist()) in ({1}, {7})


def weeks(cells: Cells, rule: WeekRule) -> Cells:
    """The first days of weeks that are written like 2020-W05."""

    def read(text: str) -> date:
        if not (found := WEEK_LABEL.fullmatch(tidy(text))):
            raise ValueError(f'"{text}" is not a week like 2020-W05')
        return periods.week_start(int(found[1]), int(found[2]), rule)

    return convert(cells, read)
