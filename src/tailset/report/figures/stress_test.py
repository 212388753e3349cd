"""The paper's empirical figures: which are drawn, and those that run over time."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from tailset.core.arrays import Days
from tailset.core.conventions import STATES
from tailset.report.figures.heatmaps import selection_heatmaps
from tailset.report.figures.sheet import FigureFile, Sheet, label
from tailset.report.results import ResultFiles
from tailset.report.stress import StressChart, index_note, stress_charts
from tailset.report.wording import (
    BLACK,
    STATE_COLOURS,
    STATE_NAMES,
    TARGETS,
    confidence,
    indefinite_note,
    marked,
)
from tailset.storage.files import file_stem

_STATE_DASHES = ("-", "-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_PAPERS_EXAMPLES = ("BAC", "GE")


def stress_test_figures(results: ResultFiles) -> Iterator[FigureFile]:
    """As in the paper: ES of one series under every selector, and of a second under the first.

    The first portfolio is drawn like that second series.
    """
    study = results.study
    if charts := stress_charts(results):
        yield from _stress_periods(results, charts).files("stress_periods")

    # `equal` keeps every model, so its states do not differ and it has no heatmap.
    choosing = [selector for selector in study.selector_names if selector != "equal"]
    selectors = choosing or study.selector_names
    examples = [name for name in _PAPERS_EXAMPLES if name in results.series]
    first_two = list(dict.fromkeys([*examples, *results.series]))[:2]
    first, *others = dict.fromkeys([*first_two, *results.portfolios[:1]])
    yield from _es_over_time(results, first, selectors)
    for series in others:
        yield from _es_over_time(results, series, selectors[:1])

    for selector, target in product(choosing, study.targets):
        sheet = selection_heatmaps(results, selector, target)
        yield from sheet.files(f"selection_{selector}_{target}")


def _set_dates(axes: Axes, days: Days, *, labelled: bool) -> None:
    """Span whole months, so that the axis stands still when a nightly run adds a day."""
    months = days[[0, -1]].astype("datetime64[M]")
    axes.set_xlim(months[0], months[1] + 1)
    if labelled:
        locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        axes.set_xticks([])


def _stress_periods(results: ResultFiles, by_origin: dict[str, list[StressChart]]) -> Sheet:
    """A column of charts for each origin."""
    rows = max(len(charts) for charts in by_origin.values())
    bottom = 0.6 + max(1.04 * rows, 2.2)
    note = index_note(chart for charts in by_origin.values() for chart in charts)
    sheet = Sheet(bottom + 0.35, "Stress periods", [note, *results.data_notes])
    grid = sheet.grid(
        rows, len(by_origin), left=0.65, right=8.8, top=0.85, bottom=bottom, hspace=0.4, wspace=0.12
    )
    for column, (origin, charts) in enumerate(by_origin.items()):
        for row, chart in enumerate(charts):
            axes = sheet.figure.add_subplot(grid[row, column])
            axes.plot(chart.dates, chart.index, color=BLACK, linewidth=0.5)
            if chart.period:
                start, end = np.array(chart.period, "datetime64[D]")
                axes.axvspan(start, end, facecolor=chart.colour, alpha=0.45)
            axes.set_title(chart.title)
            axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            _set_dates(axes, chart.dates, labelled=row == len(charts) - 1)
            if row == 0:
                heading = f"As of {origin}"
                axes.annotate(
                    heading, (0, 1), (0, 18), "axes fraction", "offset points", weight=700
                )
    side = "Stress index (standard deviations)"
    sheet.text(0.12, (0.85 + bottom) / 2, side, rotation=90, verticalalignment="center")
    return sheet


def _es_over_time(results: ResultFiles, series: str, selectors: list[str]) -> Iterator[FigureFile]:
    grids = results.combined(series, ["es"])
    target = "day10" if "day10" in grids else next(iter(grids))
    combined = grids[target]
    name = marked(label(series, 40), series in results.stale)
    for selector in selectors:
        notes = [
            f"The forecast of {TARGETS[target]}, by the day it was made. Each line averages the "
            "models that were selected on the days of one state.",
            indefinite_note(results.es(selector, target).at[series, "indefinite"]),
            results.stale_note([series]),
            *results.data_notes,
        ]
        sheet = Sheet(4.9, f"Expected Shortfall of {name}: {selector}, {target}", notes)
        grid = sheet.grid(
            2, 1, left=0.8, right=8.75, top=0.7, bottom=4.55, height_ratios=(2, 1), hspace=0.12
        )
        upper = sheet.figure.add_subplot(grid[0])
        # The states' lines nearly coincide, so a second panel shows how they differ.
        lower = sheet.figure.add_subplot(grid[1])
        es = combined.values["es"][:, combined.labels["selector"].index(selector)]
        for axes, by_state in ((upper, es), (lower, es - es[:, :1])):
            for state, dashes, values in zip(STATES, _STATE_DASHES, by_state.T, strict=True):
                axes.plot(
                    combined.origins,
                    values,
                    color=STATE_COLOURS[state],
                    linestyle=dashes,
                    linewidth=0.8,
                    marker="o" if len(values) == 1 else "",
                    label=STATE_NAMES[state],
                )
            axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axes.yaxis.set_label_coords(-0.065, 0.5)
            _set_dates(axes, combined.origins, labelled=axes is lower)
        upper.set_ylabel(f"{confidence(results.study.level)} ES (log return, %)")
        lower.set_ylabel("Gap to all days (points)")
        sheet.legend(list(upper.lines))
        yield from sheet.files(f"es_{file_stem(series)}_{selector}_{target}")
