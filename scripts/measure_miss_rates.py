"""Simulate how often the verdict misses a fault: `python -m scripts.measure_miss_rates`.

It writes src/tailset/scoring/miss_rate_table.py, in a few minutes. Run it again after any change
to a backtest or to the verdict.
"""

from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from tailset.core.conventions import BACKTEST_LEVEL
from tailset.scoring.backtests import backtest_columns
from tailset.scoring.verdict import verdict_of_records

TABLE = Path(__file__).parents[1] / "src/tailset/scoring/miss_rate_table.py"
LEVELS = (0.005, 0.01, 0.025, 0.05)
DAYS = (3, 8, 20, 40, 80, 125, 180, 250, 375, 500, 750, 1250, 2500, 5000)
FAULTS = ("es_too_low", "twice_the_breaches")
RUNS = 1000
FREEDOM = 5
LAW = stats.t(FREEDOM)

HEADER = f'''"""The percent of {RUNS:,} simulated samples in which the verdict missed a fault.

Written by `python -m scripts.measure_miss_rates`. Do not edit it.
"""

LEVELS = {LEVELS}
DAYS = {DAYS}

#: By fault, whether the 99% VaR is tested too, and level: a percent for each of DAYS.
PERCENT_MISSED = {{
'''


def percent_missed(level: float, days: int) -> dict[tuple[str, bool], int]:
    """By fault and by whether the 99% VaR is tested too."""
    var, var99 = LAW.ppf([level, BACKTEST_LEVEL])
    es = -LAW.pdf(var) * (FREEDOM + var**2) / (FREEDOM - 1) / level
    # A row for each fault: one forecaster errs in its ES alone, the other in its volatility.
    es_factor = np.array([[0.8], [1.0]])
    volatility_factor = np.array([[1.0], [LAW.ppf(2 * level) / var]])
    generator = np.random.default_rng([round(1000 * level), days])
    missed = dict.fromkeys(product(FAULTS, (True, False)), 0)
    for _ in range(RUNS):
        log_volatility = lfilter([0.08], [1, -0.98], generator.standard_normal(days + 200))[200:]
        returns = np.exp(log_volatility) * generator.standard_t(FREEDOM, days)
        scale = volatility_factor * np.exp(log_volatility)
        # The tests read the distribution function only in the tail, and it is slow to compute.
        in_tail = returns <= var * scale
        pit = np.ones_like(scale)
        pit[in_tail] = LAW.cdf((returns / scale)[in_tail])
        forecasts = {"var": var * scale, "es": es_factor * es * scale, "volatility": scale}
        own_rows = backtest_rows(returns, forecasts | {"pit": pit}, level)
        all_rows = own_rows
        if level != BACKTEST_LEVEL:
            all_rows = own_rows + backtest_rows(returns, {"var": var99 * scale}, BACKTEST_LEVEL)
        for fault, with_var99 in missed:
            rows = all_rows if with_var99 else own_rows
            rows = [row for row in rows if FAULTS[row["forecaster"]] == fault]
            if not with_var99:
                rows = [row for row in rows if row["test"] != "traffic-light"]
            if verdict_of_records(rows).status != "fail":
                missed[fault, with_var99] += 1
    return {case: round(100 * count / RUNS) for case, count in missed.items()}


def backtest_rows(
    returns: np.ndarray, forecasts: dict[str, np.ndarray], level: float
) -> list[dict[str, object]]:
    columns = backtest_columns(returns, forecasts, level=level, days=1, seed=0)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def main() -> None:
    measured = {(level, days): percent_missed(level, days) for level in LEVELS for days in DAYS}
    text = HEADER
    for fault, with_var99, level in product(FAULTS, (True, False), LEVELS):
        percents = tuple(measured[level, days][fault, with_var99] for days in DAYS)
        text += f'    ("{fault}", {with_var99}, {level}): {percents},\n'
    TABLE.write_text(text + "}\n")


if __name__ == "__main__":
    main()
