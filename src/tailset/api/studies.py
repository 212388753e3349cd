"""`tailset.run` and `tailset.load`."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping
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
_DATES = ("origin", "start", "end", "date")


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
        path, grid = Layout(self.folder).per_asset("fits", asset), grids[target]
        fits = read_grid(path, FIT_COLUMNS)[""] if path.is_file() else None
        own = [finding for finding in self.findings if finding.subject == asset]
        origins = pd.DatetimeIndex(grid.origins)
        return from_grids(asset, target, self.settings["level"], grid, fits, origins, own)

    def losses(self, asset: str, target: str = "day1") -> pd.DataFrame:
        """An asset's or portfolio's losses, as `tailset.fz_loss` gives them."""
        grids = read_grid(self._path("losses", asset), ["loss"])
        checks.refuse_unknown("target", "target", [target], grids)
        grid, terms = grids[target], Terms.of(target, self.settings["level"])
        origins = pd.DatetimeIndex(grid.origins, name="origin")
        table = RiskFrame(
            grid.values["loss"], origins, pd.Index(grid.labels["model"], name="model")
        )
        return carrying(table, replace(terms, loss=self.settings["loss"]))

    def _path(self, folder: str, asset: str) -> Path:
        checks.refuse_unknown("folder", "folder", [folder], _FOLDERS)
        series = self.tables["latest"]["asset"].unique() if "latest" in self.tables else ()
        checks.refuse_unknown("asset", "forecast series", [asset], series)
        return self._existing(Layout(self.folder).per_asset(folder, asset))

    def _existing(self, path: Path) -> Path:
        if read_json(Layout(self.folder).manifest)["run"] != self.run:
            raise DataError(f"{self.folder}: the study has run again since. Load it once more.")
        if not path.is_file():
            raise DataError(f"{path}: these results have no such file. Run the study again.")
        return path

    def _page(self) -> Page:
        sizes = {
            name: {"rows": len(table), "columns": shorten(", ".join(table), 70, placeholder=" ...")}
            for name, table in self.tables.items()
        }
        heading = [*filter(None, [self.settings["title"]]), f"`tables` of {self.folder.name}/"]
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
    arguments = source, Path(results), as_of and str(as_of).split()[0], cores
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
    if layout.summary.is_file() and (summary := read_json(layout.summary)).get("exit_code"):
        detail = f"Its last run failed, so its files may be old or mixed: {summary['message']}"
        warn([Finding("warning", str(results), "failed-run", detail)])
    tables = {
        path.stem: _dated(read_csv(path)) if path.stem != "findings" else read_csv(path)
        for path in sorted(folder.glob("*.csv"))
        if "." not in path.stem
    }
    manifest = read_json(layout.manifest)
    return Results(layout.root, manifest["run"], manifest["settings"], tables)


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    dated = (name for name in table if name.rpartition("_")[2] in _DATES)
    dated = (name for name in dated if table[name].dtype.kind == "O" or table[name].isna().all())
    return table.assign(**{name: pd.to_datetime(table[name]) for name in dated})
