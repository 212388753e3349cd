"""The record of everything a run dropped, replaced or doubts."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Finding:
    """One row of tables/findings.csv. `start` and `end` are ISO dates, or empty."""

    severity: Literal["note", "warning"]
    subject: str
    kind: str
    detail: str
    start: str = ""
    end: str = ""
    count: int = 1


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    columns = [field.name for field in fields(Finding)]
    return pd.DataFrame([astuple(finding) for finding in findings], columns=columns)


def iso(day: object) -> str:
    """Any kind of date as YYYY-MM-DD."""
    return str(pd.Timestamp(day).date())
