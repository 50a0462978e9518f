"""The diseases of which one case is an outbreak, and whether a series is ordinarily 0.

The list is statsis' choice, after the International Health Regulations and WHO Africa's IDSR guidelines.
"""

from __future__ import annotations

import re

from statsis.libraries import np
from statsis.stats.compiled import Floats

NOWHERE_ENDEMIC = {
    "smallpox": r"small ?pox|variola",
    "SARS": r"sars|severe acute respiratory syndrome",
    "novel influenza": r"(novel|pandemic) (influenza|flu)|influenza .*(new|novel) subtype",
    "Ebola": r"ebola\w*|evd",
    "Marburg": r"marburg\w*",
    "Nipah": r"nipah",
}
"""Patterns of whole words. Every case of these is an alarm, whatever came before it."""
ENDEMIC_IN_PLACES = {
    "poliomyelitis": r"polio(myelitis|virus)?",
    "MERS": r"mers|middle east(ern)? respiratory",
    "avian influenza": r"(avian|zoonotic|bird) (influenza|flu)|influenza avian|a?h(5|7|9|10)(n\d+)?",
    "cholera": r"cholera",
    "plague": r"plague",
    "yellow fever": r"yellow fever",
    "Lassa": r"lassa",
    "Crimean-Congo fever": r"crimean congo|cchf",
    "anthrax": r"anthrax",
    "diphtheria": r"diphtheria",
    "botulism": r"botulism",
}
_LOOK_ALIKES = r"\b(sars ?(cov ?)?2|coronavirus 2|covid\w*|ncov|non ?(polio|cholera)|vaccinations?|immuni[sz]ations?)\b"

YEARS = 3
"""Of history, to tell whether a series is ordinarily 0."""
RARE_SHARE = 0.15
"""A series is ordinarily 0 if no more of its weeks, or months, had a case; or if none did for a year."""
RARE_BEFORE_OUTBREAK = 0.05
BEFORE_OUTBREAK = 13
"""It also is if it was rarer still, over this many at least, until an outbreak began within the last year."""


def listed_as(disease: str) -> str | None:
    """Its name on the list, whichever way a feed writes it."""
    words = re.sub(r"[\W_]+", " ", disease.casefold())
    if re.search(_LOOK_ALIKES, words):
        return None
    listed = NOWHERE_ENDEMIC | ENDEMIC_IN_PLACES
    return next((name for name, pattern in listed.items() if re.search(rf"\b({pattern})\b", words)), None)


def is_ordinarily_zero(earlier: Floats, year: int) -> bool:
    """`earlier` are the weeks or months before a case, from the series' first. A missing one had no case."""
    shares = np.cumsum(earlier > 0) / np.arange(1, len(earlier) + 1)
    until_outbreak = shares[BEFORE_OUTBREAK - 1 :][-year:]
    is_rare = not (earlier[-year:] > 0).any() or shares[-1] <= RARE_SHARE
    return bool(is_rare or (until_outbreak <= RARE_BEFORE_OUTBREAK).any())
