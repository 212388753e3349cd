"""The calendar of scheduled events, read and checked. Coming events are kept: they are known."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from tailset.core.findings import Finding, Severity, WithFindings, iso
from tailset.market import planning
from tailset.market.calendars import OBSERVED, Calendar, calendar, exchange_of
from tailset.market.event_files import EARNINGS, Event, events_in
from tailset.market.event_times import timing
from tailset.market.provenance import Provenance, SourcedTable
from tailset.market.returns import has_delisted
from tailset.market.store import EARNINGS_DATES, Index, series_key
from tailset.reading.headings import listing, squeeze
from tailset.reading.tables import read_table
from tailset.study.events import Events
from tailset.study.sources import Asset

_TYPES = {"asset": "str", "date": "M8[us]", "time": "str", "kind": "str"}
#: An asset reports quarterly if the median of its last few gaps is this many days.
_QUARTERLY_DAYS = (75, 105)
_RECENT_REPORTS, _ENOUGH_REPORTS = 9, 4
#: This many days after a report, the next one is close and should have its date.
_NEXT_IS_CLOSE = 70


def read_calendar(
    source: Path | pd.DataFrame,
    assets: Sequence[Asset | str],
    exchange: str = "XNYS",
    settings: Events | None = None,
) -> WithFindings[pd.DataFrame]:
    """A user's calendar as a table of asset, date, time and kind, and what was noticed in it.

    `asset` is a name of `assets`, or empty for all. `time` is before, after or empty. `exchange`
    gives the trading hours where an asset's own are not known.
    """
    known = [Asset(name=each) if isinstance(each, str) else each for each in assets]
    if isinstance(source, pd.DataFrame):
        path, table = Path("events"), _as_read(source)
    else:
        path, table = source, read_table(source, settings.sheet if settings else None)
    date_order = settings.date_order if settings else None
    events, findings = events_in(table, path, date_order, _by_label(known))
    result, repeats = _event_table(events, known, exchange)
    if path == planning.sample_file("events"):
        # A study may use only a few of the sample's stocks, and its index never reports.
        stocks = [asset for asset in known if asset.key.upper() != planning.SAMPLE_INDEX]
        remedy = "The sample has only its own stocks' dates; use a file or `source: yahoo`."
        return WithFindings(result, _about_lacking(_without_dates(result, stocks), remedy))
    is_only_for_all = bool(events) and not any(event.asset for event in events)
    lacking = [] if is_only_for_all else _without_dates(result, known)
    findings += _about_unknown(events, known, lacking, path) + repeats
    remedy = f"Add their dates to {path.name}. A fund or an index needs none."
    return WithFindings(result, findings + _about_lacking(lacking, remedy))


def read_events(
    settings: Events, assets: list[Asset], exchange: str, last_day: date, downloads: Path | None
) -> SourcedTable:
    """A study's calendar, as `read_calendar` gives it. `last_day` is the last origin.

    `downloads` is the index of the snapshots, if the dates are downloaded.
    """
    provenance = Provenance()
    if downloads:
        events = _downloaded(assets, Index.read(downloads), provenance)
        table, findings = _event_table(events, assets, exchange)
        remedy = (
            "That is normal for a fund or an index. Yahoo also sends no dates when it gets too "
            "many requests; a run with a later `as_of` asks again."
        )
        findings += _about_lacking(_without_dates(table, assets), remedy)
    else:
        path = settings.path or planning.sample_file("events")
        table, findings = read_calendar(path, assets, exchange, settings)
        provenance.add_file("events", path, settings.source)
    trading = [asset.name for asset in assets if not has_delisted(asset, last_day)]
    findings += _about_coming(table[table["asset"].isin(trading)], last_day)
    return SourcedTable(table, provenance, provenance.findings + findings)


def _as_read(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame as `read_table` gives a file: with named indexes as columns, and rows from 1."""
    table = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    return table.set_axis(range(1, len(table) + 1))


def _downloaded(assets: list[Asset], index: Index, provenance: Provenance) -> list[Event]:
    events = []
    for asset in assets:
        snapshot = index.snapshot(series_key(EARNINGS_DATES, asset.key))
        provenance.add_snapshot(asset.name, "yahoo", snapshot)
        for stamp in snapshot.table()["stamp"]:
            events.append(Event(asset.name, stamp.date(), stamp.timetz(), EARNINGS))
    return events


