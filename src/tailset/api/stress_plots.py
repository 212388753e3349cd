"""The plot of a stress test."""

from typing import TYPE_CHECKING

import pandas as pd

from tailset.analysis.scenarios.questions import Answer
from tailset.api.plots import as_text, as_texts, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 20


def answer_plot(answer: Answer, ax: "Axes | None") -> "Axes":
    in_money = f"P&L, {answer.currency}" if answer.currency else "P&L"
    if answer.loss is not None:
        rows = answer.table.dropna(subset="move").set_index("scenario")
        shares = (100 * rows["move"] / rows["largest"].where(rows["largest"] != 0)).astype(float)
        title = f"{answer.portfolio}: the moves that lose {answer.loss:,.0f} {answer.currency}"
        ax = _bars(shares, title, "percent of the largest move within a year in the data", ax)
        ax.axvline(100, color="0.3", linewidth=0.8, linestyle="--")
        return ax
    if len(answer.table) != 1:
        profits = answer.table.set_index("scenario")["profit"]
        return _bars(profits, f"{answer.portfolio} by scenario", in_money, ax)
    profits = answer.positions.set_index("asset")["profit"]
    profits = profits.sort_values(key=abs, ascending=False)
    if len(profits) > _MOST_BARS:
        rest = profits.iloc[_MOST_BARS - 1 :]
        summed = pd.Series({f"{len(rest)} other positions": rest.sum()})
        profits = pd.concat([profits.iloc[: _MOST_BARS - 1], summed])
    title = f"{answer.portfolio} in {answer.table['scenario'].iloc[0]}: {profits.sum():+,.0f}"
    return _bars(profits, title, in_money, ax)


def _bars(values: pd.Series, title: str, label: str, ax: "Axes | None") -> "Axes":
    """The lowest value is on top."""
    values = values.sort_values(ascending=False)
    ax = axes_or_new(ax, 8, 1.2 + 0.28 * len(values))
    places = range(len(values))
    ax.barh(places, values, color=["C3" if value < 0 else "C0" for value in values])
    ax.set_yticks(places, as_texts(values.index))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.locator_params(axis="x", nbins=5)
    ax.set_title(as_text(title.strip()), loc="left")
    ax.set_xlabel(label)
    return ax
