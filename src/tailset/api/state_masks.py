"""The forms in which users give states, turned into a mask of rows for each state."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tailset.api import checks
from tailset.api.results import Periods
from tailset.core.arrays import Bools
from tailset.core.conventions import UNCONDITIONAL
from tailset.core.errors import DataError
from tailset.core.findings import Finding

States: TypeAlias = Periods | pd.Series | pd.DataFrame | Mapping[Hashable, pd.Series] | None


class StateMasks(NamedTuple):
    masks: dict[Hashable, Bools]
    findings: list[Finding]


def state_masks(states: States, index: pd.Index, is_usable: Bools) -> StateMasks:
    """A mask on the `index` of the losses for each state. Only usable rows' labels are read."""
    if states is None:
        return StateMasks({}, [])
    if isinstance(states, Periods):
        states = states.masks
    if isinstance(states, pd.DataFrame | Mapping):
        found = _from_named_masks(states, index)
    else:
        found = _from_labels(_aligned(states, index), is_usable)
    if UNCONDITIONAL in found.masks:
        raise DataError(
            f"states: the name '{UNCONDITIONAL}' is reserved for all rows together. Rename that "
            "state."
        )
    return found


def _from_named_masks(states: Any, index: pd.Index) -> StateMasks:
    masks = {name: _mask(name, _aligned(mask, index)) for name, mask in states.items()}
    if len(masks) < len(states.keys()):
        raise DataError("states: two masks have the same name. Rename one.")
    return StateMasks(masks, [])


def _from_labels(labels: pd.Series, is_usable: Bools) -> StateMasks:
    """A state for each label. True and False are one state's mask."""
    if labels.dropna().infer_objects().dtype.kind == "b":
        name = "stress" if labels.name is None else labels.name
        return StateMasks({name: _mask(name, labels)}, [])
    codes = np.full(len(labels), -1)
    codes[is_usable], names = pd.factorize(labels[is_usable])
    if 2 * len(names) > len(labels):
        raise DataError(
            f"states: {len(names)} different labels in {len(labels)} rows are too many for states. "
            "Group the days first, such as into calm and stress."
        )
    masks = {name: codes == code for code, name in enumerate(names.tolist())}
    findings = []
    if count := int((is_usable & (codes < 0)).sum()):
        detail = f"{count} row(s) have no state, and count only in {UNCONDITIONAL}."
        findings.append(Finding("warning", "states", "no-state", detail, count=count))
    return StateMasks(masks, findings)


def _aligned(given: Any, index: pd.Index) -> pd.Series:
    """A value for each row of `index`: by label for a Series, and else by position."""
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
