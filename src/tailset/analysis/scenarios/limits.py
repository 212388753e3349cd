"""A portfolio's figures against its limits."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from tailset.analysis.scenarios.assessment import Assessment
from tailset.analysis.scenarios.groups import NO_GROUP, groupings
from tailset.analysis.scenarios.past import Past
from tailset.core.arrays import Bools
from tailset.core.errors import StudyError
from tailset.core.findings import Finding
from tailset.core.hints import nearest
from tailset.reading.headings import listing
from tailset.study.limits import FIGURES, Limit, grouping_named, parse_loss
from tailset.study.portfolios import Portfolio, PositionType
from tailset.study.scenarios import Amount
from tailset.valuation.book import GROUP_PREFIX
from tailset.valuation.factors import COMMODITY, CREDIT_SPREAD, EQUITY, FX, INTEREST_RATE

#: From this share of its limit on, a figure is `near`.
NEAR = 0.9
_COLUMNS = (
    *("portfolio", "figure", "group", "value", "max", "status"),
    *("used", "grouping", "max_percent", "origin", "currency"),
)


@dataclass(frozen=True)
class CheckedLimits:
    """The portfolio's rows of limits.csv, and a warning for each limit that is in doubt."""

    table: pd.DataFrame
    findings: list[Finding]


def in_money(loss: Amount, net_value: float) -> float:
    """A share of a net value that is not positive allows no loss at all."""
    return loss.number / 100 * max(net_value, 0) if loss.unit == "%" else loss.number


def status_of(value: float, most: float) -> str:
    if np.isnan(value):
        return "unknown"
    if value > most:
        return "breached"
    return "near" if value >= NEAR * most and value > 0 else "ok"


def check_limits(assessment: Assessment) -> CheckedLimits:
    portfolio, past = assessment.portfolio, assessment.past
    rows, doubts = [], []
    for number, limit in enumerate(portfolio.limits, 1):
        with naming_the_limit(portfolio, number):
            value = assessment.figure(limit.figure, members_of(past, portfolio, limit))
        allowed = parse_loss(limit.max)
        most = in_money(allowed, assessment.stressed.net_value)
        row = {
            "portfolio": portfolio.name,
            "figure": limit.figure,
            "group": ", ".join(limit.group.values()),
            "value": value,
            "max": most,
            "status": status_of(value, most),
            "used": value / most if most else np.nan,
            "grouping": ", ".join(grouping_named(each, portfolio.groups) for each in limit.group),
            "max_percent": allowed.number if allowed.unit == "%" else np.nan,
            "origin": pd.Timestamp(past.days[-1]),
            "currency": past.book.currency,
        }
        rows.append(row)
        if np.isnan(value):
            cause = "that scenario ends after the last origin"
            if limit.figure in FIGURES:
                cause = "that figure is missing"
            doubts.append(f"The limit on {limit.figure} is not checked, because {cause}.")
        elif not most:
            doubts.append(
                f"The limit on {limit.figure} is a share of the net value, which is not positive, "
                "so any loss breaches it. Give `max` in money, or add the book's cash."
            )
    findings = [Finding("warning", portfolio.name, "limit-unchecked", text) for text in doubts]
    return CheckedLimits(pd.DataFrame(rows, columns=_COLUMNS), findings)


@contextmanager
def naming_the_limit(portfolio: Portfolio, number: int) -> Iterator[None]:
    """Say in any error which limit it is about."""
    try:
        yield
    except StudyError as error:
        raise StudyError(f"portfolio '{portfolio.name}', limit {number}: {error}") from None


def members_of(past: Past, portfolio: Portfolio, limit: Limit) -> Bools | None:
    """The positions in all the limit's groups; None if it is on the whole book."""
    if not limit.group:
        return None
    book, own = past.book, portfolio.groups
    by_heading = groupings(book, own)
    members = np.ones(len(book.positions), bool)
    for written, name in limit.group.items():
        heading = grouping_named(written, own)
        known = {*by_heading[heading], *_groups_without_positions(past, portfolio, heading)}
        # A misspelt group would be within its limit for ever.
        if name not in known:
            hint = nearest(name, known) or f"There are {listing(sorted(known))}."
            raise StudyError(
                f"no position has ever had the {heading} '{name}'. Correct or remove the limit. "
                f"{hint}"
            )
        members &= (by_heading[heading] == name).to_numpy()
    return members


def _groups_without_positions(past: Past, portfolio: Portfolio, heading: str) -> Iterable[str]:
    """The groups that are no mistake even if the latest holdings lack them."""
    lots = past.books.lots(portfolio.name)
    if heading in portfolio.groups:
        return list(lots[GROUP_PREFIX + heading].fillna("").replace("", NO_GROUP).unique())
    if heading == "type":
        return get_args(PositionType)
    if heading == "currency":
        return [name for name in lots["currency"].unique() if name]
    return INTEREST_RATE, CREDIT_SPREAD, EQUITY, FX, COMMODITY
