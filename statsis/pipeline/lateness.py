"""How late each feed's reports are, in words; and whether its `settle` waits long enough for them."""

from collections.abc import Collection

import sqlalchemy as sa

from statsis import periods
from statsis.config import Config
from statsis.nowcasting.corrections import Lateness
from statsis.nowcasting.settings import SETTINGS
from statsis.store import nowcasts

SETTLED_WITHIN = 0.1
"""A period should be within this share of its final count when it settles."""


def of_feeds(connection: sa.Connection, config: Config) -> list[str]:
    """A line for each feed that has been pulled since it could be nowcast, and for each of its cadences."""
    learnt = nowcasts.lateness(connection)
    return [
        f"{name}: {' '.join(filter(None, (_in_words(lateness), _too_short(lateness, feed.settle))))}"
        for name, feed in config.feeds.items()
        for lateness in learnt.get(name, ())
    ]


def warnings(connection: sa.Connection, config: Config, feeds: Collection[str]) -> list[str]:
    """For the end of a run: each `settle` that is too short, and the feeds that are late and have no nowcast yet."""
    learnt = [(name, one) for name, own in nowcasts.lateness(connection).items() if name in feeds for one in own]
    found = [f"{name}: {words}" for name, one in learnt if (words := _too_short(one, config.feeds[name].settle))]
    if learning := sorted({name for name, one in learnt if not one.is_learnt and config.feeds[name].settle}):
        found.append(f"No nowcast yet for {', '.join(learning)}: not enough history to learn how late reports are.")
    return found


def _in_words(lateness: Lateness) -> str:
    cadence = lateness.cadence
    if not lateness.is_learnt:
        has, needs = lateness.taught_by, SETTINGS[cadence].least_releases
        if lateness.releases > 2 * needs:
            return f"no nowcast: its delays can only be learnt from pulls that bring new counts each {cadence}."
        return f"no nowcast yet, as there is not enough history to learn its delays ({has} of {needs} releases)."
    if not (late := lateness.periods_until_within(SETTLED_WITHIN)):
        return f"its reports are not late: the newest {cadence} is within {SETTLED_WITHIN:.0%} of its final count."
    habit = "its reports are late" if lateness.share(0) <= 1 else "its counts are too high at first"
    return (
        f"{habit}: the newest {cadence} has {lateness.share(0):.0%} of its final count, "
        f"and is within {SETTLED_WITHIN:.0%} of it {periods.span(late, cadence)} later."
    )


def _too_short(lateness: Lateness, settle: int) -> str:
    late = lateness.periods_until_within(SETTLED_WITHIN)
    if not lateness.is_learnt or late <= settle:
        return ""
    return (
        f"`settle = {settle}` is too short: a {lateness.cadence} is decided for good on {lateness.share(settle):.0%} "
        f"of its final count, and no alarm can use the nowcast. Set `settle = {late}`."
    )
