"""What events and weekends do to the series of a book, and to its ES."""

from functools import cached_property

import numpy as np

from tailset.analysis.books.outcomes import log_returns
from tailset.core.arrays import Floats
from tailset.models.events.books import BookEffects, BookVariance, Sensitivities
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_money, in_percent
from tailset.valuation.factors import Moves
from tailset.valuation.revaluation import total_profit

#: A book's sensitivity to a price is measured over this move, which is about that of an event.
_LARGE_MOVE = 0.05


class BookEvents:
    """For any day's positions of a `book`. `assets` are its prices that have an effect, if any."""

    def __init__(self, book: DatedBook) -> None:
        self.book, self.assets = book, list(book.history.effects)

    def variance(self, day: int, returns: Floats | None = None) -> BookVariance:
        """Of the book of `day`, on the days for which its percent `returns` are given; by default
        up to `day`."""
        if returns is None:
            returns = log_returns(self.book, day, slice(day + 1))
        profits = in_money(returns, self.book.scales(day, slice(len(returns))))
        return self._effects.variance(profits, self._sensitivities(day))

    def own_events_by_asset(self, day: int) -> Floats:
        """The multipliers' COLUMNS by `assets`: the variance that each one's own events add."""
        return self._effects.own_events_by_price(day, self._sensitivities(day))

    def added_to_es(self, day: int, es: float, multiplier: float) -> float:
        """The part of an `es` in money that is due to a `multiplier` of the book's returns."""
        if multiplier == 1 or not es:
            return 0.0
        scale = self.book.daily_scales(np.array([day]))
        ordinary = -in_money(in_percent(np.array([-es]), scale) / multiplier, scale)
        return float(es - ordinary[0])

    @cached_property
    def is_factor_of(self) -> np.ndarray:
        """`assets` by the book's risk factors. An asset is several if positions class it apart."""
        history = self.book.history
        names = np.array([factor.name for factor in history.factors])
        return np.asarray((np.array(self.assets)[:, None] == names) & (history.kinds == "price"))

    def _sensitivities(self, day: int) -> Sensitivities:
        positions, moves = self.book.held(day), _LARGE_MOVE * self.is_factor_of
        up, down = total_profit(positions, Moves(moves)), total_profit(positions, Moves(-moves))
        # The steps of a relative price are in percent.
        steps = np.where(self.book.history.is_relative[self._columns], 100, 1) * _LARGE_MOVE
        return Sensitivities((up - down) / 2 / steps, np.sqrt((up**2 + down**2) / 2) / steps)

    @cached_property
    def _columns(self) -> np.ndarray:
        return np.asarray(self.is_factor_of.argmax(axis=1))

    @cached_property
    def _effects(self) -> BookEffects:
        history = self.book.history
        return BookEffects(history.steps[:, self._columns], list(history.effects.values()))
