import numba
import numpy as np

from tailset.compiled.elementary import exp, log
from tailset.compiled.lanes import LANES, load, store


@numba.njit
def exp_and_log(x, positive):
    for row in range(len(x)):
        store(x, row, exp(load(x, row)))
        store(positive, row, log(load(positive, row)))


def test_vector_exp_and_log_match_numpy():
    x = np.random.default_rng(0).uniform(-600, 600, (2000, LANES))
    x[:1000] /= 500
    exps, logs = x.copy(), np.exp(x)
    logs[0, :2] = 0, np.inf
    exp_and_log(exps, logs)
    np.testing.assert_allclose(exps, np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(logs[1:], x[1:], rtol=1e-14, atol=1e-15)
    assert np.isnan(logs[0, :2]).all()
