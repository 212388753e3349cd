"""The tables of docs/models.md, from finished runs.

python -m scripts.forecast_quality RESULTS... [--periods 2015 2020] [--by age | idle]
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.core.conventions import TARGET_DAYS, UNCONDITIONAL
from tailset.models.catalogue import PANEL_MODELS
from tailset.runner.plan import Plan
from tailset.scoring.comparison import diebold_mariano
from tailset.scoring.losses import fz0_loss
from tailset.storage.layout import Layout
from tailset.study.schema import Study

AGES = {"40-249 returns": 40, "250-999 returns": 250, "1,000 returns or more": 1000}
ZERO_SHARES = {"under 20% zero returns": 0, "20-50% zero returns": 0.2, "50% or more zeros": 0.5}
IDLE_DAYS = 250
HEADINGS = (
    "target", "series", "origins", "forecaster", "forecasts", "models kept", "breaches",
    "at 1%", "loss over ES", "FZ0 loss", "less `equal`", "p-value",
)  # fmt: skip


def scored(layout: Layout, study: Study, name: str, target: str) -> pd.DataFrame:
    """A row for each origin and forecaster of one series: the selectors and the panel models."""
    wanted, columns = [("target", "==", target)], ["origin", "var", "es", "var99", "realised"]
    combined = pd.read_parquet(
        layout.per_asset("combined", name),
        columns=[*columns, "selector", "size"],
        filters=[*wanted, ("state", "==", UNCONDITIONAL)],
    ).rename(columns={"selector": "forecaster"})
    models = pd.read_parquet(
        layout.per_asset("forecasts", name), columns=[*columns, "model"], filters=wanted
    ).rename(columns={"model": "forecaster"})
    models = models[models["origin"].isin(combined["origin"]) & models["var"].notna()]
    rows = pd.concat([combined, models[models["forecaster"].isin(PANEL_MODELS)]])
    rows = rows.astype({"forecaster": str}).dropna(subset=["realised", "var"])
    rows["loss"] = fz0_loss(rows["realised"], rows["var"], rows["es"], study.level)
    # Before the study's own models have a forecast, `equal` is no baseline.
    comparable = rows["origin"].isin(models.loc[models["forecaster"].isin(study.models), "origin"])
    baseline = rows[(rows["forecaster"] == "equal") & comparable].set_index("origin")["loss"]
    rows["excess"] = rows["loss"] - rows["origin"].map(baseline)
    rows["breach"] = rows["realised"] <= rows["var"]
    rows["breach99"] = rows["realised"] <= rows["var99"]
    rows["shortfall"] = (rows["realised"] / rows["es"]).where(rows["breach"])
    return rows[comparable | (rows["forecaster"] != "equal")].drop(columns=columns[1:])


def groups(returns: pd.Series, by: str | None) -> pd.Series:
    """The group of an asset on each of its days, by what was known then."""
    if by is None:
        return pd.Series("assets", returns.index)
    if by == "age":
        measure, starts = returns.expanding().count(), AGES
    else:
        measure, starts = (returns == 0).rolling(IDLE_DAYS, min_periods=1).mean(), ZERO_SHARES
    return pd.cut(measure, [*starts.values(), np.inf], right=False, labels=list(starts)).astype(str)


def run_rows(results: Path, by: str | None) -> Iterator[pd.DataFrame]:
    """The scored rows of each series and target, with their `group`. A portfolio is its own."""
    layout, study = Layout(results), Plan.load(results).study
    returns = pd.read_parquet(layout.returns)
    for name in study.series_names:
        if layout.per_asset("combined", name).is_file():
            own = groups(returns[name].dropna(), by) if name in returns else None
            for target in study.targets:
                rows = scored(layout, study, name, target)
                group = name if own is None else rows["origin"].map(own)
                yield rows.assign(target=target, group=group)


def periods_of(origins: pd.Series, years: list[int]) -> pd.Series:
    """The name of each origin's period. Each of the `years` begins one."""
    years = sorted(set(years))
    ends = [f"-{year - 1}" for year in years[1:]] + [" on"]
    names = [f"{year}{end}" for year, end in zip(years, ends, strict=True)]
    return pd.cut(origins.dt.year, [*years, np.inf], right=False, labels=names)


def print_table(headings: Sequence[str], rows: Iterable[list[str]]) -> None:
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |")


def record(runs: list[Path], years: list[int], by: str | None) -> Iterator[list[str]]:
    """The table's rows, over the series of all the `runs`. Each of the `years` begins a period."""
    rows = pd.concat([each for run in runs for each in run_rows(run, by)], ignore_index=True)
    rows["period"] = periods_of(rows["origin"], years)
    keys = ["target", "group", "period", "forecaster"]
    for (target, group, period, forecaster), own in rows.groupby(keys, observed=True):
        yield [target, group, period, f"`{forecaster}`", *figures(own, TARGET_DAYS[target])]


def figures(rows: pd.DataFrame, days: int) -> list[str]:
    # The mean over assets is one series, so the test allows for their correlation.
    daily = rows.groupby("origin")[["loss", "excess"]].mean()
    excess = daily["excess"].dropna()
    tested = ["", ""]
    if excess.any():
        tested = [f"{excess.mean():+.4f}", f"{diebold_mariano(excess.to_numpy(), days)[1]:.2g}"]
    return [
        f"{len(rows):,}",
        f"{rows['size'].mean():.1f}" if rows["size"].notna().any() else "",
        f"{rows['breach'].mean():.2%}",
        f"{rows['breach99'].mean():.2%}",
        f"{rows['shortfall'].mean():.2f}",
        f"{daily['loss'].mean():.4f}",
        *tested,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Each forecaster's record against `equal`.")
    parser.add_argument("results", type=Path, nargs="+", help="several runs are scored as one")
    parser.add_argument(
        "--periods", type=int, nargs="+", default=[2015, 2020], help="each period's first year"
    )
    parser.add_argument("--by", choices=["age", "idle"], help="how to group the assets")
    given = parser.parse_args()
    print_table(HEADINGS, record(given.results, given.periods, given.by))


if __name__ == "__main__":
    main()
