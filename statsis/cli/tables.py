"""What the commands that read a user's file share: its flags, and reading it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from statsis.cli.terminal import warn

if TYPE_CHECKING:
    from statsis.reading.assemble import Parsed
    from statsis.reading.hints import Hints

Repeated = list[str] | None
READING = "If the file is not understood"


def _reading(metavar: str | None, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words, rich_help_panel=READING)


def _chart_name(path: Path | None) -> Path | None:
    from statsis.errors import InputError

    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return path


File = Annotated[Path, typer.Argument(help="A table of counts, a line list, or a publisher's file.")]
Detectors = Annotated[
    Repeated, typer.Option("--detector", "-d", metavar="NAME", help="May be repeated. Default: all that suit.")
]
Params = Annotated[Repeated, typer.Option("--param", "-p", metavar="KEY=VALUE", help="For each detector with the key.")]
Form = Annotated[Literal["table", "csv", "json"], typer.Option("--format")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.", callback=_chart_name)]
Places = Annotated[Repeated, typer.Option("--place", metavar="NAME", help="Only this place; may be repeated.")]
Diseases = Annotated[Repeated, typer.Option("--disease", metavar="NAME", help="Only this disease; may be repeated.")]
LeaveOut = Annotated[
    Repeated,
    typer.Option("--leave-out", metavar="WHEN", help="Of baselines: 2019, or 2020-03..2022-06. May be repeated."),
]
DateFormat = Annotated[str | None, _reading("FORMAT", "Like %d/%m/%Y.")]
WeekRule = Annotated[Literal["iso", "mmwr", "kdca"] | None, _reading(None, "How weeks are numbered.")]
Columns = Annotated[
    Repeated,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="ROLE is date, end, reported, year, month, week, day, count, rate, population, place, disease or stratum.",
        rich_help_panel=READING,
    ),
]
Layout = Annotated[Literal["long", "wide", "line-list"] | None, _reading(None, "In a line list, rows are added up.")]
Cadence = Annotated[Literal["day", "week", "month"] | None, _reading(None, "What the periods are; days are added up.")]
Cumulative = Annotated[
    bool | None,
    typer.Option(
        "--cumulative/--no-cumulative", help="Whether the figures are running totals.", rich_help_panel=READING
    ),
]
Renamed = Annotated[
    Repeated,
    typer.Option("--rename", metavar="OLD=NEW", help="Join a place to its new name.", rich_help_panel=READING),
]
Absent = Annotated[Literal["missing", "zero"], _reading(None, "What a dash, a blank or no row means.")]
Sheet = Annotated[str | None, _reading("NAME", "The sheet of a workbook.")]


def read(file: Path, column: Repeated, rename: Repeated, **hints: Any) -> "Parsed":
    from statsis.feeds.file import read_file

    told = hints_of(column, rename, **hints)
    with naming(file):
        return read_file(file, file.stem, told)


def hints_of(column: Repeated, rename: Repeated, **hints: Any) -> "Hints":
    from pydantic import ValidationError

    from statsis.errors import InputError, describe_invalid
    from statsis.reading.hints import Hints

    pairs = {"columns": _pairs(column, "count=Cases"), "renamed": _pairs(rename, "Bombay=Mumbai")}
    try:
        return Hints.model_validate(pairs | hints)
    except ValidationError as error:
        key, _, cause = describe_invalid(error).partition(": ")
        raise InputError(f"{'--rename' if key == 'renamed' else '--column'}: {cause}") from None


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """What goes wrong in reading is bad input, and its message begins with the file."""
    from statsis.errors import InputError, StatsisError

    try:
        yield
    except (StatsisError, OSError) as error:
        cause = str(getattr(error, "strerror", None) or error)
        raise InputError(f"{file}{', ' if cause.startswith('row') else ': '}{cause}") from None


def understood(table: "Parsed") -> None:
    from statsis.reading import account

    warn(account.understood(table))
    for warning in account.warnings(table):
        warn(f"Note: {warning}.")


def _pairs(texts: Repeated, example: str) -> dict[str, str]:
    from statsis.errors import InputError

    if wrong := [text for text in texts or () if "=" not in text]:
        raise InputError(f'"{wrong[0]}" is not KEY=VALUE, like {example}')
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts or ())}


def parameters(texts: Repeated) -> dict[str, Any]:
    def typed(value: str) -> Any:
        try:
            return json.loads(value)
        except ValueError:
            return value

    return {key: typed(value) for key, value in _pairs(texts, "alpha=0.01").items()}
