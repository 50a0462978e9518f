"""NNDSS's labels as diseases. One disease can be several labels, and cases move between them."""

import re

from statsis.reading.sheet import key, tidy

_PART = re.compile(r", (confirmed|probable|imported|indigenous)$", re.IGNORECASE)
_WHOLE = re.compile(r", total$", re.IGNORECASE)
_LATER_NAMES = {
    "hepatitisaacute": "Hepatitis A",
    "salmonellaparatyphiinfection": "Salmonella Paratyphi infection",
    "varicellamorbidity": "Varicella disease",
}


def is_part(label: str) -> bool:
    """Whether it is to be added to others, like "Measles, Imported"."""
    return bool(_PART.search(tidy(label)))


def disease_of(label: str) -> str:
    name = _WHOLE.sub("", _PART.sub("", tidy(label)))
    name = re.sub(r"^Hepatitis, (?=[A-E]\b)", "Hepatitis ", name)
    return _LATER_NAMES.get(key(name), name)
