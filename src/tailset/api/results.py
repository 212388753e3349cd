"""The types that the public functions return. Each prints with its findings."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from tailset.api import plots
from tailset.api.display import Page, Shown
from tailset.api.forecasts import Forecast
from tailset.api.many_forecasts import Forecasts
from tailset.api.model_sets import ModelSets
from tailset.core.findings import Finding, iso
from tailset.scoring.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Backtests", "Forecast", "Forecasts", "ModelSets", "Periods"]


@dataclass(frozen=True, repr=False, eq=False)
class Periods(Shown):
    """`table` has each state's start and end. `masks` and `index` are dates by states: whether a
    day lies in the period, and the mean of the standardised factors."""

    table: pd.DataFrame
    masks: pd.DataFrame
    index: pd.DataFrame
    findings: tuple[Finding, ...]

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Each state's stress index, with its period shaded."""
        return plots.periods_plot(self.index, self.table, ax)

    def _page(self) -> Page:
        dates = self.masks.index
        days = self.masks.iloc[:, 0].sum()
        title = f"The {days} days of highest stress from {iso(dates[0])} to {iso(dates[-1])}"
        return Page([title], self.table, self.findings)


class Backtests(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame with a row per test, which prints each model's verdict first.

    `verdicts` has them by model. Whatever is cut from it is a plain DataFrame.
    """

    _metadata: ClassVar = ["verdicts", "findings"]
    verdicts: Mapping[Hashable, Verdict] = MappingProxyType({})
    findings: tuple[Finding, ...] = ()

    def copy(self, deep: bool = True) -> "Backtests":
        made = Backtests(super().copy(deep))
        made.verdicts = dict(self.verdicts)
        made.findings = self.findings
        return made

    def _page(self) -> Page:
        lines = [f"{model}: {verdict}" for model, verdict in self.verdicts.items()]
        return Page(lines, pd.DataFrame(self).round(4), self.findings)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()
