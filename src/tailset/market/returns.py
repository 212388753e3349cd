"""From an asset's quotes to percent log returns on its own trading days."""

from datetime import date

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.core.errors import DataError, NoReturnsError
from tailset.core.findings import Finding, WithFindings
from tailset.market import quality
from tailset.market.calendars import Calendar, among, calendar, exchange_of, infer_calendar
from tailset.reading.price_series import Quotes
from tailset.study.sources import Asset, Prices

#: Where no calendar is known, prices more than this many days apart give no return.
LONGEST_CLOSURE = 7
#: The daily standard deviations, in percent, between which a stated unit is believed.
PLAUSIBLE_DEVIATION = (0.06, 15.0)
_LARGEST_STEADY_GAIN = 0.1
_ENOUGH_TO_JUDGE = 30


def log_steps(prices: Floats) -> Floats:
    """100 ln(P_t / P_{t-1}) for each row; NaN first, and beside a price that is not positive."""
    positive = np.where(prices > 0, prices, np.nan)
    return np.concatenate([[np.nan], 100 * np.log(positive[1:] / positive[:-1])])[: len(prices)]


def within_dates(asset: Asset, quotes: Quotes, cutoff: date | None) -> Quotes:
    """The quotes from the asset's `start` to its `end` or the cut-off, whichever comes first."""
    first = np.datetime64(asset.start or date.min)
    last = np.datetime64(min(asset.end or date.max, cutoff or date.max))
    return quotes.where((quotes.days >= first) & (quotes.days <= last))


def prepare(asset: Asset, quotes: Quotes, cutoff: date | None) -> WithFindings[Quotes]:
    """The quotes within the asset's own dates and the cut-off, one for each day."""
    quotes = within_dates(asset, quotes, cutoff)
    quotes, findings = quality.without_duplicates(asset.name, quotes)
    if len(quotes.days) < 2:
        raise NoReturnsError(
            f"It has fewer than two values within the study's dates. Check {quotes.path.name},"
            " `as_of`, and the asset's `start` and `end`."
        )
    if quality.judge_frequency(quotes.days) != "daily":
        raise NoReturnsError(
            f"Its first values ({quotes.days[0]}, {quotes.days[1]}...) are not daily. "
            "Use daily prices, or set the asset's `start` to where they begin."
        )
    return WithFindings(quotes, findings)


def steps_of(asset: Asset, quotes: Quotes, settings: Prices) -> Floats:
    """Each row's percent log return since the row before."""
    values, where = quotes.values, f"{quotes.path}: {asset.name}"
    can_judge = len(values) >= _ENOUGH_TO_JUDGE
    negative_share = np.mean(values < 0)
    if settings.values == "prices":
        often_changes_sign = negative_share > 0.2 and np.mean(values[1:] * values[:-1] < 0) > 0.1
        if can_judge and often_changes_sign and asset.changes == "log":
            raise DataError(
                f"{where} changes sign from day to day, so it holds returns, not prices. Set "
                "`prices.values` to log-returns or simple-returns, and `prices.unit`."
            )
        return log_steps(values)
    # A fund may only gain, but by far less than a price or a gross return is worth.
    if can_judge and negative_share == 0 and np.median(values) > _LARGEST_STEADY_GAIN:
        raise DataError(
            f"{where} is never negative, so it holds prices or gross returns. For prices, remove "
            "`prices.values` and `prices.unit`; from gross returns, subtract 1."
        )
    percent = values * 100 if settings.unit == "fraction" else values
    if settings.values == "log-returns":
        return percent
    total_losses = quotes.rows[percent <= -100]
    if len(total_losses):
        raise DataError(
            f"{quotes.path}, row {total_losses[0]}: {asset.name} loses 100% or more, which has no "
            "log return. Correct it, or set the asset's `end` to the day before."
        )
    return 100 * np.log1p(percent / 100)


def usual_move(returns: Floats) -> float:
    """The median nonzero move, scaled to a normal standard deviation. It ignores a crash."""
    return float(1.48 * np.median(np.abs(returns[returns != 0])))


def unit_doubt(quotes: Quotes, settings: Prices) -> str:
    """Why a file's returns do not look like their stated unit; empty if they do."""
    percent = quotes.values[quotes.values != 0] * (100 if settings.unit == "fraction" else 1)
    if settings.values == "prices" or len(percent) < _ENOUGH_TO_JUDGE:
        return ""
    deviation = usual_move(percent)
    low, high = PLAUSIBLE_DEVIATION
    too_calm = settings.unit == "percent" and deviation < low and (percent < 0).any()
    if not too_calm and deviation <= high:
        return ""
    return (
        f"would move by {deviation:.2g}% on a usual day with `unit: {settings.unit}`. If the unit "
        "is wrong, VaR and ES are wrong by a factor of 100. Check `prices.unit`; is it "
        f"`{'percent' if settings.unit == 'fraction' else 'fraction'}`?"
    )


