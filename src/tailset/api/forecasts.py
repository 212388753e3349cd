"""What `tailset.forecast` returns: forecasts that can be cut, joined, combined, saved and drawn."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from tailset.api import checks, plots
from tailset.api.display import Page, Shown, warn
from tailset.api.forecast_files import long_rows, write_rows
from tailset.api.model_sets import ModelSets
from tailset.api.supplied import refuse_impossible, supplied
from tailset.api.terms import RiskFrame, RiskSeries, Terms, carrying, terms_of
from tailset.basel.bcbs import es_bcbs
from tailset.core.conventions import BACKTEST_LEVEL, STATES, TARGET_DAYS
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding, iso, on_days
from tailset.core.grids import Grid
from tailset.models.options import FALLBACKS, QUANTITIES, STATUSES
from tailset.selection.combination import weighted_mean

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLES = (*QUANTITIES, "status")


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Shown):
    """One series' forecasts. Each table has a row per origin and a column per model.

    `realised`, `var`, `es` and `var99` are percent returns, and keep the level and the horizon
    through pandas' operations. `parameters` has the fitted ones, by model and name. With
    `events`, `multiplier` says by how much they scaled the forecasts of each origin.
    """

    target: str
    level: float
    realised: pd.Series
    var: pd.DataFrame
    es: pd.DataFrame
    var99: pd.DataFrame
    volatility: pd.DataFrame
    pit: pd.DataFrame
    status: pd.DataFrame
    findings: tuple[Finding, ...]
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    asset: Hashable = None
    multiplier: pd.Series | None = None

    def __post_init__(self) -> None:
        terms = Terms.of(self.target, self.level)
        vars(self).update(
            realised=carrying(RiskSeries(self.realised), terms),
            var=carrying(RiskFrame(self.var), terms),
            es=carrying(RiskFrame(self.es), terms),
            var99=carrying(RiskFrame(self.var99), replace(terms, level=BACKTEST_LEVEL)),
        )

    @property
    def days(self) -> int:
        """Trading days until an outcome is known."""
        return TARGET_DAYS[self.target]

    def select(
        self,
        models: str | Sequence[Hashable] | None = None,
        *,
        start: str | date | None = None,
        end: str | date | None = None,
    ) -> Self:
        """Only these `models`, at the origins from `start` to `end`."""
        days = checks.as_dates(self.var.index, "forecast")
        wanted = checks.between(days, start, end)
        if not wanted.any():
            raise DataError(
                f"start, end: no origin lies between them. The origins run from {days[0]} to "
                f"{days[-1]}."
            )
        return self._part(self.var.index[wanted], self._named(models))

    def join(self, *others: "Forecast") -> Self:
        """These models beside those of `others`, at the origins that all of them have."""
        origins, every = self.var.index, list[Forecast]((self, *others))
        for other in others:
            if not isinstance(other, Forecast):
                raise StudyError(
                    "join: give results of forecast(). For your own VaR and ES series, use `add`."
                )
            if (other.target, other.level) != (self.target, self.level):
                raise StudyError(
                    f"join: {other.target} at {other.level:g} cannot be compared with "
                    f"{self.target} at {self.level:g}. Forecast both with one target and level."
                )
            origins = origins[origins.isin(other.var.index)]
        if origins.empty:
            raise DataError("join: no origin is in all the forecasts. Give them the same dates.")
        outcomes = pd.concat([each.realised[origins] for each in every], axis=1)
        if (differ := outcomes.max(axis=1) - outcomes.min(axis=1) > 1e-9).any():
            raise DataError(
                f"join: outcomes differ on {iso(differ.idxmax())}. Join only forecasts of the "
                "same returns."
            )
        parts = [each._part(origins, list(each.var)) for each in every]
        tables = {n: pd.concat([getattr(p, n) for p in parts], axis=1) for n in _TABLES}
        if (twice := tables["var"].columns.duplicated()).any():
            name = tables["var"].columns[twice][0]
            raise StudyError(f"Two models are called '{name}'. Rename one, or select the others.")
        lost = self.var.index.append([each.var.index for each in others]).difference(origins)
        detail = "These origins are left out, because not every model has a forecast for them."
        cut = on_days(lost, "note", "origins", "origins-left-out", detail)
        return replace(
            self._part(origins, []),
            **tables,
            realised=outcomes.max(axis=1).rename("realised"),
            parameters=pd.concat([part.parameters for part in parts], axis=1),
            findings=(*dict.fromkeys(found for each in every for found in each.findings), *cut),
        )

    def add(
        self,
        name: str,
        var: pd.Series,
        es: pd.Series,
        *,
        var99: pd.Series | None = None,
        volatility: pd.Series | None = None,
        pit: pd.Series | None = None,
        check_unit: bool = True,
    ) -> Self:
        """These models and your own, whose series are labelled by origin, in percent, and for this
        target and level. Origins before its first forecast or after its last are left out."""
        known = checks.as_dates(checks.one_series(var, "var").dropna().index, "var")
        days = checks.as_dates(self.var.index, "forecast")
        origins = self.var.index[(days >= known[0]) & (days <= known[-1])] if len(known) else []
        if not len(origins):
            raise DataError(
                f"var: it has no value from {days[0]} to {days[-1]}. Index it by the forecast's "
                "origins."
            )
        given = {"var": var, "es": es, "var99": var99, "volatility": volatility, "pit": pit}
        series = {k: checks.on_origins(v, k, origins) for k, v in given.items() if v is not None}
        result = self._with(name, series, check_unit)
        warn(finding for finding in result.findings if finding not in self.findings)
        return result

    def combine(
        self,
        members: Sequence[Hashable] | Mapping[Hashable, float] | ModelSets | None = None,
        *,
        name: str = "combination",
    ) -> Self:
        """The mean forecast of all models, of some, or under weights by model. A result of `cmcs`
        or `dfc` gives one for each state, by its name. Use `join` to put it beside the models."""
        findings, sets = list[Finding](), {name: members}
        if isinstance(members, ModelSets):
            sets = dict(members.included)  # type: ignore[arg-type]
            detail = (
                "The sets were chosen on these same origins, so their combinations look better "
                "here than they would on new data. Judge them on later origins."
            )
            chosen_on = self.var.index[self.var.index.isin(members.rows)]
            findings += on_days(chosen_on, "note", "combine", "in-sample", detail)
        weights = np.array([self._weights(each) for each in sets.values()])
        weights = np.broadcast_to(weights, (len(self.var), *weights.shape))
        columns = pd.Index(list(sets), name="model", tupleize_cols=False)
        means = {n: weighted_mean(weights, getattr(self, n).to_numpy()) for n in QUANTITIES}
        tables = {n: pd.DataFrame(values, self.var.index, columns) for n, values in means.items()}
        return self._beside(tables, "combined", [*self.findings, *findings])

    def es_bcbs(self, sets: ModelSets) -> pd.Series:
        """The paper's ES_BCBS at each origin, in percent, from `sets` with the states LH10, LH20,
        LH40, LH60 and LH120. It is not Basel's capital figure."""
        if not isinstance(sets, ModelSets):
            raise StudyError("sets: give a result of cmcs or dfc.")
        if lacking := [state for state in STATES[1:] if state not in sets.included]:
            raise StudyError(
                f"sets: ES_BCBS needs a state for each liquidity horizon, and {lacking[0]} is "
                f"missing. Name the groups of stress_periods {', '.join(STATES[1:])}."
            )
        es = self.combine(sets).es[list(STATES[1:])].to_numpy()
        return pd.Series(es_bcbs(es, self.days), self.var.index, name="ES_BCBS")

    def save(self, path: str | Path, asset: str | None = None, *, prefix: str = "") -> None:
        """Write a CSV or Parquet file for a study's `own_forecasts`. `asset` is by default the name
        of the returns. A `prefix` tells the models from the study's own of the same names."""
        name = self.asset if asset is None else asset
        write_rows(Path(path), long_rows(self, name, prefix))

    def plot(self, model: Hashable = None, *, ax: "Axes | None" = None) -> "Axes":
        """The outcomes with one model's VaR, ES and breaches; by default the first's."""
        name = self._named(None if model is None else [model])[0]
        return plots.forecast_plot(self.realised, self.var[name], self.es[name], self.level, ax)

    def _named(self, models: str | Sequence[Hashable] | None) -> list[Hashable]:
        given = self.var.columns if models is None else models
        names = [given] if isinstance(given, str) else list(dict.fromkeys(given))
        if not names:
            raise StudyError("models: none is given. Name at least one.")
        checks.refuse_unknown("models", "model", names, self.var.columns)
        return list(names)

    def _weights(self, members: object) -> list[float]:
        if not isinstance(members, Mapping | pd.Series):
            members = dict.fromkeys(self._named(members), 1.0)  # type: ignore[arg-type]
        self._named(list(members.keys()))
        weights = np.array([members.get(model, 0) for model in self.var], float)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
            raise StudyError("members: give weights of zero or more, and one above zero.")
        return list(weights / weights.max())

    def _part(self, origins: pd.Index, models: Sequence[Hashable]) -> Self:
        tables = {name: getattr(self, name).loc[origins, list(models)] for name in _TABLES}
        fitted = self.parameters.columns.get_level_values(0).isin(models)
        parameters = self.parameters.loc[:, fitted].reindex(origins)
        multiplier = None if self.multiplier is None else self.multiplier[origins]
        realised = self.realised[origins]
        return replace(
            self, **tables, realised=realised, parameters=parameters, multiplier=multiplier
        )

    def _with(self, name: str, series: Mapping[str, pd.Series], check_unit: bool) -> Self:
        named = {quantity: values.rename(name) for quantity, values in series.items()}
        if any(terms != Terms.of(self.target, self.level) for terms in terms_of(series["var"])):
            raise StudyError(
                f"{name}: it is not a forecast of {self.target} at {self.level:g}. Give one with "
                "the same target and level."
            )
        realised = self.realised[series["var"].index]
        own = supplied(realised, named, None, self.days, check_unit)
        refuse_impossible(own.tables, self.level)
        found = [replace(finding, subject=name) for finding in own.findings]
        return self.join(self._beside(own.tables, "supplied", found))

    def _beside(self, tables: dict[str, pd.DataFrame], status: str, found: list[Finding]) -> Self:
        """Other models' forecasts of the same outcomes."""
        origins, models = tables["var"].index, tables["var"].columns.rename("model")
        blank = pd.DataFrame(np.nan, origins, models)
        tables = {name: tables.get(name, blank).set_axis(models, axis=1) for name in QUANTITIES}
        statuses = pd.DataFrame(status, origins, models)
        return replace(self._part(origins, []), **tables, status=statuses, findings=tuple(found))

    def _summary(self) -> pd.DataFrame:
        known = self.realised.dropna()
        var = self.var.loc[known.index]
        summary = {
            "latest VaR": self.var.iloc[-1],
            "latest ES": self.es.iloc[-1],
            "mean ES": self.es.mean(),
            "% breached": 100 * var.ge(known, axis=0).sum() / var.count(),
            "fallbacks": self.status.isin([STATUSES[code] for code in FALLBACKS]).sum(),
        }
        return pd.DataFrame(summary).rename_axis(None)

    def _page(self) -> Page:
        origins = self.realised.index
        title = (
            f"{100 * self.level:g}% VaR and ES of {self.target} in percent, at {len(origins):,} "
            f"origins from {iso(origins[0])} to {iso(origins[-1])}"
        )
        return Page([title], self._summary().round(2), self.findings)


def from_grids(
    asset: Hashable,
    target: str,
    level: float,
    grid: Grid,
    fits: Grid | None,
    origins: pd.Index,
    findings: Sequence[Finding],
) -> Forecast:
    """`origins` labels the rows of `grid`, of which those of `fits` are the last."""
    origins, models = origins.rename("origin"), pd.Index(grid.labels["model"], name="model")
    values = grid.values | {"status": np.array(STATUSES)[grid.values["status"]]}
    fitted = {
        (model, name): column[:, place]
        for place, model in enumerate(fits.labels["model"] if fits else ())
        for name, column in (fits.values.items() if fits else ())
        if name != "status" and not np.isnan(column[:, place]).all()
    }
    columns = pd.MultiIndex.from_tuples(list(fitted), names=["model", "parameter"])
    parameters = pd.DataFrame(fitted, origins[-fits.shape[0] :] if fits else origins, columns)
    return Forecast(
        target,
        level,
        pd.Series(values["realised"][:, 0], origins, name="realised"),
        **{name: pd.DataFrame(values[name], origins, models) for name in _TABLES},
        findings=tuple(findings),
        parameters=parameters.reindex(origins),
        asset=asset,
    )
