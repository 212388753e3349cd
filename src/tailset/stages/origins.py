"""Which days are origins, and which models are forecast on them."""

from datetime import timedelta

import numpy as np
import pandas as pd

from tailset.arrays import Days, Floats, Ints
from tailset.conventions import TARGET_DAYS
from tailset.errors import DataError
from tailset.layout import Layout
from tailset.models.catalogue import parse_model
from tailset.selection.recipes import RECIPES
from tailset.study.schema import Study

#: Forecasts before an origin can be evaluated: 60 scored days for every target.
LEAST_PAST_ORIGINS = 60 + max(TARGET_DAYS.values()) - 1


def as_days(dates: object) -> Days:
    return np.asarray(dates).astype("datetime64[D]")


def study_calendar(layout: Layout) -> Days:
    return as_days(pd.read_parquet(layout.calendar)["date"])


def read_returns(
    layout: Layout, names: tuple[str, ...], of_portfolios: bool
) -> dict[str, tuple[Days, Floats]]:
    """Each series on the days that it has."""
    path = layout.portfolio_returns if of_portfolios else layout.returns
    table = pd.read_parquet(path, columns=list(names))
    series = {name: table[name].dropna() for name in names}
    return {name: (as_days(own.index), own.to_numpy()) for name, own in series.items()}


def fitted_models(study: Study) -> list[str]:
    """The study's models, then those that only its recipe uses."""
    extra = RECIPES[study.recipe].models if study.recipe else ()
    return list(dict.fromkeys([*study.models, *extra]))


def forecast_origins(name: str, dates: Days, study: Study) -> Ints:
    """Positions in `dates`. They begin with a whole month, early enough for the ten-day targets'
    first testing window, or as soon as the longest estimation window is full."""
    window = max(parse_model(model).filter.window for model in fitted_models(study))
    first_day = (study.testing_start - timedelta(days=21)).replace(day=1)
    first = max(int(dates.searchsorted(np.datetime64(first_day))), window - 1)
    last = study.last_origin
    end = dates.searchsorted(np.datetime64(last), side="right") if last else len(dates)
    origins = np.arange(first, end)
    if not len(evaluation_origins(dates[origins], study)):
        raise DataError(_too_short(name, dates[:end], window, study))
    return origins


def evaluation_origins(origins: Days, study: Study) -> Days:
    scored_enough = origins[LEAST_PAST_ORIGINS:]
    return scored_enough[scored_enough >= np.datetime64(study.evaluation.start)]


def _too_short(name: str, dates: Days, window: int, study: Study) -> str:
    start, needed = study.evaluation.start, window + LEAST_PAST_ORIGINS
    if len(dates) and dates[-1] < np.datetime64(start):
        return (
            f"{name}: its returns end on {dates[-1]}, before evaluation.start ({start}). "
            "Evaluate earlier, or leave it out."
        )
    if len(dates) >= needed:
        return (
            f"{name}: fewer than {LEAST_PAST_ORIGINS} of its days lie between testing_start and "
            "the end of evaluation. Move testing_start back."
        )
    return (
        f"{name}: the history is too short. It has {len(dates)} returns up to the end of "
        f"evaluation and needs {needed}: {window} for the longest window and {LEAST_PAST_ORIGINS} "
        "to test the models. Use shorter windows (garch-t-250), or leave it out."
    )
