"""Every file of a study's books, read and checked into three tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import Finding, WithFindings, iso, on_days
from tailset.holdings.checks import base_currency, checked, respellings
from tailset.holdings.closes import disagreements, lots_to_compare, needs_close, with_closes
from tailset.holdings.currencies import code_and_units
from tailset.holdings.lots import joined
from tailset.holdings.pnl import KINDS, read_pnl
from tailset.holdings.reader import read_holdings
from tailset.holdings.term_checks import with_checked_terms
from tailset.market import planning, quality
from tailset.market.factors import read_factors
from tailset.market.prices import read_quotes
from tailset.market.provenance import Provenance, SourcedTable
from tailset.reading.headings import listing
from tailset.reading.price_series import Quotes
from tailset.study.holdings import holdings_files
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study
from tailset.study.sources import Factor

#: A day's move of an exchange rate beyond this many percent is more often a fault than a fact.
_LARGEST_RATE_MOVE = 25
#: So many dates of holdings show how often they usually come.
_ENOUGH_DATES = 5


@dataclass(frozen=True)
class BookFiles:
    """`tables` has the holdings, rates and pnl; each but rates has a column `portfolio`."""

    tables: dict[str, pd.DataFrame]
    provenance: Provenance
    findings: list[Finding]


def read_book_files(
    study: Study,
    last_day: np.datetime64,
    price_downloads: Path | None = None,
    rate_downloads: Path | None = None,
    price_currencies: dict[str, str] | None = None,
) -> BookFiles:
    """Holdings dated after `last_day`, the last origin, are left out.

    The downloads are indexes of snapshots. `price_currencies` has what a provider said of assets.
    """
    rates, provenance, findings = _read_rates(study, rate_downloads)
    holdings, profits = [], []
    for portfolio in study.portfolios:
        lots, own = _checked_lots(study, portfolio, list(rates["pair"].unique()), last_day)
        quotes = _quotes_for(study, lots, price_downloads)
        findings += [*own, *disagreements(portfolio.name, lots, quotes.get, last_day)]
        lots, valued = with_closes(portfolio.name, lots, quotes.get, last_day)
        findings += [*valued, *_other_currencies(portfolio, lots, price_currencies or {})]
        holdings.append(lots.drop(columns=["place", "units"]).assign(portfolio=portfolio.name))
        for path in holdings_files(portfolio):
            provenance.add_file(f"{portfolio.name}: {path.name}", path)
        if portfolio.pnl:
            pnl, notes = read_pnl(portfolio, base_currency(portfolio, lots))
            known = pnl["date"] <= pd.Timestamp(study.cutoff or pnl["date"].max())
            profits.append(pnl[known].assign(portfolio=portfolio.name))
            provenance.add_file(f"{portfolio.name}: pnl", portfolio.pnl)
            findings += notes
    types = {"date": "M8[us]", **dict.fromkeys(KINDS, float), "portfolio": str}
    pnl = pd.concat(profits or [pd.DataFrame(columns=list(types))], ignore_index=True).astype(types)
    tables = {"holdings": joined(holdings).reset_index(drop=True), "rates": rates, "pnl": pnl}
    return BookFiles(tables, provenance, findings)


def _checked_lots(
    study: Study, portfolio: Portfolio, pairs: list[str], last_day: np.datetime64
) -> WithFindings[pd.DataFrame]:
    """A portfolio's lots up to `last_day`, under the study's own names, and the findings."""
    names = {asset.key: asset.name for asset in study.assets} | {a: a for a in study.asset_names}
    read = read_holdings(portfolio, names)
    lots, later = _up_to(study, portfolio.name, read.lots, pd.Timestamp(last_day))
    findings = [*read.findings, *later]
    if respelt := respellings(lots, names):
        matches = ", ".join(f"{written} as {asset}" for written, asset in respelt.items())
        detail = f"Tickers that differ only in punctuation are matched: {matches}."
        findings.append(Finding("note", portfolio.name, "holdings", detail, count=len(respelt)))
    lots, doubts = checked(portfolio, lots, names | respelt, pairs)
    lots = with_checked_terms(study, portfolio, lots, names | respelt)
    return WithFindings(lots, findings + doubts)


def _read_rates(study: Study, downloads: Path | None) -> SourcedTable:
    factors = [rate.as_factor() for rate in study.exchange_rates]
    table, provenance, findings = read_factors(factors, study.cutoff, downloads)
    for factor in factors:
        rows = table[table["factor"] == factor.name]
        _refuse_bad_rates(factor, rows)
        wild = rows["date"][100 * np.log(rows["value"]).diff().abs() > _LARGEST_RATE_MOVE]
        detail = (
            f"The exchange rate moves by over {_LARGEST_RATE_MOVE}% in a day. The move is kept, "
            "and raises the risk of positions in this currency. Check the rate on"
        )
        findings += quality.about_days(factor.name, "rate-jump", wild.to_numpy("M8[D]"), detail)
        if factor.invert:
            table.loc[rows.index, "value"] = 1 / rows["value"]
        # Only the user can tell a rate from its reciprocal, so show how it is read.
        for row in table.loc[rows.index[-1:]].itertuples():
            cost = f"1 {factor.name[:3]} costs {row.value:.6g} {factor.name[3:]}"
            detail = f"On {iso(row.date)}, {cost}. If it is the other way round, change `invert`."
            findings.append(Finding("note", factor.name, "exchange-rate", detail))
    table = table.drop(columns="frequency").rename(columns={"factor": "pair"})
    return SourcedTable(table, provenance, findings)


def _refuse_bad_rates(factor: Factor, rows: pd.DataFrame) -> None:
    bad = rows[(rows["frequency"] != "daily") | (rows["value"] <= 0)]
    if len(bad):
        rate, day = bad["value"].iloc[0], bad["date"].iloc[0]
        fault = f"is {rate:g} on {iso(day)}" if rate <= 0 else "is not daily"
        raise DataError(
            f"{factor.path or factor.key}: the rate {factor.name} {fault}. Give a positive "
            "rate for each day, and leave out the days that have none."
        )


def _up_to(
    study: Study, name: str, lots: pd.DataFrame, last: pd.Timestamp
) -> WithFindings[pd.DataFrame]:
    """The lots dated up to `last`, and findings on holdings that are later or out of date.

    The first book is always kept, since the days before it use it.
    """
    first = lots["date"].min()
    later = lots["date"] > max(last, first)
    detail = f"Holdings dated after the last origin, {iso(last)}, are not used yet."
    days = pd.DatetimeIndex(lots["date"][later].unique())
    # Those beyond the study's end are its future. Any other is the book that the user expects.
    expected = days <= pd.Timestamp(study.last_origin or pd.Timestamp.max)
    expected |= days < last + pd.offsets.BDay()
    findings = list(on_days(days[~expected], "note", name, "later-holdings", detail))
    detail += (
        " The figures describe an earlier book. Bring the prices up to date. If the holdings are "
        "dated on a weekend or holiday, give them the date of the last close."
    )
    findings += on_days(days[expected], "warning", name, "later-holdings", detail)
    if first > last:
        detail = (
            f"The holdings begin on {iso(first)}, after the last origin ({iso(last)}), so every "
            "figure is pro forma: it assumes that this first book was already held. Bring the "
            "prices up to date, or set a later `as_of` or `evaluation.end`."
        )
        findings.append(Finding("warning", name, "later-holdings", detail))
    dates = lots["date"][~later].drop_duplicates()
    if len(dates) >= _ENOUGH_DATES and last - dates.max() > dates.diff().max():
        detail = (
            f"The latest holdings are of {iso(dates.max())}. The book has never gone this long "
            "without an update. Today's figures assume that these positions are still held; if "
            "they are not, add the newer holdings."
        )
        findings.append(
            Finding("warning", name, "old-holdings", detail, iso(dates.max()), iso(last))
        )
    return WithFindings(lots[~later], findings)


def _quotes_for(study: Study, lots: pd.DataFrame, downloads: Path | None) -> dict[str, Quotes]:
    """The prices that value or check the lots."""
    needed = set(lots["asset"][needs_close(lots)])
    try:
        return _quotes(study, needed | set(lots_to_compare(lots)["asset"]), downloads)
    except DataError:
        # A mere check stops nothing: faults of the price file are reported with the returns.
        return _quotes(study, needed, downloads)


def _quotes(study: Study, wanted: set[str], downloads: Path | None) -> dict[str, Quotes]:
    """The prices of the `wanted` assets; none if the study has only returns."""
    if not wanted or (settings := planning.price_settings(study)).values != "prices":
        return {}
    assets = [asset for asset in study.assets if asset.name in wanted]
    return {
        asset.name: quality.without_duplicates(asset.name, read.quotes).result
        for asset, read in zip(assets, read_quotes(settings, assets, downloads), strict=True)
    }


def _other_currencies(
    portfolio: Portfolio, lots: pd.DataFrame, stated: dict[str, str]
) -> Iterator[Finding]:
    """Positions whose provider quotes them in another currency or unit than the holdings say."""
    base = base_currency(portfolio, lots)
    shares = lots[(lots["type"] == "share") & lots["asset"].isin(list(stated))]
    shares = shares.drop_duplicates("asset")
    quoted = {asset: code_and_units(stated[asset]) for asset in shares["asset"]}
    has_several = len({unit.code for unit in quoted.values()}) > 1
    wrong = []
    for lot in shares.itertuples():
        held_in, quoted_in = lot.currency or base, quoted[lot.asset]
        # Holdings that name no currency are right only if all are quoted in the same one.
        currency_differs = bool(held_in or has_several) and held_in != quoted_in.code
        unit_differs = np.isnan(lot.value) and lot.units != quoted_in.units
        if currency_differs or unit_differs:
            wrong.append(f"{lot.asset} in {stated[lot.asset]}")
    if wrong:
        detail = (
            f"The provider quotes {listing(wrong)}, but the holdings have another currency or "
            "unit. The size or the currency risk of these positions is therefore wrong. Set their "
            "`currency` to the provider's."
        )
        yield Finding("warning", portfolio.name, "currency", detail, count=len(wrong))
