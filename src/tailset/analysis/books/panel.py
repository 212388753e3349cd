"""The panel models' forecasts for a book: each version is fitted alone, and sees the market."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tailset.analysis.books.inputs import Books
from tailset.analysis.books.versions import EndToEnd, Version
from tailset.analysis.panel import panel_grids
from tailset.analysis.panel_inputs import PanelInputs
from tailset.core.arrays import Days
from tailset.core.conventions import TARGET_DAYS
from tailset.core.grids import ByTarget
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.options import Options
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
    versions: Sequence[Version],
    series: EndToEnd,
    models: Sequence[str],
    options: Options,
    reuse: Reuse = afresh,
) -> ByTarget:
    """Grids of the origins of `series`, which holds the `versions`, by `models`."""
    ahead = max(TARGET_DAYS[target] for target in options.targets)
    closes = _closes(books.panel, book, versions)
    history: Arrays = {
        "dates": series.returns.dates,
        "closes": np.concatenate([np.pad(each, (0, ahead), "edge") for each in closes]),
        "returns": series.returns.values,
    }
    days, market = series.returns.dates[series.origins], books.panel.market
    by_origin = {"origin": series.origins - series.starts, "market": _digests(market, days)}
    spans = np.column_stack([series.starts, series.origins + ahead + 1])
    settings = _Settings(tuple(models), Options(options.targets, options.level), market)
    arrays = reuse("panel", _forecast, MonthlyInputs(settings, days, history, spans, by_origin))
    values = np.moveaxis(arrays["values"], 0, 2)
    return panel_grids(days, options.targets, models, values, arrays["status"])


def _closes(panel: PanelInputs, book: DatedBook, versions: Sequence[Version]) -> Iterator[Days]:
    """When each version closes on each of its days: with the last of its own assets to trade."""
    assets = book.positions["asset"].mask(book.positions["cash"], "").to_numpy()
    closes = cache(lambda held: panel.last_closes(book.days, held))
    return (closes(frozenset(assets[book.exposures[v.day] != 0]))[v.rows] for v in versions)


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
    settings, starts, values, status = inputs.settings, inputs.spans[:, 0], [], []
    for start in np.unique(starts):
        own = starts == start
        part = slice(start, inputs.spans[own, 1].max())
        days, closes, returns = (
            inputs.history[name][part] for name in ("dates", "closes", "returns")
        )
        known = ~np.isnan(returns)
        new = panel_forecasts(
            [Series(days[known], closes[known], returns[known])],
            [inputs.by_origin["origin"][own]],
            settings.market,
            settings.models,
            settings.options,
        )
        values.append(np.moveaxis(new.values[0], 2, 0))
        status.append(new.status[0])
    return {"values": np.concatenate(values), "status": np.concatenate(status)}
