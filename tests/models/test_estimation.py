from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from benchmarks.likelihood import arch_model_of, likelihood_gaps
from tailset.models.estimation import fit_filter
from tailset.models.filters import Filter
from tailset.models.windows import Windows
from tests.models import plain
from tests.support import sample_prices, sample_returns

FIRST = np.array([0])


def fit_once(returns, volatility, innovation="normal", backcast=None):
    windows = Windows.ending_at(returns, np.array([len(returns) - 1]), len(returns))
    if backcast:
        windows = replace(windows, backcast=np.array([backcast]))
    fits = fit_filter(Filter(volatility, innovation, len(returns)), windows, FIRST, tolerance=1e-9)
    return fits.parameters[0], fits.loglik[0]


def test_garch_matches_the_dem_gbp_benchmark_of_fiorentini_calzolari_and_panattoni(shared):
    returns = pd.read_csv(shared / "reference/dmbp.csv")["ret_pct"].to_numpy()
    parameters, loglik = fit_once(returns + 0.00619041, "garch", backcast=1)
    np.testing.assert_allclose(parameters[[0, 1, 3]], [0.0107613, 0.153134, 0.805974], rtol=1e-4)
    assert loglik == pytest.approx(-1106.6079, abs=1e-3)


def test_egarch_matches_the_dem_gbp_benchmark_of_rugarch(shared):
    returns = pd.read_csv(shared / "reference/dmbp.csv")["ret_pct"].to_numpy()
    parameters, _ = fit_once(returns + 0.01167873487, "egarch", backcast=1)
    published = [-0.12633933747, 0.33305592776, -0.03845788444, 0.91265373928]
    np.testing.assert_allclose(parameters[:4], published, atol=1e-3)


@pytest.mark.parametrize("innovation", ["normal", "t", "skewt"])
@pytest.mark.parametrize("volatility", ["garch", "gjr", "egarch"])
def test_the_likelihood_is_archs_and_so_is_its_maximum(volatility, innovation):
    window = sample_returns("XOM")[0][4000:5000]
    parameters, loglik = fit_once(window, volatility, innovation)
    model = arch_model_of(window, Filter(volatility, innovation, len(window)))
    in_archs_order = np.delete(parameters, 2) if volatility == "garch" else parameters
    assert loglik == pytest.approx(
        model.fix(in_archs_order[~np.isnan(in_archs_order)]).loglikelihood, abs=1e-8
    )
    assert loglik >= model.fit(disp="off").loglikelihood - 1e-5


def test_rolling_fits_reach_archs_likelihood_on_real_windows():
    returns = 100 * np.log(sample_prices()).diff().iloc[1:]
    gaps = likelihood_gaps(returns, windows=1120, seed=0)["gap"].dropna()
    assert len(gaps) >= 1000
    assert (gaps >= -0.01).mean() >= 0.99


@pytest.mark.parametrize(
    ("volatility", "truth"),
    [("gjr", [0.04, 0.03, 0.1, 0.88]), ("egarch", [0.01, 0.15, -0.08, 0.96])],
)
def test_parameters_are_recovered_from_simulation(volatility, truth):
    innovations = np.random.default_rng(3).standard_t(6, 10_000) * np.sqrt(4 / 6)
    parameters, _ = fit_once(plain.simulate(volatility, truth, innovations), volatility, "skewt")
    np.testing.assert_allclose(parameters[:4], truth, atol=0.025)
    assert parameters[4] == pytest.approx(6, abs=0.8)
    assert parameters[5] == pytest.approx(0, abs=0.03)


def test_gas_reaches_the_minimum_that_a_simplex_search_of_its_loss_finds():
    window, level = sample_returns("KO")[0][4000:5000], 0.025
    scale = np.sqrt(np.mean(window**2))

    def smoothed_loss(point):
        gamma, beta, var, es = point
        factor = total = 0.0
        for r in window / scale:
            z = r * np.exp(-factor)
            beyond = 25 * (z / var - 1)
            breach, shortfall = special.expit(beyond), -var * np.logaddexp(0, beyond) / 25
            total += -shortfall / (level * es) + var / es + np.log(-es) + factor - 1
            factor = beta * factor + gamma * (breach * z / (level * es) - 1)
        return total + len(window) * np.log(scale)

    parameters, loglik = fit_once(window, "gas")
    ours = parameters[2:] / [1, 1, scale, scale]
    assert -loglik == pytest.approx(smoothed_loss(ours), abs=1e-8)
    simplex = optimize.minimize(smoothed_loss, ours * [1.1, 0.99, 1.02, 1.02], method="Nelder-Mead")
    assert -loglik <= simplex.fun + 1e-4


def test_gas_parameters_are_recovered_from_simulation():
    gamma, beta, var, es, factor, returns = 0.008, 0.98, -1.96, -2.338, 0.0, []
    for z in np.random.default_rng(1).normal(size=10_000):
        returns.append(np.exp(factor) * z)
        factor = beta * factor + gamma * ((z <= var) * z / (0.025 * es) - 1)
    parameters, _ = fit_once(np.array(returns), "gas")
    np.testing.assert_allclose(parameters[2:4], [gamma, beta], atol=0.01)
    np.testing.assert_allclose(parameters[4:], [var, es], rtol=0.07)


@pytest.mark.parametrize("innovation", ["normal", "t", "skewt"])
def test_a_chain_gets_the_same_fit_in_any_bank_and_beside_windows_of_any_size(innovation):
    """70 chains of unequal length refill three banks, which then fall idle one by one."""
    rng, spec = np.random.default_rng(0), Filter("egarch", innovation, 200)
    edges = np.cumsum([0, *rng.integers(1, 6, 70)])
    origins = 4000 + np.arange(edges[-1])
    history = rng.choice([96, 101, 128, 199, 200], len(origins))
    windows = Windows.ending_at(sample_returns("BAC")[0], origins, spec.window, history)
    together = fit_filter(spec, windows, edges[:-1])
    alone = [fit_filter(spec, windows.take(slice(*chain)), FIRST) for chain in pairwise(edges)]
    assert np.isfinite(together.loglik).mean() > 0.9
    np.testing.assert_array_equal(together.loglik, np.concatenate([fit.loglik for fit in alone]))
    np.testing.assert_array_equal(together.parameters, np.vstack([fit.parameters for fit in alone]))
