"""`tailset.run` and `tailset.load`."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from textwrap import shorten
from typing import Any

import pandas as pd

from tailset.api import checks
from tailset.api.display import Page, Shown, warn
from tailset.api.forecasts import Forecast, from_grids
from tailset.api.terms import RiskFrame, Terms, carrying
from tailset.core.errors import DataError, StudyError, TailsetError, storage_error
from tailset.core.findings import Finding
from tailset.models.options import FIT_COLUMNS, QUANTITIES
from tailset.storage.files import read_csv, read_json
from tailset.storage.grid_files import read_grid
from tailset.storage.layout import Layout

_FOLDERS = ("forecasts", "fits", "losses", "sets", "combined")
#: The last words of the names of columns that hold dates.
_DATE_WORDS = ("origin", "start", "end", "date", "maturity", "expiry")


@dataclass(frozen=True, repr=False, eq=False)
class Results(Shown):
    """A study's results. `tables` has each of tables/*.csv by name, and `settings` the study.

    The files of single series are read from `folder` when they are asked for.
    """

    folder: Path
    run: str
    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    @property
    def findings(self) -> tuple[Finding, ...]:
        table = self.tables.get("findings", pd.DataFrame())
        names = [name for name in Finding.__dataclass_fields__ if name in table]
        return tuple(Finding(**row) for row in table[names].fillna("").to_dict("records"))

    @property
    def returns(self) -> pd.DataFrame:
        """The percent log returns as they were used: dates by assets."""
        return pd.read_parquet(self._existing(Layout(self.folder).returns))

    def file(self, folder: str, asset: str) -> pd.DataFrame:
        """An asset's or portfolio's long table of forecasts, fits, losses, sets or combined."""
        return pd.read_parquet(self._path(folder, asset))

    def forecast(self, asset: str, target: str = "day1") -> Forecast:
        """An asset's or portfolio's forecasts, as `tailset.forecast` gives them."""
        grids = read_grid(self._path("forecasts", asset), (*QUANTITIES, "realised", "status"))
        checks.refuse_unknown("target", "target", [target], grids)
        grid = grids[target]
        path = Layout(self.folder).per_asset("fits", asset)
        fits = read_grid(path, FIT_COLUMNS)[""] if path.is_file() else None
        own = [finding for finding in self.findings if finding.subject == asset]
        origins = pd.DatetimeIndex(grid.origins)
        return from_grids(asset, target, self.settings["level"], grid, fits, origins, own)

    def losses(self, asset: str, target: str = "day1") -> pd.DataFrame:
        """An asset's or portfolio's losses, as `tailset.fz_loss` gives them."""
        grids = read_grid(self._path("losses", asset), ["loss"])
        checks.refuse_unknown("target", "target", [target], grids)
        grid = grids[target]
        terms = Terms.of(target, self.settings["level"])
        origins = pd.DatetimeIndex(grid.origins, name="origin")
        models = pd.Index(grid.labels["model"], name="model")
        table = RiskFrame(grid.values["loss"], origins, models)
        return carrying(table, replace(terms, loss=self.settings["loss"]))

    def _path(self, folder: str, asset: str) -> Path:
        checks.refuse_unknown("folder", "folder", [folder], _FOLDERS)
        series = self.tables["latest"]["asset"].unique() if "latest" in self.tables else ()
        checks.refuse_unknown("asset", "forecast series", [asset], series)
        return self._existing(Layout(self.folder).per_asset(folder, asset))

    def _existing(self, path: Path) -> Path:
        if read_json(Layout(self.folder).manifest)["run"] != self.run:
            raise DataError(
                f"{self.folder}: the study has run again since these results were loaded. Load it "
                "once more."
            )
        if not path.is_file():
            raise DataError(f"{path}: these results have no such file. Run the study again.")
        return path

    def _page(self) -> Page:
        sizes = {
            name: {"rows": len(table), "columns": shorten(", ".join(table), 70, placeholder=" ...")}
            for name, table in self.tables.items()
        }
        heading = [f"`tables` of {self.folder.name}/"]
        if self.settings["title"]:
            heading.insert(0, self.settings["title"])
        warnings = [finding for finding in self.findings if finding.severity == "warning"]
        return Page(heading, pd.DataFrame.from_dict(sizes, orient="index"), warnings)


def run(
    study: str | Path | Mapping[str, Any] = "sample",
    results: str | Path = "results",
    *,
    as_of: str | date | None = None,
    cores: int | None = None,
) -> Results:
    """Run a study, or bring its results up to date, as `tailset run` does.

    Parameters
    ----------
    study : str, Path or mapping
        A study's file, a file of prices, a bundled study's name, or the settings themselves.
    results : str or Path
        The folder for all results.
    as_of : str or date, optional
        Cut the data at this day, or at the `latest` close.
    cores : int, optional
        By default all there are.

    Returns
    -------
    Results
        As from `load`. A failure raises the error of `tailset.errors` that the command reports.
        A breached limit raises nothing: read `tables["limits"]`.

    References
    ----------
    Bauer and Kazak (2025), Conditional Method Confidence Set, arXiv 2505.21278.
    """
    if cores is not None and (not isinstance(cores, int) or cores < 1):
        raise StudyError(f"cores is {cores!r}; give a whole number, at least 1.")
    if not isinstance(study, str | Path | Mapping):
        raise StudyError(
            f"study is a {type(study).__name__}; give a path, a name or a mapping of settings. "
            "Save a table of prices first, as with .to_parquet('prices.parquet')."
        )
    source = dict(study) if isinstance(study, Mapping) else study
    day = str(as_of).split()[0] if as_of else None  # A Timestamp prints with its time.
    arguments = source, Path(results), day, cores
    # Snakemake changes directory, forks and starts an event loop, which a notebook cannot bear.
    with tempfile.TemporaryDirectory() as folder:
        failure = Path(folder) / "failure"
        command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
        code = subprocess.run(command, input=pickle.dumps((arguments, failure))).returncode
        if failure.is_file():
            raise pickle.loads(failure.read_bytes())
    if code:
        raise TailsetError(f"The run ended with the code {code}. See {Layout(Path(results)).logs}.")
    return load(results)


def _serve() -> None:
    """The process that `run` starts. It leaves an error in the file `failure`."""
    from tailset.runner.launch import run_study

    arguments, failure = pickle.load(sys.stdin.buffer)
    try:
        run_study(*arguments)
    except TailsetError as error:
        failure.write_bytes(pickle.dumps(error))
    except OSError as error:
        failure.write_bytes(pickle.dumps(storage_error(error) or error))


def load(results: str | Path = "results") -> Results:
    """A study's results as pandas objects.

    Parameters
    ----------
    results : str or Path
        The folder that a run wrote.

    Returns
    -------
    Results
        `tables` by name; `forecast(asset)`, `losses(asset)` and `file(folder, asset)` for one
        series; `returns`, `settings` and `findings`. It warns if the last run failed.

    References
    ----------
    docs/results.md describes every table and file.
    """
    layout = Layout(Path(results).resolve())
    folder = layout.table("findings").parent
    if not (layout.manifest.is_file() and folder.is_dir()):
        raise DataError(f"{results}: no finished run is here. Give the folder of `tailset run`.")
    warn(_doubts_about_last_run(layout, str(results)))
    # A table that a user had edited is kept under a name with a dot, such as es.edited.csv.
    paths = [path for path in sorted(folder.glob("*.csv")) if "." not in path.stem]
    tables = {path.stem: _read_table(path) for path in paths}
    manifest = read_json(layout.manifest)
    return Results(layout.root, manifest["run"], manifest["settings"], tables)


def _doubts_about_last_run(layout: Layout, subject: str) -> Iterator[Finding]:
    if not layout.summary.is_file():
        return
    try:
        summary = read_json(layout.summary)
        has_failed = summary["status"] == "failed"
    except (OSError, ValueError, LookupError, TypeError):
        detail = (
            "Its summary.json cannot be read, so its last run may have failed, and its files may "
            "be old or mixed. Run the study again."
        )
        yield Finding("warning", subject, "failed-run", detail)
        return
    if has_failed:
        detail = f"Its last run failed, so its files may be old or mixed: {summary['message']}"
        yield Finding("warning", subject, "failed-run", detail)


def _read_table(path: Path) -> pd.DataFrame:
    """Any result table, with its dates as dates. Those of findings stay text, as in a Finding."""
    table = read_csv(path)
    if path.stem != "findings":
        for name in table:
            if _holds_dates(table[name]):
                table[name] = pd.to_datetime(table[name])
    return table


def _holds_dates(column: pd.Series) -> bool:
    """The name alone does not decide it, since a user may call a group `end`."""
    if column.name.rpartition("_")[2] not in _DATE_WORDS:
        return False
    cells = column.dropna().astype(str)
    return bool(cells.str.fullmatch(r"\d{4}-\d\d-\d\d").all())
