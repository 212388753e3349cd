import numpy as np
import pytest
from scipy.stats import qmc

from tailset.models.filters import Filter
from tailset.models.options import Options
from tailset.models.simulation import simulate_sums
from tests.models import plain

PARAMETERS = {"gjr": [0.04, 0.03, 0.1, 0.88, 0, 0], "egarch": [0.01, 0.3, -0.1, 0.96, 0, 0]}
ORIGINS = 19


def plain_sums(volatility, today, innovations, weights, options):
    picks = (qmc.Sobol(10, rng=options.seed).random(options.paths) * len(innovations)).astype(int)
    variance, sums = today**2, 0
    for z, weight in zip(innovations[picks].T, weights, strict=True):
        r = np.sqrt(variance) * z
        sums += weight * r
        variance = plain.next_variance(volatility, PARAMETERS[volatility], variance, r)
        variance = np.minimum(variance, (options.volatility_cap * today) ** 2)
    return np.sort(sums)


@pytest.mark.parametrize("zeros", [0, 0.999])
@pytest.mark.parametrize("options", [Options(), Options(level=0.005, paths=1024, seed=5)])
@pytest.mark.parametrize("volatility", PARAMETERS)
def test_screening_gives_what_plain_paths_in_double_precision_give(volatility, options, zeros):
    """Each outcome is closer to some path than single precision can tell. Zeros make ties."""
    rng = np.random.default_rng(0)
    innovations = np.sort(
        rng.standard_t(2.5, (ORIGINS, 700)) * (rng.random((ORIGINS, 700)) >= zeros)
    )
    today, weights = rng.lognormal(size=ORIGINS), rng.uniform(0.5, 1.5, (ORIGINS, 10))
    sums = np.array(
        [
            plain_sums(volatility, *each, options)
            for each in zip(today, innovations, weights, strict=True)
        ]
    )
    outcomes = rng.choice(sums.T) + rng.choice([-1e-9, 1e-9], ORIGINS)
    parameters, spec = np.tile(PARAMETERS[volatility], (ORIGINS, 1)), Filter(volatility, "t", 700)
    worst, below = simulate_sums(spec, parameters, today, innovations, weights, outcomes, options)
    assert worst.shape[1] > max(options.level, 0.01) * options.paths + 1
    np.testing.assert_allclose(worst, sums[:, : worst.shape[1]], rtol=1e-11)
    np.testing.assert_array_equal(below, (sums <= outcomes[:, None]).sum(axis=1))


def test_a_return_just_short_of_a_gas_breach_stays_short_of_it():
    """Single precision cannot tell a twentieth of these innovations from the VaR."""
    gamma, beta, var, es, options = 0.05, 0.9, -2.0, -2.5, Options(paths=1024)
    innovations = np.sort(np.r_[np.random.default_rng(0).normal(size=380), [var + 1e-9] * 20])
    picks = (qmc.Sobol(10, rng=options.seed).random(1024) * 400).astype(int)
    volatility, sums = 1.0, 0
    for z in innovations[picks].T:
        sums += volatility * z
        push = (z <= var) * z / (options.level * es)
        volatility = np.minimum(volatility**beta * np.exp(gamma * (push - 1)), 10)
    given = [[0, 0, gamma, beta, var, es]], [1.0], [innovations], np.ones((1, 10)), [-3.0]
    worst, below = simulate_sums(Filter("gas", "normal", 400), *map(np.array, given), options)
    np.testing.assert_allclose(worst[0], np.sort(sums)[: worst.shape[1]], rtol=1e-11)
    assert below[0] == (sums <= -3).sum()
