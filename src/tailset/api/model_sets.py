"""What `mcs`, `cmcs` and `dfc` return."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from tailset.api import plots
from tailset.api.display import Page, Shown
from tailset.core.findings import Finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class ModelSets(Shown):
    """`table` has the columns state, model, mean_loss, p_value and included.

    `states` has a row per state: its `days`, whether it was too `short` to be tested, and whether
    its covariance was `indefinite`. `rows` labels the losses that were used.
    """

    method: str
    table: pd.DataFrame
    states: pd.DataFrame
    findings: tuple[Finding, ...]
    rows: pd.Index = field(default_factory=lambda: pd.Index([]))

    @property
    def included(self) -> dict[Hashable, list[Hashable]]:
        """The models in each state's set."""
        kept = self.table[self.table["included"]]
        return {state: list(rows["model"]) for state, rows in kept.groupby("state", sort=False)}

    @property
    def p_values(self) -> pd.DataFrame:
        """Models by states."""
        return self._by_state("p_value")

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The p-values by state, shaded where a model is in the set; the lowest loss on top."""
        return plots.p_value_plot(self._ranked("p_value"), self._ranked("included"), ax)

    def text(self) -> str:
        """The table, with each state's models from the lowest mean loss to the highest."""
        states = self.table.groupby("state", sort=False)
        shown = pd.concat(rows.sort_values("mean_loss", kind="stable") for _, rows in states)
        formats = {
            "mean_loss": "{:#.6g}".format,
            "p_value": "{:.3f}".format,
            "included": lambda included: "yes" if included else "no",
        }
        return "\n".join([shown.to_string(index=False, formatters=formats), *self._sizes()])

    def __repr__(self) -> str:
        return "\n".join([self.method, self.text(), *self._page().remarks()])

    def _by_state(self, column: str) -> pd.DataFrame:
        """A column of `table`, as models by states."""
        values = self.table[column].to_numpy().reshape(len(self.states), -1).T
        models = pd.Index(self.table["model"][: len(values)])
        return pd.DataFrame(values, models, self.states.index)

    def _ranked(self, column: str) -> pd.DataFrame:
        """As `_by_state`, from the lowest mean loss over all rows to the highest."""
        overall = self._by_state("mean_loss").to_numpy()[:, 0]
        return self._by_state(column).iloc[overall.argsort(kind="stable")]

    def _sizes(self) -> list[str]:
        models = len(self.table) // len(self.states)
        return [
            f"{state}: {len(kept)} of {models} kept, {days:,} days"
            for (state, kept), days in zip(self.included.items(), self.states["days"], strict=True)
        ]

    def _page(self) -> Page:
        cells = self._ranked("p_value").map("{:.3f}".format)
        table = cells.mask(self._ranked("included"), "* " + cells)
        heading = [self.method, *self._sizes(), "P-values; * marks the models in the set."]
        return Page(heading, table, self.findings)
