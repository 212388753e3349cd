"""Backtests of every model and combination, and whether selection paid off out of sample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd

from tailset.analysis.combination import stacked_table
from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL, TARGET_DAYS, UNCONDITIONAL
from tailset.core.findings import Finding, iso
from tailset.core.grids import ByTarget, Grid
from tailset.models.catalogue import REVALUED
from tailset.models.options import QUANTITIES
from tailset.scoring.backtests import Columns, backtest_columns, tested_origins, trial_columns
from tailset.scoring.comparison import COMPARISON_COLUMNS, Record, compare
from tailset.scoring.losses import fz0_loss
from tailset.scoring.trial import Trial

#: The states of the origins that have an event ahead, and of the others.
EVENT, NO_EVENT = "event", "no-event"
# The origins of such a state are not consecutive, which rules out the tests of independence.
_TESTS_IN_A_STATE = ("kupiec", "acerbi-szekely-z2", "nolde-ziegel")


@dataclass(frozen=True)
class Evaluated:
    """A series' rows of backtests.csv and comparison.csv, and what could not be tested."""

    backtests: list[Columns]
    comparison: list[dict[str, Any]]
    findings: list[Finding]


def evaluate(
    series: str, models: ByTarget, losses: ByTarget, combined: ByTarget, level: float, seed: int
) -> Evaluated:
    """`models` and `combined` hold the QUANTITIES at the evaluation origins, and `models` also
    `realised` and, with events, `multiplier`. `losses` has the models' `fz0` from their first
    origin on."""
    result = Evaluated([], [], [])
    for target, combinations in combined.items():
        evaluation = _Evaluation(series, target, models[target], combinations)
        result.backtests.extend(evaluation.backtests(level, seed))
        result.backtests.extend(evaluation.backtests_by_event(level, seed))
        result.comparison.extend(evaluation.comparison(level, losses[target]))
        result.findings.extend(evaluation.findings())
    return result


def evaluation_tables(results: Sequence[Evaluated]) -> dict[str, pd.DataFrame]:
    parts = [part for result in results for part in result.backtests]
    rows = [row for result in results for row in result.comparison]
    return {
        "backtests": stacked_table(parts),
        "comparison": pd.DataFrame(rows, columns=["asset", "target", *COMPARISON_COLUMNS]),
    }


def backtests_at_each_level(
    realised: Floats, forecasts: Mapping[str, Floats], level: float, days: int, seed: int
) -> Iterator[Columns]:
    """The tests at `level`, then for one-day forecasts with `var99` those of Basel's level.

    `forecasts` holds var and any other QUANTITIES, each as forecasters by origins.
    """
    for tail, tested in _by_level(forecasts, level, days).items():
        yield backtest_columns(realised, tested, level=tail, days=days, seed=seed)


def _by_level(
    forecasts: Mapping[str, Floats], level: float, days: int
) -> dict[float, dict[str, Floats]]:
    by_level = {level: {name: values for name, values in forecasts.items() if name != "var99"}}
    if days == 1 and "var99" in forecasts:
        by_level.setdefault(BACKTEST_LEVEL, {"var": forecasts["var99"]})
    return by_level


