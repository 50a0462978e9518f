"""What every registered detector must do. All series here are simulated."""

import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statsis.detectors import DETECTORS
from statsis.errors import InputError
from statsis.evaluation import flat
from tests.detectors.driving import decide, rises

MOST_FALSE_ALARMS = 0.02
# These keep the form in which they were published, and with it more false alarms. Each has a limit all the same.
OWN_LIMITS = {
    "ears-c1": 0.04,  # three standard deviations, but estimated from only seven periods
    "ears-c2": 0.04,
    "ears-c3": 0.08,  # one high period counts in three decisions
    "mem": 0.10,  # its threshold is a 95% limit, from a few seasons
    "endemic-channel": 0.35,  # its threshold is the upper quartile of a few years
}
# These take counts to be Poisson. The first limit holds where they are, and the second where they are far noisier.
POISSON_LIMITS = {
    "lord++": (MOST_FALSE_ALARMS, 0.40),
    "saffron": (MOST_FALSE_ALARMS, 0.45),
    "addis": (MOST_FALSE_ALARMS, 0.50),
    "rt": (0.03, 0.30),
    "sast+": (0.08, 0.35),
}
FEW = settings(max_examples=8)


@pytest.fixture(
    scope="module",
    params=[(name, cadence) for name, kind in DETECTORS.items() for cadence in kind.cadences],
    ids="/".join,
)
def subject(request):
    name, cadence = request.param
    return Subject(DETECTORS[name].create(cadence), cadence)


class Subject:
    def __init__(self, detector, cadence):
        self.detector, self.cadence, self.needs = detector, cadence, detector.needs(cadence)

    def decide(self, values, **options):
        """For a detector over places, the counts are shared out among three."""
        values = np.asarray(values, dtype=float)
        a, b = values // 2, values // 3
        others = {"A": a, "B": b, "C": values - a - b} if self.detector.over_group else None
        return decide(self.detector, values, self.cadence, others=others, **options)

    def history(self, pattern):
        """The pattern repeated until the detector has what it needs."""
        return np.resize(np.asarray(pattern, dtype=float), self.needs + 10)


