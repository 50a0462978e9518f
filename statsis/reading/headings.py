"""What the headings that people give their columns say. Case and punctuation do not matter."""

import re
from collections.abc import Collection, Iterable
from functools import cache
from typing import Literal

from statsis.periods import Cadence
from statsis.reading.hints import Role
from statsis.reading.sheet import key
from statsis.reading.spellings import plain

Figure = Literal["count", "count of something", "rate", "population", "other figure", "identifier", "unknown"]


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


HEADINGS: dict[Role, tuple[str, ...]] = {
    "date": _names(
        "date day period week_start week_starting start_date week_ending week_end week_ending_date datum fecha "
        "날짜 일자 日期 report_date date_reported date_of_report notification_date date_of_notification "
        "meldedatum 신고일 diagnosis_date onset_date date_onset date_of_onset onset"
    ),
    "year": _names("year epi_year iso_year mmwr_year jahr meldejahr année año 년 연도 년도 年"),
    "week": _names(
        "week epi_week iso_week mmwr_week year_week week_number week_no wk woche meldewoche kw semaine semana "
        "주 주차 週"
    ),
    "count": _names(
        "count cases new_cases no_of_cases number_of_cases case_count count_of_case counts n "
        "fälle anzahl casos cas 환자수 발생수 확진자 病例數 確定病例數"
    ),
    "rate": _names("rate incidence incidence_rate ili_rate"),
    "place": _names(
        "place location district county city municipality town region province state country entity area series "
        "hospital facility clinic site ort landkreis bundesland 지역 시도 시군구 縣市 鄉鎮 區別"
    ),
    "disease": _names("disease pathogen condition krankheit 질병 감염병 질병명 疾病"),
    "stratum": _names("stratum age_group age sex gender 연령 성별"),
}
"""Whole headings that always have their role; earlier ones win. A new label here would rename stored series."""

_ROLE_WORDS: dict[Role, tuple[str, ...]] = {
    "year": _names("year yr yyyy aaaa ano anio anno annee an jahr meldejahr 년 연도 년도 年"),
    "month": _names("month mm mes mese mois monat meldemonat anomes yearmonth 월 연월 년월 月"),
    "week": _names(
        "week wk se sem semana semanas semaine settimana woche kalenderwoche meldewoche kw epiweek ew weekofyear "
        "yearweek yearwk weeknum weekno wknum 주 주차 週"
    ),
    "day": _names("day dd date dia giorno jour tag 일 日"),
    "place": _names(
        "admin3 adm3 municipality municipio comuna comune commune gemeinde ciudad cidade ville stadt city town "
        "admin2 adm2 district distrito distretto bezirk kreis landkreis county canton lga localidad localidade "
        "place lugar lieu location orgunit organisationunit organizationunit orgunitname organisationunitname geo "
        "admin1 adm1 province provincia prefecture prefectura departamento departement governorate oblast "
        "state estado uf entidad bundesland region regiao regione jurisdiction "
        "admin0 adm0 country countries pais pays land staat 시군구 구군 지역 지역명 시도 시도명 국가"
    ),
    "disease": _names(
        "disease illness pathogen virus organism enfermedad evento padecimiento doenca agravo maladie pathologie "
        "malattia krankheit erkrankung erreger 질병 질환 감염병 감염병명 병원체"
    ),
    "stratum": _names(
        "age agegroup edad idade etaria etario alter altersgruppe sex sexo sexe geschlecht gender genero "
        "연령 연령대 성별"
    ),
}
"""A heading has one of these roles if it is made of such words and of `_FILLERS`. Narrow places come first."""
_FILLERS = set(
    _names(
        "name nm nombre nome nom denominazione of the and or de del do da du d des der mit en e number no nr num nu "
        "numero n epi epidem epidemiological epidemiologica epidemiologicas epidemiologico epidemiologique iso "
        "mmwr cdc calendar desc residence residencia ocurrencia ocorrencia "
        "reporting report notification notificacion notificacao territories territory area "
        "group groups band grupo faixa tranche classe groupe"
    )
)
_OF_FIRST_SYMPTOMS = re.compile(r"\b(1 o|primeiros?|primeros?) sintomas?( s)?\b")
_WHOLE_COUNTRY = set(_names("admin0 adm0 country countries pais pays land staat 국가"))
_SUNDAY_WEEKS = re.compile(r"epi ?week|mmwr|cdc week|\b(se|ew)\b|\bsem(ana)?s? ?epi|^semanaepi")

