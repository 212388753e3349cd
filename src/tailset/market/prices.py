"""From the study's prices to checked percent log returns, and the study's trading days."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import as_days
from tailset.core.errors import DataError, NoReturnsError, StaleDataError
from tailset.core.findings import Finding, WithFindings, on_days
from tailset.market import planning, quality, ranges, returns
from tailset.market.calendars import Calendar, calendar
from tailset.market.gaps import PriceGaps, gap_table, price_gaps
from tailset.market.price_files import no_quotes, read_series
from tailset.market.provenance import Provenance
from tailset.market.revisions import reconcile, tolerance_of
from tailset.market.store import Index, Snapshot, series_key
from tailset.reading.price_series import Quotes, SeriesFile
from tailset.study.schema import Study
from tailset.study.sources import Asset, Prices

_MOST_NAMED = 5


@dataclass(frozen=True)
class Prepared:
    """Percent log `returns` (dates by assets), the study's `calendar`, and what was noticed.

    `faults` has the asset, status and reason of each that is `stale` or `not-forecast`.
    `ranges` and `closing_times` are dates by assets too, as market/ranges.py gives them.
    `price_gaps` has the moves that no return covers, as market/gaps.py gives them.
    """

    returns: pd.DataFrame
    calendar: pd.DataFrame
    faults: pd.DataFrame
    provenance: Provenance
    findings: list[Finding]
    ranges: pd.DataFrame
    closing_times: pd.DataFrame
    price_gaps: pd.DataFrame


class AssetQuotes(NamedTuple):
    """An asset's quotes. A download also has its snapshot, and the returns that this has kept."""

    quotes: Quotes
    snapshot: Snapshot | None = None
    kept_returns: pd.Series | None = None


class _Fault(NamedTuple):
    asset: str
    status: Literal["stale", "not-forecast"]
    reason: str


@dataclass(frozen=True)
class _History:
    """An asset that has returns."""

    asset: Asset
    quotes: Quotes
    exchange: Calendar
    returns: pd.Series
    ranges: pd.Series | None
    gaps: PriceGaps | None
    findings: list[Finding]

    @property
    def closing_times(self) -> pd.Series:
        days = self.returns.index
        return pd.Series(ranges.closing_minutes(self.exchange, as_days(days)), days)

    @property
    def last(self) -> date:
        day: date = self.returns.index[-1].date()
        return day

    def staleness(self, until: date) -> str:
        """Why it is too old for `until`; empty if it is not, or if it has delisted by then."""
        if returns.has_delisted(self.asset, until):
            return ""
        return returns.staleness(self.asset, self.last, self.exchange, until)


def read_prices(study: Study, downloads: Path | None, stored: pd.DataFrame) -> Prepared:
    """`downloads` is the index of the snapshots, if prices are downloaded. `stored` has the returns
    of the run before, against which a file's revisions are found."""
    settings = planning.price_settings(study)
    assets = study.assets or [Asset(name=name) for name in planning.list_assets(study)]
    provenance = Provenance()
    histories: list[_History] = []
    faults: list[_Fault] = []
    for asset, read in zip(assets, read_quotes(settings, assets, downloads), strict=True):
        try:
            history = _history_of(asset, read, stored.get(asset.name), study)
        except NoReturnsError as error:
            faults.append(_Fault(asset.name, "not-forecast", str(error)))
        else:
            histories.append(history)
            provenance.add(asset.name, settings.source, history.quotes, read.snapshot)
    if not histories:
        causes = [f"{fault.asset}: {fault.reason}" for fault in faults[:_MOST_NAMED]]
        raise DataError("\n  ".join([f"{read.quotes.path}: no asset has daily returns.", *causes]))

    findings = provenance.findings + [finding for each in histories for finding in each.findings]
    findings += _unit_findings(histories, settings)
    _refuse_stale(histories, study)
    table = pd.concat({each.asset.name: each.returns for each in histories}, axis=1, sort=True)
    table = table.rename_axis("date").reindex(columns=[asset.name for asset in assets])
    last_day = table.index[-1].date()
    until = study.cutoff or last_day
    for each in histories:
        findings += returns.end_findings(each.asset, each.last, each.exchange, until)
        # Data that ends after the evaluation does is not stale in any result.
        if cause := each.staleness(min(until, study.evaluation.end or date.max)):
            faults.append(_Fault(each.asset.name, "stale", cause))

    first_day = min(table.index[0].date(), study.testing_start - timedelta(days=366))
    trading_days, calendar_notes = _trading_days(study.calendar, first_day, last_day)
    day_ranges = {each.asset.name: each.ranges for each in histories if each.ranges is not None}
    closing_times = {each.asset.name: each.closing_times for each in histories}
    return Prepared(
        returns=table,
        calendar=trading_days,
        faults=pd.DataFrame(faults, columns=_Fault._fields),
        provenance=provenance,
        findings=findings + calendar_notes,
        ranges=ranges.by_asset(day_ranges, table.index),
        closing_times=ranges.by_asset(closing_times, table.index),
        price_gaps=gap_table({each.asset.name: each.gaps for each in histories if each.gaps}),
    )


