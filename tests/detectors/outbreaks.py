"""Two real series, with the well-known waves that every default should tell from the lulls between them."""

import pandas as pd

from tests.detectors.driving import decide, rises

WAVES = {
    "day": [
        ("2020-02-19", "2020-03-01"),
        ("2020-08-13", "2020-08-27"),
        ("2020-11-12", "2020-12-24"),
        ("2021-07-01", "2021-07-21"),
        ("2022-01-18", "2022-02-15"),
    ],
    "week": [("2013-W01", "2013-W25"), ("2019-W18", "2019-W29"), ("2020-W18", "2020-W30"), ("2022-W08", "2022-W21")],
}
# Stretches in which cases fell, or stayed low.
LULLS = {
    "day": [
        ("2020-03-10", "2020-04-30"),
        ("2020-09-03", "2020-09-20"),
        ("2021-01-05", "2021-01-24"),
        ("2022-03-25", "2022-05-31"),
    ],
    "week": [
        ("2014-W32", "2014-W46"),
        ("2016-W10", "2016-W24"),
        ("2017-W01", "2017-W52"),
        ("2020-W34", "2021-W10"),
        ("2022-W31", "2022-W52"),
    ],
}


def missed_waves(kind, cadence, shared):
    """On South Korea's daily COVID-19 cases, or on Singapore's weekly dengue.

    A wave is found only if alarms are over twice as frequent in it as in the lulls.
    """
    if cadence == "day":
        table = pd.read_csv(shared / "data/owid/compact_australia_korea.csv", index_col="date")
        counts = table.new_cases[table.country == "South Korea"]
    else:
        table = pd.read_csv(shared / "data/singapore/bulletin.csv", index_col="epi_week")
        counts = table["no._of_cases"][table.disease == "Dengue Fever"]
    alarms = pd.Series(rises(decide(kind.create(cadence), counts, cadence)), counts.index)
    in_lulls = pd.concat([alarms[start:stop] for start, stop in LULLS[cadence]]).mean()
    return [start for start, stop in WAVES[cadence] if not alarms[start:stop].mean() > 2 * in_lulls]


def eligible_countries(shared):
    """Two years of the countries that reported COVID-19 daily and in volume."""
    span = pd.read_csv(shared / "data/owid/daily_cases_wide.csv", index_col=0).loc["2020-03-15":"2022-03-15"]
    return span.loc[:, (span.median() >= 100) & ((span > 0).mean() > 0.95)].fillna(0).clip(lower=0)
