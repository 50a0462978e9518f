"""Where the numbered weeks of each year lie in a block."""

from statsis.detectors.base import Block


def numbered_years(block: Block) -> dict[int, range]:
    """The positions of the weeks of each year that a weekly block touches. The outer years may reach beyond it."""
    year, week = block.week(0)
    start, years = 1 - week, {}
    while start < len(block.values):
        length = 53 if block.week(start + 52) == (year, 53) else 52
        years[year] = range(start, start + length)
        year, start = year + 1, start + length
    return years


def position_of_week(year: range, week: int) -> int:
    """In a year of 52 weeks, week 53 is taken to be week 52."""
    return year[min(week, len(year)) - 1]
