"""Known series, written in random combinations of layouts, come back or are refused."""

import csv
import io
import random
import zipfile
from itertools import zip_longest

import openpyxl
import pandas as pd
import pytest

from tailset.core.errors import DataError
from tests.reading.files import as_dict, bars, understood

NAMES = [
    "KO",
    "LOW",
    "Close Brothers",
    "Open Text",
    "BRK.B",
    "VOD LN Equity",
    "Nestlé",
    "7203",
    "C",
]
DATES = {
    "real": lambda day: day.date(),
    "iso": lambda day: f"{day:%F}",
    "european": lambda day: f"{day:%d.%m.%Y}",
    "american": lambda day: f"{day:%m/%d/%Y}",
    "words": lambda day: f"{day:%d%b%Y}",
    "digits": lambda day: int(f"{day:%Y%m%d}"),
    "spreadsheet": lambda day: (day - pd.Timestamp("1899-12-30")).days,
    "stata": lambda day: (day - pd.Timestamp("1960-01-01")).days,
    "microseconds": lambda day: int(day.timestamp()) * 10**6,
}
FIELDS = [
    {"Close": "PX_LAST"},
    {"Open": "PX_OPEN", "Close": "PX_LAST"},
    {"Previous": "Prev Close", "Open": "Open", "High": "High", "Low": "Low", "Close": "Close"},
    {"Close": "Último", "Open": "Abertura", "High": "Máxima", "Low": "Mínima"},
    {"Open": "Nyitó", "High": "Legmagasabb", "Low": "Legalacsonyabb", "Close": "Záró"},
]


def wide(pick, series, date):
    closes = pd.concat({name: own["Close"] for name, own in series.items()}, axis=1, sort=True)
    gap = pick.choice(["", "NA", "#N/A", -99.99, -999, -99, "B"])
    rows = [[date(day), *row] for day, *row in closes.astype(object).fillna(gap).itertuples()]
    rows, header = rows[:: pick.choice([1, -1])], [pick.choice(["Date", ""]), *series]
    match pick.choice(["plain", "request", "row names", "stacked", "pages"]):
        case "request":
            request = [["Start", rows[0][0]], ["End", rows[-1][0]], ["Frequency", "D"]]
            return [*request, ["Name", *series], ["Code", *(f"D:{x}(P)" for x in series)], *rows]
        case "row names":
            return [["", "Date", *series], *([254 + 2 * n, *row] for n, row in enumerate(rows))]
        case "stacked":
            other = [[row[0], *(1.25 for _ in series)] for row in rows]
            return [["Weighted"], header, *rows, [], ["Equal"], header, *other, [], ["By us"]]
        case "pages":
            return [header, *rows[:9], [], ["Page 2"], header, *rows[9:]]
    return [header, *rows]


def long(pick, series, date):
    fields = pick.choice([*FIELDS, {"Close": "PRC", "Open": "OPENPRC", "Low": "BIDLO"}])
    rows = [
        [name, date(day), *row]
        for name, own in series.items()
        for day, *row in own[list(fields)].itertuples()
    ]
    for row in rows[::7] if fields["Close"] == "PRC" else ():
        row[2] = -row[2]
    if pick.random() < 0.5:
        pick.shuffle(rows)
    return [["Ticker", "Date", *fields.values()], *rows]


def side_by_side(pick, series, date):
    fields, gap = pick.choice(FIELDS), [""] * pick.randrange(2)
    where = pick.choice(["over date", "over value", "as date", "beside", "request", "as value"])
    tables = []
    for name, own in series.items():
        rows = [[date(day), *row] for day, *row in own[list(fields)].itertuples()]
        header = ["Date", *fields.values()]
        table = {
            "over date": [[name], header, *rows],
            "over value": [["", name], header, *rows],
            "as date": [[name, *header[1:]], *rows],
            "beside": [["Ticker", *header], *([name, *row] for row in rows)],
            "request": [["Security", name], ["Start Date", rows[0][0]], [], header, *rows],
            "as value": [["Date", name], *([date(day), x] for day, x in own["Close"].items())],
        }[where]
        width = len(table[-1])
        table += [[]] * 99
        tables.append([[*row, *[""] * (width - len(row)), *gap] for row in table])
    return [[x for part in parts if part for x in part] for parts in zip_longest(*tables)]


def save(pick, rows, path):
    form = pick.choice(["csv", "csv", "european", "tabs", "quoted", "zip", "xlsx"])
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        return book.save(path)
    if form == "european":
        swap = str.maketrans(",.", ".,")
        rows = [
            [f"{x:,.2f}".translate(swap) if isinstance(x, float) else x for x in r] for r in rows
        ]
    text = io.StringIO()
    separator = {"european": ";", "tabs": "\t"}.get(form, ",")
    quoting = csv.QUOTE_ALL if form == "quoted" else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    content = text.getvalue().encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    if form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            return archive.writestr("prices.csv", content)
    return path.write_bytes(content)


def outcome(seed, path):
    """The known series, and those that were read or the refusal."""
    pick = random.Random(seed)
    series = {}
    for name in pick.sample(NAMES, pick.randint(2, 5)):
        first, level = f"2021-01-{pick.randint(4, 20):02}", pick.choice([3, 50, 52, 1010])
        own = bars(pick.randrange(10**6), first, pick.randint(25, 50), level)
        series[name] = own.assign(Previous=own["Close"].shift(fill_value=level))
    layout = pick.choice([wide, long, side_by_side])
    save(pick, layout(pick, series, DATES[pick.choice(list(DATES))]), path)
    known = {name: as_dict(own)["Close"] for name, own in series.items()}
    try:
        return known, as_dict(understood(path))
    except DataError as refusal:
        return known, refusal


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_series_come_back_or_are_refused(tmp_path, first):
    refusals = []
    for seed in range(first, first + 50):
        known, found = outcome(seed, tmp_path / "prices")
        if isinstance(found, DataError):
            refusals.append((seed, found))
        else:
            assert found == known, f"seed {seed}"
    assert len(refusals) <= 2, refusals
