"""Why each portfolio's figures moved since the run before."""

from contextlib import suppress
from pathlib import Path

from tailset.analysis.books.changes import split_changes
from tailset.analysis.books.finished_run import TABLES, BookRun
from tailset.archive.earlier_runs import day_of, runs_to_compare
from tailset.archive.inputs import sources_of
from tailset.archive.manifest import Manifest, recorded_settings, software
from tailset.core.errors import TailsetError
from tailset.runner.book_runs import load_book_run
from tailset.runner.job import Job
from tailset.stages.portfolios import read_books
from tailset.storage.files import checksum, read_csv


def run(job: Job) -> None:
    tables = {name: read_csv(job.input(name)) for name in TABLES}
    new = BookRun(read_books(job), tables, software()["source_digest"])
    old = _run_before(job)
    if old:
        old = old.sharing_memory_with(new)
    job.write("changes", split_changes(old, new))


def _run_before(job: Job) -> BookRun | None:
    """The best intact run to compare with. A run with the same data and figures is this one
    again, so that a rerun keeps its changes."""
    layout = job.layout
    files = {layout.name_of(paths[0]): checksum(paths[0]) for paths in job.inputs.values()}
    this_run = {
        "folder": str(layout.root.resolve()),
        "settings": recorded_settings(job.study),
        "sources": sources_of(layout, [layout.sources("prices")]),
    }

    def is_the_same(_: Path, manifest: Manifest) -> bool:
        return bool(files.items() <= manifest["files"].items())

    for earlier in runs_to_compare(layout.runs, day_of(this_run), is_the_same):
        with suppress(TailsetError):
            return load_book_run(earlier, compared_with=this_run)
    return None
