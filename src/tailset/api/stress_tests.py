"""`tailset.stress_test`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from tailset.analysis.scenarios.questions import Answer
from tailset.api import stress_plots
from tailset.api.display import sentence, warn
from tailset.api.studies import Results
from tailset.core.errors import StudyError
from tailset.core.findings import Finding
from tailset.report.stress_answers import answer_text
from tailset.runner.stress_questions import Question, ask
from tailset.storage.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class StressTest:
    """`table`, `positions` and `moves` have the columns of scenarios.csv, scenario_positions.csv
    and scenario_moves.csv. For a `loss`, `table` has a row for each main factor instead."""

    _answers: Sequence[Answer]

    @property
    def table(self) -> pd.DataFrame:
        return _joined([answer.table for answer in self._answers])

    @property
    def positions(self) -> pd.DataFrame:
        return _joined([answer.positions for answer in self._answers])

    @property
    def moves(self) -> pd.DataFrame:
        return _joined([answer.moves for answer in self._answers])

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for answer in self._answers for finding in answer.findings)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The P&L by scenario, or by position if there is one scenario. For a `loss`, each move
        as a share of the largest in the data."""
        if len(self._answers) > 1:
            raise StudyError("A plot shows one portfolio. Ask again with portfolio='NAME'.")
        return stress_plots.answer_plot(self._answers[0], ax)

    def __repr__(self) -> str:
        answers = "\n\n".join(map(answer_text, self._answers))
        return "\n".join([answers, *map(sentence, self.findings)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def stress_test(
    results: str | Path | Results = "results",
    *,
    shocks: Mapping[str, str] | None = None,
    others: Literal["follow", "still"] = "follow",
    period: str | tuple[str | date, str | date] | None = None,
    loss: str | float | None = None,
    portfolio: str | None = None,
) -> StressTest:
    """What a run's latest book makes in a scenario, as `tailset stress` shows. It writes nothing.

    Without shocks, a period or a loss, it gives the built-in episodes and the study's scenarios.

    Parameters
    ----------
    results : str, Path or Results
        A results folder, a run in its archive, or what `run` or `load` returned.
    shocks : mapping, optional
        Moves by name, such as {"market": "-20%", "USD 2Y": "+150bp"}.
    others : "follow" or "still"
        Whether the factors without a shock follow by regression.
    period : pair of dates, or str, optional
        The first and the last close to replay, or a scenario's name such as "covid-2020".
    loss : str or float, optional
        Find the move of each main factor that loses this: "10%" of net value, or an amount.
    portfolio : str, optional
        By default all.

    Returns
    -------
    StressTest
        `table`, `positions`, `moves`, `findings` and `plot()`.

    References
    ----------
    docs/scenarios.md describes the methods and their measured errors.
    """
    if isinstance(results, Results):
        results = Layout(results.folder).runs / results.run
    if not isinstance(shocks, Mapping | None):
        raise StudyError(f"shocks is {shocks!r}. Give a mapping, such as {{'market': '-20%'}}.")
    question = Question(dict(shocks or {}), _periods(period), loss, others, portfolio)
    tested = StressTest(ask(Path(results), question))
    warn(tested.findings)
    return tested


def _periods(period: object) -> list[str]:
    if period is None:
        return []
    if isinstance(period, str):
        return [period]
    if not isinstance(period, Sequence) or len(period) != 2:
        raise StudyError(f"period is {period!r}. Give two dates, or a scenario's name.")
    # A Timestamp prints with its time.
    return [":".join(str(day).partition(" ")[0] for day in period)]


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
