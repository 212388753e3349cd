"""From the study's prices to checked percent log returns, and the study's trading days."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.arrays import as_days
from tailset.core.errors import DataError, NoReturnsError, StaleDataError
from tailset.core.findings import Finding
from tailset.market import planning, ranges, returns
from tailset.market.calendars import Calendar, calendar
from tailset.market.price_files import read_series
from tailset.market.provenance import Provenance
from tailset.market.revisions import reconcile, tolerance_of
from tailset.market.store import Index, Snapshot, series_key
from tailset.reading.price_series import Quotes
from tailset.study.schema import Study
from tailset.study.sources import Asset, Prices

_MOST_NAMED = 5


@dataclass(frozen=True)
class Prepared:
    """Percent log `returns` (dates by assets), the study's `calendar`, and what was noticed.

    `faults` has the asset, status and reason of each that is `stale` or `not-forecast`.
    `ranges` and `closing_times` are dates by assets too, as market/ranges.py gives them.
    """

    returns: pd.DataFrame
    calendar: pd.DataFrame
    faults: pd.DataFrame
    provenance: Provenance
    findings: list[Finding]
    ranges: pd.DataFrame
    closing_times: pd.DataFrame


@dataclass(frozen=True)
class _Listed:
    """An asset that has returns."""

    asset: Asset
    quotes: Quotes
    exchange: Calendar
    returns: pd.Series
    ranges: pd.Series | None
    findings: list[Finding]

    @property
    def closing_times(self) -> pd.Series:
        days = self.returns.index
        return pd.Series(ranges.closing_minutes(self.exchange, as_days(days)), days)

    @property
    def last(self) -> date:
        day: date = self.returns.index[-1].date()
        return day


def read_prices(study: Study, downloads: Path | None, stored: pd.DataFrame) -> Prepared:
    """`downloads` is the index of the snapshots, if prices are downloaded. `stored` has the returns
    of the run before, against which a file's revisions are found."""
    settings = planning.price_settings(study)
    assets = study.assets or [Asset(name=name) for name in planning.list_assets(study)]
    provenance, listed, faults = Provenance(), [], []
    read = read_quotes(settings, assets, downloads)
    for asset, (quotes, snapshot, kept) in zip(assets, read, strict=True):
        try:
            listed.append(_with_returns(asset, quotes, kept, stored.get(asset.name), study))
            provenance.add(asset.name, settings.source, listed[-1].quotes, snapshot)
        except NoReturnsError as error:
            faults.append((asset.name, "not-forecast", str(error)))
    if not listed:
        causes = [f"{name}: {reason}" for name, _, reason in faults[:_MOST_NAMED]]
        raise DataError("\n  ".join([f"{quotes.path}: no asset has daily returns.", *causes]))
    findings = [finding for each in listed for finding in each.findings]
    findings += _unit_findings(listed, settings)
    columns = {each.asset.name: each.returns for each in listed}
    table = pd.concat(columns, axis=1, sort=True).rename_axis("date")
    table = table.reindex(columns=[asset.name for asset in assets])
    last = table.index[-1].date()
    _refuse_stale(listed, study)
    for each in listed:
        end = each.asset, each.last, each.exchange
        findings += returns.end_findings(*end, study.cutoff or last)
        # Data that ends after the evaluation does is not stale in any result.
        until = min(study.cutoff or last, study.evaluation.end or date.max)
        if not returns.has_delisted(each.asset, until) and (why := returns.staleness(*end, until)):
            faults.append((each.asset.name, "stale", why))
    first = min(table.index[0].date(), study.testing_start - timedelta(days=366))
    days, unknown = _trading_days(study.calendar, first, last)
    unfit = pd.DataFrame(faults, columns=["asset", "status", "reason"])
    day_ranges = {each.asset.name: each.ranges for each in listed if each.ranges is not None}
    closing_times = {each.asset.name: each.closing_times for each in listed}
    bars = (ranges.by_asset(each, table.index) for each in (day_ranges, closing_times))
    return Prepared(table, days, unfit, provenance, provenance.findings + findings + unknown, *bars)


