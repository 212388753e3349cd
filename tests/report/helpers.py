import os
import shutil
import subprocess

import pytest

from tailset.archive.summary import draft_summary
from tailset.report.outputs import report_files
from tailset.stages import figures, report
from tailset.storage.files import read_csv, read_json, write_csv
from tailset.study.schema import Study
from tests.support import run_stage

AMPERSAND, FORMULA, PERCENT, PORTFOLIO = NAMES = "<b>A&B</b>", "=1+1", "A_B%", "</script>{日本}"


def study_of(layout, **changes):
    return Study.model_validate(read_json(layout.plan)["study"]).model_copy(update=changes)


def run_figures(layout, study):
    shutil.rmtree(layout.figures, ignore_errors=True)
    run_stage(figures, study, layout, {}, {"figures": layout.work("index/figures/all.json")})


def run_report(layout, study):
    """Returns what summary.json would hold, for a stress test."""
    files = [layout.root / name for name in report_files(study)]
    run_stage(report, study, layout, {}, {"files": files, "summary": draft_summary(layout)})
    return None if study.simulation else read_json(draft_summary(layout))


def printed(summary, part="answers"):
    """A part of the printout, as one line."""
    return " ".join(" ".join(summary["printout"][part]).split())


def edit(layout, table, change):
    write_csv(layout.table(table), change(read_csv(layout.table(table))))


def drop_series(layout, name):
    """Leave the results as if `name` had never been forecast."""
    for table in ("es", "latest", "selection", "backtests", "comparison"):
        edit(layout, table, lambda rows: rows[rows["asset"] != name])
    layout.per_asset("combined", name).unlink()


def tool(*names):
    """The first of these programs on PATH. Continuous integration may not skip for want of it."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def pdf_text(path):
    return subprocess.check_output([tool("pdftotext"), "-layout", path, "-"], text=True)


def unfold(page, selector):
    """Open the folded parts of a report that `selector` names."""
    page.locator(selector).evaluate_all("all => all.forEach((each) => (each.open = true))")
