"""Basel's stressed ES, backtest and charge for a book, day by day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailset.analysis.books.basel_rules import failed_rules
from tailset.analysis.books.outcomes import next_day_profits
from tailset.analysis.books.reuse import by_day
from tailset.basel.backtest import attribution, historical_var
from tailset.basel.bcbs import es_bcbs
from tailset.basel.cascade import ES_LEVEL
from tailset.basel.charge import charge, desk_limits, trailing_mean
from tailset.basel.stressed import FIGURES, Rules, StressedEs
from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL, LIQUIDITY_HORIZONS, TARGET_DAYS, UNCONDITIONAL
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Reuse, afresh
from tailset.scoring.traffic_light import light_of, rolling_exceptions
from tailset.scoring.trial import ratio
from tailset.study.basel import Basel
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_money
from tailset.valuation.factors import NO_FACTOR
from tailset.valuation.sums import row_sums

HISTORICAL = "historical"


@dataclass(frozen=True)
class DeskVar:
    """The VaR that is backtested at 99% and at 97.5%, by day and in money."""

    at_99: Floats
    at_975: Floats


def stressed_es(book: DatedBook, settings: Basel) -> StressedEs:
    search_from = int(book.days.searchsorted(np.datetime64(settings.stress_from)))
    rules = Rules(
        search_from, settings.days, settings.diversified_weight, settings.stress_maximises
    )
    return StressedEs(book, rules)


def daily_figures(
    model: StressedEs, first: int, last: int, span: int, reuse: Reuse = afresh
) -> pd.DataFrame:
    """A row for each day from `first` to `last`, with means over `span` days that reach back."""
    days = np.arange(max(first - span + 1, 0), last + 1)
    rows = by_day(reuse, "stressed-es", _figures, model.book, days, model.rules)
    daily = pd.DataFrame(rows, days, FIGURES)
    share = ratio(daily["reduced_current_es"].to_numpy(), daily["current_es"].to_numpy())
    daily["reduced_ratio"] = np.maximum(1, ratio(np.ones(len(share)), share))
    daily["reduced_share"] = trailing_mean(share, span)
    daily["mean_imcc"] = trailing_mean(daily["imcc"].to_numpy(), span)
    return daily.loc[first:]


def _figures(book: DatedBook, days: Ints, rules: Rules) -> Floats:
    return StressedEs(book, rules).figures(days)


def reported_days(book: DatedBook, origins: Grid, last: int) -> Ints:
    """The evaluation origins, and the days among and after them on which the book holds no risk."""
    days = book.days.searchsorted(origins.origins)
    flat = np.flatnonzero(~book.bears_risk[: last + 1].any(axis=1))
    return np.union1d(days, flat[flat > days[0]])


def desk_var(book: DatedBook, days: Ints, study: Study, reuse: Reuse = afresh) -> DeskVar:
    """The 12-month historical VaR."""
    method = "weibull" if study.forecasting.quantile == "unbiased" else "linear"
    levels = BACKTEST_LEVEL, ES_LEVEL
    var = by_day(reuse, "historical-var", historical_var, book, days, levels, method)
    return DeskVar(var[:, 0], var[:, 1])


def tested_profits(
    book: DatedBook, days: Ints, own: Floats, pnl: pd.DataFrame
) -> dict[str, Floats]:
    """The `hypothetical` and any `actual` profit on the day after each of `days`.

    The front office's count from its first date; before that the book's `own` stand in.
    """
    following = _following_dates(book, days)
    profits = {"hypothetical": own}
    for kind in ("hypothetical", "actual"):
        given = pnl[kind].dropna()
        if len(given):
            profits[kind] = np.where(following < given.index[0], own, given.reindex(following))
    return profits


def exceptions(profits: dict[str, Floats], var: Floats) -> dict[str, Ints]:
    """The rolling count of each kind of profit, and the `larger` of them."""
    counts = {kind: rolling_exceptions(profit, -var) for kind, profit in profits.items()}
    return counts | {"larger": np.maximum.reduce(list(counts.values()))}


def main_factor_terms(book: DatedBook) -> pd.DataFrame:
    """Each position's liquidity_horizon and risk_class.

    For a share or cash they are as the holdings give them, and else those of its main factor.
    """
    horizons = book.positions["liquidity_horizon"].tolist()
    classes = book.positions["risk_class"].tolist()
    for column in np.flatnonzero(~book.positions["type"].isin(["share", "cash"])):
        main = book.activity.main_factors[column]
        if main == NO_FACTOR:
            main = book.activity.currency_factors[column]
        horizons[column] = book.history.horizons[main]
        classes[column] = book.history.factors[main].risk_class
    return pd.DataFrame({"liquidity_horizon": horizons, "risk_class": classes})


def _following_dates(book: DatedBook, days: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.append(book.days, np.datetime64("NaT", "D"))[days + 1])


class Desk:
    """One portfolio. The backtest counts every one of the trading `days`; `table` has a row for
    each of the `reported` ones."""

    def __init__(
        self,
        study: Study,
        book: DatedBook,
        last: int,
        combined: ByTarget,
        pnl: pd.DataFrame,
        reuse: Reuse = afresh,
    ) -> None:
        self.study, self.book, self.pnl, self._combined = study, book, pnl, combined
        self.selector = study.basel.selector or study.leading_selector
        self.reported = reported_days(book, combined["day1"], last)
        self.days = np.arange(self.reported[0], self.reported[-1] + 1)
        self.model = stressed_es(book, study.basel)
        span = study.basel.average_days
        self.figures = daily_figures(self.model, self.days[0], self.days[-1], span, reuse)
        self.scales = book.daily_scales(self.days)
        self.own_profits = next_day_profits(book, self.days, reuse)
        if study.basel.selector:
            self.var, tested = self._selectors_var(), self._selectors_outcomes()
        else:
            self.var, tested = desk_var(book, self.days, study, reuse), self.own_profits
        self.profits = tested_profits(book, self.days, tested, pnl)
        table = self._table().iloc[self.reported - self.days[0]].reset_index(drop=True)
        table["failed_rules"] = failed_rules(table, study.basel)
        table["whole_book_stressed_es"] = self.figures["whole_book_stressed_es"][
            self.reported
        ].array
        self.table = table

    def positions(self) -> pd.DataFrame:
        """The book at the last origin, with each position's share of the figures."""
        day, book, coverage = self.days[-1], self.book, self.model.coverage
        statuses = {
            "riskless": (book.exposures[day] == 0) & (book.values[day] != 0),
            "reduced set": coverage.reduced[day],
            "short history": coverage.full[day],
        }
        columns = {
            "portfolio": book.name,
            "origin": pd.Timestamp(book.days[day]),
            "asset": book.labels(day),
            "value": book.values[day],
            **main_factor_terms(book),
            "status": np.select(list(statuses.values()), list(statuses), "not held"),
            **self.model.contributions(day),
        }
        return pd.DataFrame(columns)[book.is_shown(day)]

    def _selectors_var(self) -> DeskVar:
        at_99 = 0 - self._in_money("var99")
        if self.study.level != ES_LEVEL:
            return DeskVar(at_99, np.full(len(at_99), np.nan))
        return DeskVar(at_99, 0 - self._in_money("var"))

    def _selectors_outcomes(self) -> Floats:
        """They are turned into money as the VaR is, so that a tie stays one."""
        realised = self._in_money("realised")
        return np.where(np.isnan(self.own_profits + realised), self.own_profits, realised)

    def _in_money(self, column: str) -> Floats:
        return in_money(self._forecast("day1", column, UNCONDITIONAL), self.scales)

    def _table(self) -> pd.DataFrame:
        book, days, settings = self.book, self.days, self.study.basel
        figures = self.figures.reset_index(drop=True)
        at_99 = exceptions(self.profits, self.var.at_99)
        light, at_975 = light_of(at_99["larger"]), np.full(len(days), np.nan)
        if self.study.level == ES_LEVEL or not settings.selector:
            at_975[:] = exceptions(self.profits, self.var.at_975)["larger"]
        target = "sum10" if "sum10" in self._combined else "day1"
        by_horizon = [self._forecast(target, "es", f"LH{each}") for each in LIQUIDITY_HORIZONS]
        percent = es_bcbs(np.column_stack(by_horizon), TARGET_DAYS[target])
        is_counted = self.model.coverage.full[days] | ~book.bears_risk[days]
        values = np.where(is_counted, book.values[days], 0)
        front_office = self.pnl["hypothetical"].reindex(_following_dates(book, days))
        return pd.DataFrame(
            {
                "portfolio": book.name,
                "origin": pd.DatetimeIndex(book.days[days]),
                "stress_start": self._dates(figures["stress_end"] - settings.days + 1),
                "stress_end": self._dates(figures["stress_end"]),
                **figures[["current_es", "stressed_es", "imcc"]],
                **light[["exceptions", "zone", "multiplier"]],
                "charge": charge(figures["imcc"], figures["mean_imcc"], light["multiplier"]),
                **figures[["reduced_ratio", "reduced_share"]],
                "reduced_set_ok": figures["reduced_share"] >= settings.min_reduced_share,
                "backtest_days": light["days"],
                "exceptions_975": pd.array(at_975, dtype="Int64"),
                "desk_limits": desk_limits(light["exceptions"].to_numpy(), at_975),
                "net_value": row_sums(values),
                "gross_value": row_sums(np.abs(values)),
                "scale": self.scales,
                "es_bcbs": percent / 100 * self.scales,
                "es_bcbs_target": target,
                "selector": self.selector,
                **figures[["reduced_current_es", "reduced_stressed_es"]],
                **figures[["undiversified_es", "mean_imcc"]],
                "search_start": self._dates(figures["search_start"]),
                "currency": book.currency,
                "pro_forma": days < book.pro_forma,
                "backtest_var": settings.selector or HISTORICAL,
                "var99": self.var.at_99,
                "var975": self.var.at_975,
                "exceptions_hypothetical": at_99["hypothetical"],
                "exceptions_actual": pd.array(at_99.get("actual", [None] * len(days)), "Int64"),
                **attribution(self.own_profits, front_office.to_numpy(float)),
            }
        )

    def _forecast(self, target: str, column: str, state: str) -> Floats:
        """In percent, by `days`. Over days without a return, the latest forecast stands."""
        grid = self._combined[target]
        selector = grid.labels["selector"].index(self.selector)
        values = np.broadcast_to(grid.values[column], grid.shape)
        values = values[:, selector, grid.labels["state"].index(state)]
        dates = self.book.days[self.days]
        latest = grid.origins.searchsorted(dates, side="right") - 1
        has_no_return = np.append(False, np.isnan(self.own_profits[:-1]))
        is_current = (latest >= 0) & ((grid.origins[latest] == dates) | has_no_return)
        is_flat = ~self.book.bears_risk[self.days].any(axis=1)
        return np.select([is_flat, is_current], [0, values[latest]], np.nan)

    def _dates(self, days: pd.Series) -> pd.DatetimeIndex:
        dates = pd.DatetimeIndex(self.book.days[days.fillna(0).astype(int)])
        return dates.where(days.notna().to_numpy())
