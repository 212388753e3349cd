"""A user's Python function as a model."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import iso

#: From a window of percent returns, ending at the origin, to (VaR, ES) or (VaR, ES, 99% VaR).
Function: TypeAlias = Callable[[pd.Series], Sequence[float]]
Entry: TypeAlias = str | Function | tuple[str, Function]

_QUANTITIES = ("var", "es", "var99")


class Models(NamedTuple):
    """All the `names` in order, and the `functions` among them by name."""

    names: list[str]
    functions: dict[str, Function]


def split_models(models: Entry | Sequence[Entry]) -> Models:
    names: list[str] = []
    functions: dict[str, Function] = {}
    is_single = isinstance(models, str) or not isinstance(models, Iterable)
    entries: Any = [models] if is_single else models
    for entry in entries:
        if isinstance(entry, str):
            names.append(entry)
            continue
        if isinstance(entry, tuple) and len(entry) == 2:
            name, function = entry
        else:
            name, function = getattr(entry, "__name__", None), entry
        # A lambda calls itself <lambda>.
        if not callable(function) or not isinstance(name, str) or name.startswith("<"):
            raise StudyError(
                f"models: {entry!r} is neither a model's name nor a named function. Give ('mine', "
                "function)."
            )
        names.append(name)
        functions[name] = function
    for name in functions:
        if names.count(name) > 1:
            raise StudyError(f"models: two are called '{name}'. Give ('other name', function).")
    return Models(list(dict.fromkeys(names)), functions)


def apply(
    name: str, function: Function, returns: pd.Series, origins: pd.Index, window: int
) -> dict[str, pd.Series]:
    """The function's var, es and perhaps var99 at each origin. It sees a copy of its window."""
    rows: list[Floats] = []
    for origin, end in zip(origins, returns.index.get_indexer(origins) + 1, strict=True):
        try:
            answer = function(returns.iloc[end - window : end].copy())
        except Exception as error:
            error.add_note(f"Raised by the model '{name}' at the origin {iso(origin)}.")
            raise
        try:
            values = np.array(answer, float)
        except (TypeError, ValueError):
            values = np.empty(0)
        shapes = [rows[0].shape] if rows else [(2,), (3,)]
        if values.shape not in shapes or not np.isfinite(values).all():
            raise DataError(
                f"{name}: at {iso(origin)} it returned {answer!r}. Return finite numbers, always "
                "as (var, es) or always as (var, es, var99)."
            )
        rows.append(values)
    columns = zip(_QUANTITIES, np.transpose(rows), strict=False)
    return {quantity: pd.Series(values, origins) for quantity, values in columns}
