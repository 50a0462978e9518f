"""Keep keys and passwords out of messages, the database and reports."""

import os
import re
from urllib.parse import quote, quote_plus, unquote

_SECRET_VARIABLE = re.compile(
    r"STATSIS_\w+_(KEY|TOKEN|PASSWORD|SECRET)|STATSIS_HEARTBEAT_URL|PGPASSWORD|PREFECT_API_AUTH_STRING"
)
_URL = re.compile(r"\w[\w+]*://[^\s'\"]+")
_WORD = r"(?:[A-Z]?[a-z]{1,10}\d{0,4}|[A-Z]{1,5}|\d{1,4})"
_PLAIN_FILE_NAME = re.compile(rf"{_WORD}(?:[-_ ]{_WORD}){{0,4}}\.(?:csv|tsv|txt|json|xlsx?)")


def secret_variables() -> list[str]:
    """Those that are set. They go by their names' endings, so that a new feed's key needs no listing."""
    return list(filter(_SECRET_VARIABLE.fullmatch, os.environ))


def secret(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def public_url(url: str) -> str:
    """A URL's host, and what in its path cannot be a share link's token: very short words, and a plain file name."""
    if "://" not in url:
        return url
    scheme, _, rest = _without_login_or_query(url).partition("://")
    host, *parts = rest.split("/")
    shown = [part if re.fullmatch(r"[a-z]{0,4}|v\d", part) else "***" for part in parts]
    if parts and _PLAIN_FILE_NAME.fullmatch(unquote(parts[-1])):
        shown[-1] = parts[-1]
    return "/".join([f"{scheme}://{host}", *shown])


def without_parts_of(url: str, text: str) -> str:
    """A server may quote a part of the address that it was asked for. Short words are no tokens, and stay."""
    if "://" not in url:
        return text
    shown = re.split(r"[/:]", public_url(url))
    hidden = [part for part in re.split(r"[/:@?&=#;]", url) if part not in shown]
    parts = {form for part in hidden for form in (part, unquote(part), *part.split("."))}
    for part in sorted(parts, key=len, reverse=True):
        if len(part) >= 6 and not re.fullmatch(_WORD, part):
            text = re.sub(re.escape(part), "***", text, flags=re.IGNORECASE)
    return text


def redact(text: str, *, keep_paths: bool = False) -> str:
    """Text with our secrets taken out however they were encoded. Only the URLs that we wrote may keep their paths."""
    for value in filter(None, map(secret, secret_variables())):
        plain = unquote(value)
        for form in sorted({value, plain, quote(plain, safe=""), quote_plus(plain)}, key=len, reverse=True):
            text = re.sub(re.escape(form), "***", text, flags=re.IGNORECASE)
    return _URL.sub(lambda url: (_without_login_or_query if keep_paths else public_url)(url[0]), text)


def _without_login_or_query(url: str) -> str:
    scheme, _, rest = url.partition("://")
    if re.match(r"[^/?#]*:", rest) and re.search(r"[/?#].*@", rest):
        return f"{scheme}://***"  # a password with / in it, or a port and then a path with @: either part may be secret
    return f"{scheme}://" + re.sub(r"[?#].*", "", re.sub(r"^[^/?#]*@", "", rest))
