"""Forecasting a study's assets, several at a time and for any part of their origins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailset.analysis.end_to_end import EndToEnd
from tailset.analysis.forecasts import Fitted, assemble, fit_series, model_options, with_multiplier
from tailset.analysis.returns import Returns
from tailset.core.arrays import Days, Floats, Ints
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Reuse, afresh
from tailset.core.months import Part
from tailset.models.catalogue import parse_model
from tailset.models.events.multipliers import HORIZON, Multipliers
from tailset.models.outcomes import outcomes
from tailset.study.schema import Study


@dataclass(frozen=True)
class Subject:
    """All that a series' forecasts are made from.

    `origins` are positions in `returns`, and `rolling` those at which its own models are fitted.
    `others` has each target's forecasts that were made elsewhere: the panel's, and the user's own.
    `inputs` has any further series that a model names, with a value for each return. In a study
    with events, every subject has `multipliers`.
    """

    returns: Returns
    origins: Ints
    rolling: Ints
    others: Mapping[str, Sequence[Grid]]
    inputs: Mapping[str, Floats]
    multipliers: Multipliers | None = None

    @property
    def days(self) -> Days:
        return self.returns.dates[self.origins]

    def during(self, part: Part) -> "Subject":
        """With the origins of `part`, and nothing after their outcomes."""
        origins = self.origins[part.rows(self.days)]
        rolling = self.rolling[part.rows(self.returns.dates[self.rolling])]
        others = {key: [grid.during(part) for grid in own] for key, own in self.others.items()}
        end = origins[-1] + HORIZON + 1 if len(origins) else 0
        return replace(self, origins=origins, rolling=rolling, others=others).between(0, end)

    def between(self, first: int, end: int) -> "Subject":
        """With only the returns from the position `first` up to, but without, `end`."""
        rows = slice(first, end)
        return Subject(
            Returns(self.returns.dates[rows], self.returns.values[rows]),
            self.origins[self.origins >= first] - first,
            self.rolling[self.rolling >= first] - first,
            self.others,
            {name: values[rows] for name, values in self.inputs.items()},
            self.multipliers.take(rows) if self.multipliers else None,
        )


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
        forecasts: ByTarget = {
            target: _assembled(subject, fitted, target, study) for target in study.targets
        }
        results.append(Forecast(forecasts, {"": fitted.fits} if fitted else {}))
    return results


def _assembled(subject: Subject, fitted: Fitted | None, target: str, study: Study) -> Grid:
    parts = list(subject.others.get(target, ()))
    if fitted:
        parts.insert(0, fitted.forecasts[target])
    realised = outcomes(subject.returns.values, subject.origins, target)
    grid = assemble(subject.days, realised, parts, study.fitted_models)
    if subject.multipliers:
        return with_multiplier(grid, subject.multipliers.of_target(target)[subject.origins])
    return grid


def _fit_together(subjects: Sequence[Subject], study: Study, reuse: Reuse) -> Iterator[Fitted]:
    longest = max(parse_model(name).window for name in study.rolling_models)
    # No window reaches the earlier returns.
    subjects = [
        each.between(max(each.rolling[0] - longest, 0), len(each.returns.dates))
        for each in subjects
    ]
    origins = [each.rolling for each in subjects]
    joined = EndToEnd.of([each.returns for each in subjects], origins, HORIZON)
    inputs = {
        name: joined.join([each.inputs[name] for each in subjects]) for name in subjects[0].inputs
    }
    tables = [each.multipliers.table for each in subjects if each.multipliers]
    fitted = fit_series(
        joined.returns,
        joined.origins,
        study.rolling_models,
        model_options(study),
        inputs,
        reuse,
        joined.starts,
        joined.series,
        Multipliers(joined.join(tables)) if tables else None,
    )
    counts = [len(each) for each in origins]
    for end, count in zip(np.cumsum(counts), counts, strict=True):
        rows = slice(end - count, end)
        forecasts = {target: grid.take(rows) for target, grid in fitted.forecasts.items()}
        yield Fitted(forecasts, fitted.fits.take(rows))
