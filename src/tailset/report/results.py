"""A results folder as the tables, figures and page read it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute
import pyarrow.parquet

from tailset.core.arrays import Bools, Floats
from tailset.core.conventions import STATES, UNCONDITIONAL
from tailset.core.grids import ByTarget
from tailset.report.descriptives import descriptives
from tailset.report.large_tables import read_columns
from tailset.report.wording import SAMPLE, STALE, marked
from tailset.selection.catalogue import selector_named
from tailset.storage.files import read_csv
from tailset.storage.grid_files import read_grid
from tailset.storage.layout import Layout
from tailset.study.schema import Study

# The returns of so many series are in memory at a time.
_BATCH = 512
#: The kind of finding which says that some market data is made up.
INVENTED_DATA = "invented-data"


@dataclass(frozen=True)
class Selection:
    """Axes: selector, target, series, state, model. `share` is NaN if the model did not compete."""

    models: list[str]
    share: Floats
    latest: Bools


class ResultFiles:
    """`lead` and `target` are the selector and the target of the headline figures.

    `declared` lists this run's result files. A table that is not among them is an earlier run's,
    and counts as absent. Without the list, every table in the folder counts.
    """

    def __init__(
        self, study: Study, layout: Layout, declared: Iterable[Path] | None = None
    ) -> None:
        self.study = study
        self.layout = layout
        self.title = study.title or "Expected Shortfall stress test"
        self.lead = study.leading_selector
        self.target: str = "day1" if "day1" in study.targets else study.targets[0]
        self._declared = None if declared is None else {path.name for path in declared}
        self._tables: dict[str, pd.DataFrame] = {}
        self._by_choice: dict[str, dict[tuple[str, str], pd.DataFrame]] = {}

    def has_table(self, name: str) -> bool:
        path = self.layout.table(name)
        return path.is_file() if self._declared is None else path.name in self._declared

    def table(self, name: str) -> pd.DataFrame:
        """tables/`name`.csv."""
        if name not in self._tables:
            self._tables[name] = read_csv(self.layout.table(name))
        return self._tables[name]

    def portfolio_rows(self, table: str, portfolio: str) -> pd.DataFrame:
        """One portfolio's rows of a table; an empty frame if this run has no such table."""
        if not self.has_table(table):
            return pd.DataFrame()
        rows = self.table(table)
        return rows[rows["portfolio"] == portfolio]

    @cached_property
    def data_notes(self) -> list[str]:
        """What every page, table and figure must say about sample data and invented data."""
        notes = [SAMPLE] if self.study.uses_sample else []
        if self.has_table("findings"):
            findings = self.table("findings")
            notes.extend(findings["detail"][findings["kind"] == INVENTED_DATA].unique())
        return notes

    @cached_property
    def series(self) -> list[str]:
        """The assets and portfolios that have forecasts, in the study's order."""
        forecast = set(self.table("latest")["asset"])
        return [name for name in self.study.series_names if name in forecast]

    @cached_property
    def portfolios(self) -> list[str]:
        """The portfolios that have forecasts."""
        return [name for name in self.study.portfolio_names if name in self.series]

    @cached_property
    def last_origin(self) -> str:
        return str(self.table("latest")["origin"].max())

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """Every row of the portfolios' holdings, as they were read."""
        return pd.read_parquet(self.layout.root / "inputs" / "holdings.parquet")

    @cached_property
    def stale(self) -> set[str]:
        """The stale assets, and the portfolios that depend on any."""
        books = {name for name in self.portfolios if self.stale_assets_of(name)}
        return self._stale_assets | books

    def stale_assets_of(self, portfolio: str) -> list[str]:
        """The stale assets that its latest holdings name, as a position or as an underlying."""
        if not self._stale_assets:
            return []
        rows = self.holdings[self.holdings["portfolio"] == portfolio]
        day = self.portfolio_rows("risk", portfolio)["holdings_date"].iloc[-1]
        if pd.notna(day):
            rows = rows[rows["date"] == pd.Timestamp(day)]
        is_open = rows[["value", "quantity"]].fillna(0).any(axis=1) | (
            rows["type"] == "sensitivity"
        )
        named = rows[is_open].filter(["asset", "underlying", "factor"]).to_numpy().ravel()
        return [name for name in dict.fromkeys(named) if name in self._stale_assets]

    @cached_property
    def _stale_assets(self) -> set[str]:
        coverage = self.table("coverage")
        return set(coverage["asset"][coverage["status"] == "stale"])

    def marked(self, series: str) -> str:
        """A series' name as it stands beside its figures."""
        return marked(series, series in self.stale)

    def stale_note(self, series: Iterable[str]) -> str:
        """What the mark means, if any of `series` has it."""
        return "" if self.stale.isdisjoint(series) else STALE

    def es(self, selector: str, target: str, table: str = "es") -> pd.DataFrame:
        """The rows of `es` or `latest`, indexed by `series`."""
        if table not in self._by_choice:
            groups = self.table(table).set_index("asset").groupby(["selector", "target"])
            index = pd.Index(self.series, name="asset")
            self._by_choice[table] = {choice: rows.reindex(index) for choice, rows in groups}
        return self._by_choice[table][selector, target]

    def combined(self, series: str, columns: Sequence[str]) -> ByTarget:
        """A series' combined forecasts, with the axes origin, selector and state."""
        return read_grid(self.layout.per_asset("combined", series), columns)

    @cached_property
    def backtests(self) -> pd.DataFrame:
        """The selectors' rows of backtests.csv for the models selected on all days."""
        return self._backtests_in(UNCONDITIONAL)

    @cached_property
    def event_backtests(self) -> pd.DataFrame:
        """The rows of backtests.csv for the days with a scheduled event."""
        return self._backtests_in("event")

    def _backtests_in(self, state: str) -> pd.DataFrame:
        words = ("asset", "target", "forecaster", "state", "test", "zone", "note")
        numbers = ("level", "days", "breaches", "p_value", "p_one_sided")
        types: dict[str, type] = {**dict.fromkeys(words, str), **dict.fromkeys(numbers, float)}
        where = pyarrow.compute.field("state") == state
        return read_columns(self.layout.table("backtests"), types, where)

    def returns(self, series: Sequence[str]) -> pd.DataFrame:
        """The returns of assets or portfolios, from `testing_start` to the end of evaluation."""
        study = self.study
        paths = [self.layout.returns]
        if study.portfolios:
            paths.append(self.layout.portfolio_returns)
        parts = []
        for path in paths:
            stored = set(pyarrow.parquet.read_schema(path).names)
            parts.append(pd.read_parquet(path, columns=[name for name in series if name in stored]))
        table = pd.concat(parts, axis=1, sort=True).reindex(columns=series)
        last = pd.Timestamp(study.last_origin) if study.last_origin else None
        return table.loc[pd.Timestamp(study.testing_start) : last]

    @cached_property
    def descriptives(self) -> pd.DataFrame:
        """tables/descriptives.csv."""
        study, names = self.study, self.study.series_names
        batches = (self.returns(names[at : at + _BATCH]) for at in range(0, len(names), _BATCH))
        table = pd.concat(descriptives(batch, study.evaluation.start) for batch in batches)
        return table.assign(sample=study.uses_sample).rename_axis("asset").reset_index()

    @cached_property
    def selection(self) -> Selection:
        """tables/selection.csv as arrays."""
        study = self.study
        words = ("selector", "target", "asset", "state", "model")
        types: dict[str, type] = {**dict.fromkeys(words, str), "share": float, "latest": bool}
        rows = read_columns(self.layout.table("selection"), types)
        # A young series may lack models, so the study's own order comes before the table's.
        found = list(rows["model"].unique())
        in_study_order = [model for model in study.fitted_models if model in found]
        models = list(dict.fromkeys([*in_study_order, *found]))
        axes: list[Sequence[str]] = [
            study.selector_names,
            study.targets,
            self.series,
            STATES,
            models,
        ]
        where = tuple(
            pd.Index(labels).get_indexer(rows[word].cat.categories)[rows[word].cat.codes]
            for word, labels in zip(words, axes, strict=True)
        )
        shape = tuple(map(len, axes))
        share = np.full(shape, np.nan)
        share[where] = rows["share"]
        latest = np.zeros(shape, bool)
        latest[where] = rows["latest"]
        if study.recipe:
            for selector, shares in zip(study.selector_names, share, strict=True):
                candidates = selector_named(selector).candidates(study.contestants(models))
                absent = ~np.isin(models, candidates)
                shares[absent & (shares == 0)] = np.nan
        return Selection(models, share, latest)

    def shares(self, selector: str, target: str) -> Floats:
        """The share of origins at which a model had a weight, by series, state and model."""
        targets: list[str] = list(self.study.targets)
        where = self.study.selector_names.index(selector), targets.index(target)
        return np.asarray(self.selection.share[where])
