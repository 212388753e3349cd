"""Learning each asset's multipliers from its own earlier events, and from those of all assets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.models.events.assets import AssetEvents
from tailset.models.events.marks import Kind, Marks, Role
from tailset.models.events.multipliers import HORIZON, Multipliers

_OWN_HALF_LIFE_EVENTS = 12
# An asset's own events count as at most so many, and the mean of all assets as so many.
_MOST_OWN_EVENTS, _POOL_EVENTS = 24, 4
# 750 trading days.
_POOL_HALF_LIFE = np.timedelta64(1087, "D")


class Evidence(NamedTuple):
    """How the marked days of one kind compare with ordinary days, over all assets.

    `size` is the ratio of their mean moves, and `t_statistic` tests that it is 1. Both are NaN if
    no marked day has a return yet.
    """

    days: int
    size: float
    t_statistic: float


@dataclass(frozen=True)
class _Pool:
    """All assets' ratios for one kind and role: `means[i]` is the weighted mean of the first i,
    which became known on the ascending `days`. The mean of none is 1."""

    days: Days
    means: Floats

    @classmethod
    def of(cls, days: Days, ratios: Floats) -> Self:
        # Sorting by ratio too makes every bit independent of the order of the assets.
        order = np.lexsort((ratios, days))
        days, ratios = days[order], ratios[order]
        weights = np.exp2((days - np.datetime64("2000-01-01")) / _POOL_HALF_LIFE)
        return cls(days, np.append(1.0, np.cumsum(weights * ratios) / np.cumsum(weights)))

    def mean_before(self, days: Days) -> Floats:
        """The day itself is left out, since another asset may close later on it."""
        return self.means[self.days.searchsorted(days)]


class Effects:
    """The effects of events on the `assets`, each as it could be known at every close."""

    def __init__(self, assets: Mapping[str, AssetEvents]) -> None:
        self.assets = assets
        self._pools: dict[tuple[Kind, Role], _Pool] = {}

    def multipliers(self, name: str, only_shared: bool = False) -> Multipliers:
        """An asset's multipliers, or those of the events for all assets alone.

        Where several events mark one day, the largest multiplier counts.
        """
        asset = self.assets[name]
        next_sessions = asset.places[:, None] + np.arange(1, HORIZON + 1)
        own, coming = np.ones(len(asset.days)), np.ones(next_sessions.shape)
        for kind, marks in asset.marks.items():
            if only_shared and not kind.shared:
                continue
            for role in Role:
                marked = marks.marked(role)
                if not len(marked):
                    continue
                learned = self.learned(name, kind, role)
                day_before = np.append(1.0, learned[:-1])
                own = np.maximum(own, np.where(asset.on_days(marked), day_before, 1))
                is_marked = asset.flags(marked)[next_sessions]
                coming = np.maximum(coming, np.where(is_marked, learned[:, None], 1))
        return Multipliers.of_days(own, coming)

    def learned(self, name: str, kind: Kind, role: Role) -> Floats:
        """The multiplier of such a day, as known at the close of each of the asset's days."""
        asset = self.assets[name]
        lessons = asset.lessons(kind, role)
        own_means = pd.Series(lessons.ratios).ewm(halflife=_OWN_HALF_LIFE_EVENTS).mean()
        seen = lessons.sessions.searchsorted(asset.places, side="right")
        own_mean, own_count = np.append(1.0, own_means)[seen], np.minimum(seen, _MOST_OWN_EVENTS)
        pool_mean = self._pool(kind, role).mean_before(asset.days)
        shrunk = (own_count * own_mean + _POOL_EVENTS * pool_mean) / (own_count + _POOL_EVENTS)
        return np.asarray(np.maximum(shrunk, 1))

    def of_event(
        self, name: str, kind: Kind, date: np.datetime64, time: str, origin: np.datetime64
    ) -> Floats | None:
        """One event's multipliers for the asset's next HORIZON sessions after an `origin`.

        None if it marks none of them.
        """
        asset = self.assets[name]
        row = asset.days.searchsorted(origin, side="right") - 1
        marks = Marks.of(asset.sessions, np.array([date]), np.array([time]))
        coming = np.full(HORIZON, np.nan)
        for role in Role:
            for days_ahead in marks.marked(role) - asset.places[row]:
                if 1 <= days_ahead <= HORIZON:
                    coming[days_ahead - 1] = self.learned(name, kind, role)[row]
        return None if np.isnan(coming).all() else np.nan_to_num(coming, nan=1)

    def evidence(self, kind: Kind) -> Evidence:
        """Each marked day's ratio is compared with the mean ratio of its asset's ordinary days."""
        days, ratios, usual = [], [], []
        for asset in self._with(kind):
            ordinary = asset.ratios[asset.is_ordinary & ~np.isnan(asset.ratios)]
            marked, own_ratios = asset.marks[kind].all_marked(), asset.session_ratios(kind)
            marked = marked[~np.isnan(own_ratios[marked])]
            if len(marked) and ordinary.any():
                days.append(asset.sessions[marked])
                ratios.append(own_ratios[marked])
                usual.append(np.full(len(marked), ordinary.mean()))
        if not days:
            return Evidence(0, np.nan, np.nan)
        observed, expected = np.concatenate(ratios), np.concatenate(usual)
        # Assets move together, so each day counts as one observation.
        _, day_numbers = np.unique(np.concatenate(days), return_inverse=True)
        excess = np.bincount(day_numbers, observed - expected)
        error = np.sqrt((excess**2).sum())
        t_statistic = float(excess.sum() / error) if error else 0.0
        return Evidence(len(observed), float(observed.sum() / expected.sum()), t_statistic)

    def _pool(self, kind: Kind, role: Role) -> _Pool:
        if (kind, role) not in self._pools:
            days, ratios = [], []
            for asset in self._with(kind):
                lessons = asset.lessons(kind, role)
                days.append(asset.sessions[lessons.sessions])
                ratios.append(lessons.ratios)
            self._pools[kind, role] = _Pool.of(np.concatenate(days), np.concatenate(ratios))
        return self._pools[kind, role]

    def _with(self, kind: Kind) -> list[AssetEvents]:
        return [asset for asset in self.assets.values() if kind in asset.marks]
