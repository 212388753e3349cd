"""Forecasting a study's assets, several at a time and for any part of their origins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.analysis.forecasts import Fitted, assemble, fit_series, model_options
from tailset.analysis.returns import Returns
from tailset.core.arrays import Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.findings import Finding
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Reuse, afresh
from tailset.core.months import Part
from tailset.models.catalogue import parse_model
from tailset.models.findings import forecast_findings
from tailset.models.outcomes import outcomes
from tailset.study.schema import Study

_AHEAD = max(TARGET_DAYS.values())


@dataclass(frozen=True)
class Subject:
    """All that a series' forecasts are made from.

    `origins` are positions in `returns`, and `rolling` those at which its own models are fitted.
    `others` has each target's forecasts that were made elsewhere: the panel's, and the user's own.
    `inputs` has any further series that a model names, with a value for each return.
    """

    returns: Returns
    origins: Ints
    rolling: Ints
    others: Mapping[str, Sequence[Grid]]
    inputs: Mapping[str, Floats]

    @property
    def days(self) -> Days:
        return self.returns.dates[self.origins]

    def during(self, part: Part) -> "Subject":
        """With the origins of `part`, and nothing after their outcomes."""
        dates, values = self.returns
        origins, rolling = (own[part.rows(dates[own])] for own in (self.origins, self.rolling))
        end = origins[-1] + _AHEAD + 1 if len(origins) else 0
        others = {key: [grid.during(part) for grid in own] for key, own in self.others.items()}
        inputs = {name: own[:end] for name, own in self.inputs.items()}
        return Subject(Returns(dates[:end], values[:end]), origins, rolling, others, inputs)


class Forecast(NamedTuple):
    """`fits` has one grid, under "", or none if no model was fitted to the series itself."""

    forecasts: ByTarget
    fits: ByTarget


def forecast_together(
    subjects: Sequence[Subject], study: Study, reuse: Reuse = afresh
) -> list[Forecast]:
    """Each subject gets the numbers that it would get alone."""
    each_fit = _fit_together([each for each in subjects if len(each.rolling)], study, reuse)
    results = []
    for subject in subjects:
        fitted = next(each_fit) if len(subject.rolling) else None
        forecasts: ByTarget = {}
        for target in study.targets:
            parts = [
                *([fitted.forecasts[target]] if fitted else []),
                *subject.others.get(target, ()),
            ]
            realised = outcomes(subject.returns.values, subject.origins, target)
            forecasts[target] = assemble(subject.days, realised, parts, study.fitted_models)
        results.append(Forecast(forecasts, {"": fitted.fits} if fitted else {}))
    return results


def _fit_together(subjects: Sequence[Subject], study: Study, reuse: Reuse) -> Iterator[Fitted]:
    """The series are laid end to end, with NaN between them so that no outcome runs on."""
    back = max(parse_model(name).window for name in study.rolling_models)
    firsts = [max(each.rolling[0] - back, 0) for each in subjects]

    def end_to_end(arrays: list[NDArray[Any]], gap: Any) -> NDArray[Any]:
        pairs = zip(arrays, firsts, strict=True)
        return np.concatenate(
            [part for own, first in pairs for part in (own[first:], [gap] * _AHEAD)]
        )

    dates = end_to_end([each.returns.dates for each in subjects], np.datetime64("NaT", "D"))
    values = end_to_end([each.returns.values for each in subjects], np.nan)
    inputs = {
        name: end_to_end([each.inputs[name] for each in subjects], np.nan)
        for name in subjects[0].inputs
    }
    lengths = np.array([len(each.returns.dates) + _AHEAD for each in subjects]) - firsts
    counts, starts = [len(each.rolling) for each in subjects], lengths.cumsum() - lengths
    series = np.repeat(np.arange(len(subjects)), counts)
    origins = np.concatenate([each.rolling for each in subjects]) + (starts - firsts)[series]
    models, options = study.rolling_models, model_options(study)
    fitted = fit_series(
        Returns(dates, values), origins, models, options, inputs, reuse, starts[series], series
    )
    for end, count in zip(np.cumsum(counts), counts, strict=True):
        rows = slice(end - count, end)
        forecasts = {target: grid.take(rows) for target, grid in fitted.forecasts.items()}
        yield Fitted(forecasts, fitted.fits.take(rows))


def fit_findings(name: str, subject: Subject, study: Study, statuses: ByTarget) -> list[Finding]:
    """What a user should know about the series' own models. `statuses` covers all its origins."""
    names, (dates, values) = study.rolling_models, subject.returns
    rows = slice(len(subject.origins) - len(subject.rolling), None)
    status = [
        grid.values["status"][rows, grid.positions("model", names)] for grid in statuses.values()
    ]
    models, options = [parse_model(each) for each in names], model_options(study)
    return forecast_findings(
        name, values, dates, subject.rolling, models, options, np.array(status, np.int8)
    )
