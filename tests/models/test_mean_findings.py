"""The warning on inflated ten-day forecasts, on series whose ten-day variance is known."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from tailset.models.catalogue import parse_model
from tailset.models.findings import forecast_findings
from tailset.models.options import OK, Options
from tests.support import sample_prices, sample_returns

DAYS = np.datetime64("2000-01-01") + np.arange(10_000)
SHOCKS = np.random.default_rng(0).standard_normal(1001)
# Ten of these returns sum to one gap less another, so they vary as much as one return does.
REVERSING = np.diff(SHOCKS)


def warnings(returns, mean="zero", model="garch-t-1000", target="sum10"):
    options = Options(targets=(target,), mean=mean)
    models = [parse_model(model)]
    origins, status = np.array([len(returns) - 1]), np.full((1, 1, 1), OK, np.int8)
    found = forecast_findings("x", returns, DAYS, origins, models, options, status)
    return [finding for finding in found if finding.kind == "ten-day-inflated"]


# Ten days of an autoregression with the slope -1/2 have 3.78 times the variance of one.
@pytest.mark.parametrize(("mean", "variance"), [("zero", 10), ("constant", 10), ("ar1", 3.78)])
def test_moves_that_reverse_are_named_with_their_factor(mean, variance):
    (found,) = warnings(REVERSING, mean)
    factor = float(re.search(r"about (\S+) times too large", found.detail)[1])
    assert found.severity == "warning"
    assert factor == pytest.approx(np.sqrt(variance), rel=0.1)


def test_forecasts_that_are_not_inflated_get_no_warning():
    assert not warnings(REVERSING, target="day1")
    assert not warnings(REVERSING, model="hs-500")
    assert not warnings(np.zeros(500))
    autoregression = lfilter([1], [1, 0.6], SHOCKS)
    assert warnings(autoregression, "zero")
    assert not warnings(autoregression, "ar1")


@pytest.mark.parametrize("mean", ["zero", "ar1"])
def test_no_stock_of_the_sample_is_ever_warned_of(mean):
    for asset in sample_prices():
        returns, _ = sample_returns(asset)
        for end in range(250, len(returns), 63):
            assert not warnings(returns[:end], mean)
