"""The past of a book's risk factors: their levels at each close, and their moves as scenarios."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.models.events.books import PriceEffects
from tailset.models.events.multipliers import COLUMNS
from tailset.valuation.curves import NO_CURVE, Curve
from tailset.valuation.factors import RiskFactor

#: With fewer of an asset's own returns, its proxy may be scaled up but not down.
FEW_RETURNS = 20


@dataclass(frozen=True)
class FactorSeries:
    """One factor on every trading day.

    `steps` are percent log returns if it is relative, else differences; NaN where there is none.
    `levels` are its latest values. `bases` are its latest *positive* values, which relative moves
    and exposures are measured against; a relative factor's steps are theirs. A price may have
    `closes` that are not adjusted for dividends, and the `proxy_steps` of its proxy.
    """

    steps: Floats
    levels: Floats
    bases: Floats
    closes: Floats | None = None
    proxy_steps: Floats | None = None


@dataclass(frozen=True)
class CurveTerms:
    """A curve's tenors as risk factors, in ascending order, and the kind of its quotes."""

    factors: Sequence[RiskFactor]
    is_par: bool


@dataclass(frozen=True)
class FactorHistory:
    """Every array has a row for each of the `days`, and a column for each of the `factors`.

    `effects_of` gives what events and weekends do to an asset's price, if anything.
    """

    days: Days
    factors: Sequence[RiskFactor]
    series: Sequence[FactorSeries]
    curves: Mapping[str, CurveTerms]
    effects_of: Callable[[str], PriceEffects | None] = lambda asset: None

    @cached_property
    def effects(self) -> dict[str, PriceEffects]:
        """By asset, in order of name, so that a later position moves no bit of an earlier sum."""
        assets = sorted({factor.name for factor in self.factors if factor.kind == "price"})
        return {asset: found for asset in assets if (found := self.effects_of(asset))}

    @cached_property
    def multipliers(self) -> Floats | None:
        """(days, the COLUMNS of multipliers, factors); None if no factor has any."""
        if not self.effects:
            return None
        multipliers = np.ones((len(self.days), len(COLUMNS), len(self.factors)))
        for column, factor in enumerate(self.factors):
            if factor.kind == "price" and factor.name in self.effects:
                multipliers[..., column] = self.effects[factor.name].total.table
        return multipliers

    @cached_property
    def steps(self) -> Floats:
        return self._stacked([each.steps for each in self.series])

    @cached_property
    def levels(self) -> Floats:
        return self._stacked([each.levels for each in self.series])

    @cached_property
    def bases(self) -> Floats:
        return self._stacked([each.bases for each in self.series])

    @cached_property
    def closes(self) -> Floats:
        unknown = np.full(len(self.days), np.nan)
        return self._stacked(
            [unknown if each.closes is None else each.closes for each in self.series]
        )

    @cached_property
    def is_relative(self) -> Bools:
        return np.array([factor.is_relative for factor in self.factors], bool)

    @cached_property
    def horizons(self) -> Ints:
        return np.array([factor.horizon for factor in self.factors], int)

    @cached_property
    def risk_classes(self) -> np.ndarray:
        return np.array([factor.risk_class for factor in self.factors], str)

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.array([factor.kind for factor in self.factors], str)

    @cached_property
    def columns(self) -> dict[RiskFactor, int]:
        return {factor: column for column, factor in enumerate(self.factors)}

    @cached_property
    def uses_proxy(self) -> Bools:
        """True where a proxy stands in: before a price's first return."""
        uses_proxy = np.zeros(self.steps.shape, bool, order="F")
        for column, series in enumerate(self.series):
            if series.proxy_steps is not None:
                is_listed = np.logical_or.accumulate(~np.isnan(series.steps))
                uses_proxy[:, column] = ~is_listed & ~np.isnan(series.proxy_steps)
        return uses_proxy

    @cached_property
    def proxy_steps(self) -> dict[int, Floats]:
        """By column, the steps of the proxies that stand in on any day."""
        return {
            column: series.proxy_steps
            for column, series in enumerate(self.series)
            if series.proxy_steps is not None and self.uses_proxy[:, column].any()
        }

    @cached_property
    def proxy_scales(self) -> Floats:
        """A price's root mean square return over its proxy's, on their common days so far."""
        scales = np.ones(self.steps.shape)
        for column, proxy in self.proxy_steps.items():
            own = self.steps[:, column]
            is_common = ~np.isnan(own + proxy)
            own_squares = np.cumsum(np.where(is_common, own**2, 0))
            proxy_squares = np.cumsum(np.where(is_common, proxy**2, 0))
            ratios = np.ones(len(own))
            np.divide(own_squares, proxy_squares, out=ratios, where=proxy_squares > 0)
            is_young = np.cumsum(is_common) < FEW_RETURNS
            scales[:, column] = np.sqrt(np.where(is_young, np.maximum(ratios, 1), ratios))
        return scales

    def moves(self, rows: slice, length: int, proxy_scales: Floats | None) -> Floats:
        """Each factor's move over the `length` days that end on each of the `rows`.

        Days without a step count as no move. With `proxy_scales` (one per factor), scaled proxies
        stand in before a listing. The result may be a view, and must not be changed.
        """
        if length not in self._own_moves:
            self._own_moves[length] = self._moves_without_proxies(length)
        moves = self._own_moves[length][rows]
        first, stop, _ = rows.indices(len(self.days))
        read = slice(max(first - length + 1, 0), stop)
        proxied = [column for column in self.proxy_steps if self.uses_proxy[read, column].any()]
        if proxy_scales is None or not proxied:
            return moves
        moves = moves.copy(order="F")
        for column in proxied:
            uses_proxy = self.uses_proxy[read, column]
            stand_in = self.proxy_steps[column][read] * proxy_scales[column]
            steps = np.where(uses_proxy, stand_in, self.steps[read, column])
            touched = np.flatnonzero(uses_proxy)[-1] + length
            sums = _trailing_sums(steps[:touched], length)[first - read.start :]
            moves[: len(sums), column] = np.expm1(sums / 100)
        return moves

    def move_between(self, start: int, end: int) -> Floats:
        """Each factor's move from the close of `start` to that of `end`, by its own steps."""
        return np.asarray(self._moves_of(slice(start, end + 1), end - start)[-1])

    @cached_property
    def _own_moves(self) -> dict[int, Floats]:
        return {}

    def _moves_without_proxies(self, length: int) -> Floats:
        return np.asfortranarray(self._moves_of(slice(None), length))

    def _moves_of(self, rows: slice, length: int) -> Floats:
        moves = _trailing_sums(self.steps[rows], length)
        moves[:, self.is_relative] = np.expm1(moves[:, self.is_relative] / 100)
        # A price at or below zero has no log return. Its change counts against its base.
        levels, bases = self.levels[rows], self.bases[rows]
        for column in np.flatnonzero(self.is_relative & (levels <= 0).any(axis=0)):
            at_end = levels[:, column] / bases[:, column]
            at_start = np.append(np.ones(length), at_end)[: len(at_end)]
            changes = at_end * (1 + moves[:, column]) - at_start
            moves[:, column] = np.where((at_end == 1) & (at_start == 1), moves[:, column], changes)
        return moves

    def _stacked(self, columns: Sequence[Floats]) -> Floats:
        return np.array(columns, float).reshape(len(columns), len(self.days)).T


