"""Write a first statsis.toml, or add sources to one that is there."""

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path

from statsis.config import load
from statsis.errors import InputError, suggestion
from statsis.feeds import SOURCES
from statsis.starter import feeds_of, starter


def sources_named(names: Sequence[str]) -> list[str]:
    """Without a source that another of them carries on, since that one has its years too."""
    sources = list(dict.fromkeys(name.lower() for name in names))
    for name in sources:
        if name not in SOURCES:
            hint = suggestion(name, SOURCES) or f"; choose from {', '.join(SOURCES)}"
            raise InputError(f'there is no source "{name}"{hint}')
    return [name for name in sources if name not in (SOURCES[other].continues for other in sources)]


def write(path: Path, sources: Sequence[str]) -> bool:
    """Gives whether the file is new. One that is there is only ever added to."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(starter(sources), "utf-8")
        return True
    if not sources:
        raise InputError(f"{path} is there already; add a source with --feed, or name another file with --config")
    _add(path, sources)
    return False


def _add(path: Path, sources: Sequence[str]) -> None:
    present = load(path).feeds
    for source in sources:
        for name, feed in present.items():
            if feed.source == SOURCES[source].continues:
                way = f'change its source from "{feed.source}" to "{source}"'
                raise InputError(
                    f"to carry on the series of [feeds.{name}] in {path}, {way}. Terms: {SOURCES[source].terms}"
                )
        if taken := present.keys() & tomllib.loads(feeds_of(source))["feeds"].keys():
            raise InputError(f"{path} has [feeds.{min(taken)}] already; edit it there")
    before = path.read_bytes()
    addition = "".join(f"\n{feeds_of(source)}" for source in sources)
    with path.open("a", encoding="utf-8") as file:
        file.write(("" if before.endswith(b"\n") else "\n") + addition)
    try:
        load(path)
    except InputError:  # it is in UTF-16, or has `watch = [...]`
        os.truncate(path, len(before))
        raise InputError(
            f"{path} is written in a way that cannot be added to; write another file with --config, and copy from that"
        ) from None
