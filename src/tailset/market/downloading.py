"""Getting each series that a study needs: from the store if it serves, else from its provider."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import NamedTuple

import pandas as pd

from tailset.core.errors import DownloadError
from tailset.market import histories, store
from tailset.market.planning import PROVIDERS
from tailset.market.providers import pink_sheet, web
from tailset.market.providers.pacing import Pace
from tailset.market.returns import has_delisted
from tailset.market.serving import Demand, Need, Serves
from tailset.market.store import EARNINGS_DATES, Download, Index, Snapshot
from tailset.market.visits import Visit, client, say
from tailset.study.downloads import Downloads

__all__ = ["Downloader", "Need"]

#: What a provider says of a symbol that has delisted, or is mistyped.
_NO_SUCH_SYMBOL = (web.Unknown, web.NoData)


class _Incomplete(web.BadReply):
    """A usable reply that skips sessions, which another try may bring."""


class _BadlyAdjusted(web.BadReply):
    """A reply whose adjusted closes cannot be trusted."""


class _Reply(NamedTuple):
    """A usable reply, joined to the stored history, and the sessions that it skips."""

    download: Download
    fetched: datetime
    skipped: set[date]


@dataclass(frozen=True)
class Downloader:
    """`until` is the last day that the study needs, if any; `strict` if that is `as_of`.

    With `use_older`, a series whose download fails takes its newest snapshot, with a warning, and
    an asset for which Yahoo has no usable prices is set aside.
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
        """Raise DownloadError at the first series that fails and that the run cannot do without."""
        index = Index()
        for need in needs:
            snapshot, serves = self._demand.choose(self.settings.folder, need)
            if snapshot and serves is Serves.YES:
                index.paths[need.key] = str(snapshot.path)
        missing = [need for need in needs if need.key not in index.paths]
        missing.sort(key=lambda need: need.optional)
        say(f"{len(index.paths)} of {len(needs)} series are stored in {self.settings.folder}")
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
        """Download one provider's series, and enter each in the `index`."""
        provider = needs[0].provider
        spacing = self.settings.fred_spacing_seconds if provider == "fred" else 0

        def download(need: Need) -> None:
            if visit.stop.is_set():
                return
            try:
                snapshot = self._download(need, visit)
            except (web.BadReply, web.Refused) as failure:
                if isinstance(failure, web.Unreachable | web.Throttled | web.Moved):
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
                say(f"{PROVIDERS[provider]} {done}/{len(needs)}: {need.series} to {snapshot.last}")

        with client(provider, self.settings, self.until) as fetch:
            visit = Visit(self.settings, fetch, Pace(spacing))
            # The first goes alone: it shows whether the provider is there, and fetches the cookie.
            download(needs[0])
            with ThreadPoolExecutor(self.settings.parallel) as pool:
                try:
                    list(pool.map(download, needs[1:]))
                finally:
                    visit.stop.set()

    def _do_without(self, need: Need, failure: Exception, index: Index) -> bool:
        """Enter a failed series in the index. Returns whether the run can go on."""
        newest = store.newest(self.settings.folder, need.key)
        message = self._message(need, failure, newest)
        snapshot, _ = self._demand.choose(self.settings.folder, need)
        if not snapshot and newest and self._may_be_older(need, failure):
            snapshot = newest
            index.fallbacks[need.key] = message
        if snapshot:
            index.paths[need.key] = str(snapshot.path)
        else:
            index.failures[need.key] = message
        is_final = isinstance(failure, web.Refused) and not isinstance(failure, web.Moved)
        if snapshot or need.asset or not is_final:
            index.unsettled.append(need.key)
        lacks_prices = need.asset and isinstance(failure, (*_NO_SUCH_SYMBOL, _BadlyAdjusted))
        return bool(snapshot or need.optional or (self.use_older and lacks_prices))

    def _may_be_older(self, need: Need, failure: Exception) -> bool:
        """Whether the newest snapshot may stand in, although it does not cover the study."""
        if self.use_older or need.provider == EARNINGS_DATES:
            return True
        # Yahoo drops a symbol once it has delisted, so no better download will come.
        delisted = need.asset and has_delisted(need.asset, self.until or date.max)
        return bool(delisted and isinstance(failure, _NO_SUCH_SYMBOL))

    def _download(self, need: Need, visit: Visit) -> Snapshot:
        """Try until a reply is complete, and store the most complete one."""
        if visit.outage:
            raise visit.outage
        previous = store.newest(self.settings.folder, need.key)
        stored = previous.table() if previous else None
        replies: list[_Reply] = []

        def attempt() -> None:
            visit.wait_for_turn()
            began = datetime.now(UTC)
            download = visit.ask(need.series)
            skipped = self._skipped(need, download, stored)
            if need.provider == EARNINGS_DATES:
                download = _with_stored_dates(download, stored)
            else:
                self._check(need, download)
                download = self._joined(need, download, previous, stored)
            replies.append(_Reply(download, began, skipped))
            if skipped - visit.absent_days:
                raise _Incomplete(f"the reply skips {min(skipped)}")

        try:
            visit.keep_trying(need.series, attempt)
        except (web.BadReply, web.Refused):
            if not replies:
                raise
        best = min(reversed(replies), key=lambda reply: len(reply.skipped))
        visit.absent_days.update(best.skipped)
        if previous and self.until and previous.wanted == self.until:
            # That one came too early to be used, so no run has listed its revisions yet.
            revisions = [finding for finding in previous.findings if finding.kind == "revision"]
            best.download.findings.extend(revisions)
        return store.save(self.settings, need.key, best.download, best.fetched, self.until)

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

    def _check(self, need: Need, download: Download) -> None:
        """Refuse a reply that begins too late, or whose adjusted closes are faulty."""
        first = download.table.index[0].date()
        is_too_late = self._demand.begins_too_late
        if download.listed and is_too_late(first) and not is_too_late(download.listed):
            raise web.BadReply(
                f"the reply begins on {first}, after the study's end, though it has traded since "
                f"{download.listed}. Try again later"
            )
        if fault := self._demand.adjustment_fault(need, download.table):
            raise _BadlyAdjusted(fault)

    def _joined(
        self, need: Need, download: Download, previous: Snapshot | None, stored: pd.DataFrame | None
    ) -> Download:
        """The reply and what it must keep of the stored history. Raises if it was cut short."""
        if previous is None or stored is None or stored.index[0] > download.table.index[-1]:
            if need.provider == "yahoo":
                return histories.with_returns(download, None, self.tolerance)
            return download
        if need.provider == "fred":
            download = histories.with_earlier_years(download, stored)
        if histories.is_truncated(download.table, stored):
            raise web.BadReply(
                f"the reply has less history than {previous.path}. Try again later. To accept the "
                "shorter history, move this series' earlier downloads to another folder"
            )
        if need.provider == "yahoo":
            download = histories.with_lost_days(download, stored)
            return histories.with_returns(download, stored, self.tolerance)
        download = histories.with_withdrawals(download, stored)
        if need.provider == "pink-sheet":
            restated = pink_sheet.restatements(download, stored, previous.edition)
            download = replace(download, findings=download.findings + restated)
        return download

    def _message(self, need: Need, failure: Exception, newest: Snapshot | None) -> str:
        provider = PROVIDERS[need.provider]
        if isinstance(failure, web.Unreachable):
            route = f" through {self.settings.mirror}" if self.settings.mirror else ""
            return (
                f"Cannot reach {provider}{route} ({failure}), and {self.settings.folder} holds no "
                "download that covers the study. Check the network and any proxy, or read the "
                "series from files with `source: file`."
            )
        names = {"pink-sheet": "the Pink Sheet", EARNINGS_DATES: f"{need.series}'s earnings dates"}
        series = names.get(need.provider, need.series)
        message = f"Cannot download {series} from {provider}: {failure}."
        if isinstance(failure, web.Throttled):
            wait = f"{failure.retry_after:.0f} seconds" if failure.retry_after else "a few minutes"
            slower = "lower `downloads.parallel`"
            if need.provider == "fred":
                slower = "raise `downloads.fred_spacing_seconds`"
            message += f" It seems to be throttling requests: wait {wait}, or {slower}."
        if need.asset and isinstance(failure, _NO_SUCH_SYMBOL) and not need.asset.end:
            if newest:
                message += (
                    " If it has delisted, give the asset `end:` with its last day; the stored "
                    f"prices run to {newest.last}."
                )
            else:
                message += (
                    " If it has delisted, Yahoo no longer has its prices: read them from a file, "
                    "and give the asset `end:` with its last day."
                )
            if not self.use_older:
                message += " With `on_stale: warn` the other assets go on."
        return message


def _with_stored_dates(download: Download, stored: pd.DataFrame | None) -> Download:
    if stored is None or stored.empty:
        return download
    if download.table.empty:
        raise web.NoData("it now sends no dates, as it does when it throttles. Try again later")
    return histories.with_stored_dates(download, stored)
