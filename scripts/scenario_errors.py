"""How far estimated scenarios lie from what happened, in points of percent.

python -m scripts.scenario_errors PRICES.csv [--index FUNDS.csv]

Both files have a column of dates and then adjusted closes. The first fund stands for the market.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.analysis.books.inputs import Books
from tailset.analysis.scenarios.outcomes import StressedBook, built_in_episodes
from tailset.analysis.scenarios.past import Past
from tailset.holdings.files import read_book_files
from tailset.study.scenarios import Scenario
from tailset.study.schema import Study

_BOOKS = 200
_SIZES = (20, 5, 1)
_LEAST_HISTORY = 250


def stressed_book(prices: pd.DataFrame, held: list[str]) -> StressedBook:
    """100 in each of the `held` assets at the last close, so that a profit is a percent move."""
    positions = [{"asset": asset, "value": 100} for asset in held]
    settings = {"assets": list(prices), "portfolios": [{"name": "book", "positions": positions}]}
    # A simulation is the one study that names no price file.
    study = Study.model_validate(settings | {"simulation": {}})
    inputs = {
        "returns": 100 * np.log(prices).diff(),
        "calendar": pd.DataFrame({"date": prices.index}),
        **read_book_files(study, np.datetime64(prices.index[-1], "D")).tables,
    }
    return StressedBook(Past.at(Books(study, inputs), study.portfolios[0], prices.index[-1]))


def real_moves(prices: pd.DataFrame, episode: Scenario) -> pd.Series:
    return 100 * (prices.loc[str(episode.end)] / prices.loc[str(episode.start)] - 1)


def shock_errors(stocks: pd.DataFrame, index: pd.Series | None) -> pd.DataFrame:
    """Each stock's move, predicted from the market's fall with data up to an episode's start."""
    prices = stocks if index is None else stocks.join(index)
    rows = []
    for episode in built_in_episodes():
        known = prices.loc[: str(episode.start)]
        if known.count().min() < _LEAST_HISTORY or str(episode.end) not in prices.index:
            continue
        real = real_moves(prices, episode)
        if index is None:
            name, fall = "market", 100 * np.expm1(np.log1p(real / 100).mean())
        else:
            name, fall = str(index.name), real[index.name]
        shock = Scenario(name=episode.name, shocks={name: f"{fall}%"})
        estimated = stressed_book(known, list(stocks)).outcome(shock).profits
        columns = {"episode": episode.name, "real": real[list(stocks)], "plain": fall}
        rows.append(pd.DataFrame(columns | {"estimated": estimated}))
    return pd.concat(rows)


def replay_errors(stocks: pd.DataFrame, days: int) -> pd.DataFrame:
    """Each stock's estimated replay if only its last `days` prices are known."""
    rows = []
    for stock in stocks:
        hidden = stocks.copy()
        hidden.loc[hidden.index[:-days], stock] = np.nan
        book = stressed_book(hidden, [stock])
        for outcome in book.outcomes_of_study():
            if str(outcome.scenario.end) < str(stocks.index[-days].date()):
                real = real_moves(stocks, outcome.scenario)
                row = {"stock": stock, "episode": outcome.scenario.name, "real": real[stock]}
                rows.append(
                    row | {"plain": real.drop(stock).mean(), "estimated": outcome.profits[0]}
                )
    return pd.DataFrame(rows).set_index("stock")


def summary(moves: pd.DataFrame, size: int) -> dict[str, float]:
    """Over random books of `size` stocks in equal parts. `plain` gives each the market's move."""
    rng, stocks = np.random.default_rng(0), moves.index.unique()
    books = []
    for _ in range(_BOOKS):
        held = moves.loc[rng.choice(stocks, size, replace=False)]
        books.append(held.groupby("episode").mean())
    table = pd.concat(books)
    errors = table["estimated"] - table["real"]
    return {
        "episodes": table.index.nunique(),
        "mean move": table["real"].abs().mean(),
        "mean absolute error": errors.abs().mean(),
        "bias": errors.mean(),
        "error of the market's move": (table["plain"] - table["real"]).abs().mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path)
    parser.add_argument("--index", type=Path)
    given = parser.parse_args()
    stocks = pd.read_csv(given.prices, index_col=0, parse_dates=True)
    cases = {"shock to market": shock_errors(stocks, None)}
    if given.index:
        index = pd.read_csv(given.index, index_col=0, parse_dates=True).iloc[:, 0]
        cases[f"shock to {index.name}"] = shock_errors(stocks, index)
    for days in (250, 750):
        cases[f"replay from {days} days"] = replay_errors(stocks, days)
    rows = {(case, size): summary(moves, size) for case, moves in cases.items() for size in _SIZES}
    print(pd.DataFrame(rows).T.rename_axis(["case", "stocks"]).round(1).to_string())


if __name__ == "__main__":
    main()
