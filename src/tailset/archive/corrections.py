"""The corrections since version 0.1 that can move a run's tables, given the same inputs.

A manifest lists the names of those that its run had. So add an entry with each new correction, and
never rename one. Corrections to reading and downloading are not here: they change the inputs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailset.archive.inputs import read_input, read_table
from tailset.archive.manifest import read_manifest

#: A table's columns that can move; none named stands for all of them, and for its rows.
Moves = Mapping[str, tuple[str, ...]]

_FROM_FORECASTS: Moves = dict.fromkeys(
    (
        *("es", "latest", "selection", "backtests", "comparison"),
        *("basel", "basel_rules", "risk", "risk_positions", "risk_models"),
    ),
    (),
)
_SATURDAY = 5
_FROM_BACKTEST = (
    *("exceptions", "zone", "multiplier", "charge"),
    *("backtest_days", "exceptions_975", "desk_limits"),
)


@dataclass(frozen=True)
class Correction:
    name: str
    #: What is right since, as a clause.
    summary: str
    moves: Moves
    #: Whether it can apply to an archived run.
    applies: Callable[[Path], bool]

    def can_move(self, table: str, column: str | None) -> bool:
        """`column` is None for a change in the table's rows."""
        return table in self.moves and (not self.moves[table] or column in self.moves[table])


def _settings(run: Path) -> dict[str, Any]:
    return dict(read_manifest(run)["settings"])


def _is_pooled(run: Path) -> bool:
    settings = _settings(run)
    return bool(settings["recipe"] or "cmcs-pooled" in settings["selectors"])


def _has_portfolios(run: Path) -> bool:
    return bool(_settings(run)["portfolios"])


def _has_nolde_ziegel(run: Path) -> bool:
    tests = read_table(run, "backtests").reindex(columns=["test", "p_one_sided"]).dropna()
    return bool((tests["test"] == "nolde-ziegel").any())


def _has_many_zeros(run: Path) -> bool:
    """Over 15% of some series' returns, in the shortest window that a model can have."""
    zeros = (read_input(run, "returns") == 0).rolling(100, min_periods=1).sum()
    return bool((zeros > 15).any(axis=None))


def _has_violent_moves(run: Path) -> bool:
    """A move of over four times the root mean square of the 100 days before it."""
    squares = read_input(run, "returns") ** 2
    return bool((squares > 16 * squares.rolling(100, min_periods=50).mean().shift()).any(axis=None))


def _has_panel_with_mean(run: Path) -> bool:
    settings = _settings(run)
    has_panel = settings["recipe"] == "market" or any(
        "panel" in name for name in settings["models"]
    )
    return has_panel and settings["forecasting"].get("mean", "zero") != "zero"


def _has_weekend_returns(run: Path) -> bool:
    returns = read_input(run, "returns").dropna(how="all")
    return bool((returns.index.day_of_week >= _SATURDAY).any())


CORRECTIONS = (
    Correction(
        "stale-pooled-sets",
        "a rerun no longer keeps pooled sets from before the pool's models changed",
        _FROM_FORECASTS,
        lambda run: _is_pooled(run) and not read_input(run, "own_forecasts").empty,
    ),
    Correction(
        "later-pooled-set",
        "a portfolio never takes a pooled set from a later origin",
        _FROM_FORECASTS,
        lambda run: _is_pooled(run) and _has_portfolios(run),
    ),
    Correction(
        "many-zero-returns",
        "fits no longer collapse on a window with many returns of zero",
        _FROM_FORECASTS,
        _has_many_zeros,
    ),
    Correction(
        "forecasts-after-a-crash",
        "after a crash or a broken peg, forecasts stay plausible, and a worse crash never gives a "
        "milder forecast",
        _FROM_FORECASTS,
        _has_violent_moves,
    ),
    Correction(
        "nolde-ziegel-direction",
        "Nolde and Ziegel's one-sided p-value is small only where risk is understated",
        {"backtests": ("p_one_sided",)},
        _has_nolde_ziegel,
    ),
    Correction(
        "basel-backtest",
        "Basel's exceptions count against the 12-month historical VaR unless basel.selector is "
        "set; a day without a P&L is an exception, and a loss equal to the VaR is not",
        {"basel": _FROM_BACKTEST},
        _has_portfolios,
    ),
    Correction(
        "contributions",
        "a position's part of the ES reflects today's volatilities, and the column `currency` "
        "gives the currency of the amounts",
        {"risk_positions": ("es", "currency")},
        _has_portfolios,
    ),
    Correction(
        "book-rounding",
        "the returns of a dated or foreign book differ in their last digit, which can move a "
        "fitted model's forecast in its sixth digit",
        _FROM_FORECASTS,
        _has_portfolios,
    ),
    Correction(
        "idle-prices",
        "the recipe `market` relies less on the panel models where a price often stands still",
        _FROM_FORECASTS,
        lambda run: _settings(run)["recipe"] == "market" and _has_many_zeros(run),
    ),
    Correction(
        "panel-mean",
        "the panel models follow forecasting.mean",
        _FROM_FORECASTS,
        _has_panel_with_mean,
    ),
    Correction(
        "weekends",
        "a book that holds an asset which trades on weekends has a larger VaR before them",
        _FROM_FORECASTS,
        lambda run: _has_portfolios(run) and _has_weekend_returns(run),
    ),
)


def later_corrections(run: Path) -> list[Correction]:
    """Those that an archived run lacks and that can apply to it."""
    had = read_manifest(run).get("corrections", ())
    return [each for each in CORRECTIONS if each.name not in had and each.applies(run)]
