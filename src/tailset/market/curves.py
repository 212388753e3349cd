"""Interest rate curves, read and checked: a rate in percent for each day and tenor."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, StaleDataError
from tailset.core.findings import Finding
from tailset.market import planning, quality
from tailset.market.provenance import Provenance, SourcedTable
from tailset.market.store import Index, Snapshot, series_key
from tailset.reading.headings import listing
from tailset.reading.price_series import Quotes, SeriesFile
from tailset.study.curves import Curve, CurveUnit, tenor_label, tenor_years

__all__ = ["read_curves", "tenor_label", "tenor_years"]

_PERCENT_PER_UNIT: dict[CurveUnit, float] = {"percent": 1, "fraction": 100, "basis-points": 0.01}
#: Rates that all stay below the first look like fractions, and a tenor whose median is above the
#: second like basis points.
_PLAUSIBLE_PERCENT = (0.25, 30)
#: Percentage points. A day's move beyond this is more often a fault than a fact.
_LARGEST_MOVE = 2
#: As for exchange rates, a quote is too old after this long.
_STALE_AFTER = np.timedelta64(7, "D")


class _Tenor(NamedTuple):
    """One tenor's rates. `heading` is its column or FRED id."""

    years: float
    heading: str
    quotes: Quotes
    snapshot: Snapshot | None = None


def read_curves(
    curves: Sequence[Curve],
    cutoff: date | None,
    needed_until: date,
    stop_if_stale: bool,
    downloads: Path | None = None,
) -> SourcedTable:
    """A long table of curve, date, tenor (years) and value (percent), up to `cutoff`.

    A curve is stale if it ends over a week before `needed_until`. `downloads` is the index of the
    snapshots, if any curve is downloaded.
    """
    provenance = Provenance()
    findings: list[Finding] = []
    tables = []
    for curve in curves:
        if curve.source == "fred":
            assert downloads is not None
            tenors = _from_fred(curve, Index.read(downloads))
        else:
            tenors = _from_file(curve, findings)
        tenors = _up_to(cutoff, curve, tenors, findings)
        tenors = _in_percent(curve, tenors)
        findings += _about_ends(curve, tenors, np.datetime64(needed_until), stop_if_stale)
        for tenor in tenors:
            findings += _about_moves(curve, tenor)
            provenance.add(_name(curve, tenor), curve.source, tenor.quotes, tenor.snapshot)
        tables.append(_long_table(curve, tenors))
    table = pd.concat(tables, ignore_index=True)
    return SourcedTable(table, provenance, provenance.findings + findings)


def _name(curve: Curve, tenor: _Tenor) -> str:
    return f"{curve.name} {tenor_label(tenor.years)}"


def _named_series(curve: Curve) -> dict[float, str]:
    """The FRED id or the column of each tenor in the setting `series`, by its years."""
    return {
        years: series for tenor, series in curve.series.items() if (years := tenor_years(tenor))
    }


def _from_fred(curve: Curve, index: Index) -> list[_Tenor]:
    tenors = []
    for years, series in _named_series(curve).items():
        snapshot = index.snapshot(series_key("fred", series))
        tenors.append(_Tenor(years, series, snapshot.quotes(snapshot.table()["value"]), snapshot))
    return tenors


def _from_file(curve: Curve, findings: list[Finding]) -> list[_Tenor]:
    """The tenors in `series`, or else every column that is headed by one. Adds to `findings`."""
    file = SeriesFile(curve.path or planning.sample_file("invented_curve"), curve)
    if curve.series:
        return [
            _Tenor(years, heading, file.quotes(file.find(heading)))
            for years, heading in _named_series(curve).items()
        ]
    tenors: dict[float, _Tenor] = {}
    others = []
    for entry in file.entries():
        years = tenor_years(entry.name)
        if years is None:
            others.append(entry.name)
        elif years in tenors:
            raise DataError(
                f"{file.path}: the columns '{tenors[years].heading}' and '{entry.name}' are both "
                f"the tenor {tenor_label(years)}. Keep one, or choose the columns with `series`."
            )
        else:
            tenors[years] = _Tenor(years, entry.name, file.quotes(entry))
    remedy = "Use headings such as 3M and 10Y, or name the columns with `series: {10Y: COLUMN}`."
    if not tenors:
        raise DataError(
            f"{file.path}: no column is headed by a tenor; it has {listing(others)}. {remedy}"
        )
    if others:
        detail = (
            "These columns are left out of the curve, because their headings are not tenors: "
            f"{listing(others)}. {remedy}"
        )
        findings.append(Finding("warning", curve.name, "curve-columns", detail, count=len(others)))
    return list(tenors.values())


