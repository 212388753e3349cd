"""The sample's invented series: a dollar curve, an implied volatility and a credit spread.

No package ships these daily for the sample's years. Each is seeded noise around a rough path, and
follows the real S&P 500 so that crises look like crises. None of them is market data.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FIRST_DAY = "2003-01-01"
TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "20Y": 20, "30Y": 30}
#: The short and the long end of the curve, in percent, between which its path is drawn.
WAYPOINTS = {
    "2003-01-01": (1.2, 5.0),
    "2004-06-01": (1.0, 5.4),
    "2006-07-01": (5.0, 5.1),
    "2007-08-01": (4.9, 4.9),
    "2008-12-15": (0.2, 3.6),
    "2010-04-01": (0.2, 4.7),
    "2012-08-01": (0.1, 2.6),
    "2013-04-30": (0.1, 2.8),
    "2013-09-01": (0.1, 3.8),
    "2015-10-01": (0.1, 2.9),
    "2018-12-01": (2.4, 3.2),
    "2020-02-15": (1.6, 2.0),
    "2020-03-20": (0.1, 1.5),
    "2021-12-31": (0.1, 2.0),
    "2022-12-31": (4.4, 3.9),
}


def percent_returns(index: pd.Series) -> pd.Series:
    return (100 * np.log(index).diff()).dropna()


def fading_sum(shocks: np.ndarray, half_life: float) -> np.ndarray:
    """Each day's sum of the shocks so far, of which each halves in `half_life` days."""
    return lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks)


def noise(generator: np.random.Generator, count: int) -> np.ndarray:
    """Heavy-tailed draws of variance 1."""
    return generator.standard_t(6, count) / np.sqrt(6 / 4)


def invented_curve(index: pd.Series) -> pd.DataFrame:
    """Par yields in percent, by day and tenor. They tend to fall on days when shares do."""
    returns = percent_returns(index)[FIRST_DAY:]
    generator, days = np.random.default_rng(1), returns.index
    waypoints = pd.DataFrame(WAYPOINTS, ["short", "long"]).T.rename(index=pd.Timestamp)
    path = waypoints.resample("D").mean().interpolate().loc[days]
    # Rates move more when shares do, and the short end hardly moves while it is near zero.
    unrest = np.sqrt(returns.abs().ewm(halflife=15).mean() / 0.8).to_numpy()
    freedom = np.clip(path["short"].to_numpy() / 2, 0.15, 1)
    short_shocks = freedom * (0.006 * returns + 0.025 * unrest * noise(generator, len(days)))
    middle_shocks = np.sqrt(freedom) * 0.07 * unrest * noise(generator, len(days))
    long_shocks = 0.016 * returns + 0.048 * unrest * noise(generator, len(days))
    short = path["short"] + fading_sum(short_shocks, 20)
    long = path["long"] + fading_sum(long_shocks, 40)
    hump = fading_sum(middle_shocks + long_shocks, 30)
    yields = {}
    for label, years in TENORS.items():
        # Nelson and Siegel's loadings.
        decay = np.exp(-years / 2.5)
        on_short = (1 - decay) / (years / 2.5)
        yields[label] = on_short * short + (1 - on_short) * long + (on_short - decay) * hump
    return pd.DataFrame(yields).clip(lower=0.01).round(2)


def invented_factors(index: pd.Series) -> pd.DataFrame:
    """An implied volatility and a corporate bond spread in percent. Both rise as shares fall."""
    returns = percent_returns(index)
    generator = np.random.default_rng(2)
    realised = np.sqrt(252 * (returns**2).ewm(halflife=15).mean())
    fear = fading_sum(-11 * np.tanh(returns / 3) + 3 * noise(generator, len(returns)), 6)
    volatility = (7 + 0.78 * realised) * np.exp(fear / 100)
    slow = np.sqrt(252 * (returns**2).ewm(halflife=45).mean())
    distrust = fading_sum(-0.3 * returns + 0.7 * noise(generator, len(returns)), 60)
    spread = (0.5 + 0.075 * slow) * np.exp(distrust / 100)
    table = pd.DataFrame({"INVENTED_VIX": volatility, "INVENTED_CREDIT_SPREAD": spread})
    return table[FIRST_DAY:].round(2)
