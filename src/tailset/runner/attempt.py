"""What a run does to its results folder while Snakemake works out the jobs."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from tailset.archive.lock import FolderLock
from tailset.archive.pointers import mend_pointers
from tailset.archive.summary import is_published, publish_summary
from tailset.core.errors import TailsetError
from tailset.runner import receipts, specs
from tailset.runner.confirmation import Request, is_confirmed, require_confirmation
from tailset.runner.plan import Plan
from tailset.runner.repair import repair_folder
from tailset.runner.user_files import input_checksum
from tailset.storage.files import checksum
from tailset.storage.layout import Layout


class Stop(SystemExit):
    """Carries an error out of the Snakefile. Snakemake catches every ordinary exception."""

    def __init__(self, error: TailsetError) -> None:
        super().__init__(error.exit_code)
        self.error = error


class Attempt:
    """With a folder for `previews`, as for a dry run, the results are left alone."""

    def __init__(self, plan: Plan, previews: Path | None = None) -> None:
        self.lock: FolderLock | None = None
        self._plan, self._layout, self._previews = plan, Layout(plan.root), previews
        # Many jobs read the same files, and no job has started yet.
        self._checksum = cache(checksum)
        self._input_checksum = cache(input_checksum)

    def take_folder(self) -> None:
        """What `tailset run` does before it starts Snakemake. The lock lasts with the process."""
        self.lock = FolderLock(self._layout)
        repair_folder(self._layout)
        self._plan.save()

    def begin(self, user_files: Iterable[Path], owes_summary: bool) -> None:
        """Keep the last run's confirmation only if that run is the answer to this one too.

        Snakemake calls no handler if it has nothing to do. So if its handler `owes_summary`, and
        the summary is out of date, the job `archive` is made to run.
        """
        layout = self._layout
        request = Request.of(self._plan.study, self._checksums(user_files))
        receipts.set_aside(layout, receipts.altered_before_receipts(layout))
        layout.receipts.mkdir(exist_ok=True)
        mend_pointers(layout.runs)
        if not is_confirmed(layout, request) or (owes_summary and not is_published(layout)):
            layout.confirmation.unlink(missing_ok=True)

    def prepare(
        self, job: str, stage: str, keys: Sequence[str], batch: Sequence[str], files: Iterable[Path]
    ) -> Path | None:
        """Write the job's spec if it must run again. Returns a preview's path, if it wrote one."""
        spec = specs.make_spec(self._plan, stage, keys, batch, self._checksums(files))
        if specs.is_done(self._layout, job, spec, self._checksum):
            return None
        if self._previews is None:
            specs.ask_again(self._layout, job, spec)
            return None
        preview = self._previews / self._layout.spec(job).name
        specs.write_spec(preview, spec)
        return preview

    def publish(self) -> None:
        """Write the summary of a complete run, once it is known to be the one asked for."""
        require_confirmation(self._layout, self._plan.study)
        publish_summary(self._layout)

    def _checksums(self, files: Iterable[Path]) -> dict[str, str]:
        return {str(path): self._input_checksum(path) for path in files}
