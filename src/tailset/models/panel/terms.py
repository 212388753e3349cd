"""The regression's terms. Each value follows from what was known at its own close, to the bit."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tailset.core.arrays import Bools, Days, Floats
from tailset.models.panel.names import LEAST_HISTORY
from tailset.models.panel.smoothing import smooth
from tailset.models.panel.timed_returns import STALE_AFTER, ImpliedVolatility, Series, latest_values

#: Each term, and the coefficient that the fit shrinks it to: without ranges, and with them.
#: A name ends in its half-life. The values are rounded from fits to US listings before 2015.
_PRIORS: dict[str, tuple[float | None, float]] = {
    "constant": (0.1, 0.1),
    "size-2": (0.1, 0.0),
    "size-8": (0.1, 0.1),
    "size-30": (0.5, 0.1),
    "size-500": (0.1, 0.1),
    "direction-2": (0.0, 0.0),
    "direction-10": (-0.2, -0.2),
    "direction-60": (0.2, 0.2),
    "market-size-2": (0.1, -0.1),
    "market-size-8": (0.3, 0.3),
    "market-size-30": (-0.3, -0.3),
    "market-direction-2": (-0.05, -0.05),
    "market-direction-10": (-0.05, 0.0),
    "market-move-2": (-0.1, -0.05),
    "market-move-10": (0.0, 0.0),
    "range-1": (None, 0.2),
    "range-3": (None, 0.0),
    "range-10": (None, 0.0),
    "range-30": (None, 0.5),
    "range-to-size": (None, 0.1),
    "market-range-1": (None, 0.2),
    "market-range-3": (None, 0.0),
}
_IMPLIED_PRIORS = {"implied-2": -0.1, "implied-10": 0.3, "implied-120": 0.1}

#: A smaller percent return is the rounding of a price that stood still.
LEAST_MOVE = 2e-5
#: The percent move that stands in until a price first moves.
NOMINAL_MOVE = 1.0
_LONG_RUN, _RECENT = 120, 30
_LARGEST_TERM = 2.0
# One listing's jump counts in the market's return as at most this many of its usual moves.
_LARGEST_MARKET_MOVE = 8.0
# A day's range is usually e^0.6 times its absolute return.
_USUAL_RANGE = 0.6


def priors(with_ranges: bool, with_implied: bool) -> dict[str, float]:
    """The terms of one model, in order, each with the coefficient that it is shrunk to."""
    chosen = {}
    for name, (plain, ranged) in _PRIORS.items():
        prior = ranged if with_ranges else plain
        if prior is not None:
            chosen[name] = prior
    if with_implied:
        chosen |= _IMPLIED_PRIORS
    return chosen


class Sizes:
    """The smoothed absolute size of `values`, over the days on which they are not zero.

    Were the zeros counted, an idle listing's size would decay to nothing before its next trade.
    """

    def __init__(self, values: Floats) -> None:
        self._values = values
        self.moved: Bools = np.abs(values) > LEAST_MOVE
        self._moves = np.where(self.moved, np.abs(values), np.nan)

    @cached_property
    def long_run(self) -> Floats:
        """NaN until the first move."""
        return smooth(self._moves, _LONG_RUN)

    def size(self, half_life: int) -> Floats:
        size = self._recent if half_life == _RECENT else smooth(self._moves, half_life)
        return _bounded(np.log(size / self.long_run))

    def direction(self, half_life: int) -> Floats:
        return _bounded(smooth(self._values, half_life) / self._recent)

    def has_outrun(self) -> Bools:
        """Where the last days' size is beyond what the bounded terms can tell the regression."""
        return self.size(2) >= _LARGEST_TERM

    def moving_share(self) -> Floats:
        """The recent share of days on which the value was not zero."""
        return smooth(self.moved.astype(float), _RECENT)

    @cached_property
    def _recent(self) -> Floats:
        return smooth(self._moves, _RECENT)


