"""Checked losses and states, and the table of their sets."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from tailset.api import checks
from tailset.api.results import Forecast, ModelSets
from tailset.api.state_masks import States, state_masks
from tailset.api.terms import Terms, terms_of
from tailset.core.arrays import Bools, Floats
from tailset.core.conventions import UNCONDITIONAL
from tailset.core.errors import DataError
from tailset.core.findings import Finding
from tailset.scoring.misuse import losses_overlap
from tailset.selection.small_samples import least_rows
from tailset.selection.sums import loss_sums, twin_leaders
from tailset.study.schema import Stress

_LEAST_ROWS = 10
#: With fewer separate outcomes than this, plain block bootstraps lose equally good models.
_FEW_SUMS = 100


class StateTest(NamedTuple):
    """Each model's p-value in one state, and whether the test's covariance was indefinite."""

    p_values: Floats
    is_indefinite: bool = False


#: From a state's name and its mask of rows to the result of its test.
Test = Callable[[Hashable, Bools], StateTest]


class _Horizon(NamedTuple):
    days: int
    overlap: int
    is_assumed: bool = False


class _UsableRows(NamedTuple):
    mask: Bools
    findings: list[Finding]


@dataclass(frozen=True)
class StateLosses:
    """The complete rows of the losses, and in `masks` those of each state, with all rows first.

    An outcome is known after `days` days, and is the sum of `overlap` daily returns. `is_assumed`
    is True if nobody gave these. `level` is known only for losses from `fz_loss`.
    """

    losses: pd.DataFrame
    masks: dict[Hashable, Bools]
    days: int
    overlap: int
    level: float | None
    is_assumed: bool
    min_days: int
    findings: list[Finding]

    @classmethod
    def of(
        cls, losses: object, states: States, days: int | None, min_days: int, drop_missing: bool
    ) -> Self:
        min_days = checks.checked(Stress, min_days=min_days).min_days
        if isinstance(losses, Forecast):
            raise DataError("losses: these are forecasts. Score them first, with fz_loss.")
        horizon = _horizon(losses, days)
        table = checks.numbers(losses, "losses")
        if table.shape[1] < 2:
            raise DataError("losses: there is only one model. Give a column for each of several.")
        is_usable, findings = _usable_rows(table, drop_missing)
        rows = is_usable.sum()
        if rows < _LEAST_ROWS:
            raise DataError(
                f"losses: {rows} complete row(s) are too few to compare models. "
                f"A test needs at least {_LEAST_ROWS}, and should have {min_days} or more."
            )
        carried = terms_of(losses)
        findings += _mixed_terms(carried)
        if horizon.is_assumed and losses_overlap(table[is_usable].to_numpy()):
            detail = (
                "They are treated as one-day losses, but they are autocorrelated like losses of "
                "overlapping outcomes. Give days=10 for ten-day outcomes, or days=1 for daily ones."
            )
            findings.append(Finding("warning", "losses", "overlapping-outcomes", detail))
        if rows < min_days:
            detail = f"With only {rows} rows, good models are rejected too often."
            findings.append(Finding("warning", "losses", "short-sample", detail))
        given = state_masks(states, table.index, is_usable)
        masks = {UNCONDITIONAL: is_usable} | given.masks
        return cls(
            losses=table[is_usable],
            masks={state: mask[is_usable] for state, mask in masks.items()},
            days=horizon.days,
            overlap=horizon.overlap,
            level=min((each.level for each in carried), default=None),
            is_assumed=horizon.is_assumed,
            min_days=min_days,
            findings=findings + given.findings,
        )

    def doubts(self, statistic: str, small_sample: bool) -> Iterator[Finding]:
        """Warnings for the states whose set drops good models more often than `alpha` says."""
        sizes = {state: int(mask.sum()) for state, mask in self.masks.items()}
        tested = {state: rows for state, rows in sizes.items() if rows >= self.min_days}
        least = least_rows(self.overlap, self.level, statistic) if self.level else 0
        if short := [str(state) for state, rows in tested.items() if rows < least]:
            detail = (
                f"With fewer than {least:,} rows, there are too few breaches of the VaR. The "
                "model that forecasts the lowest risk then often looks best, and the correct "
                "model is dropped. Use more rows."
            )
            yield Finding("warning", f"state {', '.join(short)}", "few-outcomes", detail)
        few = [str(state) for state, rows in tested.items() if rows < _FEW_SUMS * self.overlap]
        if few and self.overlap > 1 and not small_sample:
            detail = (
                f"On so few {self.overlap}-day outcomes, good models are dropped too often. "
                "Set small_sample=True."
            )
            yield Finding("warning", f"state {', '.join(few)}", "uncorrected-overlap", detail)

    @property
    def values(self) -> Floats:
        """Scaled by a power of two, which changes no test, so that no square underflows."""
        values = self.losses.to_numpy()
        _, exponent = np.frexp(np.abs(values).max())
        return np.asarray(np.ldexp(values, -exponent))

    def sets(self, method: str, test: Test, alpha: float) -> ModelSets:
        """Apply `test` to each state. One with too few days takes the unconditional set."""
        findings = [*self.findings, *self._equal_models()]
        results: dict[Hashable, StateTest] = {}
        tables, states = [], []
        for state, mask in self.masks.items():
            is_short = state != UNCONDITIONAL and mask.sum() < self.min_days
            if is_short:
                result = results[UNCONDITIONAL]
                detail = (
                    f"This state has only {mask.sum()} day(s), and a test needs {self.min_days}. "
                    f"So it shows the p-values and the set of {UNCONDITIONAL}."
                )
                findings.append(Finding("warning", f"state {state}", "short-state", detail))
            else:
                result = test(state, mask)
            results[state] = result
            tables.append(self._table_of(state, result.p_values, alpha))
            states.append(
                {"days": mask.sum(), "short": is_short, "indefinite": result.is_indefinite}
            )
        if invalid := [str(state) for state, result in results.items() if result.is_indefinite]:
            detail = (
                "The covariance Omega is indefinite, so the test is not valid in these states: "
                f"{', '.join(invalid)}. Use covariance='bartlett'."
            )
            findings.append(Finding("warning", "covariance", "indefinite-covariance", detail))
        method += f"; {self.days}-day outcomes"
        if self.is_assumed:
            method += " assumed"
        names = pd.Index(list(self.masks), name="state", tupleize_cols=False)
        return ModelSets(
            method=method,
            table=pd.concat(tables, ignore_index=True),
            states=pd.DataFrame(states, names),
            findings=tuple(findings),
            rows=self.losses.index,
        )

    def _table_of(self, state: Hashable, p_values: Floats, alpha: float) -> pd.DataFrame:
        columns = {
            "state": [state] * len(p_values),
            "model": list(self.losses.columns),
            "mean_loss": self.losses[self.masks[state]].mean().to_numpy(),
            "p_value": p_values,
            "included": p_values >= alpha,
        }
        return pd.DataFrame(columns)

    def _equal_models(self) -> Iterator[Finding]:
        groups = twin_leaders(loss_sums(self.values))
        detail = "Their losses are practically equal, so they are tested as one."
        for group in np.flatnonzero(np.bincount(groups) > 1):
            models = self.losses.columns[groups == group]
            yield Finding("note", ", ".join(map(str, models)), "equal-models", detail)


def _horizon(losses: object, days: int | None) -> _Horizon:
    """From the argument `days`, else the longest that the losses carry, else one day."""
    stated = _stated_horizons(terms_of(losses))
    if days is None and isinstance(losses, pd.DataFrame):
        # Losses that were read from a Parquet file keep their days only here.
        noted = losses.attrs.get("days")
        if noted not in [horizon.days for horizon in stated]:
            days = noted
    if days is not None:
        days = checks.whole_days(days)
        return _Horizon(days, overlap=days)
    return max(stated, default=_Horizon(days=1, overlap=1, is_assumed=True))


def _stated_horizons(carried: tuple[Terms, ...]) -> set[_Horizon]:
    return {_Horizon(each.days, each.overlap) for each in carried if "days" not in each.assumed}


def _mixed_terms(carried: tuple[Terms, ...]) -> Iterator[Finding]:
    levels_and_losses = {(each.level, each.loss) for each in carried}
    if len(_stated_horizons(carried)) > 1 or len(levels_and_losses) > 1:
        detail = (
            "These losses cannot be compared, because they are of different kinds: "
            f"{'; '.join(map(str, carried))}. Put the forecasts together with Forecast.add or "
            ".join, and score them at once."
        )
        yield Finding("warning", "losses", "mixed-terms", detail)


def _usable_rows(table: pd.DataFrame, drop_missing: bool) -> _UsableRows:
    """The rows in which every model has a loss."""
    missing = table.isna().to_numpy()
    empty = missing.all(axis=1)
    findings = []
    if (blank := missing.all(axis=0)).any():
        raise DataError(f"losses: '{table.columns[blank][0]}' has no values. Leave it out.")
    if empty.any():
        detail = f"Left out {empty.sum()} row(s) without any loss, such as outcomes still to come."
        findings.append(Finding("note", "losses", "empty-rows", detail, count=int(empty.sum())))
    holes = missing & ~empty[:, None]
    if count := int(holes.any(axis=1).sum()):
        row, column = np.argwhere(holes)[0]
        place = f"first '{table.columns[column]}' at {checks.label(table.index[row])}"
        if not drop_missing:
            raise DataError(
                f"losses: a value is missing in {count} row(s), {place}. Models are compared on "
                "the same days: supply the values, or leave those rows out with drop_missing=True."
            )
        detail = f"Left out {count} row(s) in which a value is missing, {place}."
        findings.append(Finding("warning", "losses", "missing-values", detail, count=count))
    return _UsableRows(~missing.any(axis=1), findings)
