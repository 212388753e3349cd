"""The fixed weight of the model `revalued` wherever a book holds options."""

from collections.abc import Sequence

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.models.names import REVALUED
from tailset.study.schema import Study

#: The model's weight in every selector where a book holds options, unless it is in `models`.
REVALUED_SHARE = 0.5


def added_for_options(models: Sequence[str], study: Study) -> Bools:
    """True for `revalued` among a series' `models`, unless it competes as one of the study's."""
    return np.array([name == REVALUED and name not in study.models for name in models])


def with_share_of_revalued(weights: Floats, is_revalued: Bools) -> Floats:
    """`weights` is origins by selectors by states by models, and sums to 1 over the other models.

    `is_revalued` is origins by models, and True where that model has a forecast.
    """
    own_share = REVALUED_SHARE * is_revalued[:, None, None]
    return np.asarray((1 - own_share.sum(axis=-1, keepdims=True)) * weights + own_share)
