"""The terms of a portfolio's instruments against the study, as far as that needs no market data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.core.hints import nearest
from tailset.holdings.checks import base_currency, error_for
from tailset.holdings.instruments import DATE_TERMS, NEEDS, NUMBER_TERMS, TEXT_TERMS
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study

#: Lots of one name may differ in these terms, which are amounts.
_AMOUNTS = ("delta", "gamma")


@dataclass(frozen=True)
class _Instruments:
    """The lots that are neither shares nor cash."""

    lots: pd.DataFrame
    error: type[DataError | StudyError]

    def refuse(self, rows: pd.Series, cause: str) -> None:
        """Raise an error for the first of the `rows`. `cause` may name its columns in braces."""
        if rows.any():
            lot = self.lots.loc[rows.idxmax()]
            raise self.error(f"{lot['place']}: {cause.format(**lot)}")

    def refuse_unknown(self, term: str, known: Collection[str], key: str) -> None:
        """The `term` must be empty, or among the `known` names under the study's `key`."""
        if term not in self.lots:
            return
        unknown = self.lots[~self.lots[term].isin(["", *known])]
        if len(unknown):
            lot = unknown.iloc[0]
            raise self.error(
                f"{lot['place']}: the {term} '{lot[term]}' of the {lot['type']} '{lot['asset']}' "
                f"is not among the study's {key}. Add it to `{key}`, or correct the `{term}`. "
                f"{nearest(lot[term], known)}".rstrip()
            )


def with_checked_terms(
    study: Study, portfolio: Portfolio, lots: pd.DataFrame, names: Mapping[str, str]
) -> pd.DataFrame:
    """The lots, with the study's own `names` for the assets that their terms name."""
    is_instrument = lots["type"].isin(list(NEEDS))
    if not is_instrument.any():
        return lots
    factors = [factor.name for factor in study.factors]
    instruments = _Instruments(lots[is_instrument], error_for(portfolio))
    instruments.refuse_unknown("underlying", names, "assets")
    instruments.refuse_unknown("spread", factors, "factors")
    instruments.refuse_unknown("volatility", factors, "factors")
    instruments.refuse_unknown("curve", [curve.name for curve in study.curves], "curves")
    _check_currencies(instruments, study, base_currency(portfolio, lots))
    _check_dates(instruments)

    if "underlying" in lots:
        lots = lots.assign(underlying=lots["underlying"].map(names).fillna(""))
    if "factor" in lots:
        assets = lots["factor"].map(names).mask(lots["factor"].isin(factors))
        lots = lots.assign(factor=assets.fillna(lots["factor"]).astype(str))
    terms = ("type", "multiplier", *NUMBER_TERMS, *DATE_TERMS, *TEXT_TERMS)
    for term in (term for term in terms if term in lots and term not in _AMOUNTS):
        variants = lots[["date", "asset", term]].drop_duplicates()
        _Instruments(lots, instruments.error).refuse(
            variants.duplicated(["date", "asset"]),
            f"an earlier row of '{{asset}}' on this date has another {term}. Give different "
            "positions different names.",
        )
    return lots


def _check_currencies(instruments: _Instruments, study: Study, base: str) -> None:
    types = instruments.lots["type"]
    currency = instruments.lots["currency"].replace("", base)
    instruments.refuse(
        (types == "forward") & (currency == base),
        "the forward '{asset}' buys {currency}, which is the portfolio's own currency. Write the "
        "foreign currency in this row, with a negative quantity if it is sold. Also check that "
        "the portfolio's `currency` is set.",
    )
    if "curve" not in instruments.lots:
        return
    currencies = {curve.name: curve.currency.upper() for curve in study.curves}
    curve = instruments.lots["curve"]
    instruments.refuse(
        (curve != "") & (currency != "") & (curve.map(currencies) != currency),
        "the curve '{curve}' is of another currency than '{asset}'. Correct one of them.",
    )
    needs_curve = (types == "bond") & (curve == "")
    instruments.refuse(
        needs_curve & (currency == "") & (len(currencies) != 1),
        "the bond '{asset}' needs an interest rate curve. Give the portfolio its `currency`, and "
        "add a curve of that currency to the study's `curves`.",
    )
    lacking = needs_curve & ~currency.isin(["", *currencies.values()])
    if lacking.any():
        instruments.refuse(
            lacking,
            f"the bond '{{asset}}' is in {currency[lacking].iloc[0]}, for which the study has no "
            "interest rate curve. Add one to `curves`.",
        )


def _check_dates(instruments: _Instruments) -> None:
    lots = instruments.lots
    for term in DATE_TERMS:
        if term not in lots:
            continue
        instruments.refuse(
            lots[term].notna() & lots["date"].isna(),
            f"the {{type}} '{{asset}}' has a {term} date, so the holdings must say on which day "
            "they are held. Add a `date` to every position; one date is enough.",
        )
        instruments.refuse(
            lots[term] < lots["date"],
            f"the {{type}} '{{asset}}' ended on {{{term}:%Y-%m-%d}}, before the row's date "
            f"{{date:%Y-%m-%d}}. Correct its {term}, or delete the row.",
        )
