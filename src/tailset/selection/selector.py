"""What a selector is: a function from past losses to weights on the models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

# Checking a study's names imports this, and must not wait for NumPy or the kernels.
if TYPE_CHECKING:
    from tailset.selection.rolling import Choice, Evidence


@dataclass(frozen=True)
class Selector:
    """`choose` gives the weights at every origin and state of the evidence.

    A `pooled` selector chooses once for all series, from the assets' mean FZ0 losses. It chooses
    among the study's models and its own `models`, or with `only_own` among its own alone. One
    that `is_set` weighs its members equally.
    """

    choose: Callable[["Evidence"], "Choice"]
    pooled: bool = False
    models: tuple[str, ...] = ()
    only_own: bool = False
    is_set: bool = False

    def candidates(self, contestants: Sequence[str]) -> list[str]:
        """The models that it chooses among, in a study with these `contestants`."""
        if self.only_own:
            return list(self.models)
        return list(dict.fromkeys([*contestants, *self.models]))
