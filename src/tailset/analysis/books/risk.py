"""A book's forecasts in money, and the positions, models and past days behind the latest."""

import numpy as np
import pandas as pd

from tailset.analysis.books.basel import reported_days
from tailset.analysis.books.contributions import es_shares, scaled_profits, worst_scenarios
from tailset.analysis.books.outcomes import later_profits
from tailset.analysis.combination import shares
from tailset.core.conventions import TARGET_DAYS, UNCONDITIONAL
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Reuse, afresh
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_money
from tailset.valuation.measures import sensitivities


def risk_table(
    book: DatedBook, last: int, combined: ByTarget, reuse: Reuse = afresh
) -> pd.DataFrame:
    """The rows of risk.csv, by origin, selector and target."""
    parts = []
    for target, grid in combined.items():
        days, origins = reported_days(book, grid, last), book.days.searchsorted(grid.origins)
        scales, state = book.daily_scales(origins), grid.labels["state"].index(UNCONDITIONAL)
        var = -in_money(grid.values["var"][:, :, state], scales[:, None])
        es = -in_money(grid.values["es"][:, :, state], scales[:, None])
        if target == "sum10":
            pnl = in_money(grid.values["realised"][:, 0, 0], scales)
        else:
            pnl = later_profits(book, origins, TARGET_DAYS[target], reuse)
        for place, selector in enumerate(grid.labels["selector"]):
            money = pd.DataFrame({"var": var[:, place], "es": es[:, place], "pnl": pnl}, origins)
            columns = {
                "portfolio": book.name,
                "origin": book.days[days],
                "selector": selector,
                "target": target,
                **money.reindex(days, fill_value=0.0),
                "currency": book.currency,
                "pro_forma": days < book.pro_forma,
                "holdings_date": book.holdings_dates[days],
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_values("origin", kind="stable").reset_index(drop=True)


def latest_tables(
    study: Study, book: DatedBook, risk: pd.DataFrame, sets: Grid, forecasts: Grid
) -> dict[str, pd.DataFrame]:
    """The rows of risk_positions, risk_scenarios and risk_models. The grids are those of day1."""
    selector = study.leading_selector
    latest = risk[(risk["selector"] == selector) & (risk["target"] == "day1")].iloc[-1]
    day = int(book.days.searchsorted(latest["origin"].to_datetime64()))
    labels, where = book.labels(day), {"portfolio": book.name, "origin": latest["origin"]}
    positions = {
        "portfolio": book.name,
        "asset": labels,
        "value": book.values[day],
        "es": latest["es"] * es_shares(scaled_profits(book, day), study.level),
        "origin": latest["origin"],
        "selector": selector,
        "currency": book.currency,
        "type": book.positions["type"],
        "price_currency": book.positions["currency"],
        "exposure": book.exposures[day],
        **sensitivities(book, day),
    }
    worst = worst_scenarios(book, day).rename(columns={"position": "asset"})
    worst["asset"] = labels.to_numpy()[worst["asset"].to_numpy(int)]
    models = latest_weights(sets, forecasts, selector)
    if latest["es"] == 0:
        models["es_percent"] = 0.0
    return {
        "risk_positions": pd.DataFrame(positions)[book.is_shown(day)],
        "risk_scenarios": pd.DataFrame({**where, **worst}),
        "risk_models": pd.DataFrame({**where, "selector": selector, **models}),
    }


def latest_weights(sets: Grid, forecasts: Grid, selector: str) -> pd.DataFrame:
    """The model, weight and es_percent of each model that a selector uses at the last origin."""
    place = sets.labels["selector"].index(selector)
    weights = shares(sets)[-1, place, sets.labels["state"].index(UNCONDITIONAL)]
    columns = {"model": sets.labels["model"], "weight": weights}
    table = pd.DataFrame(columns | {"es_percent": forecasts.values["es"][-1]})
    return table[np.asarray(weights > 0)]
