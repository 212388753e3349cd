"""Check the forecasts that users bring to the contest."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.forecast_checks import impossible_forecasts, same_unit
from tailset.analysis.origins import origins_of
from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Days, Floats, as_days
from tailset.core.conventions import TARGET_DAYS
from tailset.core.errors import DataError
from tailset.core.findings import Finding, iso
from tailset.core.grids import Grid
from tailset.models.options import SUPPLIED
from tailset.models.outcomes import outcomes
from tailset.reading.headings import listing
from tailset.scoring.misuse import has_seen_outcomes
from tailset.study.schema import Study

_KEY = ["asset", "target", "model"]
_NUMBERS = ["var", "es", "var99"]


class Accepted(NamedTuple):
    rows: pd.DataFrame
    findings: list[Finding]


def _refuse_faulty_rows(table: pd.DataFrame, study: Study) -> None:
    empty = (table[_KEY] == "").any(axis=1) | table[["origin", "var", "es"]].isna().any(axis=1)
    _refuse(table, empty, "a cell is empty; fill it")
    _refuse(
        table, ~table["target"].isin(list(TARGET_DAYS)), "the target must be day1, day10 or sum10"
    )
    _refuse(table, table.duplicated([*_KEY, "origin"]), "this forecast is given twice; keep one")
    # A level may be given as the tail's probability or as the confidence, in percent or not.
    stated = np.where(table["level"] >= 1, table["level"] / 100, table["level"])
    cause = f"this forecast's level is not the study's ({study.level:g}); forecast again"
    _refuse(table, np.abs(np.minimum(stated, 1 - stated) - study.level) > 1e-9, cause)
    numbers = {name: table[name].to_numpy() for name in _NUMBERS}
    for rule in impossible_forecasts(**numbers, level=study.level):
        _refuse(table, rule.broken, rule.cause)
    taken = table["model"].isin([*study.book_models, *study.selector_names])
    _refuse(table, taken, "the study has a model or selector of this name already; rename yours")


def accept_own_forecasts(
    table: pd.DataFrame, series: Mapping[str, Returns], study: Study
) -> Accepted:
    """The rows of `table` that join the contest. Its `file` and `row` say where each came from."""
    _refuse_faulty_rows(table, study)
    wanted = table["asset"].isin(list(series)) & table["target"].isin(study.targets)
    _refuse(table, ~wanted & ~wanted.any(), "no forecast is for an asset and target of the study")
    kept = [table.iloc[:0]]
    findings = list(_left_out(table[~wanted], "the study has no such asset or target"))
    for (asset, _, _), rows in table[wanted].groupby(_KEY, sort=False):
        (dates, values), own = series[asset], origins_of(series[asset], study)
        origins = own.rolling if len(own.rolling) else own.forecast
        if not len(origins):
            findings += _left_out(rows, "the study does not forecast this asset")
            continue
        covered = _covered(rows, dates[origins], np.datetime64(study.testing_start))
        _check_unit(rows[covered], values[origins])
        findings += _foresight(rows[covered].sort_values("origin"), series[asset])
        findings += _left_out(rows[~covered], "they are not for an origin of the study")
        kept.append(rows[covered])
    used = pd.concat(kept)
    forecast = [name for name, each in series.items() if len(origins_of(each, study).forecast)]
    findings += _absences(used, forecast, list(study.targets))
    return Accepted(used[[*_KEY, "origin", *_NUMBERS]].reset_index(drop=True), findings)


def own_grids(table: pd.DataFrame, series: str) -> dict[str, list[Grid]]:
    """The accepted forecasts of one series: for each target, a grid per model."""
    grids: dict[str, list[Grid]] = {}
    mine = table[table["asset"] == series]
    for (target, model), rows in mine.groupby(["target", "model"], sort=False):
        rows = rows.sort_values("origin")
        values = {name: rows[[name]].to_numpy() for name in _NUMBERS}
        values["status"] = np.full((len(rows), 1), SUPPLIED, np.int8)
        grid = Grid(as_days(rows["origin"]), {"model": [model]}, values)
        grids.setdefault(target, []).append(grid)
    return grids


def _refuse(table: pd.DataFrame, wrong: pd.Series | Bools, cause: str) -> None:
    if wrong.any():
        first = table[wrong].iloc[0]
        raise DataError(f"{first['file']}, row {first['row']}: {cause}.")


def _describe(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    return f"{first['file']}: the model '{first['model']}' for {first['asset']}, {first['target']},"


def _covered(rows: pd.DataFrame, origins: Days, testing_start: np.datetime64) -> pd.Series:
    """The rows of the unbroken run of origins up to the last, which must reach `testing_start`."""
    days = as_days(rows["origin"])
    missing = origins[~np.isin(origins, days)]
    needed = missing[missing >= testing_start]
    if len(needed):
        raise DataError(
            f"{_describe(rows)} lacks {len(needed)} origins between {needed[0]} and {needed[-1]}. "
            "Models are compared on the same days: add them, or move testing_start or "
            "evaluation.end. An origin is the last day whose close a forecast uses."
        )
    unbroken = origins[origins > missing[-1]] if len(missing) else origins
    return pd.Series(np.isin(days, unbroken), rows.index)


def _check_unit(rows: pd.DataFrame, returns: Floats) -> None:
    days = TARGET_DAYS["sum10"] if rows["target"].iloc[0] == "sum10" else 1
    deviation, typical = np.sqrt(days * np.mean(returns**2)), -rows["var"].median()
    if not same_unit(typical, deviation):
        raise DataError(
            f"{_describe(rows)} has a median VaR of {-typical:.3g}, but the outcomes' standard "
            f"deviation is {deviation:.3g} percent. Give VaR and ES in percent: -2.5, not -0.025."
        )


def _foresight(rows: pd.DataFrame, returns: Returns) -> Iterator[Finding]:
    first, origins = rows.iloc[0], returns.dates.searchsorted(as_days(rows["origin"]))
    realised = outcomes(returns.values, origins, first["target"])
    if has_seen_outcomes(realised, rows["var"].to_numpy(), TARGET_DAYS[first["target"]]):
        detail = (
            f"The {first['target']} VaR of '{first['model']}' moves with the return that it "
            "forecasts, so it seems to use that return. Its backtests and its rank are then too "
            "good. Date each forecast by its origin, the last day whose close it uses."
        )
        yield Finding("warning", first["asset"], "own-forecasts-look-ahead", detail)


def _left_out(rows: pd.DataFrame, reason: str) -> Iterator[Finding]:
    for (asset, model), own in rows.groupby(["asset", "model"], sort=False):
        span = iso(own["origin"].min()), iso(own["origin"].max()), len(own)
        detail = f"These forecasts of '{model}' are not used: {reason}."
        yield Finding("note", asset, "own-forecasts-unused", detail, *span)


def _absences(used: pd.DataFrame, assets: list[str], targets: list[str]) -> Iterator[Finding]:
    for model, rows in used.groupby("model", sort=False):
        given = set(zip(rows["asset"], rows["target"], strict=True))
        absent = [
            f"{asset} {target}"
            for asset in assets
            for target in targets
            if (asset, target) not in given
        ]
        if absent:
            detail = (
                f"This model is left out where it has no forecasts ({listing(absent, 5)}). A "
                "pooled set includes it only if it forecasts all assets."
            )
            yield Finding("warning", model, "own-forecasts-absent", detail, count=len(absent))
