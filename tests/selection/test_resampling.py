"""Rounded block sums give the p-values of exact ones, which test_mcs.py holds against arch."""

import numpy as np
import pytest

from tailset.selection import screening
from tailset.selection.mcs import McsOptions, mcs_of_windows, mcs_p_values
from tailset.selection.rounding import RoundedBlocks, rounded_blocks
from tailset.selection.sums import loss_sums, twin_leaders

ROWS, BLOCK = 803, 9
STARTS = np.arange(5, 45)
WINDOWS = [(start, start + ROWS) for start in STARTS]
OPTIONS = McsOptions(block=BLOCK, replications=300)


def made_losses(kind, models):
    generator = np.random.default_rng(models)
    losses = generator.standard_t(4, (900, models)) + generator.uniform(0, 0.1, models)
    if kind == "ties":
        return np.round(losses / 4)
    if kind == "nearly-twins":
        losses[:, 1:4] = losses[:, :1] + 3e-4 * losses[:, 1:4] - 1e-6
        losses[:, :4] -= 0.2
    if kind == "twins":
        losses[:, -2:] = losses[:, :2]
    if kind == "crash":
        losses[20, 2] = 1e9
    if kind == "dear-edges":
        # The blocks that wrap round the first window are twice as large as any other.
        losses[[5, 4 + ROWS], 0] += 1e3
    return losses


@pytest.mark.parametrize("models", [9, 20, 24, 25, 50])
@pytest.mark.parametrize("kind", ["plain", "ties", "nearly-twins", "twins", "crash", "dear-edges"])
def test_windows_tested_together_get_the_p_values_of_each_alone(kind, models, monkeypatch):
    sums, made = loss_sums(made_losses(kind, models)), []
    monkeypatch.setattr(
        screening, "rounded_blocks", lambda *a: made.append(a) or rounded_blocks(*a)
    )
    windows = [(start, start + ROWS) for start in STARTS[:20]]
    windows += [(0, end) for end in range(850, 870)] + [(3, 255), (7, 8)]
    options = McsOptions(replications=200, small_sample=models == 25)
    alone = [mcs_p_values(sums, *window, options) for window in windows]
    assert not made
    np.testing.assert_array_equal(mcs_of_windows(sums, windows, options), alone)
    assert made


def coarsely_rounded(sums, bits):
    fine = rounded_blocks(sums, 0, len(sums.losses), BLOCK)
    blocks = (sums.running[:, BLOCK:] - sums.running[:, :-BLOCK]).swapaxes(0, 1)
    table, steps = np.zeros_like(fine.table), fine.steps * 2 ** (30 - bits)
    table[: len(blocks)] = np.round(blocks / steps)
    return RoundedBlocks(table, steps)


@pytest.mark.parametrize("bits", [6, 12, 16, 19, 22])
def test_a_test_that_rounding_could_decide_is_repeated(bits, monkeypatch):
    """With 30 bits that is too rare to be seen."""
    sums = loss_sums(made_losses("plain", 20))
    exact = [mcs_p_values(sums, *window, OPTIONS) for window in WINDOWS]
    monkeypatch.setattr(screening, "rounded_blocks", lambda *_: coarsely_rounded(sums, bits))
    np.testing.assert_array_equal(mcs_of_windows(sums, WINDOWS, OPTIONS), exact)


def test_nearly_all_tests_are_settled_by_the_rounded_blocks():
    sums = loss_sums(made_losses("plain", 20))
    settled = screening.screen_windows(sums, dict(enumerate(WINDOWS)), BLOCK, OPTIONS)
    assert len(settled) >= 0.9 * len(WINDOWS)


def test_twins_are_judged_on_the_window_alone():
    losses = made_losses("plain", 3)
    losses[:, 1] = losses[:, 2] = losses[:, 0]
    losses[:100, 1] += 0.5
    # Close beside the whole history's variation, but not beside that of its quiet end.
    losses[:100] *= 1e6
    losses[100:, 2] += 0.5
    assert list(twin_leaders(loss_sums(losses))) == [0, 1, 0]
    assert list(mcs_p_values(loss_sums(losses), 100, 900, McsOptions())) == [1, 1, 0]
