"""Monthly decisions against those of R's surveillance 1.20.3, on an `sts` of frequency 12. The series is simulated."""

from datetime import date

import numpy as np
import pytest

from statsis.detectors import DETECTORS
from tests.detectors.driving import decide, rises


def counts():
    """A season, a trend, noise from a formula, and three outbreaks."""
    t = np.arange(86)
    values = np.round((60 + t / 4) * np.exp(0.6 * np.cos(2 * np.pi * t / 12)) * (0.7 + t * t * 37 % 101 / 170))
    values[[30, 70, 79]] *= [4, 2, 3]
    return values


def decided(name, values, **params):
    return decide(DETECTORS[name].create("month", params=params), values, "month", first=date(2015, 1, 1))


def test_farrington_gives_the_bounds_and_alarms_of_r():
    """b = 5, w = 1, noPeriods = 10, pastWeeksNotIncluded = 6, alpha = 0.005, pThresholdTrend = 1, nbPlugin."""
    theirs = [171, 138, 90, 75, 67, 77, 103, 122, 154, 175, 185, 181]
    theirs += [172, 148, 108, 94, 88, 97, 120, 132, 185, 201, 203, 197]
    decisions = decided("farrington", counts())[62:]
    assert [decision.threshold for decision in decisions] == theirs
    assert (62 + np.flatnonzero(rises(decisions))).tolist() == [79]


@pytest.mark.parametrize(
    ("name", "bounds", "alarms"),
    [
        ("ears-c1", [204.545, 198.836, 161.63, 177.1, 163.595, 164.665, 167.456, 214.606, 253.93], []),
        ("ears-c2", [214.172, 211.122, 204.545, 198.836, 161.63, 177.1, 163.595, 164.665, 167.456], [84]),
        ("ears-c3", [103.329, 118.217, 187.777, 129.938, 135.948, 154.039, 208.731, 188.806, 89.226], [85]),
    ],
)
def test_ears_gives_the_bounds_and_alarms_of_r(name, bounds, alarms):
    decisions = decided(name, counts())[77:]
    assert [decision.threshold for decision in decisions] == pytest.approx(bounds, abs=1e-3)
    assert (77 + np.flatnonzero(rises(decisions))).tolist() == alarms


def test_farrington_needs_five_cases_in_the_month_itself():
    none = [0] * 60
    assert decided("farrington", [*none, 4, 4])[-1].status == "quiet"
    assert decided("farrington", [*none, 0, 5])[-1].status == "alarm"
