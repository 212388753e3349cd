"""Every model's forecasts for a book. Each origin models the series of that day's positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailset.analysis.books.events import BookEvents
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.loss_bound import bound_forecasts
from tailset.analysis.books.outcomes import log_returns
from tailset.analysis.books.panel import panel_for_book
from tailset.analysis.books.revalued import LEAST_SCENARIOS, holds_options, revalued_forecasts
from tailset.analysis.books.versions import Versions, versions_of
from tailset.analysis.coverage import why_not_forecast
from tailset.analysis.evaluated import evaluation_origins
from tailset.analysis.forecasts import (
    Fitted,
    assemble,
    fit_findings,
    fit_series,
    model_options,
    with_multiplier,
)
from tailset.analysis.origins import least_returns, origins_of
from tailset.analysis.own_forecasts import own_grids
from tailset.analysis.panel_findings import beyond_reach, floored
from tailset.analysis.returns import Returns
from tailset.analysis.stress import model_inputs
from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.errors import DataError
from tailset.core.findings import Finding, on_days
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Reuse, afresh, with_suffix
from tailset.models.catalogue import REVALUED
from tailset.models.options import Options
from tailset.models.outcomes import outcomes
from tailset.models.panel.timed_returns import Series
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook


@dataclass(frozen=True)
class BookForecasts:
    """As for an asset. There are no `fits` if only panel models forecast."""

    forecasts: ByTarget
    fits: Grid | None
    findings: list[Finding]


@dataclass(frozen=True)
class _Part:
    """The forecasts and fits of some origins, each target's multipliers on them, and the days on
    which the book's largest loss `bounded` a forecast."""

    forecasts: ByTarget
    fits: Grid | None
    multipliers: dict[str, Floats]
    bounded: Ints


def forecast_book(
    books: Books, book: DatedBook, last: int, targets: Sequence[str], reuse: Reuse = afresh
) -> BookForecasts:
    """At every origin up to the row `last`, with the user's own forecasts beside the models'."""
    study = books.study
    options = replace(model_options(study), targets=tuple(targets))
    # Any day that would be an origin of a series with returns on all of them.
    days = origins_of(Returns(book.days[: last + 1], np.ones(last + 1)), study).forecast
    models = study.book_models if holds_options(book, days).any() else study.fitted_models
    events, parts = BookEvents(book), []
    for name, span in _spans(book, days):
        if part := _forecast(books, events, span, models, options, with_suffix(reuse, name)):
            parts.append(part)
    no_origins = book.days[:0]
    origins = np.concatenate([no_origins, *(part.forecasts[targets[0]].origins for part in parts)])
    if not len(evaluation_origins(origins, study)):
        raise DataError(f"portfolio '{book.name}': {_why_not(books, book, last)}")
    supplied = books.inputs.get("own_forecasts")
    own = {} if supplied is None else own_grids(supplied, book.name)
    forecasts = {}
    for target in targets:
        grid = _stacked([part.forecasts[target] for part in parts])
        pieces = [grid, *own.get(target, ())]
        forecasts[target] = assemble(origins, grid.values["realised"][:, 0], pieces, models)
        if "events" in books.inputs:
            multiplier = np.concatenate([part.multipliers[target] for part in parts])
            forecasts[target] = with_multiplier(forecasts[target], multiplier)
    fitted = [part.fits for part in parts if part.fits]
    fits = _stacked(fitted) if fitted else None
    findings = list(_findings(books, book, days, origins))
    text = "A model's VaR or ES exceeded the most that the book can lose, and was set to that."
    bounded = book.days[np.concatenate([part.bounded for part in parts])]
    findings += on_days(bounded, "note", book.name, "loss-bound", text)
    if fits:
        # The statuses are those of every origin; the returns that are judged, the latest book's.
        returns = _latest_returns(book, fits.origins)
        rows = returns.dates.searchsorted(fits.origins)
        findings += fit_findings(book.name, returns, rows, fits.labels["model"], options, forecasts)
    if study.panel_models:
        findings += _panel_findings(book, forecasts, origins, study.panel_models)
    return BookForecasts(forecasts, fits, findings)


def latest_es(
    books: Books, book: DatedBook, day: int, models: Sequence[str], column: str = "es"
) -> pd.Series:
    """Each model's day1 ES in percent at `day`, as in `forecast_book`; empty on no origin.

    With the `column` var, it is the VaR.
    """
    options, events = replace(model_options(books.study), targets=("day1",)), BookEvents(book)

    def on_last_of(days: Ints, names: Sequence[str]) -> dict[str, float]:
        part = _forecast(books, events, days, names, options, afresh) if names else None
        if part is None or part.forecasts["day1"].origins[-1] != book.days[day]:
            return {}
        grid = part.forecasts["day1"]
        return dict(zip(grid.labels["model"], grid.values[column][-1], strict=True))

    # Fits are chained within a month, but `revalued` fits nothing.
    first = book.days.searchsorted(book.days[day].astype("M8[M]").astype("M8[D]"))
    fitted = on_last_of(np.arange(first, day + 1), [name for name in models if name != REVALUED])
    revalued = on_last_of(np.array([day]), [name for name in models if name == REVALUED])
    return pd.Series(fitted | revalued, dtype=float)


def _spans(book: DatedBook, days: Ints) -> Iterator[tuple[str, Ints]]:
    """The days before the holdings' first year, and then each year, which bounds the memory."""
    years = book.days[days].astype("M8[Y]")
    dated = np.unique(years[days >= book.pro_forma])
    yield "pro-forma", days[~np.isin(years, dated)]
    for year in dated:
        yield str(year), days[years == year]


