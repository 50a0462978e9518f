"""Work out how each series stands. It only reads, and takes the series in parts, so that it can be shared out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from statsis.alerts.life_cycle import Moment, SeriesFacts, update_alerts
from statsis.alerts.situations import Alert
from statsis.errors import describe
from statsis.garbage import fewer_collections
from statsis.pipeline.context import Run
from statsis.store import database, facts

SERIES_IN_A_PART = 5000


@dataclass(frozen=True)
class Part:
    moment: Moment
    series_ids: range
    remembered: frozenset[int]
    """The alerts of these series whose end a reader has yet to hear of."""


class Judged:
    """No dataclass, or Prefect would walk through all that it holds."""

    def __init__(self, series: Sequence[SeriesFacts]) -> None:
        self.series = series
        self.alerts: list[Alert] = []
        """As they stand now, with any new ones. Those in `series` are as they are stored."""
        self.problems: list[str] = []


def parts(moment: Moment, last_series_id: int, remembered: Collection[tuple[int, int]]) -> list[Part]:
    """`remembered` has each series' id with that of an alert."""
    starts = range(1, last_series_id + 1, SERIES_IN_A_PART)
    alert_ids: list[set[int]] = [set() for _ in starts]
    for series_id, alert_id in remembered:
        alert_ids[(series_id - 1) // SERIES_IN_A_PART].add(alert_id)
    return [
        Part(moment, range(start, start + SERIES_IN_A_PART), frozenset(own))
        for start, own in zip(starts, alert_ids, strict=True)
    ]


@fewer_collections()  # also on a Dask worker
def judge(run: Run, part: Part) -> Judged:
    moment = part.moment
    with database.frozen(run.database) as connection:
        judged = Judged(facts.of_series(connection, run.config, moment.today, part.series_ids, part.remembered))
    for own in judged.series:
        try:
            judged.alerts += update_alerts(own, moment)
        except Exception as error:  # its alerts stay as they were, and the other series are still told
            judged.alerts += own.alerts
            judged.problems.append(f"the situation of {own.counts.series.title} could not be judged: {describe(error)}")
    return judged
