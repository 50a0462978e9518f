"""Which columns name a row's place, disease and stratum, and the names that they give."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import reduce

from statsis.libraries import pd
from statsis.reading import cells, headings, spellings
from statsis.reading.cells import UNKNOWN, Cells
from statsis.reading.hints import LABELS, Hints, Role
from statsis.reading.period_columns import When, restates_period
from statsis.reading.sheet import find_column

Labels = dict[Role, list[str]]


def plainly_headed(sheet: pd.DataFrame, role: Role, hints: Hints) -> list[str]:
    if role in hints.columns:
        return [hints.columns[role]]
    found = (find_column(sheet, name) for name in headings.HEADINGS[role])
    return [name for name in found if name and name not in hints.columns.values()]


def of_cases(sheet: pd.DataFrame, hints: Hints, given: Collection[Role]) -> Labels:
    """`given` are the roles that the feed names. Strata only if asked for, or each year of age would be a series."""
    found: Labels = {"stratum": [hints.columns["stratum"]]} if "stratum" in hints.columns else {}
    for role in LABELS[:2]:
        by_words = [] if role in given else _headed_in_words(sheet, role, hints.columns.values())
        found[role] = plainly_headed(sheet, role, hints) or by_words
    return {role: found[role] for role in LABELS if found.get(role)}


def of_counts(sheet: pd.DataFrame, when: When, hints: Hints) -> Labels:
    """Under any but the plainest headings, a column is a label only if it sets rows apart."""
    found = {role: plainly_headed(sheet, role, hints) for role in LABELS}
    used = [*when.values(), *hints.columns.values(), *(name for columns in found.values() for name in columns)]
    if "place" not in hints.columns and _is_a_flag(sheet, when, found):
        found["place"] = []
    if not found["place"]:
        found["place"] = _headed_in_words(sheet, "place", used)
    left = repeats(sheet, when, found)
    for role in LABELS:
        for name in _headed_in_words(sheet, role, used) if left and role not in hints.columns else ():
            if name not in found[role]:
                is_wider = role != "place" or headings.is_whole_country(name)
                more = found | {role: [*found[role], name] if is_wider else [name, *found[role]]}
                if (fewer := repeats(sheet, when, more)) < left:
                    found, left = more, fewer
    if left and (free := next((role for role in LABELS if not found[role]), None)):
        used += [name for columns in found.values() for name in columns]
        for name in sheet.columns.difference(used, sort=False):
            if _could_be_label(sheet, name) and not repeats(sheet, when, found | {free: [name]}):
                found[free] = [name]
                break
    return {role: columns for role, columns in found.items() if columns}


def _is_a_flag(sheet: pd.DataFrame, when: When, found: Labels) -> bool:
    """In R's surveillance, "state" is 1 during an outbreak and otherwise 0."""
    has_two_states = len(found["place"]) == 1 and set(sheet[found["place"][0]].unique()) == {"0", "1"}
    return has_two_states and not repeats(sheet, when, found | {"place": []})


def repeats(sheet: pd.DataFrame, when: When, labels: Labels) -> int:
    """How many rows have the period and the labels of an earlier one."""
    columns = [cells.names(sheet[name]) for names in labels.values() for name in names]
    for role, name in when.items():
        column = cells.convert(sheet[name], spellings.without_time)
        columns.append(column.mask(column == "").ffill().fillna("") if role == "year" else column)
    return len(sheet) - 1 - int(cells.groups(columns, len(sheet)).max())


def _headed_in_words(sheet: pd.DataFrame, role: Role, used: Collection[str]) -> list[str]:
    ranks = {name: at for name in sheet.columns if name not in used and (at := headings.rank(name, role)) is not None}
    varying = [name for name in sorted(ranks, key=ranks.__getitem__) if cells.names(sheet[name]).nunique() > 1]
    return [name for name in varying if not cells.holds_numbers(sheet[name])] or (varying if role == "stratum" else [])


def _could_be_label(sheet: pd.DataFrame, name: str) -> bool:
    column = sheet[name]
    if cells.holds_numbers(column) or cells.mostly(column, spellings.is_period) or restates_period(sheet, name):
        return False
    return bool(cells.names(column).nunique() <= len(column) / 2)


def names(sheet: pd.DataFrame, columns: Sequence[str], *, of_counts: bool) -> Cells:
    """Further columns are joined on only where they set rows apart, as a state does two counties of one name."""

    def join(narrow: Cells, wide: Cells) -> Cells:
        is_blank = (narrow == UNKNOWN).to_numpy()
        # Where some countries have no provinces at all, a blank province is the whole country.
        if of_counts and set(wide[is_blank]) - set(wide[~is_blank]):
            return (narrow + ", " + wide).where(~is_blank, wide.to_numpy())
        joined: Cells = narrow + ", " + wide
        is_plain = headings.is_among(str(wide.name), headings.HEADINGS["place"])
        goes_before_plain = is_plain and not headings.is_among(columns[0], headings.HEADINGS["place"])
        return joined if goes_before_plain or joined.nunique() > narrow.nunique() else narrow

    return reduce(join, (cells.names(sheet[name]).rename(name) for name in columns))
