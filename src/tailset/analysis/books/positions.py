"""From a portfolio's lots to its distinct positions, and the risk factors of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailset.analysis.books.risk_factors import StudyFactors
from tailset.core.arrays import Bools, Ints
from tailset.core.errors import DataError
from tailset.valuation.book import GROUP_PREFIX
from tailset.valuation.factors import NO_FACTOR, RiskFactor
from tailset.valuation.instruments.catalogue import INSTRUMENTS
from tailset.valuation.periods import NO_PROCEEDS

PROCEEDS = "Cash from coupons and expiries"
_IDENTITY = ["asset", "type", "cash", "currency", "liquidity_horizon", "risk_class", "proxy"]
#: The terms of the other types, and what a lot has where the holdings give none.
_TERMS: dict[str, Any] = {
    **dict.fromkeys(("curve", "spread", "underlying", "right", "volatility", "factor"), ""),
    **dict.fromkeys(("coupon", "strike"), np.nan),
    **dict.fromkeys(("maturity", "expiry"), pd.NaT),
    "multiplier": 1.0,
    "frequency": 2.0,
    "dividend_yield": 0.0,
    "government": False,
}


@dataclass(frozen=True)
class PositionFactors:
    """A book's `factors`, and their columns for each position: by role, the main one, and all."""

    factors: list[RiskFactor]
    by_role: dict[str, Ints]
    main: Ints
    depends_on: Bools


def distinct_positions(lots: pd.DataFrame, source: StudyFactors) -> tuple[pd.DataFrame, Ints]:
    """A row of terms for each position, and the position of each lot.

    They are in order of first appearance, so that a later position changes no earlier sum.
    """
    defaults = _TERMS | {column: "" for column in lots if column.startswith(GROUP_PREFIX)}
    needs_curve = lots["type"].isin(["bond", "forward", "option"])
    if needs_curve.any():
        named = lots["curve"].fillna("") if "curve" in lots else pd.Series("", lots.index)
        for currency in lots["currency"][needs_curve].unique():
            takes_usual = needs_curve & (named == "") & (lots["currency"] == currency)
            named = named.mask(takes_usual, source.curve_of(currency))
        lots = lots.assign(curve=named)
    terms = [*_IDENTITY, *(term for term in defaults if term in lots)]
    # One term at a time, since grouping by all at once takes several times the table's memory.
    columns = np.zeros(len(lots), int)
    for term in terms:
        values = lots[term].fillna(defaults[term]) if term in defaults else lots[term]
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        columns = pd.factorize(columns * len(distinct) + codes)[0]
    firsts = np.unique(columns, return_index=True)[1]
    positions = lots.iloc[firsts][[*terms, "class_given", "row"]].assign(is_proceeds=False)
    positions = pd.concat([positions, _proceeds(positions)], ignore_index=True)
    for term, default in defaults.items():
        positions[term] = positions[term].fillna(default) if term in positions else default
    positions = positions.astype({"government": bool, "maturity": "M8[us]", "expiry": "M8[us]"})
    positions["home_curve"] = np.where(
        positions["type"] == "forward", source.curve_of(source.base), ""
    )
    proceeds = positions[positions["is_proceeds"]]
    column_of = dict(zip(proceeds["currency"], proceeds.index, strict=True))
    positions["proceeds_column"] = [
        column_of.get(currency, NO_PROCEEDS) for currency in positions["currency"]
    ]
    return positions, columns


def position_factors(positions: pd.DataFrame, source: StudyFactors) -> PositionFactors:
    columns: dict[RiskFactor, int] = {}
    by_role = {"currency": np.full(len(positions), NO_FACTOR)}
    main = np.full(len(positions), NO_FACTOR)
    own_columns = []
    for place, position in enumerate(positions.itertuples()):
        factors = _factors_of(position, source)
        for role, factor in factors.items():
            if role not in by_role:
                by_role[role] = np.full(len(positions), NO_FACTOR)
            by_role[role][place] = columns.setdefault(factor, len(columns))
        own_columns.append([by_role[role][place] for role in factors])
        # A forward's curves only discount it, so its currency alone decides when it counts.
        if position.type not in ("cash", "forward") and own_columns[-1]:
            main[place] = own_columns[-1][0]
    depends_on = np.zeros((len(positions), len(columns)), bool)
    for place, own in enumerate(own_columns):
        depends_on[place, own] = True
    return PositionFactors(list(columns), by_role, main, depends_on)


def _factors_of(position: Any, source: StudyFactors) -> dict[str, RiskFactor]:
    if position.type == "bond" and not source.tenors(position.curve):
        raise DataError(
            f"{position.row}: the bond {position.asset} has no curve to be valued on. Add one in "
            f"{position.currency or 'its currency'} to the study's `curves`."
        )
    try:
        factors = INSTRUMENTS[position.type].risk_factors(position, source)
    except DataError as error:
        raise DataError(f"{position.row}: for {position.asset}, {error}".rstrip()) from None
    if position.currency != source.base:
        # Cash has no other risk, so its row may ask for a longer horizon.
        least_horizon = position.liquidity_horizon if position.cash else 0
        factors["currency"] = source.currency(position.currency, source.base, least_horizon)
    return factors


def _proceeds(positions: pd.DataFrame) -> pd.DataFrame:
    """A position of cash in each currency in which something may pay out."""
    paying = positions[~positions["type"].isin(["share", "cash"])].drop_duplicates("currency")
    cash = {"asset": PROCEEDS, "type": "cash", "cash": True, "risk_class": "fx", "proxy": ""}
    cash |= {"liquidity_horizon": 10, "class_given": True, "is_proceeds": True}
    return paying[["currency", "row"]].assign(**cash)
