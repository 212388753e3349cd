"""Asking one provider for several series: its client, the pace of requests, and the retries."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

import tenacity

from tailset.market.providers import pink_sheet
from tailset.market.providers.pacing import Pace
from tailset.market.providers.web import BadReply, Refused, Throttled, Unreachable
from tailset.market.store import EARNINGS_DATES, Download
from tailset.study.downloads import Downloads

#: An unreachable provider is tried for this long at most, so that a run without network ends soon.
_PATIENCE_SECONDS = 20
#: A provider that asks for a longer wait than this is not waited for.
_LONGEST_WAIT_SECONDS = 300
#: Throttling lasts longer than other failures, so its pauses are this many times as long.
_THROTTLED_PAUSES = 5

Fetch = Callable[[str], Download]


@dataclass
class Visit:
    """What the threads that download from one provider share."""

    settings: Downloads
    fetch: Fetch
    pace: Pace
    stop: threading.Event = field(default_factory=threading.Event)
    has_answered: bool = False
    #: A failure that the provider's other series would meet too.
    outage: BadReply | Refused | None = None
    #: Sessions that one series lacked in every try, so that the others need not insist on them.
    absent_days: set[date] = field(default_factory=set)

    def wait_for_turn(self) -> None:
        self.pace.wait(self.stop)
        if self.stop.is_set():
            raise Refused("the run has stopped")

    def ask(self, series: str) -> Download:
        """One try for one series."""
        try:
            download = self.fetch(series)
        except Unreachable as failure:
            if not self.has_answered:
                raise
            raise Throttled(f"it answered at first and then no more ({failure})") from None
        self.has_answered = True
        return download

    def keep_trying(self, series: str, attempt: Callable[[], None]) -> None:
        """Call `attempt` until it raises no BadReply, or the set tries are used up."""
        doubling = tenacity.wait_exponential(self.settings.pause_seconds)

        def pause(state: tenacity.RetryCallState) -> float:
            # After throttling, `pace` makes all threads wait.
            return 0 if isinstance(_failure_of(state), Throttled) else doubling(state)

        def before_pause(state: tenacity.RetryCallState) -> None:
            failure = _failure_of(state)
            say(f"{series}: try {state.attempt_number} failed: {failure}")
            if isinstance(failure, BadReply) and failure.retry_after is not None:
                self.pace.hold(failure.retry_after)
            elif isinstance(failure, Throttled):
                self.pace.hold(_THROTTLED_PAUSES * doubling(state))

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(BadReply),
            wait=pause,
            stop=self._gives_up,
            before_sleep=before_pause,
            reraise=True,
        )
        retrying(attempt)

    def _gives_up(self, state: tenacity.RetryCallState) -> bool:
        failure = _failure_of(state)
        waited = (state.seconds_since_start or 0) + state.upcoming_sleep
        asked_to_wait = failure.retry_after if isinstance(failure, BadReply) else None
        return (
            (isinstance(failure, Unreachable) and waited > _PATIENCE_SECONDS)
            or (asked_to_wait or 0) > _LONGEST_WAIT_SECONDS
            or self.stop.is_set()
            or state.attempt_number >= self.settings.attempts
        )


def _failure_of(state: tenacity.RetryCallState) -> BaseException | None:
    return state.outcome.exception() if state.outcome else None


@contextmanager
def client(provider: str, settings: Downloads, until: date | None) -> Iterator[Fetch]:
    """The function that fetches a provider's series. Each client is slow to import."""
    if provider == "fred":
        from tailset.market.providers import fred

        yield lambda series: fred.fetch(series, settings, datetime.now(UTC))
    elif provider == "pink-sheet":
        needed = min(until or date.max, date.today())
        yield lambda _: pink_sheet.fetch(settings, datetime.now(UTC), needed)
    else:
        from tailset.market.providers import yahoo, yahoo_earnings, yahoo_session

        with yahoo_session.connect(settings) as session:
            if provider == EARNINGS_DATES:
                yield lambda symbol: yahoo_earnings.fetch(symbol, session)
            else:
                yield lambda symbol: yahoo.fetch(symbol, session, datetime.now(UTC))


def say(progress: str) -> None:
    """One write per line, so that threads do not garble the job's log."""
    sys.stderr.write(f"{progress}\n")
    sys.stderr.flush()
