"""Write simulated series in a random mixture of the ways in which people write them."""

import csv
import io
import math
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import accumulate
from random import Random

from epiweeks import Week

WORDS = {
    "en": "date|year|month|day|week|district|cases|cumulative cases|deaths|tests|population|age|start date|end date",
    "es": "fecha|año|mes|día|semana|municipio|casos|casos acumulados|muertes|pruebas|población|edad|inicio|fin",
    "pt": "data|ano|mês|dia|semana|município|confirmados|casos acumulados|óbitos|testes|população|idade|início|fim",
    "fr": "date|année|mois|jour|semaine|région|nombre de cas|cas cumulés|décès|tests|population|âge|début|fin",
    "de": "Datum|Jahr|Monat|Tag|Woche|Landkreis|Fälle|Fälle kumuliert|Todesfälle|Tests|Einwohner|Alter|von|bis",
    "ko": "날짜|연도|월|일|주차|지역|환자수|누적 환자수|사망자|검사건수|인구|나이|시작일|종료일",
}
ROLES = (
    "date",
    "year",
    "month",
    "day",
    "week",
    "place",
    "cases",
    "totals",
    "deaths",
    "tests",
    "population",
    "age",
    "start",
    "end",
)
PLACES = ["Ashby", "São Tomé", "St. John's, NL", "München", "Long Beach", "Test Valley", "La Paz", "Mayo", "Ward 7"]
KOREAN_PLACES = ["서울", "부산", "대구", "경기"]
MONTH_NAMES = {
    "en": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "pt": "jan fev mar abr mai jun jul ago set out nov dez",
    "fr": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "de": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "ko": " ".join(f"{number}월" for number in range(1, 13)),
}
DAY_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%Y-%m-%dT%H:%M:%S", "%m/%d/%y"]
SHAPES = {
    "flat": lambda t: 1,
    "wave": lambda t: 0.2 + 3 * math.exp(-((4 * t - 2) ** 2)),
    "steep rise": lambda t: 0.2 * 30**t,
}
WITHHELD = ["", "NA", "<5", "*", "X", "#DIV/0!"]


@dataclass
class Mixture:
    """A file, the counts that are in it, and the true answer to each question that a reader may ask."""

    random: Random
    content: bytes = b""
    cadence: str = ""
    counts: dict[str, dict[date, int]] = field(default_factory=dict)
    told: dict = field(default_factory=dict)
    """What no reader could find out: the totals of a short steep rise are themselves a steep rise."""
    answers: dict[str, dict] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    language: str = ""
    has_short_steep_rise: bool = False

    def one_of(self, *choices):
        return self.random.choice(choices)


def mixture(seed):
    made = Mixture(Random(seed))
    made.language, made.cadence = made.one_of(*WORDS), made.one_of("day", "week", "month")
    made.words = dict(zip(ROLES, WORDS[made.language].split("|"), strict=True))
    made.answers = {"--cadence": {"cadence": made.cadence}, "--no-cumulative": {"cumulative": False}}
    periods = _periods(made)
    places = made.random.sample(KOREAN_PLACES if made.language == "ko" else PLACES, made.random.randint(1, 4))
    layout = made.one_of("long", "long", "wide", "across", *(["line list"] if made.cadence == "day" else []))
    made.counts = {place: dict(zip(periods, _counts(made, len(periods), layout), strict=True)) for place in places}
    when = _spelling(made, periods, in_one_cell=layout in ("across", "line list"))
    rows = (_line_list if layout == "line list" else _table)(made, periods, when, layout)
    made.content = _saved(made, rows)
    return made


