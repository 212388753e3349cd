"""The panel models' forecasts for a book: each version is fitted alone, and sees the market."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tailset.analysis.books.inputs import Books
from tailset.analysis.books.versions import Version, Versions
from tailset.analysis.panel import panel_grids
from tailset.analysis.panel_inputs import PanelInputs
from tailset.core.arrays import Days
from tailset.core.grids import ByTarget
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.options import Options
from tailset.models.panel.adjustment import adjustment_of
from tailset.models.panel.rolling import panel_forecasts
from tailset.models.panel.terms import Market
from tailset.models.panel.timed_returns import Series
from tailset.valuation.book import DatedBook


@dataclass(frozen=True)
class _Settings:
    models: tuple[str, ...]
    options: Options
    #: Too large to repeat for each version. The cache sees `_digests` of its past instead.
    market: Market = field(repr=False)


def panel_for_book(
    books: Books,
    book: DatedBook,
    versions: Versions,
    models: Sequence[str],
    options: Options,
    reuse: Reuse = afresh,
) -> ByTarget:
    """Grids of the origins of the `versions` by `models`."""
    series, market, targets = versions.series, books.panel.market, options.targets
    days = series.returns.dates[series.origins]
    history: Arrays = {
        "dates": series.returns.dates,
        "closes": series.join(_closes(books.panel, book, versions.each)),
        "returns": series.returns.values,
    }
    by_origin = {"origin": series.origins - series.starts, "market": _digests(market, days)}
    adjusted = [
        (adjustment, one.origins)
        for one in versions.each
        if (adjustment := adjustment_of(one.returns.values, one.multipliers, options.mean))
    ]
    if adjusted:
        history["returns"] = series.join([adjustment.shocks() for adjustment, _ in adjusted])
        outcomes = [adjustment.outcomes(origins, targets) for adjustment, origins in adjusted]
        by_origin["outcomes"] = np.concatenate(outcomes)
    spans = np.column_stack([series.starts, series.origins + series.gap + 1])
    settings = _Settings(tuple(models), Options(targets, options.level), market)
    arrays = reuse("panel", _forecast, MonthlyInputs(settings, days, history, spans, by_origin))
    values = np.moveaxis(arrays["values"], 0, 2)
    status = np.stack([arrays["status"]] * len(targets))
    for number, (adjustment, origins) in enumerate(adjusted):
        rows = series.series == number
        restored = adjustment.restore(values[:, :, rows], arrays["status"][rows], origins, targets)
        values[:, :, rows], status[:, rows] = restored
    return panel_grids(days, targets, models, values, status)


def _closes(panel: PanelInputs, book: DatedBook, versions: Sequence[Version]) -> list[Days]:
    """When each version closes on each of its days: with the last of its own assets to trade."""
    assets = book.positions["asset"].mask(book.positions["cash"], "").to_numpy()

    @cache
    def closes_of(held: frozenset[str]) -> Days:
        return panel.last_closes(book.days, held)

    return [
        closes_of(frozenset(assets[book.exposures[one.day] != 0]))[one.rows] for one in versions
    ]


def _digests(market: Market, days: Days) -> np.ndarray:
    """For each of the ascending `days`, a digest of all that the market had shown by its end."""
    tables = [(market.closes, np.column_stack([*market.means.values(), market.index]))]
    if market.implied:
        tables.append((market.implied.closes, market.implied.levels))
    digests = np.zeros((len(days), 2), "S32")
    for column, (closes, values) in enumerate(tables):
        rows = np.column_stack([closes.astype(float), values])
        running, seen = hashlib.sha256(), 0
        for row, known in enumerate(closes.searchsorted((days + 1).astype(closes.dtype), "right")):
            running.update(rows[seen:known].tobytes())
            digests[row, column], seen = running.digest(), known
    return digests


def _forecast(inputs: MonthlyInputs[_Settings]) -> Arrays:
    settings, history, starts = inputs.settings, inputs.history, inputs.spans[:, 0]
    outcomes, values, status = inputs.by_origin.get("outcomes"), [], []
    for start in np.unique(starts):
        own = starts == start
        rows = np.arange(start, inputs.spans[own, 1].max())
        rows = rows[~np.isnan(history["returns"][rows])]
        new = panel_forecasts(
            [Series(history["dates"][rows], history["closes"][rows], history["returns"][rows])],
            [inputs.by_origin["origin"][own]],
            settings.market,
            settings.models,
            settings.options,
            None if outcomes is None else outcomes[own],
        )
        values.append(np.moveaxis(new.values[0], 2, 0))
        status.append(new.status[0])
    return {"values": np.concatenate(values), "status": np.concatenate(status)}
