"""The simulation study's figures."""

from collections.abc import Iterator

from tailset.report.figures.sheet import FigureFile, Sheet
from tailset.report.regions import AXES, BARS, LIMITS, REGIONS
from tailset.report.results import ResultFiles
from tailset.report.wording import BLACK, BLUE, ORANGE, RED


def simulation_figures(results: ResultFiles) -> Iterator[FigureFile]:
    yield from _power(results).files("power")
    yield from _regions().files("rejection_regions")


def _power(results: ResultFiles) -> Sheet:
    assert results.study.simulation
    note = (
        f"Means of {results.study.simulation.power_runs:,} runs of n days. The models are equally "
        "good over all days, and up to 2 mu apart within a state. Fewer models mean more power."
    )
    sheet = Sheet(3.55, "Power of the confidence sets", [note])
    by_size = results.table("power").groupby("n")
    grid = sheet.grid(1, len(by_size), left=0.65, right=8.8, top=0.9, bottom=3.1)
    for column, (size, rows) in enumerate(by_size):
        axes = sheet.figure.add_subplot(grid[column])
        axes.plot(rows["mu"], rows["unconditional"], color=BLACK, label="Set on all days")
        axes.plot(rows["mu"], rows["cmcs"], "-.", color=BLUE, label="CMCS in state 1")
        axes.set(title=f"n = {size}", xlabel="mu (loss units)", ylim=(0, 10.5))
        if column == 0:
            axes.set_ylabel("Models kept, of 10")
            sheet.legend(list(axes.lines))
    return sheet


def _regions() -> Sheet:
    note = (
        "Tests at 5% on 500 days, with a known covariance; p is the probability of state 1. "
        "The bars hold 95% and 50% of the sample means."
    )
    sheet = Sheet(8.75, "Rejection regions of the Wald test and the statewise t tests", [note])
    grid = sheet.grid(2, 2, left=0.85, right=8.7, top=0.95, bottom=8.25, hspace=0.22, wspace=0.25)
    for place, region in enumerate(REGIONS):
        axes = sheet.figure.add_subplot(grid[place])
        across, up = region.half_widths()
        axes.axvspan(-across, across, facecolor=BLUE, alpha=0.25, label="t test 1 does not reject")
        axes.axhspan(-up, up, facecolor=ORANGE, alpha=0.25, label="t test 2 does not reject")
        axes.plot(*region.ellipse(), color=BLACK, label="Wald test does not reject inside")
        axes.plot(*region.bars(BARS[0]), color=RED, linewidth=1)
        axes.plot(*region.bars(BARS[1]), color=RED, linewidth=3, label="True differences")
        axes.set(title=region.title, xlim=LIMITS[0], ylim=LIMITS[1], xlabel=AXES[0], ylabel=AXES[1])
        if place == 0:
            handles, _ = axes.get_legend_handles_labels()
            sheet.legend(handles)
    return sheet
