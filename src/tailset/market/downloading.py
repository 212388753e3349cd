"""Getting each series that a study needs: from the store if it serves, else from its provider."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

import pandas as pd
import tenacity

from tailset.core.errors import DownloadError
from tailset.market import histories, store
from tailset.market.planning import PROVIDERS
from tailset.market.providers import pink_sheet
from tailset.market.providers.pacing import Pace
from tailset.market.providers.web import BadReply, Refused, Throttled, Unreachable
from tailset.market.serving import Demand, Need, Serves
from tailset.market.store import Download, Index, Snapshot
from tailset.study.downloads import Downloads

__all__ = ["Downloader", "Need"]

#: An unreachable provider is tried for this long at most, so that a run without network ends soon.
_PATIENCE_SECONDS = 20
#: A provider that asks for a longer wait than this is not waited for.
_LONGEST_WAIT_SECONDS = 300
#: Throttling lasts longer than other failures, so its pauses are this many times as long.
_THROTTLED_PAUSES = 5

Fetch = Callable[[str], Download]


class _Incomplete(BadReply):
    """A usable reply that skips sessions, which another try may bring."""


@dataclass
class _Visit:
    """What the threads that download from one provider share."""

    fetch: Fetch
    pace: Pace
    stop: threading.Event = field(default_factory=threading.Event)
    answered: bool = False
    #: A failure that the provider's other series would meet too.
    outage: BadReply | None = None
    #: Sessions that one series lacked in every try, so that the others need not insist on them.
    absent_days: set[date] = field(default_factory=set)


@dataclass(frozen=True)
class Downloader:
    """`until` is the last day that the study needs, if any; `strict` if that is `as_of`.

    With `use_older`, a series whose download fails takes its newest snapshot, with a warning.
    """

    settings: Downloads
    exchange: str
    until: date | None
    strict: bool
    tolerance: float
    use_older: bool = False

    @property
    def _demand(self) -> Demand:
        return Demand(self.exchange, self.until, self.strict)

    def gather(self, needs: list[Need]) -> Index:
        """Raise DownloadError at the first series that fails and is not optional."""
        index = Index()
        for need in needs:
            snapshot, serves = self._demand.choose(self.settings.folder, need)
            if snapshot and serves is Serves.YES:
                index.paths[need.key] = str(snapshot.path)
        missing = sorted((n for n in needs if n.key not in index.paths), key=lambda n: n.optional)
        _say(f"{len(index.paths)} of {len(needs)} series are stored in {self.settings.folder}")
        try:
            for provider in dict.fromkeys(need.provider for need in missing):
                self._download_all([need for need in missing if need.provider == provider], index)
        except DownloadError as error:
            if not index.paths:
                raise
            raise DownloadError(
                f"{error} {len(index.paths)} of {len(needs)} series are stored, and the same "
                "command resumes with the rest."
            ) from None
        return index

    def _download_all(self, needs: list[Need], index: Index) -> None:
        provider = needs[0].provider
        spacing = self.settings.fred_spacing_seconds if provider == "fred" else 0

        def download(need: Need) -> None:
            if visit.stop.is_set():
                return
            try:
                snapshot = self._download(need, visit)
            except (BadReply, Refused) as failure:
                if isinstance(failure, Unreachable | Throttled):
                    visit.outage = failure
                if not self._do_without(need, failure, index) and not visit.stop.is_set():
                    visit.stop.set()
                    raise DownloadError(index.failures[need.key]) from None
            else:
                chosen, serves = self._demand.choose(self.settings.folder, need)
                index.paths[need.key] = str((chosen or snapshot).path)
                if serves is not Serves.YES:
                    index.unsettled.append(need.key)
                done = sum(other.key in index.paths for other in needs)
                _say(f"{PROVIDERS[provider]} {done}/{len(needs)}: {need.series} to {snapshot.last}")

        with self._client(provider) as fetch:
            visit = _Visit(fetch, Pace(spacing))
            # The first goes alone: it shows whether the provider is there, and fetches the cookie.
            download(needs[0])
            with ThreadPoolExecutor(self.settings.parallel) as pool:
                try:
                    list(pool.map(download, needs[1:]))
                finally:
                    visit.stop.set()

    def _do_without(self, need: Need, failure: Exception, index: Index) -> bool:
        """Enter a failed series in the index. Returns whether the run can go on."""
        snapshot, _ = self._demand.choose(self.settings.folder, need)
        if not snapshot and self.use_older:
            snapshot = store.newest(self.settings.folder, need.key)
            if snapshot:
                index.fallbacks[need.key] = self._message(need, failure)
        if snapshot:
            index.paths[need.key] = str(snapshot.path)
        else:
            index.failures[need.key] = self._message(need, failure)
        if snapshot or not isinstance(failure, Refused):
            index.unsettled.append(need.key)
        return bool(snapshot or need.optional)

    @contextmanager
    def _client(self, provider: str) -> Iterator[Fetch]:
        settings = self.settings
        if provider == "yahoo":
            from tailset.market.providers import yahoo

            with yahoo.connect(settings) as session:
                yield lambda symbol: yahoo.fetch(symbol, session, datetime.now(UTC))
        elif provider == "fred":
            from tailset.market.providers import fred

            yield lambda series: fred.fetch(series, settings, datetime.now(UTC))
        else:
            needed = min(self.until or date.max, date.today())
            yield lambda _: pink_sheet.fetch(settings, datetime.now(UTC), needed)

    def _download(self, need: Need, visit: _Visit) -> Snapshot:
        if visit.outage:
            raise visit.outage
        previous = store.newest(self.settings.folder, need.key)
        stored = previous.table() if previous else None
        replies: list[tuple[set[date], datetime, Download]] = []

        def attempt() -> None:
            began, download = self._ask(need, visit)
            skipped = self._skipped(need, download, stored)
            replies.append((skipped, began, self._joined(need, download, previous, stored)))
            if skipped - visit.absent_days:
                raise _Incomplete(f"the reply skips {min(skipped)}")

        try:
            self._retrying(need, visit)(attempt)
        except (BadReply, Refused):
            if not replies:
                raise
        skipped, fetched, download = min(reversed(replies), key=lambda reply: len(reply[0]))
        visit.absent_days.update(skipped)
        if previous and self.until and previous.wanted == self.until:
            # That one came too early to be used, so no run has listed its revisions yet.
            download.findings.extend(f for f in previous.findings if f.kind == "revision")
        return store.save(self.settings, need.key, download, fetched, self.until)

    def _ask(self, need: Need, visit: _Visit) -> tuple[datetime, Download]:
        visit.pace.wait(visit.stop)
        if visit.stop.is_set():
            raise Refused("the run has stopped")
        try:
            reply = datetime.now(UTC), visit.fetch(need.series)
        except Unreachable as failure:
            if not visit.answered:
                raise
            raise Throttled(f"it answered at first and then no more ({failure})") from None
        visit.answered = True
        return reply

    def _retrying(self, need: Need, visit: _Visit) -> tenacity.Retrying:
        doubling = tenacity.wait_exponential(self.settings.pause_seconds)

        def failure_of(state: tenacity.RetryCallState) -> BaseException | None:
            return state.outcome.exception() if state.outcome else None

        def pause(state: tenacity.RetryCallState) -> float:
            return 0 if isinstance(failure_of(state), Throttled) else doubling(state)

        def before_pause(state: tenacity.RetryCallState) -> None:
            failure = failure_of(state)
            _say(f"{need.series}: try {state.attempt_number} failed: {failure}")
            if isinstance(failure, BadReply) and failure.retry_after is not None:
                visit.pace.hold(failure.retry_after)
            elif isinstance(failure, Throttled):
                visit.pace.hold(_THROTTLED_PAUSES * doubling(state))

        def give_up(state: tenacity.RetryCallState) -> bool:
            failure = failure_of(state)
            waited = (state.seconds_since_start or 0) + state.upcoming_sleep
            return (
                (isinstance(failure, Unreachable) and waited > _PATIENCE_SECONDS)
                or (getattr(failure, "retry_after", None) or 0) > _LONGEST_WAIT_SECONDS
                or visit.stop.is_set()
                or state.attempt_number >= self.settings.attempts
            )

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(BadReply),
            wait=pause,
            stop=give_up,
            before_sleep=before_pause,
            reraise=True,
        )

    def _skipped(self, need: Need, download: Download, stored: pd.DataFrame | None) -> set[date]:
        """The sessions that Yahoo left out and that are worth another try."""
        if need.provider != "yahoo":
            return set()
        gaps, costs_return = self._demand.gaps(need, download.table)
        if stored is None:
            return set(gaps.tolist())
        # A gap that the last download had too is old news, unless the run depends on it.
        is_new = (gaps > stored.index[-1]) | (costs_return & ~pd.Index(gaps).isin(stored.index))
        return {*gaps[is_new].tolist(), *histories.newly_lost(download.table, stored).tolist()}

    def _joined(
        self, need: Need, download: Download, previous: Snapshot | None, stored: pd.DataFrame | None
    ) -> Download:
        """The reply and what it must keep of the stored history. Raises if it was cut short."""
        first, late = download.table.index[0].date(), self._demand.begins_too_late
        if download.listed and late(first) and not late(download.listed):
            raise BadReply(
                f"the reply begins on {first}, after the study's end, though it has traded since "
                f"{download.listed}. Try again later"
            )
        if previous is None or stored is None or stored.index[0] > download.table.index[-1]:
            stored = None
        else:
            if need.provider == "fred":
                download = histories.with_earlier_years(download, stored)
            if histories.is_truncated(download.table, stored):
                raise BadReply(
                    f"the reply has less history than {previous.path}. Try again later; to accept "
                    "it, move that series' earlier downloads away"
                )
            if need.provider == "yahoo":
                download = histories.with_lost_days(download, stored)
            else:
                download = histories.with_withdrawals(download, stored)
            if need.provider == "pink-sheet":
                restated = pink_sheet.restatements(download, stored, previous.edition)
                download = replace(download, findings=download.findings + restated)
        if need.provider == "yahoo":
            return histories.with_returns(download, stored, self.tolerance)
        return download

    def _message(self, need: Need, failure: Exception) -> str:
        provider = PROVIDERS[need.provider]
        if isinstance(failure, Unreachable):
            route = f" through {self.settings.mirror}" if self.settings.mirror else ""
            return (
                f"Cannot reach {provider}{route} ({failure}), and {self.settings.folder} holds no "
                "download that covers the study. Check the network and any proxy, or read the "
                "series from files with `source: file`."
            )
        series = "the Pink Sheet" if need.provider == "pink-sheet" else need.series
        message = f"Cannot download {series} from {provider}: {failure}."
        if isinstance(failure, Throttled):
            wait = f"{failure.retry_after:.0f} seconds" if failure.retry_after else "a few minutes"
            slower = "raise `downloads.fred_spacing_seconds`"
            slower = slower if need.provider == "fred" else "lower `downloads.parallel`"
            message += f" It seems to be throttling requests: wait {wait}, or {slower}."
        return message


def _say(progress: str) -> None:
    sys.stderr.write(f"{progress}\n")
    sys.stderr.flush()
