"""The headings that people give their columns. Earlier names win; case and punctuation do not matter."""

from statsis.reading.hints import Role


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
OF_ONE_CASE = _names("case_id case_no case_number patient patient_id person_id mrn fall_nr date_of_birth dob")
MAYBE_OF_ONE_CASE = _names("name surname age alter outcome")
ROW_NUMBERS = _names("id no nr case record_id row index (first_column) unnamed_0")
NEVER_COUNTS = _names(
    "age_years month quarter weekday zip zip_code postcode code fips lat long lon latitude longitude population"
)
MMWR = _names("epi_week mmwr_week")
