"""An interest rate curve at one close: its discount factors, and how its quotes move them.

Quotes are interpolated linearly to nodes: each month up to half a year, then each half year. They
stay flat beyond the shortest and longest tenor. Between nodes the forward rate is constant.
"""

from dataclasses import dataclass

import numpy as np

from tailset.core.arrays import Days, Floats, Ints
from tailset.valuation.factors import Moves

_MONTHLY_NODES = np.arange(6) / 12
#: A tenor counts calendar years, each of which is on average this long in Actual/365.
_CALENDAR_YEAR = 365.25 / 365
# Keeps the logarithm defined under a shock that no curve could bear.
_LEAST_DISCOUNT = 1e-300


def years_until(dates: Days, today: np.datetime64) -> Floats:
    """Actual/365, and 0 for a date that has passed."""
    return np.asarray(np.maximum((dates - today).astype("m8[D]").astype(float), 0) / 365)


def curve_nodes(longest: float) -> Floats:
    """The nodes in years, from 0 to a half year beyond `longest`."""
    half_years = np.arange(1, int(2 * longest) + 2) / 2
    return np.concatenate([_MONTHLY_NODES, half_years]) * _CALENDAR_YEAR


@dataclass(frozen=True)
class Curve:
    """`quotes` in percent for the ascending `tenors` in years, whose risk factors are `factors`.

    Par quotes are the coupons of half-yearly bonds at par, and simple interest up to half a year.
    Zero quotes compound continuously. A curve without tenors is 0 throughout.
    """

    tenors: Floats
    quotes: Floats
    factors: Ints
    is_par: bool

    def log_discounts(self, years: Floats) -> Floats:
        """The logarithm of the discount factor for each of the `years`."""
        return np.asarray(self._log_discounts(self.quotes[:, None], years)[:, 0])

    def log_discount_changes(self, moves: Moves, years: Floats) -> Floats:
        """How each scenario changes those logarithms: (scenarios, len(years))."""
        if not moves.moves_any(self.factors):
            return np.zeros((len(moves), len(years)), order="F")
        # Today's quotes go through the same arithmetic, so that no move gives exactly no change.
        shifts = np.column_stack([np.zeros(len(self.factors)), moves.of(self.factors).T])
        moved = self._log_discounts(self.quotes[:, None] + shifts, years)
        return np.asarray((moved[:, 1:] - moved[:, :1]).T)

    def _log_discounts(self, quotes: Floats, years: Floats) -> Floats:
        """From quotes (tenors, scenarios) to logarithms (years, scenarios)."""
        if not len(self.tenors):
            return np.zeros((len(years), quotes.shape[1]))
        nodes = curve_nodes(years.max(initial=0))
        rates = _interpolate(nodes, self.tenors * _CALENDAR_YEAR, quotes) / 100
        at_nodes = _bootstrap(nodes, rates) if self.is_par else -rates * nodes[:, None]
        return _interpolate(years, nodes, at_nodes)


NO_CURVE = Curve(np.empty(0), np.empty(0), np.empty(0, int), is_par=False)


def _interpolate(wanted: Floats, known: Floats, rows: Floats) -> Floats:
    """`np.interp` for `rows`, which has a row of values for each of the `known` points."""
    left = np.maximum(known.searchsorted(wanted, side="right") - 1, 0)
    right = np.minimum(left + 1, len(known) - 1)
    widths = np.where(right > left, known[right] - known[left], np.inf)
    shares = np.maximum(wanted - known[left], 0) / widths
    return np.asarray(rows[left] + shares[:, None] * (rows[right] - rows[left]))


def _bootstrap(nodes: Floats, par_rates: Floats) -> Floats:
    """The log discount factors (nodes, scenarios) at which each node's par bond is worth 1."""
    discounts = np.empty(par_rates.shape)
    first = len(_MONTHLY_NODES)
    discounts[:first] = 1 / (1 + par_rates[:first] * nodes[:first, None])
    earlier_discounts = np.zeros(par_rates.shape[1])
    for node in range(first, len(nodes)):
        coupon = par_rates[node] / 2
        discounts[node] = (1 - coupon * earlier_discounts) / (1 + coupon)
        earlier_discounts += discounts[node]
    return np.asarray(np.log(np.maximum(discounts, _LEAST_DISCOUNT)))
