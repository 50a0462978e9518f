"""What people do about alerts. Each act is stored, with who did it and why."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from statsis.alerts.situations import Alert, Figures, leading
from statsis.config import Config, mail_address
from statsis.errors import InputError
from statsis.monitors.plan import choose
from statsis.notify import delivery
from statsis.notify.messages import blank_mail
from statsis.pipeline.context import utc_now
from statsis.series import Series
from statsis.store import actions, alerts, database, observations, outbox
from statsis.store.outbox import OutboxEntry

TEST_SUBJECT = "Test of statsis bulletins"
TEST = "This is a test from statsis. Bulletins will reach you this way.\n"


@dataclass(frozen=True)
class Actor:
    connection: sa.Connection
    config: Config
    now: datetime
    who: str
    reason: str
    tried: list[OutboxEntry] = field(default_factory=list)
    """The messages that `acting` tried to send once the act was stored."""

    def _record(self, action: str, **about: Any) -> int:
        return actions.record(self.connection, self.now, self.who, action, self.reason, **about)

    def _alert(self, alert_id: int) -> Alert:
        if (alert := alerts.find(self.connection, alert_id)) is None:
            raise InputError(f"there is no alert {alert_id}; `statsis alerts list` shows them")
        return alert

    def acknowledge(self, alert_id: int) -> list[Alert]:
        """Gives that alert, and then the one that is listed in its place, if any, which is acknowledged too."""
        alert = self._alert(alert_id)
        listed = leading(alerts.of_series(self.connection, alert.series_id)) if alert.is_open else []
        acknowledged = [alert, *(other for other in listed if other.alert_id != alert_id)]
        for each in acknowledged:
            self._record("ack", alert_id=each.alert_id)
        return acknowledged

    def declare_new_level(self, alert_id: int) -> tuple[Series, Figures]:
        """Gives the window that becomes usual. The next run closes the series' alerts, and tells their readers."""
        alert = self._alert(alert_id)
        if not alert.is_open:
            raise InputError(f"alert {alert_id} has closed already")
        if alert.figures is None:
            raise InputError(f"alert {alert_id} has no figures yet; `statsis run` gives it some")
        self._record("new-level", alert_id=alert_id, level_day=alert.figures.day)
        return alert.series, alert.figures

    def silence(
        self, alert_id: int | None, place: str | None, disease: str | None, days: float
    ) -> tuple[int, datetime]:
        if alert_id is not None:
            alert = self._alert(alert_id)
            scope = {
                part: name for part in ("disease", "place", "stratum", "feed") if (name := getattr(alert.series, part))
            }
        elif place or disease:
            known = observations.catalogue(self.connection)
            place = place and self.config.stored_name("place", place, known)
            disease = disease and self.config.stored_name("disease", disease, known)
            chosen, unmatched = choose(known, [place] if place else None, [disease] if disease else None)
            if not chosen:
                raise InputError(unmatched[0] if unmatched else f"no series is of {disease} in {place}")
            scope = {part: name for part, name in (("disease", disease), ("place", place)) if name}
        else:
            raise InputError("say what to silence: an alert's number, or --place, --disease or both")
        expires = self.now + timedelta(days=days)
        return self._record("silence", alert_id=alert_id, scope=scope, expires_at=expires), expires

    def lift(self, silence_id: int) -> None:
        if silence_id not in [row.action_id for row in actions.silences(self.connection, self.now)]:
            raise InputError(f"no silence {silence_id} is in force; `statsis alerts list` shows them")
        self._record("lift", lifts_id=silence_id)

    def resend(self, bulletin_id: int, to: list[str]) -> None:
        """Under a new Message-ID, or mail programs would drop it as a copy."""
        entries = [entry for entry in outbox.entries(self.connection) if entry.bulletin_id == bulletin_id]
        if not entries:
            raise InputError(f"there is no bulletin {bulletin_id}; `statsis alerts list --all` shows them")
        waiting = {(entry.channel, entry.recipient) for entry in entries if entry.status == "due"}
        wanted = [e for e in entries if e.channel != "file" and delivery.is_still_wanted(e, self.config)]
        readers = self._addresses(to) or [(entry.channel, entry.recipient) for entry in wanted]
        self._queue("resend", bulletin_id, readers, waiting)

    def cancel(self, bulletin_id: int | None, to: list[str]) -> list[outbox.OutboxEntry]:
        """Gives the entries. Their readers get no bulletin until there is more news, and then hear what they missed."""
        if bulletin_id is None and not to:
            raise InputError("say what to cancel: a bulletin's number, --to, or both; `statsis status` lists them")
        chosen = [
            entry
            for entry in outbox.undelivered(self.connection)
            if bulletin_id in (None, entry.bulletin_id) and (not to or entry.recipient in to)
        ]
        if not chosen:
            raise InputError("no such message is waiting or has failed; `statsis status` lists those that are")
        outbox.give_up(self.connection, chosen, "cancelled", ": ".join(filter(None, (f"by {self.who}", self.reason))))
        for entry in chosen:
            self._record("cancel", bulletin_id=entry.bulletin_id, recipient=entry.recipient)
        return chosen

    def test(self, to: list[str]) -> None:
        earlier = outbox.due_with_subject(self.connection, TEST_SUBJECT)
        outbox.give_up(self.connection, earlier, "superseded", "there was a later test")
        message = blank_mail(TEST_SUBJECT, self.now)
        message.set_content(TEST)
        bulletin_id = outbox.add_bulletin(self.connection, None, self.now, message["Subject"], message.as_bytes())
        self._queue("test", bulletin_id, self._addresses(to) or [s.address for s in self.config.subscribers], set())

    def _addresses(self, to: list[str]) -> list[tuple[str, str]]:
        known = {subscriber.address[1]: subscriber.address for subscriber in self.config.subscribers}
        try:
            return [known.get(name) or ("email", mail_address(name)) for name in to]
        except ValueError as error:
            raise InputError(str(error)) from None

    def _queue(
        self, action: str, bulletin_id: int, readers: list[tuple[str, str]], waiting: set[tuple[str, str]]
    ) -> None:
        if not readers:
            raise InputError("there is nobody to send it to; add [[subscribers]], or pass --to")
        if self.config.email is None and any(channel == "email" for channel, _ in readers):
            raise InputError("no mail server is set under [email]")
        sender, subscribers = delivery.sender(self.config), [s.address for s in self.config.subscribers]
        for reader in dict.fromkeys(readers):
            if reader not in waiting:
                role: outbox.Role = "subscriber" if reader in subscribers else "guest"
                outbox.enqueue(self.connection, bulletin_id, *reader, sender, role, is_requested=True)
        self._record(action, bulletin_id=bulletin_id)


@contextmanager
def acting(config: Config, who: str | None, reason: str, *, sends: bool = False) -> Iterator[Actor]:
    """One transaction. With `sends`, the outbox is delivered afterwards, and there need not have been a run yet."""
    engine = (database.engine if sends else database.existing)(config.database)
    with database.writing(engine) as connection:
        yield (actor := Actor(connection, config, utc_now(), who or getpass.getuser(), reason))
    if sends:
        actor.tried.extend(delivery.deliver(engine, config, utc_now))
