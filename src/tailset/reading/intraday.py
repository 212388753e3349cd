"""Telling intraday bars from daily prices."""

import re

import numpy as np

from tailset.core.arrays import Floats, Ints
from tailset.core.errors import DataError
from tailset.reading.dates import read_date
from tailset.reading.headings import squeeze
from tailset.reading.table_detection import DatedTable

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?", re.IGNORECASE)
_TIME_HEADINGS = ("time", "zeit", "uhrzeit", "heure", "hora")


def refuse_intraday(table: DatedTable, places: Ints, values: Floats) -> None:
    """Raise if a series has different values at two times of one day.

    `places` are its rows in the table, in order of date, and `values` has a value for each.
    """
    days = table.days[places]
    clashes = np.flatnonzero((days[1:] == days[:-1]) & (values[1:] != values[:-1]))
    if not len(clashes):
        return
    first, second = places[clashes[0]], places[clashes[0] + 1]
    if _times_differ(table, first, second):
        raise DataError(
            f"{table.path}, rows {table.rows[first]} and {table.rows[second]}: these are intraday "
            f"prices, with several times on {table.days[first]}. tailset needs one close a day: "
            "export daily bars, or keep only each day's last row."
        )


def _times_differ(table: DatedTable, first: int, second: int) -> bool:
    stamps = [read_date(cell, numbers=True) for cell in table.stamps.iloc[[first, second]]]
    if len({stamp.minutes for stamp in stamps if stamp}) > 1:
        return True
    for column in table.columns:
        one, other = column.cells.iloc[[first, second]]
        is_time = squeeze(column.name) in _TIME_HEADINGS or _CLOCK.fullmatch(str(one))
        if is_time and one != other:
            return True
    return False
