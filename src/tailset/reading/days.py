"""A column of dates as days. What one cell leaves open, the whole column settles."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple, NoReturn
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailset.core.arrays import Bools, Days, Ints
from tailset.core.errors import StudyError
from tailset.reading.dates import NO_DAY, NO_ZONE, ORDERS, Written, read_date
from tailset.reading.numbers import cell_error
from tailset.reading.settings import DateOrder, Epoch, Reading

_REMEDY = "Write dates as YYYY-MM-DD"
_OR_SET = f"{_REMEDY}; for prices or a factor, you may set"
_EPOCHS: dict[Epoch, str] = {"spreadsheet": "1899-12-30", "stata": "1960-01-01", "r": "1970-01-01"}
#: Counted from 1960 or later, a larger number would be a day after 2039.
_LARGEST_DOUBTFUL_COUNT = 29_220
_ISO_DAY = r"^(18|19|20|21)\d\d-\d\d-\d\d$"
_NO_DATE = Written(NO_DAY, NO_DAY, NO_DAY)


class ReadDays(NamedTuple):
    """A day for each cell, and notes on what was assumed."""

    days: Days
    notes: tuple[str, ...] = ()


class DateCells:
    """A column in which each distinct cell has been read once."""

    def __init__(self, column: pd.Series, path: Path) -> None:
        self._column, self._path = column, path
        codes, self._distinct = pd.factorize(column, use_na_sentinel=False)
        self._codes = codes.astype(np.int32)
        self._written = np.tile(np.array(_NO_DATE, np.int32), (len(self._distinct), 1))
        others = np.arange(len(self._distinct))
        if column.dtype == "str":
            # If one of these is no day of the calendar, all are read one by one.
            with suppress(pa.ArrowInvalid):
                cells = pa.array(self._distinct.array)
                quick = pc.match_substring_regex(cells, _ISO_DAY).fill_null(False)
                days = cells.filter(quick).cast(pa.date32()).cast(pa.int32())
                self._written[np.asarray(quick), :3] = np.asarray(days)[:, None]
                others = others[~np.asarray(quick)]
        for at, cell in zip(others, self._distinct[others], strict=True):
            self._written[at] = read_date(cell, numbers=True) or _NO_DATE

    @property
    def dated(self) -> Bools:
        """Which cells are dates."""
        return np.asarray((self._written[:, :3] != NO_DAY).any(axis=1)[self._codes])

    def days(self, places: Ints | slice, reading: Reading) -> ReadDays:
        """The days of the cells at these places, and notes on what was assumed."""
        codes = self._codes[places]
        used = pd.unique(codes)
        chosen = _DistinctDates(self._column.iloc[places], self._path, self._distinct[used])
        days, notes = chosen.days(self._written[used], reading)
        by_code = np.zeros(len(self._distinct), "M8[D]")
        by_code[used] = days
        return ReadDays(by_code[codes], notes)


def parse_dates(
    column: pd.Series, path: Path, order: DateOrder | None = None, zone: str | None = None
) -> pd.Series:
    """A column of cells as days. Every cell must be a date; a month or quarter is its first day.

    The order of day and month is `order`, else the only one that fits the whole column. A stamp
    with a time zone gives the day as written, or the day in `zone` if that is set.
    """
    days, _ = DateCells(column, path).days(slice(None), Reading(date_order=order, timezone=zone))
    return pd.Series(days.astype("M8[us]"), column.index, name=column.name)


class _DistinctDates:
    """The distinct cells of a column, in order of appearance, that must all be dates."""

    def __init__(self, column: pd.Series, path: Path, cells: pd.Index) -> None:
        self._column, self._path, self._cells = column, path, cells

    def days(self, written: Ints, reading: Reading) -> ReadDays:
        *by_order, minutes, offsets, counts, in_seconds = written.T.astype(np.int64)
        fits = np.array(by_order) != NO_DAY
        if not fits.any(axis=0).all():
            self._refuse(~fits.any(axis=0), f"is not a date. {_REMEDY}.")
        self._refuse_half_converted(~fits.all(axis=0))
        days = self._in_one_order(dict(zip(ORDERS, by_order, strict=True)), reading.date_order)
        notes: tuple[str, ...] = ()
        if (counted := counts > 0).all() and len(counts):
            days, notes = self._from_counts(counts, reading.epoch)
        elif counted.any() and reading.epoch:
            days[counted] = self._from_counts(counts[counted], reading.epoch)[0]
        elif in_seconds.all() and len(in_seconds):
            days, notes = self._from_seconds(days, reading)
        return ReadDays(self._localise(days, minutes, offsets, reading.timezone), notes)

    def _refuse(self, which: Bools, cause: str) -> NoReturn:
        raise cell_error(self._column, self._path, self._cells[int(which.argmax())], cause)

    def _refuse_half_converted(self, doubtful: Bools) -> None:
        """Refuse a mix of text and dates, where a spreadsheet may have swapped day and month."""
        if doubtful.any() and self._cells.dtype == object:
            converted = [cell.day for cell in self._cells if isinstance(cell, date)]
            if converted and max(converted) <= 12:
                self._refuse(
                    doubtful,
                    "is text, while other cells of this column are dates. The spreadsheet may "
                    "have swapped day and month in those. Use the file as it was downloaded, "
                    "before a spreadsheet saved it.",
                )

    def _in_one_order(self, by_order: dict[DateOrder, Ints], given: DateOrder | None) -> Days:
        misfits = {order: by_order[order] == NO_DAY for order in ((given,) if given else ORDERS)}
        fitting = {order: by_order[order] for order in misfits if not misfits[order].any()}
        if not fitting:
            best = min(misfits, key=lambda order: misfits[order].sum())
            whose = "`date_order`" if given else "the other dates"
            self._refuse(misfits[best], f"does not fit the order of {whose} ({best}). {_REMEDY}.")
        if "ymd" in fitting and len(self._cells) > 40:
            # With two-digit years, 15/03/21 is also 2015-03-21; but then a long column is unsorted.
            fitting = {order: days for order, days in fitting.items() if _sorted(days)} or fitting
        order, *others = fitting
        days = fitting[order].astype("M8[D]")
        for other in others:
            other_days = fitting[other].astype("M8[D]")
            if (differ := days != other_days).any():
                self._refuse(
                    differ,
                    f"is ambiguous: {days[differ][0]} or {other_days[differ][0]}. {_REMEDY}; for "
                    f"prices, a factor or holdings, you may set `date_order: {order}` or "
                    f"`date_order: {other}` instead.",
                )
        return days

    def _from_counts(self, counts: Ints, given: Epoch | None) -> ReadDays:
        """Under the right epoch, days avoid weekends, or stand at the same edge of each month."""
        days = {name: np.datetime64(zero) + counts for name, zero in _EPOCHS.items()}
        if given or counts.max() > _LARGEST_DOUBTFUL_COUNT:
            epoch: Epoch = "stata" if given == "sas" else given or "spreadsheet"
            return ReadDays(days[epoch])
        for regular in (np.is_busday, _begins_month, lambda each: _begins_month(each + 1)):
            fitting = [name for name in days if regular(days[name]).mean() > 0.95]
            # Weekly days avoid weekends under most epochs, and monthly ones under none.
            if len(fitting) == 1 and len(counts) >= 4:
                note = (
                    "The dates are plain numbers. They are read as days since "
                    f"{_EPOCHS[fitting[0]]}, the only starting day with which they fit a "
                    f"calendar. The first date is then {days[fitting[0]][0]}. If that is wrong, "
                    "set `epoch`."
                )
                return ReadDays(days[fitting[0]], (note,))
        choices = ", ".join(f"`epoch: {name}` ({each[0]})" for name, each in days.items())
        cause = (
            f"is ambiguous: it is a count of days from an unknown starting day. {_OR_SET} one of "
            f"{choices}."
        )
        raise cell_error(self._column, self._path, self._cells[0], cause)

    def _from_seconds(self, days: Days, reading: Reading) -> ReadDays:
        """SAS and Stata count from 1960. As Unix time, their weeks are ten years late and run from
        Sunday to Thursday, as some exchanges' really do."""
        earlier = days + (np.datetime64(_EPOCHS["stata"]) - np.datetime64(_EPOCHS["r"]))
        if reading.epoch or reading.timezone:
            return ReadDays(earlier if reading.epoch in ("stata", "sas") else days)
        if not np.is_busday(earlier).all():
            return ReadDays(days)
        choices = f"`epoch: sas` ({earlier[0]}, also for Stata) or `epoch: r` ({days[0]})"
        if days.max() > np.datetime64("today") + 7:
            cause = f"is in the future if it is read as Unix time. {_OR_SET} {choices}."
            raise cell_error(self._column, self._path, self._cells[int(days.argmax())], cause)
        note = (
            "The dates are read as Unix time, but some then fall on Sundays, so they may be ten "
            f"years late. To settle it, set {choices}."
        )
        if np.is_busday(days).all():
            return ReadDays(days)
        return ReadDays(days, (note,))

    def _localise(self, days: Days, minutes: Ints, offsets: Ints, zone: str | None) -> Days:
        timed = (offsets != NO_ZONE) & (minutes > 0)
        if zone:
            utc = pd.DatetimeIndex(days + (minutes - offsets).astype("m8[m]"), tz="UTC")
            local = utc.tz_convert(_time_zone(zone)).tz_localize(None).to_numpy("M8[D]")
            return np.where(timed, local, days)
        # Midnight east of Greenwich is the evening before in UTC: the week runs Sunday to Thursday.
        late = timed & (minutes >= 10 * 60)
        has_sundays = np.is_busday(days[late], weekmask="Sun").any()
        has_fridays = np.is_busday(days[late], weekmask="Fri").any()
        doubtful = late if has_sundays and not has_fridays else late & (minutes == 23 * 60)
        if doubtful.any():
            self._refuse(
                doubtful,
                f"is ambiguous: at the exchange it may be the next day. {_OR_SET} the exchange's "
                "`timezone`, such as Asia/Tokyo, instead.",
            )
        return days


def _sorted(days: Ints) -> bool:
    """True if the days rise or fall throughout, with no leap that a misread year would cause."""
    steps = np.diff(days)
    return bool(((steps >= 0).all() or (steps <= 0).all()) and (abs(steps) < 200).all())


def _begins_month(days: Days) -> Bools:
    return np.asarray(days == days.astype("M8[M]"))


def _time_zone(name: str) -> ZoneInfo:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    raise StudyError(f"timezone: '{name}' is not a time zone. Use a name such as Europe/London.")
