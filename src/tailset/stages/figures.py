"""The figures, as PDF and PNG."""

from tailset.report.figures.sheet import style
from tailset.report.figures.stress_test import stress_test_figures
from tailset.report.results import ResultFiles
from tailset.runner.job import Job
from tailset.storage.files import write_bytes


def run(job: Job) -> None:
    results = ResultFiles(job.study, job.layout, job.inputs.get("results"))
    if job.study.simulation:
        # Only this study needs the statistical code, which is slow to import.
        from tailset.report.figures.simulation import simulation_figures

        files = simulation_figures(results)
    else:
        files = stress_test_figures(results)
    with style():
        for name, content in files:
            write_bytes(job.listed_output("figures", job.layout.figures / name), content)
