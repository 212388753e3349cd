"""One verdict on a forecaster, from all of its VaR and ES backtests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

#: The share of correct forecasters that the verdict may fail.
FALSE_ALARMS = 0.05

UNDERSTATED = "risk is understated"
OVERSTATED = "risk is overstated"
DEPENDENT = "breaches are not independent"
_SHORT = "short sample"
_FEW_BREACHES = "too few breaches"
#: These reject up to 8% of correct forecasts at a nominal 0.25%, so no allowance could hold.
_UNRELIABLE = ("dynamic-quantile", "du-escanciano-conditional")
#: An unreliable test is mentioned if its p-value is below this.
_WORTH_A_REMARK = 0.01

#: A row of a backtest table.
_Row = dict[str, Any]


class Evidence(NamedTuple):
    """A test, as in `kupiec at 2.5%`, the fault that it looks for, and its own p-value."""

    test: str
    fault: str
    p_value: float


class JointTest(NamedTuple):
    """Simes's joint p-value, and how many of the smallest Benjamini and Hochberg's rule rejects."""

    p_value: float
    rejected: int


@dataclass(frozen=True)
class Verdict:
    """Whether a forecaster passes its backtests, taken together."""

    status: Literal["pass", "fail", "untested"]
    #: The joint p-value, and the number of tests behind it.
    p_value: float
    tests: int
    #: The tests that fail, the strongest first.
    failed: tuple[Evidence, ...]
    #: Sentences on what the status does not show.
    remarks: tuple[str, ...]
    #: The days that were tested, if they are too few to pass; else 0.
    few_days: int = 0

    @property
    def faults(self) -> tuple[str, ...]:
        """What the failed tests have found, each fault once."""
        return tuple(dict.fromkeys(each.fault for each in self.failed))

    @property
    def reason(self) -> str:
        """One sentence, which names the tests that fail."""
        if self.status == "untested" and self.few_days > 0:
            days = "1 day is" if self.few_days == 1 else f"{self.few_days} days are"
            return f"{days} too few to pass: less than one breach is expected in that time."
        if self.status == "untested":
            return "No test has a result yet."
        together = f"{self.tests} tests together give p = {self.p_value:.2g}"
        if self.status == "pass":
            return f"{together}."
        causes = []
        for fault in self.faults:
            tests = [each.test for each in self.failed if each.fault == fault]
            causes.append(f"{fault} ({', '.join(tests)})")
        return f"{together}: {'; '.join(causes)}."

    def __str__(self) -> str:
        return " ".join([f"{self.status.capitalize()}.", self.reason, *self.remarks])


def verdict(backtests: pd.DataFrame) -> Verdict:
    """Judge one forecaster by its rows of a backtest table, at any levels and targets.

    The columns read are test, level, p_value, p_one_sided, zone, note, and any target and days.
    The joint p-value is Simes's, which holds for tests that move together, and the tests that
    fail are Benjamini and Hochberg's. A correct forecaster fails in at most about 5% of samples.
    """
    return verdict_of_records(backtests.to_dict("records"))


def verdict_of_records(records: Sequence[dict[str, Any]]) -> Verdict:
    """As `verdict`, for the rows as dictionaries."""
    rows = _with_names(records)
    evidence = [each for row in rows for each in _evidence(row) if not np.isnan(each.p_value)]
    if not evidence:
        return Verdict("untested", p_value=np.nan, tests=0, failed=(), remarks=())
    evidence.sort(key=lambda each: each.p_value)
    joint = jointly([each.p_value for each in evidence])
    failed = tuple(evidence[: joint.rejected])
    remarks = tuple(_remarks(rows, has_passed=not failed))
    if failed:
        return Verdict("fail", joint.p_value, len(evidence), failed, remarks)
    expected_breaches = max(row.get("days", np.inf) * row["level"] for row in rows)
    if expected_breaches < 1:
        days = int(max(row["days"] for row in rows))
        return Verdict("untested", p_value=np.nan, tests=0, failed=(), remarks=(), few_days=days)
    return Verdict("pass", joint.p_value, len(evidence), failed, remarks)


def jointly(p_values: Sequence[float]) -> JointTest:
    """Correct ascending `p_values` for multiple testing."""
    ranks = np.arange(1, len(p_values) + 1)
    adjusted = np.array(p_values) * len(p_values) / ranks
    rejected = ranks[adjusted < FALSE_ALARMS].max(initial=0)
    return JointTest(float(adjusted.min()), int(rejected))


def _with_names(records: Sequence[_Row]) -> list[_Row]:
    """Copies of the rows, each with a unique `name` such as `kupiec at 2.5%`."""
    rows = [dict(record) for record in records]
    has_several_targets = len({row.get("target") for row in rows}) > 1
    for row in rows:
        row["name"] = f"{row['test']} at {100 * row['level']:g}%"
        if has_several_targets:
            row["name"] += f" of {row['target']}"
    if len({row["name"] for row in rows}) < len(rows):
        raise ValueError("A test appears twice. Give the rows of one forecaster and state.")
    return rows


def _evidence(row: _Row) -> Iterator[Evidence]:
    """What one test says on each fault. A test without a one-sided p-value may give NaN."""
    test, name = row["test"], row["name"]
    # With only a few waits to go by, the duration test is unreliable too.
    is_reliable_duration = test == "duration" and row["note"] != _SHORT
    if test == "christoffersen-independence" or is_reliable_duration:
        yield Evidence(name, DEPENDENT, row["p_value"])
    else:
        yield Evidence(name, UNDERSTATED, row["p_one_sided"])
    if test == "kupiec":
        has_few_breaches = row["p_one_sided"] > 0.5
        yield Evidence(name, OVERSTATED, row["p_value"] if has_few_breaches else 1.0)


def _remarks(rows: list[_Row], has_passed: bool) -> Iterator[str]:
    for row in rows:
        if row["zone"] in ("amber", "red"):
            yield f"Basel's traffic light is {row['zone']}."
    if not has_passed:
        return
    if all(row["note"] in (_SHORT, _FEW_BREACHES) for row in rows):
        yield "The sample is short, so the tests could find only a very large error."
    doubts = [
        row["name"]
        for row in rows
        if row["test"] in _UNRELIABLE and row["p_value"] < _WORTH_A_REMARK
    ]
    if doubts:
        yield (
            f"These tests have a p-value below {_WORTH_A_REMARK}, but do not count because they "
            f"often reject correct forecasts: {', '.join(doubts)}."
        )