def _periods(made):
    first, length = date(2005, 1, 1) + timedelta(made.random.randrange(7000)), made.one_of(14, 20, 40, 70)
    if made.cadence == "month":
        return [date(first.year + (n := first.month - 1 + i) // 12, n % 12 + 1, 1) for i in range(length)]
    if made.cadence == "week":
        first -= timedelta(first.weekday() + made.one_of(0, 1))
    return [first + timedelta(i * (7 if made.cadence == "week" else 1)) for i in range(length)]


def _counts(made, length, layout):
    """With noise. A line list has cases on its first day and its last."""
    size = made.one_of(1, 3) if layout == "line list" else made.one_of(3, 20, 400, 9000)
    shape = made.one_of(*SHAPES)
    made.has_short_steep_rise |= shape == "steep rise" and length <= 20
    means = [size * SHAPES[shape](i / length) for i in range(length)]
    counts = [max(round(made.random.gauss(mean, math.sqrt(mean) + 0.15 * mean)), 0) for mean in means]
    return [counts[0] + 1, *counts[1:-1], counts[-1] + 1]


def _spelling(made, periods, *, in_one_cell):
    """The columns that say when: a function of the period for each heading."""
    words, names = made.words, MONTH_NAMES[made.language].split()
    made.answers["--date-format"] = {"date_format": (day_format := made.one_of(*DAY_FORMATS))}

    def last_day(first):
        following = first + timedelta({"day": 1, "week": 7, "month": 31}[made.cadence])
        return (following.replace(day=1) if made.cadence == "month" else following) - timedelta(1)

    def first_as_day(first):
        return f"{first:{day_format}}"

    def last_as_day(first):
        return f"{last_day(first):{day_format}}"

    year_and_month = {
        words["year"]: lambda first: first.year,
        words["month"]: made.one_of(lambda first: first.month, lambda first: names[first.month - 1]),
    }
    ways = [{words["date"]: first_as_day}]
    if made.cadence == "day":
        ways.append(year_and_month | {words["day"]: lambda first: first.day})
    else:
        ways.append({words["start"]: first_as_day, words["end"]: last_as_day})
        ways.append({"period": lambda first: f"{first}/{last_day(first)}"})
        ways.append({"period": lambda first: f"{first_as_day(first)} - {last_as_day(first)}"})
    if made.cadence == "month":
        ways.append(year_and_month)
        ways += [{words["month"]: f"{{:{way}}}".format} for way in ("%Y-%m", "%m/%Y", "%Y%m", "%YM%m", "%B %Y")]
    if made.cadence == "week":
        ways += _numbered_weeks(made, periods[0].weekday() == 0)
        if not in_one_cell:
            ways.append({"week ending": last_as_day})
    return made.one_of(*(way for way in ways if len(way) == 1 or not in_one_cell))


def _numbered_weeks(made, from_monday):
    def week(first):
        return Week.fromdate(first, "iso" if from_monday else "cdc")

    def spelt(template):
        return lambda first: template.format(*week(first).weektuple())

    heading = made.words["week"] if from_monday else made.one_of("epi week", "SE", "semana epidemiológica")
    templates = ["{}-W{:02}", "{}W{}", "{}-KW{:02}"] if from_monday else ["{}SunW{}", "SE {}{:02}"]
    return [
        *({made.words["week"]: spelt(template)} for template in templates),
        {made.words["year"]: lambda first: week(first).year, heading: lambda first: week(first).week},
    ]


def _cells(made, periods):
    """The text of each count or running total. What cannot be known from them is taken out of `made.counts`."""
    are_totals, mark = made.random.random() < 0.3, made.one_of("", "", ",", ".", " ")
    if are_totals:
        made.answers["--no-cumulative"] = {"cumulative": True}
        made.told = {"cumulative": True} if made.has_short_steep_rise else {}
    cells = {}
    for place, counts in made.counts.items():
        before = made.one_of(0, 500)
        figures = list(accumulate(counts.values(), initial=before))[1:] if are_totals else counts.values()
        cells[place] = {period: f"{n:,}".replace(",", mark) for period, n in zip(periods, figures, strict=True)}
        if are_totals:
            del counts[periods[0]]
        for period in made.random.sample(periods, 0 if are_totals else made.one_of(0, 0, 1, 3)):
            cells[place][period] = made.one_of(*WITHHELD)
            del counts[period]
    return cells, made.words[made.one_of("totals", "cases") if are_totals else "cases"]


def _table(made, periods, when, layout):
    (cells, heading), words = _cells(made, periods), made.words
    order = periods[:: made.one_of(1, 1, -1)]
    if layout == "wide":
        return [[*when, *cells], *([*(f(p) for f in when.values()), *(c[p] for c in cells.values())] for p in order)]
    if layout == "across":
        (spelt,) = when.values()
        return [[words["place"], *map(spelt, order)], *([place, *map(c.get, order)] for place, c in cells.items())]
    made.answers["--column count"] = {"columns": {"count": heading}}
    beside = {
        words["deaths"]: lambda at: made.random.randrange(4),
        words["tests"]: lambda at: made.random.randrange(100, 900),
        words["population"]: lambda at: 70_000 + 900 * at,
        "latitude": lambda at: 12.37 + at,
        "rainfall_mm": lambda at: round(made.random.uniform(0, 80), 1),
        "fips": lambda at: 1001 + at,
    }
    others = made.random.sample(sorted(beside), made.one_of(0, 0, 1, 3))
    rows = [
        [*(f(period) for f in when.values()), place, cells[place][period], *(beside[name](at) for name in others)]
        for period in order
        for at, place in enumerate(cells)
    ]
    if made.random.random() < 0.3:
        made.random.shuffle(rows)
    return _in_any_order(made, [[*when, words["place"], heading, *others], *rows])


def _line_list(made, periods, when, layout):
    ((heading, spelt),) = when.items()
    made.answers["--layout"] = {"layout": "line-list"}
    about = {
        made.one_of("id", "case id", "No."): lambda number: number + 1,
        made.words["age"]: lambda number: made.random.randrange(90),
        "temperature": lambda number: round(made.random.uniform(36, 41), 1),
        "outcome": lambda number: made.one_of("recovered", "died", ""),
    }
    others = made.random.sample(sorted(about), made.random.randrange(5))
    cases = [(day, place) for day in periods for place, counts in made.counts.items() for _ in range(counts[day])]
    if made.random.random() < 0.3:
        made.random.shuffle(cases)
    rows = [[spelt(day), place, *(about[name](n) for name in others)] for n, (day, place) in enumerate(cases)]
    return _in_any_order(made, [[heading, made.words["place"], *others], *rows])


def _in_any_order(made, rows):
    columns = list(range(len(rows[0])))
    if made.random.random() < 0.3:
        made.random.shuffle(columns)
    return [[row[at] for at in columns] for row in rows]


def _saved(made, rows):
    text = io.StringIO()
    text.write(made.one_of("", "", "Surveillance report\n\n"))
    quoting = made.one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    ending = made.one_of("\n", "\r\n")
    csv.writer(text, delimiter=made.one_of(*",;\t|"), quoting=quoting, lineterminator=ending).writerows(rows)
    return text.getvalue().encode(
        made.one_of("utf-8", "utf-8-sig", "utf-16", "cp949" if made.language == "ko" else "cp1252")
    )
