"""Calendars of events from files, DataFrames, the sample, and Yahoo through the real yfinance."""

from datetime import UTC, datetime, time

import pandas as pd
import pytest

from tailset.core.errors import DataError, DownloadError
from tailset.market.events import read_calendar
from tailset.study.sources import Asset
from tests.market.staging import Staged
from tests.market.standin import closed_port_url

QUARTERS = ["2019-02-14", "2019-04-23", "2019-07-23", "2019-10-18", "2020-01-30"]


def rows(table):
    return [tuple(row) for row in table.assign(date=table["date"].astype(str)).to_numpy()]


def kinds(findings):
    return {finding.kind: finding.severity for finding in findings}


def from_text(folder, text, assets=("KO",)):
    (folder / "events.csv").write_text(text)
    table, findings = read_calendar(folder / "events.csv", assets)
    return rows(table), kinds(findings)


def test_a_file_as_people_save_it(tmp_path):
    text = (
        "Calendar\n\nTicker;Report Date;Timing;Type;EPS\n"
        "vod.l;14.05.2019;BMO;;1,2\n"
        "KO;23.07.2019;After market close;Investor Day;\n"
        ";31.07.2019;;FOMC;\n"
        ";01.08.2019;;;\n"
        "NA;28.08.2019;n/a;;\n"
        "Source: our desk;;;;\n"
    )
    assets = ["KO", "NA", Asset(name="Vodafone", symbol="VOD.L")]
    assert from_text(tmp_path, text, assets) == (
        [
            ("", "2019-07-31", "", "fomc"),
            ("", "2019-08-01", "", "event"),
            ("KO", "2019-07-23", "after", "investor day"),
            ("NA", "2019-08-28", "", "earnings"),
            ("Vodafone", "2019-05-14", "before", "earnings"),
        ],
        {"events-undated": "note"},
    )


@pytest.mark.parametrize(
    ("asset", "day", "when", "expected"),
    [
        ("KO", "2019-07-23", "9:29", ("2019-07-23", "before")),
        ("KO", "2019-07-23", "09:30:00", ("2019-07-23", "")),
        ("KO", "2019-07-23", "4 p.m.", ("2019-07-23", "after")),
        ("KO", "2019-07-23", "12:30 PM ET", ("2019-07-23", "")),
        ("KO", "2019-07-23", time(6, 55), ("2019-07-23", "before")),
        ("KO", "2019-07-23", 0.7, ("2019-07-23", "after")),
        ("KO", "2019-07-23 00:00:00", None, ("2019-07-23", "")),
        ("KO", "2019-07-23T16:05:00-04:00", None, ("2019-07-23", "after")),
        ("KO", "July 23, 2019 at 7 AM EDT", None, ("2019-07-23", "before")),
        ("KO", datetime(2019, 7, 24, 1, tzinfo=UTC), None, ("2019-07-23", "after")),
        # New York closed at 13:00 on this day, and London closes at 16:30.
        ("KO", "2019-11-29", "14:00", ("2019-11-29", "after")),
        ("VOD.L", "2019-07-23", "16:15", ("2019-07-23", "")),
        ("7203.T", "2019-07-23", "7 PM ET", ("2019-07-24", "before")),
    ],
)
def test_a_time_of_day_is_placed_in_the_exchanges_session(asset, day, when, expected):
    frame = pd.DataFrame({"asset": [asset], "date": [day], "time": [when]})
    assert rows(read_calendar(frame, [asset])[0]) == [(asset, *expected, "earnings")]


def test_a_dataframe_gives_the_table_of_its_file_and_that_table_reads_back(tmp_path):
    frame = pd.DataFrame({"asset": ["KO", None]}, pd.DatetimeIndex(QUARTERS[:2], name="date"))
    frame.to_excel(tmp_path / "events.xlsx")
    table, _ = read_calendar(frame, ["KO"])
    assert rows(table) == [("", QUARTERS[1], "", "event"), ("KO", QUARTERS[0], "", "earnings")]
    for source in (tmp_path / "events.xlsx", table):
        pd.testing.assert_frame_equal(read_calendar(source, ["KO"])[0], table)


def test_repeats_count_once_and_keep_a_time_unless_they_disagree(tmp_path):
    text = "asset,date,time\nKO,2019-02-14,\nKO,2019-02-14,before\n"
    text += "KO,2019-04-23,before\nKO,2019-04-23,after\n"
    assert from_text(tmp_path, text) == (
        [("KO", "2019-02-14", "before", "earnings"), ("KO", "2019-04-23", "", "earnings")],
        {"events-repeated": "note"},
    )


