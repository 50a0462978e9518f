"""A table with one figure in each row, whatever its layout was, and the series that those rows make."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from statsis.errors import InputError
from statsis.reading import cells, headings
from statsis.reading.across import FIGURES
from statsis.reading.assemble import WITHHELD, Conflict, assemble
from statsis.reading.cells import UNKNOWN, Cells
from statsis.reading.description import Description
from statsis.reading.hints import LABELS, Role
from statsis.reading.sheet import TOTAL
from statsis.series import Series, Timelines


@dataclass(frozen=True)
class Rows:
    period: Cells
    figures: Cells
    """As text."""
    labels: dict[str, Cells]
    population: Cells

    def only(self, kept: NDArray[np.bool_]) -> "Rows":
        if kept.all():
            return self
        labels = {role: names[kept] for role, names in self.labels.items()}
        return Rows(self.period[kept], self.figures[kept], labels, self.population[kept])


def role_of_columns(kind: Description, like: Series) -> Role:
    """What the columns of a wide table are: the first label that nothing else gives."""
    return next((role for role in LABELS if role not in kind.labels and not getattr(like, role)), "stratum")


def rows_of(sheet: pd.DataFrame, kind: Description, labels: dict[str, Cells], period: Cells, like: Series) -> Rows:
    def same(text: str) -> Cells:
        return pd.Series(text, sheet.index, dtype=object)

    def for_each_figure(column: Cells) -> Cells:
        return pd.concat([column] * len(kind.figures)) if len(kind.figures) > 1 else column

    labels = {role: for_each_figure(names) for role, names in labels.items()}
    if kind.layout == "wide":
        across = role_of_columns(kind, like)
        labels[across] = pd.concat(map(same, kind.figures))
        if kind.population and across == "place" and len(kind.figures) > 1:
            raise InputError(f'"{kind.population}" cannot be the population of each of its columns of places')
    figures = pd.concat(sheet[name] for name in kind.figures) if kind.figures else same("1")
    population = sheet[kind.population] if kind.population else same("")
    return Rows(for_each_figure(period), figures, labels, for_each_figure(population))


def series_of(rows: Rows, kind: Description, like: Series) -> tuple[Timelines, list[str]]:
    """The series, and what is odd about the rows."""
    labels, doubts, texts = dict(rows.labels), [], rows.figures
    if (withheld := cells.where(texts, cells.is_withheld)).any():
        marks = ", ".join(f'"{text.strip()}"' for text in texts[withheld].unique()[:4])
        first = texts.index[withheld].min()
        doubts.append(f"cells like {marks} are read as missing ({withheld.sum():,}; the first is in row {first})")
    amounts = cells.numbers(texts.mask(withheld, ""), whole=kind.role == "count", fractions=kind.role == "rate")
    if "place" in labels:
        if 0.5 < (labels["place"] == UNKNOWN).mean() < 1:
            doubts.append('most rows have no place, and are counted under "unknown"; give it on every row')
        if labels["place"].nunique() > 1:
            labels["aggregate"] = _are_sums(labels["place"])
    try:
        add_up = kind.layout == "line-list"
        table: Timelines = assemble(like, rows.period, amounts.mask(withheld, WITHHELD), add_up=add_up, **labels)
    except Conflict as conflict:
        way_out = "name what sets them apart with --column, or add them up with --layout line-list"
        if len(kind.figures) == 1 and not headings.is_among(kind.figures[0], (*headings.HEADINGS["count"], FIGURES)):
            way_out += f' --column "count={kind.figures[0]}"'  # or each row would be one case
        raise InputError(f"{conflict}, {way_out}") from None
    if kind.population:
        with suppress(InputError):
            return _with_populations(table, rows), doubts
        doubts.append(f'the populations under "{kind.population}" cannot be read, and are not kept')
    return table, doubts


def _are_sums(places: Cells) -> Cells:
    """Where each place is the total of a wider one, like "Total, North", only "Total, Total" sums the others."""
    are_sums = cells.convert(places, lambda name: bool(TOTAL.fullmatch(name)), bool)
    if not are_sums.all():
        return are_sums
    return cells.convert(places, lambda name: all(map(TOTAL.fullmatch, name.split(", "))), bool)


def _with_populations(table: Timelines, rows: Rows) -> Timelines:
    """Each series has the latest that its rows give."""
    texts = rows.population.mask(cells.where(rows.population, cells.is_withheld), "")
    sizes, roles = cells.numbers(texts, whole=True).to_numpy(), [role for role in LABELS if role in rows.labels]
    given = np.flatnonzero(sizes > 0)
    given = given[np.argsort(cells.convert(rows.period, date.toordinal, int).to_numpy()[given], kind="stable")]
    names = [rows.labels[role].to_numpy()[given] for role in roles]
    latest = {tuple(name): size for *name, size in zip(*names, sizes[given].tolist(), strict=True)}
    return {
        replace(series, population=latest.get(tuple(getattr(series, role) for role in roles))): timeline
        for series, timeline in table.items()
    }
