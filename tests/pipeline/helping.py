"""Stages for a helper process. Each leaves a mark beside the configuration."""

import os

from statsis.pipeline.detect import detect


def _mark(run):
    (run.config.reports.parent / f"helped-{os.getpid()}").touch()


def decides(run, shard):
    detect(run, shard)
    _mark(run)


def fails(run, shard):
    _mark(run)
    raise OSError("simulated")


def dies(run, shard):
    """After its commit, and before it could say so."""
    decides(run, shard)
    os._exit(9)
