"""The World Bank's monthly commodity prices and indices: the Pink Sheet."""

import html
import io
import re
import zipfile
from datetime import date, datetime
from pathlib import Path
from urllib.parse import urljoin

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook
from requests import Response

from tailset.core.errors import DataError
from tailset.core.findings import Finding, iso
from tailset.market.providers.web import BadReply, Refused, Session, check_not_html
from tailset.market.store import Download
from tailset.reading.price_series import workbook_table
from tailset.study.downloads import Downloads

PAGE = "https://www.worldbank.org/en/research/commodity-markets"
#: An edition whose last month began longer ago than this has missed a monthly update.
FRESH_DAYS = 93
_LINK = re.compile(r"""href=["']([^"']*CMO-Historical-Data-Monthly\.xlsx[^"']*)""", re.IGNORECASE)
_SHEETS = ("Monthly Prices", "Monthly Indices")
_UPDATED = re.compile(r"Updated\s+(?:on|as of):?\s+(.+)", re.IGNORECASE)
#: An edition counts as rounded if this share of its values has two decimals at most. In the
#: unrounded ones, under half have.
_ROUNDED = 0.95
_WORKBOOK = Path("the workbook")
_OVERRIDE = "Set `downloads.pink_sheet_url` to the current address of the monthly workbook"


def is_current(last_month: date, day: date) -> bool:
    """Whether an edition that ends with this month is fresh enough for a day."""
    return (day - last_month).days <= FRESH_DAYS


def fetch(settings: Downloads, now: datetime, needed: date) -> Download:
    """A column per series. Old addresses go on serving old editions, so the age is checked."""
    with Session(settings) as session:
        address = settings.pink_sheet_url or _current_link(session)
        content = _get(session, address).content
    check_not_html(content)
    if not zipfile.is_zipfile(io.BytesIO(content)):
        raise BadReply("the reply is not a readable xlsx file, and may be cut off. Try again later")
    try:
        sheets = [workbook_table(content, _WORKBOOK, name) for name in _SHEETS]
    except DataError as error:
        raise BadReply(f"{error} {_OVERRIDE}") from None
    table = pd.concat(sheets, axis=1, sort=True)
    last_month = table.index[-1].date()
    age = f"edition ends with {last_month:%Y-%m}"
    if not is_current(last_month, needed):
        raise Refused(f"this {age}, too old for {needed}. {_OVERRIDE}")
    findings = []
    if not is_current(last_month, now.date()):
        findings.append(Finding("warning", "Pink Sheet", "old-edition", f"The {age}. {_OVERRIDE}."))
    table = table.loc[:, ~table.columns.duplicated()]
    edition = _edition(content) or f"the data to {last_month:%Y-%m}"
    values = table.to_numpy()[table.notna().to_numpy()]
    if np.mean(values.round(2) == values) >= _ROUNDED:
        detail = (
            f"The edition of {edition} has rounded values. With an unrounded edition, a stress "
            "period may differ by a few days."
        )
        findings.append(Finding("note", "Pink Sheet", "rounded-edition", detail))
    return Download(table, findings, edition=edition)


def restatements(download: Download, stored: pd.DataFrame, stored_edition: str) -> list[Finding]:
    """A note on the stored values that a new edition gives otherwise, if there are any."""
    changed = (download.table - stored).abs() > 0
    months, count = changed.index[changed.any(axis=1)], int(changed.sum().sum())
    if not count:
        return []
    earlier = f"the edition of {stored_edition}" if stored_edition else "the stored edition"
    detail = f"The edition of {download.edition} revises or rounds {count} values of {earlier}."
    span = iso(months[0]), iso(months[-1])
    return [Finding("note", "Pink Sheet", "restated-edition", detail, *span, count)]


def _edition(content: bytes) -> str:
    """The date of update as the workbook writes it; empty if it has none."""
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(_SHEETS[0])
    cells = (str(cell) for row in sheet.to_python(nrows=8) for cell in row)
    return next((found[1].strip() for cell in cells if (found := _UPDATED.search(cell))), "")


def _get(session: Session, address: str) -> Response:
    try:
        return session.get(address)
    except Refused:
        raise Refused(f"there is nothing at {address}. {_OVERRIDE}") from None


def _current_link(session: Session) -> str:
    found = _LINK.search(_get(session, PAGE).text)
    if not found:
        raise Refused(f"{PAGE} has no link to the workbook. {_OVERRIDE}")
    return urljoin(PAGE, html.unescape(found[1]))
