"""The panel models' forecasts: coefficients renewed each year, and tails each month."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Days, Floats, Ints
from tailset.models.options import NO_RANGE, OK, QUANTITIES, TOO_SHORT, UNMOVED, Options
from tailset.models.panel.fit import Regression
from tailset.models.panel.names import USES_RANGES
from tailset.models.panel.rows import Numbers, Rows, TargetRows, day_numbers
from tailset.models.panel.tail import Tail, stretch
from tailset.models.panel.terms import Market, has_range, priors
from tailset.models.panel.timed_returns import Series


@dataclass(frozen=True)
class _Memory:
    """The tail pools the residuals of the last `years`. The prior law counts as `prior_count` of
    them, and the pooled law as `pooled_count` of a series' own."""

    years: int
    prior_count: int
    pooled_count: int


# Ten-day outcomes overlap or share their surprise, so more of them are needed.
_MEMORY = {
    "day1": _Memory(2, 2000, 1500),
    "day10": _Memory(10, 2000, 1500),
    "sum10": _Memory(10, 5000, 2500),
}
# A small study's pool reaches further back, until it holds this many residuals.
_LEAST_POOLED = 10_000
_OWN_RESIDUALS = 1000
# One faulty price must not set the ES of every series.
_LARGEST_RESIDUAL = 50.0


class Forecast(NamedTuple):
    """One model's `values`, origins by targets by QUANTITIES, and its `status` at each origin."""

    values: Floats
    status: NDArray[np.int8]

    def take(self, rows: Ints) -> "Forecast":
        return Forecast(self.values[rows], self.status[rows])


class SideBySide(NamedTuple):
    """One series' `values`, targets by QUANTITIES by origins by models, and its `status`, origins
    by models."""

    values: Floats
    status: NDArray[np.int8]


class Fits(NamedTuple):
    """For each year: how many `outcomes` were known before it, and the `coefficients` that its
    forecasts use, whose last axis has the terms in the order of `priors`."""

    outcomes: Ints
    coefficients: Floats


@dataclass(frozen=True)
class PanelForecasts:
    """For each series, `values` is targets by QUANTITIES by origins by models, NaN before its 40th
    return, and `status` is origins by models."""

    values: list[Floats]
    status: list[NDArray[np.int8]]


def panel_forecasts(
    series: Sequence[Series],
    origins: Sequence[Ints],
    market: Market,
    models: Sequence[str],
    options: Options,
    outcomes: Floats | None = None,
) -> PanelForecasts:
    """Fit the `series` together, and forecast each at its `origins` (ascending positions in it).

    They are the assets that make up the `market`, or one portfolio of them. Only the years and
    months that hold an origin are computed, and no bit depends on which those are. `outcomes`
    is as in `model_forecast`.
    """
    forecasts = {
        model: model_forecast(series, origins, market, model, options, outcomes=outcomes)
        for model in models_to_fit(series, models)
    }
    result, first = PanelForecasts([], []), 0
    for own_origins in origins:
        rows = first + np.arange(len(own_origins))
        own = side_by_side({model: each.take(rows) for model, each in forecasts.items()}, models)
        result.values.append(own.values)
        result.status.append(own.status)
        first += len(own_origins)
    return result


def models_to_fit(series: Iterable[Series], models: Sequence[str]) -> tuple[str, ...]:
    """`panel`, which also stands in for `panel-range`; and that, if any series can use it."""
    ranged = "panel-range" in models and any(has_range(one).any() for one in series)
    return ("panel", "panel-range") if ranged else ("panel",)


def model_forecast(
    series: Collection[Series],
    origins: Sequence[Ints],
    market: Market,
    model: str,
    options: Options,
    fits: Mapping[int, Floats] | None = None,
    outcomes: Floats | None = None,
) -> Forecast:
    """One series' origins after another's; NaN and TOO_SHORT where the model lacks an input.

    `fits` has each year's coefficients from `panel_fits`, if they are known already. `outcomes`
    is all origins by targets: where the `pit` is taken, if not at the series' own outcomes.
    """
    with Rows.of(series, market, USES_RANGES[model]) as rows:
        served, wanted = rows.at(origins)
        values = np.full((len(served), len(options.targets), len(QUANTITIES)), np.nan)
        status = np.full(len(served), TOO_SHORT, np.int8)
        status[served] = np.where(rows.has_moved[wanted], OK, UNMOVED)
        if not len(wanted):
            return Forecast(values, status)
        year_of = rows.days[wanted].astype("M8[D]").astype("M8[Y]").astype(np.int16)
        years = np.unique(year_of).astype("M8[Y]")
        for column, name in enumerate(options.targets):
            target = TargetRows.of(rows, name)
            if fits is None:
                coefficients = _fit(rows, target, years, _prior(model, market)).coefficients
            else:
                coefficients = np.array([fits[year.item().year][column] for year in years])
            realised = target.outcome[wanted] if outcomes is None else outcomes[served, column]
            for year, own in zip(years.astype(np.int16), coefficients, strict=True):
                now = year_of == year
                new = _year_forecast(
                    rows, target, _MEMORY[name], own, wanted[now], realised[now], options.level
                )
                values[np.flatnonzero(served)[now], column] = new.T
            del target  # To make room for the next.
    return Forecast(values, status)


