"""Print the error rates in docs/method.md: `python -m tests.scoring.measure_size`."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

from tailset.scoring.backtests import backtest_table
from tailset.scoring.comparison import diebold_mariano
from tailset.scoring.losses import fz0_loss
from tailset.scoring.verdict import verdict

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


def scaled(multiple):
    def sample(rng, days):
        """Student t(5) returns whose volatility persists, and the scale that is forecast."""
        scale = np.exp(lfilter([0.08], [1, -0.98], rng.standard_normal(days + 200))[200:])
        returns = scale * rng.standard_t(5, days)
        return returns, multiple * scale if multiple else np.full(days, np.sqrt(np.mean(scale**2)))

    return sample


FAULTS = {
    "none": scaled(1),
    "20% too low": scaled(0.8),
    "30% too high": scaled(1.3),
    "constant": scaled(None),
}


def both_levels(returns, scale):
    """The rows that a study gives one forecaster of day1."""
    var, var99 = stats.t.ppf([LEVEL, 0.01], 5)
    es = -stats.t.pdf(var, 5) * (5 + var**2) / 4 / LEVEL
    others = {"volatility": scale, "pit": stats.t.cdf(returns / scale, 5)}
    own = backtest_table(returns, var * scale, es * scale, level=LEVEL, **others)
    return pd.concat([own, backtest_table(returns, var99 * scale, level=0.01)], ignore_index=True)


def verdicts(fault, days, runs):
    rng = np.random.default_rng(days)
    return (verdict(both_levels(*FAULTS[fault](rng, days))) for _ in range(runs))


def print_verdicts():
    for fault in FAULTS:
        runs = 1000 if fault == "none" else 200
        failures = [
            100 * sum(each.status == "fail" for each in verdicts(fault, days, runs)) / runs
            for days in (126, 250, 1250, 5000)
        ]
        print("Verdict fails, fault:", fault, failures)


def main():
    print_verdicts()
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
