"""The simulation study's figures."""

from typing import Any

from tailset.report.figures.sheet import Files, Sheet, style
from tailset.report.regions import AXES, BARS, LIMITS, REGIONS
from tailset.report.results import Results
from tailset.report.wording import BLACK, BLUE, ORANGE, RED


def simulation_figures(results: Results) -> Files:
    with style([]):
        yield from _power(results)
        yield from _regions()


def _power(results: Results) -> Files:
    assert results.study.simulation
    sheet, sizes = Sheet(3.9), results.table("power").groupby("n")
    pitch = 8.55 / len(sizes)
    for place, (size, rows) in enumerate(sizes):
        axes = sheet.axes(0.65 + place * pitch, 0.9, pitch - 0.4, 2.2)
        lines = [
            *axes.plot(rows["mu"], rows["unconditional"], "-", c=BLACK, label="Set on all days"),
            *axes.plot(rows["mu"], rows["cmcs"], "-.o", ms=3, c=BLUE, label="CMCS in state 1"),
        ]
        axes.set(title=f"n = {size}", xlabel="mu (loss units)", ylim=(0, 10.5))
        axes.set_ylabel("" if place else "Models kept, of 10")
    sheet.legend(lines)
    note = (
        f"Means of {results.study.simulation.power_runs:,} runs of n days. The models are equally "
        "good over all days, and up to 2 mu apart within a state. Fewer models mean more power."
    )
    yield from sheet.files("power", "Power of the confidence sets", [note])


def _regions() -> Files:
    sheet = Sheet(9.1)
    for place, region in enumerate(REGIONS):
        row, column = divmod(place, 2)
        axes = sheet.axes(0.85 + column * 4.35, 0.95 + row * 4.0, 3.5, 3.3)
        (across, up), shade = region.half_widths(), {"alpha": 0.2, "linewidth": 0}
        handles: list[Any] = [
            axes.axvspan(-across, across, color=BLUE, label="t test 1 does not reject", **shade),
            axes.axhspan(-up, up, color=ORANGE, label="t test 2 does not reject", **shade),
            *axes.plot(*region.ellipse(), c=BLACK, label="Wald test does not reject inside"),
            *axes.plot(*region.delta, "s", c=RED, ms=6, label="True differences"),
        ]
        for central, thickness in zip(BARS, (1, 3), strict=True):
            axes.plot(*region.bars(central), c=RED, lw=thickness, solid_capstyle="butt")
        axes.set(title=region.title, xlim=LIMITS[0], ylim=LIMITS[1], xlabel=AXES[0], ylabel=AXES[1])
    sheet.legend(handles)
    note = (
        "Tests at 5% on 500 days, with a known covariance; p is the probability of state 1. "
        "The bars hold 95% and 50% of the sample means."
    )
    title = "Rejection regions of the Wald test and the statewise t tests"
    yield from sheet.files("rejection_regions", title, [note])
