"""The ways in which one cell spells a day, a week, a month or a range of days."""

import re
import unicodedata
from collections import defaultdict
from datetime import date
from typing import NamedTuple

from statsis import periods
from statsis.periods import WeekRule
from statsis.reading.sheet import tidy

_MONTH_NAMES = (
    "january enero janeiro janvier januar janner gennaio",
    "february febrero fevereiro fevrier februar febbraio",
    "march marzo marco mars marz maerz mrz",
    "april abril avril aprile",
    "may mayo maio mai maggio",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout",
    "september septiembre setiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre",
)
_NO_PART_OF_A_DATE = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
    r"|segunda|terca|quarta|quinta|sexta|feira|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|del"
)
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_YEAR, _NUMBER = r"(?P<year>(?:1[89]|2[01])\d\d)", r"(?P<number>\d{1,2})"
_MARK = r"(?P<mark>(?:mon|tue|wed|thu|fri|sat|sun)?w|wk|week|kw|cw|woche|se?|sem|semana|semaine|ew|epi ?week)"
_MARKED_WEEKS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-_/., ]*{_MARK}[-_. ]*{_NUMBER}(?:-1)?",
        rf"{_YEAR} ?(?P<mark>[년年]) ?[제第]?{_NUMBER} ?(?:주차?|週|周)?",
        rf"{_MARK}[-_. ]*{_NUMBER}(?:[-_/., ]+| de | of ){_YEAR}",
        rf"{_MARK}[-_. ]*{_YEAR}[-_/. ]?{_NUMBER}",
        rf"{_NUMBER}\.? ?{_MARK}[/ ]*{_YEAR}",
    )
)
_YEAR_AND_NUMBER = (re.compile(rf"{_YEAR}[-_/. ]?{_NUMBER}"), re.compile(rf"{_NUMBER}[-_/. ]{_YEAR}"))
_SEASON = re.compile(rf"{_YEAR}[-/\u2013](?P<next>\d{{4}}|\d\d)(?![-/]?\d)")
_WEEK_NUMBER = re.compile(rf"(?:{_MARK}[-_. ]*|제)?{_NUMBER}(?:\.0+)? ?(?:주차?|週|周)?")
_MONTHS_IN_FIGURES = (
    re.compile(rf"{_YEAR}(?:[-/]|[- ]?m| ?[년年] ?(?=\d+ ?[월月])){_NUMBER} ?[월月]?"),
    re.compile(rf"{_NUMBER}[-/]{_YEAR}"),
)
_RULE_OF_MARK: dict[str, WeekRule] = {"sunw": "mmwr", "se": "mmwr", "ew": "mmwr", "epiweek": "mmwr", "kw": "iso"}
_RANGE_MARK = re.compile(r"[-/~\u2013\u2014]|\b(?:to|al?|au|bis|ate|hasta)\b")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")


class Week(NamedTuple):
    year: int
    number: int
    mark: str = ""
    """The letters between the two, like "kw"."""

    @property
    def rule(self) -> WeekRule | None:
        return _RULE_OF_MARK.get(self.mark.replace(" ", ""))

    def start(self, rule: WeekRule | None) -> date:
        """Without a rule it must name its first weekday, like 2024WedW5. Week 1 then holds 4 January, as in DHIS2."""
        if rule:
            return periods.week_start(self.year, self.number, rule)
        fourth = date(self.year, 1, 4)
        first = periods.shift(fourth, -((fourth.weekday() - _WEEKDAYS.index(self.mark[:3])) % 7), "day")
        return periods.shift(first, self.number - 1, "week")

    @property
    def begins_midweek(self) -> bool:
        return self.mark.removesuffix("w") in _WEEKDAYS[1:-1]


