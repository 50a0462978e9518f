"""EARS C3."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, State, number
from statsis.detectors.ears.base import Ears
from statsis.libraries import np
from statsis.stats.compiled import Ints


class EarsC3(Ears):
    """Adds up how far C2 has been above one standard deviation.

    By default it gives the bounds and alarms of R's surveillance 1.20.3, where only the two periods
    before count. With `published`, the current period counts too.

    An example on invented counts. By default, a spike is seen a week late:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [4, 6] * 6 + [30, 5]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "ears-c3").status.tail(3).tolist()
    ['quiet', 'quiet', 'alarm']
    >>> statsis.detect(counts, "ears-c3", published=True).status.tail(3).tolist()
    ['quiet', 'alarm', 'alarm']
    """

    name: ClassVar[str] = "ears-c3"
    good_for: ClassVar[str] = "An excess that lasts a few periods, with little history; alarms often"
    lag: ClassVar[int] = 2
    memory: ClassVar[int] = 2
    threshold_is_count: ClassVar[bool] = False  # its bound follows the count, and says nothing in a chart

    alpha: float = Field(0.025, gt=0, le=0.5, description="The normal tail probability that sets the bound")
    published: bool = Field(
        False, description="Count the current period's excess, as the published rule does, unlike R"
    )

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        z = self._z()
        # A row for each of t, t - 1 and t - 2.
        three = positions - np.arange(self.memory + 1)[:, None]
        counts = block.values[three]
        means, sds = (x.reshape(three.shape) for x in self._baselines(block, three.ravel()))
        with np.errstate(all="ignore"):
            # max(0, C2 - 1). A gap adds nothing; a rise from a flat baseline adds infinity.
            excess = np.fmax((counts - means) / sds - 1, 0)
            carried = excess[1] + excess[2]
            if self.published:
                bounds = np.where(carried > z, 0, means[0] + sds[0] * (1 + z - carried))
            else:
                bounds = np.where(np.isinf(carried), 0, np.maximum(counts[0] + sds[0] * (z - carried), 0))
        rows = zip(counts[0].tolist(), means[0].tolist(), bounds.tolist(), carried.tolist(), strict=True)
        return [
            self._decision(block, count, mean, bound, self._carried(block, before, z) if before > z else "")
            for count, mean, bound, before in rows
        ], state

    def _carried(self, block: Block, excess: float, z: float) -> str:
        before = periods.span(self.memory, block.cadence)
        if np.isinf(excess):
            return f"after a rise from a constant baseline in the {before} before"
        amount = f"{number(excess)} standard deviations"
        return f"after an excess of {amount} in the {before} before, where {z:.3g} is the limit"
