"""The record of everything a run dropped, replaced or doubts."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, fields
from typing import Generic, Literal, NamedTuple, TypeVar

import pandas as pd

from tailset.core.arrays import Days

Severity = Literal["note", "warning"]
T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    """One row of tables/findings.csv. `start` and `end` are ISO dates, or empty."""

    severity: Severity
    subject: str
    kind: str
    detail: str
    start: str = ""
    end: str = ""
    count: int = 1


class WithFindings(NamedTuple, Generic[T]):
    """The result of a step, and what the step dropped, replaced or doubts."""

    result: T
    findings: list[Finding]


def on_days(
    days: Days | pd.DatetimeIndex,
    severity: Severity,
    subject: str,
    kind: str,
    text: str,
) -> Iterator[Finding]:
    """One finding for all of `days`, if there are any."""
    if len(days):
        yield Finding(severity, subject, kind, text, iso(days[0]), iso(days[-1]), len(days))


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    columns = [field.name for field in fields(Finding)]
    return pd.DataFrame([astuple(finding) for finding in findings], columns=columns)


def iso(day: object) -> str:
    """Any kind of date as YYYY-MM-DD."""
    return str(pd.Timestamp(day).date())
