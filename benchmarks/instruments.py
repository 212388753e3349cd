"""Bonds and options: revaluation beside a loop over QuantLib, and a large book's nightly run.

python -m benchmarks.instruments LISTINGS.parquet
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql
import yaml

from benchmarks.runs import COMPILE, Cost, judge, timed
from tailset.market.planning import sample_file
from tailset.runner.book_runs import load_book_run
from tailset.valuation.book import DatedBook
from tailset.valuation.factors import Moves
from tailset.valuation.instruments.black_scholes import option_prices
from tailset.valuation.revaluation import revalue
from tests.valuation import quantlib

_TRADED_DAYS, _SHARES, _EACH = 250, 300, 1000
#: The sample's invented curve ends on this day.
_LAST_DAY = "2022-12-28"
_SCENARIOS, _QUANTLIB_SCENARIOS = 1000, 20


def bonds(days: pd.DatetimeIndex, rng: np.random.Generator) -> pd.DataFrame:
    terms = pd.DataFrame({"asset": [f"Bond {number}" for number in range(_EACH)], "type": "bond"})
    terms["maturity"] = days[-1] + pd.to_timedelta(rng.integers(30, 365 * 29, _EACH), "D")
    terms["coupon"] = rng.integers(8, 56, _EACH) / 8
    terms["spread"] = np.where(np.arange(_EACH) % 2, "spread", "")
    lots = pd.DataFrame({"date": days}).merge(terms, how="cross")
    lots["quantity"] = rng.integers(50, 150, len(lots)) * 1000
    return lots.assign(price=rng.uniform(97, 101, len(lots)).round(3))


def options(closes: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    days = closes.index
    terms = pd.DataFrame({"asset": [f"Option {number}" for number in range(_EACH)]})
    terms = terms.assign(type="option", multiplier=100, volatility="volatility")
    terms["underlying"] = rng.choice(closes.columns[closes.min() > 5], _EACH)
    terms["right"] = rng.choice(["call", "put"], _EACH)
    terms["strike"] = closes.median()[terms["underlying"]].to_numpy().round(1)
    terms["expiry"] = days[-1] + pd.to_timedelta(30 * rng.integers(1, 13, _EACH), "D")
    lots = pd.DataFrame({"date": days}).merge(terms, how="cross")
    spots = closes[terms["underlying"]].to_numpy(float).ravel()
    roots = np.sqrt((lots["expiry"] - lots["date"]).dt.days / 365)
    signs = np.where(lots["right"] == "call", 1.0, -1.0)
    # A call's time value must cover the interest on its strike.
    strikes = lots["strike"] * np.exp(-0.06 * roots**2 * (signs > 0))
    lots["price"] = option_prices(signs, spots, strikes, 0.45 * roots).round(4)
    return lots.assign(quantity=rng.choice([-5, 5, 10, 15], len(lots)))


def write_study(listings: Path, folder: Path) -> pd.DatetimeIndex:
    """Every position changes every day. Returns the days of the holdings."""
    prices = pd.read_parquet(listings).set_index("date")
    prices.index = pd.to_datetime(prices.index)
    prices = prices[:_LAST_DAY]
    prices = prices.loc[:, (prices.tail(_TRADED_DAYS + 2) > 0).all()].iloc[:, :_SHARES]
    prices.to_parquet(folder / "prices.parquet")
    days, rng = prices.index[-_TRADED_DAYS:], np.random.default_rng(0)
    values = pd.DataFrame(
        rng.integers(90, 110, prices.loc[days].shape) * 1000, days, prices.columns
    )
    shares = values.rename_axis(columns="asset").stack().rename("value").reset_index()
    lots = pd.concat(
        [shares.assign(type="share"), bonds(days, rng), options(prices.loc[days], rng)]
    )
    lots.sort_values("date", kind="stable").to_csv(folder / "holdings.csv", index=False)
    invented = {"volatility": ("INVENTED_VIX", 20), "spread": ("INVENTED_CREDIT_SPREAD", 40)}
    study = {
        "prices": {"source": "file", "path": "prices.parquet"},
        "portfolios": [{"name": "book", "positions": "holdings.csv", "currency": "USD"}],
        "curves": [{"name": "USD", "currency": "USD", "source": "sample"}],
        "factors": [
            {"name": name, "source": "sample", "series": series, "liquidity_horizon": horizon}
            for name, (series, horizon) in invented.items()
        ],
        "testing_start": "2007-01-01",
        "evaluation": {"start": str(days[0].date())},
        "on_stale": "warn",
        "forecasting": {"min_window": 250},
        "recipe": "market",
        "selectors": [],
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return days


def quantlib_seconds(book: DatedBook, lots: pd.DataFrame, moves: Moves) -> float:
    """The time of a scenario: move the quotes, then ask each instrument for its value."""
    ql.Settings.instance().evaluationDate = today = quantlib.date(book.days[-1])
    quotes = pd.read_csv(sample_file("invented_curve"), index_col=0).iloc[-1].to_numpy()
    tenors = [factor.years for factor in book.history.curves["USD"].factors]
    curve = ql.RelinkableYieldTermStructureHandle(quantlib.zero_curve(today, tenors, quotes))
    instruments = [
        quantlib.Bond(curve, lot.coupon, lot.maturity, 2, lot.price)
        if lot.type == "bond"
        else quantlib.Option(curve, lot.strike, lot.right, lot.strike, lot.expiry, 0, 0.45)
        for lot in lots.itertuples()
    ]
    shifts = moves.values[:_QUANTLIB_SCENARIOS, book.history.kinds == "tenor"]
    curves = [quantlib.zero_curve(today, tenors, quotes + shift) for shift in shifts]
    start = time.process_time()
    for number, moved in enumerate(curves):
        curve.linkTo(moved)
        for instrument in instruments:
            instrument.value(number / 1000)
    return (time.process_time() - start) / len(curves)


def against_quantlib(run: Path) -> None:
    books = load_book_run(run).books
    book, lots = books.book(books.study.portfolios[0]), books.lots("book")
    lots = lots[lots["date"] == lots["date"].max()]
    moves = book.moves(books.last, slice(-_SCENARIOS, None))
    ours, theirs = {}, {}
    for kind in ("bond", "option"):
        positions = book.held(books.last).only((book.positions["type"] == kind).to_numpy())
        start = time.process_time()
        revalue(positions, moves)
        ours[kind] = (time.process_time() - start) / _SCENARIOS
        theirs[kind] = quantlib_seconds(book, lots[lots["type"] == kind], moves)
        each = 1e9 / _EACH
        print(f"One {kind}: {ours[kind] * each:.0f} ns, in QuantLib {theirs[kind] * each:.0f} ns")
    judge(
        "Revaluation against a loop over QuantLib",
        sum(theirs.values()) / sum(ours.values()),
        ">=",
        100,
    )


def measure(listings: Path, folder: Path) -> None:
    timed("-c", COMPILE)
    days = write_study(listings, folder)

    def run(results: str, day: pd.Timestamp) -> Cost:
        arguments = ("--results", folder / results, "--as-of", day.date())
        return timed("-m", "tailset", "run", folder / "study.yaml", *arguments)

    # In the middle of a month, since a night fits the current month's models again.
    full = run("nightly", days[-10])
    nights = [run("nightly", day) for day in days[-9:-6]]
    # A short run varies much on a shared machine, so the night is the median of three.
    night = sorted(nights, key=lambda cost: cost.cpu)[1]
    print(pd.concat({"full": full.stages, "night": night.stages}, axis=1).to_string())
    each_night = ", ".join(f"{cost.cpu:.0f}" for cost in nights)
    print(f"full run: {full.cpu:.0f} CPU s; the next nights: {each_night}")
    judge("A night of the large book over its full run", night.cpu / full.cpu, "<=", 0.2)
    largest = max(cost.stages["MB"].max() for cost in (full, *nights))
    judge("Its largest job, MB", largest, "<=", 1000)
    against_quantlib(folder / "nightly" / "runs" / "latest")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("listings", type=Path, help="A Parquet file of closes, with a column date.")
    parser.add_argument("--keep", type=Path, help="An existing folder to leave the runs in.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="tailset-instruments-") as scratch:
        measure(given.listings, given.keep or Path(scratch))
