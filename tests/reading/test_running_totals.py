"""Running totals become new cases, and new cases are never taken for totals."""

from datetime import date
from itertools import accumulate

import numpy as np
import pytest

from statsis.errors import InputError
from statsis.reading.account import understood
from tests.reading.tables import CASES, OTHER_CASES, counts, csv, day, grid, notes

TOTALS = list(accumulate(CASES))


def daily(heading, figures):
    return csv(f"date,place,{heading}", ((day(n), "A", figure) for n, figure in enumerate(figures)))


@pytest.mark.parametrize(
    "heading",
    [
        "cumulative_cases",
        "cumCases",
        "casos acumulados",
        "Fälle kumuliert",
        "cas cumulés",
        "누적 확진자",
        "total cases",
    ],
)
def test_a_heading_that_says_so_is_enough(read, heading):
    table = read(daily(heading, TOTALS))
    assert (counts(table), grid(table)) == ({"A": CASES[1:]}, ("day", "2024-01-02"))
    assert f"{sum(CASES[1:])} cases in all" in understood(table)
    assert "running totals" in understood(table)


def test_under_any_other_heading_they_are_questioned(read):
    with pytest.raises(InputError, match="--cumulative if they are, or --no-cumulative"):
        read(daily("cases", TOTALS))
    assert counts(read(daily("cases", TOTALS), cumulative=True)) == {"A": CASES[1:]}
    assert counts(read(daily("cases", TOTALS), cumulative=False)) == {"A": TOTALS}


@pytest.mark.parametrize("heading", ["total_cases", "new cases"])
def test_counts_that_go_up_and_down_are_counts(read, heading):
    assert counts(read(daily(heading, CASES))) == {"A": CASES}


def test_a_heading_is_not_believed_against_its_figures(read):
    with pytest.raises(InputError, match="they often fall"):
        read(daily("cumulative cases", CASES))


@pytest.mark.parametrize("length", [10, 16, 40])
@pytest.mark.parametrize("growth", [1.1, 1.25, 1.5])
def test_a_smooth_steep_rise_is_not_stopped(read, growth, length):
    rise = [round(20 * growth**n) for n in range(length)]
    assert counts(read(daily("cases", rise))) == {"A": rise}


def test_a_noisy_steep_rise_is_seldom_stopped_and_noisy_totals_nearly_always(read):
    def is_stopped(figures):
        try:
            return not read(daily("cases", figures))
        except InputError:
            return True

    random = np.random.default_rng(1)
    rises = [random.poisson(30 * 1.3 ** np.arange(16) * random.lognormal(0, 0.05, 16)) for _ in range(40)]
    waves = [random.poisson(5 * 1.15 ** np.arange(25) * random.lognormal(0, 0.3, 25)) for _ in range(40)]
    long_rises = [random.poisson(30 * 1.25 ** np.arange(28)) for _ in range(40)]
    assert sum(map(is_stopped, rises)) <= 2
    assert sum(map(is_stopped, long_rises)) <= 4
    assert sum(is_stopped(np.cumsum(wave)) for wave in waves) >= 38


@pytest.mark.parametrize("figures", [[1, 1, 2, 3, 5, 6, 12, 16, 18, 18, 26, 33, 58, 75], range(500, 540, 3)])
def test_figures_that_could_be_either_get_a_note(read, figures):
    table = read(daily("cases", figures))
    assert "pass --cumulative" in notes(table)


def test_new_cases_are_preferred_to_the_totals_beside_them(read):
    text = csv("date,place,new_cases,total_cases", zip(map(day, range(16)), "A" * 16, CASES, TOTALS, strict=True))
    assert counts(read(text)) == {"A": CASES}


def test_so_they_are_where_only_the_figures_show_which_is_which(read):
    text = csv("date,so,nv", zip(map(day, range(16)), TOTALS, CASES, strict=True))
    assert counts(read(text)) == {"cases": CASES}


def test_a_rise_from_a_few_scattered_cases_is_no_total(read):
    rise = [0, 1, 0, 2, 3, 5, 8, 12, 20, 31, 45, 70]
    assert counts(read(daily("cases", rise))) == {"A": rise}
    with pytest.raises(InputError, match="--no-cumulative"):
        read(daily("total cases", rise))


