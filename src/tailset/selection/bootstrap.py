"""Block bootstraps. The draws follow from the seed, the row count and the block length alone, so
unchanged rows always give an unchanged set."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Floats, Ints
from tailset.selection.random_rows import Rows, random_rows, row_type


class Resamples(NamedTuple):
    """Resample b has a block of `length` rows at each of `starts[b]`, and then the row ranges
    `ranges[offsets[b] : offsets[b + 1]]`. Both wrap round from the last row to the first."""

    length: int
    starts: Rows
    offsets: Ints
    ranges: NDArray[np.uint32]


@lru_cache(maxsize=16)
def draw(kind: str, rows: int, block: int, replications: int, seed: int) -> Resamples:
    """`circular` blocks have the length `block`; `stationary` ones are geometric with that mean."""
    if kind == "circular":
        picks = random_rows([seed, rows, block], rows, replications * (rows // block + 1))
        starts = picks[:-replications].reshape(replications, rows // block)
        firsts, offsets = picks[-replications:].astype(np.int64), np.arange(replications + 1)
        lengths = np.full(replications, rows % block)
    else:
        generator = np.random.default_rng([seed, rows, block])
        begins_block = generator.random((replications, rows), dtype=np.float32) < 1 / block
        begins_block[:, 0] = True
        starts = np.empty((replications, 0), row_type(rows))
        offsets = np.append(0, begins_block.sum(axis=1).cumsum())
        lengths = np.diff(np.flatnonzero(begins_block), append=begins_block.size)
        firsts = generator.integers(rows, size=len(lengths))
    ranges = np.column_stack([firsts, firsts + lengths]).astype(np.uint32)
    return Resamples(block, starts, offsets, ranges)


def cube_root_block(rows: int) -> int:
    return round(math.cbrt(rows))


def automatic_block(losses: Floats, kind: str) -> int:
    """The median over models of the best block length for its loss less the mean of all models."""
    relative = losses - losses.mean(axis=1, keepdims=True)
    varying = relative[:, np.ptp(relative, axis=0) > 0]
    if len(losses) < 20 or varying.size == 0:
        return 1
    return max(1, round(float(np.median(optimal_blocks(varying, kind)))))


def optimal_blocks(series: Floats, kind: str) -> Floats:
    """Politis and White's block length for each column, as corrected with Patton.

    (2 G^2 n / D)^(1/3), where G sums |k| R(k) and D is 2 (stationary) or 4/3 (circular) times the
    squared sum of the autocovariances R(k). A flat-top window ends at twice the first lag after
    which five autocorrelations in a row are negligible.
    """
    rows = len(series)
    run = max(5, int(np.log10(rows)))
    most_lags = int(np.ceil(np.sqrt(rows))) + run
    centred = series - series.mean(axis=0)
    lags = np.arange(most_lags + 1)
    covariances = np.array([np.einsum("tm,tm->m", centred[k:], centred[: rows - k]) for k in lags])
    covariances /= rows
    small = np.abs(covariances / covariances[0]) < 2 * np.sqrt(np.log10(rows) / rows)
    quiet = np.lib.stride_tricks.sliding_window_view(small[:-1], run, axis=0).all(axis=-1)
    width = np.where(quiet.any(axis=0), 2 * np.maximum(quiet.argmax(axis=0), 1), most_lags)
    weighted = np.clip(2 - 2 * lags[:, None] / np.minimum(width, most_lags), 0, 1) * covariances
    slope, variance = 2 * lags @ weighted, 2 * weighted.sum(axis=0) - covariances[0]
    constant = 2 if kind == "stationary" else 4 / 3
    lengths = np.cbrt(2 * slope**2 * rows / (constant * variance**2))
    return np.asarray(np.minimum(lengths, np.ceil(min(3 * np.sqrt(rows), rows / 3))))
