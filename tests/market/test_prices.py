"""The prices stage on users' files."""

import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DataError, StaleDataError, StudyError
from tailset.market import calendars, planning
from tailset.storage.files import checksum
from tailset.study.loading import load_study
from tests.market.staging import Staged, log_returns, study_of, walk

KO = walk()
FILE = {"source": "file", "path": "prices.csv"}


def staged(folder, columns, **settings):
    pd.DataFrame(columns).to_csv(folder / "prices.csv")
    return Staged("prices", folder, **settings)


def assert_returns(column, expected):
    assert column.dropna().index.equals(expected.index)
    np.testing.assert_allclose(column.dropna(), expected, rtol=0, atol=1e-11)


def test_clean_prices_give_log_returns_and_no_finding(tmp_path):
    run = staged(tmp_path, {"KO": KO, "PEP": 2 * KO}, assets=["PEP", {"name": "C", "symbol": "KO"}])
    assert list(run.table) == ["PEP", "C"]
    assert_returns(run.table["C"], log_returns(KO))
    assert run.findings.empty
    assert run.sources[1] == {
        "name": "C",
        "source": "file",
        "path": str(tmp_path / "prices.csv"),
        "sha256": checksum(tmp_path / "prices.csv"),
        "fetched": None,
        "first": "2018-01-02",
        "last": "2019-12-31",
        "rows": 503,
    }
    days = pd.read_parquet(run.layout.calendar)["date"]
    assert days.iloc[0] < pd.Timestamp("1999-01-05")
    assert days.iloc[-1] == KO.index[-1]
    assert pd.Timestamp("2001-09-12") not in set(days)


@pytest.mark.parametrize(
    ("value", "kind"),
    [(np.nan, "missing-days"), (0, "non-positive-prices"), (-3, "non-positive-prices")],
)
def test_no_return_is_made_across_a_gap(tmp_path, value, kind):
    run = staged(tmp_path, {"KO": KO.mask(KO.index == "2019-06-04", value)})
    assert_returns(run.table["KO"], log_returns(KO).drop(["2019-06-04", "2019-06-05"]))
    assert run.findings[["kind", "start"]].values.tolist() == [[kind, "2019-06-04"]]


@pytest.mark.parametrize("filled", ["D", "B"])
def test_filled_weekends_and_holidays_add_no_zero_returns(tmp_path, filled):
    run = staged(tmp_path, {"KO": KO.asfreq(filled, "ffill")})
    assert_returns(run.table["KO"], log_returns(KO))
    assert run.findings[["severity", "kind"]].values.tolist() == [["note", "off-calendar"]]


@pytest.mark.parametrize(
    ("factor", "kind"),
    [
        (0.5, "possible-split"),
        (10, "possible-split"),
        (1e-3, "redenomination"),
        (0.3, "large-move"),
    ],
)
def test_a_jump_is_reported_and_kept(tmp_path, factor, kind):
    jumped = KO.where(KO.index < "2019-06-04", KO * factor)
    run = staged(tmp_path, {"KO": jumped})
    assert_returns(run.table["KO"], log_returns(jumped))
    assert run.findings[["severity", "kind", "start"]].values.tolist() == [
        ["warning", kind, "2019-06-04"]
    ]


def test_a_real_crash_is_not_called_a_split(tmp_path, shared):
    prices = FILE | {"path": shared / "market" / "prices.csv"}
    run = Staged("prices", tmp_path, prices=prices, assets=["OXY"])
    assert run.table["OXY"]["2020-03-09"] == pytest.approx(-73.4, abs=0.05)
    assert run.found("large-move")["start"].tolist() == ["2020-03-09"]
    assert set(run.findings["kind"]) == {"large-move", "stale-prices"}


def test_a_stale_run_is_reported_and_kept(tmp_path):
    run = staged(tmp_path, {"KO": KO.mask(KO.index.strftime("%Y%m") == "201906").ffill()})
    assert (run.table["KO"] == 0).sum() == 20
    assert run.found("stale-prices")[["start", "end"]].values.tolist() == [
        ["2019-06-03", "2019-06-28"]
    ]


def test_each_asset_keeps_to_its_own_days(tmp_path):
    london = walk("XLON", seed=1)
    columns = {
        "KO": KO,
        "LATE": KO["2019-02-01":],
        "GONE": KO[:"2019-03-29"],
        "VOD.L": london,
        "Vodafone": london,
        "Bitcoin": walk("24/7", seed=2),
    }
    run = staged(tmp_path, columns)
    for name, prices in columns.items():
        assert_returns(run.table[name], log_returns(prices))
    assert run.findings[["subject", "kind"]].values.tolist() == [
        ["VOD.L", "calendar"],
        ["Vodafone", "calendar"],
        ["Bitcoin", "calendar"],
        ["GONE", "ends-early"],
    ]
    alone = Staged("prices", tmp_path, "alone", assets=["Vodafone"])
    assert alone.table["Vodafone"].equals(run.table["Vodafone"].dropna())


