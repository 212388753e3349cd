"""What was known of the market at a book's origin. Scenarios read data only through this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import assemble
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.market import HOLIDAYS
from tailset.analysis.books.risk_factors import StudyFactors
from tailset.analysis.scenarios.regression import LEAST_DAYS, Series
from tailset.core.arrays import Days, Floats
from tailset.holdings.checks import MARKET, base_currency
from tailset.study.portfolios import Portfolio
from tailset.valuation.activity import STALE_DAYS
from tailset.valuation.book import DatedBook
from tailset.valuation.factors import EQUITY, NO_FACTOR, RiskFactor
from tailset.valuation.sums import row_sums

_MINUTES_IN_DAY = 24 * 60

#: What the columns of one series share, whatever their class, horizon and proxy.
Identity = tuple[str, str, bool]


def identity(factor: RiskFactor) -> Identity:
    return factor.kind, factor.name, factor.is_relative


def price_factor(asset: str, is_relative: bool = True) -> RiskFactor:
    """An asset's price, where its class and horizon do not matter."""
    return RiskFactor("price", asset, EQUITY, 10, is_relative)


@dataclass(frozen=True)
class Past:
    """The study's series up to the close of `day`, and the `book` that is held then."""

    books: Books
    book: DatedBook
    day: int

    @classmethod
    def at(cls, books: Books, portfolio: Portfolio, origin: pd.Timestamp) -> "Past":
        """Only the holdings in force at `origin` are valued, which is much quicker than all."""
        lots = books.lots(portfolio.name)
        in_base = portfolio.model_copy(update={"currency": base_currency(portfolio, lots) or None})
        is_known = lots["date"] <= origin
        if is_known.any():
            lots = lots[lots["date"] == lots["date"][is_known].max()]
        book = assemble(in_base, lots, books.data, books.last)
        return cls(books, book, int(books.data.calendar.searchsorted(origin)))

    @property
    def days(self) -> Days:
        return self.book.days[: self.day + 1]

    @cached_property
    def source(self) -> StudyFactors:
        return StudyFactors(self.books.data, self.book.currency)

    @cached_property
    def used(self) -> dict[int, RiskFactor]:
        """By column, the risk factors that move any position."""
        book, history = self.book, self.book.history
        # A tenor that is not quoted is no part of its curve, but a sensitivity may sit on it.
        is_used = (history.kinds != "tenor") | ~np.isnan(history.levels[self.day])
        if "factor" in book.table.factors:
            named = book.table.factors["factor"][book.active_exposures(self.day) != 0]
            is_used[named[named != NO_FACTOR]] = True
        columns = np.flatnonzero(is_used & book.active(self.day).factors).tolist()
        return {column: history.factors[column] for column in columns}

    @cached_property
    def assets(self) -> dict[str, Series]:
        """The assets whose prices move relatively, held or not."""
        daily = self.books.data.daily
        steps = dict(zip(daily.columns, daily.to_numpy()[: self.day + 1].T, strict=True))
        return {
            asset.name: Series(asset.name, steps[asset.name], self._closing_time(asset.name))
            for asset in self.books.study.assets
            if asset.changes == "log" and asset.name in steps
        }

    @cached_property
    def equities(self) -> list[str]:
        """Those of these assets to which no portfolio gives another risk class."""
        lots = self.books.inputs["holdings"]
        names = lots["asset"]
        if "underlying" in lots:
            names = names.mask(lots["underlying"].fillna("") != "", lots["underlying"])
        given = lots.assign(asset=names).drop_duplicates(["asset", "risk_class"])
        prices = [self.source.price(lot.asset, lot) for lot in given.itertuples()]
        others = {price.name for price in prices if price.risk_class != EQUITY}
        return [name for name in self.assets if name not in others]

    @cached_property
    def market(self) -> Series:
        return self.mean_of(MARKET, [self.assets[name] for name in self.equities])

    def mean_of(self, name: str, members: Sequence[Series]) -> Series:
        """Each day's mean step of the members that have one."""
        members = [each for each in members if not np.isnan(each.steps).all()]
        if not members:
            return Series(name, np.full(self.day + 1, np.nan), self._usual_closing_time)
        steps = np.array([each.steps for each in members]).T
        counts = (~np.isnan(steps)).sum(axis=1)
        means = row_sums(np.nan_to_num(steps)) / np.where(counts > 0, counts, np.nan)
        return Series(name, means, float(np.mean([each.closes_at for each in members])))

    def series(self, factor: RiskFactor) -> Series:
        """Any risk factor's own steps, held or not."""
        if identity(factor) not in self._series:
            self._series[identity(factor)] = self._read(factor)
        return self._series[identity(factor)]

    def follower(self, column: int) -> Series:
        """What is regressed for one of the book's factors: its own series, or else its stand-in."""
        return self.stand_in(column) or self.series(self.used[column])

    def stand_in(self, column: int) -> Series | None:
        """For a price with too few returns: its scaled proxy, or else for a share the market."""
        factor = self.used[column]
        if factor.kind != "price" or not factor.is_relative:
            return None
        if np.count_nonzero(~np.isnan(self.series(factor).steps)) > LEAST_DAYS:
            return None
        if factor.proxy:
            proxy = self.assets.get(factor.proxy, self.market)
            return replace(proxy, steps=proxy.steps * self.book.proxy_scales(self.day)[column])
        return self.market if factor.risk_class == EQUITY else None

    def level(self, factor: RiskFactor) -> float:
        """The latest value against which a relative move of the factor is measured."""
        return float(self.books.data.series(factor).bases[self.day])

    def quoted_tenors(self, curve: str) -> list[RiskFactor]:
        """The tenors from which the curve of the origin is built, in ascending order."""
        tenors = self.source.curves[curve].factors
        if not tenors:
            return []
        known = self.books.data.curves[curve].loc[: pd.Timestamp(self.days[-1])]
        return [tenor for tenor in tenors if known[tenor.years].tail(1).notna().any()]

    def _read(self, factor: RiskFactor) -> Series:
        history = self.book.history
        if identity(factor) in self._held_columns:
            steps = history.series[self._held_columns[identity(factor)]].steps
        else:
            steps = self.books.data.series(factor).steps
        steps, closes_at = steps[: self.day + 1], self._usual_closing_time
        if factor.kind == "price":
            closes_at = self._closing_time(factor.name)
        elif factor.kind == "currency":
            steps = self._without_stale_days(factor.name, steps)
        elif factor.kind != "tenor":
            lags = {each.name: each.lag_days for each in self.books.study.factors}
            closes_at -= lags[factor.name] * _MINUTES_IN_DAY
        return Series(factor.name, steps, closes_at)

    def _without_stale_days(self, pair: str, steps: Floats) -> Floats:
        """A book carries the last exchange rate forward, but its zeros are no observations."""
        data = self.books.data
        calendar = data.calendar[: self.day + 1]
        for leg, _ in data.route(pair[:3], pair[3:]):
            latest = data.quotes[leg].index.to_series().reindex(calendar, method="ffill")
            steps = np.where(calendar - latest > HOLIDAYS, np.nan, steps)
        return steps

    def _closing_time(self, asset: str) -> float:
        return self._closing_times.get(asset, self._usual_closing_time)

    @cached_property
    def _closing_times(self) -> dict[str, float]:
        times = self.books.inputs.get("closing_times")
        if times is None or times.empty:
            return {}
        latest = times.loc[: pd.Timestamp(self.days[-1])].tail(STALE_DAYS)
        return dict(latest.dropna(axis=1, how="all").median())

    @cached_property
    def _usual_closing_time(self) -> float:
        """It stands for that of rates, curves and factors, which is not known."""
        return float(np.median(list(self._closing_times.values()) or [0]))

    @cached_property
    def _held_columns(self) -> dict[Identity, int]:
        return {identity(each): column for column, each in enumerate(self.book.history.factors)}

    @cached_property
    def _series(self) -> dict[Identity, Series]:
        return {}
