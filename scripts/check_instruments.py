"""Bonds and options on real markets: python -m scripts.check_instruments FOLDER [BOOK ...]

The folder has funds.csv (closes of SPY, SHY and TLT), treasury_curve.csv and factors/VIXCLS.csv.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.analysis.books.forecasts import forecast_book
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.outcomes import hypothetical_returns
from tailset.analysis.option_weights import REVALUED_SHARE
from tailset.scoring.losses import fz0_loss
from tailset.study.schema import Study
from tailset.valuation.book_returns import in_money
from tailset.valuation.instruments.black_scholes import option_prices
from tailset.valuation.measures import largest_loss
from tests.valuation.world import prepared_inputs

SERIES_MODEL = "fhs-riskmetrics-1000"
#: The units of SPY, calls and puts in each book.
BOOKS = {
    "shares": (1, 0, 0),
    "protective put": (1, 0, 1),
    "long call": (0, 1, 0),
    "long straddle": (0, 1, 1),
    "covered call": (1, -1, 0),
    "short put": (0, 0, -1),
    "short straddle": (0, -1, -1),
}


def closes(market: Path) -> pd.DataFrame:
    return pd.read_csv(market / "funds.csv", index_col=0, parse_dates=True)


def books_of(market: Path, scratch: Path, lots: pd.DataFrame, **settings: object) -> Books:
    lots.to_csv(scratch / "holdings.csv", index=False)
    study = {
        "prices": {"source": "file", "path": market / "funds.csv"},
        "assets": ["SPY"],
        "portfolios": [{"name": "book", "positions": scratch / "holdings.csv", "currency": "USD"}],
        "factors": [
            {"name": "vix", "liquidity_horizon": 20, "path": market / "factors/VIXCLS.csv"}
        ],
    }
    checked = Study.model_validate(study | settings)
    return Books(checked, prepared_inputs(checked))


def bond_tracking(market: Path, scratch: Path) -> pd.DataFrame:
    """A par bond bought anew each quarter from 2007: its returns beside the fund's."""
    path = market / "treasury_curve.csv"
    curve = pd.read_csv(path, index_col=0, parse_dates=True, date_format="mixed").sort_index()
    yields = {"SHY": curve["2 Yr"], "TLT": (curve["20 Yr"] + curve["30 Yr"]) / 2}
    settings = {"curves": [{"name": "USD", "currency": "USD", "path": path}], "as_of": "2024-12-31"}
    rows = {}
    for fund, years in (("SHY", 2), ("TLT", 25)):
        coupons = yields[fund]["2007":].dropna()
        coupons = coupons.groupby(coupons.index.to_period("Q")).head(1)
        lots = pd.DataFrame({"date": coupons.index, "coupon": coupons.to_numpy()})
        lots["maturity"] = lots["date"] + pd.DateOffset(years=years)
        lots = lots.assign(asset="Note", type="bond", quantity=1e6, price=100, currency="USD")
        books = books_of(market, scratch, lots, **settings)
        ours = hypothetical_returns(books.book(books.study.portfolios[0]))
        theirs = 100 * np.log(closes(market)[fund]).diff()
        both = pd.DataFrame({"ours": pd.Series(ours, books.data.calendar), "theirs": theirs})
        both = both["2007":].dropna()
        es = both[both <= both.quantile(0.025)].mean()
        rows[fund] = {"correlation": both.corr().iloc[0, 1], "es_ratio": es["ours"] / es["theirs"]}
    return pd.DataFrame(rows).T


def option_lots(market: Path, name: str, start: str, end: str) -> pd.DataFrame:
    """Each day, new options at the money with 30 days to run, priced at the VIX."""
    vix = pd.read_csv(market / "factors" / "VIXCLS.csv", index_col=0, parse_dates=True)["value"]
    spot = closes(market)["SPY"][start:end]
    deviations = vix.reindex(spot.index, method="ffill") / 100 * np.sqrt(30 / 365)
    usual = pd.DataFrame({"date": spot.index, "currency": "USD"})
    terms = usual.assign(type="option", underlying="SPY", multiplier=1, volatility="vix")
    terms = terms.assign(strike=spot.to_numpy(), expiry=spot.index + pd.Timedelta(days=30))
    terms["price"] = option_prices(1.0, spot, spot, deviations)
    shares, calls, puts = BOOKS[name]
    lots = pd.concat(
        [
            usual.assign(asset="SPY", type="share", quantity=shares, price=spot.to_numpy()),
            terms.assign(asset="Call", right="call", quantity=calls),
            terms.assign(asset="Put", right="put", quantity=puts),
        ]
    )
    return lots[lots["quantity"] != 0].sort_values("date", kind="stable")


def option_books(
    market: Path, scratch: Path, names: Sequence[str], start: str, end: str
) -> pd.DataFrame:
    """The breaches of the 2.5% VaR, of each model and of their mix, and the days on which the
    mix's ES exceeds the book's largest loss."""
    settings = {"models": [SERIES_MODEL, "revalued"], "targets": ["day1"], "as_of": end}
    settings |= {"testing_start": start, "evaluation": {"start": end[:4] + "-01-02"}}
    settings["forecasting"] = {"min_window": 500}
    rows = {}
    for name in names:
        books = books_of(market, scratch, option_lots(market, name, start, end), **settings)
        book = books.book(books.study.portfolios[0])
        grid = forecast_book(books, book, books.last, ["day1"]).forecasts["day1"]
        kept = (grid.origins >= np.datetime64(start)) & np.isfinite(grid.values["realised"][:, 0])
        var, es, realised = (grid.values[column][kept] for column in ("var", "es", "realised"))
        weights = np.array([1 - REVALUED_SHARE, REVALUED_SHARE])
        days = book.days.searchsorted(grid.origins[kept])
        reported = -in_money(es @ weights, book.daily_scales(days))
        largest = np.array([largest_loss(book, day) for day in days])
        losses = fz0_loss(realised, var, es, 0.025).mean(axis=0)
        rows[name] = {
            "breaches": (realised[:, 0] < var @ weights).mean(),
            "of_series": (realised < var)[:, 0].mean(),
            "of_revalued": (realised < var)[:, 1].mean(),
            "fz0_revalued_less_series": losses[1] - losses[0],
            "beyond_largest_loss": (reported > largest * (1 + 1e-9)).sum(),
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as temporary:
        print(bond_tracking(folder, Path(temporary)).round(3), flush=True)
        for book_name in sys.argv[2:] or BOOKS:
            table = option_books(folder, Path(temporary), [book_name], "2005-01-03", "2026-06-30")
            print(table.round(4).to_string(), flush=True)
