"""From losses and stress periods to every selector's weights."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tailset.analysis.evaluated import LEAST_PAST_ORIGINS, evaluation_origins
from tailset.analysis.idle_prices import allow_for_idleness
from tailset.analysis.option_weights import added_for_options, with_share_of_revalued
from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Days, Floats, Ints, as_days
from tailset.core.conventions import LIQUIDITY_HORIZONS, STATES, TARGET_DAYS
from tailset.core.grids import Grid
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, afresh
from tailset.core.months import WHOLE, Part
from tailset.selection.catalogue import selector_named
from tailset.selection.combination import pool_losses
from tailset.selection.flags import FEW_OUTCOMES, STAND_IN, UNTESTED
from tailset.selection.mcs import McsOptions
from tailset.selection.rolling import Evidence, SelectionOptions
from tailset.selection.schedule import Schedule, make_schedule
from tailset.selection.small_samples import too_short
from tailset.stress.periods import StressPeriods
from tailset.stress.testing_window import TestingWindow
from tailset.study.schema import Study


@dataclass(frozen=True)
class _Entries:
    """The models of a table of losses, and the columns among which each selector chooses."""

    models: tuple[str, ...]
    columns: dict[str, tuple[int, ...]]
    days: int
    options: SelectionOptions


@dataclass(frozen=True)
class Contest:
    """The terms on which models are compared: the study, its testing window and stress periods."""

    study: Study
    window: TestingWindow
    periods: StressPeriods

    @classmethod
    def of(cls, study: Study, periods: pd.DataFrame, calendar: Days) -> Self:
        """`periods` has the rows of stress_periods.csv."""

        def by_horizon(column: str) -> Days:
            return as_days(pd.to_datetime(periods[column])).reshape(-1, len(LIQUIDITY_HORIZONS))

        dates = study.testing_start, study.evaluation.start, study.stress.must_cover
        window = TestingWindow(*dates, TestingWindow(*dates).length(calendar))
        stress = StressPeriods(by_horizon("origin")[:, 0], by_horizon("start"), by_horizon("end"))
        return cls(study, window, stress)

    def before(self, day: np.datetime64) -> Self:
        """Without the stress periods that were found on `day` or later."""
        rows, periods = slice(self.periods.origins.searchsorted(day)), self.periods
        known = periods.origins[rows], periods.first_days[rows], periods.last_days[rows]
        return replace(self, periods=StressPeriods(*known))

    def schedule(self, dates: Days, origins: Days, target: str) -> Schedule:
        """The rows of losses on `dates` that each of the `origins` may use."""
        days, least = TARGET_DAYS[target], self.study.stress.min_days
        return make_schedule(dates, origins, days, self.window, self.periods, least)

    def options(self, target: str) -> SelectionOptions:
        cmcs, dfc, days = self.study.cmcs, self.study.dfc, TARGET_DAYS[target]
        mcs = McsOptions(
            cmcs.statistic,
            cmcs.bootstrap,
            cmcs.block,
            days,
            cmcs.replications,
            self.study.seed,
            cmcs.small_sample,
        )
        return SelectionOptions(mcs, cmcs.alpha, cmcs.pooled_statistic, dfc.alpha, dfc.rank_in)

    def pooled_sets(
        self, target: str, shapes: Sequence[Grid], losses: Iterable[Grid], reuse: Reuse = afresh
    ) -> Grid:
        """The pooled selectors' choice. `losses` gives each asset's `fz0`, one at a time to save
        memory, and `shapes` their origins and models beforehand."""
        dates = np.unique(np.concatenate([shape.origins for shape in shapes]))
        # A user's own model joins the pool only if it forecasts every asset.
        everywhere = set.intersection(*(set(shape.labels["model"]) for shape in shapes))
        models = [name for name in shapes[0].labels["model"] if name in everywhere]
        by_asset = (
            (grid.origins, grid.values["fz0"][:, grid.positions("model", models)])
            for grid in losses
        )
        mean = pool_losses(by_asset, dates, TARGET_DAYS[target])
        origins = self._tested(dates, 0)
        pooled = Grid(dates, {"model": models}, {"loss": mean})
        return self._choose(f"pool-{target}", target, pooled, 0, origins, True, reuse)

    def sets(
        self,
        target: str,
        losses: Grid,
        pooled: Grid | None,
        reuse: Reuse = afresh,
        available: Bools | None = None,
        part: Part = WHOLE,
        returns: Returns | None = None,
    ) -> Grid:
        """A series' included, p_value and flag by origin, selector, state and model; and its
        weight, unless all models in a set count alike. Only `part` gets sets.

        `available` says, like `losses`, where a model has a forecast; see `needs_availability`.
        With the series' `returns`, the recipe `market` allows for prices that stand still.
        """
        study, models = self.study, losses.labels["model"]
        origins = evaluation_origins(losses.origins, study)
        origins = origins[part.rows(origins)]
        axes = {"selector": study.selector_names, "state": list(STATES), "model": models}
        grid = Grid(origins, axes, {})
        grid.values["p_value"] = np.full(grid.shape, np.nan)
        grid.values["flag"] = flags = np.full((*grid.shape[:-1], 1), UNTESTED, np.int8)
        grid.values["weight"] = weights = np.zeros(grid.shape)
        self._enter(self._own_choice(target, losses, available, part, reuse), grid)
        if pooled:
            self._enter(pooled, grid)

        has_forecast = np.ones((len(origins), len(models)), bool)
        if available is not None:
            has_forecast = available[losses.origins.searchsorted(origins)]
        is_added = added_for_options(models, study)
        usable = has_forecast & ~is_added
        weights *= usable[:, None, None]
        # Where none of a selector's models has a forecast, all those that have one stand in.
        empty = (weights @ np.ones((len(models), 1))) == 0
        if empty.any():
            weights += empty & usable[:, None, None]
            flags[empty] |= STAND_IN
        if study.is_weighted or is_added.any():
            weights /= weights.sum(axis=-1, keepdims=True)
            if returns and study.recipe == "market":
                weights = allow_for_idleness(grid, usable, returns).values["weight"]
            if is_added.any():
                weights = with_share_of_revalued(weights, has_forecast & is_added)
            grid.values["weight"] = weights
        else:
            del grid.values["weight"]
        return Grid(origins, axes, {"included": weights > 0} | grid.values)

    def needs_availability(self, models: list[str]) -> bool:
        """Whether some of a series' `models` may lack a forecast where others have one: the panel
        forecasts a young series first, and `revalued` only a book that holds options."""
        return bool(self.study.panel_models or added_for_options(models, self.study).any())

    def _own_choice(
        self, target: str, losses: Grid, available: Bools | None, part: Part, reuse: Reuse
    ) -> Grid:
        """The choice of the selectors that look at this series alone."""
        contestants = losses.positions("model", self.study.contestants(losses.labels["model"]))
        if available is None or not self.study.panel_models:
            # Users' own forecasts may begin a few days after ours.
            is_complete = ~np.isnan(losses.values["loss"][:, contestants]).any(axis=1)
            first_row = int(is_complete.argmax())
            tested = evaluation_origins(losses.origins, self.study)
        else:
            first_row = int(np.append(available[:, contestants].all(axis=1), True).argmax())
            tested = self._tested(losses.origins, first_row)
        tested = tested[part.rows(tested)]
        return self._choose(f"select-{target}", target, losses, first_row, tested, False, reuse)

    def _enter(self, choice: Grid, sets: Grid) -> None:
        """Give each origin of `sets` the latest `choice`; before the first, all its candidates."""
        # A portfolio follows the study's calendar, on which no asset need trade today.
        rows = choice.origins.searchsorted(sets.origins, side="right") - 1
        first = int(rows.searchsorted(0))
        # The pool can hold a user's model that has no forecasts for a portfolio.
        shared = [model for model in choice.labels["model"] if model in sets.labels["model"]]
        theirs = _indexer(choice.positions("model", shared))
        ours = _indexer(sets.positions("model", shared))
        for source, name in enumerate(choice.labels["selector"]):
            place = sets.labels["selector"].index(name)
            for column in ("weight", "p_value"):
                values = choice.values[column][rows[first:], source]
                sets.values[column][first:, place][..., ours] = values[..., theirs]
            sets.values["flag"][first:, place] = choice.values["flag"][rows[first:], source, :, :1]
            candidates = sets.positions("model", self._candidates(name, shared))
            sets.values["weight"][:first, place][..., candidates] = 1

    def _tested(self, dates: Days, first_row: int) -> Days:
        """The evaluation origins that have enough losses behind them, from `first_row` on."""
        later = dates[first_row + LEAST_PAST_ORIGINS :]
        return later[later >= np.datetime64(self.study.evaluation.start)]

    def _candidates(self, selector: str, models: list[str]) -> list[str]:
        return selector_named(selector).candidates(self.study.contestants(models))

    def _choose(
        self,
        name: str,
        target: str,
        losses: Grid,
        first_row: int,
        origins: Days,
        pooled: bool,
        reuse: Reuse,
    ) -> Grid:
        """The weight, p_value and flag of the selectors that are `pooled`, or of the others."""
        selectors = [s for s in self.study.selector_names if selector_named(s).pooled == pooled]
        candidates = {each: self._candidates(each, losses.labels["model"]) for each in selectors}
        models = list(dict.fromkeys(model for own in candidates.values() for model in own))
        values = losses.values["loss"][:, losses.positions("model", models)]
        axes = {"selector": selectors, "state": list(STATES), "model": models}
        if not len(origins):
            blank = np.zeros(Grid(origins, axes, {}).shape)
            return Grid(
                origins, axes, {"weight": blank, "p_value": blank, "flag": blank.astype(np.int8)}
            )
        schedule = self.schedule(losses.origins[first_row:], origins, target)
        columns = {each: tuple(map(models.index, own)) for each, own in candidates.items()}
        entries = _Entries(tuple(models), columns, schedule.days, self.options(target))
        # Running sums carry every earlier row.
        window_ends = schedule.ranges[:, 0, 1]
        spans: Ints = np.column_stack([np.zeros_like(window_ends), window_ends])
        plans = {key: getattr(schedule, key) for key in ("ranges", "short", "origin_in_state")}
        inputs = MonthlyInputs(entries, origins, {"losses": values[first_row:]}, spans, plans)
        chosen = reuse(name, _run_selectors, inputs)
        if not pooled:
            tested = ~np.isnan(chosen["p_value"]).all(axis=-1, keepdims=True)
            too_few = self._too_few(schedule, target)[:, None, :, None]
            chosen["flag"][tested & too_few] |= FEW_OUTCOMES
        return Grid(origins, axes, chosen)

    def _too_few(self, schedule: Schedule, target: str) -> Bools:
        """Where a test has too few separate outcomes to be trusted, by origin and state."""
        rows = np.diff(schedule.ranges)[..., 0]
        overlap = schedule.days if target == "sum10" else 1
        used = np.where(schedule.short, rows[:, :1], rows)
        return too_short(used, overlap, self.study.level, self.study.cmcs.statistic)


def _indexer(positions: list[int]) -> slice | list[int]:
    """A slice where one will do, since it copies several times as fast."""
    return slice(len(positions)) if positions == list(range(len(positions))) else positions


def _run_selectors(inputs: MonthlyInputs[_Entries]) -> Arrays:
    entries, losses = inputs.settings, inputs.history["losses"]
    schedule = Schedule(inputs.origins, days=entries.days, **inputs.by_origin)
    shape = (len(inputs.origins), len(entries.columns), len(STATES), len(entries.models))
    weights: Floats = np.zeros(shape)
    p_values, flags = np.full(shape, np.nan), np.zeros((*shape[:-1], 1), np.int8)
    evidence = {
        own: Evidence(
            tuple(entries.models[i] for i in own),
            losses.take(own, axis=1),
            schedule,
            entries.options,
        )
        for own in set(entries.columns.values())
    }
    for place, (name, own) in enumerate(entries.columns.items()):
        choice = selector_named(name).choose(evidence[own])
        assert choice.weights.min() >= 0 and choice.weights.max(axis=-1).min() > 0, name
        weights[:, place][..., own], p_values[:, place][..., own] = choice.weights, choice.p_values
        flags[:, place, :, 0] = choice.flags
    return {"weight": weights, "p_value": p_values, "flag": flags}
