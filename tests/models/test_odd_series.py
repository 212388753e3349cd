"""Series whose right answer is known by construction."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tailset.core.errors import DataError
from tailset.models.catalogue import PAPER_MODELS, parse_model
from tailset.models.findings import forecast_findings
from tailset.models.options import (
    CAPPED,
    ES,
    FLOORED,
    LAGGING,
    MANY_ZEROS,
    OK,
    PIT,
    SHORT_WINDOW,
    TOO_SHORT,
    UNMOVED,
    VAR,
    VAR99,
    Options,
)
from tailset.models.outcomes import outcomes
from tailset.models.rolling import rolling_forecasts
from tests.models import plain
from tests.support import sample_returns

DAYS = np.datetime64("1950-01-01") + np.arange(40_000)
TARGETS = ("day1", "day10", "sum10")
NORMAL_VAR, NORMAL_ES = -1.959964, -2.337803
SHORTER = [name for name in PAPER_MODELS if name.endswith("-500")]


class Run:
    def __init__(self, returns, names, first, **settings):
        origins, options = np.arange(first, len(returns)), Options(**settings)
        models = [parse_model(name) for name in names]
        self.returns, self.origins, self.targets = returns, origins, options.targets
        result = rolling_forecasts(returns, DAYS, origins, models, options)
        self.values, self.status, self.fits = result.values, result.status, result.fits
        self.var, self.es = self.values[:, VAR], self.values[:, ES]
        found = forecast_findings("x", returns, DAYS, origins, models, options, self.status)
        self.findings = {finding.kind: finding for finding in found}
        self.warnings = {finding.kind for finding in found if finding.severity == "warning"}

    def breached(self, target=0):
        realised = outcomes(self.returns, self.origins, self.targets[target])
        return (realised[:, None] < self.var[target]).mean(axis=0)


def normal(days, seed=0):
    return np.random.default_rng(seed).standard_normal(days)


def garch(days, seed=0):
    shocks = np.random.default_rng(seed).standard_t(6, days) * np.sqrt(4 / 6)
    return plain.simulate("garch", [0.02, 0.08, 0, 0.9], shocks)


def autoregression(days, slope):
    returns = 0.3 * normal(days)
    for day in range(1, days):
        returns[day] += slope * returns[day - 1]
    return returns


@pytest.mark.parametrize("share", [0.14, 0.4, 0.49])
def test_zero_returns_leave_every_model_calibrated(share):
    returns = garch(3500, 1) * (np.random.default_rng(11).random(3500) > share)
    run = Run(returns, [*SHORTER, "fhs-gjr-skewt-500", "gas-500"], 499)
    assert 0.015 < run.breached().min() <= run.breached().max() < 0.04
    if share > 0.2:
        student, empirical = SHORTER.index("garch-t-500"), SHORTER.index("fhs-garch-500")
        np.testing.assert_array_equal(run.values[..., student], run.values[..., empirical])
        assert (run.status[..., student] == MANY_ZEROS).mean() > 0.99
        assert "garch-t-500" in run.findings["zero-returns"].detail


def test_a_stand_in_for_many_zeros_does_not_depend_on_the_other_models_or_later_days():
    returns = garch(700)
    returns[560::2] = 0
    returns = np.append(returns, np.zeros(40))
    whole, alone = Run(returns, SHORTER, 650), Run(returns[:715], ["garch-t-500"], 650)
    assert {OK, MANY_ZEROS} <= set(alone.status.ravel())
    np.testing.assert_array_equal(alone.values[:, :PIT, :, 0], whole.values[:, :PIT, :65, 1])


@pytest.mark.parametrize("direction", [-1, 1])
def test_after_a_peg_breaks_no_forecast_is_far_off_and_called_ok(direction):
    rng = np.random.default_rng(3)
    pegged, floating = rng.standard_t(4, 900) * 0.04, rng.standard_t(4, 500) * 0.5
    run = Run(np.r_[pegged, -direction * np.array([-17, 2, -1]), floating], SHORTER, 903)
    ok = run.status == OK
    assert ok.mean() > 0.7
    assert run.es[ok].max() < -0.4
    assert run.es[:, 30:][ok[:, 30:]].min() > -17
    assert run.es[:, 50:][ok[:, 50:]].min() > -10
    assert run.es[0, 100:, SHORTER.index("fhs-riskmetrics-500")].min() > -7
    hs = SHORTER.index("hs-500")
    assert run.status[0, 0, hs] == LAGGING
    assert run.var[0, 0, hs] == pytest.approx(np.quantile(run.returns[404:904], 0.025))


@pytest.mark.parametrize("target", TARGETS)
def test_a_worse_crash_never_gives_a_milder_es(target):
    names, calm = (
        ["garch-t-500", "fhs-garch-500", "evt-500", "fhs-riskmetrics-500"],
        2 * garch(520, 2),
    )
    runs = [
        Run(np.r_[calm, -9, -15, -fall / 3, -fall], names, 523, targets=(target,))
        for fall in (40, 60, 80, 90, 120, 300)
    ]
    assert (np.diff([run.es for run in runs], axis=0) <= 0).all()
    assert (runs[3].status == CAPPED).any()
    assert "fallback-capped" in runs[3].warnings


def test_a_window_without_a_move_gets_a_nominal_forecast_and_a_warning():
    returns = garch(1200)
    returns[500:1100] = 0
    run = Run(returns, ["hs-500", "egarch-t-500"], 990, targets=TARGETS, paths=1024)
    flat = (run.origins >= 999) & (run.origins < 1100)
    assert ((run.status == UNMOVED) == flat[:, None]).all()
    np.testing.assert_allclose(run.es[:2, flat], NORMAL_ES, rtol=1e-6)
    assert run.findings["unmoved"].start == str(DAYS[999])
    assert "unmoved" in run.warnings


def test_a_missing_return_is_not_mistaken_for_a_flat_window():
    with pytest.raises(DataError, match=f"missing in the window that ends on {DAYS[100]}"):
        Run(np.r_[normal(100), np.nan], ["hs-100"], 99)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 1000),
    st.sampled_from([0, 0.5, 0.98, 1]),
    st.sampled_from([0, -0.5, 3]),
    st.sampled_from([0, -900, 40]),
    st.sampled_from(["zero", "constant", "ar1"]),
)
def test_any_series_gets_finite_ordered_forecasts(seed, zeros, drift, jump, mean):
    rng = np.random.default_rng(seed)
    returns = drift + rng.standard_t(2, 160) * (rng.random(160) >= zeros)
    returns[rng.integers(160)] += jump
    names = ["egarch-t-150", "evt-150", "hs-150", "gas-150", "fhs-riskmetrics-150"]
    run = Run(returns, names, 140, targets=TARGETS, paths=1024, mean=mean, min_window=100)
    assert np.isfinite(run.values[:, :PIT]).all()
    assert ((run.es <= run.var) & (run.var < 0) & (run.values[:, VAR99] <= run.var)).all()


@pytest.mark.parametrize("mean", ["zero", "ar1"])
@pytest.mark.parametrize("kind", ["hs", "evt", "fhs-egarch", "gjr-skewt", "gas"])
def test_a_short_window_is_the_model_with_that_window(kind, mean):
    returns, options = sample_returns("KO")[0][4000:4317], {"targets": TARGETS, "mean": mean}
    short = Run(returns, [f"{kind}-500"], 316, min_window=250, **options)
    exact = Run(returns, [f"{kind}-317"], 316, **options)
    assert (short.status == SHORT_WINDOW).all()
    np.testing.assert_allclose(short.values[:2], exact.values[:2], rtol=1e-5)
    np.testing.assert_allclose(short.values[2], exact.values[2], rtol=0.03)
    np.testing.assert_allclose(short.fits["loglik"], exact.fits["loglik"])


def test_a_window_grows_from_the_least_history_and_sees_no_later_return():
    returns, names = sample_returns("KO")[0][4000:4600], ["garch-t-500", "evt-500", "hs-200"]
    options = {"targets": TARGETS, "paths": 1024, "min_window": 250, "mean": "ar1"}
    run, earlier = Run(returns, names, 0, **options), Run(returns[:300], names, 0, **options)
    assert run.status[0, [248, 249, 498, 499], 0].tolist() == [
        TOO_SHORT,
        SHORT_WINDOW,
        SHORT_WINDOW,
        OK,
    ]
    assert run.status[0, [198, 199], 2].tolist() == [TOO_SHORT, OK]
    assert (np.isnan(run.es) == (run.status == TOO_SHORT)).all()
    np.testing.assert_array_equal(earlier.values[:, :PIT], run.values[:, :PIT, :300])
    assert run.findings["short-window"].severity == "note"


def test_history_shortens_the_windows_of_series_laid_end_to_end():
    first, second, models = garch(600), garch(300, 1), [parse_model("evt-500")]
    options, both = Options(min_window=250), np.r_[first, second]
    laid = rolling_forecasts(both, DAYS, np.array([899]), models, options, history=np.array([300]))
    np.testing.assert_array_equal(laid.values, Run(second, ["evt-500"], 299, min_window=250).values)


def test_a_constant_mean_gives_a_bond_funds_ten_day_es():
    returns, names = 0.03 + 0.06 * normal(3100), ["garch-normal-3000", "evt-3000"]
    truth = 10 * returns.mean() + NORMAL_ES * returns.std() * np.sqrt(10)
    assert Run(returns, names, 3090).warnings == {"drift"}
    run = Run(returns, names, 3000, targets=("sum10",), mean="constant")
    np.testing.assert_allclose(np.median(run.es, axis=1), truth, atol=0.015)
    assert "drift" not in run.findings


def test_an_ar1_mean_gives_the_closed_forms_of_a_normal_autoregression():
    returns, names, slope = autoregression(3200, 0.35), ["garch-normal-3000", "hs-3000"], 0.35
    assert Run(returns, names, 3190, mean="constant").warnings == {"autocorrelation"}
    run, powers = Run(returns, names, 3000, targets=TARGETS, mean="ar1"), slope ** np.arange(10)
    for es, weights in zip(run.es, (powers[:1], powers[::-1], powers.cumsum()[::-1]), strict=True):
        truth = slope * weights[0] * returns[3000:] + NORMAL_ES * 0.3 * np.linalg.norm(weights)
        np.testing.assert_allclose(np.mean(es / truth[:, None], axis=0), 1, atol=0.06)
        assert np.std(es[:, 0] / truth) < 0.04
    assert not run.findings


def test_with_an_ar1_mean_ten_day_sums_are_breached_at_their_level():
    returns = autoregression(6000, 0.35)
    runs = [
        Run(returns, ["garch-normal-500"], 499, targets=("sum10",), paths=1024, mean=mean)
        for mean in ("zero", "ar1")
    ]
    assert runs[0].breached() > 0.06
    assert 0.015 < runs[1].breached() < 0.04
    pit = runs[1].values[0, PIT, :-10:10, 0]
    assert stats.kstest(pit, "uniform").pvalue > 0.01


def test_a_fund_that_only_gains_is_told_of_its_drift():
    returns = 0.02 + 0.002 * normal(700)
    assert "only gains" in Run(returns, ["hs-500"], 499).findings["drift"].detail
    run = Run(returns, ["hs-500", "garch-t-500"], 499, mean="constant")
    assert (run.status == FLOORED).all()
    assert run.warnings == {"floored"}
    np.testing.assert_allclose(run.es, -0.05 * 0.002, rtol=0.1)


def test_the_unbiased_quantile_is_numpys_weibull_and_is_breached_at_its_level():
    returns = normal(40_000)
    linear, unbiased = (
        Run(returns, ["hs-250"], 249, level=0.01, quantile=name) for name in ("linear", "unbiased")
    )
    assert unbiased.var[0, 0, 0] == pytest.approx(
        np.quantile(returns[:250], 0.01, method="weibull")
    )
    assert linear.breached() > 0.013
    assert unbiased.breached() == pytest.approx(0.01, abs=0.001)


@pytest.mark.parametrize(
    ("name", "options", "thin"),
    [
        ("hs-100", {"level": 0.005}, True),
        ("hs-200", {"level": 0.005}, False),
        ("garch-t-100", {"level": 0.005}, False),
        ("fhs-garch-500", {"level": 0.005, "min_window": 100}, True),
        ("hs-250", {"targets": ("sum10",)}, True),
    ],
)
def test_a_window_with_under_one_tail_observation_is_warned_of(name, options, thin):
    assert ("thin-tail" in Run(normal(260), [name], 255, **options).warnings) == thin


@pytest.mark.parametrize("asset", ["KO", "XOM", "BAC"])
def test_an_ordinary_stock_raises_no_warning(asset):
    assert not Run(sample_returns(asset)[0], ["hs-500", "riskmetrics-1000"], 2500).warnings
