"""Prefect's processes on this machine: they end with ours, and the server lets in nobody else."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from statsis.errors import StatsisError

STARTUP_SECONDS, GRACE_SECONDS = 180, 20
ORIGINS = "PREFECT_SERVER_CORS_ALLOWED_ORIGINS"
PRIVATE = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}


def new_login() -> str:
    return f"statsis:{os.urandom(16).hex()}"


def guarded(port: int, login: str) -> dict[str, str]:
    """The settings of a server and its clients. By default, any page in a browser on this machine could call it."""
    origin = f"http://127.0.0.1:{port}"
    return {
        "PREFECT_API_URL": f"{origin}/api",
        "PREFECT_API_AUTH_STRING": login,
        "PREFECT_SERVER_API_AUTH_STRING": login,
        ORIGINS: os.environ.get(ORIGINS) or f"{origin},http://localhost:{port}",
    }


def free_port(wanted: int | None = None) -> int:
    """That port, or any if it is taken."""
    with socket.socket() as probe:
        if wanted and probe.connect_ex(("127.0.0.1", wanted)):
            return wanted
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_for(port: int, server: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    deadline = time.monotonic() + STARTUP_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return
        time.sleep(0.1)
    raise StatsisError(f"the Prefect server did not start; see {log.name}")


@contextmanager
def child(
    arguments: list[str], env: Mapping[str, str], out: IO[bytes] | None, log: IO[bytes], folder: Path | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Python, in a process group of its own, so that a runner can be stopped before its server, and none is left."""
    python = [sys.executable, "-P"]
    process = subprocess.Popen(
        [*python, str(Path(__file__).with_name("tether.py")), *python, *arguments],
        cwd=folder,
        env=env,
        stdin=subprocess.PIPE,
        stdout=out,
        stderr=log,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            if hasattr(os, "killpg"):  # elsewhere there are no signals to pass on, and the closing pipe ends it
                process.terminate()
                with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                    process.wait(GRACE_SECONDS)
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
