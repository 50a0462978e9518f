"""Simulated counts in the layouts of the publishers that are still at work, and servers that behave as theirs do."""

import csv
import io
import json
import re
from datetime import date, timedelta
from uuid import uuid4

import numpy as np
import openpyxl
from epiweeks import Week

from tests.services import Reply

WAVE = [40, 44, 38, 41, 43, 37] * 12 + [60, 90, 135, 200, 300, 450]
FLAT = [20, 22, 19, 21, 23, 18] * 13
LAST_SUNDAY = date(2026, 4, 19)
"""The newest week begins then, or a day later: two weeks before the tests' clock."""


def counts(table):
    """Each series' counts by its title, with None for a missing one."""
    return {s.title: [None if np.isnan(value) else value for value in t.values] for s, t in table.items()}


def weeks(values, system, last=LAST_SUNDAY):
    """Each value with its week, by "cdc" or "iso"."""
    newest = Week.fromdate(last + timedelta(1), system)
    return [(newest - back, value) for back, value in zip(range(len(values) - 1, -1, -1), values, strict=True)]


def table(rows, separator=","):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(dict.fromkeys(name for row in rows for name in row)), delimiter=separator)
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def erviss_row(country, week, value, **cells):
    row = {"survtype": "non-sentinel", "countryname": country, "yearweek": f"{week.year}-W{week.week:02}"}
    row |= {"pathogen": "Influenza", "pathogentype": "Influenza", "pathogensubtype": "total"}
    return row | {"indicator": "detections", "age": "total", "value": value} | cells


def erviss_rows(**countries):
    """With the rows that are no total of detections."""
    others = ({"indicator": "tests"}, {"age": "65+"}, {"pathogentype": "Influenza A", "pathogensubtype": "NA"})
    return [
        row
        for country, values in countries.items()
        for week, value in weeks(values, "iso")
        for row in (erviss_row(country, week, value), *(erviss_row(country, week, 7, **other) for other in others))
    ]


def rki_rows(ages=("00+", "60+"), **states):
    """Every age has the same counts. A count of 0 has no row."""
    return [
        {"Meldewoche": f"{week.year}-W{week.week:02}", "Region": state, "Region_Id": "09", "Altersgruppe": age}
        | {"Fallzahl": value, "Inzidenz": "0.25"}
        for state, values in states.items()
        for week, value in weeks(values, "iso")
        for age in ages
        if value != 0
    ]


def flunet_rows(country, code, values, origin="SENTINEL", last=LAST_SUNDAY, **cells):
    return [
        {"COUNTRY_CODE": code, "COUNTRY_AREA_TERRITORY": country, "ISO_WEEKSTARTDATE": week.startdate()}
        | {"ISO_YEAR": week.year, "MMWR_WEEKSTARTDATE": week.startdate() - timedelta(1), "ORIGIN_SOURCE": origin}
        | {"SPEC_PROCESSED_NB": 500, "INF_ALL": value or "", "LAB_RESULT_COMMENT": 'Two lines,\nand a "quote"'}
        | cells
        for week, value in weeks(values, "iso", last)
    ]


def xmart(rows):
    """WHO's server, which gives JSON unless it is asked for CSV."""

    def answer(request):
        if request.query.get("$format") != "csv":
            return Reply({"value": []})
        chosen = rows
        for condition in filter(None, request.query.get("$filter", "").split(" and ")):
            if found := re.fullmatch(r"COUNTRY_CODE eq '(\w+)'", condition):
                chosen = [row for row in chosen if row["COUNTRY_CODE"] == found[1]]
            else:
                chosen = [row for row in chosen if row["ISO_YEAR"] >= int(condition.removeprefix("ISO_YEAR ge "))]
        names = request.query["$select"].split(",") if "$select" in request.query else list(rows[0])
        return Reply(table([{name: row.get(name) for name in names} for row in chosen]) if chosen else ",".join(names))

    return answer


def nndss_row(state, year, week, label, total, this_week=None):
    """A total of 0 has no number, and a letter is a flag."""
    row = {"states": state, "year": str(year), "week": str(week), "label": label, "m1_flag": "-", "m3_flag": "-"}
    figures = {"m3_flag": total} if isinstance(total, str) else {"m3": f"{total}.0"} if total else {}
    return row | figures | ({"m1": str(this_week)} if this_week else {})


