"""How results reach the user: as text, in a notebook, as warnings, and as progress."""

import inspect
import sys
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd

from tailset.core.findings import Finding

#: Work that takes longer than this gets a progress bar.
LONG_SECONDS = 2.0
_MOST_FINDINGS = 12


def sentence(finding: Finding) -> str:
    span = f" ({finding.start} to {finding.end})" if finding.start else ""
    return f"{finding.severity.capitalize()}: {finding.subject}{span}: {finding.detail}"


def warn(findings: Iterable[Finding]) -> None:
    """A script may never print its result, so warnings also reach the public function's caller."""
    frame, depth = inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
        depth += 1
    for finding in findings:
        if finding.severity == "warning":
            warnings.warn(sentence(finding).removeprefix("Warning: "), stacklevel=depth)


@dataclass(frozen=True)
class Page:
    """Lines, a table whose numbers are formatted already, and findings."""

    heading: Sequence[str]
    table: pd.DataFrame
    findings: Sequence[Finding]

    def remarks(self) -> list[str]:
        """The findings as sentences, with the warnings first."""
        ranked = sorted(self.findings, key=lambda finding: finding.severity != "warning")
        lines = [sentence(finding) for finding in ranked[:_MOST_FINDINGS]]
        if len(ranked) > _MOST_FINDINGS:
            lines.append(f"And {len(ranked) - _MOST_FINDINGS} more in `findings`.")
        return lines

    def text(self) -> str:
        return "\n".join([*self.heading, self.table.to_string(max_rows=60), *self.remarks()])

    def html(self) -> str:
        above = "<br>".join(map(escape, self.heading))
        below = "<br>".join(map(escape, self.remarks()))
        return f"<p>{above}</p>{self.table.to_html(max_rows=60, border=0)}<p>{below}</p>"


class Shown(ABC):
    """A result that prints as its page, and shows as a table in a notebook."""

    @abstractmethod
    def _page(self) -> Page: ...

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


@contextmanager
def progress_bar(steps: int, wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Yields the function that counts a step. By default only a terminal or notebook sees it."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    is_watched = sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    # Rich's own notebook display needs ipywidgets, but a notebook can redraw a line of text.
    console = Console(stderr=True, force_jupyter=False, force_terminal=is_watched)
    description, line, *_ = Progress.get_default_columns()
    bar = Progress(
        description,
        line,
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        refresh_per_second=1,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not (is_watched if wanted is None else wanted),
    )
    task = bar.add_task("Forecasting", total=steps)
    timer = threading.Timer(LONG_SECONDS, bar.start)
    timer.start()
    try:
        yield lambda: bar.advance(task)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
