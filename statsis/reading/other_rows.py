"""Leave out the rows that are no counts of a period: totals, rows without a date, and rows of other figures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from statsis.errors import InputError
from statsis.libraries import np, pd
from statsis.reading import cells, headings, spellings
from statsis.reading.across import FIGURES
from statsis.reading.hints import Hints
from statsis.reading.period_columns import When, finest
from statsis.reading.sheet import TOTAL, find_column, tidy

MOST_MEASURES = 12
"""A column with more different cells does not say which figure a row has."""
_UNKNOWN_PERIOD = re.compile(
    r"unknown|unk|not (known|stated|recorded)|missing|pending|\?+|desconocid[oa]|sin (datos?|fecha)|ignorad[oa]|ign"
    r"|em branco|asymptomatic|ass?intomatic[oa]|asymptomatique|무증상"
    r"|inconnue?|unbekannt|ohne angabe|미상|불명|(\d{4}[-_/ ]?[a-z]{0,2})?99"
)


def without_totals(sheet: pd.DataFrame, when: When) -> pd.DataFrame:
    def says_total(text: str) -> bool:
        return bool(TOTAL.fullmatch(tidy(text).rstrip(":")))

    def is_no_period(text: str) -> bool:
        return says_total(text) or (not re.search(r"\d", text) and headings.says_running_total(text))

    total = np.any([cells.where(sheet[name], is_no_period) for name in when.values()], axis=0)
    undated = cells.where(sheet[finest(when)], cells.is_blank)
    total[undated] |= sheet[undated].map(says_total).any(axis=1).to_numpy(dtype=bool)
    return sheet.loc[~total] if total.any() else sheet


def without_undated(sheet: pd.DataFrame, when: When) -> tuple[pd.DataFrame, Sequence[int]]:
    """The rows that say when, and the numbers of those that do not."""

    def is_unknown(text: str) -> bool:
        said = spellings.plain(text)
        return bool(_UNKNOWN_PERIOD.fullmatch(said)) or all(map(_UNKNOWN_PERIOD.fullmatch, re.split(" ?/ ?", said)))

    undated = cells.where(sheet[finest(when)], lambda text: cells.is_blank(text) or is_unknown(text))
    if undated.all():
        raise InputError(f'it has no row with a date under "{finest(when)}"; pass --column date=NAME')
    return (sheet.loc[~undated], sheet.index[undated].tolist()) if undated.any() else (sheet, [])


def only_rows_of_counts(sheet: pd.DataFrame, hints: Hints) -> tuple[pd.DataFrame, str, list[str]]:
    """A column may say which figure a row has: cases, deaths, tests. Gives that of the cases, and the others."""
    has_values = find_column(sheet, "value", FIGURES, "valor", "valeur", "wert", "count") is not None
    if has_values or any(headings.figure(name) == "count" for name in sheet.columns):
        labelled = {*hints.columns.values(), find_column(sheet, *headings.HEADINGS["disease"])}
        for name in sheet.columns:
            if name in labelled or not 2 <= len(measures := sheet[name].unique()) <= MOST_MEASURES:
                continue
            # Each figure has a row in each period. In a list of cases, such words are how each case ended.
            if (counts := measure_of_cases(measures)) and (has_values or _are_about_as_common(sheet[name])):
                others = [measure for measure in measures if measure != counts]
                return sheet.loc[(sheet[name] == counts).to_numpy()].drop(columns=name), counts, others
    return sheet, "", []


def measure_of_cases(measures: Iterable[str]) -> str | None:
    """None unless one is a count, and all the rest are plainly other figures."""
    kinds = {measure: headings.figure(measure) for measure in measures}
    beside = [measure for measure, kind in kinds.items() if kind in ("other figure", "population", "rate")]
    found = [measure for measure in kinds if measure not in beside or headings.names_its_own_series(measure, kinds)]
    if any(map(headings.says_new, found)):
        found = [measure for measure in found if not headings.says_running_total(measure)]
    return found[0] if len(found) == 1 and kinds[found[0]].startswith("count") else None


def _are_about_as_common(measures: cells.Cells) -> bool:
    rows = measures.value_counts()
    return bool(rows.min() >= 0.8 * rows.max())
