"""Score nowcasts against what was reported later.

The weighted interval score (WIS; Bracher, Ray, Gneiting and Reich, 2021) is twice the mean pinball loss of the
quantiles. For a count taken as reported it is the absolute error, so their ratio is 1 if nothing is gained.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from statsis import periods, progress
from statsis.libraries import np
from statsis.nowcasting.corrections import Reporting
from statsis.nowcasting.model import LEVELS, nowcasts
from statsis.periods import Cadence
from statsis.series import Timeline
from statsis.stats.compiled import Floats
from statsis.store import nowcasts as stored_nowcasts
from statsis.store import observations, reporting, snapshots

MOST_DAYS = 60
"""Of the days on which a nowcast could have been made, the latest so many are scored."""
FINAL_WITHIN = 0.02
AGES: dict[Cadence, Sequence[range]] = {
    "day": (range(1), range(1, 3), range(3, 7), range(7, 14)),
    "week": (range(1), range(1, 2), range(2, 4)),
    "month": (range(1), range(1, 3)),
}
"""A period's age is counted from the newest one that had a count."""


@dataclass
class Score:
    counts: int = 0
    loss: float = 0.0
    reported_error: float = 0.0
    in_80: int = 0
    in_95: int = 0

    def add(self, quantiles: Floats, reported: Floats, final: Floats) -> None:
        """`quantiles` has a row for each count, and a column for each of `LEVELS`."""
        by_level = dict(zip(LEVELS, quantiles.T, strict=True))
        errors = quantiles - final[:, None]
        self.counts += len(final)
        self.loss += float((2 * ((errors > 0) - np.array(list(LEVELS.values()))) * errors).mean(axis=1).sum())
        self.reported_error += float(np.abs(final - reported).sum())
        self.in_80 += int(np.sum((by_level["q10"] <= final) & (final <= by_level["q90"])))
        self.in_95 += int(np.sum((by_level["q025"] <= final) & (final <= by_level["q975"])))


def score_feed(connection: sa.Connection, feed: str, time_zone: str) -> dict[tuple[Cadence, range], Score]:
    """Each nowcast is made again from what was known on its day. Only counts that are final by now are scored."""
    pulls = snapshots.with_changes(connection, feed, date.min, snapshots.last_id(connection))
    if not pulls:
        return {}
    delays = stored_nowcasts.delays(connection, pulls[-1].snapshot_id)
    line_list = delays.line_list if delays else None
    now = reporting.of_feed(connection, pulls[-1], time_zone, line_list)
    final_through = dict(map(_final_through, now))
    if not (last := max(filter(None, final_through.values()), default=None)):
        return {}

    def past() -> Iterator[Reporting]:
        if line_list and now[0].is_by_report_dates:
            for back in progress.track(range(MOST_DAYS), feed):
                day = periods.shift(last, -back, "day")
                yield from reporting.of_line_list(connection, feed, line_list, day, day)
            return
        last_of_each_day = {pull.day(time_zone): pull for pull in pulls if (pull.newest_day or date.max) <= last}
        for pull in progress.track(list(last_of_each_day.values())[-MOST_DAYS:], feed):
            yield from reporting.of_feed(connection, pull, time_zone, None)

    known = observations.catalogue(connection, feed)
    finals = {
        known[series].series_id: timeline.until(final_through.get(series.cadence) or timeline.period(-1))
        for series, timeline in observations.current(connection, known).items()
    }
    scores: dict[tuple[Cadence, range], Score] = defaultdict(Score)
    for then in past():
        _add(then, finals, scores)
    return {key: score for key, score in scores.items() if score.counts}


def _final_through(now: Reporting) -> tuple[Cadence, date | None]:
    cadence, lateness = now.layout.cadence, now.lateness
    if not (lateness.is_learnt and lateness.shares):
        return cadence, None
    return cadence, periods.shift(now.newest_day, -max(lateness.periods_until_within(FINAL_WITHIN), 1), cadence)


def _add(then: Reporting, finals: Mapping[int, Timeline], scores: Mapping[tuple[Cadence, range], Score]) -> None:
    feed, cadence = then.delays, then.layout.cadence
    if feed is None or then.triangles is None or not then.lateness.is_learnt:
        return
    for series_id, triangle in then.triangles():
        (made,) = nowcasts(feed, triangle, [1])
        final = finals[series_id].between(made.first, then.layout.last).values
        ages = periods.steps_between(made.first, then.newest_day, cadence) - np.arange(len(final))
        is_scored = (final >= 0) & ~np.isnan(triangle[-1, then.layout.max_delay :: -1])
        for group in AGES[cadence]:
            at = is_scored & (ages >= group.start) & (ages < group.stop)
            scores[cadence, group].add(made.quantiles[at], made.reported[at], final[at])
