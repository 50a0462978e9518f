"""Each evaluation's scores, as the rows that `statsis evaluate` shows. A score that cannot be had is NaN."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from statsis import progress, tabular
from statsis.config import Config
from statsis.evaluation import flat, hindsight, nowcasts, outbreaks, paper, running
from statsis.monitors.plan import Monitor
from statsis.series import Timelines
from statsis.store import database

Rows = list[dict[str, Any]]


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def of_paper(found: Mapping[paper.Row, Mapping[str, paper.Scores]]) -> Rows:
    return [
        {"table": row.table, "growth": f"{row.growth[0]}, {row.growth[2]}", "method": method}
        | {"weekdays": "yes" if row.season else "no", "adjusted": "yes" if row.adjusted else "no"}
        | {"fdr": scores[method].fdr, "published_fdr": row.published_scores(method).fdr}
        | {"tpr": scores[method].tpr, "published_tpr": row.published_scores(method).tpr}
        for row, scores in found.items()
        for method in paper.METHODS
    ]


def on_outbreaks(names: Sequence[str] | None, scenarios: Sequence[outbreaks.Scenario]) -> Rows:
    kinds = progress.track(running.single_series_detectors(names), "Scoring")
    return [{"detector": kind.name, **vars(outbreaks.evaluate(kind.create("week"), scenarios))} for kind in kinds]


def on_flat_series(names: Sequence[str] | None, runs: int, seed: int) -> Rows:
    rows: Rows = []
    for kind in progress.track(running.single_series_detectors(names), "Scoring"):
        for cadence in kind.cadences:
            shares = list(flat.false_alarms(kind.create(cadence), cadence, runs * flat.RUN, seed).values())
            rows.append(
                {"detector": kind.name, "cadence": cadence, "alarmed": sum(shares) / len(shares), "worst": max(shares)}
            )
    return rows


def for_hindsight(monitors: Sequence[Monitor], names: Sequence[str] | None, *, with_sums: bool) -> list[Monitor]:
    """Those that can be judged by one series' later counts. A sum of places would count their waves again."""
    able = [kind.name for kind in running.single_series_detectors(names)]
    own = [monitor for monitor in monitors if monitor.detector.name in able and not monitor.is_weekly_fallback]
    return [monitor for monitor in own if with_sums or not monitor.series.aggregate]


def in_hindsight(monitors: Sequence[Monitor], table: Timelines, failures: list[str]) -> Rows:
    totals: dict[tuple[str, str], hindsight.Tally] = defaultdict(hindsight.Tally)
    for monitor, decided in tabular.decide_all(monitors, table, failures):
        if any(d.decision.status != "skipped" for d in decided):
            totals[monitor.detector.name, monitor.cadence] += hindsight.score(monitor, decided, table[monitor.series])
    return [
        {"detector": name, "cadence": by, "alarms": t.alarms, "refuted": _share(t.refuted, t.alarms)}
        | {"surges": t.surges, "surges_alarmed": _share(t.surges_alarmed, t.surges)}
        | {"waves": t.waves, "waves_caught": _share(t.waves_caught, t.waves), "delay": _share(t.delay, t.waves_caught)}
        for (name, by), t in totals.items()
    ]


def of_nowcasts(config: Config) -> Rows:
    with database.frozen(database.existing(config.database)) as connection:
        return [
            {"feed": name, "cadence": cadence, "age": " to ".join(map(str, sorted({ages[0], ages[-1]})))}
            | {"counts": s.counts, "relative_wis": _share(s.loss, s.reported_error)}
            | {"in_80": s.in_80 / s.counts, "in_95": s.in_95 / s.counts}
            for name, feed in config.feeds.items()
            for (cadence, ages), s in nowcasts.score_feed(connection, name, feed.time_zone).items()
        ]
