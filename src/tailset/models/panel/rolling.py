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
) -> PanelForecasts:
    """Fit the `series` together, and forecast each at its `origins` (ascending positions in it).

    They are the assets that make up the `market`, or one portfolio of them. Only the years and
    months that hold an origin are computed, and no bit depends on which those are.
    """
    forecasts = {
        model: model_forecast(series, origins, market, model, options)
        for model in models_to_fit(series, models)
    }
    places = np.split(np.arange(sum(map(len, origins))), np.cumsum([*map(len, origins)])[:-1])
    each = ({model: own.take(rows) for model, own in forecasts.items()} for rows in places)
    values, status = zip(*(side_by_side(own, models) for own in each), strict=True)
    return PanelForecasts(list(values), list(status))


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
) -> Forecast:
    """One series' origins after another's; NaN and TOO_SHORT where the model lacks an input.

    `fits` has each year's coefficients from `panel_fits`, if they are known already.
    """
    with Rows.of(series, market, USES_RANGES[model]) as rows:
        served, wanted = rows.at(origins)
        values = np.full((len(served), len(options.targets), len(QUANTITIES)), np.nan)
        status = np.full(len(served), TOO_SHORT, np.int8)
        status[served] = np.where(rows.has_moved[wanted], OK, UNMOVED)
        year_of = rows.days[wanted].astype("M8[D]").astype("M8[Y]").astype(np.int16)
        years = np.unique(year_of).astype("M8[Y]")
        for column, name in enumerate(options.targets if len(wanted) else ()):
            target = TargetRows.of(rows, name)
            if fits is None:
                coefficients = _fit(rows, target, years, _prior(model, market))[1]
            else:
                coefficients = [fits[year.item().year][column] for year in years]
            for year, own in zip(years.astype(np.int16), coefficients, strict=True):
                now = year_of == year
                new = _year_forecast(rows, target, _MEMORY[name], own, wanted[now], options.level)
                values[np.flatnonzero(served)[now], column] = new.T
            del target  # To make room for the next.
    return Forecast(values, status)


def side_by_side(
    forecasts: Mapping[str, Forecast], models: Sequence[str]
) -> tuple[Floats, NDArray[np.int8]]:
    """One series' `forecasts`, shaped as in PanelForecasts. Wherever `panel-range` has none,
    `panel` stands in with the status NO_RANGE."""
    plain, plain_status = forecasts["panel"]
    ranged, status = plain, np.where(plain_status == OK, np.int8(NO_RANGE), plain_status)
    if "panel-range" in forecasts:
        own, own_status = forecasts["panel-range"]
        served = own_status != TOO_SHORT
        ranged = np.where(served[:, None, None], own, plain)
        status = np.where(served, own_status, status)
    values = np.stack([ranged if USES_RANGES[model] else plain for model in models], axis=-1)
    statuses = [status if USES_RANGES[model] else plain_status for model in models]
    return np.moveaxis(values, 0, 2), np.column_stack(statuses)


def panel_fits(
    series: Collection[Series], years: Days, market: Market, model: str, targets: Sequence[str]
) -> tuple[Ints, Floats]:
    """Years by targets: how many outcomes were known before the year, and (by terms, in the order
    of `priors`) the coefficients that its forecasts use."""
    with Rows.of(series, market, USES_RANGES[model]) as rows:
        prior = _prior(model, market)
        fits = [_fit(rows, TargetRows.of(rows, target), years, prior) for target in targets]
    counts, coefficients = (np.stack(each, axis=1) for each in zip(*fits, strict=True))
    return counts, coefficients


def _prior(model: str, market: Market) -> Floats:
    return np.array(list(priors(USES_RANGES[model], bool(market.implied)).values()))


def _fit(rows: Rows, target: TargetRows, years: Days, prior: Floats) -> tuple[Ints, list[Floats]]:
    counts = target.known_before(years)
    learned = target.learned[: counts.max()]
    moves = target.fitted[learned] / rows.long_run[learned]
    del target  # To make room for the terms.
    regression = Regression(rows.terms_in_order(learned), moves, prior)
    return counts, [regression.fit(count) for count in counts.tolist()]


def _year_forecast(
    rows: Rows,
    target: TargetRows,
    memory: _Memory,
    coefficients: Floats,
    wanted: Numbers,
    level: float,
) -> Floats:
    """QUANTITIES by the `wanted` rows, which ascend and lie in the year of the `coefficients`."""
    days = rows.days[wanted]
    months, month_of = np.unique(days.astype("M8[D]").astype("M8[M]"), return_inverse=True)
    cuts = wanted.searchsorted([part.start for part in rows.parts]).tolist()
    asked = list(map(slice, cuts, [*cuts[1:], len(wanted)]))
    residuals, scale, last = np.empty(len(rows.days)), np.empty(len(wanted)), days.max()
    for part, now in zip(rows.parts, asked, strict=True):
        if count := int(rows.days[part].searchsorted(last, side="right")):
            seen = slice(part.start, part.start + count)
            scales = target.unit[seen] * rows.relative_scale(coefficients, seen)
            ratios = target.outcome[seen] / scales
            residuals[seen] = ratios.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
            scale[now] = scales[wanted[now] - part.start]
    tails = _pooled_tails(target, residuals, months, memory)
    pooled, first_days = [tail.quantile(level) for tail in tails], day_numbers(months)
    for part, now in zip(rows.parts, asked, strict=True):
        if now.start < now.stop:
            learned, stretches = target.learned_in(part), np.empty(len(months))
            ends = target.known[learned].searchsorted(first_days)
            for month in set(month_of[now].tolist()):
                own = residuals[learned[: ends[month]][-_OWN_RESIDUALS:]]
                stretches[month] = stretch(own, pooled[month], level, memory.pooled_count)
            scale[now] *= stretches[month_of[now]]
    values = np.empty((len(QUANTITIES), len(wanted)))
    moving, outcome = target.moving[wanted], target.outcome[wanted]
    for month, tail in enumerate(tails):
        within = month_of == month
        values[:, within] = tail.forecast(scale[within], moving[within], outcome[within], level)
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
