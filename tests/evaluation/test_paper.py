import numpy as np
import pytest

from statsis.detectors.sast import Sast
from statsis.evaluation import paper


@pytest.mark.long
@pytest.mark.parametrize("growth", paper.SETTINGS, ids=str)
def test_sast_reproduces_table_1(growth):
    scores = paper.evaluate(Sast(weekday=False), paper.simulate(growth, season=False, runs=500, start=3000))
    assert scores.fdr <= 0.05
    assert scores.tpr >= 0.93


# With the weakest growth, the paper's own SAST+ has a rate of false discoveries of .090, and finds .897 of the days.
@pytest.mark.long
@pytest.mark.parametrize(
    ("growth", "most_false", "least_found"),
    [*((growth, 0.07, 0.97) for growth in paper.SETTINGS[:3]), (paper.SETTINGS[3], 0.09, 0.897)],
    ids=str,
)
def test_sast_reproduces_table_2(growth, most_false, least_found):
    scores = paper.evaluate(Sast(), paper.simulate(growth, season=True, runs=500, start=3000))
    assert scores.fdr <= most_false
    assert scores.tpr >= least_found


def test_states_follow_the_transition_matrix():
    states = paper.simulate(paper.SETTINGS[0], season=False, runs=200).states
    moves = np.zeros((3, 3))
    np.add.at(moves, (states[:, :-1], states[:, 1:]), 1)
    np.testing.assert_allclose(moves / moves.sum(axis=1, keepdims=True), paper.TRANSITION, atol=0.015)


@pytest.mark.parametrize("season", [False, True])
def test_counts_are_poisson_around_growth_times_the_week_before(season):
    growth = np.array(paper.SETTINGS[0])
    simulation = paper.simulate(paper.SETTINGS[0], season=season, runs=100, days=77)
    pools = np.lib.stride_tricks.sliding_window_view(simulation.counts, 7, axis=1).mean(axis=2)[:, :-1]
    means = growth[simulation.states[:, 7:]] * pools * np.exp(season * np.resize(paper.WEEKDAY_EFFECTS, 70))
    residuals = (simulation.counts[:, 7:] - means) / np.sqrt(means)
    assert residuals.mean() == pytest.approx(0, abs=0.05)
    assert residuals.std() == pytest.approx(1, abs=0.05)


def test_the_seed_decides_the_runs():
    first, again, other = (paper.simulate((1, 1, 1), season=True, runs=2, seed=s).counts for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_scores_average_over_runs_and_leave_out_training():
    alarmed, growing = np.zeros((2, 2, 40), dtype=bool)
    alarmed[:, :30] = True
    alarmed[0, 30:34] = True
    growing[0, 31:37] = True
    assert paper.score(alarmed, growing) == paper.Scores(fdr=(1 / 4 + 0) / 2, tpr=(3 / 6 + 0) / 2)


def test_every_method_is_near_its_published_figures_without_weekdays():
    row = paper.ROWS[2]
    found = paper.reproduce(row, runs=40)
    here = [figure for method in paper.METHODS for figure in (found[method].fdr, found[method].tpr)]
    np.testing.assert_allclose(here, np.array(row.published) / 1000, atol=0.02)
