"""The stages of a run: pull, detect, report, deliver.

Each is a plain function of the store and the configuration, and is safe to run again. `run` is the one place
that has their order. The Prefect flows give it a `Runner` that calls each stage as a task.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any, TypeVar

from statsis.config import Config
from statsis.pipeline.context import AlreadyDone, Clock, Run, started, utc_now
from statsis.pipeline.detect import Shard, detect, shards
from statsis.pipeline.judge import Judged, Part
from statsis.pipeline.pull import pull
from statsis.pipeline.report import deliver, judge_here, report
from statsis.pipeline.sharing import share_out
from statsis.pipeline.summary import PartlyFailed, Summary, finish
from statsis.pipeline.upkeep import upkeep

__all__ = [
    "AlreadyDone",
    "PartlyFailed",
    "Run",
    "Runner",
    "Shard",
    "Summary",
    "deliver",
    "detect",
    "finish",
    "pull",
    "report",
    "run",
    "shards",
    "started",
    "upkeep",
]


Result = TypeVar("Result")


class Runner:
    """How stages are called. This one calls them directly, and shares much deciding out among so many cores."""

    def __init__(self, cores: int = 1) -> None:
        self.cores = cores

    def call(self, stage: Callable[..., Result], *arguments: Any) -> Result:
        return stage(*arguments)

    def call_on_shards(self, stage: Callable[[Run, Shard], None], run: Run, parts: Sequence[Shard]) -> None:
        share_out(stage, run, parts, self.cores, partial(self.call, stage))

    def judge_all(self, run: Run, parts: Sequence[Part]) -> Sequence[Judged]:
        return judge_here(run, parts)


def run(
    config: Config,
    feeds: Sequence[str] = (),
    until: date | None = None,
    now: Clock = utc_now,
    accept: Sequence[str] = (),
    *,
    due_at: datetime | None = None,
    runner: Runner | None = None,
) -> Summary:
    runner = runner or Runner()
    with started(config, feeds, until, now, accept, due_at) as this:
        for feed in this.feeds:
            runner.call(pull, this, feed)
        runner.call_on_shards(detect, this, runner.call(shards, this))
        runner.call(report, this, runner.judge_all)
        runner.call(deliver, this)
        return finish(this)
