"""DFC as its definition reads, with dense matrices."""

import numpy as np
from scipy.stats import chi2


def lag_of(covariance, rows, days):
    newey_west = max(int(4 * (rows / 100) ** (2 / 9)), days)
    return {"sample": 0, "quarter": rows // 4, "half": rows // 2, "bartlett": newey_west}[
        covariance
    ]


def plain_dfc(losses, in_state, covariance, days=1, rank_inside=True):
    """P-values, and whether the first test's Omega has a negative eigenvalue."""
    rows, lag = len(losses), lag_of(covariance, len(losses), days)
    apart = np.abs(np.subtract.outer(np.arange(rows), np.arange(rows)))
    weights = (apart <= lag) * (1 - apart / (lag + 1) if covariance == "bartlett" else 1.0)
    instruments = [np.ones(rows)] if in_state.all() else [np.ones(rows), in_state]
    left = list(np.argsort(losses[in_state if rank_inside else ~in_state].mean(axis=0)))
    p_values, highest, negative = np.ones(len(left)), 0, []
    while len(left) > 1:
        z = np.hstack([np.diff(losses[:, sorted(left)]) * h[:, None] for h in instruments])
        mean = z.mean(axis=0)
        omega = (z - mean).T @ weights @ (z - mean) / (rows if lag else rows - 1)
        highest = max(highest, chi2.sf(rows * mean @ np.linalg.solve(omega, mean), len(mean)))
        p_values[left.pop()] = highest
        negative.append(np.linalg.eigvalsh(omega).min() < 0)
    return p_values, negative[0]
