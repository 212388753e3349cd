"""Where each file lives in a results folder."""

from dataclasses import dataclass
from pathlib import Path

from tailset.files import file_stem


@dataclass(frozen=True)
class Layout:
    root: Path

    def per_asset(self, folder: str, asset: str) -> Path:
        """`folder` is forecasts, fits, losses, sets or combined."""
        return self.root / folder / f"{file_stem(asset)}.parquet"

    def table(self, name: str) -> Path:
        return self.root / "tables" / f"{name}.csv"

    def work(self, name: str) -> Path:
        """A file that passes between stages and is no result in itself."""
        return self.root / "work" / name

    def findings(self, job: str) -> Path:
        """A job's share of tables/findings.csv."""
        return self.work(f"findings/{job}.csv")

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
    def portfolio_returns(self) -> Path:
        """As `returns`, with a column per portfolio."""
        return self.root / "inputs" / "portfolio_returns.parquet"

    @property
    def calendar(self) -> Path:
        """The study's trading days up to the last day of data, in the column `date`."""
        return self.root / "inputs" / "calendar.parquet"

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
        """What stress was found in, at the first and last origin: origin, liquidity_horizon,
        date, index."""
        return self.work("stress_index.parquet")

    @property
    def pooled_sets(self) -> Path:
        return self.work("pooled_sets.parquet")

    @property
    def plan(self) -> Path:
        return self.work("plan.json")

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
