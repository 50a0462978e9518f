"""Learn a feed's delays from the pull that has just changed it, and store the nowcast of each series."""

from collections.abc import Mapping
from datetime import date

import sqlalchemy as sa

from statsis.errors import describe
from statsis.feeds.base import Feed
from statsis.nowcasting.corrections import corrections_of
from statsis.pipeline.fetching import publishers_day
from statsis.series import Reports, Series
from statsis.store import nowcasts, reporting, runs, snapshots
from statsis.store.observations import Catalogue


def nowcast(
    connection: sa.Connection, feed: Feed, snapshot_id: int, known: Catalogue, reports: Mapping[Series, Reports]
) -> date:
    """In the pull's transaction, so that no count is stored without it. `reports` are a line list's two dates.

    Gives the first period whose changes are known to be the usual late reports, or `date.max`.
    """
    snapshot = snapshots.find(connection, snapshot_id)
    if not (feed.nowcast and snapshot.changes and snapshot.newest_day):
        return date.max
    try:
        today = publishers_day(feed, snapshot.pulled_at)
        line_list = reporting.packed(reports, known, snapshot.day(feed.time_zone), today)
        reportings = reporting.of_feed(connection, snapshot, feed.time_zone, line_list)
        lateness, corrections = corrections_of(reportings, feed.settle)
    except sa.exc.DBAPIError:
        raise
    except Exception as error:  # the counts are kept, and are decided as reported
        runs.add_problems(connection, snapshot.run_id, snapshot.feed, [f"the nowcast failed: {describe(error)}"])
        return date.max
    nowcasts.add(
        connection,
        snapshot_id,
        lateness,
        corrections,
        time_zone=feed.time_zone,
        settle=feed.settle,
        line_list=line_list,
    )
    return max((own.late_from for own in reportings), default=date.max)
