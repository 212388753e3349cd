"""Which stored snapshot serves a study, and when to ask the provider again."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Days
from tailset.market import quality, store
from tailset.market.calendars import Calendar, calendar
from tailset.market.providers import pink_sheet
from tailset.market.returns import choose_calendar, due_day, has_delisted, log_steps, within_dates
from tailset.market.store import EARNINGS_DATES, Snapshot
from tailset.study.sources import Asset

#: A history that a provider has not extended after this long has ended.
_FINAL_AFTER = timedelta(days=7)
#: A provider may still fill a gap among this many of its latest sessions.
_RECENT_SESSIONS = 5


@dataclass(frozen=True)
class Need:
    """A series, by its key in the store. `asset` is set where it gives an asset's prices."""

    key: str
    optional: bool = False
    asset: Asset | None = None

    @property
    def provider(self) -> str:
        return self.key.split("/", 1)[0]

    @property
    def series(self) -> str:
        return self.key.split("/", 1)[1]


class Serves(Enum):
    YES = auto()
    #: The provider may have a better one by now. This one is used if that download fails.
    FOR_NOW = auto()
    NO = auto()


class Choice(NamedTuple):
    snapshot: Snapshot | None
    serves: Serves


class Gaps(NamedTuple):
    """Recent sessions that an asset's prices skip, and whether that costs the return of `as_of`."""

    days: Days
    costs_return: bool


@dataclass(frozen=True)
class Demand:
    """What a study asks of each series: data up to `until`, if it names a day. `strict` if that
    day is `as_of`. `exchange` is the study's calendar."""

    exchange: str
    until: date | None
    strict: bool

    def choose(self, folder: Path, need: Need) -> Choice:
        """The earliest snapshot that serves, so that later ones cannot change a past result."""
        if self.until is None:
            return self._choose_latest(folder, need)
        newest = store.newest(folder, need.key)
        if newest is None:
            return Choice(None, Serves.NO)
        exchange = self._calendar(need, newest.table()) if need.asset else calendar(self.exchange)
        since = self._due(need, exchange) - timedelta(1)
        for_now = None
        for snapshot in filter(Snapshot.intact, store.snapshots(folder, need.key, since)):
            serves = self.judge(need, snapshot)
            if serves is Serves.NO:
                continue
            is_no_better = for_now is not None and self._same_gaps(need, for_now, snapshot)
            if serves is Serves.YES:
                return Choice(for_now if is_no_better else snapshot, serves)
            if not is_no_better:
                for_now = snapshot
        return Choice(for_now, Serves.FOR_NOW if for_now else Serves.NO)

    def _choose_latest(self, folder: Path, need: Need) -> Choice:
        """If the latest snapshot is damaged, an older one must not pass for it."""
        latest = next(store.snapshots(folder, need.key), None)
        if latest is None or not latest.intact():
            return Choice(None, Serves.NO)
        if need.asset and self.adjustment_fault(need, latest.table()):
            return Choice(None, Serves.NO)
        return Choice(latest, Serves.YES)

    def judge(self, need: Need, snapshot: Snapshot) -> Serves:
        """Whether a snapshot has all that the study needs of its series up to `until`."""
        if need.asset:
            return self._judge_prices(need, need.asset, snapshot)
        exchange = calendar(self.exchange)
        due = self._due(need, exchange)
        if need.provider == EARNINGS_DATES:
            # Its dates reach into the future, so only the time of the download tells its age.
            return Serves.YES if snapshot.fetched >= exchange.finished_at(due) else Serves.NO
        if need.provider == "pink-sheet" and not pink_sheet.is_current(snapshot.last, due):
            return Serves.NO
        if snapshot.last < due and snapshot.fetched < exchange.finished_at(due):
            return Serves.NO
        return Serves.FOR_NOW if self.begins_too_late(snapshot.first) else Serves.YES

    def begins_too_late(self, first: date) -> bool:
        return self.until is not None and first >= self.until

    def adjustment_fault(self, need: Need, table: pd.DataFrame) -> str:
        """Why an asset's adjusted closes cannot be trusted; empty if they can."""
        if not need.asset:
            return ""
        quotes = store.price_quotes(Path(need.key), table)
        quotes = within_dates(need.asset, quotes, self.until if self.strict else None)
        return quality.adjustment_fault(need.asset, quotes, need.provider)

    def gaps(self, need: Need, table: pd.DataFrame) -> Gaps:
        """The gaps among the last few sessions that the study needs."""
        days = table.index.to_numpy("M8[D]")
        if not need.asset:
            return Gaps(days[:0], False)
        exchange = self._calendar(need, table)
        due = np.datetime64(self._due(need, exchange)) if self.until else days[-1]
        recent = exchange.sessions(days[0], min(due, days[-1]), days)[-_RECENT_SESSIONS:]
        skipped = recent[~np.isin(recent, days)]
        lacks_last_return = bool(np.isin(recent[-2:], skipped).any())
        return Gaps(skipped, lacks_last_return and self._must_be_current(need.asset))

    def _judge_prices(self, need: Need, asset: Asset, snapshot: Snapshot) -> Serves:
        if self.begins_too_late(snapshot.first):
            listed_later = snapshot.listed is not None and self.begins_too_late(snapshot.listed)
            return Serves.YES if listed_later else Serves.NO
        table = snapshot.table()
        if self.adjustment_fault(need, table):
            return Serves.NO
        exchange = self._calendar(need, table)
        due = self._due(need, exchange)
        ended = snapshot.fetched >= exchange.finished_at(due) + _FINAL_AFTER
        if ended and not self._must_be_current(asset):
            return Serves.YES
        gaps, costs_return = self.gaps(need, table)
        if snapshot.last < due or costs_return:
            return Serves.NO
        later = np.count_nonzero(table.index > gaps[-1]) if len(gaps) else _RECENT_SESSIONS
        return Serves.YES if later >= _RECENT_SESSIONS else Serves.FOR_NOW

    def _same_gaps(self, need: Need, one: Snapshot, other: Snapshot) -> bool:
        if self.begins_too_late(one.first) != self.begins_too_late(other.first):
            return False
        return np.array_equal(
            self.gaps(need, one.table()).days, self.gaps(need, other.table()).days
        )

    def _must_be_current(self, asset: Asset) -> bool:
        return self.strict and not (self.until and has_delisted(asset, self.until))

    def _calendar(self, need: Need, table: pd.DataFrame) -> Calendar:
        assert need.asset
        steps = table["return"] if "return" in table else log_steps(table["value"].to_numpy())
        days = table.index.to_numpy("M8[D]")
        return choose_calendar(need.asset, days, np.asarray(steps), self.exchange).result

    def _due(self, need: Need, exchange: Calendar) -> date:
        """The last session that the series should have."""
        until = self.until or date.max
        if not self.strict:
            until = min(until, calendar(self.exchange).last_finished(datetime.now(UTC)))
        return due_day(need.asset, exchange, until) if need.asset else exchange.last_session(until)
