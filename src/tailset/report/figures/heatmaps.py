"""The figure of how often a selector keeps each model."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from tailset.core.conventions import STATES
from tailset.report.figures.sheet import WIDTH, Sheet, label, widest
from tailset.report.results import ResultFiles
from tailset.report.wording import STATE_NAMES, TARGETS, indefinite_note, marked

#: From never to always. Grey is for a model that did not compete.
SHARE_COLOURS = LinearSegmentedColormap.from_list(
    "kept", ["#fff8e1", "#6db3dc", "#0b4f80"]
).with_extremes(bad="#b0b0b0")
_MOST_SERIES_LABELS = 32
_MODEL_SIZE = 6.5
_SERIES_SIZE = 6
_TOP = 0.63
_ROW_GAP = 0.28


def selection_heatmaps(results: ResultFiles, selector: str, target: str) -> Sheet:
    """A panel for each state, with a row per model and a column per series."""
    shares = results.shares(selector, target)
    step = math.ceil(len(results.series) / _MOST_SERIES_LABELS)
    series = [marked(label(name, 14), name in results.stale) for name in results.series[::step]]
    models = [label(name, 24) for name in results.selection.models]

    left = 0.25 + min(widest(models, _MODEL_SIZE), WIDTH / 3)
    panel_height = max(0.105 * len(models), 0.6)
    bottom = _TOP + 3 * panel_height + 2 * _ROW_GAP
    title = f"How often each model is kept: {selector}, {target}"
    notes = _notes(results, selector, target, step)
    sheet = Sheet(bottom + 0.17 + widest(series, _SERIES_SIZE), title, notes)
    grid = sheet.grid(
        3, 2, left=left, right=8.1, top=_TOP, bottom=bottom,
        hspace=_ROW_GAP / panel_height, wspace=0.03,
    )  # fmt: skip

    for place, state in enumerate(STATES):
        row, column = divmod(place, 2)
        axes = sheet.figure.add_subplot(grid[row, column])
        percent = 100 * shares[:, place].T
        image = axes.imshow(
            percent, SHARE_COLOURS, vmin=0, vmax=100, aspect="auto", interpolation="none"
        )
        edges = np.arange(step, len(shares), step) - 0.5
        axes.vlines(edges, -0.5, len(models) - 0.5, colors="white", linewidths=0.25)
        axes.set(xlim=(-0.5, len(shares) - 0.5), ylim=(len(models) - 0.5, -0.5))
        axes.set_title(f"{STATE_NAMES[state]} ({state})")
        _name_cells(axes, models if column == 0 else [], series if row == 2 else [], step)

    scale = sheet.grid(1, 1, left=8.25, right=8.37, top=_TOP, bottom=min(bottom, _TOP + 2.6))
    scale_axes = sheet.figure.add_subplot(scale[0])
    sheet.figure.colorbar(image, scale_axes, ticks=[0, 50, 100], label="Days with a weight (%)")
    return sheet


def _name_cells(axes: Axes, models: list[str], series: list[str], step: int) -> None:
    """Name the rows, and every `step`th column. Plain texts cost a fraction of what ticks do."""
    axes.set_axis_off()
    beside, below = axes.get_yaxis_transform(), axes.get_xaxis_transform()
    for row, name in enumerate(models):
        axes.text(-0.015, row, name, transform=beside, size=_MODEL_SIZE, ha="right", va="center")
    for place, name in enumerate(series):
        column = place * step
        axes.text(
            column,
            -0.02,
            name,
            transform=below,
            size=_SERIES_SIZE,
            ha="center",
            va="top",
            rotation=90,
        )


def _notes(results: ResultFiles, selector: str, target: str, step: int) -> list[str]:
    reading = f"Forecasts of {TARGETS[target]}. Each column is a series."
    if step > 1:
        reading += f" One in {step} is labelled."
    if np.isnan(results.shares(selector, target)).any():
        reading += " Grey: the model did not compete."
    return [
        reading,
        indefinite_note(results.es(selector, target)["indefinite"].mean()),
        results.stale_note(results.series),
        *results.data_notes,
    ]
