"""Which stored snapshot serves a study, and when to ask the provider again."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import Enum, auto
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.arrays import Days
from tailset.market import store
from tailset.market.calendars import Calendar, calendar
from tailset.market.providers import pink_sheet
from tailset.market.returns import choose_calendar, due_day, log_steps
from tailset.market.store import Snapshot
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


@dataclass(frozen=True)
class Demand:
    """What a study asks of each series: data up to `until`, if it names a day. `strict` if that
    day is `as_of`. `exchange` is the study's calendar."""

    exchange: str
    until: date | None
    strict: bool

    def choose(self, folder: Path, need: Need) -> tuple[Snapshot | None, Serves]:
        """The earliest snapshot that serves, so that later ones cannot change a past result."""
        newest = store.newest(folder, need.key)
        if newest is None or self.until is None:
            return newest, Serves.YES if newest else Serves.NO
        exchange = self._calendar(need, newest.table()) if need.asset else calendar(self.exchange)
        since = self._due(need, exchange) - timedelta(1)
        first = None
        for snapshot in filter(Snapshot.intact, store.snapshots(folder, need.key, since)):
            serves = self.judge(need, snapshot)
            if serves is Serves.YES:
                no_better = first and self._same_gaps(need, first, snapshot)
                return first if no_better else snapshot, serves
            if serves is Serves.FOR_NOW and not (first and self._same_gaps(need, first, snapshot)):
                first = snapshot
        return first, Serves.FOR_NOW if first else Serves.NO

    def judge(self, need: Need, snapshot: Snapshot) -> Serves:
        if self.until is None:
            return Serves.YES
        if need.asset:
            return self._judge_prices(need, need.asset, snapshot)
        exchange = calendar(self.exchange)
        due = self._due(need, exchange)
        if need.provider == "pink-sheet" and not pink_sheet.is_current(snapshot.last, due):
            return Serves.NO
        if snapshot.last < due and snapshot.fetched < exchange.finished_at(due):
            return Serves.NO
        return Serves.FOR_NOW if self.begins_too_late(snapshot.first) else Serves.YES

    def begins_too_late(self, first: date) -> bool:
        return self.until is not None and first >= self.until

    def gaps(self, need: Need, table: pd.DataFrame) -> tuple[Days, bool]:
        """The last few sessions that the study needs and an asset's prices skip; and whether
        one of them costs the return of `as_of`."""
        days = table.index.to_numpy("M8[D]")
        if not need.asset:
            return days[:0], False
        exchange = self._calendar(need, table)
        due = np.datetime64(self._due(need, exchange)) if self.until else days[-1]
        recent = exchange.sessions(days[0], min(due, days[-1]), days)[-_RECENT_SESSIONS:]
        gaps = recent[~np.isin(recent, days)]
        return gaps, self._must_be_current(need.asset) and bool(np.isin(recent[-2:], gaps).any())

    def _judge_prices(self, need: Need, asset: Asset, snapshot: Snapshot) -> Serves:
        if self.begins_too_late(snapshot.first):
            listed_later = snapshot.listed is not None and self.begins_too_late(snapshot.listed)
            return Serves.YES if listed_later else Serves.NO
        table = snapshot.table()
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
        late = self.begins_too_late(one.first) == self.begins_too_late(other.first)
        gaps = [self.gaps(need, each.table())[0].tolist() for each in (one, other)]
        return late and bool(gaps[0] == gaps[1])

    def _must_be_current(self, asset: Asset) -> bool:
        return self.strict and not (asset.end and self.until and asset.end <= self.until)

    def _calendar(self, need: Need, table: pd.DataFrame) -> Calendar:
        assert need.asset
        steps = table["return"] if "return" in table else log_steps(table["value"].to_numpy())
        days = table.index.to_numpy("M8[D]")
        return choose_calendar(need.asset, days, np.asarray(steps), self.exchange)[0]

    def _due(self, need: Need, exchange: Calendar) -> date:
        """The last session that the series should have."""
        until = self.until or date.max
        if not self.strict:
            until = min(until, calendar(self.exchange).last_finished(datetime.now(UTC)))
        return due_day(need.asset, exchange, until) if need.asset else exchange.last_session(until)