@pytest.mark.parametrize(
    ("symbol", "code"),
    [
        ("0700.HK", "XHKG"),
        ("VOD LN Equity", "XLON"),
        ("^N225", "XTKS"),
        ("BRK.B", None),
        ("NA", None),
    ],
)
def test_a_symbol_may_name_its_exchange(symbol, code):
    assert calendars.exchange_of(symbol) == code


def test_observed_dates_are_taken_as_they_come(tmp_path):
    prices = KO.drop(KO["2019-06-04":"2019-06-20"].index).drop("2018-03-01")
    run = staged(tmp_path, {"KO": prices}, assets=[{"name": "KO", "calendar": "observed"}])
    assert_returns(run.table["KO"], log_returns(prices).drop("2019-06-21"))


def test_later_data_changes_no_earlier_return(tmp_path):
    before = staged(tmp_path, {"KO": KO}, as_of="2019-03-29").table
    changed = pd.concat([KO[:"2019-03-29"], walk("24/7", "2019-03-30", "2025-12-31") / 2])
    assert staged(tmp_path, {"KO": changed}, results="new").table[:"2019-03-29"].equals(before)


def test_as_of_cuts_the_data_and_refuses_what_is_too_old(tmp_path):
    columns = {"KO": KO, "GONE": KO[:"2019-03-29"]}
    assert staged(tmp_path, columns, as_of="2019-03-31").table.index[-1] == pd.Timestamp(
        "2019-03-29"
    )
    with pytest.raises(StaleDataError, match=r"GONE.*2019-03-29.*2019-04-01"):
        staged(tmp_path, columns, as_of="2019-04-01")
    with pytest.raises(StaleDataError):
        staged(
            tmp_path, columns, as_of="2019-04-01", assets=[{"name": "GONE", "end": "2019-06-28"}]
        )
    delisted = ["KO", {"name": "GONE", "end": "2019-03-29"}]
    assert (
        len(staged(tmp_path, columns, as_of="2019-04-01", assets=delisted).found("delisted")) == 1
    )


def test_a_holiday_at_its_own_exchange_makes_no_asset_stale(tmp_path):
    run = staged(tmp_path, {"KO": KO, "VOD.L": walk("XLON")}, as_of="2019-12-26")
    assert run.table["VOD.L"].last_valid_index() == pd.Timestamp("2019-12-24")


LOG, SIMPLE = log_returns(KO), KO.pct_change().dropna()


@pytest.mark.parametrize(
    ("series", "values", "unit"),
    [
        (LOG, "log-returns", "percent"),
        (LOG / 100, "log-returns", "fraction"),
        (SIMPLE, "simple-returns", "fraction"),
        (SIMPLE * 100, "simple-returns", "percent"),
    ],
)
def test_returns_in_a_stated_unit(tmp_path, series, values, unit):
    run = staged(tmp_path, {"KO": series}, prices=FILE | {"values": values, "unit": unit})
    assert_returns(run.table["KO"], LOG)


@pytest.mark.parametrize(
    ("series", "stated", "cause"),
    [
        (LOG, {}, "holds returns, not prices"),
        (KO, {"values": "log-returns", "unit": "percent"}, "never negative"),
        (LOG, {"values": "log-returns", "unit": "fraction"}, "is it `percent`"),
        (SIMPLE, {"values": "simple-returns", "unit": "percent"}, "is it `fraction`"),
        (SIMPLE + 1, {"values": "simple-returns", "unit": "fraction"}, "never negative"),
        (SIMPLE.mask(LOG > 2.5, -1), {"values": "simple-returns", "unit": "fraction"}, "100%"),
        (KO[::5], {}, "not daily"),
        (KO[:1], {}, "fewer than two"),
    ],
)
def test_what_is_plainly_something_else_is_refused(tmp_path, series, stated, cause):
    with pytest.raises(DataError, match=cause):
        staged(tmp_path, {"KO": series}, prices=FILE | stated)


