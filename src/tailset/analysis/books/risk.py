"""A book's forecasts in money, and the positions, models and past days behind the latest."""

import numpy as np
import pandas as pd

from tailset.analysis.books.basel import reported_days
from tailset.analysis.books.contributions import es_shares, worst_scenarios
from tailset.analysis.combination import shares
from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import TARGET_DAYS, UNCONDITIONAL
from tailset.core.grids import ByTarget, Grid
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_money


def risk_table(book: DatedBook, last: int, combined: ByTarget) -> pd.DataFrame:
    """The rows of risk.csv, by origin, selector and target."""
    parts = []
    for target, grid in combined.items():
        days, origins = reported_days(book, grid, last), book.days.searchsorted(grid.origins)
        scales, state = book.daily_scales(origins), grid.labels["state"].index(UNCONDITIONAL)
        figures = {
            name: -in_money(grid.values[name][:, :, state], scales[:, None])
            for name in ("var", "es")
        }
        if target == "sum10":
            profits = in_money(grid.values["realised"][:, 0, 0], scales)
        else:
            profits = _later_profits(book, origins, TARGET_DAYS[target])
        for place, selector in enumerate(grid.labels["selector"]):
            money = {name: values[:, place] for name, values in figures.items()} | {"pnl": profits}
            part = pd.DataFrame(money, origins).reindex(days, fill_value=0.0)
            labels = {"portfolio": book.name, "origin": book.days[days]}
            labels |= {"selector": selector, "target": target}
            marks = {"currency": book.currency, "pro_forma": days < book.pro_forma}
            marks["holdings_date"] = book.holdings_dates[days]
            parts.append(pd.DataFrame({**labels, **part, **marks}))
    return pd.concat(parts).sort_values("origin", kind="stable").reset_index(drop=True)


def latest_tables(
    study: Study, book: DatedBook, risk: pd.DataFrame, sets: Grid, forecasts: Grid
) -> dict[str, pd.DataFrame]:
    """The rows of risk_positions, risk_scenarios and risk_models. The grids are those of day1."""
    selector = study.leading_selector
    latest = risk[(risk["selector"] == selector) & (risk["target"] == "day1")].iloc[-1]
    day = int(book.days.searchsorted(latest["origin"].to_datetime64()))
    labels, where = book.labels(day), {"portfolio": book.name, "origin": latest["origin"]}
    positions = pd.DataFrame(
        {
            "portfolio": book.name,
            "asset": labels["asset"],
            "value": book.values[day],
            "es": latest["es"] * es_shares(book, day, study.level),
            "origin": latest["origin"],
            "selector": selector,
            "currency": labels["currency"],
        }
    )
    worst = worst_scenarios(book, day)
    worst = worst.assign(position=labels["asset"].to_numpy()[worst["position"].to_numpy(int)])
    place = sets.labels["selector"].index(selector), sets.labels["state"].index(UNCONDITIONAL)
    models = {
        "selector": selector,
        "model": sets.labels["model"],
        "weight": shares(sets)[-1, *place],
        "es_percent": forecasts.values["es"][-1] * (latest["es"] != 0),
    }
    return {
        "risk_positions": positions[book.listed(day)],
        "risk_scenarios": pd.DataFrame({**where, **worst.rename(columns={"position": "asset"})}),
        "risk_models": pd.DataFrame(where | models).query("weight > 0"),
    }


def _later_profits(book: DatedBook, origins: Ints, ahead: int) -> Floats:
    """What each origin's book makes on the `ahead`th day after it that has a return."""
    parts = []
    for run in book.versions(origins):
        for stop in (run[-1] + 2 * ahead + 1, None):
            profits = book.profits(run[0], slice(run[0] + 1, stop))
            known = np.flatnonzero(~np.isnan(profits))
            wanted = known.searchsorted(run - run[0]) + ahead - 1
            if wanted[-1] < len(known):
                break
        parts.append(np.append(profits[known], np.full(ahead, np.nan))[wanted])
    return np.concatenate(parts)
