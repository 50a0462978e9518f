"""The global tests over all places of a disease: M, EMM and V."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Direction, State, number
from statsis.detectors.clusters.allocation import extreme_moments
from statsis.detectors.clusters.base import Windows, WindowTest, p_in_words
from statsis.libraries import np, special
from statsis.stats.compiled import Floats, Ints

NAMED_PLACES = 3


class SpaceTime(WindowTest):
    """Each place's departure from chance, summed and standardised. Equation 3 of Wu, Chen and Shete (2017).

    The score is the statistic, about standard normal by chance. It is negative for a decline.

    An example on invented counts. An alarm names the places that add most to it:

    >>> import pandas as pd
    >>> import statsis
    >>> weeks = pd.date_range("2020-01-06", periods=23, freq="7D")
    >>> counts = pd.DataFrame({"Ashby": [4, 6] * 10 + [15, 20, 25], "Brill": [6, 4] * 10 + [4, 5, 4]}, weeks)
    >>> print(statsis.detect(counts, "space-time").reason.iloc[-1])
    73 cases in 3 weeks; 30 expected from the 7 weeks before (M = 4.7, p < 0.0001); the rise is largest in Ashby (60)
    """

    name: ClassVar[str] = "space-time"
    good_for: ClassVar[str] = "A rise or decline across all places of a disease, naming those that drive it"
    over_group: ClassVar[bool] = True

    statistic: Literal["M", "EMM", "V"] = Field(
        "M", description="M: the last w periods; EMM: each place's fullest period; V: its emptiest"
    )

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        names = np.array(sorted(block.others))
        counts = np.array([block.others[name] for name in names])
        back = self.look_back(block.cadence)
        return [self._judge_one(block, names, counts[:, at - back : at + 1]) for at in positions.tolist()], state

    def _judge_one(self, block: Block, names: Any, counts: Floats) -> Decision:
        # A period that no place reported is left out; then so is a place with a gap in the rest.
        reported = ~np.all(np.isnan(counts[:, -self.T :]), axis=0)
        whole = ~np.isnan(counts[:, -self.T :][:, reported]).any(axis=1)
        if not (reported[-1] and whole.any()):
            return Decision.skipped(f"no place has counts for the last {periods.span(self.T, block.cadence)}")
        if not reported[: -self.w].any():
            return self.no_comparison(block)
        names, counts = names[whole], counts[whole]
        # Places share holidays and reporting delays, so the noise is learnt from their sum.
        pooled = np.where(np.isnan(counts).all(axis=0), np.nan, np.nansum(counts, axis=0))
        windows = self.windows(pooled, np.array([len(pooled) - 1]), block.cadence)
        cells = np.nan_to_num(counts[:, -self.T :])

        if self.statistic == "M":
            score, parts, current = self._m(windows, cells)
        else:
            score, parts, current = self._extreme(windows, cells[:, reported], windows.weights[0, reported])
        direction: Direction = "rise" if score > 0 else "decline"
        threshold = float(-special.ndtri(self.alpha) * (1 if score > 0 else -1))
        recent, expected = float(windows.recent[0]), float(windows.expected[0])
        evidence: dict[str, Any] = {"recent": recent, "expected": expected}
        if abs(score) < abs(threshold) or not current or (direction == "rise" and pooled[-1] == 0):
            return Decision("quiet", None, score, threshold, "", evidence)

        push = parts * np.sign(score)
        drivers = [i for i in np.argsort(-push, kind="stable")[:NAMED_PLACES] if push[i] > 0]
        in_places = ", ".join(f"{names[i]} ({number(cells[i, -self.w :].sum())})" for i in drivers)
        reason = (
            f"{self.comparison(block, recent, expected)} ({self.statistic} = {score:.1f}, "
            f"{p_in_words(special.ndtr(-abs(score)))}); the {direction} is largest in {in_places}"
        )
        return Decision("alarm", direction, score, threshold, reason, evidence | {"places": names[drivers].tolist()})

    def _m(self, windows: Windows, cells: Floats) -> tuple[float, Floats, bool]:
        share, dispersion = windows.share[0], windows.dispersion[0]
        parts = cells[:, -self.w :].sum(axis=1) - share * cells.sum(axis=1)
        excess = windows.recent[0] - share * windows.total[0]
        if not self.exact:  # a continuity correction, or two cases after none would alarm
            excess = np.sign(excess) * max(abs(excess) - dispersion / 2, 0)
        return _standardised(excess, dispersion * windows.total[0] * share * (1 - share)), parts, True

    def _extreme(self, windows: Windows, cells: Floats, weights: Floats) -> tuple[float, Floats, bool]:
        largest = self.statistic == "EMM"
        # Taking the weekday out magnifies the noise of the thin days, so the thinnest sets the scale.
        even = cells / weights * weights.min() / windows.dispersion[0]
        mean, variance = extreme_moments(even.sum(axis=1), len(weights), largest)
        extreme = np.max if largest else np.min
        parts = extreme(even, axis=1) - mean
        score, pooled = _standardised(parts.sum(), variance.sum()), even.sum(axis=0)
        return score, parts, pooled[-1] == extreme(pooled) and (score > 0) == largest


def _standardised(excess: float, variance: float) -> float:
    return float(excess / np.sqrt(variance)) if variance > 1e-9 else 0.0
