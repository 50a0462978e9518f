"""The Prefect flows. They add retries, scheduling, Dask and a record in Prefect's UI; the logic is in the pipeline.

Prefect loads this file by its path, so it imports nothing from beside it.
"""

import os
from asyncio import CancelledError
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from contextvars import Context, copy_context
from datetime import date, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings

from statsis import cores, pipeline, progress
from statsis.config import Config, Dask, load
from statsis.errors import InputError, StatsisError
from statsis.notify import operator
from statsis.pipeline.context import utc_now
from statsis.pipeline.judge import Judged, Part, judge

TIME_LIMIT_VARIABLE = "STATSIS_FLOW_TIMEOUT_SECONDS"
TIME_LIMIT = float(os.environ.get(TIME_LIMIT_VARIABLE) or 12 * 3600)
"""A flow that hangs would hold the run lock, and so stop every later one. What it had finished is kept."""

# A stage records a bad feed or detector and returns. What it raises is the database's trouble, which may pass.
as_task = task(cache_policy=NO_CACHE, persist_result=False, retries=2, retry_delay_seconds=[2, 20])


def _dask_runner(settings: Dask) -> Any:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ModuleNotFoundError:
        raise InputError('[dask] needs prefect-dask; install statsis with its "dask" extra') from None
    if settings.address:
        return DaskTaskRunner(address=settings.address)
    local = {"n_workers": settings.workers, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": "CRITICAL"}
    return DaskTaskRunner(
        cluster_kwargs=local | {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    )


class _TaskRunner(pipeline.Runner):
    """Calls each stage as a Prefect task, and shares deciding and judging out among Dask workers if there are any."""

    def __init__(self, until_the_end: ExitStack) -> None:
        super().__init__(cores.allowed())
        self._until_the_end = until_the_end
        self._dask: Any = None
        self._of_the_flow = Context()

    def call(self, stage: Callable[..., Any], *arguments: Any) -> Any:
        return as_task(stage)(*arguments)

    def call_on_shards(
        self, stage: Callable[[pipeline.Run, pipeline.Shard], None], run: pipeline.Run, parts: Sequence[pipeline.Shard]
    ) -> None:
        if run.config.dask is None or len(parts) < 2:
            super().call_on_shards(stage, run, parts)
            return
        # Named outright, or with Prefect's own temporary server each worker would start another.
        this_server = temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)})
        self._until_the_end.enter_context(this_server)
        self._dask = self._until_the_end.enter_context(_dask_runner(run.config.dask))
        self._of_the_flow = copy_context()
        self._on_workers("Deciding", stage, [{"run": run, "shard": shard} for shard in parts])

    def judge_all(self, run: pipeline.Run, parts: Sequence[Part]) -> Sequence[Judged]:
        if self._dask is None or len(parts) < 2:
            return super().judge_all(run, parts)
        return self._on_workers("Judging", judge, [{"run": run, "part": part} for part in parts])

    def _on_workers(self, doing: str, stage: Callable[..., Any], calls: Sequence[dict[str, Any]]) -> list[Any]:
        """The results, in the order of the calls."""
        stage_task = as_task(stage)
        # From within a task, Prefect would send that task's arguments along, and this runner is among them.
        futures = [self._of_the_flow.run(self._dask.submit, stage_task, arguments) for arguments in calls]
        with progress.bar(doing, len(futures)) as advance:
            for future in as_completed(futures):
                future.result()
                advance(1)
        return [future.result() for future in futures]


def _run(
    config: Config, feeds: list[str], until: date | None, accept: list[str], due_at: datetime | None = None
) -> pipeline.Summary:
    try:
        with ExitStack() as stack:
            summary = pipeline.run(config, feeds, until, accept=accept, due_at=due_at, runner=_TaskRunner(stack))
    except CancelledError:  # how Prefect interrupts a flow that is out of time
        cause = f"the run reached its time limit of {TIME_LIMIT:,g} s; to give it more, set {TIME_LIMIT_VARIABLE}"
        operator.tell_directly(config, utc_now(), cause)
        raise StatsisError(cause) from None
    create_markdown_artifact(summary.as_markdown(), key="statsis-summary")
    if summary.failures:
        raise pipeline.PartlyFailed(summary)
    return summary


def _deployed(config: str) -> Config:
    """A worker may start anywhere, where a relative path would mean a new database each time."""
    if not Path(config).is_absolute():
        raise InputError(f'"{config}" is not the absolute path of statsis.toml; set STATSIS_CONFIG, and deploy again')
    return load(config)


def _scheduled(schedule: str, config: str, until: date | None, sources: list[str] | None) -> pipeline.Summary | None:
    settings = _deployed(config)
    feeds = [
        n
        for n, feed in settings.feeds.items()
        if feed.schedule == schedule and feed.source in (sources or [feed.source])
    ]
    try:
        return _run(settings, feeds, until, [], flow_run.scheduled_start_time) if feeds else None
    except pipeline.AlreadyDone:  # one of several that are late after downtime
        return None


@flow(name="statsis-run", persist_result=False, timeout_seconds=TIME_LIMIT)
def run_feeds(
    config: str | None = None,
    feeds: list[str] | None = None,
    until: date | None = None,
    accept: list[str] | None = None,
) -> pipeline.Summary:
    """The named feeds, or all."""
    return _run(load(config), feeds or [], until, accept or [])


@flow(name="statsis-daily", persist_result=False, timeout_seconds=TIME_LIMIT)
def daily(config: str, until: date | None = None) -> pipeline.Summary | None:
    """The feeds that are published every day, and files."""
    return _scheduled("daily", config, until, None)


@flow(name="statsis-weekly", persist_result=False, timeout_seconds=TIME_LIMIT)
def weekly(config: str, until: date | None = None, sources: list[str] | None = None) -> pipeline.Summary | None:
    """The feeds that are published once a week: all, or those of these sources."""
    return _scheduled("weekly", config, until, sources)


@flow(name="statsis-outbox", persist_result=False, timeout_seconds=TIME_LIMIT)
def outbox(config: str) -> None:
    """Send what is still due, and tell the operator of a run that has died."""
    if troubles := pipeline.upkeep(_deployed(config)):
        raise StatsisError("; ".join(troubles))
