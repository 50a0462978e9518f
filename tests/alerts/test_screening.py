"""The screening of confirmations across the series of a run. All counts are simulated."""

from datetime import date
from importlib import import_module
from itertools import combinations, product

import numpy as np
import pytest
import sqlalchemy as sa
from scipy import optimize, stats

from statsis.alerts import evidence, screening
from statsis.detectors.growth import Growth
from statsis.evaluation import flat
from statsis.monitors.plan import Monitor
from statsis.series import Series, Timeline
from tests.office import Office

DAY = date(2020, 1, 5)


def evidence_of(counts, cadence="week", unit="count", at=-1, **more):
    timeline = Timeline(DAY.replace(day=1) if cadence == "month" else DAY, cadence, np.asarray(counts, float))
    monitor = Monitor(Series("f", "", "", cadence=cadence, unit=unit), Growth(), cadence, **more)
    return evidence.evidence_of_rise(monitor, timeline, timeline.period(at % len(counts)))


def noisy(random, means, size):
    return random.poisson(means if size is None else random.gamma(size, np.asarray(means) / size))


def test_the_likelihood_ratio_is_scipys():
    counts, steady, size = np.array([20.0, 31, 17, 25, 44, 70]), np.ones(6), 12.0
    rise = np.array([1, 1, 1, 1, 1.8, 3.2])

    def best(shape):
        def loss(level):
            return -stats.nbinom.logpmf(counts, size, size / (size + level * shape)).sum()

        return -optimize.minimize_scalar(loss, bounds=(1, 100)).fun

    ours = evidence._fit(counts, steady, rise, 6, size) - evidence._fit(counts, steady, steady, 6, size)
    assert ours == pytest.approx(best(rise) - best(steady), abs=1e-6)


@pytest.mark.parametrize(("cadence", "year"), [("week", 52.18), ("day", 365.25), ("month", 12)])
@pytest.mark.parametrize("season", [0, 0.7])
def test_with_no_rise_large_evidence_is_as_rare_as_promised(cadence, year, season):
    """An e-value reaches t with a probability of at most 1 / t."""
    random, periods = np.random.default_rng(0), np.arange(round(5 * year))
    found = [
        evidence_of(noisy(random, mean * np.exp(season * np.sin(2 * np.pi * (periods / year + phase))), size), cadence)
        for mean, size, phase in product(flat.MEANS, flat.SIZES, np.arange(40) / 40)
    ]
    assert np.mean(np.array(found) >= 20) <= 1 / 20 and np.mean(np.array(found) >= 100) <= 1 / 100


@pytest.mark.parametrize(
    "ending",
    [60 * 1.3 ** np.arange(1, 7), [400], [*60 * 1.5 ** np.r_[1:9, 7:1:-1], *135 * 1.4 ** np.r_[0, 0, 0, 1:7]]],
    ids=["growth", "a spike", "a second wave"],
)
@pytest.mark.parametrize(("unit", "scale"), [("count", 1), ("rate", 0.001)])
def test_a_rise_is_strong_evidence(ending, unit, scale):
    assert evidence_of(scale * noisy(np.random.default_rng(0), np.r_[[60] * 200, ending], 50), unit=unit) > 1e4


def test_a_steep_wave_passes_among_a_thousand_series_though_it_comes_every_year():
    year = np.r_[[20] * 30, 20 * 1.5 ** np.r_[1:10, 8:0:-1], [20] * 5]
    assert evidence_of(noisy(np.random.default_rng(0), np.tile(year, 5), 50), at=-16) > 1000


def test_evidence_uses_no_later_count():
    counts = noisy(np.random.default_rng(0), [50] * 150 + [90] * 10, 50)
    assert evidence_of(counts, at=152) == evidence_of(counts[:153])


def test_those_that_pass_are_the_largest_set_that_clears_its_own_bar():
    random = np.random.default_rng(0)
    for scale in (3, 8, 9, 10, 30):
        found = (scale * random.uniform(0.8, 1.3, 13)).tolist()
        candidates = [screening.Candidate(n, 1, n, "week", DAY, e) for n, e in enumerate(found)]
        sets = (chosen for size in range(13, 0, -1) for chosen in combinations(found, size))
        largest = next((s for s in sets if min(s) >= min(10, 10 / (screening.FALSE_SHARE * len(s)))), ())
        assert [e for e, bar in zip(found, screening.bars(candidates, 10), strict=True) if e >= bar] == list(largest)


def test_neither_one_series_nor_other_periods_lower_the_bar():
    def bars(series, days):
        many = [screening.Candidate(n, 1, series(n), "week", date(2020, 1, days(n)), 600) for n in range(1, 21)]
        return set(screening.bars(many, 1000))

    assert (bars(int, lambda n: 1), bars(lambda n: 1, lambda n: 1), bars(int, int)) == ({500}, {1000}, {1000})


STEADY = [100, 108, 93, 104, 97, 90, 111, 99] * 21


