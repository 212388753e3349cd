"""Stress questions that are asked of a finished run."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tailset.analysis.books.finished_run import BookRun
from tailset.analysis.scenarios.limits import in_money
from tailset.analysis.scenarios.outcomes import StressedBook
from tailset.analysis.scenarios.past import Past
from tailset.analysis.scenarios.reverse import reverse
from tailset.core.errors import StudyError
from tailset.core.findings import Finding
from tailset.study.portfolios import Portfolio
from tailset.study.scenarios import Amount, Others, Scenario


@dataclass(frozen=True)
class Answer:
    """For one portfolio. `table`, `positions` and `moves` are laid out as the result tables are.

    The answer to a reverse question has the `loss` in money, its own `table`, and no other rows.
    """

    portfolio: str
    origin: pd.Timestamp
    currency: str
    net_value: float
    table: pd.DataFrame
    positions: pd.DataFrame
    moves: pd.DataFrame
    findings: list[Finding]
    loss: float | None = None


def answer_scenarios(run: BookRun, portfolio: Portfolio, scenarios: Sequence[Scenario]) -> Answer:
    """Without any `scenarios`, it answers the built-in ones and the study's."""
    origin = run.origin(portfolio.name)
    stressed = StressedBook(Past.at(run.books, portfolio, origin))
    outcomes = [stressed.outcome(each) for each in scenarios] or stressed.outcomes_of_study()
    findings = list(stressed.findings(outcomes))
    if not scenarios:
        findings += stressed.findings_on_waiting()
    return Answer(
        portfolio.name,
        origin,
        stressed.past.book.currency,
        stressed.net_value,
        stressed.totals(outcomes),
        stressed.positions(outcomes),
        stressed.moves(outcomes),
        findings,
    )


def answer_loss(run: BookRun, portfolio: Portfolio, loss: Amount, others: Others) -> Answer:
    """Which move of each main factor loses that much."""
    origin = run.origin(portfolio.name)
    stressed = StressedBook(Past.at(run.books, portfolio, origin))
    amount = in_money(loss, stressed.net_value)
    if not amount:
        raise StudyError(
            f"portfolio '{portfolio.name}': its net value is {stressed.net_value:,.2f}, so the "
            "loss cannot be a percentage of it. Give the loss in money."
        )
    found = reverse(stressed.past, amount, others)
    return Answer(
        portfolio.name,
        origin,
        stressed.past.book.currency,
        stressed.net_value,
        found.table,
        stressed.positions([]),
        stressed.moves([]),
        list(stressed.findings_from(found.remarks)),
        amount,
    )
