"""A table with one figure in each row, whatever its layout was, and the series that those rows make."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.reading import cells, headings, populations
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

    def only(self, kept: NDArray[np.bool_]) -> Rows:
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
        table, of_populations = _with_populations(table, rows, add_up=add_up)
        doubts += of_populations
    return table, doubts


def _are_sums(places: Cells) -> Cells:
    """Where each place is the total of a wider one, like "Total, North", only "Total, Total" sums the others."""
    are_sums = cells.convert(places, lambda name: bool(TOTAL.fullmatch(name)), bool)
    if not are_sums.all():
        return are_sums
    return cells.convert(places, lambda name: all(map(TOTAL.fullmatch, name.split(", "))), bool)


def _with_populations(table: Timelines, rows: Rows, *, add_up: bool) -> tuple[Timelines, list[str]]:
    """Each series has the latest that its rows give; and what is odd about them."""
    sizes = cells.readable_numbers(rows.population, whole=True)
    latest = populations.latest_of_added_rows if add_up else populations.latest
    table = populations.with_populations(table, latest(rows.period, sizes, rows.labels), *rows.labels)
    is_unsaid = cells.where(rows.population, lambda text: cells.is_blank(text) or cells.is_withheld(text))
    doubts = []
    if len(unread := rows.population[sizes.isna().to_numpy() & ~is_unsaid].sort_index()):
        first = f'"{unread.iloc[0].strip()[:20]}" in row {unread.index[0]}'
        doubts.append(f"populations that cannot be read are left out ({len(unread):,}; the first is {first})")
    return _without_populations_of_places(table), doubts


def _without_populations_of_places(table: Timelines) -> Timelines:
    """A figure that all the strata of a place share is that of the place, and of none but their total."""
    strata = defaultdict(list)
    for series in table:
        strata[series.place, series.disease].append(series)
    borrowing = {
        series
        for own in strata.values()
        if len(own) > 1 and len({series.population for series in own}) == 1
        for series in own
        if not TOTAL.fullmatch(series.stratum)
    }
    return {replace(s, population=None) if s in borrowing else s: timeline for s, timeline in table.items()}
