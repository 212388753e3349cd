"""Why a book's figures moved from one run to another.

The old run's book is revalued step by step: with the new settings, then on the new data, then at
the new origin, and last with the new holdings. Each part is what its step adds, so they sum to the
change.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailset.analysis.books.finished_run import FIGURES, BookRun, figures_at
from tailset.analysis.books.inputs import Books
from tailset.core.errors import DataError
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study

PARTS = ("settings", "data", "market", "trades")
_BACKWARDS = ("settings", "data", "trades", "market")
COLUMNS = (
    *("portfolio", "figure", "before", "after", "trades", "market", "data", "settings"),
    *("before_origin", "origin", "note"),
)
# Where the files are, how they are read and how far the run goes show in the data and holdings.
_NOT_SETTINGS = {"title", "as_of", "prices", "exchange_rates", "downloads", "own_forecasts"}
_NOT_SETTINGS |= {"batch_size", "portfolios", "evaluation", "on_stale", "scenarios"}
#: The inputs that are long tables, with the column that names each row's series.
_LONG = {"rates": "pair", "pnl": "portfolio", "factors": "factor"}
_LONG |= {"curves": "curve", "closes": "asset", "price_gaps": "asset"}
#: A step that moves a figure by less than this share only repeats the tables' rounding.
_ROUNDING = 1e-9


def split_changes(old: BookRun | None, new: BookRun) -> pd.DataFrame:
    """The rows of changes.csv, for the portfolios that both runs have."""
    earlier = {each.name: each for each in old.study.portfolios} if old else {}
    parts = [
        _Change(old, new, earlier[portfolio.name], portfolio).table()
        for portfolio in new.study.portfolios
        if old and portfolio.name in earlier
    ]
    return pd.concat(parts)[list(COLUMNS)] if parts else pd.DataFrame(columns=COLUMNS)


@dataclass(frozen=True)
class _Change:
    old: BookRun
    new: BookRun
    was: Portfolio
    now: Portfolio

    def table(self) -> pd.DataFrame:
        name = self.now.name
        table = pd.DataFrame({"before": self.old.figures(name), "after": self.new.figures(name)})
        table[list(PARTS)], note = 0.0, ""
        steps, reached = self._steps(), table["before"]
        try:
            for part, step in steps.items():
                moved = table["after"]
                if part != list(steps)[-1]:
                    moved = _unless_near(_unless_near(step(), moved), reached)
                table[part], reached = moved - reached, moved
        except DataError as error:
            table[list(PARTS)], note = np.nan, f"The old book cannot be revalued: {error}"
        origins = {"before_origin": self.old.origin(name), "origin": self.new.origin(name)}
        table = table.loc[list(FIGURES)].dropna(subset=["before", "after"])
        return table.reset_index(names="figure").assign(portfolio=name, note=note, **origins)

    def _steps(self) -> dict[str, Callable[[], pd.Series]]:
        """For each thing that changed, in order, the figures once it has.

        The last of them gives the new run's figures, and so need not be called.
        """
        old, new, name = self.old, self.new, self.now.name
        then, today = old.origin(name), new.origin(name)
        lots = old.books.lots(name)
        for column in ("currency", "value_currency"):
            if old.currency(name) and old.currency(name) != new.currency(name):
                lots[column] = lots[column].replace("", old.currency(name))
        current = new.books.lots(name)
        restated, repriced = (_with_closes(lots, current, undated) for undated in (False, True))
        old_data, new_data = _completed(new.study, old, new), _completed(new.study, new, old)
        settings = _settings(old, self.was) != _settings(new, self.now)
        # The models' weights are not found again: they change with the settings, else the market.
        weighted = new if settings else old

        def step(
            data: Books, lots: pd.DataFrame, origin: pd.Timestamp, run: BookRun
        ) -> Callable[[], pd.Series]:
            return lambda: figures_at(data, self.now, lots, origin, run)

        data = not restated.equals(lots) or _restated(old_data, new_data, then)
        traded = not _same_lots(repriced, current)
        steps = {
            "settings": step(old_data, lots, then, weighted),
            "data": step(new_data, restated, then, weighted),
            "market": step(new_data, repriced, today, new),
            "trades": step(new_data, current, then, weighted),
        }
        changed = {
            "settings": settings,
            "data": data or not (settings or traded or then != today),
            "market": then != today,
            "trades": traded,
        }
        # Back in time, the old holdings would undo their own trades within the market's step.
        order = _BACKWARDS if today < then and (lots["date"] > today).any() else PARTS
        return {part: steps[part] for part in order if changed[part]}


def _unless_near(figures: pd.Series, others: pd.Series) -> pd.Series:
    """The figures, but the `others` where the two differ only by rounding."""
    return figures.mask(np.isclose(figures, others, _ROUNDING, 0), others)


def _settings(run: BookRun, portfolio: Portfolio) -> tuple[object, ...]:
    own = portfolio.scale, portfolio.proxy, run.currency(portfolio.name)
    study = run.study.model_dump(exclude=_NOT_SETTINGS)
    study["factors"] = [factor | {"path": None} for factor in study["factors"]]
    study["curves"] = [(curve.name, curve.currency, curve.quotes) for curve in run.study.curves]
    del study["basel"]["headline"]
    return study, run.study.evaluation.start, own, run.software


def _same_lots(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """True if they hold the same, wherever in the files. Earlier versions stored fewer columns."""
    columns = [column for column in old if column in new and column != "row"]
    return bool(old[columns].equals(new[columns]))


def _with_closes(lots: pd.DataFrame, newer: pd.DataFrame, undated: bool) -> pd.DataFrame:
    """The lots at the closes of the `newer` ones. An undated lot's close is that of the origin."""
    key = ["date", "asset"]
    closes = newer.dropna(subset=["close"] if undated else ["close", "date"]).drop_duplicates(key)
    found = lots[key].merge(closes[[*key, "close"]], how="left", on=key)["close"]
    return lots.assign(close=found.fillna(lots["close"]).where(lots["close"].notna()))


