"""Two models in two states: how often the statewise t-tests and the Wald test reject.

The loss differential, model 1 less model 2, has the mean delta1 in state 1, -v delta1 in state 2.
"""

from itertools import product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Bools, Floats
from tailset.selection.wald import wald_test
from tailset.simulation.chunks import mean_over_runs

ROWS, ALPHA = 500, 0.05
#: The variance of the loss differential behind the paper's tables. Its text implies 2.
VARIANCE = 4.0


class _Design(NamedTuple):
    p_state1: float
    delta1: float
    v: float


class _Sample(NamedTuple):
    """Each is runs by ROWS."""

    in_state1: Bools
    noise: Floats


_P_STATE1 = (0.5, 0.2)
_DELTAS = (-0.1, -0.2, -0.3, -0.4, -0.5, -0.6)
# The designs with v = 0 come first, as a table of their own.
_DESIGNS = [
    _Design(p_state1, delta1, v)
    for p_state1 in _P_STATE1
    for values_of_v in ([0.0], [0.05, 0.1, 0.25, 0.5, 0.75, 1.0])
    for delta1, v in product(_DELTAS, values_of_v)
]
_RATES = ["reject_t1", "reject_t2", "reject_wald", "wald_and_wrong_sign"]


def rejection_rates(
    runs: int, seed: int, threads: int = 1, variance: float = VARIANCE
) -> pd.DataFrame:
    """A row per design. All designs share their random numbers, so rows compare precisely.

    `wald_and_wrong_sign` is how often the Wald test rejects and the better model of state 2 has
    the higher mean loss there. It is NaN for v = 0, where neither is better.
    """
    from scipy.stats import norm, qmc

    # The tests turn on the two states' mean noise, so the runs cover its law evenly.
    scores = norm.ppf(qmc.Halton(2, rng=seed).random(runs))

    def simulate(chunk: range) -> Floats:
        generator = np.random.default_rng([seed, chunk.start])
        uniforms = generator.random((len(chunk), ROWS))
        normals = generator.standard_normal(uniforms.shape)
        samples = {}
        for p_state1 in _P_STATE1:
            in_state1 = uniforms < p_state1
            noise = np.sqrt(variance) * _with_means(normals, in_state1, scores[chunk])
            samples[p_state1] = _Sample(in_state1, noise)
        return np.array([_rejections(samples[design.p_state1], design) for design in _DESIGNS])

    table = pd.DataFrame(_DESIGNS)
    table[_RATES] = mean_over_runs(simulate, runs, threads)
    table.loc[table["v"] == 0, "wald_and_wrong_sign"] = np.nan
    return table


def _with_means(normals: Floats, in_state1: Bools, scores: Floats) -> Floats:
    """The `normals`, shifted so that each state's mean is its score over the root of its days.

    A normal sample's mean is independent of its residuals, so the sample keeps its law.
    """
    for in_state, score in zip((in_state1, ~in_state1), scores.T, strict=True):
        count = in_state.sum(axis=1)
        shift = score / np.sqrt(count) - (normals * in_state).sum(axis=1) / count
        normals = np.where(in_state, normals + shift[:, None], normals)
    return normals


def _rejections(sample: _Sample, design: _Design) -> Floats:
    """For each of _RATES, the number of the sample's runs in which it happens."""
    in_state1, noise = sample
    gap_between_states = (1 + design.v) * design.delta1
    mean_in_state2 = -design.v * design.delta1
    differential = noise + np.where(in_state1, mean_in_state2 + gap_between_states, mean_in_state2)
    # The tests see only the difference, so the second model's loss can be zero.
    losses = np.stack([differential, np.zeros_like(differential)], axis=1).swapaxes(1, 2)
    instruments = np.stack([np.ones_like(noise), in_state1], axis=1).swapaxes(1, 2)
    wald_rejects = wald_test(losses, instruments).p_value < ALPHA
    t1 = _t_statistic(differential, in_state1)
    t2 = _t_statistic(differential, ~in_state1)
    critical = NormalDist().inv_cdf(1 - ALPHA / 2)
    events = [abs(t1) > critical, abs(t2) > critical, wald_rejects, wald_rejects & (t2 < 0)]
    return np.asarray(np.sum(events, axis=1), dtype=float)


def _t_statistic(differential: Floats, in_state: Bools) -> Floats:
    """For each run, the t statistic of the mean `differential` on the days of one state."""
    inside = differential * in_state
    count = np.count_nonzero(in_state, axis=1)
    mean = inside.sum(axis=1) / count
    variance = (np.einsum("rt,rt->r", inside, inside) - count * mean**2) / (count - 1)
    return np.asarray(mean / np.sqrt(variance / count))
