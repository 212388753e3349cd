"""Assets that are forecast together and in parts, against each one alone and at once."""

import numpy as np

from tailset.analysis.forecasts import fit_series, model_options
from tailset.analysis.returns import Returns
from tailset.analysis.subjects import Subject, forecast_together
from tailset.core.months import settled_and_recent
from tailset.study.loading import load_study
from tests.support import sample_returns


def test_parts_of_several_series_have_the_bits_of_each_series_alone():
    settings = {"models": ["garch-t-250", "evt-300", "hs-250"], "forecasting": {"min_window": 100}}
    study = load_study(["sample"], settings | {"recipe": None})
    subjects = []
    # One is long, one ends early, and one begins within its recent part.
    for asset, first, end in (("BAC", 0, 520), ("KO", 100, 470), ("GE", 410, 520)):
        values, dates = (array[first:end] for array in sample_returns(asset))
        origins = np.arange(99, len(dates))
        subjects.append(Subject(Returns(dates, values), origins, origins, {}, {}))
    for which in (0, 1):
        parts = [settled_and_recent(subject.days)[which] for subject in subjects]
        together = forecast_together(list(map(Subject.during, subjects, parts)), study)
        for subject, part, (forecasts, fits) in zip(subjects, parts, together, strict=True):
            alone = fit_series(subject.returns, subject.origins, study.models, model_options(study))
            assert bool(fits) == bool(len(alone.fits.during(part).origins))
            for key, grid in (forecasts | fits).items():
                expected = (alone.forecasts | {"": alone.fits})[key].during(part)
                np.testing.assert_equal(vars(grid), vars(expected))
