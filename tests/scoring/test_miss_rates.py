"""The stored miss rates against a fresh simulation, on other draws and through `backtest_table`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.core.errors import StudyError
from tailset.scoring.backtests import backtest_table
from tailset.scoring.miss_rates import miss_rates
from tailset.scoring.verdict import verdict
from tests.scoring.measure_size import FAULTS

RUNS = 120


def simulated_miss_rate(fault, days, level, with_var99):
    law, rng = stats.t(5), np.random.default_rng(7)
    var, var99 = law.ppf([level, 0.01])
    es = law.expect(ub=var, conditional=True) * (0.8 if fault == "es_too_low" else 1)
    shrunk = law.ppf(2 * level) / var if fault == "twice_the_breaches" else 1
    missed = 0
    for _ in range(RUNS):
        returns, true_scale = FAULTS["none"](rng, days)
        scale = shrunk * true_scale
        others = {"volatility": scale, "pit": law.cdf(returns / scale)}
        tables = [backtest_table(returns, var * scale, es * scale, level=level, **others)]
        if with_var99:
            tables.append(backtest_table(returns, var99 * scale, level=0.01))
        missed += verdict(pd.concat(tables)).status != "fail"
    return missed / RUNS


@pytest.mark.parametrize(
    ("fault", "days", "level", "with_var99"),
    [
        ("es_too_low", 250, 0.025, True),
        ("twice_the_breaches", 300, 0.025, True),
        # Neither the days nor the level is in the table.
        ("es_too_low", 1000, 0.035, False),
    ],
)
def test_miss_rates_match_a_fresh_simulation(fault, days, level, with_var99):
    stored = getattr(miss_rates(days, level, with_var99=with_var99), fault)
    standard_error = np.sqrt(stored * (1 - stored) / RUNS)
    fresh = simulated_miss_rate(fault, days, level, with_var99)
    assert fresh == pytest.approx(stored, abs=3 * standard_error)


def test_a_few_days_detect_almost_nothing_and_many_years_almost_everything():
    assert min(miss_rates(0)) >= 0.85
    assert min(miss_rates(3)) >= 0.85
    assert max(miss_rates(20_000)) <= 0.05


@pytest.mark.parametrize(
    ("days", "level", "cause"), [(-1, 0.025, "days is -1"), (250, 0.975, "level is 0.975")]
)
def test_bad_arguments_are_refused(days, level, cause):
    with pytest.raises(StudyError, match=cause):
        miss_rates(days, level)
