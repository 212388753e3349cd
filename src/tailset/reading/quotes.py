"""One series as it was read."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from tailset.core.arrays import Bools, Days, Floats, Ints


@dataclass(frozen=True)
class Quotes:
    """One series in order of date, without missing values. `rows` are their rows in `path`.

    `highs` and `lows` are each day's range, adjusted or not, and `closes` the unadjusted close
    where `values` is the adjusted one. Each is None if the file has none, and NaN where empty.
    """

    path: Path
    days: Days
    values: Floats
    rows: Ints
    notes: tuple[str, ...] = ()
    highs: Floats | None = None
    lows: Floats | None = None
    closes: Floats | None = None

    def where(self, keep: Bools | Ints) -> Self:
        daily: dict[str, Any] = {
            name: each[keep] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **daily)
