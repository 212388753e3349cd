"""Replies that skip days, begin late or are throttled, through the real clients."""

from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DownloadError
from tailset.market.downloading import Downloader, Need
from tailset.market.provenance import Provenance
from tailset.market.store import Index, forget_if_unsettled
from tailset.study.downloads import Downloads
from tailset.study.sources import Asset
from tests.market.staging import log_returns, walk
from tests.market.standin import closed_port_url, pink_sheet, reply, seconds

PRICES = walk()
KO = Need("yahoo/KO", asset=Asset(name="KO"))
SPREAD = Need("fred/SPREAD")


@pytest.fixture
def gather(server, tmp_path):
    def gather(until, *needs, strict=True, use_older=False, **settings):
        quick = {"mirror": server.url, "attempts": 3, "pause_seconds": 0, "fred_spacing_seconds": 0}
        downloads = Downloads(folder=tmp_path / "data", **quick | settings)
        downloader = Downloader(
            downloads, "XNYS", date.fromisoformat(until), strict, 0.01, use_older
        )
        return downloader.gather(list(needs))

    return gather


def without(series, *days):
    return series.drop(pd.to_datetime(list(days)))


def found(snapshot, kind):
    return [(each.severity, each.start) for each in snapshot.findings if each.kind == kind]


def test_a_reply_that_skips_a_recent_session_is_asked_for_again(server, gather):
    server.yahoo["KO"] = PRICES
    server.faults["KO"] = [reply("KO", without(PRICES, "2019-12-26"))]
    index = gather("2019-12-31", KO)
    assert index.snapshot(KO.key).table()["value"].tolist() == PRICES.tolist()
    assert (server.asked.count("KO"), index.unsettled) == (2, [])


@pytest.mark.parametrize("day", ["2019-03-08", "2019-12-27"])
def test_a_stored_day_that_yahoo_drops_is_kept_across_a_dividend(server, gather, day):
    server.yahoo["KO"] = PRICES
    server.faults["KO"] = [reply("KO", PRICES[:"2019-12-27"])]
    gather("2019-12-27", KO)
    adjusted = PRICES.mask(PRICES.index < "2019-12-30", PRICES * 0.97)
    server.yahoo["KO"] = without(adjusted, day)[:"2019-12-30"]

    snapshot = gather("2019-12-30", KO).snapshot(KO.key)
    assert snapshot.table()["return"][1:].tolist() == pytest.approx(log_returns(adjusted)[:-1])
    assert found(snapshot, "kept-day") == [("warning", day)]
    assert not found(snapshot, "revision")
    bar = snapshot.table().loc[day]
    assert bar["high"] / bar["low"] == pytest.approx(1.01 / 0.98)
    assert server.asked.count("KO") == 1 + 3

    server.yahoo["KO"] = without(adjusted, day)
    snapshot = gather("2019-12-31", KO).snapshot(KO.key)
    assert snapshot.table()["value"].tolist() == pytest.approx(adjusted.tolist())
    assert found(snapshot, "kept-day") == [("note", day)]
    assert server.asked.count("KO") == 1 + 3 + 1


@pytest.mark.parametrize(
    ("as_of", "gap"),
    [("2019-12-31", "2019-12-30"), ("2019-12-31", "2019-12-26"), ("2019-12-10", "2019-12-10")],
)
def test_a_rerun_asks_again_for_a_gap_until_it_is_filled(server, gather, tmp_path, as_of, gap):
    server.yahoo["KO"] = without(PRICES, gap)
    gather(as_of, KO).write(path := tmp_path / "index.json")
    forget_if_unsettled(path)
    assert not path.exists()

    server.yahoo["KO"] = PRICES
    gather(as_of, KO).write(path)
    forget_if_unsettled(path)
    assert gap in Index.read(path).snapshot(KO.key).table().index
    assert gather(as_of, KO, mirror=closed_port_url()) == Index.read(path)


def test_offline_a_gap_is_borne_unless_it_costs_the_return_of_as_of(server, gather):
    server.yahoo["KO"] = without(PRICES, "2019-12-27")
    first = gather("2019-12-31", KO)
    assert gather("2019-12-31", KO, mirror=closed_port_url()) == first
    with pytest.raises(DownloadError, match="Cannot reach"):
        gather("2019-12-30", KO, mirror=closed_port_url())


