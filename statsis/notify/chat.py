"""Send the text of a bulletin to Slack, Teams or a webhook, through apprise."""

import logging
from email.message import EmailMessage
from typing import Any

from statsis.notify.mail import Undelivered
from statsis.redaction import secret

LONGEST = 3500
"""Characters; chat services cut or refuse longer messages."""


def send(variable: str, message: EmailMessage) -> None:
    """The URL is a secret, so it is read from the environment and named only by its variable."""
    import apprise

    logging.getLogger("apprise").disabled = True  # its messages can quote the URL
    if not (url := secret(variable)):
        raise Undelivered(f"the environment variable {variable} is not set")
    service = apprise.Apprise()
    if not service.add(url):
        raise Undelivered(f"{variable} does not hold an apprise URL, like slack://... or json://host/path")
    part: Any = message.get_body(("plain",))
    text = part.get_content().replace("\r\n", "\n")
    if len(text) > LONGEST:
        text = text[:LONGEST].rpartition("\n")[0] + "\n... The rest is in the full bulletin."
    if not service.notify(title=str(message["Subject"]), body=text, body_format=apprise.NotifyFormat.TEXT):
        raise Undelivered(f"the service in {variable} could not be reached, or did not take it")
