"""Sensitivities to one risk factor, from the user's own pricer: how swaps and the like come in."""

from typing import Any

import numpy as np

from tailset.core.arrays import Floats
from tailset.valuation.factors import Moves, RiskFactor
from tailset.valuation.instrument import FactorSource, Instrument

#: Exposure over delta: the value of a share, or of a bond of duration 10, with the same delta.
_RELATIVE_EXPOSURE = 100
_ABSOLUTE_EXPOSURE = 1000


class Sensitivities(Instrument):
    """The profit is delta x + gamma x² / 2, for a move x in percent or in basis points."""

    trades_by_exposure = True

    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        return {"factor": source.named(position.factor, position)}

    def own_values(self) -> Floats:
        return np.zeros(len(self.lots))

    def own_exposures(self) -> Floats:
        is_relative = self.close.are_relative(self.lots.factor("factor"))
        sizes = np.where(
            self.lots.number("delta") != 0, self.lots.number("delta"), self.lots.number("gamma")
        )
        return sizes * np.where(is_relative, _RELATIVE_EXPOSURE, _ABSOLUTE_EXPOSURE)

    def own_profits(self, moves: Moves) -> Floats:
        # A fraction becomes percent, and percent become basis points.
        hundredths = 100 * moves.of(self.lots.factor("factor"))
        return hundredths * (self.lots.number("delta") + self.lots.number("gamma") / 2 * hundredths)
