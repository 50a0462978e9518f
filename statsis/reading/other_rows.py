"""Leave out the rows that are no counts of a period: totals, rows without a date, and rows of other figures."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from statsis.errors import InputError
from statsis.reading import cells, headings, spellings
from statsis.reading.across import FIGURES
from statsis.reading.hints import Hints
from statsis.reading.period_columns import When, finest
from statsis.reading.sheet import TOTAL, find_column, tidy

_UNKNOWN_PERIOD = re.compile(
    r"unknown|unk|not (known|stated|recorded)|missing|pending|\?+|desconocid[oa]|sin (datos?|fecha)|ignorad[oa]|ign"
    r"|em branco|inconnue?|unbekannt|ohne angabe|미상|불명|(\d{4}[-_/ ]?[a-z]{0,2})?99"
)


def without_totals(sheet: pd.DataFrame, when: When) -> pd.DataFrame:
    def says_total(text: str) -> bool:
        return bool(TOTAL.fullmatch(tidy(text).rstrip(":")))

    total = np.any([cells.where(sheet[name], says_total) for name in when.values()], axis=0)
    undated = cells.where(sheet[finest(when)], cells.is_blank)
    total[undated] |= sheet[undated].map(says_total).any(axis=1).to_numpy(dtype=bool)
    return sheet.loc[~total] if total.any() else sheet


def without_undated(sheet: pd.DataFrame, when: When) -> tuple[pd.DataFrame, Sequence[int]]:
    """The rows that say when, and the numbers of those that do not."""
    undated = cells.where(
        sheet[finest(when)], lambda text: cells.is_blank(text) or _UNKNOWN_PERIOD.fullmatch(spellings.plain(text))
    )
    if undated.all():
        raise InputError(f'it has no row with a date under "{finest(when)}"; pass --column date=NAME')
    return (sheet.loc[~undated], sheet.index[undated].tolist()) if undated.any() else (sheet, [])


def only_rows_of_counts(sheet: pd.DataFrame, hints: Hints) -> tuple[pd.DataFrame, str, list[str]]:
    """A column may say which figure a row has: cases, deaths, tests. Gives that of the cases, and the others."""
    if find_column(sheet, "value", FIGURES, "valor", "valeur", "wert", "count") is not None:
        for name in sheet.columns:
            if name in hints.columns.values() or not 2 <= len(measures := sheet[name].unique()) <= 12:
                continue
            kinds = {measure: headings.figure(measure) for measure in measures}
            counts = [measure for measure, kind in kinds.items() if kind.startswith("count")]
            others = [measure for measure, kind in kinds.items() if kind in ("other figure", "population", "rate")]
            if any(map(headings.says_new, counts)):
                others += filter(headings.says_running_total, counts)
                counts = [measure for measure in counts if measure not in others]
            if len(counts) == 1 and len(others) == len(kinds) - 1:
                return sheet.loc[(sheet[name] == counts[0]).to_numpy()].drop(columns=name), counts[0], others
    return sheet, "", []
