"""HTTP for feeds: time-outs and deadlines, bounded retries with back-off, a pace, and errors that hold no key."""

from __future__ import annotations

import logging
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from statsis import deadlines, progress
from statsis.errors import StatsisError
from statsis.libraries import requests
from statsis.reading import limits
from statsis.redaction import public_url

RATE_LIMIT_WAIT = 11.0  # data.gov.sg's 429 has no Retry-After and clears in about 10 s
LONGEST_WAIT = 120.0
DEADLINE_SECONDS = 7200.0
"""For a whole pull. It lets OWID's 185 MB come at 26 kB a second."""
SLOWEST_BYTES_A_SECOND = 1000
"""Anything slower is a trickle."""
CHUNK_BYTES = 4096

logging.getLogger("urllib3").setLevel(logging.ERROR)  # its warnings quote the URL


class FetchError(StatsisError):
    """The service could not be reached, or did not give what was asked for."""

    def __init__(self, message: str, *, may_pass: bool = False) -> None:
        super().__init__(message)
        self.may_pass = may_pass
        """Whether the same request is worth sending again."""


class Refused(FetchError):
    """The service answered with an error status."""

    def __init__(self, url: str, status: int, retry_after: str = "") -> None:
        meaning = " (too many calls)" if status == 429 else ""
        super().__init__(
            f"{public_url(url)} answered with HTTP {status}{meaning}", may_pass=status in (408, 429) or status >= 500
        )
        self.status = status
        self.asked_wait = float(retry_after) if retry_after.isdecimal() else None


class HandshakeFailed(FetchError):
    """The server and this machine found no way of TLS that both accept. The certificate is not at fault."""


Check = Callable[[int, bytes], None]
"""Takes a reply's status and the start of its body, and raises the errors that a service words in its own way."""


@dataclass
class Http:
    timeout: float = 60
    retries: int = 3
    sleep: Callable[[float], None] = time.sleep
    deadline_seconds: float = DEADLINE_SECONDS
    """For all its requests together."""
    _began: float = field(default_factory=time.monotonic)
    _least_wait: float = 0
    _sent_at: list[float] = field(default_factory=list)
    _sessions: list[requests.Session] = field(default_factory=list)
    """The one session, from the first request on. A feed that is a file needs none."""

    @property
    def session(self) -> requests.Session:
        from statsis.feeds.sessions import DiscreetSession

        if not self._sessions:
            self._sessions.append(DiscreetSession())
        return self._sessions[0]

    def close(self) -> None:
        while self._sessions:
            self._sessions.pop().close()

    def pace(self, calls: int, seconds: float) -> None:
        """Wait until one more request keeps within `calls` in any `seconds`. Retries keep that pace too."""
        self._least_wait = max(self._least_wait, seconds / calls)
        if len(self._sent_at) >= calls and (wait := self._sent_at[-calls] + seconds - time.monotonic()) > 0:
            self.sleep(wait)

    def for_another_host(self) -> Http:
        """With the same deadline, and a pace of its own."""
        return replace(self, _least_wait=0, _sent_at=[])

    def get(
        self,
        url: str,
        params: Mapping[str, str | int] | None = None,
        headers: Mapping[str, str] | None = None,
        check: Check | None = None,
    ) -> bytes:
        body = BytesIO()
        self._fetch(url, body, limits.JSON_BYTES, headers, check, params=params)
        return body.getvalue()

    def post(self, url: str, form: Mapping[str, str], headers: Mapping[str, str]) -> bytes:
        """For a query that changes nothing, and so may be repeated."""
        body = BytesIO()
        self._fetch(url, body, limits.JSON_BYTES, headers, data=form)
        return body.getvalue()

    def save(self, url: str, target: Path) -> None:
        """Stream a download of any size to a file."""
        with target.open("wb") as file:
            self._fetch(url, file, limits.FILE_BYTES)

    def _fetch(
        self,
        url: str,
        out: BinaryIO,
        limit: limits.Limit,
        headers: Mapping[str, str] | None = None,
        check: Check | None = None,
        **query: Any,
    ) -> None:
        send = self.session.post if "data" in query else self.session.get
        headers = {"User-Agent": f"statsis/{version('statsis')} (outbreak surveillance)", **(headers or {})}
        request = partial(send, url, headers=headers, timeout=self.timeout, stream=True, **query)
        grace_seconds = deadlines.TIMEOUTS_IN_A_DEADLINE * self.timeout
        for attempt in range(self.retries + 1):
            try:
                self._try_once(url, _Transfer(request, out, limit, grace_seconds, self._deadline), check)
                return
            except FetchError as failure:
                wait = self._wait_after(failure, attempt)
                if not failure.may_pass or attempt == self.retries or time.monotonic() + wait >= self._deadline:
                    raise
            self.sleep(wait)

    def _try_once(self, url: str, transfer: _Transfer, check: Check | None) -> None:
        try:
            reply, start_of_body = transfer.run()
        except deadlines.Overdue:  # another try would hold up the other feeds as long again
            raise FetchError(f"{public_url(url)} {self._too_slow()}") from None
        except requests.RequestException as error:
            message = f"{public_url(url)} {cause_of(error, self.timeout)}"
            if _is_failed_handshake(error):  # an alert is the server's last word; a dropped line is not
                raise HandshakeFailed(message, may_pass="ALERT" not in str(error)) from None
            raise FetchError(message, may_pass=True) from None
        finally:
            self._sent_at.append(time.monotonic())
        if check:
            check(reply.status_code, start_of_body)
        if not reply.ok:
            raise Refused(url, reply.status_code, reply.headers.get("Retry-After", ""))

    def _wait_after(self, failure: FetchError, attempt: int) -> float:
        wait = max(2.0**attempt, self._least_wait)
        if isinstance(failure, Refused) and failure.asked_wait is not None:
            wait = failure.asked_wait
        elif isinstance(failure, Refused) and failure.status == 429:
            wait += RATE_LIMIT_WAIT
        return min(wait, LONGEST_WAIT)

    @property
    def _deadline(self) -> float:
        return self._began + self.deadline_seconds

    def _too_slow(self) -> str:
        if time.monotonic() >= self._deadline:
            return f"had not sent everything in {self.deadline_seconds:,g} s; on a slow line, raise `deadline_seconds`"
        return f"was too slow: it sent under {SLOWEST_BYTES_A_SECOND:,} bytes a second, so it was dropped"