def choose_calendar(
    asset: Asset, days: Days, steps: Floats, default: str
) -> WithFindings[Calendar]:
    """Its own setting, else its symbol's suffix, else what its first year fits, else `default`."""
    if asset.calendar:
        return WithFindings(calendar(asset.calendar), [])
    by_suffix = exchange_of(asset.key)
    code = by_suffix or infer_calendar(days, steps, default)
    if code == default:
        return WithFindings(calendar(code), [])
    reason = "its symbol" if by_suffix else "its first year of dates"
    detail = (
        f"It is assumed to trade on the calendar {code}, judging by {reason}. If that is wrong, "
        "set its `calendar`."
    )
    return WithFindings(calendar(code), [Finding("note", asset.name, "calendar", detail)])


def session_returns(
    name: str, quotes: Quotes, steps: Floats, exchange: Calendar, from_prices: bool
) -> WithFindings[pd.Series]:
    """A return for each session that has a price, if the session before has one too.

    A row dated when the exchange was shut is no session: its move counts in the next one's return.
    """
    days = quotes.days
    sessions = exchange.sessions(days[0], days[-1], days)
    is_open = among(days, sessions)
    open_rows = np.flatnonzero(is_open)
    if len(open_rows) < 2:
        raise NoReturnsError(
            f"It has fewer than two values on the trading days of {exchange.code}. Set its "
            "`calendar`."
        )
    # Each session's return is the sum of the steps since the session before.
    first_steps = np.concatenate([[0], open_rows[:-1] + 1])
    returns = np.add.reduceat(steps[: open_rows[-1] + 1], first_steps)
    traded = days[open_rows]
    missing = sessions[~among(sessions, days)]
    if from_prices:
        skips_session = np.diff(np.searchsorted(sessions, traded)) > 1
        too_long = (np.diff(traded).astype(int) > LONGEST_CLOSURE) & ~exchange.knows(traded[:-1])
        returns[np.concatenate([[True], skips_session | too_long])] = np.nan
        findings = _about_lost_returns(name, quotes, exchange, missing, traded[1:][too_long])
    else:
        detail = f"No value although {exchange.code} was open, so the day has no return"
        findings = quality.about_days(name, "missing-days", missing, detail)
    detail = (
        f"It has values on days when {exchange.code} was closed. Any move on such a day is added "
        "to the next trading day's return. If it does trade then, set its `calendar`. The days"
    )
    moved = bool(np.any(np.abs(steps[~is_open]) > 0))
    findings += quality.about_days(name, "off-calendar", days[~is_open], detail, warn=moved)

    has_return = ~np.isnan(returns)
    traded, returns = traded[has_return], returns[has_return]
    if not len(returns):
        raise NoReturnsError(
            "It has no positive prices on two trading days in a row, and so no "
            "return. Check its values and its `calendar`."
        )
    findings += quality.stale_runs(name, traded, returns) + quality.jumps(name, traded, returns)
    return WithFindings(
        pd.Series(returns, pd.DatetimeIndex(traded.astype("M8[us]"), name="date")), findings
    )


def _about_lost_returns(
    name: str, quotes: Quotes, exchange: Calendar, missing: Days, after_closures: Days
) -> list[Finding]:
    """Findings on the days on which prices give no return, and on what a portfolio does then."""
    detail = (
        f"It has no return across a gap of over {LONGEST_CLOSURE} days, but a portfolio that holds "
        "it takes the whole move. The gap ends on"
    )
    findings = quality.about_days(name, "missing-days", after_closures, detail)
    detail = (
        "The price is zero or negative, so its own forecasts skip the day and the next. A "
        "portfolio that holds it takes the move as real. If 0 stands for no price, set "
        "`prices.missing: [0]`. The days"
    )
    findings += quality.about_days(
        name, "non-positive-prices", quotes.days[quotes.values <= 0], detail
    )
    detail = (
        f"No price although {exchange.code} was open, so its own forecasts skip the day and the "
        "next. A portfolio that holds it takes the whole move when prices resume. The days"
    )
    return findings + quality.about_days(name, "missing-days", missing, detail)


def due_day(asset: Asset, exchange: Calendar, until: date) -> date:
    """The day up to which an asset's data should run."""
    return exchange.last_session(min(until, asset.end or until))


def staleness(asset: Asset, last: date, exchange: Calendar, until: date) -> str:
    """Why history that ends on `last` is too old for `until`; empty if it is not."""
    due = due_day(asset, exchange, until)
    if last >= due:
        return ""
    return f"Its last return is on {last}, but {exchange.code} traded on {due}."


def has_delisted(asset: Asset, until: date) -> bool:
    return asset.end is not None and asset.end <= until


def end_findings(asset: Asset, last: date, exchange: Calendar, until: date) -> list[Finding]:
    """Report a delisting, or history that ends before `until`."""
    delisted = has_delisted(asset, until)
    if cause := staleness(asset, last, exchange, until):
        remedy = (
            ""
            if delisted
            else f" Bring its prices up to date. If it has delisted, give it `end: {last}`."
        )
        span = str(last), str(due_day(asset, exchange, until))
        return [Finding("warning", asset.name, "ends-early", cause + remedy, *span)]
    if not delisted:
        return []
    detail = f"The study gives it `end: {asset.end}`, so later prices are not used."
    return [Finding("note", asset.name, "delisted", detail, str(last), str(last))]
