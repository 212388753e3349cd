"""Showing a run's progress by following its jobs' logs, which works on a cluster too."""

import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tailset.storage.layout import Layout

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BETWEEN_LOOKS = 0.25
#: A job's count of its series.
_SERIES_DONE = re.compile(r"(\d+)/(\d+) done")
#: In Snakemake's table of the jobs that it will run.
_TOTAL = re.compile(r"^total +(\d+)$", re.MULTILINE)


@contextmanager
def following(layout: Layout) -> Iterator[None]:
    """One bar on a terminal; elsewhere, plain lines with the time. Both go to standard error."""
    logs = _Logs(layout.logs)
    display = _Bar(layout.snakemake_log) if _can_draw() else _Lines()
    stop = threading.Event()

    def follow() -> None:
        is_last_look = False
        while not is_last_look:
            is_last_look = stop.wait(_SECONDS_BETWEEN_LOOKS)
            for job, lines in logs.new_lines().items():
                for line in lines:
                    display.show(job, line)

    with closing(display):
        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        try:
            yield
        finally:
            stop.set()
            follower.join()


def _can_draw() -> bool:
    if not sys.stderr.isatty():
        return False
    from rich.console import Console

    return Console(file=sys.stderr).is_interactive


class _Logs:
    """The jobs' logs, without those that an earlier run left."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._times_before = {path: path.lstat().st_mtime_ns for path in folder.glob("*.log")}
        self._lines_seen: dict[Path, int] = {}

    def new_lines(self) -> dict[str, list[str]]:
        """Each job's whole lines since the last call."""
        found = {}
        for path in sorted(self._folder.glob("*.log")):
            with suppress(OSError):  # Snakemake removes a log just before its job starts.
                if path.lstat().st_mtime_ns != self._times_before.get(path):
                    lines = path.read_text(errors="replace").split("\n")[:-1]
                    found[path.stem] = lines[self._lines_seen.get(path, 0) :]
                    self._lines_seen[path] = len(lines)
        return found


class _Lines:
    def __init__(self) -> None:
        self._stream = sys.stderr  # It is redirected while Snakemake runs.

    def show(self, job: str, line: str) -> None:
        if not line.endswith((" done", " origins computed")):
            now = time.strftime("%Y-%m-%d %H:%M:%S")
            # A log on a full disk must not stop the run.
            with suppress(OSError):
                print(f"{now} {job}: {line}", file=self._stream, flush=True)

    def close(self) -> None:
        pass


class _Bar:
    """Counts the finished jobs and names the running ones. It appears with the first job."""

    def __init__(self, snakemake_log: Path) -> None:
        self._snakemake_log = snakemake_log
        self._progress = _rich_progress()
        self._task = self._progress.add_task("", total=None, finished=0, jobs="?")
        self._total: int | None = None
        self._finished = 0
        #: The share of its series that each running job has done.
        self._running: dict[str, float] = {}

    def show(self, job: str, line: str) -> None:
        if line == "started":
            self._running[job] = 0
        elif job not in self._running:
            return
        elif line.startswith("finished in"):
            del self._running[job]
            self._finished += 1
        elif series := _SERIES_DONE.fullmatch(line):
            # A job may count its series more than once, and the bar should not go back.
            self._running[job] = max(self._running[job], int(series[1]) / (int(series[2]) + 1))
        self._total = self._total or self._count_jobs()
        self._progress.update(
            self._task,
            description=", ".join(self._running),
            completed=self._finished + sum(self._running.values()),
            total=self._total,
            finished=self._finished,
            jobs=self._total or "?",
        )
        self._progress.start()

    def close(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()

    def _count_jobs(self) -> int | None:
        with suppress(OSError):
            if total := _TOTAL.search(self._snakemake_log.read_text(errors="replace")):
                return int(total[1]) - 1  # The rule `all` does no work.
        return None


def _rich_progress() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
    from rich.table import Column

    rest_of_the_line = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    return Progress(
        BarColumn(bar_width=24),
        TextColumn("{task.fields[finished]}/{task.fields[jobs]} jobs"),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False, table_column=rest_of_the_line),
        console=Console(file=sys.stderr),
        expand=True,
        refresh_per_second=1 / _SECONDS_BETWEEN_LOOKS,
        redirect_stdout=False,
        redirect_stderr=False,
    )
