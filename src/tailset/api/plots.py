"""The plots of the API's results. Each draws on the given axes, or on a new figure."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forecast_plot(
    realised: pd.Series, var: pd.Series, es: pd.Series, level: float, ax: "Axes | None"
) -> "Axes":
    ax = axes_or_new(ax, 9, 3.4)
    breached = realised <= var
    ax.plot(realised.index, realised, ".", color="0.7", markersize=2, label="outcome")
    ax.plot(var.index, var, color="C0", linewidth=0.8, label="VaR")
    ax.plot(es.index, es, color="C1", linewidth=0.8, label="ES")
    ax.plot(realised.index[breached], realised[breached], "x", color="C3", ms=4, label="breach")
    expected = level * (realised.notna() & var.notna()).sum()
    title = f"{var.name}: {breached.sum()} breaches of the {100 * level:g}% VaR"
    ax.set_title(as_text(f"{title}, {expected:.0f} expected"), loc="left")
    ax.set(xlabel="origin", ylabel="return, percent")
    ax.legend(ncols=4, framealpha=1, loc="best")
    return ax


def p_value_plot(p_values: pd.DataFrame, included: pd.DataFrame, ax: "Axes | None") -> "Axes":
    models, states = p_values.shape
    ax = axes_or_new(ax, 3.2 + 0.9 * states, 1.1 + 0.23 * models)
    shade = np.ma.masked_where(~included.to_numpy(), p_values.to_numpy())
    ax.imshow(shade, cmap="Blues", vmin=-0.5, vmax=2, aspect="auto")
    for (row, column), p_value in np.ndenumerate(p_values.to_numpy()):
        colour = "black" if included.iat[row, column] else "0.45"
        ax.text(column, row, f"{p_value:.3f}", ha="center", va="center", color=colour, size=8)
    ax.set_xticks(range(states), as_texts(p_values.columns))
    ax.set_yticks(range(models), as_texts(p_values.index))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.set_xlabel("p-values; shaded: in the set")
    ax.spines[:].set_visible(False)
    return ax


def periods_plot(index: pd.DataFrame, spans: pd.DataFrame, ax: "Axes | None") -> "Axes":
    ax = axes_or_new(ax, 9, 3.4)
    lines = []
    for state, values in index.items():
        lines += ax.plot(values.index, values, linewidth=0.9)
        ax.axvspan(*spans.loc[state], color=lines[-1].get_color(), alpha=0.15, linewidth=0)
    ax.set_title("Stress index, with each state's period shaded", loc="left")
    ax.set_ylabel("standard deviations")
    ax.legend(lines, as_texts(index.columns), frameon=False)
    return ax


def axes_or_new(given: "Axes | None", width: float, height: float) -> "Axes":
    if given is not None:
        return given
    from matplotlib import pyplot

    _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def as_text(name: object) -> str:
    """Matplotlib reads text between dollar signs as a formula."""
    return str(name).replace("$", r"\$")


def as_texts(names: Iterable[object]) -> list[str]:
    return [as_text(name) for name in names]
