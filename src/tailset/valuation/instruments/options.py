"""Calls and puts, valued as European options at the volatility that their price implies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailset.core.arrays import Floats
from tailset.valuation.curves import Curve, years_until
from tailset.valuation.factors import NO_FACTOR, Moves, RiskFactor
from tailset.valuation.history import Close
from tailset.valuation.instrument import Doubt, FactorSource, Instrument
from tailset.valuation.instruments.black_scholes import implied_deviations, option_prices
from tailset.valuation.lots import Lots

#: Yearly volatilities, as fractions: those that are searched, and those that are believed.
_LEAST_VOLATILITY, _MOST_VOLATILITY = 0.001, 20.0
_CREDIBLE_VOLATILITIES = (0.02, 2.5)
#: An option and its underlying close minutes apart, so a price may miss its lower bound by this
#: share of the underlying.
_STALE_QUOTE = 0.001
#: Closes that part from adjusted prices by more than this factor were split, and not just paid out.
_SPLIT = 1.2
# Keeps the formula defined when a price or a volatility falls to zero.
_TINY = 1e-12


@dataclass(frozen=True)
class _Inputs:
    """The arguments of `option_prices` for each lot, and the years to its expiry."""

    signs: Floats
    spots: Floats
    strikes: Floats
    years: Floats


class Options(Instrument):
    """A lot's `implied_volatility` follows the factor `volatility` in proportion, if it has one."""

    shared_terms = ("curve",)
    end_term = "expiry"

    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        factors = {"price": source.price(position.underlying, position)}
        if position.volatility:
            factors["volatility"] = source.volatility(position.volatility, position)
        return factors | source.tenors(position.curve)

    @classmethod
    def calibrated(cls, lots: Lots, opening: Close) -> Lots:
        underlyings = lots.factor("price")
        closes = opening.closes(underlyings)
        lots.refuse(
            ~(closes > 0) | ~opening.are_relative(underlyings),
            f"needs a positive close of {{underlying}} on {opening.date}. Give the study that "
            "asset's prices, not its returns, and without `changes: difference`.",
            underlying=lots["underlying"],
        )
        inputs = _inputs(lots, opening, closes)
        _check_prices(lots, inputs, closes)
        roots = np.sqrt(np.maximum(inputs.years, _TINY))
        least, most = _LEAST_VOLATILITY * roots, _MOST_VOLATILITY * roots
        deviations = implied_deviations(
            lots.number("price"), inputs.signs, inputs.spots, inputs.strikes, least, most
        )
        return lots.with_numbers(implied_volatility=deviations / roots)

    def own_values(self) -> Floats:
        return self._prices * self._units

    def own_exposures(self) -> Floats:
        """The value of the underlying that the option delivers: negative for a long put."""
        return self._inputs.signs * self._underlyings(self.close) * self._units

    def own_profits(self, moves: Moves) -> Floats:
        inputs, prices = self._inputs, self.lots.factor("price")
        spots, strikes, deviations = inputs.spots, inputs.strikes, self._deviations
        spots = spots * np.maximum(1 + moves.of(prices), _TINY)
        if moves.moves_any(volatilities := self.lots.factor("volatility")):
            deviations = deviations * np.maximum(1 + moves.of(volatilities), _TINY)
        if moves.moves_any(self._curve.factors):
            expiries, places = np.unique(inputs.years, return_inverse=True)
            growth = np.exp(self._curve.log_discount_changes(moves, expiries))
            strikes = strikes * growth[:, places]
        moved = option_prices(inputs.signs, spots, strikes, deviations)
        return (moved - self._prices) * self._units

    def own_proceeds(self) -> Floats:
        """What each expired option was worth at the last close of its life."""
        payoffs = np.zeros(len(self.lots))
        for expiry in np.unique(self.lots["expiry"][self.has_ended]):
            gains = self._underlyings(self.close.on(expiry)) - self.lots.number("strike")
            expired = self.lots["expiry"] == expiry
            payoffs[expired] = np.maximum(self._inputs.signs * gains, 0)[expired]
        return payoffs * self.lots.number("quantity") * self.lots.number("multiplier")

    def own_vegas(self) -> Floats:
        inputs = self._inputs
        upper = np.log(inputs.spots / inputs.strikes) / self._deviations + self._deviations / 2
        density = np.exp(-(upper**2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray(inputs.spots * density * np.sqrt(inputs.years) / 100 * self._units)

    def doubts(self) -> list[Doubt]:
        volatilities = self.lots.number("implied_volatility")
        lowest, highest = _CREDIBLE_VOLATILITIES
        return [
            Doubt(
                "option-odd-volatility",
                ((volatilities < lowest) | (volatilities > highest)) & ~self.has_ended,
                f"has a price that implies a volatility outside {lowest:.0%} to {highest:.0%}, so "
                "its delta and its volatility risk may be wrong. Check that `price` is for one "
                "unit of the underlying, and check `strike` and `expiry`.",
            ),
            Doubt(
                "option-no-volatility",
                self.lots.factor("volatility") == NO_FACTOR,
                "names no `volatility`, so the risk that implied volatility changes is left out of "
                "every figure. Name one of the study's factors, such as the VIX, in that column.",
            ),
            Doubt(
                "option-no-curve",
                self.lots["curve"] == "",
                "has no curve in its currency, so it is valued at an interest rate of 0.",
                "note",
            ),
        ]

    @cached_property
    def _curve(self) -> Curve:
        return self.close.curve(self.lots.shared("curve"))

    @cached_property
    def _units(self) -> Floats:
        return np.where(
            self.has_ended, 0, self.lots.number("quantity") * self.lots.number("multiplier")
        )

    @cached_property
    def _inputs(self) -> _Inputs:
        return _inputs(self.lots, self.close, self._underlyings(self.close))

    @cached_property
    def _deviations(self) -> Floats:
        factors = self.lots.factor("volatility")
        growth = self.close.levels(factors) / self.opening.levels(factors)
        volatilities = self.lots.number("implied_volatility") * growth
        return np.asarray(np.maximum(volatilities * np.sqrt(self._inputs.years), _TINY))

    @cached_property
    def _prices(self) -> Floats:
        inputs = self._inputs
        return option_prices(inputs.signs, inputs.spots, inputs.strikes, self._deviations)

    def _underlyings(self, close: Close) -> Floats:
        """The unadjusted closes. After a split, which changes the contract too, the adjusted
        prices carry on from the opening's close."""
        factors = self.lots.factor("price")
        growth = close.levels(factors) / self.opening.bases(factors)
        carried = np.maximum(self.opening.closes(factors) * growth, _TINY)
        closes = np.maximum(close.closes(factors), _TINY)
        return np.where(np.abs(np.log(closes / carried)) < np.log(_SPLIT), closes, carried)


def _inputs(lots: Lots, close: Close, underlyings: Floats) -> _Inputs:
    years = years_until(lots["expiry"], close.date)
    discounts = np.exp(close.curve(lots.shared("curve")).log_discounts(years))
    return _Inputs(
        signs=np.where(lots["right"] == "call", 1.0, -1.0),
        spots=underlyings * np.exp(-lots.number("dividend_yield") / 100 * years),
        strikes=lots.number("strike") * discounts,
        years=years,
    )


def _check_prices(lots: Lots, inputs: _Inputs, closes: Floats) -> None:
    """Refuse prices that no volatility explains."""
    lowest = np.maximum(inputs.signs * (inputs.spots - inputs.strikes), 0)
    highest = np.where(inputs.signs > 0, inputs.spots, inputs.strikes)
    figures = {"price": lots.number("price"), "close": closes, "underlying": lots["underlying"]}
    lots.refuse(
        ~(lots.number("price") >= np.maximum(lowest - _STALE_QUOTE * closes, 0)),
        "has the price {price:g}, below its intrinsic value of {lowest:.4g} with {underlying} at "
        "{close:g}. Check its `price`, `strike`, `right` and `dividend_yield`, and that the study "
        "has the unadjusted close of {underlying}.",
        lowest=lowest,
        **figures,
    )
    lots.refuse(
        lots.number("price") >= highest,
        "has the price {price:g}, more than it could ever pay with {underlying} at {close:g}. Give "
        "the `price` for one unit of the underlying, not for one contract.",
        **figures,
    )
