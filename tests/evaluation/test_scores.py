import importlib.util
import io
import sys

import numpy as np
import pandas as pd
import pytest

from statsis.detectors.farrington import Farrington
from statsis.evaluation import hindsight, outbreaks
from statsis.evaluation.hindsight import Tally
from tests.detectors.outbreaks import eligible_countries
from tests.office import statsis, wave


def flags(length, *at):
    return np.isin(np.arange(length), at)


def test_a_step_up_makes_one_wave_and_an_alarm_on_the_plateau_is_refuted():
    counts = np.r_[np.full(80, 100.0), np.full(40, 200.0)]
    # Days 75 to 83 have 30% more cases in the week after than in the week before.
    assert hindsight.tally(counts, flags(120, 10, 78, 100)) == Tally(2, 1, 9, 1, 1, 1, 3)
    assert hindsight.tally(counts, flags(120, 68)).waves_caught == 1
    assert hindsight.tally(counts, flags(120, 67)).waves_caught == 0


def test_weeks_are_judged_by_four_on_each_side_and_never_across_a_gap():
    counts = np.r_[np.full(20, 100.0), np.full(20, 200.0)]
    assert hindsight.tally(counts, flags(40, 18, 30), "week") == Tally(2, 1, 6, 1, 1, 1, 1)
    counts[33] = np.nan
    assert hindsight.tally(counts, flags(40, 30), "week").alarms == 0


@pytest.mark.realdata
def test_the_daily_score_is_the_reference_definition(shared, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    spec = importlib.util.spec_from_file_location("reference_hindsight", shared / "tools/hindsight.py")
    sys.modules[spec.name] = reference = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(reference)
    for counts in eligible_countries(shared).to_numpy().T:
        alarmed = np.random.default_rng(int(counts.sum())).random(len(counts)) < 0.05
        assert hindsight.tally(counts, alarmed) == Tally(*vars(reference.tally(counts, alarmed)).values())


def test_outbreak_scores_count_false_weeks_and_the_first_hit():
    scenarios = [outbreaks.Scenario(None, flags(10, *weeks)) for weeks in ((3, 4, 5), (1,), ())]
    scores = outbreaks.score(scenarios, [flags(10, 0, 4, 5), flags(10), flags(10, 9)])
    assert scores == outbreaks.Scores(false_positive_rate=2 / 26, found=0.5, delay=1)


def test_farrington_does_on_our_scenarios_what_r_does_on_another_simulation_of_them():
    scenarios = list(outbreaks.simulate(runs=6))
    assert len(scenarios) == 6 * 42
    scores = outbreaks.evaluate(Farrington.create("week"), scenarios)
    assert scores.false_positive_rate == pytest.approx(0.008, abs=0.005)
    assert scores.found == pytest.approx(0.52, abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        (["paper", "--runs", "2"], 60),
        (["outbreaks", "--runs", "1", "-d", "ears-c1", "-d", "sast-robust"], 2),
        (["flat", "--runs", "1", "-d", "ears-c1"], 3),
        (["hindsight", "owid.csv", "-d", "ears-c1", "-d", "sast-robust", "-d", "farrington"], 2),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_evaluation_gives_a_table_and_a_plot(office, arguments, rows):
    office.publish(Japan=wave(80, 20, 30))
    done = statsis("evaluate", *arguments, "--format", "csv", "--plot", "scores.png", cwd=office.folder)
    assert len(pd.read_csv(io.StringIO(done.stdout))) == rows
    assert (office.folder / "scores.png").read_bytes().startswith(b"\x89PNG")
