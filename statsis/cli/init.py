"""`statsis init`."""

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
    from statsis import starter_file
    from statsis.config import FILE_NAME

    path, sources = config or Path(FILE_NAME), starter_file.sources_named(feed or ())
    is_new = starter_file.write(path, sources)
    _list(sources)
    say(f"\n{'Wrote' if is_new else 'Added to the end of'} {path}. Choose your places, diseases and subscribers there.")
    say("Then `statsis feeds check` tries the feeds, and `statsis run` decides on them.")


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
