"""A book of 300 listings, traded daily for a year and run night after night.

python -m benchmarks.book LISTINGS.parquet [--nights 20]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.runs import Cost, judge, timed
from tailset.models.catalogue import PAPER_MODELS
from tailset.storage.files import checksum

_TRADED_DAYS = 250


def write_study(listings: Path, folder: Path, size: int, models: list[str]) -> pd.DatetimeIndex:
    """The first listings that have a year of prices. Returns the days on which they are traded."""
    prices = pd.read_parquet(listings).set_index("date")
    prices.index = pd.to_datetime(prices.index)
    prices = prices.loc[:, (prices.tail(_TRADED_DAYS + 2) > 0).all()].iloc[:, :size]
    prices.to_parquet(folder / "prices.parquet")
    days, rng = prices.index[-_TRADED_DAYS:], np.random.default_rng(0)
    values = 1e5 * np.exp(rng.normal(0, 0.05, (len(days), size)).cumsum(axis=0))
    # A tenth are short, from among those that never leapt enough to lose a short book its scale.
    calm = (prices.pct_change().max() < 1).to_numpy()
    values[:, calm & (np.arange(size) % 10 == 0)] *= -1
    holdings = pd.DataFrame(values.round(), days, prices.columns).rename_axis(columns="asset")
    holdings.stack().rename("value").to_csv(folder / "holdings.csv")
    study = {
        "prices": {"source": "file", "path": "prices.parquet"},
        "portfolios": [{"name": "book", "positions": "holdings.csv", "proxy": "market"}],
        "testing_start": "2007-01-01",
        "evaluation": {"start": str(days[0].date())},
        "forecasting": {"min_window": 250},
        "recipe": "market",
        "selectors": [],
        "models": models,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return days


def numbers(results: Path) -> dict[str, str]:
    """Findings and changes tell of the runs before, which a fresh run lacks."""
    paths = (*results.glob("tables/*.csv"), *results.glob("*/book.parquet"))
    return {
        str(path.relative_to(results)): checksum(path)
        for path in paths
        if path.stem not in ("findings", "changes")
    }


def measure(listings: Path, folder: Path, nights: int, size: int, models: list[str]) -> None:
    days = write_study(listings, folder, size, models)[-nights:]

    def run(results: str, day: pd.Timestamp) -> Cost:
        arguments = ("--results", folder / results, "--as-of", day.date())
        cost = timed("-m", "tailset", "run", folder / "study.yaml", *arguments)
        print(f"{results} {day.date()}: {cost.cpu:.1f} CPU s, {cost.wall:.1f} s wall", flush=True)
        return cost

    costs = [run("nightly", day) for day in days]
    asset = pd.read_csv(folder / "holdings.csv", nrows=1, dtype=str)["asset"][0]
    trade = timed("-m", "tailset", "what-if", folder / "nightly", "--trade", f"{asset}=1000000")
    fresh, night = run("fresh", days[-1]), costs[-1]
    print(pd.concat({"fresh": fresh.stages, "nightly": night.stages}, axis=1).to_string())
    print(f"what-if: {trade.cpu:.1f} CPU s, {trade.wall:.1f} s wall")
    ours, theirs = numbers(folder / "nightly"), numbers(folder / "fresh")
    targets = {
        f"Files that differ from a fresh run after {nights} nights": (
            len(ours.items() ^ theirs.items()),
            0,
        ),
        "Largest job, MB": (max(cost.stages["MB"].max() for cost in (*costs, fresh)), 1000),
        "what-if over a nightly run, CPU time": (trade.cpu / night.cpu, 0.2),
    }
    for name, (figure, most) in targets.items():
        judge(name, figure, "<=", most)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("listings", type=Path, help="A Parquet file of closes, with a column date.")
    parser.add_argument("--nights", type=int, default=20, help="At least 2.")
    parser.add_argument("--size", type=int, default=300, help="The number of listings.")
    parser.add_argument("--models", nargs="+", default=list(PAPER_MODELS), help="Beside the panel.")
    parser.add_argument("--keep", type=Path, help="An existing folder to leave the runs in.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="tailset-book-") as scratch:
        folder, nights = given.keep or Path(scratch), max(given.nights, 2)
        measure(given.listings, folder, nights, given.size, given.models)
