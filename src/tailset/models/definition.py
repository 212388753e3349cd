"""What a model is: a name, a window, the further series that it needs, and its forecast."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Days, Floats, Ints
from tailset.models.options import OK, Options
from tailset.models.windows import Windows


@dataclass(frozen=True)
class ModelData:
    """What a model may read. Each origin has its least history, and some move in its window."""

    #: Percent log returns and their dates. Several series may be laid end to end.
    returns: Floats
    dates: Days
    #: The further series that the model names, aligned with `returns`.
    inputs: Mapping[str, Floats]
    #: Ascending positions in `returns`, and the window that ends at each.
    origins: Ints
    windows: Windows
    #: Targets by origins. They lie in the future, and are for the `pit` alone.
    outcomes: Floats
    #: By origin: a number that is the same for the origins of one month and one series.
    chains: Ints


@dataclass(frozen=True)
class ModelForecast:
    """One model's `values`, targets by QUANTITIES by origins, with NaN wherever it failed.

    `fits` has a value per origin for any of the FIT_COLUMNS but `status`. `status` is targets by
    origins, or one for all.
    """

    values: Floats
    fits: Mapping[str, Floats] = field(default_factory=dict)
    status: NDArray[np.int8] | int = OK


@dataclass(frozen=True)
class Model(ABC):
    """A subclass entered in `catalogue.KINDS` is a model. `window` is how far it looks back."""

    name: str
    window: int

    #: The names of the series that it needs besides the returns.
    inputs: ClassVar[tuple[str, ...]] = ()

    def least_history(self, options: Options) -> int:
        """The number of returns that its first forecast needs."""
        return min(self.window, options.min_window or self.window)

    @classmethod
    @abstractmethod
    def forecast(
        cls, models: Sequence[Self], data: ModelData, options: Options
    ) -> list[ModelForecast]:
        """The forecasts of `models`, which have one window and may share their work.

        A forecast may depend only on the windows of its own chain's origins up to itself.
        Unsound ones are replaced afterwards.
        """