def _up_to(
    cutoff: date | None, curve: Curve, tenors: list[_Tenor], findings: list[Finding]
) -> list[_Tenor]:
    """The tenors that have rates by `cutoff`, with one for each day. Adds to `findings`."""
    last = np.datetime64(cutoff or date.max)
    quoted = []
    for tenor in tenors:
        quotes = tenor.quotes.where(tenor.quotes.days <= last)
        quotes, repeats = quality.without_duplicates(_name(curve, tenor), quotes)
        findings += repeats
        frequency = quality.judge_frequency(quotes.days)
        if len(quotes.days) > 2 and frequency != "daily":
            raise DataError(
                f"{quotes.path}: the rates of {_name(curve, tenor)} are not daily. They begin "
                f"{quotes.days[0]}, {quotes.days[1]}, {quotes.days[2]}. Give daily rates."
            )
        if len(quotes.days):
            quoted.append(tenor._replace(quotes=quotes))
    if not quoted:
        span = f" up to {cutoff}" if cutoff else ""
        raise DataError(
            f"{tenors[0].quotes.path}: the curve {curve.name} has no rates{span}. Check its dates."
        )
    return quoted


def _in_percent(curve: Curve, tenors: list[_Tenor]) -> list[_Tenor]:
    """The rates in percent. If the study states no `unit`, they must look like percent."""
    if curve.unit:
        scale = _PERCENT_PER_UNIT[curve.unit]
        scaled = [replace(each.quotes, values=each.quotes.values * scale) for each in tenors]
        return [each._replace(quotes=quotes) for each, quotes in zip(tenors, scaled, strict=True)]
    low, high = _PLAUSIBLE_PERCENT
    largest = max(np.abs(tenor.quotes.values).max() for tenor in tenors)
    if 0 < largest < low:
        raise DataError(
            f"{tenors[0].quotes.path}: no rate of the curve {curve.name} is above {largest:g}, so "
            "they look like fractions. Give the curve `unit: fraction`, or `unit: percent` if the "
            "rates are really that low."
        )
    for tenor in tenors:
        usual = np.median(np.abs(tenor.quotes.values))
        if usual > high:
            raise DataError(
                f"{tenor.quotes.path}: the rates of {_name(curve, tenor)} are around {usual:g}, so "
                "they look like basis points. Give the curve `unit: basis-points`, or "
                "`unit: percent` if the rates are really that high."
            )
    return tenors


def _about_ends(
    curve: Curve, tenors: list[_Tenor], needed_until: np.datetime64, stop_if_stale: bool
) -> list[Finding]:
    """Warnings on a curve that ends too early, and on tenors that end before the others."""
    last = max(tenor.quotes.days[-1] for tenor in tenors)
    findings = []
    if needed_until - last > _STALE_AFTER:
        cause = f"Its rates end on {last}, but the study needs them on {needed_until}."
        if stop_if_stale:
            raise StaleDataError(
                f"curve {curve.name}: {cause} Bring them up to date, or set `on_stale: warn`."
            )
        detail = (
            f"{cause} The last rates are carried forward, so recent figures miss the moves of "
            "interest rates. Bring them up to date."
        )
        span = str(last), str(needed_until)
        findings.append(Finding("warning", curve.name, "curve-ends-early", detail, *span))
    for tenor in tenors:
        own_last = tenor.quotes.days[-1]
        if min(last, needed_until) - own_last > _STALE_AFTER:
            detail = (
                f"This tenor ends on {own_last}, but the curve goes on to {last}. From then on, "
                f"the curve uses only its other tenors. Check '{tenor.heading}'."
            )
            span = str(own_last), str(last)
            findings.append(
                Finding("warning", _name(curve, tenor), "curve-ends-early", detail, *span)
            )
    return findings


def _about_moves(curve: Curve, tenor: _Tenor) -> list[Finding]:
    days, rates = tenor.quotes.days, tenor.quotes.values
    is_jump = (np.abs(np.diff(rates)) > _LARGEST_MOVE) & (np.diff(days) <= _STALE_AFTER)
    detail = (
        f"The rate moves by over {_LARGEST_MOVE} percentage points in a day, which raises the risk "
        "of bonds. Check for a change of unit, or a 0 that stands for no quote, on"
    )
    return quality.about_days(_name(curve, tenor), "rate-jump", days[1:][is_jump], detail)


def _long_table(curve: Curve, tenors: list[_Tenor]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {
                "curve": curve.name,
                "date": tenor.quotes.days.astype("M8[us]"),
                "tenor": tenor.years,
                "value": tenor.quotes.values,
            }
        )
        for tenor in tenors
    ]
    return pd.concat(parts).sort_values(["date", "tenor"])