_COUNT = re.compile(
    r"\b(cases?|casos?|casi|cas|counts?|confirm(ed|ad[oa]s|es|ati)|positiv(e|es|os|i)|positifs|infections|infected"
    r"|notifications|conteo|contagem|notificad[oa]s|notificac(iones|oes)|suspected|probable|prova?veis|probables|sospechosos|suspeitos"
    r"|suspects|anzahl|(neu)?(infektionen|erkrankungen)|\w*(fall|falle|faelle|fallzahl(en)?))\b|확진|환자|발생수|건수|신고수"
)
_ABOUT_A_COUNT = set(
    _names(
        "new total cumulative cum cumul daily weekly monthly reported disease lab laboratory number no num nb nr n of "
        "to date ytd running year all tests test tested de nuevos novos nouveaux neue nuovi totale totales totais "
        "acumulado acumulados cumules cumule kumuliert kumulativ kumulierte gesamt numero nombre cantidad quantidade "
        "bestatigte"
    )
)
_RATE = re.compile(
    r"%|\b(rates?|per|pct|percent(age)?|tasa|taxa|taux|positivity|100 ?k)\b|in[cz]iden|발생률|분율|양성률"
)
_POPULATION = re.compile(r"^(total )?pop\b|popula[ct]|poblacion|popolazione|einwohner|bevolkerung|habitant|인구")
_TESTS = re.compile(r"\b(tests|tested|testing|pruebas|testes|tamponi|testungen|specimens|samples|muestras)\b|검사")
_OTHER_FIGURE = re.compile(
    r"\b(deaths|died|deceased|fatalities|muertes|defunciones|fallecidos|obitos|mortes|deces|deceduti|recovered"
    r"|recoveries|cured|released|discharged|recuperados|guariti|genesen|(?<!gram )negatives?|latitude?|longitude?"
    r"|altitude|elevation|rainfall|lluvia|chuva|pluie|ndvi|me(di)?an age|contacts|exposures|doses|vaccinations)\b"
    r"|tempe?rat(?!e\b)|\btemp(min|max|med)|precip|humid|humedad|umid(ade|m)|niederschlag|todesf|verstorben"
    r"|사망|기온|강수|습도|위도|경도"
)
_MAYBE_OTHER_FIGURE = set(
    _names(
        "test death dead rain temp wind lat lon lng long weight height bmi ct rt days stay beds min max tmin tmax tavg"
    )
)
"""Only with `_ABOUT_A_FIGURE`, since Long Beach and Test Valley are places."""
_ABOUT_A_FIGURE = _ABOUT_A_COUNT | set(_names("mean avg average min max air speed mm c f kg cm value in hospital"))
_EVENTS = set(_names("deaths muertes defunciones obitos mortes deces exposures"))
"""They may be watched in their own right."""
_DERIVED = re.compile(r"\b(estimated?s?|smoothed|avg|average|mean|expected|predicted|lag)\b")
_MAYBE_DERIVED = set(
    _names(
        "est lower upper active activos ativos actifs attivi aktive currently actualmente atualmente attualmente "
        "actuellement"
    )
)
"""Only in a heading that names no disease or place, unlike "Upper respiratory infections" and "Active TB cases"."""
_OF_CARE = re.compile(
    r"hospitali[sz]\w+|ospedalizzati|ricoverati|interna(dos|coes)|icu|uci|intensiv\w*|ventilat\w+"
    r"|isola(tion|ted|mento)|aislados|quarantined?|입원|격리"
)
_ABOUT_CARE = _ABOUT_A_FIGURE | set(_names("patients currently care home on terapia domiciliare con sintomi"))
_OF_AN_ESTIMATE = set(_names("low lo lower up hi high upper min max ci sd est mean avg smoothed 95 100 100000 k"))
_IDENTIFIER = re.compile(
    r"\b(id|uu?id|code|(?<!cape )cod|codigo|codice|geocod\w*|fips|zip|postcode|ibge|insee|versi?[oa][on])\b"
)
_NEVER_COUNTS = _names("age_years month quarter weekday zip zip_code postcode code fips lat long lon")

