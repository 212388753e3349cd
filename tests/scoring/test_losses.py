"""The two losses, against the R package GAS, the paper's equation and numerical integration."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from tailset.scoring.losses import LOSSES, fz0_loss, fz_loss

BOTH = pytest.mark.parametrize("loss", LOSSES.values())
RETURNS, VARS, GAPS = st.floats(-30, 30), st.floats(-15, -0.1), st.floats(0, 10)


def test_mean_fz0_equals_gas(shared):
    table = pd.read_csv(shared / "reference/esback_risk_forecasts.csv")
    assert fz0_loss(table.r, table.q, table.e, 0.025).mean() == pytest.approx(
        1.1415329183, abs=1e-9
    )


@given(RETURNS, VARS, GAPS)
def test_fz_is_the_papers_equation(r, v, gap):
    e, p, hit = v - gap, 0.025, r <= v
    logistic = math.exp(e) / (1 + math.exp(e))
    plain = v * (hit - p) - hit * r + logistic * (e - v + hit * (v - r) / p)
    assert fz_loss(r, v, e, p) == pytest.approx(plain + math.log(2 / (1 + math.exp(e))), abs=1e-10)


@BOTH
@pytest.mark.parametrize(("law", "level"), [(stats.norm(), 0.025), (stats.t(5, scale=0.8), 0.05)])
def test_the_true_var_and_es_minimise_the_expected_loss(loss, law, level):
    outcomes = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    var = law.ppf(level)
    best = optimize.minimize(
        lambda pair: loss(outcomes, *pair, level).mean(),
        [-1, -4],
        method="Nelder-Mead",
        options={"xatol": 1e-4, "fatol": 1e-9},
    )
    np.testing.assert_allclose(best.x, [var, law.expect(ub=var) / level], rtol=2e-3)


@given(RETURNS, VARS, GAPS, st.floats(1e-3, 1e3))
def test_another_unit_only_shifts_fz0(r, v, gap, unit):
    scaled = fz0_loss(unit * r, unit * v, unit * (v - gap), 0.025)
    assert scaled == pytest.approx(fz0_loss(r, v, v - gap, 0.025) + math.log(unit), abs=1e-8)


@BOTH
def test_extreme_forecasts_do_not_overflow(loss):
    var = np.array([-1e-8, -800, -1e9])
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        assert np.isfinite(loss(np.array([[-1e4], [0], [1e4]]), var, 2 * var, 0.025)).all()


@BOTH
def test_an_unknown_outcome_has_no_loss(loss):
    assert list(np.isnan(loss(np.array([np.nan, 1]), -2.0, -3.0, 0.025))) == [True, False]
