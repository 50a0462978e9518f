"""Tell whoever runs statsis that it is in trouble, and an outside monitor that it is not."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from email.message import EmailMessage

import sqlalchemy as sa

from statsis.config import Config
from statsis.errors import StatsisError
from statsis.feeds.http import Http
from statsis.notify import delivery, mail
from statsis.notify.messages import blank_mail
from statsis.redaction import secret
from statsis.store import outbox, runs

HEARTBEAT_VARIABLE = "STATSIS_HEARTBEAT_URL"


def _mail(subject: str, lines: Sequence[str], now: datetime) -> EmailMessage:
    message = blank_mail(f"statsis: {subject}", now)
    message.set_content(
        "\n".join([*(f"- {line}" for line in lines), "", "`statsis status` shows how things stand.", ""])
    )
    return message


def tell(connection: sa.Connection, config: Config, now: datetime, subject: str, lines: Sequence[str]) -> None:
    """Through the outbox."""
    if config.operator:
        message = _mail(subject, lines, now)
        bulletin_id = outbox.add_bulletin(connection, None, now, message["Subject"], message.as_bytes())
        outbox.enqueue(connection, bulletin_id, "email", config.operator, delivery.sender(config))


def tell_directly(config: Config, now: datetime, cause: str) -> None:
    """For when the database is the trouble. If mail fails too, the missing heartbeat is all that is left."""
    if config.operator and config.email:
        message = _mail("a run stopped", [cause, "Nothing is lost: the next run takes it up."], now)
        message["From"], message["To"] = config.email.sender, config.operator
        with suppress(mail.Undelivered):
            mail.send(config.email, message, config.operator)


def bury_dead_runs(connection: sa.Connection, config: Config, now: datetime) -> None:
    """Call it with the run lock held: any run that still looks alive has died."""
    if dead := runs.mark_crashed(connection):
        lines = [f"Run {run.run_id} began at {run.started_at:%Y-%m-%d %H:%M} UTC and never finished." for run in dead]
        tell(connection, config, now, "a run crashed", [*lines, "Nothing is lost: the next run takes it up."])


def heartbeat(config: Config) -> str:
    """Call the monitor. Gives the trouble, if any, without the URL: its path is the monitor's secret."""
    if url := secret(HEARTBEAT_VARIABLE) or config.heartbeat_url:
        http = Http(timeout=10, retries=2)
        try:
            with http.session:
                http.get(url)
        except StatsisError:
            return "the heartbeat URL could not be reached, or answered with an error"
    return ""