@st.composite
def stories(draw):
    """A noisy past of any level, and then sixty periods of anything."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    level = draw(st.sampled_from([0.3, 5, 200, 3e6]))
    past = rng.negative_binomial(20, 20 / (20 + level), 400)
    future = rng.poisson(level * np.exp(np.cumsum(rng.normal(draw(st.sampled_from([0, 0.06])), 0.1, 60)))).astype(float)
    for position, value in draw(
        st.dictionaries(st.integers(0, 59), st.sampled_from([0, np.nan, 9 * math.ceil(level)]))
    ).items():
        future[position] = value
    return past, future


def check_form(decisions):
    for decision in decisions:
        json.dumps(decision.evidence, allow_nan=False)
        assert (decision.direction is not None) == (decision.status == "alarm")
        if decision.status == "skipped":
            assert decision.reason
        else:
            assert math.isfinite(decision.score)
            assert math.isfinite(decision.threshold)
        if decision.status == "alarm":
            assert re.search(r"\d", decision.reason)
            assert not re.search(r"\.$|\bnan\b|\binf\b", decision.reason)


@FEW
@given(stories(), st.sets(st.integers(1, 80), max_size=12))
def test_any_split_into_blocks_gives_the_same_decisions(subject, story, from_end):
    """`decide` also passes the state through JSON, and refuses a change to the counts or the state."""
    values = np.r_[subject.history(story[0]), story[1]]
    whole = subject.decide(values)
    assert subject.decide(values, cuts=[max(len(values) - n, 0) for n in from_end]) == whole
    check_form(whole)
    assert not rises(whole)[values == 0].any()


@FEW
@given(stories(), st.integers(1, 59))
def test_later_data_never_changes_an_earlier_decision(subject, story, dropped):
    values = np.r_[subject.history(story[0]), story[1]]
    assert subject.decide(values[:-dropped]) == subject.decide(values)[:-dropped]


@FEW
@given(st.one_of(st.integers(0, 20), st.integers(0, 10**7)))
def test_a_constant_series_raises_no_alarm(subject, level):
    decisions = subject.decide(np.full(subject.needs + 70, level))
    check_form(decisions)
    assert "alarm" not in {decision.status for decision in decisions}
    assert level == 0 or decisions[-1].status == "quiet"


@pytest.mark.parametrize(
    "ending",
    [[0] * 104 + [3], [1e12, 0, 1e12, 5], [np.nan] * 60 + [5, 9], [5, np.nan] * 40, [0, 0, 0, 0, 0, 0, 700] * 9],
    ids=["zeros", "huge", "long gap", "many gaps", "dumps"],
)
@pytest.mark.parametrize("level", [0, 5, 4e7])
def test_awkward_counts_get_a_decision_or_a_reason(subject, level, ending):
    check_form(subject.decide(np.r_[subject.history([level]), ending]))


def test_zeros_after_a_spike_are_no_rise(subject):
    for fives in (52, subject.needs + 52):
        assert not rises(subject.decide([5] * fives + [60] + [0] * 10))[-10:].any()


def test_too_little_history_is_skipped_with_what_is_needed(subject):
    decisions = subject.decide(np.random.default_rng(0).poisson(50, subject.needs + 1))
    for has, decision in enumerate(decisions[:-1]):
        assert decision.status == "skipped"
        assert re.fullmatch(rf"needs {subject.needs:,} {subject.cadence}s?, has {has}", decision.reason)
    assert decisions[-1].status != "skipped"


def test_a_rate_is_decided_or_skipped_with_the_reason(subject):
    decisions = subject.decide(np.random.default_rng(0).gamma(50, 0.01, subject.needs + 9), unit="rate")
    check_form(decisions)
    assert (decisions[-1].status != "skipped") == subject.detector.takes_rates


def test_a_plain_outbreak_and_its_end_are_seen(subject):
    course = np.r_[1.4 ** np.arange(1, 9), 1.4 ** np.arange(7, -6, -1)]
    usual = [0] * 100 if subject.detector.is_fixed_rule else []  # the default rule is for what is ordinarily absent
    counts = np.random.default_rng(0).poisson(np.r_[usual or subject.history([100]), 100 * course])
    assert "alarm" in {decision.status for decision in subject.decide(counts)[-len(course) :]}


@pytest.mark.parametrize("mean", [2, 20, 500])
def test_flat_noisy_series_stay_within_the_limit_of_false_alarms(subject, mean):
    """The variance is 1.04, 1.4 and 11 times that of Poisson counts."""
    name = subject.detector.name
    limit = OWN_LIMITS.get(name, MOST_FALSE_ALARMS)
    if name in POISSON_LIMITS:
        if_poisson, if_far_noisier = POISSON_LIMITS[name]
        assert share_alarmed(subject, mean, size=None, weekdays=False) <= if_poisson
        limit = {2: if_poisson, 20: 2 * if_poisson, 500: if_far_noisier}[mean]
    assert share_alarmed(subject, mean, size=50, weekdays=subject.cadence == "day") <= limit


def share_alarmed(subject, mean, size, weekdays):
    rng, length = np.random.default_rng(mean), subject.needs + 400
    runs = [subject.decide(flat.simulate(rng, length, mean, size, weekdays=weekdays)) for _ in range(5)]
    statuses = [decision.status for run in runs for decision in run if decision.status != "skipped"]
    assert len(statuses) > 1500
    return statuses.count("alarm") / len(statuses)


def test_no_detector_with_a_higher_limit_can_confirm_a_rise():
    assert not [name for name in (*OWN_LIMITS, *POISSON_LIMITS) if DETECTORS[name].calibrated]


def test_parameters_are_checked_described_and_survive_storage(subject):
    detector = subject.detector
    kind = type(detector)
    assert kind(**json.loads(detector.model_dump_json())) == detector
    assert all(field.description for field in kind.model_fields.values())
    with pytest.raises(InputError, match="nonsense: unknown key"):
        kind.create(subject.cadence, params={"nonsense": 1})
    for name, value in detector.model_dump().items():
        if type(value) in (int, float):
            with pytest.raises(InputError, match=name):
                kind.create(subject.cadence, params={name: -(10**9)})
