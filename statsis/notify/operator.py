"""Tell whoever runs statsis that it is in trouble, and an outside monitor that it is not."""

from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage

import sqlalchemy as sa

from statsis.config import Config
from statsis.errors import StatsisError
from statsis.feeds.http import Http
from statsis.notify import delivery
from statsis.notify.failures import Undelivered
from statsis.notify.mail import MailServer
from statsis.notify.messages import blank_mail
from statsis.redaction import secret
from statsis.store import outbox, runs

HEARTBEAT_VARIABLE = "STATSIS_HEARTBEAT_URL"
FAILED_IN_PART = "failed in part"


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
        outbox.enqueue(connection, bulletin_id, "email", config.operator, delivery.sender(config), "operator")


def tell_of_failures(
    connection: sa.Connection, config: Config, now: datetime, run_id: int, lines: Sequence[str]
) -> None:
    """While mail is down such messages would pile up, so only the latest is kept."""
    earlier = outbox.due_with_subject(connection, FAILED_IN_PART)
    outbox.give_up(connection, earlier, "superseded", f"run {run_id} has a later account")
    tell(connection, config, now, f"run {run_id} {FAILED_IN_PART}", lines)


def tell_directly(config: Config, now: datetime, cause: str) -> None:
    """For when the database is the trouble. If mail fails too, the missing heartbeat is all that is left."""
    if config.operator and config.email:
        message = _mail("a run stopped", [cause, "Nothing is lost: the next run takes it up."], now)
        message["From"], message["To"] = config.email.sender, config.operator
        with suppress(Undelivered):
            MailServer(config.email).send(message, config.operator)


def bury_dead_runs(connection: sa.Connection, config: Config, now: datetime) -> None:
    """Call it with the run lock held: any run that still looks alive has died."""
    if dead := runs.mark_crashed(connection):
        lines = [f"Run {run.run_id} began at {run.started_at:%Y-%m-%d %H:%M} UTC and never finished." for run in dead]
        tell(connection, config, now, "a run crashed", [*lines, "Nothing is lost: the next run takes it up."])


def heartbeat(config: Config) -> str:
    """Call the monitor. Gives the trouble, if any, without the URL: its path is the monitor's secret."""
    if url := secret(HEARTBEAT_VARIABLE) or config.heartbeat_url:
        http = Http(timeout=10, retries=2, deadline_seconds=120)
        try:
            with closing(http):
                http.get(url)
        except StatsisError:
            return "the heartbeat URL could not be reached, or answered with an error"
    return ""
