"""A portfolio's lots against the study's assets and exchange rates, and against each other."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding, WithFindings
from tailset.core.hints import nearest
from tailset.holdings.currencies import route
from tailset.holdings.risk_classes import CLASS_OF, SPELLINGS
from tailset.holdings.roles import bare
from tailset.reading.headings import listing
from tailset.study.portfolios import Portfolio
from tailset.valuation.factors import FX

#: The proxy that stands for the mean of the study's assets.
MARKET = "market"
_SEPARATORS = re.compile(r"[-./ _]+")
_MOST_NAMED = 200


def base_currency(portfolio: Portfolio, lots: pd.DataFrame) -> str:
    """Its `currency`, else the one that its values are in; empty if nothing names one."""
    if portfolio.currency:
        return portfolio.currency
    of_values = set(lots["value_currency"].unique()) - {""}
    of_prices = set(lots["currency"].unique()) - {""}
    named = sorted(of_values or of_prices)
    if len(named) > 1 or (named and not lots["cash"].all() and _only_cash_is_named(lots)):
        held = " and ".join(named) if len(named) > 1 else f"{named[0]} and rows without a currency"
        raise error_for(portfolio)(
            f"portfolio '{portfolio.name}': 'Currency' holds {held}, which cannot be added up. "
            "Set the portfolio's `currency`, and add a rate for each other currency to the "
            "study's `exchange_rates`."
        )
    return named[0] if named else ""


def checked(
    portfolio: Portfolio, lots: pd.DataFrame, names: Mapping[str, str], pairs: Sequence[str]
) -> WithFindings[pd.DataFrame]:
    """The lots under the study's own names. `names` has each asset by its name and its symbol."""
    error, assets = error_for(portfolio), list(dict.fromkeys(names.values()))
    is_share = lots["type"] == "share"
    _refuse_unknown_assets(lots[is_share & ~lots["asset"].isin(list(names))], assets, error)
    proxies = {MARKET.title(): MARKET, MARKET: MARKET, "": "", **names}
    if portfolio.proxy and portfolio.proxy not in proxies:
        raise StudyError(f"portfolio '{portfolio.name}': {_no_proxy(portfolio.proxy, assets)}")
    if not (has_proxy := lots["proxy"].isin(list(proxies))).all():
        lot = lots[~has_proxy].iloc[0]
        raise error(f"{lot['place']}: {_no_proxy(lot['proxy'], assets)}")
    amounts = lots["value"].fillna(lots["quantity"]).mask(lots["type"] == "sensitivity", 1.0)
    if not amounts[~lots["cash"] | (lots["currency"] != "")].any():
        place = portfolio.positions if error is DataError else f"portfolio '{portfolio.name}'"
        raise error(f"{place}: every value is 0. Give each position's value as an amount of money.")

    spellings: dict[str, str] = {}
    for lot in lots[~lots["cash"]].drop_duplicates("risk_class").itertuples():
        if (first := spellings.setdefault(bare(lot.risk_class), lot.risk_class)) != lot.risk_class:
            raise error(
                f"{lot.place}: the risk class '{lot.risk_class}' is also spelt '{first}'. Use one "
                "spelling in all rows."
            )
    fx = next((spellings[each] for each in SPELLINGS[FX] if each in spellings), None)
    lots = lots.assign(
        asset=lots["asset"].mask(is_share, lots["asset"].map(names)),
        proxy=lots["proxy"].map(proxies),
        risk_class=lots["risk_class"].mask(lots["risk_class"] == fx, FX),
    )
    _check_currencies(portfolio, lots, pairs)
    _check_lots_agree(portfolio, lots)
    return WithFindings(lots, list(_findings(portfolio.name, lots)))


def error_for(portfolio: Portfolio) -> type[DataError | StudyError]:
    """A fault in a list of positions is the study's; one in a file is the data's."""
    return StudyError if isinstance(portfolio.positions, list) else DataError


def respellings(lots: pd.DataFrame, names: Mapping[str, str]) -> dict[str, str]:
    """The study's asset for each name that differs only in punctuation, as BRK.B from BRK-B."""
    written = set(lots["asset"][lots["type"] == "share"].unique())
    written |= set(lots["underlying"].unique()) if "underlying" in lots else set()
    alike: dict[str, set[str]] = {}
    for name, asset in names.items():
        alike.setdefault(_SEPARATORS.sub("-", name), set()).add(asset)
    found = {name: alike.get(_SEPARATORS.sub("-", name), set()) for name in written - set(names)}
    return {name: min(found[name]) for name in sorted(found) if len(found[name]) == 1}


