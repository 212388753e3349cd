"""The study's prices, rates, curves and factors, as the history of any risk factor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.books.asset_effects import AssetEffects
from tailset.core.arrays import Floats, as_days
from tailset.core.errors import DataError
from tailset.holdings.checks import MARKET
from tailset.holdings.currencies import route
from tailset.study.schema import Study
from tailset.valuation.factors import RiskFactor
from tailset.valuation.history import FactorSeries
from tailset.valuation.sums import weighted_sum

#: For so long after its last quote, a rate, spread or volatility counts as unmoved, not as missing.
HOLIDAYS = pd.Timedelta(days=7)
_SKIPPED_QUOTES = 5


@dataclass(frozen=True)
class MarketData:
    """`inputs` has the prepared tables by name. One that is absent counts as empty."""

    study: Study
    calendar: pd.DatetimeIndex
    inputs: Mapping[str, pd.DataFrame]

    @property
    def returns(self) -> pd.DataFrame:
        """Percent log returns on the assets' own dates, with a column for each."""
        return self.inputs["returns"]

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The same on the study's trading days."""
        return on_calendar(self.returns, self.calendar)

    @cached_property
    def market(self) -> Floats:
        """Each day's mean return of the study's assets."""
        returns = self.daily[self.study.asset_names].to_numpy()
        count = np.isfinite(returns).sum(axis=1)
        total = weighted_sum(np.nan_to_num(returns), np.ones(returns.shape[1]))
        return np.asarray(total / np.where(count > 0, count, np.nan))

    @cached_property
    def effects(self) -> AssetEffects:
        days = as_days(self.calendar)
        return AssetEffects(self.study, days, self.returns, self.inputs.get("events"))

    @cached_property
    def quotes(self) -> dict[str, pd.Series]:
        """Each currency pair's rates by their own dates."""
        return {pair: rows["value"] for pair, rows in self._split("rates", "pair").items()}

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """Each curve's quotes: its own dates by tenors in years, NaN where one is not quoted.

        A tenor that skips a few dates keeps its quote, so that the curve keeps its shape.
        """
        return {
            name: rows.pivot(columns="tenor", values="value").ffill(limit=_SKIPPED_QUOTES)
            for name, rows in self._split("curves", "curve").items()
        }

    @cached_property
    def factors(self) -> dict[str, pd.DataFrame]:
        """Each of the study's factors by its own dates, with the columns value and frequency."""
        return self._split("factors", "factor")

    @cached_property
    def closes(self) -> dict[str, pd.DataFrame]:
        """The adjusted and unadjusted closes of underlyings, and of prices that move absolutely."""
        return self._split("closes", "asset")

    @cached_property
    def price_gaps(self) -> dict[str, pd.DataFrame]:
        """By asset, the days with a price but no return, and its `ratio` to the last positive."""
        return self._split("price_gaps", "asset")

    def route(self, currency: str, base: str) -> list[tuple[str, int]]:
        """The pairs, each with the power 1 or -1, whose product is `base` per `currency`."""
        found = route(currency or base, base, self.quotes)
        if found is None:
            raise DataError(f"No rate turns {currency} into {base}. Add one to `exchange_rates`.")
        return found

    def rate(self, currency: str, base: str, days: pd.DatetimeIndex) -> Floats:
        """`base` per `currency` on each of the `days`, from the latest quotes; NaN before them."""
        rate = np.ones(len(days))
        for pair, power in self.route(currency, base):
            rate *= self.quotes[pair].reindex(days, method="ffill").to_numpy() ** power
        return rate

    def exchange_levels(self, currency: str, base: str) -> Floats:
        """`rate` on every trading day. The first quote stands before its date, when the currency's
        positions are left out and keep their value."""
        return np.asarray(pd.Series(self.rate(currency, base, self.calendar)).bfill().fillna(1))

    def series(self, factor: RiskFactor) -> FactorSeries:
        """A risk factor on every trading day."""
        if factor.kind == "price":
            return self._price(factor) if factor.is_relative else self._absolute_price(factor.name)
        if factor.kind == "currency":
            return self._currency(factor.name[:3], factor.name[3:])
        if factor.kind == "tenor":
            return self._tenor(factor.curve, factor.years)
        return self._quoted(factor)

    def _price(self, factor: RiskFactor) -> FactorSeries:
        steps = self.daily[factor.name].to_numpy()
        # A level over its base: 1, unless the price is 0 or below.
        standing = np.ones(len(steps))
        if factor.name in self.price_gaps:
            ratios = self.price_gaps[factor.name]["ratio"]
            across_gaps = 100 * np.log(ratios.where(ratios > 0, 1))
            own = self.returns[factor.name].combine_first(across_gaps)
            steps = on_calendar(own.to_frame(), self.calendar).to_numpy()[:, 0]
            standing = self._latest(ratios.where(ratios <= 0, 1), before=1)
        bases = np.exp(np.nancumsum(steps) / 100)
        closes = None
        if factor.name in self.closes:
            rows = self.closes[factor.name]
            closes = self._latest(rows["unadjusted"].fillna(rows["adjusted"]))
        return FactorSeries(steps, bases * standing, bases, closes, self._proxy(factor.proxy))

    def _proxy(self, name: str) -> Floats | None:
        if name in self.daily:
            return np.asarray(self.daily[name])
        return self.market if name == MARKET else None

    def _absolute_price(self, asset: str) -> FactorSeries:
        if asset not in self.closes:
            raise DataError(
                f"{asset} has `changes: difference`, which needs its prices, and the study has "
                "only returns. Give it prices, or remove the key."
            )
        prices = self.closes[asset]["adjusted"].dropna()
        levels = self._latest(prices)
        steps = on_calendar(prices.diff().to_frame(), self.calendar).to_numpy()[:, 0]
        # Before its first positive price, an exposure is counted at a price of 1.
        return FactorSeries(steps, levels, self._latest(prices[prices > 0], before=1), levels)

    def _currency(self, currency: str, base: str) -> FactorSeries:
        steps = 100 * np.diff(np.log(self.rate(currency, base, self.calendar)), prepend=np.nan)
        levels = self.exchange_levels(currency, base)
        return FactorSeries(steps, levels, levels)

    def _tenor(self, curve: str, years: float) -> FactorSeries:
        """Where it is not quoted on two dates in a row, it moves as its neighbours do."""
        quotes = self.curves[curve]
        changes = quotes.diff()
        changes = changes.reindex(columns=changes.columns.union([years]))
        changes = pd.DataFrame({years: _between_tenors(changes, years)}, quotes.index)
        steps = self._unmoved_on_holidays(on_calendar(changes, self.calendar)[years], quotes.index)
        levels = self._latest(quotes.reindex(columns=[years])[years])
        return FactorSeries(steps, levels, levels)

    def _quoted(self, factor: RiskFactor) -> FactorSeries:
        settings = next(each for each in self.study.factors if each.name == factor.name)
        values = self.factors[factor.name]["value"].dropna()
        values.index += pd.Timedelta(days=settings.lag_days)
        if factor.is_relative or settings.invert:
            values = values[values > 0]
        if settings.invert:
            values = 1 / values
        changes = 100 * np.log(values).diff() if factor.is_relative else values.diff()
        steps = on_calendar(changes.to_frame(), self.calendar)["value"]
        levels = self._latest(values)
        return FactorSeries(self._unmoved_on_holidays(steps, values.index), levels, levels)

    def _unmoved_on_holidays(self, steps: pd.Series, quoted: pd.DatetimeIndex) -> Floats:
        latest = quoted.to_series().reindex(self.calendar, method="ffill")
        is_holiday = (latest < self.calendar) & (self.calendar - latest <= HOLIDAYS)
        return np.asarray(steps.mask(is_holiday & steps.isna(), 0.0))

    def _latest(self, values: pd.Series, before: float = np.nan) -> Floats:
        """The latest of the dated `values` on each trading day."""
        return np.asarray(values.reindex(self.calendar, method="ffill", fill_value=before), float)

    def _split(self, table: str, key: str) -> dict[str, pd.DataFrame]:
        rows = self.inputs.get(table)
        if rows is None or rows.empty:
            return {}
        return {name: own.set_index("date") for name, own in rows.groupby(key, sort=False)}


def on_calendar(steps: pd.DataFrame, calendar: pd.DatetimeIndex) -> pd.DataFrame:
    """The `steps` on the calendar's days. One on any other day joins that of the next."""
    inside = steps.loc[calendar[0] : calendar[-1]]
    if inside.index.isin(calendar).all():
        return inside.reindex(calendar) + 0.0  # As in a sum, no zero is negative.
    next_days = calendar[calendar.searchsorted(inside.index)]
    return inside.groupby(next_days).sum(min_count=1).reindex(calendar)


def _between_tenors(table: pd.DataFrame, years: float) -> Floats:
    """Each row's value at `years`: linear between the nearest columns that have one, else flat."""
    tenors = pd.DataFrame(
        np.where(table.notna(), table.columns, np.nan), table.index, table.columns
    )
    below, above = table.ffill(axis=1)[years], table.bfill(axis=1)[years]
    shorter, longer = tenors.ffill(axis=1)[years], tenors.bfill(axis=1)[years]
    between = below + (above - below) * (years - shorter) / (longer - shorter)
    return np.asarray(between.fillna(below).fillna(above))
