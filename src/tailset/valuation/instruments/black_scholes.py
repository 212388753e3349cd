"""The Black-Scholes price of European options, and the volatility that a price implies.

`signs` are 1 for a call and -1 for a put. `spots` are less the dividends until expiry, and
`strikes` are discounted. A deviation is the volatility times the root of the years to expiry.
"""

import numpy as np
from scipy.special import ndtr

from tailset.core.arrays import Floats


def option_prices(signs: Floats, spots: Floats, strikes: Floats, deviations: Floats) -> Floats:
    """Spots, strikes and deviations must be above 0."""
    upper = np.log(spots / strikes) / deviations + deviations / 2
    lower = upper - deviations
    return np.asarray(signs * (spots * ndtr(signs * upper) - strikes * ndtr(signs * lower)))


def implied_deviations(
    prices: Floats, signs: Floats, spots: Floats, strikes: Floats, least: Floats, most: Floats
) -> Floats:
    """The deviations that give the `prices`, or the nearer of `least` and `most` if none does."""
    # Imported late, since a book of shares has no need of it.
    from scipy.optimize.elementwise import find_root

    def errors(
        deviations: Floats, prices: Floats, signs: Floats, spots: Floats, strikes: Floats
    ) -> Floats:
        return option_prices(signs, spots, strikes, deviations) - prices

    terms = prices, signs, spots, strikes
    root = find_root(errors, (least, most), args=terms, tolerances={"xrtol": 1e-13})
    deviations = np.where(errors(most, *terms) <= 0, most, root.x)
    return np.where(errors(least, *terms) >= 0, least, deviations)
