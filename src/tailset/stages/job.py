"""What a stage is given to work with."""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TypeVar

from tailset.files import write_csv
from tailset.findings import Finding, findings_table
from tailset.layout import Layout
from tailset.study.schema import Study

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    """One run of a stage.

    `study` holds only the settings that the stage declares in `stages.catalogue`; reading any
    other fails, so a stage cannot depend on a setting that would not rerun it. `batch` is the
    job's assets or portfolios, and `code` a digest of the code that the stage imports.
    """

    name: str
    study: Study
    layout: Layout
    batch: tuple[str, ...] = ()
    of_portfolios: bool = False
    inputs: tuple[Path, ...] = ()
    threads: int = 1
    code: str = ""

    def each(self, work: Callable[[str], T]) -> list[T]:
        """Apply `work` to the batch in threads. The kernels release the interpreter's lock."""
        finished = count(1)

        def reported(name: str) -> T:
            result = work(name)
            self.say(f"{next(finished)}/{len(self.batch)} done")
            return result

        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(reported, self.batch))
            finally:
                pool.shutdown(cancel_futures=True)

    def record(self, findings: Iterable[Finding]) -> None:
        write_csv(self.layout.findings(self.name), findings_table(findings))

    def say(self, progress: str) -> None:
        """One write per line, so that threads do not garble the job's log."""
        sys.stderr.write(f"{progress}\n")
