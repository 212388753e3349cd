"""Splitting Monte Carlo runs among threads without changing the result."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tailset.core.arrays import Floats

_CHUNK = 100


def mean_over_runs(simulate: Callable[[range], Floats], runs: int, threads: int) -> Floats:
    """The mean result of so many `runs`.

    `simulate` returns the sum over the runs that it is given. It takes its seed from their numbers,
    so the `threads` change nothing.
    """
    chunks = [range(first, min(first + _CHUNK, runs)) for first in range(0, runs, _CHUNK)]
    with ThreadPoolExecutor(threads) as pool:
        return np.asarray(sum(pool.map(simulate, chunks)) / runs)
