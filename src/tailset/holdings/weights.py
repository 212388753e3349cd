"""Values from weights, where a file gives nothing else."""

import re
from typing import NamedTuple

import pandas as pd

from tailset.core.errors import DataError
from tailset.holdings.cells import Source, as_text
from tailset.reading.numbers import is_number
from tailset.reading.sheets import Row
from tailset.study.portfolios import Portfolio

_TOTAL_IN_TITLE = re.compile(
    r"(?i)(?:total |fund |portfolio )*(?:net assets|(?:market )?value|aum|fund size|total)"
    r"(?P<unit> ?\([A-Z]{3}\))?[: ]+(?P<amount>.+)"
)
#: Without a percent sign, weights are fractions up to this gross sum, and percent from the next.
_MOST_AS_FRACTIONS, _LEAST_AS_PERCENT = 5, 50


class Valued(NamedTuple):
    values: pd.Series
    #: The total as the file writes it, which may name a currency; empty if the study gives it.
    written_total: str
    note: str


def as_fractions(column: pd.Series, days: pd.Series, source: Source) -> pd.Series:
    """A column of weights as fractions of 1. `days` has each row's date, or NaT."""
    weights = source.numbers(column)
    gross = weights.abs().groupby(days, dropna=False).sum().median()
    if as_text(column).str.contains("%").any():
        return weights / 100
    # A workbook shows 0.55 as 55%, under a heading that may say percent.
    if abs(gross - 1) < 0.03:
        return weights
    if re.search("(?i)%|percent|pct", str(column.name)) or gross >= _LEAST_AS_PERCENT:
        return weights / 100
    if gross <= _MOST_AS_FRACTIONS:
        return weights
    raise DataError(
        f"{source.path}: the weights in '{column.name}' add up to {gross:g}, so they could be "
        f"percent or fractions. If they are percent, rename the column to '{column.name} (%)'. "
        "Otherwise add a column 'value'."
    )


def values_from_weights(
    weights: pd.Series, titles: list[Row], portfolio: Portfolio, source: Source
) -> Valued:
    """Each weight times the total value: the study's, else the one in the file's `titles`."""
    written = "" if portfolio.total_value else _total_in(titles)
    if portfolio.total_value:
        total, origin = portfolio.total_value, "the portfolio's `total_value`"
    elif written:
        total, origin = source.numbers(pd.Series([written], name="title"))[0], "the file's total"
    elif portfolio.scale:
        total, origin = portfolio.scale, "the portfolio's `scale`"
    else:
        raise DataError(
            f"{source.path}: these holdings have weights, but no values or quantities. Set the "
            "portfolio's `total_value` to the amount that 100% stands for, or add a column "
            "'value'. For `tailset inspect`, use --total-value."
        )
    return Valued(
        weights * total,
        written,
        f"Each position's value is its weight times {total:,.2f}, which is {origin}.",
    )


def _total_in(titles: list[Row]) -> str:
    """The amount in a line such as `Net assets: $1,000,000`, if just one line is like that."""
    amounts = set()
    for row in titles:
        found = _TOTAL_IN_TITLE.fullmatch(" ".join(str(cell) for cell in row if cell != ""))
        if found and is_number(found["amount"]) and "%" not in found["amount"]:
            amount = found["amount"]
            in_unit = f"{(found['unit'] or '').strip(' ()')} {amount}".strip()
            amounts.add(in_unit if is_number(in_unit) else amount)
    return amounts.pop() if len(amounts) == 1 else ""
