"""What a stage is given to work with."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from tailset.core.arrays import Days, as_days
from tailset.core.findings import Finding, findings_table
from tailset.core.monthly import Arrays, MonthlyInputs, Reuse, S
from tailset.core.months import Part
from tailset.storage.digests import digest_of
from tailset.storage.files import file_holds, read_json, write_csv, write_parquet, write_text
from tailset.storage.layout import Layout
from tailset.storage.monthly_cache import by_month
from tailset.study.schema import Study

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    """One run of a rule, with the rule's `inputs` and `outputs` by their names.

    `study` holds only the settings that the rule declares; reading any other fails, so a stage
    cannot depend on a setting that would not rerun it. `batch` is the job's assets or portfolios,
    and `code` a digest of the code that the stage imports.
    """

    name: str
    study: Study
    layout: Layout
    inputs: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    outputs: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    batch: tuple[str, ...] = ()
    threads: int = 1
    code: str = ""
    #: The files that each index among the outputs will list, by their keys.
    listed: dict[str, dict[str, Path]] = field(default_factory=dict)

    def input(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return path

    def optional_input(self, name: str) -> Path | None:
        return self.input(name) if name in self.inputs else None

    def output(self, name: str) -> Path:
        (path,) = self.outputs[name]
        return path

    def series_inputs(self, name: str) -> dict[str, Path]:
        """The file of each series in an input that is one batch's index, or several, or none."""
        return {
            series: self.layout.root / entry["file"]
            for index in self.inputs.get(name, ())
            for series, entry in read_json(index).items()
        }

    def series_output(self, name: str, series: str) -> Path:
        """Where a series' file goes. The rule's output `name` will be an index of these files."""
        return self.listed_output(name, self.layout.indexed(self.output(name), series), series)

    def listed_output(self, name: str, path: Path, key: str = "") -> Path:
        """Enter `path` in the index that is the rule's output `name`, and return it."""
        self.listed.setdefault(name, {})[key or path.name] = path
        return path

    def index(self, name: str) -> dict[str, Path]:
        """What an output lists. Series are in the study's order, whichever thread came first."""
        files = self.listed.get(name, {})
        return {key: files[key] for key in self.batch if key in files} | files

    def calendar(self) -> Days:
        """The study's trading days."""
        return as_days(pd.read_parquet(self.input("calendar"))["date"])

    def write(self, name: str, table: pd.DataFrame) -> None:
        """Write the output `name`, as CSV or Parquet by its suffix."""
        path = self.output(name)
        if path.suffix == ".csv":
            write_csv(path, table)
        else:
            write_parquet(path, table)

    def record(self, findings: Iterable[Finding]) -> None:
        """Write the job's rows of findings.csv."""
        self.write("findings", findings_table(findings))

    def basis(self, *inputs: object) -> str:
        """A digest of `inputs`, and of the job's code and settings. `as_of` only ends the data."""
        settings = [(key, value) for key, value in self.study if key != "as_of"]
        return digest_of(self.code, settings, inputs)

    def reuse(self, series: str = "", part: Part | None = None) -> Reuse:
        """The monthly cache of one series, or of the job as a whole."""

        def cached(
            name: str, compute: Callable[[MonthlyInputs[S]], Arrays], inputs: MonthlyInputs[S]
        ) -> Arrays:
            words = [name, part.name if part else ""]
            if self.batch and not series:
                words.append(self.name)  # Each batch has a file of its own.
            path = self.layout.months("-".join(word for word in words if word), series)
            arrays, computed = by_month(compute, inputs, path, self.code)
            self.say(f"{series or name}: {computed} of {len(inputs.origins)} origins computed")
            return arrays

        return cached

    def once_for_its_code(self, work: Callable[..., None], *arguments: object) -> None:
        """Write the output `done`, after `work` unless this code has done the same here before."""
        record = self.layout.work(f"{self.name}.code")
        done = f"{self.code} {arguments}"
        if not file_holds(record, done):
            work(*arguments)
            write_text(record, done)
        write_text(self.output("done"), self.code)

    def each(self, work: Callable[[str], T], names: Iterable[str]) -> list[T]:
        """Apply `work` to the `names` in threads. The kernels release the interpreter's lock."""
        names = list(names)
        finished = count(1)

        def reported(name: str) -> Any:
            result = work(name)
            self.say(f"{next(finished)}/{len(names)} done")
            return result

        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return list(pool.map(reported, names))
            finally:
                pool.shutdown(cancel_futures=True)

    def say(self, progress: str) -> None:
        """One write per line, so that threads do not garble the job's log."""
        sys.stderr.write(f"{progress}\n")
