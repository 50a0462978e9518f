"""Run the office in this folder up to each of some days, and print what each stage took the last time.

This is started by its path, with today's code or the release's, so it uses only what both have.
"""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from statsis import config, pipeline


def night(until: date) -> dict[str, float]:
    """CPU seconds."""
    seconds = {}

    @contextmanager
    def timed(stage: str) -> Iterator[None]:
        start = time.process_time()
        yield
        seconds[stage] = time.process_time() - start

    with pipeline.started(config.load(Path("statsis.toml")), (), until) as run:
        with timed("pull"):
            pipeline.pull(run, "own")
        with timed("deciding"):
            for shard in pipeline.shards(run):
                pipeline.detect(run, shard)
        with timed("report"):
            pipeline.report(run)
            pipeline.deliver(run)
            pipeline.finish(run)
    return seconds


if __name__ == "__main__":
    print(json.dumps([night(date.fromisoformat(day)) for day in sys.argv[1:]][-1]))
