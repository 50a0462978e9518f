"""What the readers of publishers' long tables share. One odd pair of rows must not stop a whole feed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from statsis import periods
from statsis.libraries import np, pd
from statsis.reading import cells
from statsis.reading.assemble import Parsed, assemble
from statsis.reading.cells import Cells
from statsis.reading.sheet import TOTAL, column, tidy
from statsis.series import Series


def without_total_row(sheet: pd.DataFrame, *period_headings: str) -> pd.DataFrame:
    """People add one below a saved file."""
    period = tidy(column(sheet, *period_headings).iloc[-1])
    return sheet.iloc[:-1] if len(sheet) > 1 and (not period or TOTAL.fullmatch(period)) else sheet


def assemble_despite_repeats(like: Series, period: Cells, value: Cells, **labels: Cells) -> Parsed:
    """As `assemble`, but a count whose rows disagree is missing, with a note."""
    repeats = value.groupby(cells.groups([period, *labels.values()], len(period)))
    least, most = repeats.transform("min"), repeats.transform("max")
    table = assemble(like, period, most.where(least == most), add_up=False, **labels)
    if len(rows := np.flatnonzero(least < most)):
        series = replace(like, **{label: names.iloc[rows[0]] for label, names in labels.items()})
        when = periods.label(period.iloc[rows[0]], like.cadence, like.week_rule)
        table.warnings = [f"{len(rows):,} rows are left out as repeats that disagree, as for {series.title} in {when}"]
    return table


def assemble_diseases(like: Series, period: Cells, counts: Mapping[str, Cells], **labels: Cells) -> Parsed:
    """The same, for a table with a column of counts for each disease."""

    def for_each_disease(of_rows: Cells) -> Cells:
        return pd.concat([of_rows] * len(counts))

    return assemble_despite_repeats(
        like,
        for_each_disease(period),
        pd.concat(counts.values()),
        disease=pd.concat([pd.Series(disease, period.index, dtype=object) for disease in counts]),
        **{label: for_each_disease(names) for label, names in labels.items()},
    )
