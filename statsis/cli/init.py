"""`statsis init`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from statsis.cli.terminal import ConfigOption, say, show_table


def init(
    config: ConfigOption = None,
    feed: Annotated[
        list[str] | None,
        typer.Option(metavar="SOURCE", help="Only this source; may be repeated. It is added to a file that is there."),
    ] = None,
) -> None:
    """Write a commented statsis.toml, and list the sources."""
    from statsis.config import FILE_NAME
    from statsis.errors import InputError, suggestion
    from statsis.feeds import SOURCES
    from statsis.starter import starter

    path, sources = config or Path(FILE_NAME), list(dict.fromkeys(name.lower() for name in feed or ()))
    for name in sources:
        if name not in SOURCES:
            hint = suggestion(name, SOURCES) or f"; choose from {', '.join(SOURCES)}"
            raise InputError(f'there is no source "{name}"{hint}')
    # A source that carries another on has its years too.
    sources = [name for name in sources if name not in (SOURCES[other].continues for other in sources)]
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(starter(sources), "utf-8")
        done = f"Wrote {path}"
    elif sources:
        _add(path, sources)
        done = f"Added to the end of {path}"
    else:
        raise InputError(f"{path} is there already; add a source with --feed, or name another file with --config")
    _list(sources)
    say(f"\n{done}. Choose your places, diseases and subscribers there.")
    say("Then `statsis feeds check` tries the feeds, and `statsis run` decides on them.")


def _add(path: Path, sources: Sequence[str]) -> None:
    import tomllib

    from statsis.config import load
    from statsis.errors import InputError
    from statsis.feeds import SOURCES
    from statsis.starter import feeds_of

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


def _list(chosen: Sequence[str]) -> None:
    from statsis.feeds import SOURCES

    rows = [
        (name, "off" if source.is_off_until_asked_for and not chosen else "on", source.about, source.terms)
        for name, source in SOURCES.items()
        if name in chosen or not chosen
    ]
    show_table(["Source", "", "What it gives", "Terms"], rows)
    if not chosen:
        say("\n`statsis init --feed SOURCE` writes a file with that source alone.")