def _refuse_unknown_assets(
    unknown: pd.DataFrame, assets: list[str], error: type[DataError | StudyError]
) -> None:
    if unknown.empty:
        return
    first, *others = unknown["asset"].unique()
    hint = nearest(first.upper(), assets)
    message = f"{unknown['place'].iloc[0]}: {first!r} is not among the study's assets. "
    message += f"{hint} If not, add it to `assets`." if hint else "Add it to `assets`."
    if others:
        message += f" {len(others)} more are missing: {listing(others, _MOST_NAMED)}."
    raise error(message)


def _only_cash_is_named(lots: pd.DataFrame) -> bool:
    return bool(((lots["currency"] == "") & (lots["value_currency"] == "") & ~lots["cash"]).any())


def _no_proxy(proxy: str, assets: list[str]) -> str:
    return (
        f"the proxy '{proxy}' is neither `market` nor among the study's assets. Add it to "
        f"`assets`, or correct the name. {nearest(proxy, [MARKET, *assets])}"
    ).rstrip()


def _check_currencies(portfolio: Portfolio, lots: pd.DataFrame, pairs: Sequence[str]) -> None:
    base = base_currency(portfolio, lots)
    for column in ("currency", "value_currency"):
        for lot in lots.drop_duplicates(column).itertuples():
            currency = getattr(lot, column)
            if currency and route(currency, base, pairs) is None:
                share = ""
                if lot.asset == currency:
                    share = f" If {currency} is a share and not cash, add it to the study's assets."
                raise error_for(portfolio)(
                    f"{lot.place}: its 'Currency' is {currency}, and the portfolio's is {base}. "
                    f"Add {{pair: {currency}{base}, path: rates.csv}} to `exchange_rates`, where "
                    f"the file has the price of 1 {currency} in {base}.{share}"
                )


def _check_lots_agree(portfolio: Portfolio, lots: pd.DataFrame) -> None:
    securities = lots[~lots["cash"]]
    for column in ("currency", "liquidity_horizon", "risk_class", "proxy"):
        kinds = securities.drop_duplicates(["date", "asset", column])
        if (differs := kinds.duplicated(["date", "asset"])).any():
            lot = kinds[differs].iloc[0]
            raise error_for(portfolio)(
                f"{lot['place']}: an earlier lot of '{lot['asset']}' has another {column}. Give "
                f"all its rows of one date the same {column}."
            )


def _findings(name: str, lots: pd.DataFrame) -> Iterator[Finding]:
    if others := [each for each in lots["risk_class"].unique() if bare(each) not in CLASS_OF]:
        detail = (
            f"Basel has five risk classes: {', '.join(SPELLINGS)}. The holdings also name "
            f"{listing(others)}. Each counts as a class of its own, so Basel's capital charge "
            "(IMCC) may be too high. Use one of the five in `risk_class`."
        )
        yield Finding("warning", name, "risk-class", detail, count=len(others))
    if lots["cash"].any():
        detail = f"Read as cash: {listing(lots['asset'][lots['cash']].unique())}."
        yield Finding("note", name, "cash", detail)
    repeated = lots.duplicated(["date", "asset", "currency"])
    if repeated.any():
        twice = lots.duplicated(["date", "asset", "value", "quantity"], keep=False)
        doubled = twice.groupby(lots["date"], dropna=False).all().any()
        detail = (
            "Several rows of one asset on one date are read as lots, and add up: "
            f"{listing(lots['asset'][repeated].unique())}."
        )
        if doubled:
            detail += (
                " On at least one date, every row appears twice. If the rows were exported twice, "
                "that book's VaR and ES are twice as large as they should be: delete the copies."
            )
        yield Finding("warning" if doubled else "note", name, "lots", detail, count=repeated.sum())
    currencies = lots[~lots["cash"]].groupby("asset")["currency"].nunique()
    if (currencies > 1).any():
        moved = listing(currencies.index[currencies > 1])
        detail = (
            f"The currency of {moved} changes between dates, but an asset's prices have only one "
            "currency. The value and currency risk may be wrong on some dates. Give each asset "
            "the same `currency` on all dates."
        )
        yield Finding("warning", name, "holdings", detail)