@pytest.fixture
def many(any_office, clinic, blank_charts):
    """Ashby's last week is just above Farrington's bound, and Brill's far above it."""
    clinic.office, clinic.step, clinic.top = any_office, 7, "screen_above = 5"
    clinic.watch = 'detectors = ["farrington"]\nsince = 2026-02-01'
    clinic.readers = {"epi": 'level = "confirmed"', "all": ""}
    counts = {f"p{n}": [*STEADY, 100, 100] for n in range(18)}
    clinic.publish(counts | {"Ashby": [*STEADY, 128, 220], "Brill": [*STEADY, 200, 200]})
    return clinic


def test_a_weak_alarm_stays_a_signal_until_it_is_strong_and_the_audit_says_why(many):
    many.run_until(168)
    told = many.run_until(169)
    assert (told.news("Ashby"), told.news("Brill")) == ([], ["rise"])
    (weak,) = [item.line for item in told.items("all") if item.title == "Ashby"]
    assert weak.startswith("SIGNAL OF A RISE") and weak.endswith("the evidence is too weak to confirm it.")
    story = " ".join(many.command("audit", "show", "--place", "Ashby", "--status", "alarm").split())
    assert "against a bar of 20 among 20 series in run 2; by itself it stays a signal" in story
    assert "too weakly for a run on so many series" in story

    assert many.run_until(170).news("Ashby") == ["rise"]
    assert many.office.verify().faults == []
    with many.office.connect() as connection:
        rows = connection.execute(sa.text("SELECT place, passed FROM screening_log ORDER BY run_id, place")).all()
    assert [(place, bool(passed)) for place, passed in rows[:3]] == [("Ashby", False), ("Brill", True), ("Ashby", True)]


sqlite_only = pytest.mark.parametrize("any_office", ["sqlite"], indirect=True)


@sqlite_only
def test_a_few_series_are_not_screened(many):
    many.top = ""
    many.run_until(168)
    assert many.run_until(169).news("Ashby") == ["rise"]
    assert many.office.rows("screenings") == []


@sqlite_only
def test_a_held_episode_confirms_once_the_screening_is_turned_off(many):
    many.run_until(169)
    many.top = ""
    assert many.run_until(170).news("Ashby") == ["rise"]


@sqlite_only
def test_it_depends_on_neither_readers_nor_shards_nor_a_stopped_run(many, tmp_path, monkeypatch):
    def screened():
        rows = many.office.rows("screenings")
        return [(row.monitor_id, row.number, row.evidence, row.bar, row.watched, row.passed) for row in rows]

    many.run_until(169)
    first, counts = screened(), (many.office.folder / "cases.csv").read_text()
    many.office, many.readers = Office(tmp_path / "other"), {"epi": 'level = "confirmed"\nplaces = ["Ashby"]'}
    (many.office.folder / "cases.csv").write_text(counts)
    monkeypatch.setattr(import_module("statsis.pipeline.detect"), "SHARD_MONITORS", 50)
    with monkeypatch.context() as stopped, pytest.raises(ZeroDivisionError):
        stopped.setattr("statsis.pipeline.publishing.publish", lambda *_: 1 / 0)
        many.run_until(169)
    assert many.run_until(169).news("Ashby") == []
    assert screened() == first and len(first) == 2 and len(many.office.rows("batches")) == 10


@sqlite_only
@pytest.mark.parametrize(
    ("change", "fault"),
    [("evidence = 50, passed = 1", "evidence"), ("bar = 0.001, passed = 1", "does not follow from the evidence")],
)
def test_verify_recomputes_the_screening(many, change, fault):
    many.run_until(169)
    with many.office.connect() as connection:
        connection.exec_driver_sql(f"UPDATE screenings SET {change} WHERE NOT passed")
    sealed, recomputed = many.office.verify().faults
    assert sealed.startswith("screenings: the row") and fault in recomputed


@pytest.mark.long
def test_a_reader_of_a_thousand_series_hears_of_the_growing_ones_and_hardly_any_other(clinic, blank_charts):
    random, weeks = np.random.default_rng(7), np.arange(200)
    counts = {}
    for n, (mean, size) in zip(range(1000), list(product(flat.MEANS, flat.SIZES)) * 112, strict=False):
        counts[f"flat{n}"] = noisy(random, mean * np.exp(n % 2 * 0.5 * np.sin(2 * np.pi * weeks / 52.18 + 2)), size)
    for n in range(30):
        counts[f"growing{n}"] = noisy(random, 60 * 1.3 ** (weeks - 191).clip(min=0), flat.SIZES[n % 3])
    clinic.step, clinic.readers = 7, {"epi": 'level = "confirmed"'}
    clinic.watch = f"detectors = {screening.SCREENED_DETECTORS}\nsince = {clinic.day(188)}"  # the rest only signal
    clinic.publish(counts)
    clinic.run_until(192)
    rising = [
        item.title for week in range(194, 201, 2) for item in clinic.run_until(week).items() if "rise" in item.kind
    ]
    assert len({title for title in rising if title.startswith("growing")}) >= 27
    assert len([title for title in rising if title.startswith("flat")]) <= 2