@dataclass(frozen=True)
class Market:
    """The state of all assets at each time in `closes` at which any of them closed.

    `means` has the mean across assets of some of their own terms. `index` is the running sum of
    their mean return, each in units of its own long-run size.
    """

    closes: Days
    means: dict[str, Floats]
    index: Floats
    implied: ImpliedVolatility | None

    @classmethod
    def of(cls, assets: Collection[Series], implied: ImpliedVolatility | None = None) -> Self:
        """Sums run over one asset after another, so one that lists later adds exact zeros."""
        closes = np.unique(np.concatenate([asset.closes for asset in assets]))
        names = ("size-2", "size-8", "size-30", "range-1", "range-3")
        totals, counts = np.zeros((2, len(names), len(closes)))
        moves, listed = np.zeros((2, len(closes)))
        for asset in assets:
            if not len(asset.closes):
                continue
            own, ranges = Sizes(asset.returns), asset.ranges
            terms = [own.size(half_life) for half_life in (2, 8, 30)]
            if ranges is not None:
                spans, usable = Sizes(ranges), has_range(asset)
                terms += [np.where(usable, spans.size(half_life), np.nan) for half_life in (1, 3)]
            table = np.array([asset.returns, *terms])
            table[1:, : LEAST_HISTORY - 1] = np.nan
            places = closes.searchsorted(asset.closes)
            alive = slice(places[0], closes.searchsorted(asset.closes[-1] + STALE_AFTER, "right"))
            latest = latest_values(asset.closes, table, closes[alive])
            known = ~np.isnan(latest)
            totals[: len(terms), alive] += np.where(known[1:], latest[1:], 0)
            counts[: len(terms), alive] += known[1:]
            listed[alive] += known[0]
            relative = np.nan_to_num(asset.returns / own.long_run)
            moves[places] += relative.clip(-_LARGEST_MARKET_MOVE, _LARGEST_MARKET_MOVE)
        means = dict(zip(names, totals / np.maximum(counts, 1), strict=True))
        return cls(closes, means, np.cumsum(moves / listed), implied)

    def terms_at(self, times: Days) -> dict[str, Floats]:
        """The market's terms as a series that closes at these `times` sees them."""
        means = latest_values(self.closes, np.array(list(self.means.values())), times)
        terms = {f"market-{name}": mean for name, mean in zip(self.means, means, strict=True)}
        index = np.append(0, self.index)[self.closes.searchsorted(times, side="right")]
        returns = Sizes(np.diff(index, prepend=np.nan))
        for half_life in (2, 10):
            terms[f"market-direction-{half_life}"] = returns.direction(half_life)
            terms[f"market-move-{half_life}"] = returns.size(half_life)
        if self.implied:
            implied = latest_values(self.implied.closes, self._implied_terms, times)
            terms |= dict(zip(_IMPLIED_PRIORS, implied, strict=True))
        return terms

    @cached_property
    def _implied_terms(self) -> Floats:
        assert self.implied
        logs = np.log(self.implied.levels)
        return _bounded(np.array([logs - smooth(logs, half_life) for half_life in (2, 10, 120)]))


def has_range(series: Series) -> Bools:
    """The days that have a range, from the series' 40th range on."""
    if series.ranges is None:
        return np.zeros(len(series.returns), bool)
    known = series.ranges > LEAST_MOVE
    return known & (known.cumsum() >= LEAST_HISTORY)


def terms_of(series: Series, own: Sizes, market: Market, with_ranges: bool) -> Floats:
    """Terms by days, in the order of `priors`. A term that cannot be known yet is zero."""
    terms = market.terms_at(series.closes) | {"constant": np.ones(len(series.returns))}
    terms |= {f"size-{half_life}": own.size(half_life) for half_life in (2, 8, 30, 500)}
    terms |= {f"direction-{half_life}": own.direction(half_life) for half_life in (2, 10, 60)}
    if with_ranges and series.ranges is not None:
        spans = Sizes(series.ranges)
        terms |= {f"range-{half_life}": spans.size(half_life) for half_life in (1, 3, 10, 30)}
        terms["range-to-size"] = _bounded(np.log(spans.long_run / own.long_run) - _USUAL_RANGE)
    table = np.array([terms[name] for name in priors(with_ranges, bool(market.implied))])
    return np.where(np.isnan(table), 0, table)


def _bounded(term: Floats) -> Floats:
    return term.clip(-_LARGEST_TERM, _LARGEST_TERM)
