"""The bulletin's diseases, under the names that data.gov.sg last gave them."""

from statsis.reading.sheet import key

HFMD = "HFMD"
RENAMED_IN_2017 = {
    "hand, foot mouth disease": HFMD,
    "campylobacterenterosis": "Campylobacter enteritis",
    "chikungunya fever": "Chikungunya",
    "nipah virus infection": "Nipah",
    "viral hepatitis a": "Acute Viral Hepatitis A",
    "viral hepatitis e": "Acute Viral Hepatitis E",
    "zika virus infection": "Zika",
}
_ONLY_IN_WORKBOOKS = {
    "Dengue": "Dengue Fever",
    "DHF": "Dengue Haemorrhagic Fever",
    "Mpox": "Monkeypox",
    "MERS": "Middle East Respiratory Syndrome",
    "Campylobacteriosis": "Campylobacter enteritis",
    "Hand, Foot and Mouth Disease": HFMD,
}
_NEVER_RENAMED = (
    *("Acute Viral hepatitis B", "Acute Viral hepatitis C", "Avian Influenza", "Botulism", "Cholera", "Diphtheria"),
    *("Ebola Virus Disease", "Encephalitis", "Haemophilus influenzae type b", "Japanese Encephalitis"),
    *("Legionellosis", "Leptospirosis", "Malaria", "Measles", "Melioidosis", "Meningococcal Infection", "Mumps"),
    *("Murine Typhus", "Paratyphoid", "Pertussis", "Plague", "Pneumococcal Disease (invasive)", "Poliomyelitis"),
    *("Rubella", "SARS", "Salmonellosis(non-enteric fevers)", "Tetanus", "Typhoid", "Yellow Fever"),
)
ONLY_AS_VISITS = ("Acute Upper Respiratory Tract infections", "Acute Conjunctivitis", "Acute Diarrhoea", "Chickenpox")

_BY_SPELLING = {
    **{key(spelling): name for old, name in (RENAMED_IN_2017 | _ONLY_IN_WORKBOOKS).items() for spelling in (old, name)},
    **{key(name): name for name in (*_NEVER_RENAMED, *ONLY_AS_VISITS)},
}


def disease_name(heading: str) -> str:
    """Whatever its case, spaces and punctuation. A disease that is new to us keeps its heading."""
    return _BY_SPELLING.get(key(heading), heading)


def is_known(heading: str) -> bool:
    return key(heading) in _BY_SPELLING


def visits_name(disease: str) -> str:
    return f"{disease} (polyclinic visits a day)"
