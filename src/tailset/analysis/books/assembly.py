"""From lots, returns and exchange rates to the book of every trading day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.core.errors import DataError
from tailset.core.findings import iso
from tailset.holdings.checks import MARKET, base_currency
from tailset.holdings.currencies import liquidity_horizon, route
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import DatedBook
from tailset.valuation.sums import on_calendar, weighted_sum

_POSITION = ["asset", "cash", "currency", "liquidity_horizon", "risk_class", "proxy"]


@dataclass(frozen=True)
class MarketData:
    """The study's trading days, a column of percent log returns per asset, and the rates.

    `rates` has the columns pair, date and value. The proxy `market` is the mean of the `assets`.
    """

    calendar: pd.DatetimeIndex
    returns: pd.DataFrame
    rates: pd.DataFrame
    assets: list[str]

    @cached_property
    def daily(self) -> pd.DataFrame:
        return on_calendar(self.returns, self.calendar)

    @cached_property
    def market(self) -> Floats:
        returns = self.daily[self.assets].to_numpy()
        count = np.isfinite(returns).sum(axis=1)
        total = weighted_sum(np.nan_to_num(returns), np.ones(len(self.assets)))
        return np.asarray(total / np.where(count > 0, count, np.nan))

    @cached_property
    def quotes(self) -> dict[str, pd.Series]:
        """Each pair's rates by their own dates."""
        by_pair = self.rates.groupby("pair", sort=False) if len(self.rates) else ()
        return {pair: rows.set_index("date")["value"] for pair, rows in by_pair}

    def route(self, currency: str, base: str) -> list[tuple[str, int]]:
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


def assemble(portfolio: Portfolio, lots: pd.DataFrame, data: MarketData, last: int) -> DatedBook:
    """`last` is the row of the last origin. Undated lots are valued there; later ones wait."""
    calendar, base = data.calendar, base_currency(portfolio, lots)
    lots = lots[~(lots["date"] > max(calendar[last], lots["date"].min()))]
    lots = lots.assign(
        currency=lots["currency"].replace("", base),
        proxy=lots["proxy"].mask(~lots["cash"] & (lots["proxy"] == ""), portfolio.proxy or ""),
    )
    # In order of first appearance, so that a later position changes no earlier sum.
    columns = lots.groupby(_POSITION, sort=False).ngroup().to_numpy()
    positions = lots[_POSITION].drop_duplicates().reset_index(drop=True)
    positions["fx_horizon"] = [
        0 if lot.currency == base else _fx_horizon(lot, base) for lot in positions.itertuples()
    ]
    named = {*lots["currency"].unique(), *lots["value_currency"].unique()}
    rates = {each: data.rate(each, base, calendar) for each in named}
    moves = {
        each: np.zeros(len(rate)) if each == base else 100 * np.diff(np.log(rate), prepend=np.nan)
        for each, rate in rates.items()
    }

    def by_position(series: list[Floats]) -> Floats:
        return np.array(series).T

    def proxy_returns(name: str) -> Floats:
        if name in data.daily:
            return np.asarray(data.daily[name])
        return data.market if name == MARKET else np.full(len(calendar), np.nan)

    prices = by_position(
        [
            np.zeros(len(calendar)) if cash else data.daily[asset].to_numpy()
            for asset, cash in zip(positions["asset"], positions["cash"], strict=True)
        ]
    )
    currencies = by_position([moves[currency] for currency in positions["currency"]])
    amounts = lots["value"].fillna(lots["quantity"] * lots["close"])
    lots = lots.assign(column=columns, amount=amounts / _since_the_close(lots, data, base, last))
    values, dates = _values(portfolio.name, lots, rates, prices, currencies, calendar, last)
    return DatedBook(
        portfolio.name,
        base,
        calendar.to_numpy("M8[D]"),
        positions,
        values,
        dates,
        prices,
        currencies,
        by_position([proxy_returns(name) for name in positions["proxy"]]),
        portfolio.scale,
    )


def _fx_horizon(position: pd.Series, base: str) -> int:
    """Basel's for the pair. Cash has no other risk, so its row may ask for a longer one."""
    usual = liquidity_horizon(position.currency, base)
    return max(usual, position.liquidity_horizon) if position.cash else usual


def _since_the_close(lots: pd.DataFrame, data: MarketData, base: str, last: int) -> Floats:
    """For lots dated on the calendar's holidays, their amounts' growth since its last close.

    Another exchange may have traded. That move joins the next day's return, and must count once.
    """
    calendar, dates, growth = data.calendar, lots["date"], np.ones(len(lots))
    shut = dates.where(dates.between(calendar[0], calendar[last]) & ~dates.isin(calendar))
    for day, rows in lots.groupby(shut).indices.items():
        own, ends = lots.iloc[rows], pd.DatetimeIndex([calendar.asof(day), day])
        returns = data.returns.loc[ends[0] + pd.Timedelta(days=1) : day].sum()
        price = np.exp(own["asset"].mask(own["cash"]).map(returns).fillna(0).to_numpy(float) / 100)
        named = {*own["currency"], *own["value_currency"]}
        moves = {each: np.divide(*data.rate(each, base, ends[::-1])) for each in named}
        rate = own["currency"].map(moves) / own["value_currency"].map(moves)
        growth[rows] = price * rate.fillna(1).to_numpy()
    return growth


def _values(
    name: str,
    lots: pd.DataFrame,
    rates: dict[str, Floats],
    prices: Floats,
    currencies: Floats,
    calendar: pd.DatetimeIndex,
    last: int,
) -> tuple[Floats, Days]:
    """Each day's values, and the date of the holdings that they come from."""
    dates = lots["date"].fillna(calendar[last])
    # A book dated on a weekend has Friday's prices, and is first known on Monday.
    priced_on = np.clip(calendar.searchsorted(dates, side="right") - 1, 0, last)
    amounts = lots["amount"].to_numpy(float, copy=True)
    for currency, rows in lots.groupby("value_currency").indices.items():
        amounts[rows] *= rates[currency][priced_on[rows]]
        for row in rows[np.isnan(amounts[rows])]:
            raise DataError(
                f"portfolio '{name}': {currency} has no exchange rate by {iso(dates.iloc[row])}. "
                "Give rates that begin earlier."
            )
    books = sorted(dates.groupby(dates.to_numpy()).indices.items())
    dated = lots["date"].notna().all()
    starts = calendar.searchsorted([day for day, _ in books]) if dated else [len(calendar)]
    values, growth = np.empty(prices.shape), np.nan_to_num(prices) + np.nan_to_num(currencies)
    stops, columns = [*starts[1:], len(calendar)], lots["column"].to_numpy()
    for number, ((_, rows), start, stop) in enumerate(zip(books, starts, stops, strict=True)):
        held, anchor = (
            np.bincount(columns[rows], amounts[rows], prices.shape[1]),
            priced_on[rows[0]],
        )
        if not number:
            values[:start] = held
        since = np.vstack([np.zeros(len(held)), np.cumsum(growth[anchor + 1 : stop], axis=0)])
        values[start:stop] = held * np.exp(since[start - anchor : stop - anchor] / 100)
    latest = np.maximum(np.searchsorted(starts, np.arange(len(calendar)), side="right") - 1, 0)
    return values, np.unique(lots["date"].to_numpy("M8[D]"))[latest]
