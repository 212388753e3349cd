"""Which of a series' origins are evaluated. Selection needs this, and none of the models."""

import numpy as np

from tailset.core.arrays import Days
from tailset.core.conventions import TARGET_DAYS
from tailset.study.schema import Study

#: Forecasts before models can be compared: 60 scored days for every target.
LEAST_PAST_ORIGINS = 60 + max(TARGET_DAYS.values()) - 1


def evaluation_origins(origins: Days, study: Study) -> Days:
    """A panel model is fitted to other series, so it needs no record on this one to be used."""
    usable = origins if study.panel_models else origins[LEAST_PAST_ORIGINS:]
    return usable[usable >= np.datetime64(study.evaluation.start)]
