"""The risk factors as their sources quote them, each value dated by the period it describes."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, DownloadError
from tailset.core.findings import Finding
from tailset.core.hints import nearest_or_all
from tailset.core.months import MONTHS_IN_PERIOD, period_starts
from tailset.market import planning, quality
from tailset.market.provenance import Provenance, SourcedTable
from tailset.market.store import Index, Snapshot, series_key
from tailset.reading.headings import lookup
from tailset.reading.price_series import Quotes, SeriesFile
from tailset.reading.settings import Reading
from tailset.study.sources import Factor, Frequency


class _FactorQuotes(NamedTuple):
    """A factor's quotes, and their snapshot if they were downloaded."""

    quotes: Quotes
    snapshot: Snapshot | None


class DatedFactor(NamedTuple):
    """A factor's values, one for each period and dated by its first day, and what was noticed."""

    frequency: Frequency
    quotes: Quotes
    findings: list[Finding]


def read_factors(
    factors: Sequence[Factor], cutoff: date | None, downloads: Path | None
) -> SourcedTable:
    """A long table (factor, date, value, frequency), its sources, and what was noticed.

    `downloads` is the index of the snapshots, if any factor is downloaded.
    """
    sources, provenance = _Sources(downloads), Provenance()
    findings: list[Finding] = []
    read: dict[str, DatedFactor] = {}
    for factor in factors:
        try:
            quotes, snapshot = sources.quotes(factor)
            dated = dated_by_period(factor, quotes, cutoff)
        except (DataError, DownloadError) as error:
            if not factor.optional:
                raise
            detail = f"This optional factor is left out. {error}"
            findings.append(Finding("warning", factor.name, "factor-unavailable", detail))
            continue
        if not len(dated.quotes.days):
            detail = f"This factor has no value up to {cutoff}, and is left out. Check its dates."
            findings.append(Finding("warning", factor.name, "factor-unavailable", detail))
            continue
        findings += dated.findings
        provenance.add(factor.name, factor.source, dated.quotes, snapshot)
        read[factor.name] = dated
    return SourcedTable(_long_table(read), provenance, provenance.findings + findings)


def dated_by_period(factor: Factor, quotes: Quotes, cutoff: date | None) -> DatedFactor:
    """The factor's values for the periods that ended by `cutoff`."""
    frequency = _frequency(factor, quotes)
    period = {"monthly": "month", "quarterly": "quarter"}.get(frequency)
    dated = _by_period(quotes, frequency, cutoff)
    dated, repeats = quality.without_duplicates(factor.name, dated, period)
    return DatedFactor(frequency, dated, repeats + quality.redenominations(factor.name, dated))


class _Sources:
    """Reads each file or snapshot once, however many factors it serves."""

    def __init__(self, downloads: Path | None) -> None:
        self._downloads = downloads
        self._files: dict[tuple[object, ...], SeriesFile] = {}
        self._tables: dict[Path, pd.DataFrame] = {}

    def quotes(self, factor: Factor) -> _FactorQuotes:
        if factor.source in planning.PROVIDERS:
            return self._downloaded(factor)
        path = planning.factor_file(factor)
        key = (path, *(getattr(factor, setting) for setting in Reading.model_fields))
        file = self._files.setdefault(key, SeriesFile(path, factor))
        entry = file.find(factor.key, or_only=factor.series is None)
        return _FactorQuotes(file.quotes(entry), snapshot=None)

    def _downloaded(self, factor: Factor) -> _FactorQuotes:
        assert self._downloads is not None
        snapshot = Index.read(self._downloads).snapshot(series_key(factor.source, factor.key))
        if snapshot.path not in self._tables:
            self._tables[snapshot.path] = snapshot.table()
        table, column = self._tables[snapshot.path], "value"
        if factor.source == "pink-sheet":
            found = lookup(factor.key, {name: name for name in table})
            if not found:
                hint = nearest_or_all(factor.key, table.columns)
                raise DataError(
                    f"{factor.name}: the Pink Sheet has no series '{factor.key}'. {hint}"
                )
            column = found[0]
        # Revised returns concern an asset with this symbol, not a factor's levels.
        noticed = [finding for finding in snapshot.findings if finding.kind != "revision"]
        return _FactorQuotes(snapshot.quotes(table[column]), replace(snapshot, findings=noticed))


def _frequency(factor: Factor, quotes: Quotes) -> Frequency:
    if not len(quotes.days):
        raise DataError(f"{quotes.path}: {factor.name} has no values. Check the file.")
    frequency = factor.frequency or quality.judge_frequency(quotes.days)
    if frequency is None:
        raise DataError(
            f"{quotes.path}: the first values of {factor.name} are too few or too far apart to be "
            "daily, weekly, monthly or quarterly. Check the dates, or set its `frequency`."
        )
    return frequency


def _by_period(quotes: Quotes, frequency: Frequency, cutoff: date | None) -> Quotes:
    """Date a month or quarter by its first day, and keep the periods that ended by `cutoff`."""
    ends = quotes.days
    if months := MONTHS_IN_PERIOD.get(frequency):
        starts = period_starts(quotes.days, months)
        ends = (starts + months).astype("M8[D]") - 1
        quotes = replace(quotes, days=starts.astype("M8[D]"))
    return quotes.where(ends <= np.datetime64(cutoff)) if cutoff else quotes


def _long_table(read: dict[str, DatedFactor]) -> pd.DataFrame:
    quotes = [each.quotes for each in read.values()]
    frequencies = [each.frequency for each in read.values()]
    factor_of_row = np.repeat(np.arange(len(read)), [len(each.days) for each in quotes])
    # The empty arrays give the columns their types if there is no factor.
    days = np.concatenate([np.array([], "M8[D]"), *(each.days for each in quotes)])
    values = np.concatenate([[], *(each.values for each in quotes)])
    return pd.DataFrame(
        {
            "factor": pd.array(list(read), "str").take(factor_of_row),
            "date": days.astype("M8[us]"),
            "value": values,
            "frequency": pd.array(frequencies, "str").take(factor_of_row),
        }
    )
