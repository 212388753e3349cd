"""The effects of events and weekends on each asset's price, on the calendar of the books."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.events import sessions_around, study_effects
from tailset.analysis.returns import split_series
from tailset.core.arrays import Days, as_days
from tailset.market.calendars import calendar
from tailset.models.events.books import PriceEffects, on_calendar
from tailset.models.events.effects import Effects
from tailset.models.events.multipliers import Multipliers
from tailset.models.events.weekends import trades_every_day, weekend_multipliers
from tailset.study.schema import Study


@dataclass(frozen=True)
class AssetEffects:
    """`returns` is dates by assets, and `events` the calendar if the study has one. Nothing is
    learned until it is asked for, since most figures of a book need none of it."""

    study: Study
    days: Days
    returns: pd.DataFrame
    events: pd.DataFrame | None
    _multipliers: dict[str, Multipliers] = field(default_factory=dict)

    @cached_property
    def learned(self) -> Effects:
        if self.events is None:
            return Effects({})
        return study_effects(self.study.assets, self.study.calendar, self.returns, self.events)

    @cached_property
    def affects_any_price(self) -> bool:
        is_weekend = ~np.is_busday(as_days(self.returns.index))
        return self.events is not None or bool(is_weekend.any())

    def multipliers(self, asset: str) -> Multipliers:
        """Those of its events, on the asset's own days."""
        if asset not in self._multipliers:
            self._multipliers[asset] = self.learned.multipliers(asset)
        return self._multipliers[asset]

    def of_price(self, asset: str) -> PriceEffects | None:
        """None for an asset that neither events nor weekends can affect."""
        if not self.affects_any_price:
            return None
        returns = split_series(self.returns[[asset]])[asset]
        has_weekends = trades_every_day(returns.dates)
        if not has_weekends and asset not in self.learned.assets:
            return None
        events = shared = weekends = Multipliers.ones(len(self.days))
        if asset in self.learned.assets:
            events = on_calendar(self.multipliers(asset), returns.dates, self.days)
            if any(kind.shared for kind in self.learned.assets[asset].marks):
                of_all = self.learned.multipliers(asset, only_shared=True)
                shared = on_calendar(of_all, returns.dates, self.days)
        if has_weekends:
            weekends = weekend_multipliers(*returns, self._sessions, len(self.days))
        return PriceEffects(events, shared, weekends)

    @cached_property
    def _sessions(self) -> Days:
        """The books' days, and then the exchange's next ones."""
        sessions = sessions_around(self.days, calendar(self.study.calendar))
        return np.append(self.days, sessions[sessions > self.days[-1]])