_RUNNING_TOTAL = re.compile(r"[ck]umul|\b(cum|acum|ytd|running total|to date|so far)\b|누적|누계|累[計计積积]")
_TOTAL = re.compile(r"\btot(al|ale|ales|ais|ali)?\b|gesamt|총")
_NEW = re.compile(r"\b(new|daily|weekly|monthly|incident|nuev[oa]s|nov[oa]s|nouve(aux|lles)|neu\w*|nuovi)\b|신규")

OF_ONE_CASE = _names("case_id case_no case_number patient patient_id person_id mrn fall_nr date_of_birth dob")
ROW_NUMBERS = _names("id no nr s_no serial case record_id row index (first_column) unnamed_0 index_level_0")
COUNT_OR_NUMBER = _names("case case_no case_number no nr caso fall")
"""Headings of counts, and also of the numbers that cases are given."""
MAYBE_OF_ONE_CASE = _names("name surname age alter outcome")
_PERSONAL = re.compile(
    r"^(first |last |full |sur|vor|nach)?(name|nombre|nome|nom)$|\b(outcome|classification|clasificacion|classificacao"
    r"|occupation|symptoms?|sintomas|birth|nacimiento|nascimento|naissance|evolucao|desenlace|vaccinated)\b"
    r"|geburt|성명|생년"
)
_AGE = re.compile(r"^(nu )?(age|edad|idade|alter|나이|연령)( in| en)?( years?| yrs| anos| ans| n)?$")
_END = re.compile(
    r"\b(end|ending|ended|to|until|fin|final|fim|termino|terminada|terminant|w e|hasta|ate|bis)\b|ende\b|종료"
)
_START = re.compile(r"\b(start|starting|begin|beginning|from|ini|inicio|inicial|desde|debut|von)\b|beginn|anfang|시작")
_CADENCES: dict[Cadence, str] = {
    "day": r"\b(daily|diari[oa]s?|quotidiens?|taglich\w*|(by|per) day)\b|일별",
    "week": r"week|semana|semaine|hebdo|woche|주별|주간",
    "month": r"month|mensu|mensa[il]|\b(mes|mois)\b|monat|월별",
}
_DATES_OF_A_CASE = (
    re.compile(r"^(data|jour|dia|tag|기준일)$"),
    re.compile(r"report|notif|meld|declar|signalement|신고"),
    re.compile(r"diagnos|confirm|확진|진단"),
    re.compile(r"onset|sintoma|sin pri|sympt|erkrank|발병"),
)
"""The dates that a case is best counted by, the best first."""
_DATES_OF_A_REPORT = (
    re.compile(r"report|notif|meld|declar|signal|segnal|신고|보고|通報|報告"),
    re.compile(
        r"\b(entry|entered|receiv\w+|receipt|recorded|created|regist\w+|digita\w*|captura|recep\w+|recib\w+|receb\w+"
        r"|saisie|enregistr\w+)\b|eingang|eingabe|erfass|ubermitt|입력|접수|등록"
    ),
)
"""The dates on which a case becomes known, the plainest first."""
_ONSET = re.compile(r"onset|sintom|sin pri|sympt|erkrank|발병|증상|發病")
_OF_SOMETHING_ELSE = re.compile(
    r"\b(specimens?|samples?|muestras?|amostras?|birth|vaccin\w+|country|travel|icu)\b|probe|검체"
)
"""A sample's receipt, or an entry into the country, is no report of the case."""
_VERSION = re.compile(
    r"\b(as ?of|as at|versions?|versao|vintage|issued?|snapshot|release|publi(shed|cation)|corte)\b|(daten|\b)stand\b"
)
_NUMBER = re.compile(r"\b(no|nr|nu|num|number|numero)\b|nummer|번호")