def nndss_rows(state, label, values):
    """A third of each week's cases are of that week. Names are in capitals until 2025."""
    rows, total = [], 0
    for week, value in weeks(values, "cdc"):
        total = value + (total if week.week > 1 else 0)
        name = state if week.year > 2024 else state.upper().replace("U.S. R", "US R")
        rows.append(nndss_row(name, week.year, week.week, label, total, value // 3))
    return rows


def nhsn_rows(**jurisdictions):
    return [
        {"weekendingdate": f"{week.enddate()}T00:00:00.000", "jurisdiction": code, "totalconfflunewadm": f"{value}.0"}
        | ({"totalconfrsvnewadm": "5"} if week.year > 2024 else {})
        for code, values in jurisdictions.items()
        for week, value in weeks(values, "cdc")
    ]


def socrata(rows, largest_page=50_000):
    """It stops at 1,000 rows unless it is given a limit, and keeps to one order only if it is given one."""

    def answer(request):
        query, chosen = request.query, rows
        for name, listed in re.findall(r"(\w+) in\(('.*?')\)(?: AND |$)", query.get("$where", "")):
            wanted = {text.replace("''", "'") for text in re.findall(r"'((?:[^']|'')*)'", listed)}
            chosen = [row for row in chosen if row[name] in wanted]
        if name := query.get("$group"):
            if query.get("$order", name) != name:
                return Reply({"error": True, "message": "Column ':id' is not in group by"}, 400)
            chosen = [{name: value} for value in sorted({row[name] for row in chosen})]
        offset = int(query.get("$offset", 0))
        if offset and "$order" not in query:
            chosen = chosen[::-1]
        page = chosen[offset : offset + min(int(query.get("$limit", 1000)), largest_page)]
        page = [{name: row[name] for name in query["$select"].split(",") if name in row} for row in page]
        if request.path.endswith(".csv"):
            names = query["$select"].split(",")
            return Reply(table([dict.fromkeys(names) | row for row in page]) if page else ",".join(names))
        return Reply(json.dumps(page))

    return answer


def cda_rows(year, diseases, visits=None):
    """The agency's sheet. The weeks beyond the given counts are listed, with blank cells."""
    columns = [*diseases.values(), *(visits or {}).values()]
    groups = ["Total Number", *[None] * (len(diseases) - 1), "Average Daily Number" if visits else None]
    rows = [["Epidemiology Wk", "Start to End", None, *groups], [None, None, None, *diseases, *(visits or {})]]
    for number in range(1, 53 + (Week(year, 52) + 1).week // 53):
        week = Week(year, number)
        figures = [values[number - 1] if number <= len(values) else None for values in columns]
        rows.append([number, f"{week.startdate():%d/%m/%Y} - {week.enddate():%d/%m/%Y}", None, *figures])
    return rows


def xlsx(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(out)
    return out.getvalue()


class CdaSite:
    """A page for each year that has a workbook. Each upload moves the link, and the old one is gone."""

    def __init__(self, web):
        self.web, self.links = web, {}
        self.url = web.serve("/resources/", Reply("<html></html>"))

    def upload(self, year, reply, name="weekly infectious disease bulletin_EW52_upload.xlsx"):
        self.web.routes.pop(self.links.get(year), None)
        path = f"/18/{uuid4()}/{name}"
        self.links[year] = path.replace(" ", "%20")
        self.web.serve(self.links[year], reply if isinstance(reply, Reply) else Reply(reply))
        self.page(year, Reply(f'<html><a href="/18/ew1.pdf">EW 1</a><a class=x href="{path}?a=1&amp;b=2">All</a>'))

    def page(self, year, reply):
        self.web.serve(f"/resources/weekly-infectious-diseases-bulletin-{year}/", reply)

    def publish(self, dengue, last=LAST_SUNDAY):
        """Counts up to that week, in whole years."""
        by_year = {}
        for week, value in weeks(dengue, "cdc", last):
            by_year.setdefault(week.year, [None] * (week.week - 1)).append(value)
        for year, values in by_year.items():
            visits = {"HFMD": [value and 15.5 for value in values]}
            self.upload(year, xlsx(cda_rows(year, {"Dengue ": values}, visits)))
