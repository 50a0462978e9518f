"""Tables with a row for each case."""

import pytest

from statsis.errors import InputError
from statsis.reading.account import understood
from tests.reading.tables import OTHER_CASES, counts, csv, day, grid, notes

DAYS = [day(n) for n, cases in enumerate(OTHER_CASES) for _ in range(cases)]
ABOUT = {
    "age": lambda n: n * 17 % 80,
    "id": lambda n: n + 1,
    "weight": lambda n: 50 + n * 7 % 40,
    "temp": lambda n: 37 + n % 30 / 10,
    "days ill": lambda n: n % 9,
    "outcome": lambda n: ["recovered", "died"][n % 2],
    "ubigeo": lambda n: 160101,
}


def cases(*about, days=DAYS, title=""):
    rows = ((when, "A", *(ABOUT[name](n) for name in about)) for n, when in enumerate(days))
    return title + csv(",".join(["onset,place", *about]), rows)


@pytest.mark.parametrize(
    "about", [(), ("age",), ("age", "weight", "temp"), ("id", "days ill", "outcome"), ("age", "ubigeo")]
)
def test_figures_about_each_case_are_no_counts(read, about):
    table = read(cases(*about))
    assert counts(table) == {"A": OTHER_CASES}
    assert f"{len(DAYS)} cases in a line list" in understood(table)


@pytest.mark.parametrize("heading", ["Número", "번호", "N°", "확진자"])
@pytest.mark.parametrize("hints", [{}, {"layout": "line-list"}])
def test_the_numbers_of_its_rows_are_not_added_up(read, heading, hints):
    rows = ((501 + n, when, ABOUT["age"](n)) for n, when in enumerate(DAYS))
    assert counts(read(csv(f"{heading},date,edad", rows), **hints)) == {"cases": OTHER_CASES}


@pytest.mark.parametrize(
    "text",
    [
        csv("date,age,CD4 count", ((when, ABOUT["age"](n), ABOUT["weight"](n)) for n, when in enumerate(DAYS))),
        csv("onset,case_id", ((day(n), cases) for n, cases in enumerate(OTHER_CASES))),
    ],
    ids=["a figure of each case", "counts under the heading of what was counted"],
)
def test_what_could_be_cases_or_counts_is_asked(read, text):
    with pytest.raises(InputError, match=r"--column count=.*line-list"):
        read(text)


def test_an_unreadable_date_does_not_take_the_week_of_another_case(read):
    mondays = [f"2024-01-{monday:02}" for monday in (1, 8, 15, 22) for _ in range(10)]
    assert counts(read(cases("age", days=["2024-02-31", *mondays]))) == {"A": [10, 10, 10, 10]}


def test_a_few_unreadable_dates_are_left_out_with_a_note(read):
    table = read(cases("age", days=["2024-02-31", *DAYS, "last week"]))
    assert counts(table) == {"A": OTHER_CASES}
    assert 'cannot be read are left out (row 2, row 65, as in "2024-02-31")' in notes(table)


def test_many_unreadable_dates_stop_it(read):
    with pytest.raises(InputError, match="--date-format"):
        read(cases("age", days=[*DAYS, *["last week"] * 10]))


@pytest.mark.parametrize("slip", ["2023-01-09", "2025-01-09", "2042-01-09", "1900-01-01", "2024-09-01"])
def test_a_far_off_date_is_left_out_and_makes_no_zeros(read, slip):
    table = read(cases("age", days=[*DAYS[:30], slip, *DAYS[30:]]))
    assert counts(table) == {"A": OTHER_CASES}
    assert f"far from all others are left out (row 32, as on {slip})" in notes(table)


def test_a_new_case_after_a_long_silence_is_kept_and_pointed_out(read):
    table = read(cases("age", days=[*DAYS, day(140)]))
    assert counts(table) == {"A": [*OTHER_CASES, *[0] * 124, 1]}
    assert "far from every other; check it" in notes(table)


@pytest.mark.parametrize("title", ["Cases as of 20 January 2024", "Stand: 20.01.2024", "1 Jan to 20 Jan 2024"])
def test_it_runs_to_the_date_in_its_title(read, title):
    table = read(cases("age", title=f"{title}\n\n"))
    assert counts(table) == {"A": [*OTHER_CASES, 0, 0, 0, 0]}


def test_a_part_week_is_no_weeks_count(read):
    whole = [sum(OTHER_CASES[:7]), sum(OTHER_CASES[7:14])]
    table = read(cases("age"), cadence="week")
    assert (counts(table), grid(table)) == ({"A": whole}, ("week", "2024-01-01"))
    assert "it ends on 2024-01-16, so 2024-W03" in notes(table)
    assert counts(read(cases("age", title="As of 2024-01-21\n\n"), cadence="week")) == {"A": [*whole, 7]}


def test_a_date_that_most_cases_lack_points_to_a_fuller_one(read):
    rows = ((when if n % 3 == 0 else "", when) for n, when in enumerate(DAYS))
    assert 'pass --column "date=confirmed on"' in notes(read(csv("onset,confirmed on", rows)))
