"""A book's risk and its scenarios' profits, added up by group."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.books.basel import main_factor_terms
from tailset.analysis.books.contributions import es_shares, scaled_profits
from tailset.analysis.scenarios.outcomes import Outcome
from tailset.core.arrays import Bools, Floats
from tailset.valuation.book import GROUP_PREFIX, DatedBook
from tailset.valuation.factors import NO_FACTOR
from tailset.valuation.sums import row_sums

#: The group of a position whose cell is empty.
NO_GROUP = "(none)"
_RISK = ("portfolio", "grouping", "group", "value", "es", "standalone_es", "exposure")
_PROFITS = ("portfolio", "scenario", "grouping", "group", "profit")


@dataclass(frozen=True)
class Group:
    """`members` is True for each of the book's positions that belongs to it."""

    grouping: str
    name: str
    members: Bools


def groupings(book: DatedBook, own: Sequence[str]) -> Mapping[str, pd.Series]:
    """Each position's group under each heading: the portfolio's `own`, then those of every book."""
    positions = book.positions
    found = {heading: positions[GROUP_PREFIX + heading] for heading in own}
    found.setdefault("type", positions["type"])
    found.setdefault("currency", positions["currency"])
    found.setdefault("risk_class", _risk_classes(book))
    return {heading: names.replace("", NO_GROUP) for heading, names in found.items()}


def _risk_classes(book: DatedBook) -> pd.Series:
    """As the factors spell them, so that a fund of `rates` joins the bonds."""
    classes, mains = main_factor_terms(book)["risk_class"], book.activity.main_factors
    return classes.mask(mains != NO_FACTOR, np.append(book.history.risk_classes, "")[mains])


def groups_of(book: DatedBook, day: int, own: Sequence[str]) -> Iterator[Group]:
    """The groups that have a position on `day`."""
    for heading, names in groupings(book, own).items():
        for name in sorted(names[book.is_shown(day)].unique()):
            yield Group(heading, name, (names == name).to_numpy())


@dataclass(frozen=True)
class ScaledTail:
    """The scenarios behind the contributions to the book's headline `es`, which is in money."""

    book: DatedBook
    day: int
    level: float
    es: float

    @cached_property
    def profits(self) -> Floats:
        """(scenarios, positions)."""
        return scaled_profits(self.book, self.day)

    @cached_property
    def contributions(self) -> Floats:
        """By position, as in risk_positions.csv."""
        return self.es * es_shares(self.profits, self.level)

    def es_of(self, profits: Floats) -> float:
        """The ES of any profits in these scenarios, scaled so that the book's own is `es`."""
        return self._scale * self._mean_loss(profits)

    def standalone_es(self, members: Bools) -> float:
        """The ES of these positions if the book held nothing else."""
        return self.es_of(row_sums(self.profits[:, members]))

    @cached_property
    def _scale(self) -> float:
        own = self._mean_loss(row_sums(self.profits))
        # A book without risk has no ES to take the scale from.
        return self.es / own if own > 0 and self.es != 0 else 1.0

    def _mean_loss(self, profits: Floats) -> float:
        worst = np.sort(profits)[: max(round(self.level * len(profits)), 1)]
        return float(0 - worst.mean()) if len(worst) else 0.0


def risk_by_group(tail: ScaledTail, groups: Sequence[Group]) -> pd.DataFrame:
    """The rows of risk_groups.csv."""
    book, day = tail.book, tail.day
    rows = []
    for group in groups:
        row = {
            "portfolio": book.name,
            "grouping": group.grouping,
            "group": group.name,
            "value": book.values[day, group.members].sum(),
            "es": tail.contributions[group.members].sum(),
            "standalone_es": tail.standalone_es(group.members),
            "exposure": book.exposures[day, group.members].sum(),
        }
        rows.append(row)
    table = pd.DataFrame(rows, columns=_RISK)
    return table.assign(origin=pd.Timestamp(book.days[day]), currency=book.currency)


def profit_by_group(
    name: str, outcomes: Sequence[Outcome], groups: Sequence[Group]
) -> pd.DataFrame:
    """The rows of scenario_groups.csv for the portfolio `name`."""
    rows = []
    for outcome in outcomes:
        for group in groups:
            profit = outcome.profits[group.members].sum()
            rows.append((name, outcome.scenario.name, group.grouping, group.name, profit))
    return pd.DataFrame(rows, columns=_PROFITS)
