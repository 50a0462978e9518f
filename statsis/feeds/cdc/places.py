"""The places of the CDC's tables, under one name each."""

from statsis.reading.sheet import key

_STATES_AND_TERRITORIES = """
    AL Alabama, AK Alaska, AZ Arizona, AR Arkansas, CA California, CO Colorado, CT Connecticut, DE Delaware,
    DC District of Columbia, FL Florida, GA Georgia, HI Hawaii, ID Idaho, IL Illinois, IN Indiana, IA Iowa, KS Kansas,
    KY Kentucky, LA Louisiana, ME Maine, MD Maryland, MA Massachusetts, MI Michigan, MN Minnesota, MS Mississippi,
    MO Missouri, MT Montana, NE Nebraska, NV Nevada, NH New Hampshire, NJ New Jersey, NM New Mexico, NY New York,
    NC North Carolina, ND North Dakota, OH Ohio, OK Oklahoma, OR Oregon, PA Pennsylvania, RI Rhode Island,
    SC South Carolina, SD South Dakota, TN Tennessee, TX Texas, UT Utah, VT Vermont, VA Virginia, WA Washington,
    WV West Virginia, WI Wisconsin, WY Wyoming, AS American Samoa, GU Guam, PR Puerto Rico, VI U.S. Virgin Islands,
    MP Commonwealth of Northern Mariana Islands
"""
BY_CODE = {entry.strip()[:2]: entry.strip()[3:] for entry in _STATES_AND_TERRITORIES.split(",")}
DIVISIONS = (
    *("New England", "Middle Atlantic", "East North Central", "West North Central", "South Atlantic"),
    *("East South Central", "West South Central", "Mountain", "Pacific"),
)
_NATION_SPELLINGS = set(map(key, ("US", "USA", "United States", "United States of America")))

_BY_SPELLING = {
    **{key(spelling): name for code, name in BY_CODE.items() for spelling in (code, name)},
    "northernmarianaislands": BY_CODE["MP"],
    "virginislands": BY_CODE["VI"],
}


def state_name(name: str) -> str | None:
    """Of a state or territory, given its postal code or any spelling."""
    return _BY_SPELLING.get(key(name))


def is_nation(name: str) -> bool:
    return key(name) in _NATION_SPELLINGS
