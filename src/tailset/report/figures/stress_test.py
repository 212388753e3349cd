"""The paper's empirical figures."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from tailset.core.conventions import STATES
from tailset.report.figures.colours import SHARE_COLOURS
from tailset.report.figures.drawing import WIDTH, Box, Drawing, Files, label
from tailset.report.figures.painting import Pen, text_width
from tailset.report.figures.plot import Plot, date_axis, day_numbers, number_axis
from tailset.report.results import ResultFiles
from tailset.report.stress import index_note, stress_charts
from tailset.report.wording import STATE_COLOURS, STATE_NAMES, TARGETS, indefinite_note
from tailset.storage.files import file_stem

_DASHES = ((), (), (3, 1.3), (5, 1.3, 0.8, 1.3), (0.8, 1.3), (4, 0.8, 0.8, 0.8, 0.8, 0.8))
_STATE_PENS = [
    Pen(STATE_COLOURS[state], 0.8, dashes, name=STATE_NAMES[state])
    for state, dashes in zip(STATES, _DASHES, strict=True)
]
_PAPERS_EXAMPLES = ("BAC", "GE")
_MOST_SERIES_LABELS = 32


def stress_test_figures(results: ResultFiles) -> Files:
    """As in the paper: ES of one series under every selector, and of a second under the first.

    The first portfolio is drawn like that second series.
    """
    study = results.study
    yield from _stress_periods(results)
    # `equal` keeps every model, so its states do not differ and it has no heatmap.
    choosing = [selector for selector in study.selector_names if selector != "equal"]
    selectors = choosing or study.selector_names
    examples = [name for name in _PAPERS_EXAMPLES if name in results.series]
    series = list(dict.fromkeys([*examples, *results.series]))[:2]
    for place, name in enumerate(dict.fromkeys([*series, *results.portfolios[:1]])):
        yield from _es_over_time(results, name, selectors[:1] if place else selectors)
    for selector, target in product(choosing, study.targets):
        yield from _selection(results, selector, target)


def _marked(results: ResultFiles, series: str, longest: int) -> str:
    return label(series, longest) + results.marked(series).removeprefix(series)


def _stress_periods(results: ResultFiles) -> Files:
    columns = stress_charts(results)
    if not columns:
        return
    rows = max(map(len, columns.values()))
    pitch, width = max(75, 160 / rows), (WIDTH - 22) / len(columns)
    notes = [index_note(chart for charts in columns.values() for chart in charts)]
    drawing = Drawing(64 + rows * pitch, "Stress periods", [*notes, *results.data_notes])
    for column, (origin, charts) in enumerate(columns.items()):
        left = 43 + column * width
        drawing.text(left, 41, f"As of {origin}", bold=True)
        for row, chart in enumerate(charts):
            dates = date_axis(chart.dates)
            dates = dates if row == len(charts) - 1 else replace(dates, ticks={})
            box = Box(left, 61 + row * pitch, width - 32, pitch - 20)
            plot = Plot(drawing, box, dates, number_axis(chart.index, 4))
            plot.name(chart.title)
            if chart.period:
                plot.shade(Pen(chart.colour, opacity=0.4375), day_numbers(chart.period).tolist())
            plot.line(day_numbers(chart.dates), chart.index, Pen(width=0.5))
    middle = 51 + rows * pitch / 2
    drawing.text(14, middle, "Stress index (standard deviations)", anchor="middle", upright=True)
    yield from drawing.files("stress_periods")


def _es_over_time(results: ResultFiles, series: str, selectors: list[str]) -> Files:
    grids = results.combined(series, ["es"])
    target = "day10" if "day10" in grids else next(iter(grids))
    combined, headings = grids[target], f"{results.study.level * 100:g}% ES (log return, %)"
    days, dates = day_numbers(combined.origins), date_axis(combined.origins)
    for selector in selectors:
        notes = [
            f"The forecast of {TARGETS[target]}, by the day it was made. Each line averages the "
            "models that were selected on the days of one state.",
            indefinite_note(results.es(selector, target).at[series, "indefinite"]),
            results.stale_note([series]),
            *results.data_notes,
        ]
        title = f"Expected Shortfall of {_marked(results, series, 40)}: {selector}, {target}"
        drawing = Drawing(350, title, notes)
        drawing.legend(_STATE_PENS)
        es = combined.values["es"][:, combined.labels["selector"].index(selector)]
        # The states' lines nearly coincide, so a second panel shows how they differ.
        for values, box, axis, heading in (
            (es, Box(54, 50, 576, 173), replace(dates, ticks={}), headings),
            (es - es[:, :1], Box(54, 238, 576, 90), dates, "Gap to all days (points)"),
        ):
            plot = Plot(drawing, box, axis, number_axis(values))
            plot.name(y=heading)
            for line, pen in zip(values.T, _STATE_PENS, strict=True):
                plot.line(days, line, pen)
        yield from drawing.files(f"es_{file_stem(series)}_{selector}_{target}")


def _selection(results: ResultFiles, selector: str, target: str) -> Files:
    shares, step = (
        results.shares(selector, target),
        math.ceil(len(results.series) / _MOST_SERIES_LABELS),
    )
    series = [_marked(results, name, 14) for name in results.series[::step]]
    models = [label(name, 24) for name in results.selection.models]
    notes = [
        f"Forecasts of {TARGETS[target]}. Each column is a series"
        + (f"; one in {step} is labelled." if step > 1 else ".")
        + " Grey: the model did not compete." * bool(np.isnan(shares).any()),
        indefinite_note(results.es(selector, target)["indefinite"].mean()),
        results.stale_note(results.series),
        *results.data_notes,
    ]
    left = 16 + min(max(text_width(name, 6.5) for name in models), WIDTH / 3)
    width, height = (583 - left) / 2 - 4, max(7.6 * len(models), 43)
    bottom = 25 + 3 * (height + 20)
    below = 12 + max(text_width(name, 6) for name in series)
    drawing = Drawing(bottom + below, f"How often each model is kept: {selector}, {target}", notes)
    steps = len(SHARE_COLOURS) - 2
    colours = SHARE_COLOURS[np.nan_to_num(np.rint(steps * shares), nan=-1).astype(int)]
    cell = width / len(shares)
    for place, state in enumerate(STATES):
        row, column = divmod(place, 2)
        box = Box(left + column * (width + 8), 45 + row * (height + 20), width, height)
        drawing.cells(box, colours[:, place].swapaxes(0, 1))
        edges = box.left + cell * np.arange(step, len(shares), step)
        drawing.segments(((x, box.top, x, box.bottom) for x in edges), Pen("#ffffff", 0.25))
        drawing.text(box.left, box.top - 4, f"{STATE_NAMES[state]} ({state})")
        for at, model in enumerate(models if column == 0 else ()):
            middle = box.top + (at + 0.5) * height / len(models)
            drawing.text(left - 4, middle + 2, model, 6.5, "end")
        for at, name in enumerate(series if row == 2 else ()):
            middle = box.left + (at * step + 0.5) * cell
            drawing.text(middle + 2, bottom + 4, name, 6, "end", upright=True)
    _scale(drawing, Box(594, 45, 9, min(bottom - 45, 187)))
    yield from drawing.files(f"selection_{selector}_{target}")


def _scale(drawing: Drawing, box: Box) -> None:
    drawing.cells(box, SHARE_COLOURS[-2::-1, None])
    for share in (0, 50, 100):
        drawing.text(box.right + 3, box.bottom + 3 - box.height * share / 100, str(share))
    middle = box.top + box.height / 2
    drawing.text(box.right + 30, middle, "Days with a weight (%)", anchor="middle", upright=True)
