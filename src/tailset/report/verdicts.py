"""Verdicts from backtests.csv: why they fail, and how much a pass is worth."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from tailset.report.results import ResultFiles
from tailset.report.wording import counted, p_value_text, some
from tailset.scoring.miss_rates import miss_rates
from tailset.scoring.verdict import Verdict, verdict_of_records

_JUDGED = ("test", "level", "days", "p_value", "p_one_sided", "zone", "note")


class Breaches(NamedTuple):
    days: int
    breaches: int
    expected: float


def event_breaches(results: ResultFiles, series: Sequence[str]) -> Breaches:
    """The breaches of the headline one-day VaR on days with an event, summed over `series`."""
    if results.study.events is None:
        return Breaches(0, 0, 0)
    rows = results.event_backtests
    is_headline = (rows["forecaster"] == results.lead) & (rows["target"] == "day1")
    counts = rows[is_headline & (rows["test"] == "kupiec") & rows["asset"].isin(series)]
    days = int(counts["days"].sum())
    return Breaches(days, int(counts["breaches"].sum()), days * results.study.level)


def verdicts_of(rows: pd.DataFrame, by: str) -> dict[str, Verdict]:
    """A verdict for each value of the column `by`, in one forecaster's rows of backtests.csv."""
    cells = zip(*(rows[name].tolist() for name in _JUDGED), strict=True)
    records = [dict(zip(_JUDGED, row, strict=True)) for row in cells]
    groups = rows.groupby(by, sort=False, observed=True).indices
    return {name: verdict_of_records([records[at] for at in own]) for name, own in groups.items()}


def reason(found: Verdict, most: int) -> str:
    """Why it passes or fails, with about the `most` strongest tests of each fault."""
    if found.status != "fail":
        return found.reason
    tests = {
        fault: [each.test for each in found.failed if each.fault == fault] for fault in found.faults
    }
    causes = "; ".join(f"{fault} ({some(names, most)})" for fault, names in tests.items())
    return f"{causes}; {p_value_text(found.p_value)}."


def blind_spot(outcomes: int, level: float, target: str) -> str:
    """A sentence on the faults that a verdict on so many `outcomes` would probably have missed."""
    missed = miss_rates(outcomes, level, with_var99=target == "day1")
    tested = counted(outcomes, "day" if target == "day1" else "outcome")
    return (
        f"Tests on {tested} can miss a fault. A model whose ES is 20% too low would still pass in "
        f"{_roughly(missed.es_too_low)} of cases, and one with twice as many VaR breaches in "
        f"{_roughly(missed.twice_the_breaches)}."
    )


def _roughly(share: float) -> str:
    """The rates come from a simulation, and are good to about 5 points."""
    percent = 5 * round(20 * share)
    if percent == 0:
        return "under 5%"
    return "over 95%" if percent == 100 else f"about {percent}%"