def _by_label(assets: Sequence[Asset]) -> dict[str, list[Asset]]:
    """The assets that a name or symbol in upper case stands for. A name outranks a symbol."""
    by_symbol = defaultdict(list)
    for asset in assets:
        by_symbol[asset.key.upper()].append(asset)
    return by_symbol | {
        asset.name.upper(): [asset] for asset in assets if asset.name.upper() != asset.key.upper()
    }


def _exchange(asset: Asset, default: str) -> Calendar:
    stated = None if asset.calendar == OBSERVED else asset.calendar
    return calendar(stated or exchange_of(asset.key) or default)


def _event_table(
    events: list[Event], assets: Sequence[Asset], exchange: str
) -> WithFindings[pd.DataFrame]:
    """The events of `assets` and those for all, sorted and each once; and a note on repeats."""
    by_label = _by_label(assets)
    exchanges = {asset.name: _exchange(asset, exchange) for asset in assets}
    exchanges[""] = calendar(exchange)
    rows = []
    for event in events:
        owners = [asset.name for asset in by_label.get(event.asset.upper(), [])]
        for owner in owners if event.asset else [""]:
            day, side = timing(event.day, event.when, exchanges[owner])
            rows.append((owner, day, side, event.kind))
    table = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    key = ["asset", "date", "kind"]
    # An empty time sorts first, so the last of a repeated event has any time that was given.
    table = table.sort_values([*key, "time"], ignore_index=True)
    is_repeat = table.duplicated(key, keep="last")
    if not is_repeat.any():
        return WithFindings(table, [])
    sides = table["time"].mask(table["time"] == "").groupby([table[name] for name in key])
    table.loc[sides.transform("nunique") > 1, "time"] = ""
    repeats = table[is_repeat]
    named = (f"{row.asset or row.kind} {iso(row.date)}" for row in repeats.itertuples())
    detail = (
        "Events that are listed twice count once. If their times disagree, the time is taken as "
        f"unknown: {listing(named)}."
    )
    finding = Finding("note", "events", "events-repeated", detail, count=len(repeats))
    return WithFindings(table[~is_repeat].reset_index(drop=True), [finding])


def _without_dates(table: pd.DataFrame, assets: Sequence[Asset]) -> list[str]:
    dated = set(table["asset"])
    return [asset.name for asset in assets if asset.name not in dated]


def _about_unknown(
    events: list[Event], assets: Sequence[Asset], lacking: list[str], path: Path
) -> list[Finding]:
    """A finding on the names that the study lacks. It is a warning only if a name seems wrong."""
    by_label = _by_label(assets)
    names = dict.fromkeys(event.asset for event in events)
    unknown = [name for name in names if name and name.upper() not in by_label]
    if not unknown:
        return []
    spellings = {squeeze(label) for label in by_label}
    misspelt = [name for name in unknown if squeeze(name) in spellings]
    detail = (
        "The events of these assets are left out, because the study has no such assets: "
        f"{listing(misspelt or unknown)}."
    )
    if not lacking and not misspelt:
        return [Finding("note", path.name, "events-unknown-assets", detail, count=len(unknown))]
    detail += " Write each asset's name or symbol as the study does."
    return [Finding("warning", path.name, "events-unknown-assets", detail, count=len(unknown))]


def _about_lacking(lacking: list[str], remedy: str) -> list[Finding]:
    if not lacking:
        return []
    detail = (
        f"No event dates for {listing(lacking)}, so their VaR and ES do not rise before they "
        f"report. {remedy}"
    )
    return [Finding("warning", "events", "events-missing", detail, count=len(lacking))]


def _about_coming(table: pd.DataFrame, last_day: date) -> list[Finding]:
    """A finding for each asset that reports quarterly and has no date after `last_day`."""
    findings = []
    for name, dates in table[table["kind"] == EARNINGS].groupby("asset")["date"]:
        latest = dates.iloc[-1].date()
        usual_gap = dates.iloc[-_RECENT_REPORTS:].diff().dt.days.median()
        shortest, longest = _QUARTERLY_DAYS
        if latest > last_day or len(dates) < _ENOUGH_REPORTS:
            continue
        if shortest <= usual_gap <= longest:
            is_close = (last_day - latest).days >= _NEXT_IS_CLOSE
            detail = (
                f"It reports quarterly, but the calendar has no date after {latest}. Until the "
                "next date is added, its VaR and ES will be too low on the day that it reports."
            )
            severity: Severity = "warning" if is_close else "note"
            span = str(latest), str(last_day)
            findings.append(Finding(severity, name, "no-coming-event", detail, *span))
    return findings
