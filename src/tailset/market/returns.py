"""From an asset's quotes to percent log returns on its own trading days."""

from datetime import date

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.core.errors import DataError, NoReturnsError
from tailset.core.findings import Finding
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


def prepare(asset: Asset, quotes: Quotes, cutoff: date | None) -> tuple[Quotes, list[Finding]]:
    """The quotes within the asset's own dates and the cut-off, one for each day."""
    last = min(day for day in (asset.end, cutoff, date.max) if day)
    first = asset.start or date.min
    quotes = quotes.where(
        (quotes.days >= np.datetime64(first)) & (quotes.days <= np.datetime64(last))
    )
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
    return quotes, findings


def steps_of(name: str, quotes: Quotes, settings: Prices) -> Floats:
    """Each row's percent log return since the row before."""
    values, where = quotes.values, f"{quotes.path}: {name}"
    judged = len(values) >= _ENOUGH_TO_JUDGE
    negative = np.mean(values < 0)
    if settings.values == "prices":
        if judged and negative > 0.2 and np.mean(values[1:] * values[:-1] < 0) > 0.1:
            raise DataError(
                f"{where} changes sign from day to day, so it holds returns, not prices. Set "
                "`prices.values` to log-returns or simple-returns, and `prices.unit`."
            )
        return log_steps(values)
    # A fund may only gain, but by far less than a price or a gross return is worth.
    if judged and negative == 0 and np.median(values) > _LARGEST_STEADY_GAIN:
        raise DataError(
            f"{where} is never negative, so it holds prices or gross returns. For prices, remove "
            "`prices.values` and `prices.unit`; from gross returns, subtract 1."
        )
    percent = values * 100 if settings.unit == "fraction" else values
    if settings.values == "log-returns":
        return percent
    for at in np.flatnonzero(percent <= -100):
        raise DataError(
            f"{quotes.path}, row {quotes.rows[at]}: {name} loses 100% or more, which has no log "
            "return. Correct it, or set the asset's `end` to the day before."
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
    deviation, (low, high) = usual_move(percent), PLAUSIBLE_DEVIATION
    calm = settings.unit == "percent" and deviation < low and (percent < 0).any()
    if not (calm or deviation > high):
        return ""
    return (
        f"would move by {deviation:.2g}% on a usual day with `unit: {settings.unit}`. Check "
        f"`prices.unit`; is it `{'percent' if settings.unit == 'fraction' else 'fraction'}`?"
    )


def choose_calendar(
    asset: Asset, days: Days, steps: Floats, default: str
) -> tuple[Calendar, list[Finding]]:
    """Its own setting, else its symbol's suffix, else what its first year fits, else `default`."""
    if asset.calendar:
        return calendar(asset.calendar), []
    by_suffix = exchange_of(asset.key)
    code = by_suffix or infer_calendar(days, steps, default)
    reason = "its symbol" if by_suffix else "its first year of dates"
    detail = f"Taken to trade on the calendar {code}, from {reason}. If not, set its `calendar`."
    return calendar(code), [Finding("note", asset.name, "calendar", detail)] * (code != default)


def session_returns(
    name: str, quotes: Quotes, steps: Floats, exchange: Calendar, from_prices: bool
) -> tuple[pd.Series, list[Finding]]:
    """A return for each session that has a price, if the session before has one too.

    A row dated when the exchange was shut is no session: its move counts in the next one's return.
    """
    days = quotes.days
    sessions = exchange.sessions(days[0], days[-1], days)
    is_open = among(days, sessions)
    places = np.flatnonzero(is_open)
    if len(places) < 2:
        raise NoReturnsError(f"It has no values on days of {exchange.code}. Set its `calendar`.")
    returns = np.add.reduceat(steps[: places[-1] + 1], np.concatenate([[0], places[:-1] + 1]))
    traded = days[places]
    if from_prices:
        skipped = np.diff(np.searchsorted(sessions, traded)) > 1
        too_long = (np.diff(traded).astype(int) > LONGEST_CLOSURE) & ~exchange.knows(traded[:-1])
        returns[np.concatenate([[True], skipped | too_long])] = np.nan
        detail = f"No return across a gap of over {LONGEST_CLOSURE} days, up to"
        findings = quality.about_days(name, "missing-days", traded[1:][too_long], detail)
        detail = "The price is zero or negative, so the day and the next have no return"
        findings += quality.about_days(
            name, "non-positive-prices", days[quotes.values <= 0], detail
        )
    else:
        findings = []
    lost = "the day and the next have" if from_prices else "the day has"
    detail = f"No value although {exchange.code} was open, so {lost} no return"
    findings += quality.about_days(name, "missing-days", sessions[~among(sessions, days)], detail)
    detail = f"Dated when {exchange.code} was shut, so any move counts in the next trading day"
    moved = bool(np.any(np.abs(steps[~is_open]) > 0))
    findings += quality.about_days(name, "off-calendar", days[~is_open], detail, warn=moved)
    traded, returns = traded[~np.isnan(returns)], returns[~np.isnan(returns)]
    if not len(returns):
        raise NoReturnsError(
            "It has no positive prices on two trading days in a row, and so no "
            "return. Check its values and its `calendar`."
        )
    findings += quality.stale_runs(name, traded, returns) + quality.jumps(name, traded, returns)
    return pd.Series(returns, pd.DatetimeIndex(traded.astype("M8[us]"), name="date")), findings


def due_day(asset: Asset, exchange: Calendar, until: date) -> date:
    """The day up to which an asset's data should run."""
    return exchange.last_session(min(until, asset.end or until))


def staleness(asset: Asset, last: date, exchange: Calendar, until: date) -> str:
    """Why history that ends on `last` is too old for `until`; empty if it is not."""
    due = due_day(asset, exchange, until)
    return f"Its last return is on {last}, but {exchange.code} traded on {due}." * (last < due)


def has_delisted(asset: Asset, until: date) -> bool:
    return asset.end is not None and asset.end <= until


def end_findings(asset: Asset, last: date, exchange: Calendar, until: date) -> list[Finding]:
    """Report a delisting, or history that ends before `until`."""
    delisted = has_delisted(asset, until)
    if cause := staleness(asset, last, exchange, until):
        remedy = "" if delisted else f" If it has delisted, give it `end: {last}`."
        span = str(last), str(due_day(asset, exchange, until))
        return [Finding("warning", asset.name, "ends-early", cause + remedy, *span)]
    detail = f"Declared to end on {asset.end}."
    return [Finding("note", asset.name, "delisted", detail, str(last), str(last))] * delisted
