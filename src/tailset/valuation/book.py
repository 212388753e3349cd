"""A book as it was held on each day, and what any day's positions would have made on any other."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.months import begins_month
from tailset.valuation.sums import held, weighted_sum

#: With fewer of a position's own returns, its proxy may be scaled up but not down.
_FEW_RETURNS = 20


@dataclass(frozen=True)
class DatedBook:
    """Every array has a row for each of the `days` and a column for each of the `positions`.

    `positions` has the columns asset, currency, liquidity_horizon, risk_class, proxy, fx_horizon
    (0 in the book's own currency) and cash. `values` are those at each close, in `currency`;
    they come from the holdings of the day's `holdings_dates`, which is NaT for an undated list.
    Returns are percent log returns, NaN where there is none: of the position's price, of its
    currency, and of its proxy.
    """

    name: str
    currency: str
    days: Days
    positions: pd.DataFrame
    values: Floats
    holdings_dates: Days
    price_returns: Floats
    rate_returns: Floats
    proxy_returns: Floats
    scale: float | None = None

    @cached_property
    def pro_forma(self) -> int:
        """The number of days before the first date of the holdings: all, if they have none."""
        return int(np.count_nonzero(~(self.holdings_dates <= self.days)))

    @cached_property
    def exposures(self) -> Floats:
        """The values, but 0 for cash in the book's own currency."""
        return np.where(self.positions["cash"].to_numpy(bool) & ~self.foreign, 0, self.values)

    @cached_property
    def foreign(self) -> Bools:
        return np.asarray(self.positions["fx_horizon"].to_numpy() > 0)

    @cached_property
    def own_returns(self) -> Floats:
        """The price's returns on the days for which its currency has one too."""
        return np.asfortranarray(np.where(np.isnan(self.rate_returns), np.nan, self.price_returns))

    @cached_property
    def filled(self) -> Bools:
        """Where a proxy stands in: before the position's first return."""
        listed = np.logical_or.accumulate(~np.isnan(self.price_returns), axis=0)
        return np.asfortranarray(~listed & ~np.isnan(self.proxy_returns + self.rate_returns))

    @cached_property
    def priced(self) -> Bools:
        """Where a position has a return, its own or its proxy's."""
        return np.asfortranarray(~np.isnan(self.own_returns) | self.filled)

    @cached_property
    def held(self) -> Bools:
        """Where a position has had a return lately, and so counts in the book."""
        return np.asfortranarray(held(np.where(self.priced, 0.0, np.nan)))

    @cached_property
    def proxy_scales(self) -> Floats:
        """The position's root mean square over its proxy's, on their common days so far.

        Pro forma days renew it monthly, so that a month's days share one series.
        """
        scales = np.ones(self.values.shape)
        day = np.arange(len(self.days))
        month_start = np.maximum.accumulate(np.where(begins_month(self.days), day, 0))
        known = np.where(day < self.pro_forma, month_start, day)
        for column in self._stand_ins:
            pair = np.column_stack([self.price_returns[:, column], self.proxy_returns[:, column]])
            common = ~np.isnan(pair.sum(axis=1))
            own, proxy = np.cumsum(np.where(common[:, None], pair**2, 0), axis=0).T
            ratio = np.sqrt(np.divide(own, proxy, out=np.ones(len(day)), where=proxy > 0))
            few = np.cumsum(common) < _FEW_RETURNS
            scales[:, column] = np.where(few, np.maximum(ratio, 1), ratio)[known]
        return scales

    def counted(self, day: int) -> Floats:
        """The exposures, but 0 for positions that are left out for want of prices."""
        return np.where(self.held[day], self.exposures[day], 0)

    def listed(self, day: int) -> Bools:
        """The positions that a table of `day` shows. An undated list keeps those that are 0."""
        return np.asarray((self.values[day] != 0) | (self.pro_forma == len(self.days)))

    def labels(self, day: int) -> pd.DataFrame:
        """Each position's asset and currency. Cash in several currencies gets a name for each."""
        asset, currency = self.positions["asset"], self.positions["currency"]
        shared = asset.where(self.listed(day)).duplicated(keep=False) & self.listed(day)
        return pd.DataFrame(
            {"asset": asset.mask(shared, asset + " " + currency), "currency": currency}
        )

    def versions(self, days: Ints) -> Iterator[Ints]:
        """The ascending `days` in groups that follow each other and hold the very same book."""
        exposures = self.exposures[days]
        state = np.hstack([exposures, self.proxy_scales[days] * (exposures != 0)])
        changes = np.flatnonzero((state[1:] != state[:-1]).any(axis=1)) + 1
        for start, stop in pairwise([0, *changes, len(days)] if len(days) else []):
            yield days[start:stop]

    def returns(
        self, day: int, rows: slice, columns: Bools | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """Some returns of prices and of currencies, with proxies scaled as on `day`."""
        part = rows, columns
        scaled = self.proxy_returns[part] * self.proxy_scales[day, columns]
        prices = np.where(self.filled[part], scaled, np.nan_to_num(self.own_returns[part]))
        return prices, np.where(self.held[part], self.rate_returns[part], 0)

    def position_profits(self, day: int, rows: slice) -> Floats:
        """What each position that counts on `day` makes on each of the `rows`."""
        prices, rates = self.returns(day, rows)
        return np.asarray(np.expm1((prices + np.nan_to_num(rates)) / 100) * self.counted(day))

    def profits(self, day: int, rows: slice) -> Floats:
        """What the book of `day` makes on each of the `rows`; NaN where it has no return at all."""
        values = self.exposures[day]
        total = weighted_sum(self._own_changes[rows], values)
        first, stop, _ = rows.indices(len(self.days))
        for column, (proxy, rate) in self._stand_ins.items():
            if values[column] and len(proxy) > first:
                change = proxy[first:stop] * self.proxy_scales[day, column]
                if self.foreign[column]:
                    change += rate[first:stop]
                change /= 100
                total[: len(change)] += np.expm1(change, out=change) * values[column]
        has_return = self._moves[rows][:, values != 0].any(axis=1) | (not values.any())
        return np.where(has_return, total, np.nan)

    def scales(self, day: int, rows: slice) -> Floats:
        """What those profits are divided by: the gross value held, or that share of `scale`."""
        sizes = np.abs(self.exposures[day])
        # Few days differ from the day before in which positions are held.
        _, firsts, spell = np.unique(self._spells[rows], return_index=True, return_inverse=True)
        gross = weighted_sum(self.held[rows][firsts], sizes)[spell]
        if self.scale is None or not sizes.any():
            return gross
        return np.asarray(gross / sizes[sizes > 0].sum() * self.scale)

    def daily_scales(self, days: Ints) -> Floats:
        """The scale of each day's own book."""
        spans = ((run, slice(run[0], run[-1] + 1)) for run in self.versions(days))
        return np.concatenate([self.scales(run[0], rows)[run - run[0]] for run, rows in spans])

    @cached_property
    def _own_changes(self) -> Floats:
        rates = np.where(self.held & ~self.filled, np.nan_to_num(self.rate_returns), 0)
        return np.asfortranarray(np.expm1((np.nan_to_num(self.own_returns) + rates) / 100))

    @cached_property
    def _moves(self) -> Bools:
        """A foreign position moves with its currency even while its market is shut."""
        return np.asfortranarray(self.priced | (self.held & self.foreign))

    @cached_property
    def _spells(self) -> Ints:
        """For each day, how often `held` has changed up to it."""
        return np.append(0, (self.held[1:] != self.held[:-1]).any(axis=1).cumsum())

    @cached_property
    def _stand_ins(self) -> dict[int, tuple[Floats, Floats]]:
        """By column, the proxy's and the currency's returns up to the last day that is `filled`;
        0 on those that are not."""
        pairs = {}
        for column in np.flatnonzero(self.filled.any(axis=0)).tolist():
            filled = np.trim_zeros(self.filled[:, column], "b")
            proxy, rate = (
                np.where(filled, returns[: len(filled), column], 0)
                for returns in (self.proxy_returns, self.rate_returns)
            )
            pairs[column] = proxy, rate
        return pairs
