"""Telling the doubts about prices that can affect a result from those that cannot."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from tailset.analysis.origins import origins_of
from tailset.analysis.returns import split_series
from tailset.core.conventions import TARGET_DAYS
from tailset.models.catalogue import parse_model
from tailset.study.schema import Study

#: Findings about particular days of an asset's prices.
_ABOUT_DAYS = (
    "large-move", "possible-split", "redenomination", "stale-prices", "missing-days",
    "non-positive-prices", "off-calendar", "revision",
)  # fmt: skip
_HARMLESS = " No forecast uses these days."


class _Span(NamedTuple):
    asset: str
    first: str = ""
    last: str = ""


def days_used(study: Study, returns: pd.DataFrame) -> pd.DataFrame:
    """The `first` and `last` day of each asset's returns that its forecasts or their outcomes use.

    They are empty for an asset that has no forecast.
    """
    return pd.DataFrame(_spans(study, returns), columns=_Span._fields)


def _spans(study: Study, returns: pd.DataFrame) -> Iterator[_Span]:
    window = max((parse_model(name).window for name in study.rolling_models), default=0)
    ahead = max(TARGET_DAYS[target] for target in study.targets)
    for name, series in split_series(returns).items():
        origins = origins_of(series, study).forecast
        if not len(origins):
            yield _Span(name)
            continue
        # The panel's fit goes back to the first day.
        first = 0 if study.panel_models else max(origins[0] + 1 - window, 0)
        last = origins[-1] + ahead
        # A lost day at either end of the series belongs to it too.
        yield _Span(
            name,
            str(series.dates[first - 1]) if first else "0001-01-01",
            str(series.dates[last]) if last < len(series.dates) else "9999-12-31",
        )


def noted_if_harmless(findings: pd.DataFrame, used: pd.DataFrame, held: bool) -> pd.DataFrame:
    """`findings`, with a note in place of each warning about days that no forecast uses.

    If positions are `held`, a portfolio may use an asset's earlier days, and one without forecasts.
    """
    spans = used.set_index("asset").reindex(findings["subject"]).set_axis(findings.index)
    unforecast = spans["first"] == ""
    before = findings["end"] < spans["first"]
    after = findings["start"] > spans["last"]
    is_dated = ~unforecast & (findings["start"] != "")
    harmless = is_dated & after
    if not held:
        harmless |= unforecast | (is_dated & before)
    harmless &= findings["kind"].isin(_ABOUT_DAYS) & (findings["severity"] == "warning")
    return findings.assign(
        severity=findings["severity"].mask(harmless, "note"),
        detail=findings["detail"].mask(harmless, findings["detail"] + _HARMLESS),
    )
