"""The simulation study's page."""

from collections.abc import Iterator
from typing import Any

from tailset.report.page.render import listed, render
from tailset.report.regions import AXES, BARS, LIMITS, REGIONS, Region
from tailset.report.results import ResultFiles
from tailset.report.simulation import power_table, rejection_tables, with_printed
from tailset.report.wording import BLACK, BLUE, ORANGE, RED


def simulation_page(results: ResultFiles) -> Iterator[str]:
    curves = (("unconditional", "Set on all days", BLACK, 0), ("cmcs", "CMCS in state 1", BLUE, 1))
    power = [
        {
            "title": f"n = {size} days",
            "x": listed(rows["mu"], 4),
            "xLabel": "mu (loss units)",
            "yLabel": "Models kept, of 10",
            "yRange": [0, 10.5],
            "lines": [
                {"name": name, "y": listed(rows[column], 2), "colour": colour, "dash": dash}
                for column, name, colour, dash in curves
            ],
        }
        for size, rows in results.table("power").groupby("n")
    ]
    return render(
        "simulation.html",
        ["charts.js", "tables.js", "printing.js"],
        results,
        gaps=with_printed(results.table("rejection_rates"))["gap"].dropna(),
        rejections=rejection_tables(results, beside_printed=True).values(),
        power=power,
        power_table=power_table(results),
        regions=[_region_chart(region) for region in REGIONS],
    )


def _region_chart(region: Region) -> dict[str, Any]:
    def line(points: Any, **look: Any) -> dict[str, Any]:
        x, y = listed(points, 4)
        return {"x": x, "y": y, **look}

    across, up = listed(region.half_widths(), 4)
    return {
        "title": region.title,
        "height": 360,
        "xLabel": AXES[0],
        "yLabel": AXES[1],
        "xRange": LIMITS[0],
        "yRange": LIMITS[1],
        "bands": [
            {"name": "t test 1", "x": [-across, across], "colour": BLUE},
            {"name": "t test 2", "y": [-up, up], "colour": ORANGE},
        ],
        "lines": [
            line(region.ellipse(), name="Wald test", colour=BLACK),
            line(region.bars(BARS[0]), name="Truth", colour=RED),
            line(region.bars(BARS[1]), colour=RED, width=4),
        ],
    }
