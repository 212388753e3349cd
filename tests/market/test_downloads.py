"""The real yfinance and pandas-datareader clients, against the loopback stand-in."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DataError, DownloadError, StaleDataError
from tailset.market.providers import yahoo, yahoo_session
from tailset.storage.files import checksum
from tailset.study.downloads import Downloads
from tailset.study.loading import load_study
from tests.market.staging import Staged, log_returns, walk
from tests.market.standin import WORKBOOK, closed_port_url, pink_sheet, seconds

PRICES = walk()
MONTHS = pd.date_range("2018-01-01", "2019-12-01", freq="MS", name="date")
YIELDS = pd.Series(np.linspace(0.9, -0.4, len(MONTHS)).round(3), MONTHS)


def route(url, **more):
    return {"mirror": url, "attempts": 2, "pause_seconds": 0, "fred_spacing_seconds": 0, **more}


def get_prices(folder, url, assets=("KO",), tolerance=None, **settings):
    prices = {"source": "yahoo", "revision_tolerance": tolerance}
    return Staged("prices", folder, prices=prices, assets=assets, downloads=route(url), **settings)


def get_factors(folder, downloads, *factors, **settings):
    factors = [{"liquidity_horizon": 10, "source": "fred"} | factor for factor in factors]
    return Staged("factors", folder, factors=factors, downloads=downloads, **settings)


def stored(folder):
    return {path: checksum(path) for path in (folder / "data").rglob("*") if path.is_file()}


def test_adjusted_closes_are_stored_and_a_rerun_needs_no_network(server, tmp_path):
    names = ["KO", "^GSPC", "BRK-B", "ON", "NA", "NEE"]
    server.yahoo = {name: walk(seed=seed) for seed, name in enumerate(names)}
    assets = [*names[:-1], {"name": "FPL", "symbol": "nee"}]
    first = get_prices(tmp_path, server.url, assets)
    for column, name in zip(first.table, names, strict=True):
        np.testing.assert_array_equal(first.table[column], log_returns(server.yahoo[name]))
    assert list(first.table) == [*names[:-1], "FPL"]
    source = first.sources[0]
    assert Path(source["path"]).parent.parent == tmp_path / "data" / "yahoo"
    assert source["sha256"] == checksum(Path(source["path"]))
    assert datetime.fromisoformat(source["fetched"]).tzinfo == UTC

    offline = get_prices(tmp_path, closed_port_url(), assets, results="elsewhere")
    assert checksum(offline.layout.returns) == checksum(first.layout.returns)
    assert offline.sources == first.sources


FAULTS = {
    "404": "not known there",
    "429": "too many requests",
    "500": "HTTP 500",
    "empty": "was empty",
    "html": "a web page",
    "cut": "cut off",
    "short": "cut off",
}


@pytest.mark.parametrize(("fault", "cause"), FAULTS.items())
def test_a_failed_yahoo_download_names_its_cause_and_spares_the_store(
    server, tmp_path, fault, cause
):
    server.yahoo["KO"] = PRICES[:-1]
    get_prices(tmp_path, server.url)
    before = stored(tmp_path)
    server.faults["KO"] = [fault] * 10
    with pytest.raises(DownloadError, match=f"KO from Yahoo Finance: .*{cause}"):
        get_prices(tmp_path, server.url, as_of="2019-12-31")
    assert stored(tmp_path) == before


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        *FAULTS.items(),
        (b"observation_date,GS10\n", "no values"),
        (b"<html>Sign in</html>", "a web page"),
        (b"observation_date,GS5\n2019-01-01,2.5\n", "'GS5' instead"),
        (b"observation_date,GS10\n2019-01-01,2.5\n2019-02-01,2.", "cut off"),
        (b"observation_date,GS10\n2019-01-01,2.5\n2019-02-01,oops\n", "garbled"),
    ],
)
def test_a_failed_fred_download_names_its_cause(server, tmp_path, fault, cause):
    server.fred["GS10"], server.faults["GS10"] = YIELDS, [fault] * 10
    with pytest.raises(DownloadError, match=f"GS10 from FRED: .*{cause}"):
        get_factors(tmp_path, route(server.url), {"name": "GS10"})
    assert (server.asked.count("GS10") > 1) == (fault != "404")
    assert not stored(tmp_path)


@pytest.mark.parametrize("stage", ["", " probe"])
@pytest.mark.parametrize("faults", [["500", "500"], ["429", "429"], ["html"], ["cut"]])
def test_a_passing_failure_is_retried(server, tmp_path, stage, faults):
    symbol = f"NEW{faults[0]}{len(stage)}".upper()  # yfinance probes a symbol once in a process.
    server.yahoo[symbol], server.faults[symbol + stage] = PRICES, list(faults)
    assert len(get_prices(tmp_path, server.url, [symbol]).table) == len(PRICES) - 1
    assert not server.faults[symbol + stage]


def test_the_pause_between_tries_doubles(server, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    server.fred["GS10"], server.faults["GS10"] = YIELDS, ["500"] * 3
    get_factors(tmp_path, {"mirror": server.url, "fred_spacing_seconds": 0}, {"name": "GS10"})
    assert pauses == [2, 4, 8]


def test_an_unknown_symbol_is_named(server, tmp_path):
    server.yahoo["KO"] = PRICES
    with pytest.raises(DownloadError, match=r"FPL from Yahoo Finance: .*may have changed"):
        get_prices(tmp_path, server.url, ["KO", "FPL"])


def test_under_warn_an_unknown_symbol_is_set_aside(server, tmp_path):
    server.yahoo["KO"] = PRICES
    run = get_prices(tmp_path, server.url, ["KOO", "KO"], as_of="2019-12-31", on_stale="warn")
    assert run.table.count().to_dict() == {"KOO": 0, "KO": len(PRICES) - 1}
    (fault,) = pd.read_parquet(run.layout.faults).itertuples()
    assert (fault.asset, fault.status) == ("KOO", "not-forecast")
    assert "Check the name" in fault.reason and "`end:`" in fault.reason


def test_a_symbol_that_yahoo_drops_keeps_its_stored_prices_once_it_has_an_end(server, tmp_path):
    server.yahoo = {"KO": PRICES[:"2019-12-26"], "XOM": PRICES[:"2019-12-26"]}
    get_prices(tmp_path, server.url, ["KO", "XOM"], as_of="2019-12-26")
    server.yahoo = {"KO": PRICES}
    with pytest.raises(DownloadError, match=r"`end:`.*run to 2019-12-26.*`on_stale: warn`"):
        get_prices(tmp_path, server.url, ["KO", "XOM"], as_of="2019-12-31")
    assets = ["KO", {"name": "XOM", "end": "2019-12-27"}]
    run = get_prices(tmp_path, server.url, assets, as_of="2019-12-31")
    np.testing.assert_array_equal(run.table["XOM"].dropna(), log_returns(PRICES[:"2019-12-26"]))
    assert run.found("ends-early")["subject"].tolist() == ["XOM"]


def test_negative_adjusted_closes_are_refused_and_never_stored(server, tmp_path):
    server.yahoo = {"KO": PRICES[:-1], "PEP": PRICES[:-1]}
    get_prices(tmp_path, server.url, ["KO", "PEP"], as_of="2019-12-30")
    before = stored(tmp_path)
    server.yahoo = {"KO": PRICES - PRICES.min() - 3, "PEP": PRICES}
    with pytest.raises(DownloadError, match=r"KO from Yahoo.*adjusted close is negative"):
        get_prices(tmp_path, server.url, as_of="2019-12-31")
    assert stored(tmp_path) == before
    run = get_prices(tmp_path, server.url, ["KO", "PEP"], as_of="2019-12-31", on_stale="warn")
    np.testing.assert_array_equal(run.table["KO"].dropna(), log_returns(PRICES[:-1]))
    assert "adjusted close is negative" in run.found("download-failed")["detail"].item()


def test_negative_adjusted_closes_matter_only_after_the_assets_start(server, tmp_path):
    server.yahoo["KO"] = PRICES.mask(PRICES.index < "2018-03", -1.0)
    run = get_prices(tmp_path, server.url, [{"name": "KO", "start": "2018-06-01"}])
    np.testing.assert_array_equal(run.table["KO"], log_returns(PRICES["2018-06":]))
    # The stored download does not serve a study that needs the faulty days.
    server.yahoo["KO"] = PRICES
    np.testing.assert_array_equal(get_prices(tmp_path, server.url).table["KO"], log_returns(PRICES))


def test_a_price_that_really_was_negative_is_kept(server, tmp_path):
    server.yahoo["OIL"] = PRICES.mask(PRICES.index == "2019-04-22", -37.0)
    run = get_prices(tmp_path, server.url, ["OIL"])
    gaps = pd.read_parquet(run.layout.root / "inputs" / "price_gaps.parquet")
    assert gaps["ratio"][0] == -37 / PRICES["2019-04-18"]


def test_a_moved_address_of_yahoo_is_not_blamed_on_the_symbol(server, tmp_path):
    server.yahoo["KO"], server.faults["KO"] = PRICES, ["404"] * 2
    with pytest.raises(DownloadError, match=r"may have moved\. Upgrade yfinance"):
        get_prices(tmp_path, server.url, on_stale="warn")


@pytest.mark.parametrize("faults", [{"GS10": ["404"], "DGS10": ["404"]}, {"GS10": ["moved"]}])
def test_a_moved_address_of_fred_is_not_blamed_on_the_name(server, tmp_path, faults):
    server.fred["GS10"], server.faults = YIELDS, faults
    with pytest.raises(DownloadError, match="address may have moved") as raised:
        get_factors(tmp_path, route(server.url), {"name": "GS10"})
    assert "Check the name" not in str(raised.value)


def test_an_older_download_does_not_pass_for_a_damaged_newer_one(server, tmp_path):
    server.yahoo["KO"] = PRICES[:-1]
    get_prices(tmp_path, server.url)
    server.yahoo["KO"] = PRICES
    newer = get_prices(tmp_path, server.url, as_of="2019-12-31")
    Path(newer.sources[0]["path"]).write_bytes(b"damaged")
    pd.testing.assert_frame_equal(get_prices(tmp_path, server.url).table, newer.table)


def test_without_network_there_is_one_message(tmp_path):
    with pytest.raises(DownloadError, match="Cannot reach Yahoo Finance"):
        get_prices(tmp_path, closed_port_url(), ["KO", "PEP"])
    with pytest.raises(DownloadError, match="Cannot reach FRED"):
        get_factors(tmp_path, route(closed_port_url()), {"name": "GS10"}, {"name": "GS5"})


def test_unadjusted_prices_never_pass_as_adjusted(server, tmp_path):
    server.yahoo["KO"] = PRICES
    server.edits["KO"] = lambda chart: chart["indicators"].pop("adjclose")
    with pytest.raises(DownloadError, match="no adjusted prices"):
        get_prices(tmp_path, server.url)


def blank_last_bar(chart):
    chart["indicators"]["quote"][0]["close"][-1] = None
    chart["indicators"]["adjclose"][0]["adjclose"][-1] = None


def stamp_last_bar_at_noon(chart):
    chart["timestamp"][-1] = seconds(PRICES.index[-1], "12:07")


@pytest.mark.parametrize(
    ("edit", "kind"), [(blank_last_bar, "empty-bar"), (stamp_last_bar_at_noon, "unfinished-day")]
)
def test_a_bad_last_bar_is_left_out_and_asked_for_again(server, tmp_path, edit, kind):
    server.yahoo["KO"], server.edits["KO"] = PRICES, edit
    run = get_prices(tmp_path, server.url)
    assert run.table.index[-1] == PRICES.index[-2]
    assert run.found(kind)[["subject", "start"]].values.tolist() == [["KO", "2019-12-31"]]
    with pytest.raises(StaleDataError, match="2019-12-30"):
        get_prices(tmp_path, server.url, as_of="2019-12-31")
    server.edits.clear()
    assert get_prices(tmp_path, server.url, as_of="2019-12-31").table.index[-1] == PRICES.index[-1]


@pytest.mark.parametrize(("clock", "last"), [("18:00", -2), ("21:10", -2), ("21:40", -1)])
def test_todays_bar_counts_only_after_the_close(server, clock, last):
    server.yahoo["KO"] = PRICES
    now = datetime.fromisoformat(f"2019-12-31T{clock}Z")
    with yahoo_session.connect(Downloads(mirror=server.url)) as session:
        assert yahoo.fetch("KO", session, now).table.index[-1] == PRICES.index[last]


@pytest.mark.parametrize("truncated", [PRICES[200:], PRICES[:-5]])
def test_a_shrunken_history_does_not_replace_a_whole_one(server, tmp_path, truncated):
    server.yahoo["KO"] = PRICES[:-1]
    get_prices(tmp_path, server.url)
    server.yahoo["KO"] = truncated
    with pytest.raises(DownloadError, match="less history"):
        get_prices(tmp_path, server.url, as_of="2019-12-31")


def test_stored_returns_survive_jitter_and_real_revisions_are_listed(server, tmp_path):
    server.yahoo["KO"] = PRICES[:-1]
    before = get_prices(tmp_path, server.url, as_of="2019-12-30").table["KO"]
    jitter = np.random.default_rng(1).uniform(-1e-5, 1e-5, len(PRICES))
    revised = PRICES * 0.993 * (1 + jitter)
    revised["2019-06-03"] *= 1.02
    server.yahoo["KO"] = revised

    after = get_prices(tmp_path, server.url, as_of="2019-12-31")
    moved = before.index[after.table["KO"][:-1] != before].strftime("%F").tolist()
    assert moved == after.found("revision")["start"].tolist() == ["2019-06-03", "2019-06-04"]

    nowhere = closed_port_url()
    fresh = get_prices(tmp_path, nowhere, as_of="2019-12-31", results="fresh")
    assert checksum(fresh.layout.returns) == checksum(after.layout.returns)
    assert fresh.findings.equals(after.findings)
    assert get_prices(tmp_path, nowhere, as_of="2019-12-30").table["KO"].equals(before)
    exact = get_prices(tmp_path, nowhere, as_of="2019-12-31", tolerance=0)
    np.testing.assert_array_equal(exact.table["KO"], log_returns(revised))


def test_a_revision_first_seen_by_a_failed_run_is_still_listed(server, tmp_path):
    server.yahoo["KO"] = PRICES[:-1]
    get_prices(tmp_path, server.url, as_of="2019-12-30")
    revised = PRICES.mask(PRICES.index == "2019-06-03", PRICES * 1.02)
    server.yahoo["KO"] = revised[:-1]
    with pytest.raises(StaleDataError):
        get_prices(tmp_path, server.url, as_of="2019-12-31")
    server.yahoo["KO"] = revised
    assert len(get_prices(tmp_path, server.url, as_of="2019-12-31").found("revision")) == 2


def test_a_delisted_asset_is_not_asked_for_again(server, tmp_path):
    server.yahoo = {"KO": PRICES[:-1], "OLD": PRICES[:"2019-03-29"]}
    assets = ["KO", {"name": "OLD", "end": "2019-03-29"}]
    get_prices(tmp_path, server.url, assets, as_of="2019-12-30")
    server.yahoo = {"KO": PRICES}
    assert get_prices(tmp_path, server.url, assets, as_of="2019-12-31").table["OLD"].count() > 300


def test_a_changed_snapshot_is_never_used(server, tmp_path):
    server.yahoo["KO"] = PRICES
    first = get_prices(tmp_path, server.url)
    with Path(first.sources[0]["path"]).open("ab") as file:
        file.write(b"x")
    second = get_prices(tmp_path, server.url)
    assert second.sources[0]["path"] != first.sources[0]["path"]
    assert second.table.equals(first.table)


def test_an_optional_factor_that_fails_only_warns(server, tmp_path):
    server.fred["GS10"] = YIELDS
    factors = {"name": "glass", "optional": True}, {"name": "yield", "series": "GS10"}
    run = get_factors(tmp_path, route(server.url), *factors)
    assert run.table["value"].tolist() == YIELDS.tolist()
    assert run.found("factor-unavailable")[["severity", "subject"]].values.tolist() == [
        ["warning", "glass"]
    ]
    offline = get_factors(tmp_path, route(closed_port_url()), *factors, as_of="2019-12-31")
    assert offline.table.equals(run.table)


def test_factors_refresh_for_a_date_after_their_download(server, tmp_path, monkeypatch):
    class Earlier(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(2019, 11, 20, tzinfo=tz)

    server.fred["GS10"] = YIELDS[:-2]
    with monkeypatch.context() as patch:
        patch.setattr("tailset.market.downloading.datetime", Earlier)
        get_factors(tmp_path, route(server.url), {"name": "GS10"})
    server.fred["GS10"] = YIELDS
    for as_of, months, requests in (("2019-11-19", 22, 1), ("2019-12-31", 24, 2)):
        run = get_factors(tmp_path, route(server.url), {"name": "GS10"}, as_of=as_of)
        assert (len(run.table), len(server.asked)) == (months, requests)


def commodity(name):
    return {"name": name, "source": "pink-sheet"}


def small_workbook(last_month="today", code_row=False):
    values = YIELDS.set_axis(pd.date_range(end=last_month, periods=len(YIELDS), freq="MS"))
    prices = pd.DataFrame({"Urea ": values + 200, "Potassium chloride **": values + 300})
    return pink_sheet(prices, (values + 90).to_frame("Fertilizers **"), code_row)


@pytest.mark.parametrize("code_row", [True, False])
def test_the_pink_sheet_is_found_from_its_page(server, tmp_path, code_row):
    server.workbook = small_workbook(code_row=code_row)
    names = ["Urea", "Potassium chloride", "Fertilizers"]
    run = get_factors(tmp_path, route(server.url), *map(commodity, names))
    assert run.table.groupby("factor", sort=False)["value"].first().tolist() == [200.9, 300.9, 90.9]
    assert server.asked == ["workbook"]
    assert run.findings.empty
    with pytest.raises(DataError, match="Did you mean 'Urea'"):
        get_factors(tmp_path, route(server.url), commodity("Uria"))


def test_the_pink_sheets_address_can_be_given(server, tmp_path):
    server.workbook, server.page = small_workbook(), "<p>Moved</p>"
    with pytest.raises(DownloadError, match=r"no link.*pink_sheet_url"):
        get_factors(tmp_path, route(server.url), commodity("Urea"))
    downloads = route(server.url, pink_sheet_url=f"{server.url}/mine/{WORKBOOK}")
    assert len(get_factors(tmp_path, downloads, commodity("Urea")).table) == len(MONTHS)


def test_an_old_edition_serves_only_an_old_study(server, tmp_path):
    server.workbook = small_workbook("2019-12-01")
    with pytest.raises(DownloadError, match="2019-12, too old for 2021-06-30"):
        get_factors(tmp_path, route(server.url), commodity("Urea"), as_of="2021-06-30")
    run = get_factors(tmp_path, route(server.url), commodity("Urea"), as_of="2019-12-31")
    assert run.found("old-edition")["severity"].tolist() == ["warning"]
    with pytest.raises(DownloadError, match="too old for 2021-06-30"):
        get_factors(tmp_path, route(server.url), commodity("Urea"), as_of="2021-06-30")


@pytest.mark.parametrize(
    ("fault", "cause"), [("html", "web page"), ("short", "not a readable xlsx")]
)
def test_a_broken_workbook_is_refused(server, tmp_path, fault, cause):
    server.workbook, server.faults["workbook"] = small_workbook(), [fault] * 2
    with pytest.raises(DownloadError, match=cause):
        get_factors(tmp_path, route(server.url), commodity("Urea"))


def test_replies_recorded_from_the_providers_are_understood(server, tmp_path, shared):
    exports = shared / "exports"
    recorded = (exports / "yahoo_chart_AAPL.json").read_bytes()
    server.yahoo["AAPL"], server.faults["AAPL"] = PRICES, [recorded]
    adjusted = json.loads(recorded)["chart"]["result"][0]["indicators"]["adjclose"][0]["adjclose"]
    returns = get_prices(tmp_path, server.url, ["AAPL"]).table["AAPL"]
    assert returns.tolist() == log_returns(pd.Series(adjusted)).tolist()
    assert returns.index[-1] == pd.Timestamp("2025-10-29")

    server.fred["DGS10"] = YIELDS
    server.faults["DGS10"] = [(exports / "fred_old_header_DGS10.csv").read_bytes()]
    assert len(get_factors(tmp_path, route(server.url), {"name": "DGS10"}).table) == 15427

    of_paper = [f for f in load_study(["paper"]).factors if f.source == "pink-sheet"]
    for edition, updated in {"2025-05": "May 02, 2025", "2026-03": "March 03, 2026"}.items():
        server.workbook = (exports / f"pink_sheet_{edition}.xlsx").read_bytes()
        settings = {"factors": of_paper, "downloads": route(server.url), "as_of": "2019-12-31"}
        run = Staged("factors", tmp_path / edition, **settings)
        assert (run.sources[0]["edition"], len(run.found("rounded-edition"))) == (updated, 0)
        table = run.table
        assert table["factor"].nunique() == len(of_paper)
        potash = pd.read_csv(shared / "market" / "factors" / "WB_POTASSIUM_CHLORIDE.csv")["value"]
        assert table.query("factor == 'potash'")["value"].tolist() == pytest.approx(potash[:720])
