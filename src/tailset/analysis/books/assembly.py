"""From a portfolio's lots and the market's data to the book of every trading day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailset.analysis.books.market import MarketData
from tailset.analysis.books.positions import distinct_positions, position_factors
from tailset.analysis.books.risk_factors import StudyFactors
from tailset.core.arrays import Floats, Ints
from tailset.core.errors import DataError
from tailset.core.findings import iso
from tailset.holdings.checks import base_currency
from tailset.study.portfolios import Portfolio
from tailset.valuation.activity import Activity
from tailset.valuation.book import DatedBook
from tailset.valuation.history import Close, FactorHistory
from tailset.valuation.instruments.catalogue import INSTRUMENTS
from tailset.valuation.lots import Lots, PositionTable
from tailset.valuation.periods import Batch, HoldingPeriod

#: The numbers that say how much a lot of a bond or a derivative holds.
SIZES = ("quantity", "delta", "gamma")


def assemble(portfolio: Portfolio, lots: pd.DataFrame, data: MarketData, last: int) -> DatedBook:
    """`last` is the row of the last origin. Undated lots are valued there; later ones wait.

    Lots marked `is_trade` are priced on their own date, and join the latest holdings at `last`.
    """
    base = base_currency(portfolio, lots)
    lots = _completed(portfolio, lots, base)
    is_later = lots["date"] > max(data.calendar[last], lots["date"].min())
    lots = (lots[~is_later] if is_later.any() else lots).reset_index(drop=True)
    source = StudyFactors(data, base)
    positions, columns = distinct_positions(lots, source)
    found = position_factors(positions, source)
    series = [data.series(factor) for factor in found.factors]
    history = FactorHistory(
        data.calendar.to_numpy("M8[D]"), found.factors, series, source.curves, data.effects.of_price
    )
    terms = {name: positions[name].to_numpy() for name in positions}
    terms |= {name: positions[name].to_numpy("M8[D]") for name in ("maturity", "expiry")}
    table = PositionTable(terms, found.by_role, lots["row"].array)

    # A book dated on a weekend has Friday's prices, and is first known on Monday.
    dates = lots["date"].fillna(data.calendar[last])
    priced_on = np.clip(data.calendar.searchsorted(dates, side="right") - 1, 0, last)
    numbers = {name: lots[name].to_numpy(float) for name in (*SIZES, "price")}
    numbers["amount"] = _amounts(portfolio.name, lots, data, base, priced_on)
    numbers["amount"] /= _since_the_close(lots, data, base, last)
    every_lot = Lots(table, columns, np.arange(len(lots)), numbers)
    batcher = _Batcher(every_lot, _batch_numbers(positions), history, priced_on)
    activity = Activity(history, found.main, found.by_role["currency"], found.depends_on)
    periods = _periods(lots, batcher, data.calendar, last)
    return DatedBook(
        portfolio.name, base, positions, table, history, activity, periods, portfolio.scale
    )


def lots_since(lots: pd.DataFrame, date: pd.Timestamp) -> pd.DataFrame:
    """Without the holdings that later ones had replaced by `date`."""
    in_force = lots["date"][lots["date"] <= date].max()
    return lots if pd.isna(in_force) else lots[lots["date"] >= in_force]


def _completed(portfolio: Portfolio, lots: pd.DataFrame, base: str) -> pd.DataFrame:
    """With the portfolio's defaults, and the columns that runs of earlier versions lack."""
    defaults = {
        "type": pd.Series(np.where(lots["cash"], "cash", "share"), lots.index),
        "row": f"portfolio '{portfolio.name}'",
        "class_given": True,
        "is_trade": False,
        "price": np.nan,
        "delta": 0.0,
        "gamma": 0.0,
    }
    filled = {
        name: lots[name].fillna(default) if name in lots else default
        for name, default in defaults.items()
    }
    takes_proxy = ~lots["cash"] & (lots["proxy"] == "")
    lots = lots.assign(
        **filled,
        currency=lots["currency"].replace("", base),
        proxy=lots["proxy"].mask(takes_proxy, portfolio.proxy or ""),
    )
    return lots.astype({"class_given": bool, "is_trade": bool})


