"""Futures. They move like shares, but are settled daily, and so are worth nothing."""

from typing import Any

import numpy as np

from tailset.core.arrays import Floats
from tailset.valuation.factors import RiskFactor
from tailset.valuation.history import Close
from tailset.valuation.instrument import FactorSource
from tailset.valuation.instruments.shares import Shares
from tailset.valuation.lots import Lots


class Futures(Shares):
    """A lot's `amount` is its notional. With no value, only its profit bears currency risk."""

    end_term = "expiry"
    trades_by_exposure = True

    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        return {"price": source.price(position.underlying, position)}

    @classmethod
    def calibrated(cls, lots: Lots, opening: Close) -> Lots:
        underlyings = lots.factor("price")
        closes = opening.closes(underlyings)
        prices = np.where(np.isnan(lots["price"]), closes, lots["price"])
        prices = np.where(opening.are_relative(underlyings), prices, opening.bases(underlyings))
        lots.refuse(
            ~(prices > 0),
            f"has no positive price on {opening.date}. Give the row a `price`, or give the asset "
            "{underlying} `changes: difference` if its price can fall below 0.",
            underlying=lots["underlying"],
        )
        return lots.with_numbers(amount=lots["quantity"] * lots["multiplier"] * prices)

    def own_values(self) -> Floats:
        return np.zeros(len(self.lots))

    def own_exposures(self) -> Floats:
        return np.where(self.has_ended, 0, super().own_exposures())
