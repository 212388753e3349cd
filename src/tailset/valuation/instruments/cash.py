"""Cash. Its only risk is that of its currency."""

from typing import Any

import numpy as np

from tailset.core.arrays import Floats
from tailset.valuation.factors import NO_FACTOR, Moves, RiskFactor
from tailset.valuation.instrument import FactorSource, Instrument


class Cash(Instrument):
    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        return {}

    def own_values(self) -> Floats:
        return self.lots.number("amount")

    def own_exposures(self) -> Floats:
        return np.where(self.lots.factor("currency") == NO_FACTOR, 0, self.lots.number("amount"))

    def own_profits(self, moves: Moves) -> Floats:
        return np.zeros((len(moves), len(self.lots)), order="F")
