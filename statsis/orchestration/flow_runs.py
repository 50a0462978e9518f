"""Call the Prefect flows for a command, without Prefect's own output."""

import atexit
import os
from contextlib import ExitStack
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from statsis import resources
from statsis.orchestration.prefect_server import PRIVATE, child, free_port, guarded, new_login, wait_for
from statsis.pipeline import PartlyFailed, Summary

# Prefect reads these when it is imported, and a temporary server inherits them. The user's own settings win.
QUIET = PRIVATE | {
    "DASK_LOGGING__DISTRIBUTED": "critical",
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}

# Prefect sends its last events when Python exits. This is registered before it is imported, and so runs after that.
_until_exit = ExitStack()
atexit.register(_until_exit.close)


def run_flow(config: Path | None, feeds: list[str], until: date | None, accept: list[str] | None = None) -> Summary:
    for name, value in QUIET.items():
        os.environ.setdefault(name, value)
    from prefect.flows import load_flow_from_entrypoint
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    server = {} if settings.api.url else _temporary_server(settings.home)
    flow: Any = load_flow_from_entrypoint(f"{resources.path('flows') / 'surveillance.py'}:run_feeds")
    with temporary_settings({key: server[key.name] for key in (PREFECT_API_URL, PREFECT_API_AUTH_STRING) if server}):
        try:
            summary: Summary = flow(config and str(config.resolve()), feeds, until, accept)
        except PartlyFailed as failed:
            return failed.summary
    return summary


@cache
def _temporary_server(home: Path) -> dict[str, str]:
    """Gives its settings. The one that Prefect would start has no login, and outlives a parent that is killed."""
    port = free_port()
    settings = guarded(port, new_login())
    home.mkdir(parents=True, exist_ok=True)
    log = _until_exit.enter_context((home / "statsis-server.log").open("wb"))
    command = ["-m", "prefect", "server", "start", "--no-ui", "--no-scheduler", "--host", "127.0.0.1"]
    server = _until_exit.enter_context(child([*command, "--port", str(port)], os.environ | settings, log, log))
    wait_for(port, server, log)
    return settings