def _history_of(
    asset: Asset, read: AssetQuotes, stored: pd.Series | None, study: Study
) -> _History:
    """Raises NoReturnsError if there is none. `stored` has the returns of the run before."""
    settings = planning.price_settings(study)
    if settings.source == "yahoo" and read.snapshot is None:
        (failure,) = read.quotes.notes
        raise NoReturnsError(failure)
    from_prices, tolerance = settings.values == "prices", tolerance_of(settings)
    quotes, findings = returns.prepare(asset, read.quotes, study.cutoff)
    if from_prices and (fault := quality.adjustment_fault(asset, quotes, settings.source)):
        raise NoReturnsError(f"In {quotes.path.name}, {fault}.")
    steps = returns.steps_of(asset, quotes, settings)
    if read.kept_returns is not None:
        fresh = pd.Series(steps, quotes.days.astype("M8[us]"))
        steps = reconcile(asset.name, fresh, read.kept_returns, tolerance).returns.to_numpy()
    exchange, choice = returns.choose_calendar(asset, quotes.days, steps, study.calendar)
    series, noticed = returns.session_returns(asset.name, quotes, steps, exchange, from_prices)
    findings += choice + noticed
    if stored is not None and stored.count():
        series, revisions = reconcile(asset.name, series, stored, tolerance)
        findings += revisions
    day_ranges, doubts = ranges.day_ranges(asset.name, quotes, series)
    gaps = None
    if from_prices:
        real_prices = quotes.where(~quality.badly_adjusted(asset, quotes, settings.source))
        gaps = price_gaps(real_prices, exchange, as_days(series.index))
    return _History(asset, quotes, exchange, series, day_ranges, gaps, findings + doubts)


def _unit_findings(histories: list[_History], settings: Prices) -> list[Finding]:
    """A warning for each series too calm or too wild for its unit. Raises if most of them are."""
    doubts = [
        (each, why) for each in histories if (why := returns.unit_doubt(each.quotes, settings))
    ]
    if 2 * len(doubts) > len(histories):
        each, why = doubts[0]
        raise DataError(f"{each.quotes.path}: {each.asset.name} {why}")
    return [Finding("warning", each.asset.name, "unit", f"It {why}") for each, why in doubts]


def _refuse_stale(histories: list[_History], study: Study) -> None:
    """Raise if an asset is too old for `as_of`; under `on_stale: warn`, only if all are."""
    until = study.cutoff
    if until is None:
        return
    trading = [each for each in histories if not returns.has_delisted(each.asset, until)]
    causes = [f"{each.asset.name}: {why}" for each in trading if (why := each.staleness(until))]
    if causes and (study.on_stale == "stop" or len(causes) == len(trading)):
        remedy = (
            "Bring the prices up to date, or run again once the provider has them. If an asset has "
            "delisted, give it `end:` with its last day."
        )
        if len(causes) < len(trading):
            remedy += " With `on_stale: warn` the other assets go on."
        raise StaleDataError(
            "\n  ".join([f"the prices are too old for as_of {until}:", *causes, remedy])
        )


def read_quotes(
    settings: Prices, assets: list[Asset], downloads: Path | None
) -> Iterator[AssetQuotes]:
    """Each asset's quotes, one at a time. `downloads` is the index of their snapshots, if any."""
    if downloads:
        index = Index.read(downloads)
        for asset in assets:
            key = series_key(settings.source, asset.key)
            if key in index.failures:
                yield AssetQuotes(no_quotes(downloads, index.failures[key]))
                continue
            snapshot = index.snapshot(key)
            table = snapshot.table()
            yield AssetQuotes(snapshot.prices(table), snapshot, table["return"])
    elif settings.path is None:
        files = {
            path: SeriesFile(path, settings) for path in map(planning.sample_price_file, assets)
        }
        for asset in assets:
            file = files[planning.sample_price_file(asset)]
            yield AssetQuotes(file.quotes(file.find(asset.key)))
    elif assets:
        keys = [asset.key for asset in assets]
        holds_returns, is_alone = settings.values != "prices", len(keys) == 1
        for found in read_series(settings.path, settings, keys, holds_returns, or_unnamed=is_alone):
            yield AssetQuotes(found.quotes)


def _trading_days(code: str, first: date, last: date) -> WithFindings[pd.DataFrame]:
    """The calendar's sessions; weekdays in the years for which it has none."""
    exchange = calendar(code)
    span = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    weekdays = span[np.is_busday(span)]
    days = exchange.sessions(np.datetime64(first), np.datetime64(last), weekdays)
    guessed = days[~exchange.knows(days)]
    detail = (
        "This exchange's holidays are not known for these years, so every weekday counts as a "
        "trading day."
    )
    findings = list(on_days(guessed, "note", code, "calendar", detail))
    return WithFindings(pd.DataFrame({"date": days.astype("M8[us]")}), findings)
