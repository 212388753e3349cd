"""Block bootstraps, and the rules for their block length.

The draws follow from the seed, the row count and the block length alone, so unchanged rows always
give an unchanged set.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tailset.core.arrays import Floats, Ints
from tailset.selection.random_rows import Rows, random_rows, row_type

_LEAST_ROWS_FOR_AUTOMATIC = 20


class Resamples(NamedTuple):
    """The rows that each resample is made of. All wrap round from the last row to the first.

    Resample b has a whole block of `length` rows at each of `starts[b]`. Its other rows are the
    ranges `ranges[offsets[b] : offsets[b + 1]]`, each a first row and one past the last.
    """

    length: int
    starts: Rows
    offsets: Ints
    ranges: NDArray[np.uint32]


@lru_cache(maxsize=16)
def draw(kind: str, rows: int, block: int, replications: int, seed: int) -> Resamples:
    """Draw `replications` resamples of `rows` rows. `kind` is `circular` or `stationary`."""
    if kind == "circular":
        return _circular(rows, block, replications, seed)
    return _stationary(rows, block, replications, seed)


def _circular(rows: int, block: int, replications: int, seed: int) -> Resamples:
    """Whole blocks of `block` rows, and one shorter range that fills the resample up."""
    whole_blocks, rest = divmod(rows, block)
    picks = random_rows([seed, rows, block], rows, replications * (whole_blocks + 1))
    starts = picks[:-replications].reshape(replications, whole_blocks)
    firsts = picks[-replications:].astype(np.int64)
    ranges = np.column_stack([firsts, firsts + rest]).astype(np.uint32)
    return Resamples(block, starts, np.arange(replications + 1), ranges)


def _stationary(rows: int, block: int, replications: int, seed: int) -> Resamples:
    """Ranges only, whose lengths are geometric with the mean `block`."""
    generator = np.random.default_rng([seed, rows, block])
    begins_range = generator.random((replications, rows), dtype=np.float32) < 1 / block
    begins_range[:, 0] = True
    offsets = np.append(0, begins_range.sum(axis=1).cumsum())
    lengths = np.diff(np.flatnonzero(begins_range), append=begins_range.size)
    firsts = generator.integers(rows, size=len(lengths))
    ranges = np.column_stack([firsts, firsts + lengths]).astype(np.uint32)
    no_blocks = np.empty((replications, 0), row_type(rows))
    return Resamples(block, no_blocks, offsets, ranges)


def cube_root_block(rows: int) -> int:
    return round(math.cbrt(rows))


def automatic_block(losses: Floats, kind: str) -> int:
    """Politis and White's block length for `losses` (rows by models) and this `kind` of bootstrap.

    It is the median over models of the best length for its loss less the mean of all models.
    """
    relative = losses - losses.mean(axis=1, keepdims=True)
    varying = relative[:, np.ptp(relative, axis=0) > 0]
    if len(losses) < _LEAST_ROWS_FOR_AUTOMATIC or varying.size == 0:
        return 1
    return max(1, round(float(np.median(optimal_blocks(varying, kind)))))


def optimal_blocks(series: Floats, kind: str) -> Floats:
    """Politis and White's block length for each column of `series`, as corrected with Patton.

    It is (2 G^2 n / D)^(1/3). G is the sum of |k| R(k), for the autocovariances R(k). D is their
    squared sum, times 2 for the `stationary` bootstrap and 4/3 for the `circular` one.

    arch's `optimal_block_length` scales the autocorrelations differently, which now and then gives
    another block, and so would change the sets of an existing study.
    """
    rows = len(series)
    quiet_run = max(5, int(np.log10(rows)))
    longest_lag = int(np.ceil(np.sqrt(rows))) + quiet_run
    lags = np.arange(longest_lag + 1)
    centred = series - series.mean(axis=0)
    products = [np.einsum("tm,tm->m", centred[lag:], centred[: rows - lag]) for lag in lags]
    autocovariances = np.array(products) / rows

    # Flat-top weights: 1 up to half the bandwidth, and then falling to 0.
    bandwidth = _bandwidths(autocovariances, rows, quiet_run)
    weighted = np.clip(2 - 2 * lags[:, None] / bandwidth, 0, 1) * autocovariances
    g = 2 * lags @ weighted
    long_run_variance = 2 * weighted.sum(axis=0) - autocovariances[0]
    d = (2 if kind == "stationary" else 4 / 3) * long_run_variance**2
    longest_block = np.ceil(min(3 * np.sqrt(rows), rows / 3))
    return np.asarray(np.minimum(np.cbrt(2 * g**2 * rows / d), longest_block))


def _bandwidths(autocovariances: Floats, rows: int, quiet_run: int) -> Ints:
    """For each column, twice the first lag from which `quiet_run` autocorrelations are negligible.

    `autocovariances` is lags by columns. No bandwidth is beyond its longest lag.
    """
    longest_lag = len(autocovariances) - 1
    autocorrelations = autocovariances / autocovariances[0]
    is_negligible = np.abs(autocorrelations) < 2 * np.sqrt(np.log10(rows) / rows)
    begins_run = sliding_window_view(is_negligible[:-1], quiet_run, axis=0).all(axis=-1)
    first_quiet_lag = np.maximum(begins_run.argmax(axis=0), 1)
    bandwidths = np.where(begins_run.any(axis=0), 2 * first_quiet_lag, longest_lag)
    return np.asarray(np.minimum(bandwidths, longest_lag))