def _amounts(name: str, lots: pd.DataFrame, data: MarketData, base: str, days: Ints) -> Floats:
    """The values of shares and cash, in their own currency, on the `days` that price them."""
    values = lots["value"].fillna(lots["quantity"] * lots["close"])
    amounts = values.to_numpy(float, copy=True)
    for (written_in, own), rows in lots.groupby(["value_currency", "currency"]).indices.items():
        written_rates = data.rate(written_in, base, data.calendar)[days[rows]]
        if np.isnan(written_rates).any():
            day = data.calendar[days[rows][np.isnan(written_rates)][0]]
            raise DataError(
                f"portfolio '{name}': {written_in} has no exchange rate by {iso(day)}. Give rates "
                "that begin earlier."
            )
        if (written_in or base) != own:
            amounts[rows] *= written_rates / data.exchange_levels(own, base)[days[rows]]
    return np.asarray(amounts)


def _since_the_close(lots: pd.DataFrame, data: MarketData, base: str, last: int) -> Floats:
    """For lots dated on the calendar's holidays, their values' growth since its last close.

    Another exchange may have traded. That move joins the next day's return, and must count once.
    """
    calendar, dates, growth = data.calendar, lots["date"], np.ones(len(lots))
    is_holiday = dates.between(calendar[0], calendar[last]) & ~dates.isin(calendar)
    for day, rows in lots.groupby(dates.where(is_holiday)).indices.items():
        own, last_close = lots.iloc[rows], calendar.asof(day)
        returns = data.returns.loc[last_close + pd.Timedelta(days=1) : day].sum()
        prices = np.exp(own["asset"].mask(own["cash"]).map(returns).fillna(0).to_numpy(float) / 100)
        currencies = {}
        for currency in {*own["currency"], *own["value_currency"]}:
            before, after = data.rate(currency, base, pd.DatetimeIndex([last_close, day]))
            currencies[currency] = after / before
        rates = own["currency"].map(currencies) / own["value_currency"].map(currencies)
        growth[rows] = prices * rates.fillna(1).to_numpy()
    return growth


def _batch_numbers(positions: pd.DataFrame) -> Ints:
    """A number for each position. Those with the same one are valued together."""
    numbers: dict[tuple[str, ...], int] = {}
    batches = []
    for position in positions.itertuples():
        shared = [getattr(position, term) for term in INSTRUMENTS[position.type].shared_terms]
        batches.append(numbers.setdefault((position.type, *shared), len(numbers)))
    return np.array(batches)


@dataclass(frozen=True)
class _Batcher:
    """Sorts rows of the holdings into batches. `priced_on` has each row's day."""

    lots: Lots
    batch_numbers: Ints
    history: FactorHistory
    priced_on: Ints

    def batches(self, rows: Ints) -> list[Batch]:
        """For `rows` of one date."""
        lots = _added_up(self.lots.only(rows))
        opening = Close(self.history, int(self.priced_on[rows[0]]))
        numbers = self.batch_numbers[lots.columns]
        return [Batch(lots.only(numbers == number), opening) for number in np.unique(numbers)]


def _added_up(lots: Lots) -> Lots:
    """One lot for each position, at the mean of its prices weighted by size."""
    columns, firsts, places = np.unique(lots.columns, return_index=True, return_inverse=True)
    if len(columns) == len(lots):
        return lots.only(firsts)
    sums = {
        name: np.bincount(places, values).astype(float) for name, values in lots.numbers.items()
    }
    sizes = np.where(lots["quantity"] != 0, np.abs(lots["quantity"]), 1e-9)
    sums["price"] = np.bincount(places, sizes * lots["price"]) / np.bincount(places, sizes)
    return lots.only(firsts).with_numbers(**sums)


def _periods(
    lots: pd.DataFrame, batcher: _Batcher, calendar: pd.DatetimeIndex, last: int
) -> list[HoldingPeriod]:
    if lots["date"].isna().any():
        batches = batcher.batches(np.arange(len(lots)))
        return [HoldingPeriod(np.datetime64("NaT", "D"), len(calendar), batches)]
    periods = []
    for date, rows in sorted(lots.groupby(lots["date"].mask(lots["is_trade"])).indices.items()):
        start = int(calendar.searchsorted(date))
        periods.append(HoldingPeriod(np.datetime64(date, "D"), start, batcher.batches(rows)))
    trades = []
    for rows in lots.groupby(lots["date"].where(lots["is_trade"])).indices.values():
        trades += batcher.batches(rows)
    if trades:
        periods.append(HoldingPeriod(periods[-1].date, last, periods[-1].batches, trades))
    return periods
