"""DFC for a state that is any set of rows. A study's rolling form needs them to be consecutive."""

import numpy as np

from tailset.arrays import Bools, Floats, Ints
from tailset.compiled.jit import kernel
from tailset.selection.sums import LossSums, find_twins, loss_sums
from tailset.selection.wald import NEGLIGIBLE, chi_square_tail, kernel_lags, nested_statistics


def twin_leaders(losses: Floats) -> Ints:
    """For each model, the number of its group of practically equal ones."""
    leaders, distinct = np.empty((2, losses.shape[1]), np.int64)
    _find_twins(loss_sums(losses), leaders, distinct)
    return np.asarray(leaders)


def masked_dfc(losses: Floats, state: Bools, covariance: str, days: int) -> tuple[Floats, bool]:
    """Each model's p-value, and whether Omega is indefinite. No two models are twins."""
    rows, models = losses.shape
    if models == 1:
        return np.ones(1), False
    ranked = np.argsort(losses[state].mean(axis=0), kind="stable")
    instruments = np.column_stack([np.ones(rows), state][: 1 if state.all() else 2])
    differences = losses[:, ranked[1:]] - losses[:, ranked[:1]]
    # A model's moments lie side by side, so the test of the best k models is a leading block.
    z = (differences[:, :, None] * instruments[:, None]).reshape(rows, -1)
    lag = int(kernel_lags(covariance, np.array([rows]), days)[0])
    centred = z - z.mean(axis=0)
    omega = centred.T @ _smoothed(centred, lag, covariance == "bartlett")
    # Omega stays a sum, without its divisor; the mean is scaled to match.
    system = np.column_stack([omega, z.mean(axis=0) * np.sqrt(rows * (rows - (lag == 0)))])
    tests = np.empty((3, z.shape[1]))
    indefinite = _test_blocks(system, NEGLIGIBLE * (z**2).sum(axis=0), tests)
    worst_first = tests[2, :: -instruments.shape[1]]
    p_values = np.empty(models)
    p_values[ranked[::-1]] = np.maximum.accumulate(np.append(worst_first, 1))
    return p_values, indefinite


def _smoothed(z: Floats, lag: int, bartlett: bool) -> Floats:
    """Row i is the sum of w(i - j) z_j, as a convolution, whose cost does not grow with the lag."""
    weights = 1 - bartlett * np.abs(np.arange(-lag, lag + 1)) / (lag + 1)
    size = len(z) + 2 * lag
    spectrum = np.fft.rfft(z, size, axis=0) * np.fft.rfft(weights, size)[:, None]
    return np.fft.irfft(spectrum, size, axis=0)[lag : lag + len(z)]


@kernel
def _find_twins(sums: LossSums, leaders: Ints, distinct: Ints) -> None:
    find_twins(sums, 0, len(sums.losses), leaders, distinct)


@kernel
def _test_blocks(system: Floats, noise: Floats, tests: Floats) -> bool:
    statistics, freedom, p_values = tests[0], tests[1], tests[2]
    indefinite = nested_statistics(system, noise, len(system), statistics, freedom)
    for block in range(len(system)):
        p_values[block] = chi_square_tail(statistics[block], int(freedom[block]))
    return indefinite
