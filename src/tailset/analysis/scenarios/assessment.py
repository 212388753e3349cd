"""Every figure of a book's latest close that a limit can be set on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.books.basel import stressed_es
from tailset.analysis.scenarios.benchmark import RelativeRisk, benchmark_name, relative_risk
from tailset.analysis.scenarios.groups import ScaledTail, groups_of, profit_by_group, risk_by_group
from tailset.analysis.scenarios.outcomes import Outcome, StressedBook, scenario_named
from tailset.analysis.scenarios.past import Past
from tailset.core.arrays import Bools, Floats
from tailset.core.findings import Finding
from tailset.study.portfolios import Portfolio

_RELATIVE = (
    *("portfolio", "benchmark", "relative_es", "percent", "es", "benchmark_es"),
    *("net_value", "origin", "currency"),
)


@dataclass(frozen=True)
class Headline:
    """The leading selector's day1 VaR and ES, and Basel's stressed ES, as losses in money."""

    var: float
    es: float
    stressed_es: float

    @classmethod
    def of_tables(cls, risk: pd.DataFrame, basel: pd.DataFrame, selector: str) -> "Headline":
        """From one portfolio's rows of risk.csv and basel.csv."""
        latest = risk[(risk["selector"] == selector) & (risk["target"] == "day1")].iloc[-1]
        return cls(float(latest["var"]), float(latest["es"]), float(basel["stressed_es"].iloc[-1]))


@dataclass(frozen=True)
class Assessment:
    """`weights` has the rows of the study's benchmark files. Figures are made when asked for."""

    past: Past
    portfolio: Portfolio
    headline: Headline
    weights: pd.DataFrame

    @cached_property
    def stressed(self) -> StressedBook:
        return StressedBook(self.past)

    def figure(self, name: str, members: Bools | None) -> float:
        """A loss in money, of the book or of the `members`; NaN if there is none to be had."""
        if name == "relative_es":
            return self._relative.relative_es
        if name == "var":
            return self.headline.var
        if name == "stressed_es":
            whole = self.headline.stressed_es
            return whole if members is None else float(self._stressed_shares[members].sum())
        if name in ("es", "standalone_es") and members is None:
            return self.headline.es
        if members is None:
            members = np.ones(len(self.past.book.positions), bool)
        if name == "es":
            return float(self._tail.contributions[members].sum())
        if name == "standalone_es":
            return self._tail.standalone_es(members)
        outcome = self._outcome_named(name)
        return np.nan if outcome is None else float(0 - outcome.profits[members].sum())

    def tables(self) -> dict[str, pd.DataFrame]:
        """The portfolio's rows of each result table but limits.csv."""
        book, stressed, outcomes = self.past.book, self.stressed, self._outcomes
        groups = list(groups_of(book, self.past.day, self.portfolio.groups))
        return {
            "scenarios": stressed.totals(outcomes),
            "scenario_positions": stressed.positions(outcomes),
            "scenario_groups": profit_by_group(book.name, outcomes, groups),
            "scenario_moves": stressed.moves(outcomes),
            "risk_groups": risk_by_group(self._tail, groups),
            "risk_relative": self._relative_table(),
        }

    def findings(self) -> Iterator[Finding]:
        yield from self.stressed.findings(self._outcomes)
        yield from self.stressed.findings_on_waiting()
        if self.portfolio.benchmark:
            yield from self._relative.findings

    def scenario_warnings(self) -> list[Finding]:
        """On the scenarios that `figure` has been asked for."""
        asked = list(self._outcomes_by_name.values())
        found = self.stressed.findings(asked) if asked else ()
        return [finding for finding in found if finding.severity == "warning"]

    def _outcome_named(self, name: str) -> Outcome | None:
        """None for a period that lies ahead. One before the data is refused."""
        if name not in self._outcomes_by_name:
            scenario = scenario_named(self.past.books.study, name)
            if not self.stressed.has_ended(scenario):
                return None
            self._outcomes_by_name[name] = self.stressed.outcome(scenario)
        return self._outcomes_by_name[name]

    def _relative_table(self) -> pd.DataFrame:
        if not self.portfolio.benchmark:
            return pd.DataFrame(columns=_RELATIVE)
        row = {
            "portfolio": self.portfolio.name,
            "benchmark": benchmark_name(self.portfolio),
            "relative_es": self._relative.relative_es,
            "percent": self.stressed.in_percent(self._relative.relative_es),
            "es": self.headline.es,
            "benchmark_es": self._relative.benchmark_es,
            "net_value": self.stressed.net_value,
            "origin": pd.Timestamp(self.past.days[-1]),
            "currency": self.past.book.currency,
        }
        return pd.DataFrame([row])

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        outcomes = self.stressed.outcomes_of_study()
        self._outcomes_by_name.update({each.scenario.name: each for each in outcomes})
        return outcomes

    @cached_property
    def _outcomes_by_name(self) -> dict[str, Outcome]:
        return {}

    @cached_property
    def _tail(self) -> ScaledTail:
        past = self.past
        return ScaledTail(past.book, past.day, past.books.study.level, self.headline.es)

    @cached_property
    def _relative(self) -> RelativeRisk:
        return relative_risk(self.past.books, self.portfolio, self._tail, self.weights)

    @cached_property
    def _stressed_shares(self) -> Floats:
        model = stressed_es(self.past.book, self.past.books.study.basel)
        return np.asarray(model.contributions(self.past.day)["stressed_es"])
