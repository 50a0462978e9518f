"""The Moving Epidemic Method. All series are simulated, but for R's `flucyl`."""

import doctest
import json
from datetime import date
from statistics import NormalDist, mean, stdev

import numpy as np
import pandas as pd
import pytest

import statsis
from statsis import periods
from statsis.detectors import mem
from statsis.detectors.base import Decision
from statsis.detectors.mem import Mem
from statsis.errors import InputError
from tests.detectors.driving import decide

NORTH = [*range(40, 53), *range(1, 21)]
R_THRESHOLDS = [53.336, 60.486, 249.923, 441.899, 568.490]


def season(seed, length=33, peak=300):
    random = np.random.default_rng(seed)
    middle = length / 2 + random.uniform(-2, 2)
    epidemic = peak * random.uniform(0.6, 1.4) * np.exp(-0.5 * ((np.arange(length) - middle) / 2) ** 2)
    return random.poisson(5 + epidemic).astype(float)


def dated(seasons, weeks=NORTH, first_year=2001, rule="iso"):
    """Reported in season only, and never in week 53."""
    values = {
        pd.Timestamp(periods.week_start(first_year + n + (week < weeks[0]), week, rule)): value
        for n, own in enumerate(seasons)
        for week, value in zip(weeks, own, strict=False)
    }
    return pd.Series(values).asfreq("7D")


def decisions(series, detector=None, **options):
    made = decide(detector or Mem(), series.to_numpy(), "week", first=series.index[0].date(), **options)
    return dict(zip(series.index.date, made, strict=True))


def last(series, detector=None, **options):
    return decisions(series, detector, **options)[series.index[-1].date()]


def five(decision):
    return [decision.threshold, *decision.evidence.values()]


def plain_thresholds(seasons, slope=2.8, confidence=0.95):
    """The method, slowly."""
    before, during, after, each = [], [], [], round(30 / len(seasons))
    for values in map(list, seasons):
        lengths = np.arange(len(values) + 1)
        starts = [max(range(len(values) - r + 1), key=lambda at, r=r: sum(values[at : at + r])) for r in lengths]
        shares = [100 * sum(values[at : at + r]) / sum(values) for r, at in enumerate(starts)]
        smooth = [np.polyfit(lengths - r, shares, 1, w=np.exp(-0.25 * (lengths - r) ** 2))[1] for r in lengths]
        length = next(r for r in lengths if smooth[r + 1] - smooth[r] < slope)
        start = starts[length]
        before += sorted(values[:start])[-each:]
        during += sorted(values[start : start + length])[-each:]
        after += sorted(values[start + length :])[-each:]
    logs = NormalDist.from_samples(np.log(during))
    limits = [mean(values) + NormalDist().inv_cdf(confidence) * stdev(values) for values in (before, after)]
    return pytest.approx([*limits, *np.exp([logs.inv_cdf(level) for level in (0.4, 0.9, 0.975)])], rel=1e-5)


@pytest.mark.realdata
def test_flucyl_gives_the_five_thresholds_of_r(shared):
    seasons = pd.read_csv(shared / "reference/mem_flucyl.csv").to_numpy().T
    fitted = mem.thresholds([mem.split_at_epidemic(values, 2.8) for values in seasons], 0.95)
    assert fitted == pytest.approx(R_THRESHOLDS, abs=0.0005)

    result = statsis.detect(dated([*seasons, [53.3, 53.4, 250.0, 442.0, 569.0]]).dropna().rename("rate"), "mem")
    ninth = result.tail(5)
    for row in ninth.itertuples():
        assert [row.threshold, *json.loads(row.evidence).values()] == pytest.approx(R_THRESHOLDS, abs=0.001)
    intensities = [reason.partition(", at ")[2].removesuffix(" intensity") for reason in ninth["reason"]]
    assert intensities == ["", "low", "medium", "high", "very high"]


@pytest.mark.parametrize("rule", ["iso", "mmwr"])
@pytest.mark.parametrize(
    "weeks",
    [NORTH, [*range(18, 40)], [*range(30, 53), *range(1, 30)], [*range(1, 53)]],
    ids=["north", "south", "year from July", "calendar year"],
)
def test_the_thresholds_are_those_of_a_plain_version(weeks, rule):
    seasons = [season(seed, len(weeks)) for seed in range(5)]
    detector = Mem(first_week=weeks[0], last_week=weeks[-1])
    assert five(last(dated([*seasons, [7]], weeks, rule=rule), detector)) == plain_thresholds(seasons)