def plain(text: str) -> str:
    """In small letters, without accents."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", tidy(text))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c))).casefold()


def _months_by_name() -> dict[str, int]:
    """Any beginning of a name that only one month has."""
    meant = defaultdict(set)
    for number, names in enumerate(_MONTH_NAMES, 1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                meant[name[:length]].add(number)
    return {name: numbers.pop() for name, numbers in meant.items() if len(numbers) == 1}


MONTHS = _months_by_name()


def without_time(text: str) -> str:
    return _TIME_OF_DAY.sub("", tidy(text)) if ":" in text else text


def _parts(text: str) -> list[str]:
    found = re.findall(r"[0-9]+|[a-z]{3,}", plain(without_time(text)))
    return [part for part in found if part.isdigit() or not _NO_PART_OF_A_DATE.fullmatch(part)]


def _date(year: str, month: str, day: str) -> date | None:
    if not (year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2):
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        found = date(full_year, int(month) if month.isdigit() and len(month) <= 2 else MONTHS[month], int(day))
    except (ValueError, KeyError):
        return None
    return found if 1800 <= found.year <= 2200 else None


def days(text: str) -> tuple[date | None, date | None]:
    """The day that is meant if the day comes before the month, and if it comes after. Often they are the same."""
    found = None
    match _parts(text):
        case [year, month, day] if len(year) == 4 and year.isdigit():
            found = _date(year, month, day)
        case [first, second, year] if first.isdigit() and second.isdigit():
            return _date(year, second, first), _date(year, first, second)
        case [first, second, year]:
            found = _date(year, second, first) or _date(year, first, second)
        case [digits] if len(digits) == 8:
            found = _date(digits[:4], digits[4:6], digits[6:])
        case [digits] if re.fullmatch(r"[2-5]\d{4}", digits):  # as Excel counts days
            found = periods.shift(date(1899, 12, 30), int(digits), "day")
        case [digits] if re.fullmatch(r"\d{7,8}00000", digits):  # milliseconds, as pandas writes dates to JSON
            found = periods.shift(date(1970, 1, 1), int(digits) // 86_400_000, "day")
    return found, found


def is_day(text: str) -> bool:
    """A number that could be a count is not taken for a date."""
    could_be_count = not re.search(r"\d.*[^\d.,]|[^\d.,].*\d|\d\.\d+\. ?\d|^(19|20)\d{6}$", text)
    could_be_count |= bool(re.search(r"\d[eE][+-]?\d", text))
    is_bare_number = len(parts := _parts(text)) == 1 and len(parts[0]) != 8
    return not could_be_count and not is_bare_number and any(days(text))


def week(text: str) -> Week | None:
    """One that says that it is a week: 2024-W05, 2024SunW5, KW 5/2024, SE 202405."""
    words = plain(text)
    found = next(filter(None, (pattern.fullmatch(words) for pattern in _MARKED_WEEKS)), None)
    return Week(int(found["year"]), int(found["number"]), found["mark"]) if found else None


def year_and_number(text: str) -> tuple[int, int] | None:
    """202405, 2024-05 or 5/2024, which may be a week or a month."""
    words = re.sub(r"(?<=\d{6})\.0+$", "", plain(text))
    found = next(filter(None, (pattern.fullmatch(words) for pattern in _YEAR_AND_NUMBER)), None)
    return (int(found["year"]), int(found["number"])) if found else None


def year(text: str) -> int | None:
    found = re.fullmatch(rf"{_YEAR}(\.0+| ?[년年])?", plain(text))
    return int(found["year"]) if found else None


def season(text: str) -> int | None:
    """The first year of one like 2023/24 or 2023-2024."""
    found = _SEASON.fullmatch(plain(text))
    return int(found["year"]) if found and str(int(found["year"]) + 1).endswith(found["next"]) else None


def seasons_in(title: str) -> set[str]:
    return {found[0] for found in _SEASON.finditer(title) if season(found[0])}


def month_in(title: str) -> date | None:
    """The one month, with its year, that a title names."""
    named = {month(f"{name} {year}") for name, year in re.findall(r"([a-z]{3,})\.?(?: de)? (\d{4})", plain(title))}
    return next(iter(named - {None})) if len(named - {None}) == 1 else None


def week_number(text: str) -> int | None:
    found = _WEEK_NUMBER.fullmatch(plain(text))
    return int(found["number"]) if found else None


def day_number(text: str) -> int | None:
    found = re.fullmatch(r"(\d\d?)(\.0+|[일日])?", plain(text))
    return int(found[1]) if found and 1 <= int(found[1]) <= 31 else None


def month_number(text: str) -> int | None:
    """3, 03, Mar, März, 3월 or "03 - March"."""
    words = plain(text).rstrip(".")
    if found := re.fullmatch(r"m?(\d\d?)(?:\.0+| ?[월月]|\W+([a-z]+))?", words):
        number = int(found[1])
        return number if 1 <= number <= 12 and (not found[2] or MONTHS.get(found[2]) == number) else None
    return MONTHS.get(words)


def month(text: str) -> date | None:
    """The first day of a month like 2024-03, 03/2024, 2024M03, March 2024 or Mar-24."""
    words = plain(text)
    if found := next(filter(None, (pattern.fullmatch(words) for pattern in _MONTHS_IN_FIGURES)), None):
        return _date(found["year"], found["number"], "1")
    match _parts(text):
        case [name, digits] if name in MONTHS:
            return _date(digits, name, "1")
        case [digits, name] if name in MONTHS and len(digits) == 4:
            return _date(digits, name, "1")
    return None


def range_ends(text: str) -> tuple[str, str] | None:
    """The two ends of a range of days. One may lack what the other says, as in "13-19 Nov 2023"."""
    if len(iso_days := _ISO_DAY.findall(text)) == 2:
        return iso_days[0], iso_days[1]
    if is_day(text):
        return None
    words = plain(text)
    cuts = [(words[: mark.start()].strip(), words[mark.end() :].strip()) for mark in _RANGE_MARK.finditer(words)]
    for first, last in cuts:
        if is_day(first) and is_day(last):
            return first, last
    for first, last in cuts:
        for short, whole in ((first, last), (last, first)):
            if re.search(r"\d{4}", whole) and is_day(whole) and _is_short_day(short):
                return first, last
        if _is_short_day(first) and (same_month := re.fullmatch(r"(\d\d?),? (\d{4})", last)):  # Nov 13-19, 2023
            return (f"{first} {same_month[2]}", same_month[1]) if is_day(f"{first} {same_month[2]}") else None
    return None


def _is_short_day(text: str) -> bool:
    parts = _parts(text)
    return 1 <= len(parts) <= 2 and any(map(day_number, parts)) and all(day_number(p) or p in MONTHS for p in parts)


def other_end(text: str, known: date, direction: int) -> date:
    """The day nearest to `known`, on one side of it, that an end like "13" or "13 Nov" can mean."""
    said = sorted(int(part) if part.isdigit() else MONTHS[part] for part in _parts(text))
    for steps in range(31):
        day = periods.shift(known, direction * steps, "day")
        if said in ([day.day], sorted([day.day, day.month])):
            return day
    raise ValueError(f'"{text}" is not within a month of {known}')


def is_period(text: str) -> bool:
    return bool(is_day(text) or week(text) or month(text) or range_ends(text))
