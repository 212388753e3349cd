"""Basel's stressed ES, backtest and charge for a book, day by day."""

import numpy as np
import pandas as pd

from tailset.analysis.books.basel_rules import failed_rules
from tailset.basel.backtest import attribution, historical_var, next_day_profits
from tailset.basel.bcbs import es_bcbs
from tailset.basel.cascade import ES_LEVEL
from tailset.basel.charge import charge, desk_limits, trailing_mean
from tailset.basel.stressed import StressedEs
from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL, LIQUIDITY_HORIZONS, TARGET_DAYS, UNCONDITIONAL
from tailset.core.grids import ByTarget, Grid
from tailset.scoring.traffic_light import light_of, rolling_exceptions
from tailset.scoring.trial import ratio
from tailset.study.basel import Basel
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_money

HISTORICAL = "historical"


def stressed_es(book: DatedBook, settings: Basel) -> StressedEs:
    return StressedEs(
        book,
        search_from=int(book.days.searchsorted(np.datetime64(settings.stress_from))),
        window=settings.days,
        diversified=settings.diversified_weight,
    )


def daily_figures(model: StressedEs, first: int, last: int, span: int) -> pd.DataFrame:
    """The means reach back before `first`, so they do not depend on where it is."""
    daily = model.figures(max(first - span + 1, 0), last)
    share = ratio(daily["reduced_current_es"].to_numpy(), daily["current_es"].to_numpy())
    daily["reduced_ratio"] = np.maximum(1, ratio(np.ones(len(share)), share))
    daily["reduced_share"] = trailing_mean(share, span)
    daily["mean_imcc"] = trailing_mean(daily["imcc"].to_numpy(), span)
    return daily.loc[first:]


def reported_days(book: DatedBook, origins: Grid, last: int) -> Ints:
    """The evaluation origins, and the days among and after them on which the book holds no risk."""
    days = book.days.searchsorted(origins.origins)
    flat = np.flatnonzero(~book.exposures[: last + 1].any(axis=1))
    return np.union1d(days, flat[flat > days[0]])


def desk_var(book: DatedBook, days: Ints, study: Study) -> Floats:
    """The 12-month historical VaR at 99% and at 97.5%, by `days`."""
    unbiased = study.forecasting.quantile == "unbiased"
    levels = BACKTEST_LEVEL, ES_LEVEL
    return historical_var(book, days, levels, "weibull" if unbiased else "linear")


def tested_profits(
    book: DatedBook, days: Ints, own: Floats, pnl: pd.DataFrame
) -> dict[str, Floats]:
    """The `hypothetical` and any `actual` profit on the day after each of `days`.

    The front office's count from its first date; before that the book's `own` stand in.
    """
    following = pd.DatetimeIndex(np.append(book.days, np.datetime64("NaT", "D"))[days + 1])
    profits = {"hypothetical": own}
    for kind in ("hypothetical", "actual"):
        if len(given := pnl[kind].dropna()):
            profits[kind] = np.where(following < given.index[0], own, given.reindex(following))
    return profits


def exceptions(profits: dict[str, Floats], var: Floats) -> dict[str, Ints]:
    """The rolling count of each kind of profit, and the `larger` of them."""
    counts = {kind: rolling_exceptions(profit, -var) for kind, profit in profits.items()}
    return counts | {"larger": np.maximum.reduce(list(counts.values()))}


class Desk:
    """One portfolio. The backtest counts every one of the trading `days`; `table` has a row for
    each of the `reported` ones."""

    def __init__(
        self, study: Study, book: DatedBook, last: int, combined: ByTarget, pnl: pd.DataFrame
    ) -> None:
        self.study, self.book, self.pnl, self._combined = study, book, pnl, combined
        self.selector = study.basel.selector or study.leading_selector
        self.reported = reported_days(book, combined["day1"], last)
        self.days = np.arange(self.reported[0], self.reported[-1] + 1)
        self.model = stressed_es(book, study.basel)
        span = study.basel.average_days
        self.figures = daily_figures(self.model, self.days[0], self.days[-1], span)
        self.scales = book.daily_scales(self.days)
        self.own_profits = next_day_profits(book, self.days)
        self.var99, self.var975, own = self._var_and_profit()
        self.profits = tested_profits(book, self.days, own, pnl)
        table = self._table().iloc[self.reported - self.days[0]].reset_index(drop=True)
        self.table = table.assign(failed_rules=failed_rules(table, study.basel))

    def positions(self) -> pd.DataFrame:
        """The book at the last origin, with each position's share of the figures."""
        day, book = self.days[-1], self.book
        table = book.labels(day)[["asset"]].assign(value=book.values[day])
        table = table.join(book.positions[["liquidity_horizon", "risk_class"]])
        table.insert(0, "portfolio", book.name)
        table.insert(1, "origin", pd.Timestamp(book.days[day]))
        riskless = book.values[day] != book.exposures[day]
        status = [riskless, self.model.reduced[day], self.model.full[day]]
        table["status"] = np.select(
            status, ["riskless", "reduced set", "short history"], "not held"
        )
        return table.join(self.model.contributions(day))[book.listed(day)]

    def _var_and_profit(self) -> tuple[Floats, Floats, Floats]:
        if not self.study.basel.selector:
            var99, var975 = desk_var(self.book, self.days, self.study)
            return var99, var975, self.own_profits
        var99, var, realised = (
            in_money(self._forecast("day1", column, UNCONDITIONAL), self.scales)
            for column in ("var99", "var", "realised")
        )
        # Outcome and VaR are turned into money alike, so that a tie stays one.
        own = np.where(np.isnan(self.own_profits), np.nan, realised)
        own = np.where(np.isnan(own), self.own_profits, own)
        return 0 - var99, 0 - var if self.study.level == ES_LEVEL else var * np.nan, own

    def _table(self) -> pd.DataFrame:
        book, days, settings = self.book, self.days, self.study.basel
        figures = self.figures.reset_index(drop=True)
        at_99 = exceptions(self.profits, self.var99)
        light, at_975 = light_of(at_99["larger"]), np.full(len(days), np.nan)
        if self.study.level == ES_LEVEL or not settings.selector:
            at_975[:] = exceptions(self.profits, self.var975)["larger"]
        target = "sum10" if "sum10" in self._combined else "day1"
        by_horizon = [self._forecast(target, "es", f"LH{each}") for each in LIQUIDITY_HORIZONS]
        percent = es_bcbs(np.column_stack(by_horizon), TARGET_DAYS[target])
        values = np.where(self.model.full | (book.exposures == 0), book.values, 0)[days]
        following = np.append(book.days, np.datetime64("NaT", "D"))[days + 1]
        front_office = self.pnl["hypothetical"].reindex(following).to_numpy(float)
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
                "net_value": values.cumsum(axis=1)[:, -1],
                "gross_value": np.abs(values).cumsum(axis=1)[:, -1],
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
                "var99": self.var99,
                "var975": self.var975,
                "exceptions_hypothetical": at_99["hypothetical"],
                "exceptions_actual": pd.array(at_99.get("actual", [None] * len(days)), "Int64"),
                **attribution(self.own_profits, front_office),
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
        no_return = np.append(False, np.isnan(self.own_profits[:-1]))
        stands = (latest >= 0) & ((grid.origins[latest] == dates) | no_return)
        flat = ~self.book.exposures[self.days].any(axis=1)
        return np.select([flat, stands], [0, values[latest]], np.nan)

    def _dates(self, days: pd.Series) -> pd.DatetimeIndex:
        dates = pd.DatetimeIndex(self.book.days[days.fillna(0).astype(int)])
        return dates.where(days.notna().to_numpy())
