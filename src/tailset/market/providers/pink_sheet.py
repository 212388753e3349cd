"""The World Bank's monthly commodity prices and indices: the Pink Sheet."""

import html
import re
from datetime import date, datetime
from itertools import chain, islice
from pathlib import Path
from urllib.parse import urljoin

import pandas as pd

from tailset.errors import DataError
from tailset.findings import Finding
from tailset.market.dated import read_grid
from tailset.market.dates import parse_dates
from tailset.market.grids import Grid, read_grids
from tailset.market.headings import tidy
from tailset.market.numbers import parse_numbers
from tailset.market.providers.web import BadReply, Refused, Session, check_not_html
from tailset.market.store import Download
from tailset.study.sources import Downloads, Reading

PAGE = "https://www.worldbank.org/en/research/commodity-markets"
#: A new edition comes every month, so one this many days old has missed an update.
FRESH_DAYS = 62
_LINK = re.compile(r"""href=["']([^"']*CMO-Historical-Data-Monthly\.xlsx[^"']*)""", re.IGNORECASE)
_SHEETS = ("Monthly Prices", "Monthly Indices")
_WORKBOOK = Path("the workbook")
_OVERRIDE = "Set `downloads.pink_sheet_url` to the current address of the monthly workbook"


def fetch(settings: Downloads, now: datetime, needed: date) -> Download:
    """A column per series. Old addresses go on serving old editions, so the age is checked."""
    with Session(settings) as session:
        try:
            content = session.get(settings.pink_sheet_url or _current_link(session)).content
        except Refused:
            raise Refused(f"the workbook is no longer at its address. {_OVERRIDE}") from None
    check_not_html(content)
    try:
        grids = [next(read_grids(content, _WORKBOOK, Reading(sheet=name))) for name in _SHEETS]
        table = pd.concat([_series(grid) for grid in grids], axis=1, sort=True)
        updated = _updated(grids[0]) or (table.index[-1] + pd.offsets.MonthBegin()).date()
    except DataError as error:
        raise BadReply(str(error).rstrip(".?")) from None
    age = f"This edition dates from {updated}"
    if (needed - updated).days > FRESH_DAYS:
        raise Refused(f"{age.lower()}, too old for {needed}. {_OVERRIDE}")
    stale = (now.date() - updated).days > FRESH_DAYS
    warning = Finding("warning", "Pink Sheet", "old-edition", f"{age}. {_OVERRIDE}.")
    return Download(table.loc[:, ~table.columns.duplicated()], [warning] * stale)


def _current_link(session: Session) -> str:
    found = _LINK.search(session.get(PAGE).text)
    if not found:
        raise Refused(f"{PAGE} has no link to the workbook. {_OVERRIDE}")
    return urljoin(PAGE, html.unescape(found[1]))


def _series(grid: Grid) -> pd.DataFrame:
    table = read_grid(grid, Reading())
    if table is None:
        raise DataError(f"{_WORKBOOK} has no months on '{grid.sheet}'. {_OVERRIDE}")
    columns = {
        tidy(column.labels[0]): parse_numbers(column.cells, _WORKBOOK).to_numpy()
        for column in table.columns
        if column.labels and column.numeric
    }
    return pd.DataFrame(columns, pd.DatetimeIndex(table.days.astype("M8[us]"), name="date"))


def _updated(grid: Grid) -> date | None:
    for cell in chain.from_iterable(islice(grid.rows.values(), 6)):
        if found := re.fullmatch(r"Updated on (.+)", str(cell)):
            day: date = parse_dates(pd.Series([found[1]], name="A"), _WORKBOOK)[0].date()
            return day
    return None