class _Evaluation:
    """One asset and target, with a row of tested forecasts per model, then per combination."""

    def __init__(self, asset: str, target: str, models: Grid, combined: Grid) -> None:
        self.asset, self.target, self.days = asset, target, TARGET_DAYS[target]
        self.models, self.origins = models, combined.origins
        self.rows = np.searchsorted(models.origins, combined.origins)
        self.realised = models.values["realised"][self.rows, 0]
        self.combined = combined
        combinations = list(product(*combined.labels.values()))
        self.labels = [(model, "") for model in models.labels["model"]] + combinations
        self.tested = tested_origins(self.realised, self.days)
        self.forecasts = {name: self._by_forecaster(name, self.tested) for name in QUANTITIES}

    def _by_forecaster(
        self, name: str, origins: Ints, chosen: Bools | slice = slice(None)
    ) -> Floats:
        """A quantity at some evaluation origins: a row per model, then per `chosen` combination."""
        models = self.models.values[name].take(self.rows[origins], axis=0)
        shape = len(origins), len(self.labels) - models.shape[1]
        combined = self.combined.values[name].take(origins, axis=0).reshape(shape)[:, chosen]
        rows = np.empty((models.shape[1] + combined.shape[1], len(origins)))
        return np.concatenate([models.T, combined.T], out=rows)

    def backtests(self, level: float, seed: int) -> Iterator[Columns]:
        for tail, forecasts in _by_level(self.forecasts, level, self.days).items():
            trial = Trial(tail, seed, self.realised[self.tested], forecasts)
            yield self._labelled(trial_columns(trial, self.days), self.labels)

    def backtests_by_event(self, level: float, seed: int) -> Iterator[Columns]:
        """The models and the unconditional combinations, with an event ahead and without."""
        if "multiplier" not in self.models.values:
            return
        has_event = self.models.values["multiplier"][self.rows[self.tested], 0] > 1
        realised, chosen = self.realised[self.tested], self._is_unconditional
        forecasts = {name: self.forecasts[name][chosen] for name in ("var", "es")}
        for state, days in ((EVENT, has_event), (NO_EVENT, ~has_event)):
            if days.any():
                in_state = {name: values[:, days] for name, values in forecasts.items()}
                trial = Trial(level, seed, realised[days], in_state)
                labels = [(name, state) for name, _ in compress(self.labels, chosen)]
                yield self._labelled(trial_columns(trial, self.days, _TESTS_IN_A_STATE), labels)

    @property
    def _is_unconditional(self) -> Bools:
        """The forecasters that are a model, or a selector's choice on all days."""
        return np.array([state in ("", UNCONDITIONAL) for _, state in self.labels])

    @property
    def _is_revalued(self) -> Bools:
        return np.array([name == REVALUED for name, _ in self.labels])

    def _labelled(self, tests: Columns, labels: Sequence[tuple[str, ...]]) -> Columns:
        """`labels` has the name and the state of each forecaster that was tested."""
        names, states = np.array(labels, dtype=object).T.take(tests.pop("forecaster"), axis=1)
        return {
            "asset": np.full(len(names), self.asset, dtype=object),
            "target": np.full(len(names), self.target, dtype=object),
            "forecaster": names,
            "state": states,
            **tests,
        }

    def comparison(self, level: float, past: Grid) -> Iterator[dict[str, Any]]:
        known, count = np.flatnonzero(~np.isnan(self.realised)), len(self.models.labels["model"])
        if not len(known):
            return
        compared, realised = self._is_unconditional, self.realised[known]
        var = self._by_forecaster("var", known, compared[count:])
        es = self._by_forecaster("es", known, compared[count:])
        names = (name for name, _ in compress(self.labels, compared))
        losses, hits = fz0_loss(realised, var, es, level), realised <= var
        records = list(map(Record, names, losses, losses.mean(axis=1), hits.mean(axis=1)))
        # Only outcomes that were known at the first evaluation origin.
        first = past.origins.searchsorted(self.origins[0])
        testing_losses = past.values["fz0"][: max(first - self.days + 1, 0)]
        # A model that cannot forecast a young series at first is no benchmark for it. Nor is
        # `revalued`, unless it was tested with the others.
        is_untested = self._is_revalued[:count] & np.isnan(testing_losses).all(axis=0)
        whole = np.flatnonzero(~np.isnan(es[:count]).any(axis=1) & ~is_untested)
        models, selectors = [records[row] for row in whole], records[count:]
        if len(whole) < count:
            testing_losses = testing_losses[:, whole]
        for result in compare(selectors, models, testing_losses, self.days):
            yield {"asset": self.asset, "target": self.target, **result}

    def findings(self) -> Iterator[Finding]:
        tested = self.tested
        if not len(tested):
            detail = f"{self.target}: no outcome of the evaluation is known yet, so none is tested."
            yield Finding("note", self.asset, "no-backtest", detail)
            return
        span = iso(self.origins[tested[0]]), iso(self.origins[tested[-1]])
        for name, values in self.forecasts.items():
            # `revalued` is meant to have no forecast while a book holds no options.
            lacking = np.flatnonzero(np.isnan(values).any(axis=1) & ~self._is_revalued)
            if len(lacking) and (name != "var99" or self.target == "day1"):
                names = ", ".join(dict.fromkeys(self.labels[row][0] for row in lacking))
                detail = f"{self.target}: tests that need {name} are left out for {names}."
                yield Finding("note", self.asset, "backtest-skipped", detail, *span, len(lacking))
