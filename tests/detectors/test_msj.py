"""All series here are simulated, except in the test marked realdata."""

import numpy as np
import pytest

from statsis.detectors.msj import Msj
from statsis.errors import InputError
from tests.detectors.driving import decide, rises
from tests.detectors.outbreaks import missed_waves


def flat(n, seed=0, mean=100):
    return np.random.default_rng(seed).poisson(mean, n).astype(float)


def waves(seed):
    """Five years of weeks, with a wave of another height every 70."""
    rng = np.random.default_rng(seed)
    from_peak = np.arange(280) % 70 - 50
    mean = 50 * (1 + rng.uniform(1, 8, 4).repeat(70) * np.exp(-0.5 * (from_peak / 6) ** 2))
    return rng.negative_binomial(30, 30 / (30 + mean)).astype(float)


@pytest.mark.parametrize("cadence", ["day", "week"])
@pytest.mark.parametrize("height", [300, 5000, 1e9])
def test_one_huge_spike_is_a_jump_and_not_an_outbreak(cadence, height):
    for seed in range(5):
        counts = flat(70, seed)
        counts[60] = height
        decisions = decide(Msj.create(cadence), counts, cadence)
        assert decisions[60].evidence["jump"] > 0.95
        assert not rises(decisions)[60:].any()


def test_an_outbreak_is_found_soon_after_a_spike_with_its_size_and_its_end():
    for seed in range(5):
        counts = flat(130, seed)
        counts[60] = 1e6
        counts[80:110] += 60
        decisions = decide(Msj(), counts)
        alarms = rises(decisions)
        assert alarms[80:84].any()
        assert alarms[84:110].mean() > 0.85
        assert not alarms[112:].any()
        assert np.median([d.evidence["size"] for d in decisions[100:110] if d.reason]) == pytest.approx(60, rel=0.2)


def test_a_reason_gives_the_size_of_a_plateau_but_not_of_unchecked_growth():
    plateau = decide(Msj(), np.r_[flat(80), flat(30, mean=200)])[-1]
    assert f"a long-run excess of about {plateau.evidence['size']:.0f} cases a day" in plateau.reason
    growth = decide(Msj(), np.r_[flat(80), flat(20, mean=100 * 1.15 ** np.arange(20))])[-1]
    assert growth.reason.endswith("over 99% probable, and its long-run size is not yet clear")


def test_an_excess_under_the_least_size_is_ignored():
    counts = flat(112, mean=10_000)
    counts[90:] += 400
    assert rises(decide(Msj(least_size=0.01), counts))[90:].mean() > 0.8
    assert not rises(decide(Msj(least_size=0.5), counts))[90:].any()


@pytest.mark.parametrize(("cadence", "year", "reach"), [("day", 365, 3), ("week", 52, 1)])
def test_a_yearly_peak_is_an_outbreak_only_until_three_years_are_known(cadence, year, reach):
    phase = np.arange(4 * year) % year / year
    counts = flat(4 * year, mean=100 + 150 * np.exp(-(((phase - 0.6) / 0.08) ** 2)))
    decisions = decide(Msj.create(cadence), counts, cadence)
    assert [d.evidence["seasonal"] for d in decisions[3 * year - 1 : 3 * year + 1]] == [False, True]
    assert "under three years of history" in next(d.reason for d in decisions[:year] if d.status == "alarm")
    assert rises(decisions)[3 * year :].mean() < 0.02
    peak = int(3.6 * year)
    median = np.median([counts[peak - i * year - reach : peak - i * year + reach + 1].mean() for i in (1, 2, 3)])
    assert decisions[peak].evidence["expected"] == pytest.approx(median, abs=8 if cadence == "day" else 1e-9)


def test_weekday_effects_are_expected_and_hide_no_outbreak():
    means = np.resize([200.0, 600, 500, 500, 500, 450, 250], 120)
    counts = flat(120, mean=means)
    counts[100:] += 120
    decisions = decide(Msj(), counts)
    assert [d.evidence["expected"] for d in decisions[90:97]] == pytest.approx(means[90:97], abs=25)
    assert not rises(decisions)[:100].any()
    assert rises(decisions)[103:].all()


