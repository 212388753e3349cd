"""Ten models that are equally good overall but not within a state: the mean size of each set.

In state 1 the mean losses run evenly from -mu to mu. State 2, as likely, reverses them.
"""

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats
from tailset.selection.mcs import McsOptions, mcs_p_values
from tailset.selection.sums import loss_sums
from tailset.simulation.chunks import mean_over_runs

MODELS, ALPHA = 10, 0.05
SAMPLE_SIZES = (150, 500, 1000)
MUS = (0.1, 0.2, 0.3, 0.4, 0.5)


def mean_set_sizes(runs: int, seed: int, threads: int = 1) -> pd.DataFrame:
    """A row per n and mu: the size of the `unconditional` set, and of the `cmcs` of state 1."""
    tables = []
    for rows in SAMPLE_SIZES:
        table = pd.DataFrame({"n": rows, "mu": MUS})
        table[["unconditional", "cmcs"]] = _sizes(rows, runs, seed, threads)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _sizes(rows: int, runs: int, seed: int, threads: int) -> Floats:
    """MUS by (unconditional, state 1): the mean size of each set, in samples of `rows` days."""
    # Sorted, because runs with as many days in state 1 share their bootstrap draws.
    days_in_state1 = np.sort(np.random.default_rng([seed, rows]).binomial(rows, 0.5, runs))

    def simulate(chunk: range) -> Floats:
        generator = np.random.default_rng([seed, rows, chunk.stop])
        options = McsOptions(block=1, seed=int(generator.integers(2**32)))
        sizes = np.zeros((len(MUS), 2))
        for days in days_in_state1[chunk].tolist():
            # Days are independent and resampled singly, so those of state 1 may come first.
            sign_by_day = np.where(np.arange(rows) < days, 1, -1)
            pattern = np.outer(sign_by_day, np.linspace(-1, 1, MODELS))
            noise = generator.standard_normal((rows, MODELS))
            for row, mu in enumerate(MUS):
                sums = loss_sums(noise + mu * pattern)
                for column, end in enumerate((rows, days)):
                    is_kept = mcs_p_values(sums, 0, end, options) >= ALPHA
                    sizes[row, column] += is_kept.sum()
        return sizes

    return mean_over_runs(simulate, runs, threads)