def test_a_fund_that_only_gains_is_read_and_a_calm_series_among_others_is_only_doubted(tmp_path):
    columns = {"KO": LOG, "PEP": -LOG, "FUND": LOG.abs() / 100, "CALM": LOG / 100}
    run = staged(tmp_path, columns, prices=FILE | {"values": "log-returns", "unit": "percent"})
    assert run.table.count().tolist() == [len(LOG)] * 4
    assert run.found("unit")["subject"].tolist() == ["CALM"]


def test_a_files_revisions_are_taken_and_listed(tmp_path):
    staged(tmp_path, {"KO": KO[:-1]})
    revised = KO.mask(KO.index == "2019-06-04", KO * 1.00001)
    rerun = staged(tmp_path, {"KO": revised})
    assert rerun.found("revision")["start"].tolist() == ["2019-06-04", "2019-06-05"]
    assert checksum(rerun.layout.returns) == checksum(
        Staged("prices", tmp_path, "new").layout.returns
    )
    tolerant = staged(tmp_path, {"KO": KO}, prices=FILE | {"revision_tolerance": 0.01})
    assert tolerant.table.equals(rerun.table)
    assert tolerant.findings.empty
    withdrawn = staged(tmp_path, {"KO": revised.drop("2019-06-04")})
    assert withdrawn.found("revision")["count"].tolist() == [2]


def test_a_folder_has_a_file_for_each_asset(tmp_path):
    folder = tmp_path / "my prices"
    folder.mkdir()
    for name in ("EUR%2FUSD.csv", "BRK.B.csv", "~$lock.xlsx", "notes.md"):
        KO.rename("Adj Close").to_csv(folder / name)
    prices = FILE | {"path": "my prices"}
    assert list(Staged("prices", tmp_path, prices=prices).table) == ["BRK.B", "EUR/USD"]
    study = study_of(tmp_path, prices=prices, assets=["BRK.B"])
    assert planning.input_files(study, "prices") == [folder / "BRK.B.csv"]
    with pytest.raises(DataError, match=r"no file for 'BRK-B'.*Did you mean 'BRK.B'"):
        Staged("prices", tmp_path, prices=prices, assets=["BRK-B"])


def test_mistakes_in_the_study_are_named(tmp_path):
    with pytest.raises(DataError, match=r"prices\.csv: no such file"):
        planning.input_files(study_of(tmp_path), "prices")
    with pytest.raises(DataError, match=r"no series 'KOO'.*Did you mean 'KO'"):
        staged(tmp_path, {"KO": KO}, assets=["KOO"])
    with pytest.raises(StudyError, match="Did you mean 'XLON'"):
        staged(tmp_path, {"KO": KO}, assets=[{"name": "KO", "calendar": "XLONN"}])
    with pytest.raises(StudyError, match="need their unit"):
        study_of(tmp_path, prices=FILE | {"values": "log-returns"})
    with pytest.raises(StudyError, match="List the symbols"):
        planning.list_assets(study_of(tmp_path, prices={"source": "yahoo"}))


@pytest.mark.parametrize(
    ("now", "session"),
    [
        ("2019-12-27T21:29Z", date(2019, 12, 26)),
        ("2019-12-27T21:31Z", date(2019, 12, 27)),
        ("2019-12-30T02:00Z", date(2019, 12, 27)),
        ("2019-12-24T18:31Z", date(2019, 12, 24)),  # It closes at 13:00 on Christmas Eve.
    ],
)
def test_the_latest_session_is_the_last_that_has_closed(now, session):
    assert calendars.calendar("XNYS").last_finished(datetime.fromisoformat(now)) == session


def test_the_calendar_cache_may_be_damaged_or_unwritable(tmp_path, monkeypatch):
    expected, uncached = calendars.calendar("24/5").days, calendars.calendar.__wrapped__
    monkeypatch.setattr(calendars, "user_cache_path", lambda _: tmp_path)
    uncached("24/5")
    (cached,) = tmp_path.rglob("*.npz")
    cached.write_bytes(cached.read_bytes()[:100])
    np.testing.assert_array_equal(uncached("24/5").days, expected)
    monkeypatch.setattr(calendars, "user_cache_path", lambda _: cached)
    np.testing.assert_array_equal(uncached("24/5").days, expected)


def test_the_sample_is_small_and_clean(tmp_path):
    assert sum(path.stat().st_size for path in planning.SAMPLE.iterdir()) < 10**6
    run = Staged("prices", tmp_path, prices={"source": "sample"})
    assert list(run.table) == load_study(["sample"]).asset_names
    assert run.table.notna().all(axis=None)
    assert set(run.findings["severity"]) == {"note"}


def test_planning_imports_no_pandas():
    code = "import sys, tailset.market.planning; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
