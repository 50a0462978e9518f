"""Serve the deployments from this process. `statsis serve` starts it, with the configuration's path."""

import sys
from datetime import UTC, datetime, timedelta
from typing import cast
from uuid import UUID

from prefect import serve
from prefect.deployments import run_deployment
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron

from statsis import resources
from statsis.config import load
from statsis.feeds import SOURCES
from statsis.feeds.schedules import deployments

FRESH = timedelta(hours=1)
"""Each deployment that has feeds runs once at the start, unless its feeds were pulled this recently."""


def main(config: str) -> None:
    settings, served, in_use = load(config), [], []
    # All are served, since each run reads the configuration anew and may find a feed that was added since.
    for planned in deployments(SOURCES):
        cron = settings.schedules.get(planned.name, planned.cron)
        deployment = RunnerDeployment.from_entrypoint(
            f"{resources.path('flows') / 'surveillance.py'}:{planned.flow}",
            f"served-{planned.name}",  # a worker's deployment of the same name would not take the change
            schedules=[Cron(cron, timezone=planned.time_zone)],
            parameters=planned.parameters | {"config": config},
        )
        served.append(deployment)
        feeds = [name for name, feed in settings.feeds.items() if feed.source in planned.sources]
        if feeds or planned.flow == "outbox":
            in_use.append(deployment)
            print(f"{planned.name:17} {cron:20} {planned.time_zone:17} {', '.join(feeds)}".rstrip(), flush=True)
    for deployment in in_use:
        run_deployment(
            cast(UUID, deployment.apply()), scheduled_time=datetime.now(UTC) - FRESH, timeout=0, as_subflow=False
        )
    # Two at a time, so that a long run does not hold up the outbox.
    serve(*served, limit=2, pause_on_shutdown=False, print_starting_message=False)


if __name__ == "__main__":
    main(sys.argv[1])
