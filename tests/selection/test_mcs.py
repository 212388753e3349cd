"""The model confidence set and its bootstraps, against arch."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS, optimal_block_length
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tailset.selection.bootstrap import Resamples, automatic_block, draw, optimal_blocks
from tailset.selection.mcs import McsOptions, mcs_p_values, p_values_from_resamples
from tailset.selection.random_rows import random_rows
from tailset.selection.sums import loss_sums

STATISTICS = pytest.mark.parametrize("statistic", ["max", "range"])
BOOTSTRAPS = pytest.mark.parametrize("bootstrap", ["circular", "stationary"])


def made_losses(rows, models, seed=0, persistence=0.4):
    generator = np.random.default_rng(seed)
    noise = lfilter([1], [1, -persistence], generator.standard_t(5, (rows, models)), axis=0)
    return noise * generator.uniform(0.5, 2, models) + generator.uniform(0, 0.8, models)


def p_values(losses, **options):
    return mcs_p_values(loss_sums(losses), 0, len(losses), McsOptions(**options))


def rows_of(resamples, rows):
    for starts, (low, high) in zip(resamples.starts, pairwise(resamples.offsets), strict=True):
        blocks = [np.arange(start, start + resamples.length) for start in starts]
        blocks += [np.arange(*span) for span in resamples.ranges[low:high]]
        yield np.concatenate(blocks).astype(int) % rows


def arch_mcs(losses, statistic, replications, **options):
    method = {"max": "max", "range": "r"}[statistic]
    return MCS(losses, 0.05, reps=replications, method=method, **options)


@STATISTICS
@BOOTSTRAPS
@pytest.mark.parametrize(
    ("rows", "models", "block"), [(252, 20, 6), (101, 8, 10), (60, 2, 1), (333, 17, 7)]
)
def test_p_values_equal_arch_on_our_draws(statistic, bootstrap, rows, models, block):
    losses, resamples = made_losses(rows + 50, models), draw(bootstrap, rows, block, 200, 3)
    reference = arch_mcs(losses[30 : 30 + rows], statistic, 200)
    reference.bootstrap.update_indices = rows_of(resamples, rows).__next__
    reference.compute()
    ours = p_values_from_resamples(loss_sums(losses), np.array([30]), rows, resamples, statistic)[0]
    np.testing.assert_array_equal(ours, reference.pvalues.sort_index()["Pvalue"])


@STATISTICS
@BOOTSTRAPS
def test_p_values_equal_arch_on_its_draws(statistic, bootstrap):
    losses = made_losses(200, 11, seed=1)
    reference = arch_mcs(losses, statistic, 300, block_size=5, bootstrap=bootstrap, seed=7)
    reference._testing = True
    reference.compute()
    picked = np.array(reference._bootstrap_indices, np.uint32)
    singles = Resamples(1, picked, np.zeros(301, np.int64), np.zeros((0, 2), np.uint32))
    ours = p_values_from_resamples(loss_sums(losses), np.array([0]), 200, singles, statistic)[0]
    np.testing.assert_array_equal(ours, reference.pvalues.sort_index()["Pvalue"])
    assert len(set(ours)) > 2 and ours.min() < 0.05


@pytest.mark.parametrize(("block", "least_p"), [(3, 0.29), (33, 0.45)])
def test_the_r_packages_losses(shared, block, least_p):
    """`least_p` is arch's, with 2000 replications of its own."""
    losses = pd.read_csv(shared / "reference/mcs_loss.csv")
    found = pd.Series(p_values(losses.to_numpy(), block=block, replications=2000), losses.columns)
    assert found["csGARCH-norm"] == found.min() == pytest.approx(least_p, abs=0.045)
    assert (found >= 0.2).all()


