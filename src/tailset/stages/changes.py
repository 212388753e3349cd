"""Why each portfolio's figures moved since the run before."""

from contextlib import suppress

from tailset.analysis.books.changes import split_changes
from tailset.analysis.books.finished_run import TABLES, BookRun
from tailset.archive.archive import runs_by_age
from tailset.archive.manifest import read_manifest, recorded_settings, software
from tailset.core.errors import TailsetError
from tailset.runner.book_runs import load_book_run
from tailset.runner.job import Job
from tailset.stages.portfolios import read_books
from tailset.storage.files import checksum, read_csv


def run(job: Job) -> None:
    tables = {name: read_csv(job.input(name)) for name in TABLES}
    new = BookRun(read_books(job), tables, software()["source_digest"])
    job.write("changes", split_changes(_run_before(job), new))


def _run_before(job: Job) -> BookRun | None:
    """The latest intact run that is not this one again, so that a rerun keeps its changes."""
    settings, root = recorded_settings(job.study), job.layout.root
    paths = (paths[0] for name, paths in job.inputs.items() if name != "spec")
    files = {
        path.resolve().relative_to(root.resolve()).as_posix(): checksum(path) for path in paths
    }
    for run in reversed(runs_by_age(job.layout.runs)):
        with suppress(TailsetError):
            manifest = read_manifest(run)
            if manifest["settings"] != settings or not files.items() <= manifest["files"].items():
                return load_book_run(run)
    return None
