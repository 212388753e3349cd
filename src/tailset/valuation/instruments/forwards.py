"""Currency forwards: one amount to receive, and one to pay in the portfolio's currency."""

from functools import cached_property
from typing import Any

import numpy as np

from tailset.core.arrays import Floats
from tailset.valuation.curves import years_until
from tailset.valuation.factors import NO_FACTOR, Moves, RiskFactor
from tailset.valuation.history import Close
from tailset.valuation.instrument import Doubt, FactorSource, Instrument
from tailset.valuation.lots import Lots

#: A strike further than this factor from the exchange rate is more often a slip than a fact.
_ODD_STRIKE = 1.25


class Forwards(Instrument):
    """The `own_` amounts are those of the currency bought, on the `curve`. The payment is on the
    `home_curve`. From the maturity on, nothing is discounted, so both are cash."""

    shared_terms = ("curve", "home_curve")
    end_term = "maturity"
    trades_by_exposure = True

    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        return source.tenors(position.curve) | source.tenors(position.home_curve)

    @classmethod
    def calibrated(cls, lots: Lots, opening: Close) -> Lots:
        lots.refuse(
            lots.factor("currency") == NO_FACTOR,
            "is a forward in the portfolio's own currency. Give the foreign `currency`, with a "
            "negative `quantity` if it is sold.",
        )
        return lots

    def own_values(self) -> Floats:
        return self.lots.number("quantity") * self._discounts("curve")

    def own_exposures(self) -> Floats:
        return self.own_values()

    def own_profits(self, moves: Moves) -> Floats:
        return self._discount_growth("curve", moves) * self.own_values()

    @cached_property
    def values(self) -> Floats:
        return self.exposures - self._payments

    def profits(self, moves: Moves) -> Floats:
        receipts = self.own_profits(moves) * self.exchange_rates
        receipts += (self.exposures + receipts) * moves.of(self.lots.factor("currency"))
        payments = self._discount_growth("home_curve", moves) * self._payments
        return self.where_priced(receipts - payments, moves)

    def doubts(self) -> list[Doubt]:
        distances = np.abs(np.log(self.lots.number("strike") / self.exchange_rates))
        lacks_curve = (self.lots["curve"] == "") | (self.lots["home_curve"] == "")
        return [
            Doubt(
                "forward-strike",
                distances > np.log(_ODD_STRIKE),
                "has a strike far from the exchange rate, so its value may be wrong. The strike is "
                "the amount of the portfolio's currency that is paid for one unit bought.",
            ),
            Doubt(
                "forward-no-curve",
                lacks_curve,
                "lacks a curve in one or both of its currencies. That amount is not discounted, "
                "and has no interest rate risk.",
                "note",
            ),
        ]

    @cached_property
    def _years(self) -> Floats:
        return years_until(self.lots["maturity"], self.close.date)

    @cached_property
    def _payments(self) -> Floats:
        return (
            self.lots.number("quantity")
            * self.lots.number("strike")
            * self._discounts("home_curve")
        )

    def _discounts(self, term: str) -> Floats:
        return np.exp(self.close.curve(self.lots.shared(term)).log_discounts(self._years))

    def _discount_growth(self, term: str, moves: Moves) -> Floats:
        curve = self.close.curve(self.lots.shared(term))
        return np.expm1(curve.log_discount_changes(moves, self._years))