@BOOTSTRAPS
def test_resamples_are_full_and_favour_no_row(bootstrap):
    picked = np.array(list(rows_of(draw(bootstrap, 103, 10, 2000, 0), 103)))
    assert picked.shape == (2000, 103)
    np.testing.assert_allclose(np.bincount(picked.ravel()) / 2000, 1, atol=0.1)
    assert (np.diff(picked) % 103 != 1).mean() == pytest.approx(0.1, abs=0.005)


@BOOTSTRAPS
def test_block_lengths_equal_arch(bootstrap):
    series = np.hstack(
        [made_losses(1500, 10, 2, persistence) for persistence in (0, 0.3, 0.6, 0.9)]
    )
    ratio = optimal_blocks(series, bootstrap) / optimal_block_length(series)[bootstrap].to_numpy()
    # arch scales autocorrelations a little differently, which can move the window's end.
    assert np.isclose(ratio, 1).mean() >= 0.9
    np.testing.assert_allclose(ratio, 1, rtol=0.3)


def test_block_rules():
    assert McsOptions().block_length(np.zeros((252, 2))) == 6
    assert McsOptions(least_block=10).block_length(np.zeros((252, 2))) == 10
    assert McsOptions(block=3, least_block=10).block_length(np.zeros((252, 2))) == 3
    calm, persistent = made_losses(2000, 5, 0, 0), made_losses(2000, 5, 0, 0.8)
    assert automatic_block(calm, "circular") <= 3 < 15 < automatic_block(persistent, "circular")
    assert automatic_block(np.ones((100, 3)), "circular") == 1


@STATISTICS
def test_twins_stay_or_go_together_and_change_nothing(statistic):
    losses = made_losses(300, 6)
    copies = losses[:, [0, 1, 2, 3, 4, 5, 5, 0, 2, 2]]
    copies[:, -1] += 1e-7 * np.random.default_rng(0).random(300)
    alone = p_values(losses, statistic=statistic)
    assert list(p_values(copies, statistic=statistic)) == [*alone, *alone[[5, 0, 2, 2]]]
    assert list(p_values(np.ones((50, 3)), statistic=statistic)) == [1, 1, 1]


@STATISTICS
def test_a_constant_difference_is_decisive(statistic):
    losses = made_losses(100, 1) + np.array([0.5, 0, 1])
    assert list(p_values(losses, statistic=statistic)) == [0, 1, 0]


def test_one_block_rejects_nothing():
    assert (p_values(made_losses(19, 3) + np.array([0, 5, 9]), block=10) == 1).all()


@given(st.integers(0, 999), st.integers(2, 19), st.sampled_from(["max", "range"]))
def test_only_differences_between_models_matter(seed, models, statistic):
    generator, losses = np.random.default_rng(seed), made_losses(80, models, seed)
    order, options = generator.permutation(models), {"statistic": statistic, "replications": 100}
    found = p_values(losses, **options)
    moved = 1e-3 * (losses[:, order] + generator.normal(size=(80, 1))) - 7
    np.testing.assert_array_equal(p_values(moved, **options), found[order])
    assert found[losses.mean(axis=0).argmin()] == 1 or statistic == "max"
    assert found.max() == 1 and found.min() >= 0


@pytest.mark.parametrize("rows", [1, 2, 252, 256, 4400, 65_535, 65_536, 3_000_000_001])
def test_random_rows_are_numpys(rows):
    """The largest size has three draws in ten rejected."""
    for count in (1, 127, 128, 200_001):
        expected = np.random.default_rng([count, rows]).integers(rows, size=count)
        np.testing.assert_array_equal(random_rows([count, rows], rows, count), expected)


@pytest.mark.parametrize(("rows", "block"), [(61, 4), (252, 6), (4801, 17)])
def test_a_seed_keeps_its_resamples(rows, block):
    generator, found = np.random.default_rng([7, rows, block]), draw("circular", rows, block, 99, 7)
    starts = generator.integers(rows, size=(99, rows // block), dtype=np.uint32)
    np.testing.assert_array_equal(found.starts, starts)
    np.testing.assert_array_equal(found.ranges[:, 0], generator.integers(rows, size=99))