def test_the_slow_totals_of_a_rare_disease_are_questioned(read):
    with pytest.raises(InputError, match="--cumulative"):
        read(daily("cases", [n // 8 for n in range(56)]))


def test_a_small_total_that_is_halved_has_not_started_again(read):
    text = csv("date,cumulative", ((day(120 + n), total) for n, total in enumerate([7, 9, 12, 4, 5])))
    assert counts(read(text)) == {"cumulative": [2, 3, -8, 1]}


def test_totals_may_start_again_with_a_season(read):
    table = read(csv("date,cumulative", ((day(30 + n, 7), total) for n, total in enumerate([400, 410, 425, 6, 15]))))
    assert (counts(table), notes(table)) == ({"cumulative": [10, 15, 6, 9]}, "the totals start again on 2024-08-19")


def test_a_correction_downwards_is_a_negative_count_and_is_pointed_out(read):
    table = read(daily("cumulative", [100, 110, 125, 121, 130]))
    assert counts(table) == {"A": [10, 15, -4, 9]}
    assert "corrected downwards" in notes(table)


def test_a_mistyped_total_makes_no_outbreak(read):
    table = read(daily("cumulative", [*TOTALS[:8], 10 * TOTALS[8], *TOTALS[9:]]))
    assert counts(table) == {"A": [*CASES[1:8], None, None, *CASES[10:]]}
    assert "on 2024-01-09 is out of line" in notes(table)


@pytest.mark.parametrize("gap", ["", "<5"])
def test_the_cases_of_a_gap_are_not_put_on_the_day_after_it(read, gap):
    assert counts(read(daily("cumulative", [10, 20, gap, 45, 50]))) == {"A": [10, None, None, 5]}


@pytest.mark.parametrize(("heading", "hints"), [("cases YTD", {}), ("cumulative", {}), ("n", {"cumulative": True})])
def test_totals_may_start_again_each_year(read, heading, hints):
    weeks = [(2023, number) for number in range(45, 53)] + [(2024, number) for number in range(1, 9)]
    totals = [*(700 + total for total in TOTALS[:8]), *accumulate(CASES[8:])]
    table = read(
        csv(f"year,week,place,{heading}", ((*week, "A", n) for week, n in zip(weeks, totals, strict=True))), **hints
    )
    assert (counts(table), notes(table)) == ({"A": CASES[1:]}, "")


def test_monthly_totals_start_again_in_january(read):
    rows = [("2023-10", 500), ("2023-11", 560), ("2023-12", 600), ("2024-01", 45), ("2024-02", 80)]
    assert counts(read(csv("month,casos acumulados", rows))) == {"casos acumulados": [60, 40, 45, 35]}


def test_totals_with_a_column_for_each_day_and_provinces_for_some_countries(read):
    days = ",".join(f"{d.month}/{d.day}/24" for d in map(day, range(16)))
    rows = [("", "Aland", 1.5, 2.5, *TOTALS), ("North", "Bland", 3.5, 4.5, *accumulate(OTHER_CASES))]
    table = read(csv(f"Province/State,Country/Region,Lat,Long,{days}", rows), cumulative=True)
    assert counts(table) == {"Aland": CASES[1:], "North, Bland": OTHER_CASES[1:]}
    assert {timeline.first for timeline in table.values()} == {date(2024, 1, 2)}


def test_a_chart_of_totals_from_our_world_in_data_is_not_read_as_cases(read):
    rows = (("Peru", "PER", day(n), total) for n, total in enumerate(TOTALS))
    assert counts(read(csv("Entity,Code,Day,Total confirmed cases of COVID-19", rows))) == {"COVID-19, Peru": CASES[1:]}


def test_totals_of_odd_days_give_weeks_by_the_last_of_each(read):
    totals = {0: 10, 4: 18, 8: 25, 10: 31, 12: 40, 16: 52, 20: 70, 22: 75}
    text = csv("date,cases", ((day(n), total) for n, total in totals.items()))
    table = read(text, cumulative=True, cadence="week")
    assert (counts(table), grid(table)) == ({"cases": [22, 30]}, ("week", "2024-01-08"))
    assert "the last total of each week" in understood(table)
    assert "2024-W04 (from 22 Jan 2024) is not whole" in notes(table)
