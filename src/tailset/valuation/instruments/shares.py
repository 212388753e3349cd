"""Shares, funds, and anything else whose value follows one price."""

from functools import cached_property
from typing import Any

import numpy as np

from tailset.core.arrays import Floats
from tailset.valuation.factors import Moves, RiskFactor
from tailset.valuation.history import Close
from tailset.valuation.instrument import FactorSource, Instrument
from tailset.valuation.lots import Lots


class Shares(Instrument):
    """A lot's `amount` is its value at the opening's latest positive price."""

    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        return {"price": source.price(position.asset, position)}

    @classmethod
    def calibrated(cls, lots: Lots, opening: Close) -> Lots:
        prices = lots.factor("price")
        needs_quantity = ~opening.are_relative(prices) & (opening.levels(prices) <= 0)
        lots.refuse(
            needs_quantity & np.isnan(lots.number("quantity")),
            f"has a price of 0 or below on {opening.date}, so its value does not say how much is "
            "held. Give its `quantity`.",
        )
        by_quantity = lots.number("quantity") * opening.bases(prices)
        return lots.with_numbers(
            amount=np.where(needs_quantity, by_quantity, lots.number("amount"))
        )

    def own_values(self) -> Floats:
        prices = self.lots.factor("price")
        return self.lots.number("amount") * (self.close.levels(prices) / self.opening.bases(prices))

    def own_exposures(self) -> Floats:
        prices = self.lots.factor("price")
        return self.lots.number("amount") * (self.close.bases(prices) / self.opening.bases(prices))

    def own_profits(self, moves: Moves) -> Floats:
        return moves.of(self.lots.factor("price")) * self._profits_per_move

    @cached_property
    def _profits_per_move(self) -> Floats:
        """The exposure for a relative move, and the number of shares for an absolute one."""
        prices = self.lots.factor("price")
        units = np.where(self.close.are_relative(prices), 1, self.close.bases(prices))
        return self.own_exposures() / units
