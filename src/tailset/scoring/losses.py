"""Joint losses for VaR and ES. Lower is better.

Arguments are percent returns and broadcast together, with `es <= var < 0`. The loss is NaN where
the outcome is.
"""

from collections.abc import Callable

import numpy as np

from tailset.core.arrays import Floats


def fz_loss(realised: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """The paper's Fissler-Ziegel loss. It changes with the unit of returns.

    With I = 1(r <= v):
    v (I - p) - I r + logistic(e) (e - v + I (v - r) / p) - ln(1 + exp(e)) + ln 2
    """
    shortfall = np.maximum(var - realised, 0)
    softplus = np.logaddexp(0, es)
    logistic = np.exp(es - softplus)
    quantile_loss = shortfall - level * var
    loss: Floats = quantile_loss + logistic * (es - var + shortfall / level) - softplus + np.log(2)
    return loss


def fz0_loss(realised: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """The FZ0 loss, whose differences between forecasters do not depend on the unit.

    -I (v - r) / (p e) + v / e + ln(-e) - 1
    """
    shortfall = np.maximum(var - realised, 0)
    loss: Floats = (var - shortfall / level) / es + np.log(-es) - 1
    return loss


LOSSES: dict[str, Callable[[Floats, Floats, Floats, float], Floats]] = {
    "fz": fz_loss,
    "fz0": fz0_loss,
}