def side_by_side(forecasts: Mapping[str, Forecast], models: Sequence[str]) -> SideBySide:
    """One series' `forecasts` by model. Wherever `panel-range` has none, `panel` stands in with the
    status NO_RANGE."""
    plain, plain_status = forecasts["panel"]
    ranged, status = plain, np.where(plain_status == OK, np.int8(NO_RANGE), plain_status)
    if "panel-range" in forecasts:
        own, own_status = forecasts["panel-range"]
        served = own_status != TOO_SHORT
        ranged = np.where(served[:, None, None], own, plain)
        status = np.where(served, own_status, status)
    values = np.stack([ranged if USES_RANGES[model] else plain for model in models], axis=-1)
    statuses = [status if USES_RANGES[model] else plain_status for model in models]
    return SideBySide(np.moveaxis(values, 0, 2), np.column_stack(statuses))


def panel_fits(
    series: Collection[Series], years: Days, market: Market, model: str, targets: Sequence[str]
) -> Fits:
    """The fits of each of the `years`, with a second axis for the `targets`."""
    with Rows.of(series, market, USES_RANGES[model]) as rows:
        prior = _prior(model, market)
        fits = [_fit(rows, TargetRows.of(rows, target), years, prior) for target in targets]
    outcomes = np.stack([fit.outcomes for fit in fits], axis=1)
    return Fits(outcomes, np.stack([fit.coefficients for fit in fits], axis=1))


def _prior(model: str, market: Market) -> Floats:
    return np.array(list(priors(USES_RANGES[model], bool(market.implied)).values()))


def _fit(rows: Rows, target: TargetRows, years: Days, prior: Floats) -> Fits:
    counts = target.known_before(years)
    learned = target.learned[: counts.max()]
    moves = target.fitted[learned] / rows.long_run[learned]
    del target  # To make room for the terms.
    regression = Regression(rows.terms_in_order(learned), moves, prior)
    return Fits(counts, np.array([regression.fit(count) for count in counts.tolist()]))


def _year_forecast(
    rows: Rows,
    target: TargetRows,
    memory: _Memory,
    coefficients: Floats,
    wanted: Numbers,
    realised: Floats,
    level: float,
) -> Floats:
    """QUANTITIES by the `wanted` rows, which ascend and lie in the year of the `coefficients`.

    `realised` has the outcome of each of those rows.
    """
    days = rows.days[wanted]
    months, month_of = np.unique(days.astype("M8[D]").astype("M8[M]"), return_inverse=True)
    cuts = wanted.searchsorted([part.start for part in rows.parts]).tolist()
    # For each series, the positions of its rows among the wanted ones.
    asked = list(map(slice, cuts, [*cuts[1:], len(wanted)]))
    residuals, scale, last_day = np.empty(len(rows.days)), np.empty(len(wanted)), days.max()
    for part, own in zip(rows.parts, asked, strict=True):
        if count := int(rows.days[part].searchsorted(last_day, side="right")):
            seen = slice(part.start, part.start + count)
            scales = target.unit[seen] * rows.relative_scale(coefficients, seen)
            ratios = target.outcome[seen] / scales
            residuals[seen] = ratios.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
            scale[own] = scales[wanted[own] - part.start]

    tails = _pooled_tails(target, residuals, months, memory)
    pooled_quantiles, first_days = [tail.quantile(level) for tail in tails], day_numbers(months)
    for part, own in zip(rows.parts, asked, strict=True):
        if own.start < own.stop:
            learned, stretches = target.learned_in(part), np.empty(len(months))
            known_counts = target.known[learned].searchsorted(first_days)
            for month in set(month_of[own].tolist()):
                past = residuals[learned[: known_counts[month]][-_OWN_RESIDUALS:]]
                stretches[month] = stretch(
                    past, pooled_quantiles[month], level, memory.pooled_count
                )
            scale[own] *= stretches[month_of[own]]

    values, moving = np.empty((len(QUANTITIES), len(wanted))), target.moving[wanted]
    for month, tail in enumerate(tails):
        within = month_of == month
        values[:, within] = tail.forecast(scale[within], moving[within], realised[within], level)
    return values


def _pooled_tails(
    target: TargetRows, residuals: Floats, months: Days, memory: _Memory
) -> list[Tail]:
    """The law of all series' residuals before each of the ascending `months`."""
    ends, firsts = target.known_before(months), target.known_before(months - 12 * memory.years)
    firsts = np.minimum(firsts, ends - _LEAST_POOLED).clip(min=0)
    pool = residuals[target.learned[firsts[0] : ends[-1]]]
    return [
        Tail.of(pool[first:end], memory.prior_count)
        for first, end in zip(firsts - firsts[0], ends - firsts[0], strict=True)
    ]
