"""Check the screening across series: each alarm's evidence from the counts as known then, and each bar from those."""

import math
from collections.abc import Iterator

import sqlalchemy as sa

from statsis.alerts import evidence, screening
from statsis.audit.nowcasts import PastNowcasts
from statsis.monitors.plan import Monitor
from statsis.store import screenings
from statsis.store.decisions import name_of
from statsis.store.observations import Versions
from statsis.store.screenings import Screening


def in_words(found: Screening) -> str:
    verdict = "it may confirm a rise" if found.passed else "by itself it stays a signal"
    return (
        f"a rise explains the counts {found.evidence:,.6g} times as well as an ordinary time, "
        f"against a bar of {found.bar:,.6g} "
        f"among {found.watched:,} series in run {found.run_id}; {verdict}"
    )


def evidence_faults(
    connection: sa.Connection, monitor_id: int, monitor: Monitor, counts: Versions, nowcasts: PastNowcasts
) -> Iterator[str]:
    for stored in screenings.of_monitor(connection, monitor_id):
        if stored.version == evidence.VERSION:
            known = counts.after(stored.last_snapshot_id)
            correction = (
                nowcasts.used(monitor.series.feed, stored.series_id, stored.last_snapshot_id)
                if stored.provisional
                else None
            )
            again = evidence.evidence_of_rise(monitor, known, stored.period, correction)
            if not math.isclose(again, stored.evidence, rel_tol=2e-5):  # its sixth digit may round either way
                called = name_of(monitor_id, stored.number)
                yield f"the screening of {called} comes out otherwise: evidence {again:g}, not {stored.evidence:g}"


def bar_faults(connection: sa.Connection) -> Iterator[str]:
    for run_id, of_run in screenings.by_run(connection).items():
        if of_run[0].version == evidence.VERSION:
            for stored, bar in zip(of_run, screening.bars(of_run, of_run[0].watched), strict=True):
                if (stored.bar, stored.passed) != (bar, stored.evidence >= bar):
                    called = name_of(stored.monitor_id, stored.number)
                    yield f"run {run_id}: the screening of {called} does not follow from the evidence of that run"