def test_a_gap_that_stays_leaves_a_past_result_alone(server, gather):
    halted = without(PRICES, "2019-12-04")
    server.yahoo["KO"] = halted[:"2019-12-09"]
    first = gather("2019-12-09", KO)
    server.yahoo["KO"] = halted
    gather("2019-12-31", KO)
    server.asked.clear()
    again = gather("2019-12-09", KO)
    assert (again.paths, again.unsettled, server.asked) == (first.paths, [], [])


def test_a_session_that_all_assets_lack_is_insisted_on_once(server, gather):
    server.yahoo = dict.fromkeys(("KO", "PEP"), without(PRICES, "2019-12-26"))
    gather("2019-12-31", KO, Need("yahoo/PEP", asset=Asset(name="PEP")))
    assert (server.asked.count("KO"), server.asked.count("PEP")) == (3, 1)


def listed_on(day):
    return lambda chart: chart["meta"].update(firstTradeDate=seconds(pd.Timestamp(day), "09:30"))


@pytest.mark.parametrize("strict", [True, False])
def test_a_reply_that_begins_after_the_study_does_not_serve_it(server, gather, strict):
    server.yahoo["KO"] = walk(first="2021-01-04", last="2021-03-31")
    assert gather("2019-12-31", KO, strict=strict).unsettled == [KO.key]
    server.edits["KO"] = listed_on("1962-01-02")
    with pytest.raises(DownloadError, match=r"begins on 2021-01-04.*since 1962-01-02"):
        gather("2019-12-31", KO, strict=strict)
    server.yahoo["KO"] = PRICES
    assert gather("2019-12-31", KO, strict=strict).snapshot(KO.key).first == date(2018, 1, 2)


def test_an_asset_listed_after_the_study_is_not_asked_for_again(server, gather):
    server.yahoo["KO"] = walk(first="2021-01-04", last="2021-03-31")
    server.edits["KO"] = listed_on("2021-01-04")
    assert gather("2019-12-31", KO) == gather("2019-12-31", KO, mirror=closed_port_url())


def test_bars_and_the_currency_are_handed_on(server, gather):
    server.yahoo["KO"] = PRICES
    server.edits["KO"] = lambda chart: chart["meta"].update(currency="GBp")
    snapshot = gather("2019-12-31", KO).snapshot(KO.key)
    quotes, closes = snapshot.prices(snapshot.table()), PRICES.to_numpy() + 5
    np.testing.assert_array_equal(
        [quotes.values, quotes.closes, quotes.highs, quotes.lows],
        [PRICES, closes, closes * 1.01, closes * 0.98],
    )
    provenance = Provenance()
    provenance.add("KO", "yahoo", quotes, snapshot)
    assert provenance.entries[0]["currency"] == "GBp"


def test_older_data_can_stand_in_for_a_failed_download(server, gather):
    pep = Need("yahoo/PEP", asset=Asset(name="PEP"))
    server.yahoo = dict.fromkeys(("KO", "PEP"), PRICES[:-1])
    gather("2019-12-30", KO, pep)
    server.yahoo = {"PEP": PRICES}
    index = gather("2019-12-31", KO, pep, use_older=True)
    assert [index.snapshot(need.key).last.day for need in (KO, pep)] == [30, 31]
    assert found(index.snapshot(KO.key), "download-failed") == [("warning", "2019-12-30")]
    assert index.unsettled == [KO.key]
    with pytest.raises(DownloadError, match="KO from Yahoo"):
        gather("2019-12-31", KO, pep)
    server.yahoo["NEW"], server.faults["NEW"] = PRICES, ["500"] * 6
    with pytest.raises(DownloadError, match="NEW from Yahoo"):
        gather("2019-12-31", Need("yahoo/NEW", asset=Asset(name="NEW")), use_older=True)


def fred_series(server, count):
    server.fred = {f"S{number}": PRICES for number in range(count)}
    return [Need(f"fred/{name}") for name in server.fred]


def test_requests_to_fred_are_spaced_across_threads(server, gather):
    gather("2019-12-31", *fred_series(server, 6), fred_spacing_seconds=0.2)
    # The server sees each request a little late, so the whole span is surer than each step.
    assert server.times[-1] - server.times[0] > 0.8


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(server, gather, as_date):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=3), usegmt=True)
    server.faults["S0"] = [("429", soon if as_date else "1")]
    gather("2019-12-31", *fred_series(server, 1))
    assert server.times[1] - server.times[0] >= 1


