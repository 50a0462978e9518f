"""`statsis detectors`."""

import json
from typing import Annotated

import typer

from statsis.cli.terminal import say, show_table


def detectors(
    name: Annotated[str | None, typer.Argument(help="Show this detector's parameters.")] = None,
) -> None:
    """List the detectors and what each is good for."""
    from statsis import periods
    from statsis.detectors import DETECTORS, find

    rows = []
    for kind in [find(name)] if name else DETECTORS.values():
        spans = [periods.span(kind.create(cadence).needs(cadence), cadence) for cadence in kind.cadences]
        needs = " or ".join(filter(None, (", ".join(spans[:-1]), spans[-1])))
        rows.append((kind.name, kind.good_for, needs, "counts, rates" if kind.takes_rates else "counts"))
    show_table(["Detector", "Good for", "Needs", "Takes"], rows)
    say()
    if not name:
        *others, last = (kind.name for kind in DETECTORS.values() if kind.calibrated)
        say(f"An alarm of {', '.join(others)} or {last} confirms a rise.")
        say("`statsis detectors NAME` shows a detector's parameters.")
        return
    defaults = [kind.create(cadence).model_dump(mode="json") for cadence in kind.cadences]
    show_table(
        ["Parameter", *(f"By {cadence}" for cadence in kind.cadences), "Meaning"],
        [
            (key, *(json.dumps(values[key]) for values in defaults), field.description or "")
            for key, field in kind.model_fields.items()
        ],
    )