@cache
def words(heading: str) -> str:
    """Without accents, and parted by spaces: "casesPer100k" is "cases per 100 k"."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+|%", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))


def is_among(heading: str, names: tuple[str, ...]) -> bool:
    return key(heading) in map(key, names)


def rank(heading: str, role: Role) -> int | None:
    """None unless the heading's words give it this role. Of two places, the narrower has the lower rank."""
    joined = re.sub(r"\b(admin|adm|org|organi[sz]ation) (?=\d\b|unit)", r"\1", words(heading))
    said = [word for word in _OF_FIRST_SYMPTOMS.sub("", joined).split() if word not in _FILLERS]
    if role in ("week", "month"):
        said = [word for word in said if word not in _ROLE_WORDS["year"]]  # "year and week"
    if not said or not set(said) <= set(_ROLE_WORDS[role]):
        return None
    return _ROLE_WORDS[role].index(said[0])


def with_role(names: Iterable[str], role: Role) -> list[str]:
    """The headings whose words give them this role, in their own order."""
    return [name for name in names if rank(name, role) is not None]


def is_whole_country(heading: str) -> bool:
    at = rank(heading, "place")
    return at is not None and _ROLE_WORDS["place"][at] in _WHOLE_COUNTRY


def figure(heading: str) -> Figure:
    """What a column of numbers under this heading is."""
    text = words(heading)
    each = {word for word in text.split() if not word.isdigit()}
    is_count = bool(_COUNT.search(text)) and not _OTHER_FIGURE.search(text)
    if is_among(heading, _NEVER_COUNTS) or (_IDENTIFIER.search(text) and key(heading) != "id"):
        return "identifier"
    if _RATE.search(text) and not _OTHER_FIGURE.search(text):
        return "rate"
    if _POPULATION.search(text):
        return "other figure" if re.search("densi|dichte|밀도", text) else "population"
    if is_count and (_DERIVED.search(text) or (_TESTS.search(text) and "positi" not in text)):
        return "other figure"
    if is_count:
        rest = {word for word in each - _ABOUT_A_COUNT if not _COUNT.search(word)}
        if rest & _MAYBE_DERIVED and rest <= _MAYBE_DERIVED | _OF_AN_ESTIMATE:
            return "other figure"
        return "count of something" if rest else "count"
    is_plainly_other = each & _MAYBE_OTHER_FIGURE and each <= _MAYBE_OTHER_FIGURE | _ABOUT_A_FIGURE
    return "other figure" if is_plainly_other or _OTHER_FIGURE.search(text) or _TESTS.search(text) else "unknown"


def names_its_own_series(heading: str, others: Collection[str]) -> bool:
    """Like "Maternal deaths" or "Rio das Mortes"; but not "Cholera deaths" beside "Cholera" or a plain "cases"."""
    each = set(words(heading).split())
    whose = each - _EVENTS - _ABOUT_A_FIGURE - _FILLERS if each & _EVENTS else set()
    return bool(whose) and not any(
        figure(other) == "count" or whose <= set(words(other).split()) for other in others if other != heading
    )


def is_one_of_several_codes(heading: str, others: Iterable[str]) -> bool:
    """As CT is among states, and COD and PER among countries."""
    alike = (other for other in others if other.isupper() and len(other) == len(heading) and other != heading)
    return len(heading) <= 3 and heading.isupper() and any(figure(other) == "unknown" for other in alike)