def test_a_long_retry_after_ends_the_run_at_once(server, gather):
    server.faults["S0"] = [("429", "3600")]
    with pytest.raises(DownloadError, match="throttling requests: wait 3600 seconds"):
        gather("2019-12-31", *fred_series(server, 2))
    assert server.asked == ["S0"]


@pytest.mark.parametrize("fault", ["429", "403", "hang up"])
def test_throttling_is_named_and_a_rerun_resumes(server, gather, fault):
    needs = fred_series(server, 5)
    server.faults["S3"] = [fault] * 3
    with pytest.raises(DownloadError, match=r"throttling.*3 of 5 .* resumes") as raised:
        gather("2019-12-31", *needs, parallel=1)
    assert "network" not in str(raised.value)
    server.asked.clear()
    assert len(gather("2019-12-31", *needs, parallel=1).paths) == 5
    assert server.asked == ["S3", "S4"]


@pytest.fixture
def long_ago(monkeypatch):
    """A context in which downloads are dated November 2019, so that December needs new ones."""

    class Earlier(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(2019, 11, 20, tzinfo=tz)

    def download(gather, need):
        with monkeypatch.context() as patch:
            patch.setattr("tailset.market.downloading.datetime", Earlier)
            patch.setattr("tailset.market.visits.datetime", Earlier)
            return gather("2019-11-15", need).snapshot(need.key)

    return download


@pytest.mark.parametrize(("start", "severity"), [("2019-06-03", "note"), ("2019-12-02", "warning")])
def test_freds_last_years_are_joined_to_the_stored_ones(server, gather, long_ago, start, severity):
    server.fred["SPREAD"] = PRICES[:"2019-11-19"]
    long_ago(gather, SPREAD)
    server.fred["SPREAD"] = PRICES[start:]
    snapshot = gather("2019-12-31", SPREAD).snapshot(SPREAD.key)
    expected = PRICES[(PRICES.index <= "2019-11-19") | (PRICES.index >= start)]
    assert snapshot.table()["value"].to_dict() == expected.to_dict()
    assert found(snapshot, "joined-history") == [(severity, "2018-01-02")]


def test_stored_prices_stand_in_for_a_delisted_symbol_but_not_in_an_outage(
    server, gather, long_ago
):
    server.yahoo["KO"] = PRICES[:"2019-11-19"]
    long_ago(gather, KO)
    delisted = Need(KO.key, asset=Asset(name="KO", end=date(2019, 11, 22)))
    with pytest.raises(DownloadError, match="Cannot reach"):
        gather("2019-12-31", delisted, mirror=closed_port_url())
    server.yahoo.clear()
    snapshot = gather("2019-12-31", delisted).snapshot(KO.key)
    assert found(snapshot, "download-failed") == [("warning", "2019-11-19")]


def test_a_rebased_series_is_not_joined(server, gather, long_ago):
    server.fred["SPREAD"] = PRICES[:"2019-11-19"]
    long_ago(gather, SPREAD)
    server.fred["SPREAD"] = PRICES["2019-06-03":] * 0.8
    with pytest.raises(DownloadError, match="less history"):
        gather("2019-12-31", SPREAD)


def test_a_value_that_fred_withdraws_is_reported(server, gather, long_ago):
    server.fred["SPREAD"] = PRICES[:"2019-11-19"]
    long_ago(gather, SPREAD)
    server.fred["SPREAD"] = without(PRICES, "2019-03-08")
    snapshot = gather("2019-12-31", SPREAD).snapshot(SPREAD.key)
    assert found(snapshot, "withdrawn-values") == [("warning", "2019-03-08")]


def test_the_pink_sheets_edition_and_its_rounding_are_recorded(server, gather, long_ago):
    need = Need("pink-sheet/monthly")
    prices = PRICES.resample("MS").mean().to_frame("Urea")
    server.workbook = pink_sheet(prices[:-2], prices[:-2].add_prefix("All "))
    first = long_ago(gather, need)
    assert (first.edition, first.findings) == ("November 03, 2019", [])

    server.workbook = pink_sheet(prices.round(1), prices.round(1).add_prefix("All "))
    second = gather("2019-12-31", need).snapshot(need.key)
    assert {each.kind: each.count for each in second.findings if "edition of" in each.detail} == {
        "rounded-edition": 1,
        "restated-edition": 44,
    }
    provenance = Provenance()
    provenance.add("urea", "pink-sheet", second.quotes(second.table()["Urea"]), second)
    assert provenance.entries[0]["edition"] == "January 03, 2020"
