"""Which trading days an event marks, and what each of them teaches about later events."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Days, Floats, Ints

_UNKNOWN = -1


class Role(Enum):
    """A marked day's place in its event. Each has its own multiplier.

    An event without a time marks its day and the next, since either may carry the news. One with a
    time marks the day of the news and the day after.
    """

    EVENT_DAY = auto()
    NEXT_DAY = auto()
    NEWS = auto()
    AFTER_NEWS = auto()


class Kind(NamedTuple):
    """Events that are learned together. Those that are `shared` apply to all assets."""

    name: str
    shared: bool


class Lessons(NamedTuple):
    """Past `ratios` of a move to the usual one, and the ascending sessions that completed them."""

    sessions: Ints
    ratios: Floats


@dataclass(frozen=True)
class Marks:
    """One asset's events of one kind, as positions among its trading sessions.

    `day` is the first session on or after each event's date. `news` is the session whose return
    carries the news, or -1 where the time is unknown.
    """

    day: Ints
    news: Ints

    @classmethod
    def of(cls, sessions: Days, dates: Days, times: NDArray[np.str_]) -> Self:
        """`times` holds before, after or "". Dates outside the `sessions` mark nothing."""
        within = (dates >= sessions[0]) & (dates <= sessions[-1])
        dates, times = dates[within], times[within]
        day = sessions.searchsorted(dates)
        was_shut = sessions[day] != dates
        news = np.select(
            [was_shut | (times == "before"), times == "after"], [day, day + 1], _UNKNOWN
        )
        return cls(day, news)

    def marked(self, role: Role) -> Ints:
        """The sessions that have this role. They may lie up to two beyond the last."""
        untimed, news = self.day[self.news == _UNKNOWN], self.news[self.news != _UNKNOWN]
        by_role = {
            Role.EVENT_DAY: untimed,
            Role.NEXT_DAY: untimed + 1,
            Role.NEWS: news,
            Role.AFTER_NEWS: news + 1,
        }
        return np.asarray(by_role[role])

    def all_marked(self) -> Ints:
        marked: Ints = np.unique(np.concatenate([self.marked(role) for role in Role]))
        return marked

    def lessons(self, role: Role, ratios: Floats) -> Lessons:
        """What these events say about `role`. `ratios` has one for each session, or NaN.

        Events with a time also teach about those without one, and the reverse, because a calendar
        often has the time for only some of its dates.
        """
        if role is Role.EVENT_DAY:
            sessions = self.day
        elif role is Role.NEXT_DAY:
            sessions = self.day + 1
        else:
            sessions = self.marked(role)
        values = ratios[sessions]
        if role is Role.NEWS:
            # One of the two days carried the news, and the other had the usual ratio of about 1.
            untimed = self.marked(Role.EVENT_DAY)
            sessions = np.append(sessions, untimed + 1)
            values = np.append(values, ratios[untimed] + ratios[untimed + 1] - 1)
        known = ~np.isnan(values)
        distinct, first = np.unique(sessions[known], return_index=True)
        return Lessons(distinct, values[known][first])