def _with_returns(
    asset: Asset, quotes: Quotes, kept: pd.Series | None, stored: pd.Series | None, study: Study
) -> _Listed:
    """Earlier returns are `kept` in a download's snapshot, or `stored` by the run before."""
    settings = planning.price_settings(study)
    from_prices, tolerance = settings.values == "prices", tolerance_of(settings)
    quotes, repeats = returns.prepare(asset, quotes, study.cutoff)
    steps = returns.steps_of(asset.name, quotes, settings)
    if kept is not None:
        fresh = pd.Series(steps, quotes.days.astype("M8[us]"))
        steps = reconcile(asset.name, fresh, kept, tolerance)[0].to_numpy()
    exchange, choice = returns.choose_calendar(asset, quotes.days, steps, study.calendar)
    series, found = returns.session_returns(asset.name, quotes, steps, exchange, from_prices)
    if stored is not None and stored.count():
        series, revisions = reconcile(asset.name, series, stored, tolerance)
        found += revisions
    spans, doubts = ranges.day_ranges(asset.name, quotes, series)
    return _Listed(asset, quotes, exchange, series, spans, repeats + choice + found + doubts)


def _unit_findings(listed: list[_Listed], settings: Prices) -> list[Finding]:
    """A few series may be that calm or that wild. If most seem so, the unit is wrong."""
    doubts = [(each, why) for each in listed if (why := returns.unit_doubt(each.quotes, settings))]
    if 2 * len(doubts) > len(listed):
        each, why = doubts[0]
        raise DataError(f"{each.quotes.path}: {each.asset.name} {why}")
    return [Finding("warning", each.asset.name, "unit", f"It {why}") for each, why in doubts]


def _refuse_stale(listed: list[_Listed], study: Study) -> None:
    """Under `on_stale: warn` the run still stops if no asset is up to date."""
    if (until := study.cutoff) is None:
        return
    trading = [each for each in listed if not returns.has_delisted(each.asset, until)]
    causes = [
        f"{each.asset.name}: {why}"
        for each in trading
        if (why := returns.staleness(each.asset, each.last, each.exchange, until))
    ]
    if causes and (study.on_stale == "stop" or len(causes) == len(trading)):
        remedy = (
            "Bring the prices up to date, or run again once the provider has them. If an asset has "
            "delisted, give it `end:` with its last day."
        )
        if len(causes) < len(trading):
            remedy += " With `on_stale: warn` the others go on."
        raise StaleDataError("\n  ".join([f"too old for as_of {until}:", *causes, remedy]))


def read_quotes(
    settings: Prices, assets: list[Asset], downloads: Path | None
) -> Iterator[tuple[Quotes, Snapshot | None, pd.Series | None]]:
    """Each asset's quotes; for a download, also its snapshot and the returns kept in it."""
    if downloads:
        index = Index.read(downloads)
        for asset in assets:
            snapshot = index.snapshot(series_key(settings.source, asset.key))
            table = snapshot.table()
            yield snapshot.prices(table), snapshot, table["return"]
    elif assets:
        path, keys = settings.path or planning.sample_file("prices"), [x.key for x in assets]
        for found in read_series(path, settings, keys, settings.values != "prices", len(keys) == 1):
            yield found.quotes, None, None


def _trading_days(code: str, first: date, last: date) -> tuple[pd.DataFrame, list[Finding]]:
    """The calendar's sessions; weekdays in the years for which it has none."""
    exchange = calendar(code)
    span = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    weekdays = span[np.is_busday(span)]
    days = exchange.sessions(np.datetime64(first), np.datetime64(last), weekdays)
    guessed = days[~exchange.knows(days)]
    findings = []
    if len(guessed):
        detail = "Its holidays are not known for all years; there, every weekday counts as open."
        edges = str(guessed[0]), str(guessed[-1])
        findings.append(Finding("note", code, "calendar", detail, *edges, len(guessed)))
    return pd.DataFrame({"date": days.astype("M8[us]")}), findings
