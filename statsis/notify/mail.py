"""Send by SMTP, and say whether a failure is worth another try."""

import smtplib
import ssl
from contextlib import suppress
from email.message import EmailMessage

from statsis.config import Email
from statsis.errors import StatsisError
from statsis.redaction import secret

PORTS = {"starttls": 587, "tls": 465, "none": 25}
LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Undelivered(StatsisError):
    """It was not sent; the next run tries again."""


class Unreachable(Undelivered):
    """The mail server cannot be used now, for this message or any other."""


class Rejected(Undelivered):
    """It was refused for good."""


def send(settings: Email, message: EmailMessage, recipient: str) -> None:
    server = _connect(settings)
    try:
        server.send_message(message, settings.sender, [recipient])
    except smtplib.SMTPRecipientsRefused as error:
        code, text = error.recipients[recipient]
        raise _refusal(code, text) from None
    except smtplib.SMTPDataError as error:
        raise _refusal(error.smtp_code, error.smtp_error) from None
    except OSError as error:  # among them a refused sender, which the operator can mend
        raise Undelivered(f"the mail server {settings.host} did not take it: {_cause(error)}") from None
    finally:
        with suppress(OSError):  # once the message is taken, a rude goodbye changes nothing
            server.quit()
        server.close()


def _connect(settings: Email) -> smtplib.SMTP:
    host, port = settings.host, settings.port or PORTS[settings.security]
    user = secret("STATSIS_SMTP_USER")
    if user and settings.security == "none" and host not in LOOPBACK:
        raise Unreachable('the mail password would travel in the clear; set `security` to "starttls" or "tls"')
    server: smtplib.SMTP | None = None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.security == "tls":
            server = smtplib.SMTP_SSL(host, port, timeout=settings.timeout_seconds, context=context)
        else:
            server = smtplib.SMTP(host, port, timeout=settings.timeout_seconds)
        if settings.security == "starttls":
            server.starttls(context=context)
        if user:
            server.login(user, secret("STATSIS_SMTP_PASSWORD"))
    except (OSError, UnicodeError) as error:
        if server:
            server.close()
        raise Unreachable(f"the mail server {host}:{port} cannot be used: {_cause(error)}") from None
    return server


def _refusal(code: int, text: bytes | str) -> Undelivered:
    kind = Rejected if code >= 500 else Undelivered
    return kind(f"the mail server answered {code} {_words(text)}")


def _words(text: bytes | str) -> str:
    return " ".join((text.decode(errors="replace") if isinstance(text, bytes) else text).split())


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); for a private CA, set `ca_file`"
    if isinstance(error, smtplib.SMTPAuthenticationError | UnicodeError):
        return "the login was refused; check STATSIS_SMTP_USER and STATSIS_SMTP_PASSWORD"
    if isinstance(error, smtplib.SMTPResponseException):
        return f"it answered {error.smtp_code} {_words(error.smtp_error)}"
    return str(getattr(error, "strerror", None) or error)
