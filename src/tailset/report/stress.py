"""The stress periods: their table, how stressful each was, and what their charts show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.stress import NO_CRISIS
from tailset.core.arrays import Days, Floats, as_days
from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table
from tailset.report.wording import STATE_COLOURS, counted, joined
from tailset.storage.files import read_json

#: What to call a period in which the assets' volatility was under so many times the usual.
_SEVERITIES = {NO_CRISIS: "no crisis", 1.5: "mild stress", np.inf: "severe stress"}
_INDICES = {
    "factors": "Factors: the mean of a horizon's risk factors, each standardised.",
    "turbulence": "Turbulence: the assets' median absolute return, standardised, for a horizon "
    "that has no factor.",
}
_RATIO = (
    "Volatility: an asset's volatility in the period, divided by its volatility in the whole "
    "testing window. The figure is the median over the assets."
)


@dataclass(frozen=True)
class StressChart:
    """The stress index of one or more horizons. `period` is its first and last day, or empty."""

    horizons: list[int]
    source: str
    period: tuple[str, ...]
    named: bool
    dates: Days
    index: Floats

    @property
    def title(self) -> str:
        days = joined(map(str, self.horizons))
        period = " to ".join(self.period) or "no stress period"
        if self.named:
            period = f"named {period}"
        return f"{days} days, {self.source}: {period}"

    @property
    def colour(self) -> str:
        return STATE_COLOURS[f"LH{self.horizons[0]}"]


class _Horizon(NamedTuple):
    """The first two cells of a horizon's row."""

    days: str
    found_from: str


def stress_charts(results: ResultFiles) -> dict[str, list[StressChart]]:
    """The charts at the first and the last origin. Horizons that would look the same share one,
    and a horizon without an index has none."""
    periods = results.table("stress_severity").set_index(["origin", "liquidity_horizon"])
    with_factors = {factor.liquidity_horizon for factor in results.study.factors}
    periods = periods.sort_index()
    indices = pd.read_parquet(results.layout.stress_index)
    charts: dict[str, dict[object, StressChart]] = {}
    for (day, horizon), rows in indices.groupby(["origin", "liquidity_horizon"]):
        origin = str(day.date())
        index = rows["index"].to_numpy()
        if not np.isfinite(index).any():
            continue
        found = periods.loc[origin, horizon]
        source = "factors" if horizon in with_factors else "turbulence"
        period = () if pd.isna(found["start"]) else (found["start"], found["end"])
        is_named = found["basis"] == "named"
        looks = (source, period, found["basis"], index.tobytes())
        alike = charts.setdefault(origin, {})
        if looks not in alike:
            alike[looks] = StressChart([], source, period, is_named, as_days(rows["date"]), index)
        alike[looks].horizons.append(int(horizon))
    return {origin: list(alike.values()) for origin, alike in charts.items()}


def index_note(charts: Iterable[StressChart]) -> str:
    sources = {chart.source for chart in charts}
    meanings = (meaning for source, meaning in _INDICES.items() if source in sources)
    return " ".join([*meanings, "Shaded: the stress period."])


def stress_table(results: ResultFiles) -> Table:
    """The periods at the last origin and at the first."""
    by_origin = list(results.table("stress_severity").groupby("origin"))[::-1]
    columns = [Column("Horizon"), Column("Found from")]
    values = list(zip(*_horizons(results, by_origin[0][1]), strict=True))
    for origin, rows in by_origin:
        columns += [Column(edge, None, f"As of {origin}") for edge in ("From", "To")]
        values += [rows[edge].astype(object).fillna("none") for edge in ("start", "end")]
    columns += [Column(origin, 2, "Volatility as of") for origin, _ in by_origin]
    values += [rows["volatility_ratio"] for _, rows in by_origin]
    body = list(zip(*values, strict=True))
    return Table("Stress periods by liquidity horizon", columns, body, _notes(results))


def severity_table(results: ResultFiles) -> Table:
    """The periods at the last origin, with their severity in words."""
    table = results.table("stress_severity")
    latest = table[table["origin"] == table["origin"].max()]
    rows = [
        (*names, "none" if pd.isna(row.start) else f"{row.start} to {row.end}", _severity(row))
        for names, row in zip(_horizons(results, latest), latest.itertuples(), strict=True)
    ]
    headings = ("Horizon", "Found from", "Period", "How stressful for these assets")
    return Table("", list(map(Column, headings)), rows, _notes(results))


def _horizons(results: ResultFiles, rows: pd.DataFrame) -> list[_Horizon]:
    """Each row's horizon and what its period was found from."""
    read = {entry["name"] for entry in read_json(results.layout.sources("factors"))}
    used = [factor.liquidity_horizon for factor in results.study.factors if factor.name in read]
    others = {"named": "named dates", "turbulence": "the assets' turbulence"}
    return [
        _Horizon(f"{horizon} days", others.get(basis) or counted(used.count(horizon), "factor"))
        for horizon, basis in zip(rows["liquidity_horizon"], rows["basis"], strict=True)
    ]


def _severity(row: Any) -> str:
    if pd.isna(ratio := row.volatility_ratio):
        return "" if pd.isna(row.start) else "Unknown: no asset traded then"
    words = next(words for below, words in _SEVERITIES.items() if ratio < below)
    return f"{words.capitalize()}: {ratio:.2f} times the usual volatility"


def _notes(results: ResultFiles) -> list[str]:
    notes = [_RATIO]
    if results.table("stress_severity")["start"].isna().any():
        notes.append("A horizon without a stress period uses the models selected on all days.")
    return notes
