import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from tailset.compiled.elementary import exp, log
from tailset.compiled.lanes import LANES, load, store
from tests.support import ROOT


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


def test_exp_in_single_precision_matches_numpy():
    x = np.random.default_rng(0).uniform(-30, 30, (2000, LANES)).astype(np.float32)
    exps = x.copy()
    exp_and_log(exps, np.ones(x.shape))
    np.testing.assert_allclose(exps, np.exp(x.astype(float)), rtol=5e-6)


FIT = """
import numpy as np
from tailset.models.filters import Filter
from tailset.models.estimation import fit_filter
from tailset.models.windows import Windows
from tests.support import sample_returns
windows = Windows.ending_at(sample_returns("KO")[0], np.arange(4800, 4820), 1000)
print(*fit_filter(Filter("egarch", "t", 1000), windows, np.array([0, 10])).loglik)
"""


@pytest.mark.slow
def test_the_plainest_processor_gives_the_same_fits_from_the_same_cache_folder():
    def logliks(**environment):
        command = [sys.executable, "-c", FIT]
        output = subprocess.check_output(command, cwd=ROOT, env=os.environ | environment)
        return np.array(output.split(), dtype=float)

    native = logliks()
    assert np.isfinite(native).sum() == 20
    np.testing.assert_allclose(logliks(NUMBA_CPU_NAME="generic"), native, atol=1e-6)
