"""From the names that an auditor gives, to the stored decisions and the stories that they mean."""

from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa

from statsis import periods
from statsis.audit import alert_story, decision_story
from statsis.audit.story import Story
from statsis.config import Config
from statsis.detectors import find
from statsis.errors import InputError
from statsis.monitors.plan import choose_or_refuse
from statsis.store import alerts, decisions, observations
from statsis.store.selection import Selection


def in_stored_names(connection: sa.Connection, config: Config, asked: Selection) -> Selection:
    """A name that matches nothing is an error, so that a slip is not taken for an empty history."""
    known = observations.catalogue(connection) if asked.places or asked.diseases else {}
    places = [config.stored_name("place", name, known) for name in asked.places or ()]
    diseases = [config.stored_name("disease", name, known) for name in asked.diseases or ()]
    chosen = choose_or_refuse(known, places or None, diseases or None)
    return replace(
        asked,
        places={series.place for series in chosen} if places else None,
        diseases={series.disease for series in chosen} if diseases else None,
        detectors=[find(name).name for name in asked.detectors] if asked.detectors else None,
    )


def stories(connection: sa.Connection, name: str | None, selection: Selection) -> Sequence[Story]:
    """That of the alert so named. Or that of the decision so named, or else the latest selected, and of its alert."""
    if name and (alert_id := alert_story.number_in(name)) is not None:
        if (alert := alerts.find(connection, alert_id)) is None:
            raise InputError(f"there is no alert {alert_id}; `statsis alerts list --all` shows them")
        return [alert_story.tell(connection, alert)]
    if not (found := decisions.latest(connection, decisions.named(name) if name else selection, 1)):
        raise InputError("no decision matches; `statsis audit list` shows them")
    decision = found[0]
    alert = alert_story.behind(connection, decision.monitor_id, periods.last_day(decision.period, decision.decided_by))
    return [decision_story.tell(connection, decision), *([alert_story.tell(connection, alert)] if alert else [])]
