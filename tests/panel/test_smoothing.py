import numpy as np
import pandas as pd
import pytest

from tailset.models.panel.smoothing import smooth


@pytest.mark.parametrize("half_life", [1, 2, 30, 500])
def test_smoothing_is_that_of_pandas(half_life):
    random = np.random.default_rng(half_life)
    values = random.standard_t(3, 2000)
    values[random.random(2000) < 0.2] = np.nan
    values[:5], values[5:50], values[700] = np.nan, 0.1, np.inf
    expected = pd.Series(values).ewm(halflife=half_life, ignore_na=True).mean()
    found = smooth(values, half_life)
    # On some processors pandas fuses a product and a sum.
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-14)
    assert (found[5:50] == 0.1).all()
    assert np.isinf(values[700])
