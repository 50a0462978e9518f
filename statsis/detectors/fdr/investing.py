"""Alpha-investing: LORD++, SAFFRON and ADDIS as one rule.

Wealth is granted at the start and at each rejection, and each grant is paid out along a sequence gamma that
sums to 1. The rules differ in gamma, and in which p-values move the clock that indexes it.
"""

from __future__ import annotations

from typing import NamedTuple

from statsis.libraries import np
from statsis.stats.compiled import Floats, Ints, kernel


class Rule(NamedTuple):
    alpha: float
    wealth: float
    """w0, the first grant."""
    candidate: float
    """Lambda: a p-value up to this costs nothing, and no level is above it. 0 for a rule without candidates."""
    discard: float
    """Tau: a p-value above this costs nothing."""


@kernel
def invest(p_values: Floats, rule: Rule, gamma: Floats, clock: int, earlier: Ints) -> tuple[Floats, int, Ints]:
    """The level of each test, then the clock and its reading at every rejection so far.

    `gamma[0]` is the papers' gamma(1); it must reach as far as the clock can.
    """
    levels = np.empty(len(p_values))
    rejections = np.empty(len(earlier) + len(p_values), np.int64)
    made = len(earlier)
    for j in range(made):
        rejections[j] = earlier[j]
    for t, p_value in enumerate(p_values):
        # w0 gamma(t) + (alpha - w0) gamma(t - first rejection) + alpha * the sum of gamma(t - each later one)
        payout = rule.wealth * gamma[clock]
        for j in range(made):
            payout += (rule.alpha if j else rule.alpha - rule.wealth) * gamma[clock - rejections[j]]
        levels[t] = min(rule.candidate, (rule.discard - rule.candidate) * payout) if rule.candidate else payout
        if not rule.candidate or rule.candidate < p_value <= rule.discard:
            clock += 1
        if p_value <= levels[t]:
            rejections[made] = clock
            made += 1
    return levels, clock, rejections[:made]
