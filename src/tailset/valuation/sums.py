"""Sums in a fixed order, so that a row's bits do not depend on which other rows are summed.

A rerun computes fewer rows than a fresh run, and must still give the same numbers.
"""

import numpy as np

from tailset.core.arrays import Bools, Floats

# With more rows, the products of all columns at once would not fit the processor's cache.
_FEW_ROWS = 500


def row_sums(table: Floats) -> Floats:
    """Each row's sum, from left to right."""
    if len(table) == 1 and table.size:
        # NumPy regroups a sum along the fast axis in memory, which this is for one row.
        return np.asarray(table.cumsum()[-1:] + 0.0)
    return np.asarray(np.ascontiguousarray(table.T).sum(axis=0) + 0.0)


def weighted_sum(table: Floats | Bools, weights: Floats) -> Floats:
    """`table @ weights`, from left to right. Columns with the weight 0 are not read."""
    columns = np.flatnonzero(weights)
    if len(table) <= _FEW_ROWS:
        return row_sums(table[:, columns] * weights[columns])
    total = np.zeros(len(table))
    for column in columns:
        total += table[:, column] * weights[column]
    return total
