"""Checked losses and states, and the table of their sets."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from tailset.api import checks
from tailset.api.results import Forecast, ModelSets, Periods
from tailset.api.terms import Terms, terms_of
from tailset.core.arrays import Bools, Floats
from tailset.core.conventions import UNCONDITIONAL
from tailset.core.errors import DataError
from tailset.core.findings import Finding
from tailset.scoring.misuse import losses_overlap
from tailset.selection.small_samples import least_rows
from tailset.selection.sums import loss_sums, twin_leaders
from tailset.study.schema import Stress

States: TypeAlias = Periods | pd.Series | pd.DataFrame | Mapping[Hashable, pd.Series] | None
#: From a state's name and rows to the models' p-values, and whether its covariance is indefinite.
Test = Callable[[Hashable, Bools], tuple[Floats, bool]]

_LEAST_ROWS = 10
#: With fewer separate outcomes than this, plain block bootstraps lose equally good models.
_FEW_SUMS = 100


@dataclass(frozen=True)
class StateLosses:
    """`masks` has the whole sample first. Outcomes take `days` days to be known, and each sums
    `overlap` days. `level` is known only for losses from `fz_loss`."""

    losses: pd.DataFrame
    masks: dict[Hashable, Bools]
    days: int
    overlap: int
    level: float | None
    assumed: bool
    min_days: int
    findings: list[Finding]

    @classmethod
    def of(
        cls, losses: object, states: States, days: int | None, min_days: int, drop_missing: bool
    ) -> Self:
        min_days = checks.checked(Stress, min_days=min_days).min_days
        if isinstance(losses, Forecast):
            raise DataError("losses: these are forecasts. Score them first, with fz_loss.")
        carried = terms_of(losses)
        stated = [(each.days, each.overlap) for each in carried if "days" not in each.assumed]
        noted = losses.attrs.get("days") if isinstance(losses, pd.DataFrame) else None
        if days is None and noted not in dict(stated):
            days = noted
        assumed = days is None and not stated
        days, overlap = (
            max(stated, default=(1, 1)) if days is None else [checks.whole_days(days)] * 2
        )
        table = checks.numbers(losses, "losses")
        if table.shape[1] < 2:
            raise DataError("losses: there is only one model. Give a column for each of several.")
        usable, findings = _usable_rows(table, drop_missing)
        if usable.sum() < _LEAST_ROWS:
            raise DataError(
                f"losses: {usable.sum()} complete row(s) are too few to compare models. "
                f"A test needs at least {_LEAST_ROWS}, and should have {min_days} or more."
            )
        findings += _mixed(carried, len(set(stated)))
        if assumed and losses_overlap(table[usable].to_numpy()):
            detail = (
                "They are taken for one-day losses, but persist as those of overlapping outcomes "
                "do. Give days=10 for ten-day outcomes, or days=1 if they are daily."
            )
            findings.append(Finding("warning", "losses", "overlapping-outcomes", detail))
        if usable.sum() < min_days:
            detail = f"With only {usable.sum()} rows, good models are rejected too often."
            findings.append(Finding("warning", "losses", "short-sample", detail))
        masks = {UNCONDITIONAL: usable} | _masks(states, table.index, usable, findings)
        masks = {state: mask[usable] for state, mask in masks.items()}
        level = min((each.level for each in carried), default=None)
        return cls(table[usable], masks, days, overlap, level, assumed, min_days, findings)

    def doubts(self, statistic: str, small_sample: bool) -> Iterator[Finding]:
        """The states in which a confidence set falls short of its level."""
        sizes = {state: int(mask.sum()) for state, mask in self.masks.items()}
        tested = {state: rows for state, rows in sizes.items() if rows >= self.min_days}
        least = least_rows(self.overlap, self.level, statistic) if self.level else 0
        if short := [str(state) for state, rows in tested.items() if rows < least]:
            detail = (
                f"Fewer than {least:,} rows of these outcomes hold too few breaches, so the "
                "boldest model often looks best and the true one is dropped. Use more rows."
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
        return np.asarray(np.ldexp(values, -np.frexp(np.abs(values).max())[1]))

    def sets(self, method: str, test: Test, alpha: float) -> ModelSets:
        """A state with too few days takes the unconditional set."""
        results: dict[Hashable, tuple[Floats, bool]] = {}
        findings, tables, states = [*self.findings, *self._twins()], [], []
        for state, mask in self.masks.items():
            short = state != UNCONDITIONAL and mask.sum() < self.min_days
            results[state] = results[UNCONDITIONAL] if short else test(state, mask)
            p_values, indefinite = results[state]
            if short:
                detail = (
                    f"Its {mask.sum()} day(s) are fewer than {self.min_days}, too few to test, so "
                    f"it shows the p-values and the set of {UNCONDITIONAL}."
                )
                findings.append(Finding("warning", f"state {state}", "short-state", detail))
            columns = {
                "state": [state] * len(p_values),
                "model": list(self.losses.columns),
                "mean_loss": self.losses[mask].mean().to_numpy(),
                "p_value": p_values,
                "included": p_values >= alpha,
            }
            tables.append(pd.DataFrame(columns))
            states.append({"days": mask.sum(), "short": short, "indefinite": indefinite})
        if invalid := [str(state) for state, (_, indefinite) in results.items() if indefinite]:
            detail = (
                f"Omega is indefinite, so the test is not valid, in: {', '.join(invalid)}. "
                "Use covariance='bartlett'."
            )
            findings.append(Finding("warning", "covariance", "indefinite-covariance", detail))
        names = pd.Index(list(self.masks), name="state", tupleize_cols=False)
        table = pd.concat(tables, ignore_index=True)
        method += f"; {self.days}-day outcomes{' assumed' if self.assumed else ''}"
        sizes = pd.DataFrame(states, names)
        return ModelSets(method, table, sizes, tuple(findings), self.losses.index)

    def _twins(self) -> list[Finding]:
        leaders = twin_leaders(loss_sums(self.values))
        detail = "Their losses are practically equal, so they are tested as one."
        return [
            Finding("note", ", ".join(map(str, self.losses.columns[own])), "equal-models", detail)
            for own in leaders == np.flatnonzero(np.bincount(leaders) > 1)[:, None]
        ]


def _mixed(carried: tuple[Terms, ...], horizons: int) -> Iterator[Finding]:
    if horizons > 1 or len({(each.level, each.loss) for each in carried}) > 1:
        detail = (
            f"They cannot be compared, since they mix: {'; '.join(map(str, carried))}. "
            "Put the forecasts together with Forecast.add or .join, and score them at once."
        )
        yield Finding("warning", "losses", "mixed-terms", detail)


def _usable_rows(table: pd.DataFrame, drop_missing: bool) -> tuple[Bools, list[Finding]]:
    missing = table.isna().to_numpy()
    empty, findings = missing.all(axis=1), []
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
    return ~missing.any(axis=1), findings


def _masks(
    states: States, index: pd.Index, usable: Bools, findings: list[Finding]
) -> dict[Hashable, Bools]:
    if states is None:
        return {}
    if isinstance(states, Periods):
        states = states.masks
    if isinstance(states, pd.DataFrame | Mapping):
        masks = {name: _mask(name, _aligned(mask, index)) for name, mask in states.items()}
        if len(masks) < len(states.keys()):
            raise DataError("states: two masks have the same name. Rename one.")
    elif (labels := _aligned(states, index)).dropna().infer_objects().dtype.kind == "b":
        name = "stress" if labels.name is None else labels.name
        masks = {name: _mask(name, labels)}
    else:
        codes = np.full(len(labels), -1)
        codes[usable], names = pd.factorize(labels[usable])
        if 2 * len(names) > len(labels):
            raise DataError(
                f"states: {len(names)} different labels in {len(labels)} rows are no states. "
                "Group the days first, such as into calm and stress."
            )
        masks = {name: codes == code for code, name in enumerate(names.tolist())}
        if count := int((usable & (codes < 0)).sum()):
            detail = f"{count} row(s) have no state, and count only in {UNCONDITIONAL}."
            findings.append(Finding("warning", "states", "no-state", detail, count=count))
    if UNCONDITIONAL in masks:
        raise DataError(f"states: '{UNCONDITIONAL}' stands for all rows. Rename that state.")
    return masks


def _aligned(given: Any, index: pd.Index) -> pd.Series:
    if not isinstance(given, pd.Series):
        if np.shape(given) != (len(index),):
            raise DataError(
                f"states: its shape is {np.shape(given)}. Give a value for each of the "
                f"{len(index)} rows of losses."
            )
        return pd.Series(pd.Series(given).array, index)
    if given.index.equals(index):
        return given
    if given.index.has_duplicates:
        raise DataError("states: its index has repeated labels. Give one state for each row.")
    if not (covered := index.isin(given.index)).all():
        raise DataError(
            f"states: its index lacks {(~covered).sum()} of the losses' rows, first "
            f"{checks.label(index[~covered][0])}. Give both the same index."
        )
    return given.reindex(index)


def _mask(name: Hashable, values: pd.Series) -> Bools:
    if values.hasnans or not values.isin([True, False, 0, 1]).all():
        raise DataError(f"states: the mask '{name}' must be True or False in every row.")
    return np.asarray(values, dtype=bool)
