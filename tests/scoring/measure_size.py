"""Print the table of sizes in docs/backtests.md: `python -m tests.scoring.measure_size`."""

import numpy as np
import pandas as pd
from scipy import stats

from tailset.scoring.backtests import backtest_table
from tailset.scoring.comparison import diebold_mariano
from tailset.scoring.losses import fz0_loss

LEVEL = 0.025
RUNS = 4000


def p_values(law, days, rng):
    """Every test of forecasts that are exactly right."""
    var = law.ppf(LEVEL)
    es = law.expect(ub=var, conditional=True)
    for _ in range(RUNS):
        volatility = np.exp(0.3 * rng.standard_normal(days))
        shocks = law.rvs(days, random_state=rng)
        forecasts = {"var": var * volatility, "es": es * volatility, "volatility": volatility}
        yield backtest_table(shocks * volatility, **forecasts, level=LEVEL, pit=law.cdf(shocks))


def comparison_size(days, origins, rng):
    """Two forecasters err alike but independently, in spells of 25 origins."""
    rejected = 0
    for _ in range(RUNS):
        realised = np.convolve(rng.standard_normal(origins + days - 1), np.ones(days), "valid")
        errors = np.exp(0.15 * rng.standard_normal((2, origins // 25))).repeat(25, axis=1)
        volatility = np.sqrt(days) * errors
        first, second = fz0_loss(realised, -1.96 * volatility, -2.338 * volatility, LEVEL)
        rejected += diebold_mariano(first - second, days)[1] < 0.05
    return 100 * rejected / RUNS


def main():
    rng = np.random.default_rng(0)
    sizes = {}
    for days in (126, 250, 1250, 5000):
        for name, law in (("normal", stats.norm()), ("t5", stats.t(5))):
            tests = pd.concat(p_values(law, days, rng)).set_index("test")
            rejected = tests[["p_value", "p_one_sided"]] < 0.05
            sizes[days, name] = 100 * rejected.groupby("test", sort=False).mean()
    table = pd.concat(sizes, axis=1).round(1)
    for column in ("p_value", "p_one_sided"):
        print(column, table.xs(column, axis=1, level=2).to_string(), sep="\n")
    for days in (1, 10):
        print("Diebold-Mariano", days, [comparison_size(days, n, rng) for n in (250, 1250)])


if __name__ == "__main__":
    main()
