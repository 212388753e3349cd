"""The paper's ES_BCBS. It is not Basel's capital figure: see docs/method.md."""

import numpy as np

from tailset.core.arrays import Floats
from tailset.core.conventions import LIQUIDITY_HORIZONS


def es_bcbs(es_by_horizon: Floats, days: int) -> Floats:
    """sqrt(ES_1^2 + sum over j >= 2 of ES_j^2 (LH_j - LH_(j-1)) / T), a positive number.

    The last axis holds the ES of the five liquidity horizons, and `days` is T.
    """
    weights = np.concatenate([[1], np.diff(LIQUIDITY_HORIZONS) / days])
    figure: Floats = np.sqrt((np.square(es_by_horizon) * weights).sum(axis=-1))
    return figure
