"""The panel models' coefficients, which are fitted to all of a study's assets once a year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.panel_inputs import PanelInputs
from tailset.core.arrays import Days, Floats, Ints
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.models.options import Options
from tailset.models.panel.names import USES_RANGES
from tailset.models.panel.rolling import models_to_fit, panel_fits
from tailset.models.panel.terms import priors

COEFFICIENT_COLUMNS = ["model", "target", "year", "outcomes", "term", "coefficient"]


@dataclass(frozen=True)
class PanelSettings:
    """What a cached computation of one panel model reads besides its arrays."""

    model: str
    options: Options
    with_implied: bool


class YearFit(NamedTuple):
    """For each target, the number of `outcomes` fitted, and the `coefficients` by term."""

    outcomes: Ints
    coefficients: Floats


def yearly_fits(
    inputs: PanelInputs, origins: Days, models: Sequence[str], options: Options, reuse: Reuse
) -> dict[str, dict[int, YearFit]]:
    """By model, and by each year that holds any of `origins`."""
    if not len(origins):
        return {}
    origins = np.unique(origins)
    _, first_rows = np.unique(origins.astype("M8[Y]"), return_index=True)
    firsts, fits = origins[first_rows], {}
    years = [day.year for day in firsts.tolist()]
    for model in models_to_fit(inputs.assets.values(), models):
        settings = PanelSettings(model, Options(options.targets), bool(inputs.implied))
        monthly = MonthlyInputs(settings, firsts, {"rows": inputs.history}, inputs.spans_to(firsts))
        new = reuse(f"{model}-coefficients", _fit, monthly)
        each_year = map(YearFit, new["outcomes"], new["coefficients"])
        fits[model] = dict(zip(years, each_year, strict=True))
    return fits


def coefficient_table(
    inputs: PanelInputs,
    origins: Days,
    models: Sequence[str],
    options: Options,
    reuse: Reuse = afresh,
) -> pd.DataFrame:
    """The coefficients behind the assets' forecasts, for each year that holds any of `origins`."""
    rows = []
    for model, by_year in yearly_fits(inputs, origins, models, options, reuse).items():
        terms = priors(USES_RANGES[model], bool(inputs.implied))
        for column, target in enumerate(options.targets):
            for year, fit in by_year.items():
                for term, value in zip(terms, fit.coefficients[column], strict=True):
                    rows.append((model, target, year, fit.outcomes[column], term, value))
    return pd.DataFrame(rows, columns=COEFFICIENT_COLUMNS)


def _fit(monthly: MonthlyInputs[PanelSettings]) -> Arrays:
    settings, years = monthly.settings, monthly.origins.astype("M8[Y]")
    inputs = PanelInputs.from_history(monthly.history["rows"], settings.with_implied)
    fits = panel_fits(
        inputs.assets.values(), years, inputs.market, settings.model, settings.options.targets
    )
    return fits._asdict()
