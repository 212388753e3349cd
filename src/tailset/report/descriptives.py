"""The moments of returns, as in the paper's table."""

from datetime import date

import pandas as pd

MOMENTS = ("mean", "skewness", "kurtosis")
PERIODS = {"in": "Testing period", "out": "Evaluation period"}


def moments(returns: pd.DataFrame) -> pd.DataFrame:
    """Each column's mean, skewness m3 / m2^1.5 and excess kurtosis m4 / m2^2 - 3."""
    mean = returns.mean()
    centred = returns - mean
    squares = centred * centred
    m2 = squares.mean()
    m3 = (squares * centred).mean()
    m4 = (squares * squares).mean()
    return pd.DataFrame({"mean": mean, "skewness": m3 / m2**1.5, "kurtosis": m4 / m2**2 - 3})


def descriptives(returns: pd.DataFrame, evaluation_start: date) -> pd.DataFrame:
    """A row per column of `returns`: its moments and days in each of the PERIODS."""
    evaluated = returns.index >= pd.Timestamp(evaluation_start)
    parts = [
        moments(days).assign(days=days.count()).add_prefix(f"{period}_")
        for period, days in zip(PERIODS, (returns[~evaluated], returns[evaluated]), strict=True)
    ]
    return pd.concat(parts, axis=1)
