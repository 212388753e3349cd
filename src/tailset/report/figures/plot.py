"""A pair of axes in a drawing.

Limits are rounded outwards, so they stand still when a nightly run adds a day.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailset.core.arrays import Days, Floats
from tailset.report.figures.drawing import Box, Drawing
from tailset.report.figures.painting import Pen

_TICK, _MOST_DATES = 3, 7


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value is, from 0 to 1."""
        shares: Floats = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return shares.clip(0, 1)


def day_numbers(days: ArrayLike) -> Floats:
    return np.asarray(days, "datetime64[D]").astype(float)


def number_axis(values: ArrayLike, most_steps: int = 5, least_span: float = 0.04) -> Axis:
    """An axis that holds all finite `values`, with ticks at multiples of 1, 2 or 5."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if (lacking := least_span - (high - low)) > 0:
        low, high = low - lacking / 2, high + lacking / 2
    power = 10.0 ** math.floor(math.log10((high - low) / most_steps))
    step = next(k * power for k in (1, 2, 5, 10) if high - low <= k * power * most_steps * 1.001)
    low, high = math.floor(4 * low / step) / 4, math.ceil(4 * high / step) / 4
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = (count * step for count in range(math.ceil(low), math.floor(high) + 1))
    return Axis(low * step, high * step, {tick: f"{tick:z.{decimals}f}" for tick in ticks})


def date_axis(days: Days) -> Axis:
    """An axis that holds `days`, with ticks on years, months or days."""
    first, last = days[0] - 1, days[-1] + 1
    if last - first > np.timedelta64(365, "D"):
        first, last = days[0].astype("M8[M]"), days[-1].astype("M8[M]") + 1
    starts = (np.unique(days.astype(f"M8[{unit}]"))[1:] for unit in "YM")
    ticks = next((ticks for ticks in starts if len(ticks) >= 3), days)
    ticks = ticks[:: math.ceil(len(ticks) / (4 if ticks is days else _MOST_DATES))]
    labels = dict(zip(day_numbers(ticks).tolist(), map(str, ticks), strict=True))
    return Axis(float(day_numbers(first)), float(day_numbers(last)), labels)


class Plot:
    """Axes along the left and bottom of `box`. The rest is drawn in their units."""

    def __init__(self, drawing: Drawing, box: Box, x: Axis, y: Axis) -> None:
        self._drawing, self._box, self._x, self._y = drawing, box, x, y
        left, bottom = box.left, box.bottom
        strokes = [(left, box.top, left, bottom), (left, bottom, box.right, bottom)]
        for at, words in zip(self._across(list(x.ticks)), x.ticks.values(), strict=True):
            strokes.append((at, bottom, at, bottom + _TICK))
            drawing.text(at, bottom + 12, words, anchor="middle")
        for at, words in zip(self._down(list(y.ticks)), y.ticks.values(), strict=True):
            strokes.append((left - _TICK, at, left, at))
            drawing.text(left - 5, at + 3, words, anchor="end")
        drawing.segments(strokes, Pen())

    def name(self, title: str = "", x: str = "", y: str = "") -> None:
        box, text = self._box, self._drawing.text
        text(box.left, box.top - 5, title)
        text(box.left + box.width / 2, box.bottom + 24, x, anchor="middle")
        text(box.left - 34, box.top + box.height / 2, y, anchor="middle", upright=True)

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        self._drawing.line(self._across(x), self._down(y), pen)

    def shade(self, pen: Pen, x: Sequence[float] = (), y: Sequence[float] = ()) -> None:
        """The area between two values of `x`, of `y`, or both."""
        left, right = self._across(x or (self._x.low, self._x.high))
        bottom, top = self._down(y or (self._y.low, self._y.high))
        self._drawing.shade(Box(left, top, right - left, bottom - top), pen)

    def _across(self, x: ArrayLike) -> Floats:
        return self._box.left + self._box.width * self._x.share(x)

    def _down(self, y: ArrayLike) -> Floats:
        return self._box.bottom - self._box.height * self._y.share(y)
