"""Run the flows on their schedules until stopped, with a Prefect server on this machine if none is set."""

import os
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from statsis import resources
from statsis.config import FILE_NAME, load
from statsis.errors import StatsisError
from statsis.orchestration.prefect_server import PRIVATE, child, free_port, guarded, new_login, wait_for
from statsis.store import database


def serve(config: Path | None, port: int, say: Callable[[str], None]) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    file = (config or Path(FILE_NAME)).resolve()
    database.engine(load(file).database)  # a mistake should show now, not in tomorrow's run
    home = file.parent / ".prefect"
    empty = home / "work"  # Prefect may copy the working folder for each run
    for folder in (home / "tmp", empty):
        folder.mkdir(parents=True, exist_ok=True)
    # Prefect would write its UI into the installed package, and its scratch files into a folder shared by all users.
    env = PRIVATE | {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"), "TMPDIR": str(home / "tmp")} | dict(os.environ)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        log = stack.enter_context((home / "serve.log").open("ab"))
        children = []
        if not (api := _configured_api()):
            port, login_file = free_port(port), home / "login"
            own_login = env.get("PREFECT_SERVER_API_AUTH_STRING")
            env |= guarded(port, own_login or _kept_login(login_file))
            api = env["PREFECT_API_URL"]
            env.setdefault("PREFECT_HOME", str(home))
            say("Starting a Prefect server." + ("" if own_login else f" Its login is in {login_file}."))
            command = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
            children.append(stack.enter_context(child(command, env, log, log, empty)))
            wait_for(port, children[0], log)
        say(f"Runs show at {api.removesuffix('/api')}, and are logged in {log.name}. Stop with Ctrl-C.\n")
        runner = [str(resources.path("flows") / "serve.py"), str(file)]
        children.append(stack.enter_context(child(runner, env, None, log, empty)))
        while all(process.poll() is None for process in children):
            time.sleep(0.5)
        raise StatsisError(f"Prefect stopped by itself; see {log.name}")


def _configured_api() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _kept_login(file: Path) -> str:
    """Made once, so that a browser stays logged in, and readable by this user alone."""
    file.touch(mode=0o600)
    if not file.read_text().strip():
        file.write_text(f"{new_login()}\n")
    return file.read_text().strip()