@dataclass(frozen=True)
class Close:
    """The market at the close of one `day`, a row of the history.

    Its methods take columns of factors, and give 1 for NO_FACTOR.
    """

    history: FactorHistory
    day: int

    @property
    def date(self) -> np.datetime64:
        return np.datetime64(self.history.days[self.day])

    def levels(self, factors: Ints) -> Floats:
        return np.asarray(np.append(self.history.levels[self.day], 1.0)[factors])

    def bases(self, factors: Ints) -> Floats:
        return np.asarray(np.append(self.history.bases[self.day], 1.0)[factors])

    def are_relative(self, factors: Ints) -> Bools:
        return np.asarray(np.append(self.history.is_relative, True)[factors])

    def closes(self, factors: Ints) -> Floats:
        """The unadjusted closes of prices; NaN where there is none."""
        return np.asarray(np.append(self.history.closes[self.day], np.nan)[factors])

    def curve(self, name: str) -> Curve:
        """The curve from the tenors that are quoted on this day. No name gives rates of 0."""
        if not name:
            return NO_CURVE
        terms = self.history.curves[name]
        factors = np.array([self.history.columns[factor] for factor in terms.factors])
        tenors = np.array([factor.years for factor in terms.factors])
        quotes = self.levels(factors)
        is_quoted = ~np.isnan(quotes)
        return Curve(tenors[is_quoted], quotes[is_quoted], factors[is_quoted], terms.is_par)

    def on(self, date: np.datetime64) -> "Close":
        """The latest close up to `date`."""
        return Close(self.history, int(self.history.days.searchsorted(date, side="right")) - 1)


def _trailing_sums(steps: Floats, length: int) -> Floats:
    """The sum of the `length` rows that end on each row; 0 where there are fewer."""
    known = np.nan_to_num(steps)
    sums = np.zeros_like(known)
    whole = sums[max(length - 1, 0) :]
    for lag in range(length):
        whole += known[lag : lag + len(whole)]
    return sums
