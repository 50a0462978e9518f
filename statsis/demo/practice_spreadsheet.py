"""The spreadsheet of the tutorial: simulated weekly dengue in three invented districts, of which one has a wave.

Its dates and counts never change, so that the tutorial's output is the same on any day.
"""

from datetime import date
from pathlib import Path

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import np

TITLE = "Simulated counts for practice, not real cases"
FIRST_WEEK = date(2020, 1, 6)
WEEKS = 235
USUAL_CASES = {"Ashby": 40, "Brill": 25, "Colne": 12}
WAVE_DISTRICT = "Ashby"
WAVE_FIRST_WEEK = date(2024, 4, 8)
WAVE = (1.3, 1.8, 2.6, 3.7, 5.0, 6.0, 6.2, 5.4, 4.2, 3.0, 2.1, 1.5, 1.2)
"""For each week of the wave, the expected count as a multiple of the usual one."""


def simulated_rows() -> list[tuple[date, str, str, int]]:
    """The first day of the week, the district, the disease and a Poisson count."""
    generator = np.random.RandomState(1)  # unlike `default_rng`, it gives the same counts in every release of NumPy
    rows = []
    for number in range(WEEKS):
        week = periods.shift(FIRST_WEEK, number, "week")
        week_of_wave = periods.steps_between(WAVE_FIRST_WEEK, week, "week")
        for district, usual in USUAL_CASES.items():
            is_in_wave = district == WAVE_DISTRICT and 0 <= week_of_wave < len(WAVE)
            expected = usual * WAVE[week_of_wave] if is_in_wave else usual
            rows.append((week, district, "Dengue", int(generator.poisson(expected))))
    return rows


def write(path: Path) -> None:
    from openpyxl import Workbook

    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the practice spreadsheet is an Excel workbook; give it a name that ends in .xlsx")
    if path.exists():
        raise InputError(f"{path} is there already; name another file")
    workbook = Workbook()
    sheet = workbook.active
    for row in [(TITLE,), ("week start", "district", "disease", "cases"), *simulated_rows()]:
        sheet.append(row)
    sheet.column_dimensions["A"].width = 12  # or Excel shows the dates as ####
    path.parent.mkdir(parents=True, exist_ok=True)
    workbook.save(path)