def is_of_care(heading: str) -> bool:
    """Like "hospitalised" or "in ICU". Beside a count, they are some of its cases; alone, they are worth watching."""
    rest = set(words(heading).split()) - _ABOUT_CARE
    return bool(rest) and all(map(_OF_CARE.fullmatch, rest))


def is_derived_from(heading: str, other: str) -> bool:
    """As "ili_low" and "ili100" are from "ili", and "Ward 100" is not from "Ward"."""
    if re.search(r" \d+$", heading):
        return False
    rest = words(heading).removeprefix(words(other) + " ")
    return rest != words(heading) and set(rest.split()) <= _OF_AN_ESTIMATE


def says_running_total(heading: str) -> bool:
    return bool(_RUNNING_TOTAL.search(words(heading)))


def says_year_to_date(heading: str) -> bool:
    return bool(re.search(r"\b(ytd|year to date|this year|current year)\b", words(heading)))


def says_total(heading: str) -> bool:
    """ "Total cases" are as often those of one period as of all so far."""
    return bool(_TOTAL.search(words(heading)))


def says_new(heading: str) -> bool:
    return bool(_NEW.search(words(heading)))


def says_sunday_weeks(heading: str) -> bool:
    return is_among(heading, ("epi_week", "mmwr_week")) or (
        bool(_SUNDAY_WEEKS.search(words(heading))) and not is_among(heading, HEADINGS["week"])
    )


def title_says_sunday_weeks(title: str) -> bool:
    return bool(re.search(r"epi ?week|mmwr|semanas? epi", words(title)))


def cadence_in(title: str) -> Cadence | None:
    said = [cadence for cadence, pattern in _CADENCES.items() if re.search(pattern, words(title))]
    return said[0] if len(said) == 1 else None


def says_date(heading: str) -> bool:
    return bool(re.search(r"\b(date|fecha|data)\b|datum", words(heading))) and figure(heading) == "unknown"


def says_time_of_export(heading: str) -> bool:
    return bool(re.search(r"updat|extract|export|download|actualiza|atualiza|mise a jour|aktualis", words(heading)))


def says_remarks(heading: str) -> bool:
    return bool(re.search(r"description|\b(notes?|comments?|remarks?)\b", words(heading)))


def says_start(heading: str) -> bool:
    return bool(_START.search(words(heading)) or "start" in key(heading))


def says_end(heading: str) -> bool:
    return bool(_END.search(words(heading)) or re.search("weekend|endofweek|enddate", key(heading)))


def is_age(heading: str) -> bool:
    return bool(_AGE.search(words(heading)))


def is_personal(heading: str) -> bool:
    """Whether it says something of one person that a table of counts is seldom split by."""
    return bool(_PERSONAL.search(words(heading)))


def date_rank(heading: str) -> int:
    return next((at for at, kind in enumerate(_DATES_OF_A_CASE) if kind.search(words(heading))), len(_DATES_OF_A_CASE))


def report_rank(heading: str) -> int | None:
    """None unless a date under this heading is when a case became known. "Reported onset" is not."""
    text = words(heading)
    if _ONSET.search(text) or _OF_SOMETHING_ELSE.search(text):
        return None
    return next((at for at, kind in enumerate(_DATES_OF_A_REPORT) if kind.search(text)), None)


def says_onset(heading: str) -> bool:
    return bool(_ONSET.search(words(heading)))


def says_version(heading: str) -> bool:
    """Whether a date under this heading is that of a version of the whole table."""
    return bool(_VERSION.search(words(heading)))


def says_number(heading: str) -> bool:
    """Like "notification no" or "report ID"."""
    return bool(_NUMBER.search(words(heading)) or _IDENTIFIER.search(words(heading)) or _COUNT.search(words(heading)))