def test_unknown_assets_are_a_warning_only_if_a_name_seems_wrong(tmp_path):
    text = "asset,date\nKO,2019-02-14\nBRK.B,2019-02-23\n"
    assert from_text(tmp_path, text)[1] == {"events-unknown-assets": "note"}
    assert from_text(tmp_path, text + "KO.,2019-04-23\n")[1] == {"events-unknown-assets": "warning"}
    assert from_text(tmp_path, "asset,date\n") == ([], {"events-missing": "warning"})
    assert from_text(tmp_path, text + "KO,TBD\n", ["KO", "BRK-B"])[1] == dict.fromkeys(
        ["events-undated", "events-unknown-assets", "events-missing"], "warning"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("asset,quarter\nKO,2019Q1\n", "no column 'date'"),
        ("Aktie,date\nKO,2019-02-14\n", "no column 'asset'"),
        ("Earnings Date\n2019-02-14\n", "no column 'asset'"),
        ("asset,date\nKO,2019-02-14\nKO,2019-14-14\n", "row 3.*not a date"),
        ("asset,date\nKO,02/04/2019\n", "ambiguous"),
        ("asset,date,time\nKO,2019-02-14,lunch\n", "row 2, column 'time': 'lunch'"),
    ],
)
def test_an_unclear_file_is_refused(tmp_path, text, cause):
    with pytest.raises(DataError, match=cause):
        from_text(tmp_path, text)


def test_coming_dates_are_kept_and_their_lack_is_reported(tmp_path):
    dates = {"KO": QUARTERS, "LATE": QUARTERS[:4], "GONE": QUARTERS[:4], "RARE": QUARTERS[::4]}
    dates["FRESH"] = [*QUARTERS[:3], "2019-11-05"]
    table = pd.Series(dates).explode().rename("date").rename_axis("asset")
    table.to_csv(tmp_path / "events.csv")
    assets = ["KO", "LATE", {"name": "GONE", "end": "2019-11-01"}, "RARE", "FRESH"]
    run = Staged(
        "events", tmp_path, events={"path": "events.csv"}, assets=assets, as_of="2019-12-31"
    )
    assert len(run.table) == len(table)
    assert run.findings[["subject", "kind", "severity"]].to_numpy().tolist() == [
        ["FRESH", "no-coming-event", "note"],
        ["LATE", "no-coming-event", "warning"],
    ]


def test_the_samples_dates(tmp_path):
    run = Staged("events", tmp_path, events={"source": "sample"}, assets=["KO", "SP500"])
    # Coca-Cola's reports of 2019, from its filings.
    assert {("KO", day, "", "earnings") for day in QUARTERS[:3]} <= set(rows(run.table))
    assert run.findings.empty


@pytest.fixture
def night(server, tmp_path, monkeypatch):
    """Runs the stages on the evening of a day, as a new process would."""
    from yfinance.data import YfData

    def night(day, assets=("KO",), url=server.url):
        class Evening(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.fromisoformat(f"{day}T23:00Z")

        monkeypatch.setattr("tailset.market.downloading.datetime", Evening)
        YfData.cache_get.cache_clear()
        downloads = {"mirror": url, "attempts": 2, "pause_seconds": 0}
        settings = {"events": {"source": "yahoo"}, "assets": assets, "downloads": downloads}
        return Staged("events", tmp_path, as_of=day, **settings)

    return night


def days(run):
    return run.table["date"].astype(str).tolist()


def test_yahoos_dates_are_stored_and_a_rerun_needs_no_network(server, night):
    hours = ["06:00", "16:00", "12:00", "00:00", "08:00"]
    server.earnings["KO"] = [f"{day} {hour}" for day, hour in zip(QUARTERS, hours, strict=True)]
    first = night("2019-12-02", ["KO", "SPY"])
    assert days(first) == QUARTERS
    assert first.table["time"].tolist() == ["before", "after", "", "", "before"]
    assert first.findings["kind"].tolist() == ["events-missing"]
    offline = night("2019-12-02", ["KO", "SPY"], closed_port_url())
    assert (rows(offline.table), offline.sources) == (rows(first.table), first.sources)


def test_dates_that_yahoo_drops_are_kept_and_one_that_it_moves_is_reported(server, night):
    server.earnings["KO"] = QUARTERS
    night("2019-12-02")
    server.earnings["KO"] = [*QUARTERS[2:4], "2020-02-04"]
    moved = night("2019-12-03")
    assert days(moved) == [*QUARTERS[:4], "2020-02-04"]
    assert moved.findings["kind"].tolist() == ["event-moved", "kept-event"]
    assert "from 2020-01-30 to 2020-02-04" in moved.findings["detail"][0]

    server.earnings["KO"] = QUARTERS[:4]
    assert days(night("2019-12-04")) == days(moved)
    del server.earnings["KO"]
    empty = night("2019-12-05")
    assert (days(empty), len(empty.found("download-failed"))) == (days(moved), 1)
    assert days(night("2019-12-02")) == QUARTERS


@pytest.mark.parametrize("faults", [["500", "500"], ["429", "429"], ["short"]])
def test_a_passing_failure_is_retried(server, night, faults):
    server.earnings["KO"], server.faults["KO earnings"] = QUARTERS, list(faults)
    assert days(night("2019-12-02")) == QUARTERS


def test_without_stored_dates_a_failure_stops_the_run(server, night):
    server.faults["KO earnings"] = ["500"] * 4
    with pytest.raises(DownloadError, match=r"KO's earnings dates from Yahoo Finance.*HTTP 500"):
        night("2019-12-02")