def _forecast(
    books: Books,
    events: BookEvents,
    days: Ints,
    models: Sequence[str],
    options: Options,
    reuse: Reuse,
) -> _Part | None:
    """Of `events.book`, on those of `days` that are origins; None if none is."""
    study, book, targets = books.study, events.book, options.targets
    ahead = max(TARGET_DAYS[target] for target in targets)
    found = list(versions_of(events, days, study, ahead, reuse))
    if not found or not models:
        return None
    versions, fits = Versions.of(found, ahead), None
    series, origin_days = versions.series, versions.origin_days
    realised = {
        target: outcomes(series.returns.values, series.origins, target) for target in targets
    }
    parts: list[ByTarget] = []
    rolling = [name for name in models if name in study.rolling_models and name != REVALUED]
    if rolling and versions.rolling.any():
        fitted = _fit(books, book, versions, rolling, options, reuse)
        parts, fits = [fitted.forecasts], fitted.fits
    if panel := [name for name in models if name in study.panel_models]:
        parts.append(panel_for_book(books, book, versions, panel, options, reuse))
    if REVALUED in models and (is_wanted := _wants_revalued(book, versions, study)).any():
        known = {target: values[is_wanted] for target, values in realised.items()}
        parts.append(revalued_forecasts(book, origin_days[is_wanted], known, options, reuse))
    forecasts = {
        target: assemble(book.days[origin_days], values, [part[target] for part in parts], models)
        for target, values in realised.items()
    }
    multipliers = dict.fromkeys(targets, np.ones(len(origin_days)))
    if versions.multipliers:
        at_origins = versions.multipliers.take(series.origins)
        multipliers = {target: at_origins.of_target(target) for target in targets}
    return _Part(forecasts, fits, multipliers, bound_forecasts(book, forecasts, reuse))


def _fit(
    books: Books,
    book: DatedBook,
    versions: Versions,
    models: Sequence[str],
    options: Options,
    reuse: Reuse,
) -> Fitted:
    """The `models` of one series. Their fits resume from each version into the next."""
    factors, series = books.inputs.get("factors"), versions.series
    daily = {} if factors is None else model_inputs(books.study, factors, book.days)
    return fit_series(
        series.returns,
        series.origins[versions.rolling],
        models,
        options,
        inputs={name: values[versions.rows] for name, values in daily.items()},
        reuse=reuse,
        starts=series.starts[versions.rolling],
        multipliers=versions.multipliers,
    )


def _wants_revalued(book: DatedBook, versions: Versions, study: Study) -> Bools:
    """By origin. Named in `models`, it forecasts where they do; else, where options are held."""
    if REVALUED in study.models:
        return versions.rolling
    days, series = versions.origin_days, versions.series
    is_reported = book.days[days] >= np.datetime64(study.evaluation.start)
    has_history = series.origins - series.starts >= LEAST_SCENARIOS
    return np.asarray(holds_options(book, days) & is_reported & has_history)


def _stacked(grids: Sequence[Grid]) -> Grid:
    values = {
        name: np.concatenate([grid.values[name] for grid in grids]) for name in grids[0].values
    }
    return Grid(np.concatenate([grid.origins for grid in grids]), grids[0].labels, values)


def _why_not(books: Books, book: DatedBook, last: int) -> str:
    values = log_returns(book, last, slice(last + 1))
    known = ~np.isnan(values)
    cause = why_not_forecast(Returns(book.days[: last + 1][known], values[known]), books.study)
    return f"{cause} A `proxy` gives young positions a history."


def _latest_returns(book: DatedBook, origins: Days) -> Returns:
    """The series of the last origin's book, with 0 on any earlier origin that it lacks."""
    days = book.days.searchsorted(origins)
    returns = log_returns(book, days[-1], slice(days[-1] + 1))
    rows = np.union1d(np.flatnonzero(~np.isnan(returns)), days)
    return Returns(book.days[rows], np.nan_to_num(returns[rows]))


def _panel_findings(
    book: DatedBook, forecasts: ByTarget, origins: Days, models: list[str]
) -> Iterator[Finding]:
    statuses = {}
    for target, grid in forecasts.items():
        status = grid.values["status"][:, grid.positions("model", models)]
        statuses[target] = Grid(origins, {"model": models}, {"status": status})
    yield from floored(book.name, statuses)
    returns = _latest_returns(book, origins)
    yield from beyond_reach(book.name, Series.at_days_end(returns.dates, returns.values), origins)


def _findings(books: Books, book: DatedBook, days: Ints, origins: Days) -> Iterator[Finding]:
    study, name = books.study, book.name
    start = book.days[book.days.searchsorted(np.datetime64(study.testing_start))]
    if start < origins[0]:
        detail = (
            f"Its history allows forecasts only from {origins[0]}, so its testing window is "
            f"short. It is evaluated from {evaluation_origins(origins, study)[0]}."
        )
        yield Finding("warning", name, "short-history", detail, str(origins[0]), str(origins[-1]))
    at_risk = book.days[days[book.bears_risk[days].any(axis=1)]]
    skipped = np.setdiff1d(at_risk[at_risk > evaluation_origins(origins, study)[0]], origins)
    detail = (
        "These days have no forecast: no position has a return on the day, or the book has fewer "
        f"than {least_returns(study)} past returns. Check the prices, or give it a `proxy`."
    )
    yield from on_days(skipped, "warning", name, "book-not-forecast", detail)
    if len(skipped) and skipped[-1] == book.days[days[-1]]:
        detail = (
            f"It has no forecast on the last origin, {skipped[-1]}. Its latest figures are those "
            f"of the book held on {origins[-1]}, and may be far from today's."
        )
        yield Finding("warning", name, "stale", detail, str(origins[-1]), str(skipped[-1]))
