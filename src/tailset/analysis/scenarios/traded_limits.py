"""A portfolio's limits once the trades of a what-if are booked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.books.finished_run import BookRun, weighted_es
from tailset.analysis.books.trades import Effect, TradedBook
from tailset.analysis.scenarios.assessment import Assessment, Headline
from tailset.analysis.scenarios.limits import check_limits
from tailset.analysis.scenarios.past import Past
from tailset.study.limits import grouping_named, parse_loss
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import GROUP_PREFIX


class TradedLimits(NamedTuple):
    """`table` has the columns figure, before, after, max, status_before and status."""

    table: pd.DataFrame
    notes: list[str]


def limits_after(
    run: BookRun, portfolio: Portfolio, effect: Effect, before: pd.DataFrame, weights: pd.DataFrame
) -> TradedLimits:
    """`before` is the run's limits.csv, and `weights` has its benchmark files."""
    book, day = effect.after.book, effect.after.day
    figures, var = effect.table.set_index("figure")["after"], np.nan
    notes = _ungrouped(portfolio, effect.after)
    if any(limit.figure == "var" for limit in portfolio.limits):
        var = weighted_es(run.books, book, day, effect.models, column="var")
        if not set(effect.models["model"]) <= set(run.study.book_models):
            notes.append(
                "For your own forecasts, the ES is used in place of the VaR. So the VaR after the "
                "trades is too high."
            )
    headline = Headline(var, figures["es_day1"], figures["stressed_es"])
    assessment = Assessment(Past(run.books, book, day), portfolio, headline, weights)
    after = check_limits(assessment)
    before = before[before["portfolio"] == portfolio.name].reset_index(drop=True)
    notes += _unpaid(portfolio, assessment, run)
    groups = after.table["group"]
    columns = {
        "figure": after.table["figure"] + (" of " + groups).where(groups != "", ""),
        "before": before["value"],
        "after": after.table["value"],
        "max": after.table["max"],
        "status_before": before["status"],
        "status": after.table["status"],
    }
    notes += [finding.detail for finding in (*after.findings, *assessment.scenario_warnings())]
    return TradedLimits(pd.DataFrame(columns), notes)


def _unpaid(portfolio: Portfolio, after: Assessment, run: BookRun) -> list[str]:
    """A note if the trades change the net value, and with it what a limit allows."""
    bought = after.stressed.net_value - run.rows("basel", portfolio.name)["net_value"].iloc[-1]
    rests_on_net_value = any(
        parse_loss(limit.max).unit == "%" or limit.figure == "relative_es"
        for limit in portfolio.limits
    )
    if not rests_on_net_value or abs(bought) < 1:
        return []
    return [
        f"The trades change the net value by {bought:+,.0f}, and with it the limits in percent and "
        f"the size of any benchmark. If they are settled in cash, add --trade cash={-bought:.0f}."
    ]


def _ungrouped(portfolio: Portfolio, after: TradedBook) -> list[str]:
    """A note for each traded position that a limit on a group cannot see."""
    positions = after.book.positions
    is_traded = positions["asset"].isin(after.traded) & after.book.is_shown(after.day)
    limited = {
        grouping_named(written, portfolio.groups)
        for limit in portfolio.limits
        for written in limit.group
    }
    return [
        f"{asset} has no {heading}, so it counts towards no limit on a {heading}."
        for heading in portfolio.groups
        if heading in limited
        for asset in positions["asset"][is_traded & (positions[GROUP_PREFIX + heading] == "")]
    ]
