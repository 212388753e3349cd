"""Invent the holdings of the bundled study `multi-asset`: python scripts/build_multi_asset.py

Shares and the index have the sample's real closes. Bonds and the put are priced from its invented
curve, spread and volatility.
"""

import numpy as np
import pandas as pd

from tailset.market.planning import sample_file
from tailset.study.loading import BUNDLE
from tailset.valuation.instruments.black_scholes import option_prices

FILE = BUNDLE / "workflow" / "studies" / "multi-asset" / "holdings.csv"
FIRST_MONTH, LAST_DAY = "2021-06", "2022-12-27"
SHARES = {"JPM": 20_000, "JNJ": 15_000, "KO": 40_000, "WMT": 12_000, "XOM": 20_000, "BAC": -30_000}
#: Each bond's face, coupon, maturity, and the tenor that prices it.
BONDS = {
    "Treasury 2.5% 2030": (6_000_000, 2.5, "2030-05-15", "10Y"),
    "Corporate 4% 2028": (4_000_000, 4.0, "2028-03-15", "5Y"),
}
COLUMNS = (
    "date asset type quantity price multiplier currency risk_class Desk coupon maturity government "
    "spread underlying right strike expiry volatility factor delta"
)
Row = dict[str, object]


def bond(name: str, day: pd.Timestamp, market: pd.Series) -> Row:
    face, coupon, maturity, tenor = BONDS[name]
    is_corporate = name.startswith("Corporate")
    rate = market[tenor] + (market["INVENTED_CREDIT_SPREAD"] if is_corporate else 0)
    discount = (1 + rate / 200) ** (-2 * (pd.Timestamp(maturity) - day).days / 365.25)
    price = 100 * (coupon / rate * (1 - discount) + discount)
    terms = {"spread": "credit-spread"} if is_corporate else {"government": "yes"}
    terms |= {"coupon": coupon, "maturity": maturity, "Desk": "Fixed income"}
    return {"asset": name, "type": "bond", "quantity": face, "price": round(price, 3), **terms}


def put(day: pd.Timestamp, expiry: pd.Timestamp, market: pd.Series) -> Row:
    """Rolled each month to about 5% below the index."""
    strike, years = round(0.95 * market["SP500"], -2), (expiry - day).days / 365
    discounted = strike * np.exp(-market["3M"] / 100 * years)
    deviation = market["INVENTED_VIX"] / 100 * np.sqrt(years)
    price = float(option_prices(-1.0, market["SP500"], discounted, deviation))
    terms = {"right": "put", "strike": strike, "volatility": "volatility", "price": round(price, 2)}
    return {"asset": "S&P 500 put", "type": "option", "quantity": 10, "multiplier": 100, **terms}


def book(day: pd.Timestamp, market: pd.Series) -> list[Row]:
    expiry = pd.date_range(day + pd.Timedelta(days=45), periods=1, freq="WOM-3FRI")[0]
    rows: list[Row] = []
    for asset, count in SHARES.items():
        share = {"asset": asset, "quantity": count, "price": round(market[asset], 2)}
        rows.append(share | {"type": "share", "risk_class": "equity", "Desk": "Equities"})
    rows += [bond(name, day, market) for name in BONDS]
    on_index = {"underlying": "SP500", "risk_class": "equity", "expiry": expiry.date()}
    future = {"asset": "S&P 500 future", "type": "future", "quantity": -8, "multiplier": 50}
    forward = {"asset": "Dollar hedge", "type": "forward", "quantity": -12_000_000}
    forward |= {"strike": round(market["EUR_PER_USD"], 4), "maturity": expiry.date()}
    swap = {"asset": "Payer swap", "type": "sensitivity", "factor": "USD 10Y", "delta": 2500}
    hedges = [future | on_index, put(day, expiry, market) | on_index, forward, swap]
    rows += [hedge | {"Desk": "Hedges"} for hedge in hedges]
    rows = [row | {"currency": "USD"} for row in rows]
    cash = {"asset": "Cash", "type": "cash", "quantity": 1_500_000, "price": 1, "currency": "EUR"}
    return [row | {"date": day.date()} for row in (*rows, cash | {"Desk": "Treasury"})]


if __name__ == "__main__":
    names = "prices", "factors", "invented_curve", "invented_factors"
    tables = [pd.read_csv(sample_file(name), index_col=0, parse_dates=True) for name in names]
    tables[1] = tables[1][["SP500", "EUR_PER_USD"]].ffill()
    data = tables[0].join(tables[1:]).loc[FIRST_MONTH:LAST_DAY]
    month_ends = data.groupby(data.index.to_period("M")).tail(1)
    holdings = [row for day, market in month_ends.iterrows() for row in book(day, market)]
    table = pd.DataFrame(holdings, columns=COLUMNS.split())
    table.to_csv(FILE, index=False, lineterminator="\n", float_format="%.10g")
