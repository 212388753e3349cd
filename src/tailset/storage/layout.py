"""Where each file lives in a results folder."""

from dataclasses import dataclass
from pathlib import Path

from tailset.storage.files import file_stem


@dataclass(frozen=True)
class Layout:
    root: Path

    def per_asset(self, folder: str, asset: str) -> Path:
        """`folder` is forecasts, fits, losses, sets or combined."""
        return self.root / folder / f"{file_stem(asset)}.parquet"

    def name_of(self, path: Path) -> str:
        """A file's name in the results folder, as receipts and manifests give it."""
        return path.relative_to(self.root).as_posix()

    def table(self, name: str) -> Path:
        return self.root / "tables" / f"{name}.csv"

    def work(self, name: str) -> Path:
        """A file that passes between stages and is no result in itself."""
        return self.root / "work" / name

    def index(self, folder: str) -> Path:
        """The pattern of the file that lists a batch's files in `folder`, one per series."""
        return self.work("index") / folder / "{batch}.json"

    def is_index(self, path: Path) -> bool:
        return path.is_relative_to(self.work("index"))

    def indexed(self, index: Path, series: str) -> Path:
        """A series' file in the folder that `index` lists."""
        return self.per_asset(str(index.parent.relative_to(self.work("index"))), series)

    def spec(self, job: str) -> Path:
        return self.work(f"specs/{job}.json")

    @classmethod
    def of_spec(cls, spec: Path) -> "Layout":
        return cls(spec.parents[2])

    def receipt(self, job: str) -> Path:
        return self.receipts / f"{job}.json"

    def months(self, name: str, series: str = "") -> Path:
        """The monthly cache of one computation, for a series or for the whole study."""
        return self.work("months") / file_stem(series) / f"{name}.cache"

    def log(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def downloads(self, what: str) -> Path:
        """Which stored download stands for each of the `prices` or `factors`."""
        return self.work(f"downloads/{what}.json")

    def sources(self, what: str) -> Path:
        """Where each of the `prices` or `factors` came from, with the file's checksum."""
        return self.root / "inputs" / f"{what}_sources.json"

    @property
    def returns(self) -> Path:
        """Percent log returns: a row per date, a column per asset, NaN where it has none."""
        return self.root / "inputs" / "returns.parquet"

    @property
    def ranges(self) -> Path:
        """As `returns`, with 100 ln(high / low), for the assets that have highs and lows."""
        return self.root / "inputs" / "ranges.parquet"

    @property
    def closing_times(self) -> Path:
        """As `returns`, with each close in minutes from midnight UTC; NaN where it is unknown."""
        return self.root / "inputs" / "closing_times.parquet"

    @property
    def panel_index(self) -> Path:
        """The list of the assets' files of panel forecasts."""
        return self.index("work/panel").with_name("assets.json")

    @property
    def portfolio_returns(self) -> Path:
        """As `returns`, with a column per portfolio."""
        return self.root / "inputs" / "portfolio_returns.parquet"

    @property
    def calendar(self) -> Path:
        """The study's trading days up to the last day of data, in the column `date`."""
        return self.root / "inputs" / "calendar.parquet"

    @property
    def faults(self) -> Path:
        """The assets that reading found stale or without returns: asset, status, reason."""
        return self.root / "inputs" / "faults.parquet"

    @property
    def factors(self) -> Path:
        """Observations as their source dates them: factor, date, value, frequency."""
        return self.root / "inputs" / "factors.parquet"

    @property
    def own_forecasts(self) -> Path:
        """The users' forecasts once checked: asset, target, model, origin, var, es, var99."""
        return self.root / "inputs" / "own_forecasts.parquet"

    @property
    def stress_index(self) -> Path:
        """Each horizon's mean standardised factors, as known at the first and the last origin:
        origin, liquidity_horizon, date, index."""
        return self.work("stress_index.parquet")

    @property
    def stored_returns(self) -> Path:
        """The returns of the run before, against which a file's revisions are found."""
        return self.work("stored_returns.v1.parquet")

    @property
    def pooled_sets(self) -> Path:
        return self.work("pooled_sets.parquet")

    @property
    def receipts(self) -> Path:
        return self.work("receipts")

    @property
    def plan(self) -> Path:
        return self.work("plan.json")

    @property
    def confirmation(self) -> Path:
        """Names the archived run that was checked against the day and the inputs asked for."""
        return self.work("confirmation.json")

    @property
    def snakemake_log(self) -> Path:
        return self.logs / "snakemake.txt"

    @property
    def failure(self) -> Path:
        """The message and exit code of the job that failed."""
        return self.logs / "failure.json"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def manifest(self) -> Path:
        return self.root / "manifest.json"

    @property
    def summary(self) -> Path:
        return self.root / "summary.json"

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def logs(self) -> Path:
        return self.root / "logs"
