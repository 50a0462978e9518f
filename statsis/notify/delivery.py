"""Work through the outbox. Delivery is at least once: a row is marked only after its message has gone."""

from collections.abc import Callable
from datetime import datetime
from email import message_from_bytes, policy
from email.message import EmailMessage
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from statsis.config import Config
from statsis.errors import describe
from statsis.notify import chat, mail
from statsis.notify.messages import as_page
from statsis.store import outbox
from statsis.store.database import lock, writing


def sender(config: Config) -> str:
    return config.email.sender if config.email else "statsis@localhost"


def deliver(
    database: sa.Engine, config: Config, now: Callable[[], datetime], run_id: int | None = None
) -> list[outbox.OutboxEntry]:
    """Try each entry that is due, and give them as they stand afterwards."""
    with lock(database, "deliver"):
        with database.connect() as connection:
            due = outbox.due(connection)
        outage: mail.Unreachable | None = None
        tried = []
        for entry in due:
            status, error = "sent", ""
            try:
                if entry.channel == "email" and outage:
                    raise outage  # one time-out is enough; do not wait for it once a subscriber
                _send(config, entry, _addressed(database, config, entry))
            except (mail.Undelivered, OSError) as failure:
                status, error = "refused" if isinstance(failure, mail.Rejected) else "due", describe(failure)
                outage = failure if isinstance(failure, mail.Unreachable) else outage
            with writing(database) as connection:
                tried.append(outbox.record_attempt(connection, entry.outbox_id, run_id, now(), status, error))
        return tried


def _send(config: Config, entry: outbox.OutboxEntry, message: EmailMessage) -> None:
    if entry.channel == "file":
        _write(config.reports, entry.recipient, message)
    elif entry.channel == "apprise":
        chat.send(entry.recipient, message)
    elif config.email is None:
        raise mail.Unreachable("no mail server is set under [email]")
    else:
        mail.send(config.email, message, entry.recipient)


def _addressed(database: sa.Engine, config: Config, entry: outbox.OutboxEntry) -> EmailMessage:
    with database.connect() as connection:
        message = message_from_bytes(outbox.message(connection, entry.bulletin_id), policy=policy.SMTP)
        if entry.channel == "apprise" and (short := outbox.chat_text(connection, entry.bulletin_id)):
            message.clear_content()
            message.set_content(short)
    message["From"] = sender(config)
    message["Message-ID"] = entry.message_id
    if entry.channel == "email":
        message["To"] = entry.recipient
    return message


def _write(folder: Path, stem: str, message: EmailMessage) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{stem}.eml").write_bytes(message.as_bytes())
    (folder / f"{stem}.html").write_text(as_page(message), "utf-8")
    for attached in message.walk():
        if attached.get_content_type() == "text/csv":
            content: Any = attached.get_payload(decode=True)
            (folder / f"{stem}.csv").write_bytes(content)
