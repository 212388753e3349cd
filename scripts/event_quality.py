"""The table of docs/events.md, from finished runs of one study with events and without.

python -m scripts.event_quality score WITH WITHOUT [--periods 2015 2020]
python -m scripts.event_quality randomise CALENDAR.csv RANDOM.csv
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.forecast_quality import periods_of, print_table, scored
from tailset.core.conventions import TARGET_DAYS
from tailset.runner.plan import Plan
from tailset.scoring.comparison import diebold_mariano
from tailset.storage.layout import Layout

LARGE_MULTIPLIER = 2
HEADINGS = (
    "target", "series", "origins", "forecaster", "less `equal` without", "less itself without",
    "p-value", "breaches", "days above 2", "their breaches", "without",
)  # fmt: skip


def paired_rows(with_events: Path, without: Path) -> Iterator[pd.DataFrame]:
    """For each series and target, the scored rows with events beside those without.

    Portfolios whose names agree up to the last hyphen, as long-1 and long-2 do, form one group.
    """
    layout, study = Layout(with_events), Plan.load(with_events).study
    plain_layout, plain_study = Layout(without), Plan.load(without).study
    for name in study.series_names:
        group = "assets" if name in study.asset_names else name.rsplit("-", 1)[0]
        path = layout.per_asset("forecasts", name)
        multipliers = pd.read_parquet(path, columns=["origin", "target", "multiplier"])
        for target in study.targets:
            plain = scored(plain_layout, plain_study, name, target)
            rows = scored(layout, study, name, target).merge(
                plain, on=["origin", "forecaster"], suffixes=("", "_without")
            )
            equal = plain[plain["forecaster"] == "equal"].set_index("origin")["loss"]
            own = multipliers[multipliers["target"] == target].groupby("origin")["multiplier"]
            yield rows.assign(
                target=target,
                group=group,
                equal_without=rows["origin"].map(equal),
                multiplier=rows["origin"].map(own.first()),
            )


def record(with_events: Path, without: Path, years: list[int]) -> Iterator[list[str]]:
    rows = pd.concat(paired_rows(with_events, without), ignore_index=True)
    rows["period"] = periods_of(rows["origin"], years)
    keys = ["target", "group", "period", "forecaster"]
    for (target, group, period, forecaster), own in rows.groupby(keys, observed=True):
        yield [target, group, period, f"`{forecaster}`", *figures(own, TARGET_DAYS[target])]


def figures(rows: pd.DataFrame, days: int) -> list[str]:
    # The mean over series is one series, so the test allows for their correlation.
    daily = rows.groupby("origin")[["loss", "loss_without", "equal_without"]].mean()
    change = daily["loss"] - daily["loss_without"]
    large = rows[rows["multiplier"] > LARGE_MULTIPLIER]
    return [
        f"{(daily['loss'] - daily['equal_without']).mean():+.4f}",
        f"{change.mean():+.4f}",
        f"{diebold_mariano(change.to_numpy(), days)[1]:.2g}",
        f"{rows['breach'].mean():.2%}",
        f"{len(large):,}",
        f"{large['breach'].mean():.1%}" if len(large) else "",
        f"{large['breach_without'].mean():.1%}" if len(large) else "",
    ]


def randomise(calendar: Path, output: Path) -> None:
    """Write as many dates for each asset, drawn from the weekdays that the calendar spans."""
    events = pd.read_csv(calendar, parse_dates=["date"], keep_default_na=False)
    weekdays = pd.bdate_range(events["date"].min(), events["date"].max())
    events["date"] = np.random.default_rng(0).choice(weekdays, len(events))
    events.to_csv(output, index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description="What a calendar of events gains.")
    commands = parser.add_subparsers(dest="command", required=True)
    score = commands.add_parser("score", help="compare a run with events to one without")
    score.add_argument("with_events", type=Path)
    score.add_argument("without", type=Path)
    score.add_argument("--periods", type=int, nargs="+", default=[2015, 2020])
    random = commands.add_parser("randomise", help="write a calendar of random dates")
    random.add_argument("calendar", type=Path)
    random.add_argument("output", type=Path)
    given = parser.parse_args()
    if given.command == "randomise":
        randomise(given.calendar, given.output)
    else:
        print_table(HEADINGS, record(given.with_events, given.without, given.periods))


if __name__ == "__main__":
    main()