def test_slope_and_confidence_are_applied():
    seasons = [season(seed) for seed in range(4)]
    assert five(last(dated([*seasons, [7]]), Mem(slope=6, confidence=0.8))) == plain_thresholds(seasons, 6, 0.8)


def test_it_decides_from_the_start_of_the_fourth_season():
    for first_year in range(2001, 2008):
        made = decisions(dated([season(seed) for seed in range(4)], first_year=first_year))
        decided = [day for day, decision in made.items() if decision.status != "skipped"]
        assert (decided[0], len(decided)) == (periods.week_start(first_year + 3, 40, "iso"), 33)


def test_a_season_is_used_from_the_week_after_its_last_and_weeks_outside_it_never_are():
    seasons = [season(seed) for seed in range(5)]
    series = dated([*seasons, [7]], first_year=2010)
    series[series.isna() & (series.index.isocalendar().week != 53)] = 9000
    made = decisions(series)
    assert five(made[periods.week_start(2015, 20, "iso")]) == plain_thresholds(seasons[:4])
    summer = made[periods.week_start(2015, 21, "iso")]
    assert five(summer) == plain_thresholds(seasons)
    assert (
        summer.reason == f"9,000 cases; above the epidemic threshold of {summer.threshold:.0f}, at very high intensity"
    )


def test_a_reported_week_53_is_part_of_its_season():
    seasons = [season(seed) for seed in range(4)]
    series = dated([*seasons, [7]])
    series[pd.Timestamp(periods.week_start(2004, 53, "iso"))] = 800
    assert five(last(series)) == plain_thresholds([*seasons[:3], np.insert(seasons[3], 13, 800)])


def test_missing_weeks_are_dropped_and_a_season_with_too_many_or_no_cases_gives_way_to_an_earlier_one():
    seasons = [season(seed) for seed in range(6)]
    seasons[3][:] = 0
    seasons[4][:9] = np.nan
    seasons[5][2:10] = np.nan
    series, gapped = dated([*seasons, [7]], first_year=2005), seasons[5][~np.isnan(seasons[5])]
    assert five(last(series, Mem(years=3))) == plain_thresholds([*seasons[1:3], gapped])
    refused = last(series, Mem(years=3, spare_years=0))
    assert refused.reason == "needs 2 past seasons with cases and most of their weeks, has 1"


def test_more_years_reach_further_back_but_no_more_seasons_are_used():
    seasons = [season(seed) for seed in range(8)]
    detector = Mem(years=3, spare_years=0)
    assert detector.identity != (longer := detector.with_more_years(4)).identity
    assert Mem.model_validate_json(longer.model_dump_json()) == longer
    assert five(last(dated([*seasons, [7]]), longer)) == plain_thresholds(seasons[5:])
    assert five(last(dated([*seasons[:4], [], [], [], [], [7]]), longer)) == plain_thresholds(seasons[1:4])


def test_a_series_longer_than_the_look_back_is_decided_alike_in_any_split():
    series = dated([season(seed) for seed in range(9)]).fillna(3)
    detector = Mem(years=3, spare_years=1)
    assert decisions(series, detector, cuts=range(0, len(series), 5)) == decisions(series, detector)


@pytest.mark.parametrize("level", [0.1, 1 / 3, 1234567.89])
@pytest.mark.parametrize("last_week", [20, 39])
def test_a_constant_rate_is_quiet_and_the_least_more_is_just_above(level, last_week):
    values = [level] * 400 + [level * 1.0000001]
    made = decide(Mem(last_week=last_week), values, "week", first=date(2010, 1, 4), unit="rate")
    assert {decision.status for decision in made[156:-1]} == {"quiet"}
    assert "just above the epidemic threshold" in made[-1].reason


def test_epidemics_that_open_their_seasons_take_the_threshold_from_the_weeks_after():
    seasons = [np.r_[400, 200, 100, 50, season(seed, 29, peak=0)] for seed in range(3)]
    decision = last(dated([*seasons, [60]]))
    assert decision.status == "alarm"
    assert decision.threshold == pytest.approx(decision.evidence["post_epidemic"], rel=1e-5)


def test_edges_rise_even_where_medium_is_under_the_epidemic_threshold():
    evidence = {"post_epidemic": 70, "medium": 40, "high": 90, "very_high": 120}
    assert Mem.zone_edges(Decision("quiet", None, 3, 50, "", evidence)) == (50, 50, 90, 120)


def test_a_season_of_a_few_weeks_is_refused():
    with pytest.raises(InputError, match="first_week 50 to last_week 3 is under 12 weeks"):
        Mem.create("week", params={"first_week": 50, "last_week": 3})


def test_the_examples_run():
    assert doctest.testmod(mem) == (0, 9)
