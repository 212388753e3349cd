"""One verdict on a forecaster, from all of its VaR and ES backtests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

FALSE_ALARMS = 0.05

UNDERSTATED, OVERSTATED = "risk is understated", "risk is overstated"
DEPENDENT = "breaches are not independent"
_SHORT = "short sample"
#: These reject up to 8% of correct forecasts at a nominal 0.25%, so no allowance could hold.
_UNRELIABLE = ("dynamic-quantile", "du-escanciano-conditional")


class Evidence(NamedTuple):
    """A test, as in `kupiec at 2.5%`, the fault that it looks for, and its own p-value."""

    test: str
    fault: str
    p_value: float


@dataclass(frozen=True)
class Verdict:
    """`p_value` is that of all `tests` together; `failed` has the culprits, the strongest first.

    `remarks` are sentences on what the status does not show. `few_days` are those tested, if they
    are too few to pass.
    """

    status: Literal["pass", "fail", "untested"]
    p_value: float
    tests: int
    failed: tuple[Evidence, ...]
    remarks: tuple[str, ...]
    few_days: int = 0

    @property
    def faults(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.fault for each in self.failed))

    @property
    def reason(self) -> str:
        """One sentence, which names the tests that fail."""
        if self.status == "untested":
            few = f"{self.few_days} day(s) are too few to pass, as not one breach is due in them."
            return few if self.few_days else "No test has a result yet."
        together = f"{self.tests} tests together give p = {self.p_value:.2g}"
        if self.status == "pass":
            return f"{together}."
        causes = (
            f"{fault} ({', '.join(each.test for each in self.failed if each.fault == fault)})"
            for fault in self.faults
        )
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
    rows = _named(records)
    known = (each for row in rows for each in _evidence(row) if not np.isnan(each.p_value))
    evidence = sorted(known, key=lambda each: each.p_value)
    if not evidence:
        return Verdict("untested", np.nan, 0, (), ())
    p_value, rejected = jointly([each.p_value for each in evidence])
    failed = tuple(evidence[:rejected])
    if not failed and all(row.get("days", np.inf) * row["level"] < 1 for row in rows):
        return Verdict("untested", np.nan, 0, (), (), int(max(row["days"] for row in rows)))
    remarks = tuple(_remarks(rows, passed=not failed))
    return Verdict("fail" if failed else "pass", p_value, len(evidence), failed, remarks)


def jointly(p_values: Sequence[float]) -> tuple[float, int]:
    """For ascending p-values: Simes's joint one, and how many Benjamini and Hochberg reject."""
    adjusted = np.array(p_values) * len(p_values) / np.arange(1, len(p_values) + 1)
    return float(adjusted.min()), int(np.flatnonzero(adjusted < FALSE_ALARMS).max(initial=-1)) + 1


def _named(records: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    rows = list(map(dict, records))
    several_targets = len({row.get("target") for row in rows}) > 1
    for row in rows:
        target = f" of {row['target']}" if several_targets else ""
        row["name"] = f"{row['test']} at {100 * row['level']:g}%{target}"
    if len({row["name"] for row in rows}) < len(rows):
        raise ValueError("A test appears twice. Give the rows of one forecaster and state.")
    return rows


def _evidence(row: dict[str, Any]) -> Iterator[Evidence]:
    # With only a few waits to go by, the duration test is unreliable too.
    if row["test"] == "christoffersen-independence" or (
        row["test"] == "duration" and row["note"] != _SHORT
    ):
        yield Evidence(row["name"], DEPENDENT, row["p_value"])
    else:
        yield Evidence(row["name"], UNDERSTATED, row["p_one_sided"])
    if row["test"] == "kupiec":
        yield Evidence(row["name"], OVERSTATED, row["p_value"] if row["p_one_sided"] > 0.5 else 1.0)


def _remarks(rows: list[dict[str, Any]], passed: bool) -> Iterator[str]:
    for row in rows:
        if row["zone"] in ("amber", "red"):
            yield f"Basel's traffic light is {row['zone']}."
    if not passed:
        return
    if all(row["note"] in (_SHORT, "too few breaches") for row in rows):
        yield "The sample is short, so only a gross error would show."
    if doubts := [r["name"] for r in rows if r["test"] in _UNRELIABLE and r["p_value"] < 0.01]:
        yield f"Below 0.01 but not counted, as prone to false alarms: {', '.join(doubts)}."
