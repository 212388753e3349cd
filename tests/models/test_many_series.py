"""Series laid end to end, against each of them alone."""

import numpy as np
import pytest

from tailset.models.catalogue import parse_model
from tailset.models.options import STATUSES, Options
from tailset.models.rolling import rolling_forecasts

NAMES = ("garch-t-250", "egarch-normal-250", "egarch-skewt-150", "evt-250", "hs-150", "gas-250")
MODELS = [parse_model(name) for name in NAMES]
GAP = 10


def odd_series(rng, kind):
    """Returns, dates and origins. All end in one month, on any day of it."""
    size = rng.integers(110, 160) if kind == "young" else rng.integers(260, 400)
    returns = rng.standard_t(4, size) * rng.uniform(0.3, 3)
    if kind == "illiquid":
        returns[rng.random(size) < 0.3] = 0
    elif kind == "crash":
        returns[-3] = -90
    elif kind == "woken":
        returns[: -rng.integers(1, 4)] = 0
    elif kind == "unpegged":
        returns[:-8] /= 100
    dates = np.datetime64("2020-03-01") + rng.integers(31) - np.arange(size)[::-1]
    return returns, dates, np.arange(size - rng.choice([1, 2, 6, 35]), size)


@pytest.mark.parametrize(("seed", "mean"), [(0, "zero"), (1, "constant"), (2, "ar1")])
def test_each_series_gets_the_bits_that_it_gets_alone(seed, mean):
    rng = np.random.default_rng(seed)
    options = Options(("day1", "day10", "sum10"), paths=1024, min_window=120, mean=mean)
    kinds = rng.permutation(["plain", "young", "illiquid", "crash", "woken", "unpegged"] * 4)
    parts = [odd_series(rng, kind) for kind in kinds]
    alone = [rolling_forecasts(*part, MODELS, options) for part in parts]

    returns, dates, origins = zip(*parts, strict=True)
    series = np.repeat(np.arange(len(parts)), list(map(len, origins)))
    starts = np.cumsum([0, *(len(each) + GAP for each in returns)])
    own = np.concatenate(origins)
    together = rolling_forecasts(
        np.concatenate([np.pad(each, (0, GAP), constant_values=np.nan) for each in returns]),
        np.concatenate([np.pad(each, (0, GAP), "edge") for each in dates]),
        starts[series] + own,
        MODELS,
        options,
        history=own + 1,
        series=series,
    )

    assert {"ok", "many-zeros", "unmoved", "short-window", "riskmetrics"} <= {
        STATUSES[status] for status in np.unique(together.status)
    }
    for number, expected in enumerate(alone):
        rows = series == number
        np.testing.assert_array_equal(together.values[:, :, rows], expected.values)
        np.testing.assert_array_equal(together.status[:, rows], expected.status)
        for name, fitted in expected.fits.items():
            np.testing.assert_array_equal(together.fits[name][rows], fitted)
