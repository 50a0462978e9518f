"""The check on real waves must itself fail a rule that knows nothing."""

import pytest

from statsis.detectors.base import Decision, Detector
from tests.detectors.outbreaks import WAVES, missed_waves


@pytest.mark.realdata
@pytest.mark.parametrize("cadence", ["day", "week"])
@pytest.mark.parametrize("pattern", [[True], [False], [True, False, False]], ids=["always", "never", "every third"])
def test_a_rule_that_ignores_the_counts_misses_every_wave(shared, cadence, pattern):
    class Blind(Detector):
        def look_back(self, cadence):
            return 0

        def needs(self, cadence):
            return 0

        def judge(self, block, positions, state):
            fires = (pattern[at % len(pattern)] for at in positions)
            return [Decision("alarm", "rise") if is_alarm else Decision("quiet") for is_alarm in fires], state

    assert missed_waves(Blind, cadence, shared) == [start for start, _ in WAVES[cadence]]
