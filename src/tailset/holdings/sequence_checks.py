"""Warnings from comparing each date's positions with the next date's. They change no lot.

Each date is read as a whole book. That is wrong for a list of trades that no column marks as
such, and for a file that ends in the middle of a date.
"""

import numpy as np
import pandas as pd

from tailset.core.findings import iso
from tailset.holdings.instruments import DATE_TERMS
from tailset.holdings.roles import heading_role
from tailset.reading.headings import listing
from tailset.study.portfolios import Portfolio

#: A position is steady if it is there on the next date, on the same side and within this factor.
_SIMILAR_SIZE = 1.5
#: Rows look like trades if less than the first share of them is steady, and at least the second
#: share changes sign or follows a date without that asset.
_MOST_STEADY, _LEAST_ERRATIC = 0.5, 0.25
#: The last date is suspect if it has half the positions or fewer, and lacks at least this many.
_LEAST_MISSING = 2
#: It is also suspect if it lacks just the last rows of the date before, and at least this many.
_LEAST_MISSING_AT_END = 3


def sequence_warnings(portfolio: Portfolio, lots: pd.DataFrame) -> list[str]:
    """At most one warning. The `lots` are in order of date, and within a date as in their file."""
    if lots["date"].nunique() < 2:
        return []
    doubt = "" if _confirms_books(portfolio) else _trades_doubt(lots)
    doubt = doubt or _cut_short_doubt(lots)
    return [f"{portfolio.positions}: {doubt}"] if doubt else []


def _confirms_books(portfolio: Portfolio) -> bool:
    """True if `columns` names a heading of dates that is understood without it.

    Naming an unknown heading confirms nothing, since a list of trades needs that too.
    """
    headings = [heading for heading, role in portfolio.columns.items() if role == "date"]
    return any(heading_role(heading).name == "date" for heading in headings)


def _trades_doubt(lots: pd.DataFrame) -> str:
    """Why the rows look like signed trades; empty if they do not."""
    rows = _repeated_positions(lots)
    growth = rows["amount"] / rows["previous_amount"]
    changes_sign = growth < 0
    skips_a_date = rows["dates_since"] > 1
    is_steady = growth.between(1 / _SIMILAR_SIZE, _SIMILAR_SIZE) & ~skips_a_date
    is_erratic = changes_sign | skips_a_date
    if not changes_sign.any():
        return ""
    if is_steady.mean() >= _MOST_STEADY or is_erratic.mean() < _LEAST_ERRATIC:
        return ""

    example = rows[changes_sign].iloc[0]
    evidence = f"{changes_sign.sum():,} with the opposite sign"
    if skips_a_date.any():
        evidence += f", and {skips_a_date.sum():,} after a date without that asset"
    return (
        f"these rows look like trades, not holdings. An asset appears again {len(rows):,} "
        f"time(s): {evidence}. For example, '{example['asset']}' goes from "
        f"{example['previous_amount']:,.10g} to {example['amount']:,.10g} on "
        f"{iso(example['date'])}. Each date's rows are read as the whole book, so if they are "
        "trades, every figure is wrong. Export the positions instead, or add up the trades to the "
        "amount held on each date. If they are holdings, confirm it with {date: date} in the "
        "portfolio's `columns`."
    )


def _repeated_positions(lots: pd.DataFrame) -> pd.DataFrame:
    """A row for each date and asset that an earlier date has too, without cash.

    It has the net `amount`, the asset's `previous_amount`, and the `dates_since` then: 1 if that
    was the book before.
    """
    # A quantity is the better guide, since it does not move with the price.
    amounts = lots["quantity"].fillna(lots["value"]).rename("amount")
    place_of_date = lots["date"].rank(method="dense").rename("place")
    keys = [lots["date"], place_of_date, lots["asset"]]
    net = amounts.mask(lots["cash"]).groupby(keys).sum().reset_index()
    net = net[net["amount"] != 0]
    previous = net.groupby("asset")[["amount", "place"]].shift()
    net = net.assign(
        previous_amount=previous["amount"], dates_since=net["place"] - previous["place"]
    )
    return net.dropna()


def _cut_short_doubt(lots: pd.DataFrame) -> str:
    """Why the last date seems to lack positions; empty if it does not."""
    day_before, last_day = lots["date"].unique()[-2:]
    earlier = lots[lots["date"] == day_before]
    has_ended = np.zeros(len(earlier), bool)
    for term in DATE_TERMS:
        if term in earlier:
            has_ended |= (earlier[term] <= last_day).to_numpy()
    expected = list(earlier["asset"][~has_ended].unique())
    found = list(lots["asset"][lots["date"] == last_day].unique())

    shortfall = len(expected) - len(found)
    is_halved = 2 * len(found) <= len(expected) and shortfall >= _LEAST_MISSING
    stops_early = found == expected[: len(found)] and shortfall >= _LEAST_MISSING_AT_END
    if not (is_halved or stops_early):
        return ""
    missing = pd.Index(expected).difference(found, sort=False)
    return (
        f"the last date, {iso(last_day)}, has only {len(found):,} position(s), while "
        f"{iso(day_before)} has {earlier['asset'].nunique():,}. The missing ones are taken as "
        f"closed, so the figures from that date on leave out their risk: {listing(missing)}. If "
        "they are still held, the file was cut short or lists only changes: export the whole book "
        "again."
    )
