"""Errors whose text is written for the user: the thing, the cause and the way out."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError

from statsis.redaction import redact

EXCERPT_LENGTH = 200


class StatsisError(Exception):
    """Something failed, and the message says what."""


class InputError(StatsisError, ValueError):
    """Bad usage, configuration or input data.

    Its message says what to change:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [4, 6, 5]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "farington")
    Traceback (most recent call last):
    statsis.errors.InputError: there is no detector "farington"; did you mean "farrington"?
    """


def nearest_name(wrong: str, known: Iterable[str]) -> str | None:
    names = {name.casefold(): name for name in sorted(known)}
    wanted = wrong.casefold()
    near = get_close_matches(wanted, names, n=1, cutoff=0.75) or [n for n in names if wanted in n]
    return names[near[0]] if near else None


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The tail of an error message that offers the nearest known name, or nothing."""
    near = nearest_name(wrong, known)
    return "" if near is None else f'; did you mean "{near}"?'


def excerpt(reply: object) -> str:
    """The start of what a server said. It ends between words, as half of a secret could not be hidden."""
    text = str(reply.get("message", reply) if isinstance(reply, dict) else reply)
    return text if len(text) <= EXCERPT_LENGTH else re.sub(r"""[^\s,;'"]*$""", "...", text[:EXCERPT_LENGTH], count=1)


def describe_invalid(error: ValidationError) -> str:
    """pydantic's findings on one line, without the values, which may be secrets."""
    findings = []
    for finding in error.errors():
        where = ".".join(str(part + 1) if isinstance(part, int) else part for part in finding["loc"])
        what = "unknown key" if finding["type"] == "extra_forbidden" else finding["msg"]
        what = what.removeprefix("Value error, ")
        findings.append(f"{where}: {what}" if where else what)
    return "; ".join(findings)


def describe(error: Exception) -> str:
    """Any error as one line that is safe to store and send."""
    if isinstance(error, StatsisError):
        return storable(redact(str(error), keep_paths=True))
    first_line = str(error).strip().partition("\n")[0]
    return storable(redact(f"{type(error).__name__}: {first_line}"))


def storable(text: str) -> str:
    """With control characters and half characters spelt out: a database or a mail would refuse the whole text."""
    return re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)