def _completed(study: Study, run: BookRun, other: BookRun) -> Books:
    """The run's data for `study`, with the series and the later days that only `other` has."""
    own, theirs = run.books.inputs, other.books.inputs
    inputs = {**theirs, **own}
    for name in own.keys() & theirs.keys():
        if name in _LONG:
            keys = own[name][_LONG[name]]
            last = own[name].groupby(keys)["date"].max()
            known_until = last.reindex(theirs[name][_LONG[name]]).to_numpy("M8[us]")
            lacking = theirs[name][~(theirs[name]["date"] <= known_until)]
            inputs[name] = pd.concat([own[name], lacking], ignore_index=True)
        elif isinstance(own[name].index, pd.DatetimeIndex):
            later = theirs[name][theirs[name].index > own[name].index.max()]
            others = theirs[name][theirs[name].columns.difference(own[name].columns)]
            known = pd.concat([own[name], later]) if len(later) else own[name]
            inputs[name] = known.join(others, how="outer") if len(others.columns) else known
    same_days = run.study.calendar == other.study.calendar
    calendars = [each.books.inputs["calendar"] for each in (run, other)]
    if not same_days:
        calendars = [calendars[other.study.calendar == study.calendar]]
    inputs["calendar"] = pd.concat(calendars).drop_duplicates().sort_values("date")
    return Books(study.model_copy(update={"as_of": None}), inputs)


def _restated(old: Books, new: Books, until: pd.Timestamp) -> bool:
    """Whether any series differs on the days up to `until`."""
    for name in old.inputs.keys() & new.inputs.keys():
        tables = [books.inputs[name] for books in (old, new)]
        if name in _LONG:
            key = [_LONG[name], "date"]
            known = [
                table[table["date"] <= until].sort_values(key, kind="stable") for table in tables
            ]
            one, two = known[0].reset_index(drop=True), known[1].reset_index(drop=True)
        elif isinstance(tables[0].index, pd.DatetimeIndex):
            one, two = (each.loc[:until].dropna(how="all").sort_index(axis=1) for each in tables)
        else:
            continue
        if (len(one) or len(two)) and not one.equals(two):
            return True
    return False
