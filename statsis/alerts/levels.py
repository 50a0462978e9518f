"""An alert is a spell in which a series stays at a level, however many detectors come and go meanwhile."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.content import Level
from statsis.alerts.episodes import QUIET_GAP
from statsis.series import Series
from statsis.store import alerts
from statsis.store.episodes import SeriesEpisode

LEVELS: tuple[Level, ...] = ("signal", "confirmed")
Event = Literal["began", "ended", "past"]
Events = dict[Level, Event]
Episodes = Sequence[SeriesEpisode]


def is_open(episode: SeriesEpisode) -> bool:
    return bool(episode.ended_batch_id is None and episode.active)


@dataclass
class Spell:
    episodes: list[SeriesEpisode]
    is_known: bool
    """Whether it was already on at the last report."""
    reach: date

    @property
    def is_open(self) -> bool:
        return self.reach == date.max


def spells(episodes: Episodes, known_through: int) -> list[Spell]:
    """Join episodes that overlap, with their quiet gaps. Those begun by batch `known_through` are one spell."""

    def start(e: SeriesEpisode) -> date:
        return date.min if e.began_batch_id <= known_through else periods.last_day(e.first_period, e.decided_by)

    found: list[Spell] = []
    for e in sorted(episodes, key=start):
        quiet_until = periods.shift(e.last_period, QUIET_GAP[e.decided_by], e.decided_by)
        reach = date.max if is_open(e) else periods.last_day(quiet_until, e.decided_by)
        if found and start(e) <= found[-1].reach:
            found[-1].episodes.append(e)
            found[-1].reach = max(found[-1].reach, reach)
        else:
            found.append(Spell([e], start(e) == date.min, reach))
    return found


def update_alerts(
    connection: sa.Connection,
    run_id: int,
    today: date,
    episodes: Episodes,
    after_batch: int,
    silenced: Callable[[Series], bool],
) -> dict[int, Events]:
    """Bring the stored alerts up to these episodes, and say what is new for each series id."""
    grouped = defaultdict(list)
    for e in episodes:
        for level in LEVELS if e.confirms else LEVELS[:1]:
            if e.direction == "rise":
                grouped[e.series_id, level].append(e)
    were_open = {(row.series_id, row.level): row for row in alerts.open_ones(connection)}
    events: dict[int, Events] = defaultdict(dict)
    new: list[dict[str, Any]] = []
    changed: list[dict[str, Any]] = []
    for (series_id, level), rows in grouped.items():
        known, quiet = were_open.get((series_id, level)), silenced(rows[0].series)
        for spell in spells(rows, after_batch if known else 0):
            watched = any(e.active for e in spell.episodes)
            # News that a silence held back is told when the silence ends.
            untold = known.withheld if known and spell.is_known else True
            last_day = max(periods.last_day(e.last_period, e.decided_by) for e in spell.episodes)
            values = {
                "last_day": max(last_day, known.last_day) if known and spell.is_known else last_day,
                "withheld": untold and quiet,
                "ended_run_id": None if spell.is_open else run_id,
                "ended_on": None if spell.is_open else today,
            }
            if known and spell.is_known:
                changed.append({"alert_id": known.alert_id, **values})
            elif watched:
                first = min(e.first_period for e in spell.episodes)
                new.append(
                    {"series_id": series_id, "level": level, "first_day": first, "began_run_id": run_id, **values}
                )
            if watched and untold:
                events[series_id][level] = "began" if spell.is_open else "past"
            elif watched and not spell.is_open:
                events[series_id][level] = "ended"
    alerts.save(connection, new, changed)
    return events
