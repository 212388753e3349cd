import numpy as np
import pandas as pd
import pytest
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tailset.models.laws import Normal, SkewedT
from tailset.models.pareto import SHAPE_RANGE, fit_pareto
from tailset.models.tails import EmpiricalTail, FittedTail, ParetoTail, sort_worst
from tests.models import plain

SHAPES = [(2.5, 0.0), (5.0, 0.0), (300.0, 0.0), (4.0, -0.4), (8.0, 0.3), (6.0, 0.95)]


def skewed(nu, skew):
    return SkewedT(np.array([nu]), np.array([skew]))


def density(z, nu, skew):
    """arch's, which is independent of ours."""
    return np.exp(SkewStudent().loglikelihood([nu, skew], np.array([z]), np.ones(1)))


@pytest.mark.parametrize("level", [0.01, 0.025, 0.7])
@pytest.mark.parametrize(("nu", "skew"), SHAPES)
def test_closed_forms_equal_numerical_integration(nu, skew, level):
    tail = FittedTail(skewed(nu, skew))
    (var,), (es,) = tail.var_and_es(level)
    assert var == pytest.approx(SkewStudent().ppf(level, [nu, skew]), rel=1e-9)
    integral = integrate.quad(lambda z: z * density(z, nu, skew), -np.inf, var)[0]
    assert es == pytest.approx(integral / level, rel=1e-6)
    assert tail.cdf(np.array([var]))[0] == pytest.approx(level)


def test_normal_es_equals_numerical_integration():
    var, es = FittedTail(Normal()).var_and_es(0.025)
    assert var == pytest.approx(stats.norm.ppf(0.025))
    assert es == pytest.approx(stats.norm.expect(ub=var, conditional=True))


@pytest.mark.parametrize(("nu", "skew"), SHAPES[1:5])
def test_mean_absolute_innovation_equals_numerical_integration(nu, skew):
    integral = 2 * integrate.quad(lambda z: z * density(z, nu, skew), 0, np.inf)[0]
    assert skewed(nu, skew).mean_absolute()[0] == pytest.approx(integral, rel=1e-6)


@given(st.floats(2.6, 500), st.floats(-0.7, 0.7))
def test_values_to_simulate_from_keep_the_laws_mean_and_es(nu, skew):
    (values,) = skewed(nu, skew).equally_likely()
    assert values.mean() == pytest.approx(0, abs=1e-9)
    es = FittedTail(skewed(nu, skew)).var_and_es(0.025)[1][0]
    assert plain.expected_shortfall(values) == pytest.approx(es, rel=3e-3)


@given(st.integers(100, 1200), st.sampled_from([0.005, 0.01, 0.025, 0.05]))
def test_empirical_tail_matches_numpy(size, level):
    sample = np.random.default_rng(size).standard_t(4, (2, size))
    tail = EmpiricalTail(sort_worst(sample.copy(), level))
    var, es = tail.var_and_es(level)
    np.testing.assert_allclose(var, np.quantile(sample, level, axis=1))
    np.testing.assert_allclose(es, [plain.expected_shortfall(row, level) for row in sample])
    np.testing.assert_allclose(tail.cdf(np.zeros(2)), (sample <= 0).mean(axis=1), atol=1 / size)


def test_pareto_tail_matches_evir_and_evd_on_the_danish_fire_losses(shared):
    losses = pd.read_csv(shared / "reference/danish_fire.csv")["loss"].to_numpy()
    (shape,), (scale,) = fit_pareto(losses[losses > 10][None] - 10)
    assert shape == pytest.approx(0.496988, abs=5e-5)
    assert scale == pytest.approx(6.975450, rel=1e-4)
    # Our threshold is an observation, so the largest loss below 10 is moved up to it.
    losses = np.where(losses == losses[losses <= 10].max(), 10, losses)
    tail = ParetoTail(np.sort(-losses)[None], 109 / len(losses))
    for level, expected in {0.01: (27.28488, 58.21091), 0.001: (94.28956, 191.36972)}.items():
        np.testing.assert_allclose(-np.ravel(tail.var_and_es(level)), expected, rtol=3e-3)


@given(st.floats(-0.3, 0.6), st.integers(0, 1000))
def test_pareto_fit_is_as_likely_as_scipys(true_shape, seed):
    excesses = stats.genpareto.rvs(true_shape, scale=0.7, size=100, random_state=seed)
    (shape,), (scale,) = fit_pareto(excesses[None])
    theirs = stats.genpareto.fit(excesses, floc=0)
    if not SHAPE_RANGE[0] < theirs[0] < SHAPE_RANGE[1]:
        theirs = stats.genpareto.fit(excesses, fc=np.clip(theirs[0], *SHAPE_RANGE), floc=0)
    ours = stats.genpareto.nnlf((shape, 0, scale), excesses)
    assert ours <= stats.genpareto.nnlf(theirs, excesses) + 1e-5


def test_pareto_es_is_the_integral_of_its_quantiles_and_its_cdf_their_inverse():
    tail = ParetoTail(np.sort(np.random.default_rng(0).standard_t(4, (1, 1000))), 0.1)
    var, es = tail.var_and_es(0.025)
    integral = integrate.quad(lambda level: tail.var_and_es(level)[0][0], 0, 0.025)[0]
    assert es[0] == pytest.approx(integral / 0.025, rel=1e-6)
    assert tail.cdf(var)[0] == pytest.approx(0.025)
    assert plain.expected_shortfall(tail.equally_likely()[0]) == pytest.approx(es[0])


def test_pareto_shape_stays_below_one_for_a_tail_without_a_mean():
    excesses = stats.genpareto.rvs(2.0, size=(5, 100), random_state=0)
    assert (fit_pareto(excesses)[0] == SHAPE_RANGE[1]).all()
