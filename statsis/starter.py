"""The configuration that `statsis init` writes: a frame of settings, and each source's own feeds and watches."""

import re
from collections.abc import Sequence
from textwrap import dedent

from statsis import resources
from statsis.feeds import SOURCES

FEEDS_MARK = "# FEEDS\n"


def starter(sources: Sequence[str] = ()) -> str:
    """With only these sources. Or with all, where those that must be asked for are commented out."""
    if sources:
        blocks = list(map(feeds_of, sources))
    else:
        blocks = [_commented(n) if s.is_off_until_asked_for else feeds_of(n) for n, s in SOURCES.items()]
    frame = (resources.path("templates") / "statsis.toml").read_text("utf-8")
    return frame.replace(FEEDS_MARK, "\n".join(blocks))


def feeds_of(source: str) -> str:
    settings = dedent(SOURCES[source].starter).strip() or f'[feeds."{source}"]\nsource = "{source}"'
    return f"{_heading(source)}{settings}\n"


def _heading(source: str) -> str:
    kind = SOURCES[source]
    return f"# {kind.about or source}.\n" + (f"# Terms: {kind.terms}.\n" if kind.terms else "")


def _commented(source: str) -> str:
    if earlier := SOURCES[source].continues:
        return f'{_heading(source)}# To use it, change "{earlier}" above to "{source}".\n'
    return re.sub(r"(?m)^(?=[^#\n])", "# ", feeds_of(source))
