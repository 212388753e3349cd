"""One asset's returns beside its events, and how large each move was beside the usual."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.models.events.marks import Kind, Lessons, Marks, Role

_USUAL_HALF_LIFE = 20
_LEAST_ORDINARY_DAYS = 20
_LARGEST_RATIO = 15.0
# An event after the last session's close marks the next two.
_BEYOND = 2


@dataclass(frozen=True)
class AssetEvents:
    """Percent `returns` on ascending `days`, and the `marks` of each kind of event.

    `sessions` are the exchange's trading days, from the first of `days` to at least ten after the
    last. The days ahead of an origin are counted in them, so that a price that is missing later
    changes no earlier forecast.
    """

    days: Days
    returns: Floats
    sessions: Days
    marks: Mapping[Kind, Marks]

    @cached_property
    def places(self) -> Ints:
        """The latest session on or before each of the days."""
        return self.sessions.searchsorted(self.days, side="right") - 1

    def flags(self, sessions: Ints) -> Bools:
        """For every session, whether it is among `sessions`."""
        flags = np.zeros(len(self.sessions) + _BEYOND, bool)
        flags[sessions] = True
        return flags

    def on_days(self, sessions: Ints) -> Bools:
        """For each of the days, whether it is among `sessions`."""
        return self.flags(sessions)[self.places] & self._is_session

    @cached_property
    def is_ordinary(self) -> Bools:
        """The days that no event marks."""
        return ~self.on_days(self._marked_by(list(self.marks)))

    @cached_property
    def ratios(self) -> Floats:
        """Each day's absolute return over the weighted mean of those of earlier ordinary days.

        It is NaN until there are enough of them, and while the price has never moved.
        """
        sizes = np.abs(self.returns)
        ordinary = pd.Series(np.where(self.is_ordinary, sizes, np.nan))
        weighted = ordinary.ewm(
            halflife=_USUAL_HALF_LIFE, min_periods=_LEAST_ORDINARY_DAYS, ignore_na=True
        )
        usual = weighted.mean().shift().to_numpy()
        return np.asarray(np.minimum(sizes / np.where(usual > 0, usual, np.nan), _LARGEST_RATIO))

    def session_ratios(self, kind: Kind) -> Floats:
        """The ratio of each session that can teach about `kind`, and NaN for the others."""
        ratios = np.full(len(self.sessions) + _BEYOND, np.nan)
        ratios[self.places[self._is_session]] = self.ratios[self._is_session]
        if kind.shared:
            # A company's own news must not count as the effect of a central bank's meeting.
            ratios[self._marked_by([each for each in self.marks if not each.shared])] = np.nan
        return ratios

    def lessons(self, kind: Kind, role: Role) -> Lessons:
        return self.marks[kind].lessons(role, self.session_ratios(kind))

    @cached_property
    def _is_session(self) -> Bools:
        return np.asarray(self.sessions[self.places] == self.days)

    def _marked_by(self, kinds: list[Kind]) -> Ints:
        marked = [self.marks[kind].all_marked() for kind in kinds]
        return np.concatenate([np.empty(0, np.int64), *marked])
