"""The rows of a user's calendar of events, from a file or a DataFrame."""

from collections.abc import Collection
from datetime import date, time
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import Finding, Severity, WithFindings
from tailset.market.event_times import Side, read_time, split_stamp
from tailset.reading.dates import is_date
from tailset.reading.headings import listing, squeeze
from tailset.reading.numbers import cell_error, is_missing
from tailset.reading.settings import DateOrder
from tailset.reading.tables import parse_dates

EARNINGS = "earnings"
#: The kind of a row that names neither an asset nor a kind.
OTHER_KIND = "event"

# Each role's headings as `squeeze` leaves them, the most certain first.
_HEADINGS = {
    "asset": "asset ticker symbol tic ric security instrument stock code company name companyname",
    "date": "date earningsdate eventdate announcementdate reportdate releasedate reporteddate "
    "meetingdate rdq anndats datetime timestamp day datum fecha",
    "time": "time timeofday hour timing when session earningscalltime calltime eventtime "
    "announcementtime reporttime releasetime anntims",
    "kind": "kind type eventtype eventkind event category",
}
_NOT_YET_KNOWN = ("tba", "tbc", "tbd", "unknown")


class Event(NamedTuple):
    """One row of a calendar. `asset` is as its source writes it, and empty for all assets."""

    asset: str
    day: date
    when: Side | time
    kind: str


def events_in(
    table: pd.DataFrame, path: Path, date_order: DateOrder | None, assets: Collection[str]
) -> WithFindings[list[Event]]:
    """The events in a table that is indexed by row number, and findings on the rows left out.

    `path` names the table in messages. `assets` has the study's names, in upper case.
    """
    headings = _find_columns(table, path)
    cells = {
        role: table[headings[role]] if role in headings else pd.Series("", table.index)
        for role in _HEADINGS
    }
    names = pd.Series([_name(cell, assets) for cell in cells["asset"]], table.index, object)
    stamps = [split_stamp(cell) for cell in cells["date"]]
    dates = pd.Series([stamp.day for stamp in stamps], table.index, object, name=headings["date"])
    clocks = pd.Series(
        [stamp.clock for stamp in stamps], table.index, object, name=headings["date"]
    )

    undated = [row for row, cell in dates.items() if _is_undated(cell, table, row)]
    days = parse_dates(dates.drop(undated), path, date_order).dt.date
    stated = _times(cells["time"][days.index], path)
    stamped = _times(clocks[days.index], path)
    kinds = cells["kind"][days.index]
    events = [
        Event(name, day, own_time or stamp, _kind(kind, name))
        for name, day, own_time, stamp, kind in zip(
            names[days.index], days, stated, stamped, kinds, strict=True
        )
    ]
    if not undated:
        return WithFindings(events, [])
    is_ours = any(names[row].upper() in assets for row in undated)
    detail = (
        f"Rows without a date are left out: {listing(map(str, undated))}. The forecasts allow for "
        "these events only once they have a date."
    )
    severity: Severity = "warning" if is_ours else "note"
    return WithFindings(
        events, [Finding(severity, path.name, "events-undated", detail, count=len(undated))]
    )


def _find_columns(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """The heading of each role that the table has."""
    given = {squeeze(heading): heading for heading in table.columns[::-1]}
    headings = {}
    for role, words in _HEADINGS.items():
        found = [given[word] for word in words.split() if word in given]
        if found:
            headings[role] = found[0]
    needed = "The columns are asset and date, and if you have them time and kind."
    if "date" not in headings:
        raise DataError(f"{path}: has no column 'date', only {listing(table.columns)}. {needed}")
    # Without names every row applies to all assets, so that must be plain from the headings.
    is_plain = len(headings) == table.shape[1] and EARNINGS not in squeeze(headings["date"])
    if "asset" not in headings and not is_plain:
        raise DataError(
            f"{path}: has no column 'asset', only {listing(table.columns)}. {needed} Leave the "
            "asset empty in a row that applies to all."
        )
    return headings


def _name(cell: object, assets: Collection[str]) -> str:
    """A workbook gives the ticker 7203 as a number. NA is a ticker only if the study has it."""
    if isinstance(cell, str):
        name = cell.strip()
        return "" if is_missing(name) and name.upper() not in assets else name
    if is_missing(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _is_undated(cell: object, table: pd.DataFrame, row: int) -> bool:
    """Whether a row's date is empty or still to be announced, or the row is only a footnote."""
    if is_missing(cell) or squeeze(cell) in _NOT_YET_KNOWN:
        return True
    if is_date(cell, numbers=True):
        return False
    is_sentence = sum(word.strip(":.,").isalpha() for word in str(cell).split()) > 1
    return is_sentence and sum(other != "" for other in table.loc[row]) == 1


def _times(column: pd.Series, path: Path) -> list[Side | time]:
    times = []
    for cell in column:
        when = read_time(cell)
        if when is None:
            cause = "has no time that can be read. Write before, after, or a time such as 16:05."
            raise cell_error(column, path, cell, cause)
        times.append(when)
    return times


def _kind(cell: object, asset: str) -> str:
    kind = "" if is_missing(cell) else " ".join(str(cell).lower().split())
    return kind or (EARNINGS if asset else OTHER_KIND)
