"""English names for the diseases that KDCA reports."""

HFMD = "HFMD"
ILI = "Influenza-like illness"

ENGLISH = {
    "에볼라바이러스병": "Ebola virus disease",
    "마버그열": "Marburg fever",
    "라싸열": "Lassa fever",
    "크리미안콩고출혈열": "Crimean-Congo haemorrhagic fever",
    "남아메리카출혈열": "South American haemorrhagic fever",
    "리프트밸리열": "Rift Valley fever",
    "두창": "Smallpox",
    "페스트": "Plague",
    "탄저": "Anthrax",
    "보툴리눔독소증": "Botulism",
    "야토병": "Tularaemia",
    "신종감염병증후군": "Emerging infectious disease syndrome",
    "중증급성호흡기증후군(SARS)": "SARS",
    "중동호흡기증후군(MERS)": "MERS",
    "동물인플루엔자 인체감염증": "Zoonotic influenza",
    "신종인플루엔자": "Novel influenza",
    "디프테리아": "Diphtheria",
    "니파바이러스감염증": "Nipah virus infection",
    "수두": "Chickenpox",
    "홍역": "Measles",
    "콜레라": "Cholera",
    "장티푸스": "Typhoid fever",
    "파라티푸스": "Paratyphoid fever",
    "세균성이질": "Shigellosis",
    "장출혈성대장균감염증": "Enterohaemorrhagic E. coli infection",
    "A형간염": "Hepatitis A",
    "백일해": "Pertussis",
    "유행성이하선염": "Mumps",
    "폴리오": "Poliomyelitis",
    "수막구균 감염증": "Meningococcal disease",
    "b형헤모필루스인플루엔자": "Haemophilus influenzae type b",
    "폐렴구균 감염증": "Pneumococcal disease",
    "한센병": "Leprosy",
    "성홍열": "Scarlet fever",
    "반코마이신내성황색포도알균(VRSA) 감염증": "VRSA infection",
    "카바페넴내성장내세균목(CRE) 감염증": "CRE infection",
    "E형간염": "Hepatitis E",
    "풍진(선천성)": "Congenital rubella",
    "풍진(후천성)": "Rubella",
    "파상풍": "Tetanus",
    "일본뇌염": "Japanese encephalitis",
    "C형간염": "Hepatitis C",
    "말라리아": "Malaria",
    "레지오넬라증": "Legionellosis",
    "비브리오패혈증": "Vibrio vulnificus sepsis",
    "발진티푸스": "Epidemic typhus",
    "발진열": "Murine typhus",
    "쯔쯔가무시증": "Scrub typhus",
    "렙토스피라증": "Leptospirosis",
    "브루셀라증": "Brucellosis",
    "공수병": "Rabies",
    "신증후군출혈열": "Haemorrhagic fever with renal syndrome",
    "크로이츠펠트-야콥병(CJD) 및 변종크로이츠펠트-야콥병(vCJD)": "Creutzfeldt-Jakob disease",
    "황열": "Yellow fever",
    "뎅기열": "Dengue fever",
    "큐열": "Q fever",
    "웨스트나일열": "West Nile fever",
    "라임병": "Lyme disease",
    "진드기매개뇌염": "Tick-borne encephalitis",
    "유비저": "Melioidosis",
    "치쿤구니야열": "Chikungunya",
    "중증열성혈소판감소증후군(SFTS)": "SFTS",
    "지카바이러스감염증": "Zika virus infection",
    "매독": "Syphilis",
    "엠폭스": "Mpox",
    "B형간염": "Hepatitis B",
    "매독(선천성)": "Congenital syphilis",
    # The portal's sentinel series
    "마이코플라즈마균": "Mycoplasma",
    "클라미디아균": "Chlamydia pneumoniae",
    "아데노바이러스": "Adenovirus",
    "사람 보카바이러스": "Bocavirus",
    "파라인플루엔자바이러스": "Parainfluenza",
    "호흡기세포융합바이러스": "RSV",
    "리노바이러스": "Rhinovirus",
    "사람 메타뉴모바이러스": "Metapneumovirus",
    "사람 코로나바이러스": "Seasonal coronavirus",
    "인플루엔자 바이러스": "Influenza",
    "코로나19 바이러스": "COVID-19",
    "수족구병": HFMD,
}


def _spelling(name: str) -> str:
    return "".join(name.split()).removeprefix("@").casefold()


_BY_SPELLING = {_spelling(korean): name for korean, name in ENGLISH.items()}


def english(name: str) -> str:
    """A disease that is new to us keeps its Korean name, so that its counts are not lost."""
    return _BY_SPELLING.get(_spelling(name), name.removeprefix("@"))