def test_a_covariate_with_gaps_explains_the_rise_that_it_causes():
    pollen = np.random.default_rng(1).gamma(4, 1, 130)
    pollen[110:] += 12
    counts = flat(130, mean=100 + 8 * pollen)
    pollen[[0, 1, 40, 41, 90]] = np.nan
    informed = Msj(covariates="pollen")
    assert informed.covariate_names() == ("pollen",)
    assert rises(decide(Msj(), counts))[110:].mean() > 0.7
    decisions = decide(informed, counts, others={"pollen": pollen})
    assert not rises(decisions)[110:].any()
    assert decisions[-1].evidence["expected"] == pytest.approx(100 + 8 * pollen[-1], rel=0.1)
    assert decide(informed, counts, others={"pollen": pollen}, cuts=range(130)) == decisions


@pytest.mark.parametrize("value", [np.nan, 0.0, 7.0])
def test_a_covariate_that_says_nothing_does_no_harm(value):
    counts = np.r_[flat(60), flat(10, mean=200)]
    others = {"a": np.full(70, value), "b": np.full(70, value)}
    assert rises(decide(Msj(covariates=("a", "b")), counts, others=others))[63:].all()


def test_a_covariate_that_is_not_supplied_and_a_long_gap_are_named():
    assert decide(Msj(covariates="rain"), flat(40))[-1].reason == 'the covariate "rain" was not supplied'
    assert decide(Msj(), np.r_[flat(40), [np.nan] * 100, 5])[-1].reason == "too many gaps in the last 112 days"


def test_a_replay_is_exact_and_the_seed_changes_the_draws():
    def scores(**params):
        return [d.score for d in decide(Msj(**params), flat(50))]

    assert scores() == scores()
    assert scores() != scores(seed=1)


def test_a_higher_alpha_adds_alarms_and_loses_none():
    strict, usual, lenient = (rises(decide(Msj(alpha=alpha), waves(0), "week")) for alpha in (0.001, 0.05, 0.5))
    assert (strict <= usual).all()
    assert (usual <= lenient).all()
    assert 0 < strict.sum() < usual.sum() < lenient.sum()


def test_few_alarms_depend_on_the_seed_and_fewer_with_more_sweeps():
    def share_that_differs(**params):
        first, second = (
            np.array(
                [rises(decide(Msj.create("week", params=params | {"seed": seed}), waves(n), "week")) for n in range(20)]
            )
            for seed in (0, 1)
        )
        assert first.sum() > 500
        return (first ^ second).sum() / (first | second).sum()

    assert share_that_differs() < min(0.05, share_that_differs(sweeps=20))


def test_a_period_that_is_not_above_its_expected_value_is_not_sampled():
    last = decide(Msj(), np.r_[flat(60), flat(20, mean=200), 100])[-1]
    assert (last.status, last.score, last.evidence["jump"]) == ("quiet", 0, None)


def test_a_wave_alarms_on_its_way_up_and_is_called_falling_on_its_way_down():
    course = 100 * 1.5 ** np.r_[1:8, 6:1:-1]
    decisions = decide(Msj.create("week"), np.r_[flat(40), course], "week")
    assert rises(decisions)[42:47].all()
    assert not rises(decisions)[48:].any()
    assert all(d.evidence["falling"] for d in decisions[48:])


def test_a_rate_is_judged_alike_in_any_unit():
    rates = np.r_[flat(60), flat(10, mean=170)]
    for unit in (1e-6, 1.0, 1e3):
        alarms = rises(decide(Msj(), rates * unit, unit="rate"))
        assert alarms[63:].all()
        assert not alarms[:60].any()


@pytest.mark.parametrize("params", [{"burn_in": 800}, {"covariates": ["a", "a"]}, {"covariates": " "}])
def test_parameters_that_cannot_work_are_refused(params):
    with pytest.raises(InputError, match=next(iter(params))):
        Msj.create("day", params=params)


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize("cadence", ["day", "week"])
def test_the_defaults_find_real_waves(shared, cadence):
    assert missed_waves(Msj, cadence, shared) == []
