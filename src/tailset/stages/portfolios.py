"""Each portfolio's return series, which then goes through the pipeline like an asset's."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from tailset.arrays import Bools
from tailset.capital.book import STALE_DAYS, Book, held, on_calendar, relative_profit
from tailset.errors import DataError
from tailset.files import write_parquet
from tailset.findings import Finding, iso, on_days
from tailset.layout import Layout
from tailset.stages.job import Job
from tailset.study.portfolios import Portfolio

#: Days without a return beyond this share are more than another exchange's holidays.
_HOLIDAY_SHARE = 0.07


def run(job: Job) -> None:
    series = {}
    findings: list[Finding] = []
    for portfolio in job.study.portfolios:
        returns = position_returns(job.layout, portfolio, job.study.cutoff)
        series[portfolio.name] = _log_returns(portfolio, returns)
        findings += _findings(portfolio, returns)
    write_parquet(job.layout.portfolio_returns, pd.DataFrame(series).rename_axis("date"))
    job.record(findings)


def book_of(portfolio: Portfolio) -> Book:
    positions = portfolio.holdings
    return Book(
        np.array([position.value for position in positions]),
        np.array([position.liquidity_horizon for position in positions]),
        np.array([position.risk_class for position in positions]),
    )


def position_returns(layout: Layout, portfolio: Portfolio, until: date | None) -> pd.DataFrame:
    """A column per position, on the study's trading days."""
    calendar = pd.DatetimeIndex(pd.read_parquet(layout.calendar)["date"])
    if until:
        calendar = calendar[calendar <= pd.Timestamp(until)]
    assets = [position.asset for position in portfolio.holdings]
    return on_calendar(pd.read_parquet(layout.returns, columns=assets), calendar)


def _log_returns(portfolio: Portfolio, returns: pd.DataFrame) -> pd.Series:
    profit = relative_profit(returns.to_numpy(), book_of(portfolio).values, portfolio.scale)
    if not np.nan_to_num(profit).any():
        raise DataError(
            f"portfolio '{portfolio.name}': its value never moves. Check that its positions have "
            "prices and do not cancel exactly."
        )
    worst = np.nanargmin(profit)
    if profit[worst] <= -1:
        raise DataError(
            f"portfolio '{portfolio.name}': on {iso(returns.index[worst])} it loses "
            f"{-profit[worst]:.0%} of its scale, which leaves no log return. Check that day's "
            "prices; if they are right, give the portfolio a `scale` above that loss."
        )
    return pd.Series(100 * np.log1p(profit), returns.index)


def _findings(portfolio: Portfolio, returns: pd.DataFrame) -> Iterator[Finding]:
    name, values = portfolio.name, book_of(portfolio).values
    gross = np.abs(values).sum()
    if (values < 0).any() or portfolio.scale:
        scale = f"its scale, {portfolio.scale:,.2f}" if portfolio.scale else "the gross value"
        yield Finding(
            "note",
            name,
            "portfolio-scale",
            f"Net value {values.sum():,.2f}, gross {gross:,.2f}. Returns are relative to {scale}.",
        )
    in_book = held(returns.to_numpy())
    traded: Bools = returns.notna().to_numpy()
    started = np.logical_or.accumulate(traded, axis=0)
    days, alive = returns.index, started[:, values != 0].any(axis=1)
    for column in np.flatnonzero(values):
        position = f"{returns.columns[column]} ({abs(values[column]) / gross:.1%} of the gross)"
        yield from on_days(
            days[alive & ~started[:, column]],
            "warning",
            name,
            "position-not-listed",
            f"{position} has no prices yet. The returns are those of the other positions.",
        )
        yield from on_days(
            days[started[:, column] & ~in_book[:, column]],
            "warning",
            name,
            "position-left",
            f"{position} has had no return for {STALE_DAYS} trading days or more. The returns are "
            "those of the other positions.",
        )
        idle = in_book[:, column] & ~traded[:, column]
        yield from on_days(
            days[idle],
            "warning" if idle.sum() > _HOLIDAY_SHARE * in_book[:, column].sum() else "note",
            name,
            "position-not-traded",
            f"{position} has no return, and adds no profit or loss on these days.",
        )
