"""What the public functions return. Each prints as a table, followed by its findings."""

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import pandas as pd

from tailset.conventions import TARGET_DAYS
from tailset.findings import Finding, iso


def sentence(finding: Finding) -> str:
    span = f" ({finding.start} to {finding.end})" if finding.start else ""
    return f"{finding.severity.capitalize()}: {finding.subject}{span}: {finding.detail}"


def warn(findings: Iterable[Finding]) -> None:
    """A script may never print its result, so warnings also reach the public function's caller."""
    for finding in findings:
        if finding.severity == "warning":
            warnings.warn(sentence(finding).removeprefix("Warning: "), stacklevel=3)


def _page(title: str, table: str, findings: Iterable[Finding]) -> str:
    return "\n".join([title, table, *map(sentence, findings)])


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """Each table has a row per origin and a column per model. Returns are in percent."""

    target: str
    level: float
    realised: pd.Series
    var: pd.DataFrame
    es: pd.DataFrame
    var99: pd.DataFrame
    volatility: pd.DataFrame
    pit: pd.DataFrame
    status: pd.DataFrame
    findings: tuple[Finding, ...]

    @property
    def days(self) -> int:
        """Trading days until an outcome is known."""
        return TARGET_DAYS[self.target]

    def __repr__(self) -> str:
        known, origins = self.realised.dropna(), self.realised.index
        summary = {
            "latest VaR": self.var.iloc[-1],
            "latest ES": self.es.iloc[-1],
            "mean ES": self.es.mean(),
            "% breached": 100 * self.var.loc[known.index].ge(known, axis=0).mean(),
            "fallbacks": (self.status != "ok").sum(),
        }
        title = (
            f"{100 * self.level:g}% VaR and ES of {self.target} in percent, at {len(origins):,} "
            f"origins from {iso(origins[0])} to {iso(origins[-1])}"
        )
        table = pd.DataFrame(summary).rename_axis(None).to_string(float_format="{:.2f}".format)
        return _page(title, table, self.findings)


@dataclass(frozen=True, repr=False, eq=False)
class Periods:
    """`table` has each state's start and end. `masks` and `index` are dates by states: whether a
    day lies in the period, and the mean of the standardised factors."""

    table: pd.DataFrame
    masks: pd.DataFrame
    index: pd.DataFrame
    findings: tuple[Finding, ...]

    def __repr__(self) -> str:
        first, last = map(iso, self.masks.index[[0, -1]])
        title = f"The {self.masks.iloc[:, 0].sum()} days of highest stress from {first} to {last}"
        return _page(title, self.table.to_string(), self.findings)


@dataclass(frozen=True, repr=False, eq=False)
class ModelSets:
    """`table` has the columns state, model, mean_loss, p_value and included.

    `states` has a row per state: its `days`, whether it was too `short` to be tested, and whether
    its covariance was `indefinite`.
    """

    method: str
    table: pd.DataFrame
    states: pd.DataFrame
    findings: tuple[Finding, ...]

    @property
    def included(self) -> dict[Hashable, list[Hashable]]:
        """The models in each state's set."""
        kept = self.table[self.table["included"]]
        return {state: list(rows["model"]) for state, rows in kept.groupby("state", sort=False)}

    @property
    def p_values(self) -> pd.DataFrame:
        """Models by states."""
        values = self.table["p_value"].to_numpy().reshape(len(self.states), -1).T
        return pd.DataFrame(values, pd.Index(self.table["model"][: len(values)]), self.states.index)

    def text(self) -> str:
        """The table, with each state's models from the lowest mean loss to the highest."""
        states = self.table.groupby("state", sort=False)
        shown = pd.concat(rows.sort_values("mean_loss", kind="stable") for _, rows in states)
        formats = {
            "mean_loss": "{:#.6g}".format,
            "p_value": "{:.3f}".format,
            "included": lambda included: "yes" if included else "no",
        }
        sizes = [
            f"{state}: {len(kept)} of {len(self.table) // len(self.states)} kept, {days:,} days"
            for (state, kept), days in zip(self.included.items(), self.states["days"], strict=True)
        ]
        return "\n".join([shown.to_string(index=False, formatters=formats), *sizes])

    def __repr__(self) -> str:
        return _page(self.method, self.text(), self.findings)
