"""Where the Wald test and the two t tests reject, in the plane of the states' mean differences."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tailset.core.arrays import Floats
from tailset.simulation.rejections import ALPHA, ROWS, VARIANCE

#: The central probabilities of the bars around the true differences.
BARS = (0.95, 0.5)
LIMITS = (-1.0, 0.7), (-0.7, 1.0)
AXES = "Mean loss difference in state 1", "Mean loss difference in state 2"


@dataclass(frozen=True)
class Region:
    """State 1 has the probability `p`; `delta` is the true mean loss difference in each state."""

    p: float
    delta: tuple[float, float]

    @property
    def title(self) -> str:
        return f"p = {self.p}, true differences {self.delta[0]} and {self.delta[1]}"

    def half_widths(self, central: float = 1 - ALPHA) -> Floats:
        """How far each state's mean strays. By default, where its t test begins to reject."""
        errors: Floats = np.sqrt(VARIANCE / (ROWS * self._shares))
        return NormalDist().inv_cdf((1 + central) / 2) * errors

    def bars(self, central: float) -> Floats:
        """The x and y of a cross on `delta`, as one line with a gap."""
        (x, y), (dx, dy) = self.delta, self.half_widths(central)
        return np.array([[x - dx, x + dx, np.nan, x, x], [y, y, np.nan, y - dy, y + dy]])

    def ellipse(self) -> Floats:
        """The x and y of the means d at which n w' inv(S) w is the critical value of chi2(2).

        For the states' shares s: w = s d,
        S = diag(s (variance + delta^2)) - (s delta)(s delta)'.
        """
        shares, delta = self._shares, np.array(self.delta)
        covariance = np.diag(shares * (VARIANCE + delta**2))
        covariance -= np.outer(shares * delta, shares * delta)
        radius = np.sqrt(-2 * np.log(ALPHA) / ROWS)
        angles = np.linspace(0, 2 * np.pi, 121)
        circle = radius * np.array([np.cos(angles), np.sin(angles)])
        return np.asarray(np.linalg.cholesky(covariance) @ circle / shares[:, None])

    @property
    def _shares(self) -> Floats:
        return np.array([self.p, 1 - self.p])


#: The paper describes its four panels, but of their values it gives only the last one's p.
REGIONS = (
    Region(0.5, (-0.5, 0.5)),
    Region(0.3, (-0.5, 0.5)),
    Region(0.5, (-0.5, 0.05)),
    Region(0.3, (-0.4, 0.05)),
)