def cause_of(error: Exception, timeout: float) -> str:
    """In our own words, because requests' texts quote the URL with its key."""
    if isinstance(error, requests.Timeout | TimeoutError) or "timed out" in str(error):
        return f"did not answer within {timeout:g} s"
    if _is_failed_handshake(error):
        reason = re.search(r"\[SSL: ([\w/]+)\]", str(error))
        return f"failed the TLS handshake ({reason[1] if reason else 'no reason was given'})"
    if isinstance(error, requests.exceptions.SSLError):
        return "failed the TLS certificate check"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "was cut off before the end of its reply"
    system = re.search(r"\[(?:Errno|WinError) -?\d+\] ([\w ]+)", str(error))
    return f"could not be reached ({system[1].lower() if system else type(error).__name__})"


def _is_failed_handshake(error: Exception) -> bool:
    is_about_certificate = re.search("CERTIFICATE_VERIFY_FAILED|CertificateError", str(error))
    return isinstance(error, requests.exceptions.SSLError) and not is_about_certificate


@dataclass
class _Transfer:
    """One request. It starts with `grace_seconds`; each byte earns more time, but it never has more than that left."""

    request: Callable[[], requests.Response]
    out: BinaryIO
    limit: limits.Limit
    grace_seconds: float
    deadline: float
    _earned_until: float = 0
    _reply: requests.Response | None = None

    def run(self) -> tuple[requests.Response, bytes]:
        """Gives the reply and the start of its body. Unless it is an error, the whole body goes to `out`."""
        self.out.seek(0)
        self.out.truncate()
        self._earned_until = time.monotonic() + self.grace_seconds
        try:
            return deadlines.before(lambda: min(self._earned_until, self.deadline), self._receive)
        except BaseException:
            if self._reply is not None:
                with suppress(OSError, ValueError, RuntimeError):  # it may be closed already
                    self._reply.raw.shutdown()
            raise

    def _receive(self) -> tuple[requests.Response, bytes]:
        with self.request() as reply:
            self._reply = reply
            if not reply.ok:
                return reply, next(reply.iter_content(CHUNK_BYTES), b"")
            size = reply.headers.get("Content-Length", "")
            self.limit.check(int(size) if size.isdecimal() else 0)
            start = b""
            with progress.bar("Downloading", int(size) if size.isdecimal() else None) as advance:
                for chunk in reply.iter_content(CHUNK_BYTES):
                    if len(start) < CHUNK_BYTES:
                        start += chunk
                    self.out.write(chunk)
                    self.limit.check(self.out.tell())
                    advance(len(chunk))
                    earned = self._earned_until + len(chunk) / SLOWEST_BYTES_A_SECOND
                    self._earned_until = min(earned, time.monotonic() + self.grace_seconds)
            return reply, start
