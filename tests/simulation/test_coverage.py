"""A quick form of the coverage study. docs/simulation.md has the cases that fall short."""

import numpy as np
import pytest

from benchmarks.set_coverage import coverage
from tailset.selection.mcs import McsOptions

RUNS = 300
ERROR = 2.5 * np.sqrt(0.05 * 0.95 / RUNS)
METHODS = [McsOptions(statistic, replications=200) for statistic in ("max", "range")]


@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.parametrize("design", ["independent", "AR(1) 0.5", "pooled"])
def test_the_best_model_is_kept(design, equal):
    assert (coverage(design, 252, equal, METHODS, RUNS)[:, 0] >= 0.95 - ERROR).all()


@pytest.mark.parametrize("design", ["independent", "pooled"])
def test_equal_models_are_all_kept_at_the_nominal_rate(design):
    np.testing.assert_allclose(coverage(design, 1000, True, METHODS, RUNS)[:, 1], 0.95, atol=ERROR)


def test_the_study_can_see_a_block_that_is_too_short():
    assert coverage("ten-day sums", 252, True, [McsOptions(block=1)], 100)[0, 0] < 0.8
