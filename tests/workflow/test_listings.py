"""Real lists of securities: young, flat, empty and stale ones among the others."""

import numpy as np
import pandas as pd
import pytest
import yaml

from tailset.analysis.coverage import coverage_findings, coverage_table
from tailset.core.errors import DataError, StaleDataError
from tailset.reading import price_series as series
from tailset.runner.plan import complete
from tailset.runner.price_study import is_ours, study_for_prices, study_text
from tailset.storage.files import read_csv
from tailset.storage.layout import Layout
from tailset.study.loading import load_study
from tests.market.staging import Staged, log_returns, study_of, walk
from tests.reading.files import run
from tests.support import run_tables, sample_prices, small_study, tailset, try_study


def odd_listings():
    prices = sample_prices().loc["2005-06":"2009", ["BAC", "KO", "PEP", "GE", "XOM", "PG"]]
    prices["YOUNG"], prices["NEW"] = prices.pop("PEP").iloc[-401:], prices.pop("GE").iloc[-60:]
    prices["BABY"], prices["STALE"] = prices.pop("XOM").iloc[-20:], prices.pop("PG").iloc[:-5]
    return prices.assign(FLAT=10.0, EMPTY=np.nan, ONCE=prices["KO"].iloc[-1:])


@pytest.mark.slow
def test_a_price_file_alone_runs_and_accounts_for_every_asset(tmp_path):
    odd_listings().to_csv(tmp_path / "prices.csv")
    process = tailset("run", "prices.csv", "--as-of", "2009-12-31", cwd=tmp_path)
    assert process.returncode == 0, process.stderr
    layout = Layout(tmp_path / "results")
    coverage = read_csv(layout.table("coverage")).set_index("asset")
    by_status = coverage.groupby("status").groups
    assert set(by_status["not-forecast"]) == {"BABY", "FLAT", "EMPTY", "ONCE"}
    assert list(by_status["stale"]) == ["STALE"]
    assert {"YOUNG", "NEW"} <= set(by_status["short-history"])
    assert coverage.loc[["YOUNG", "BABY", "EMPTY"], "returns"].tolist() == [400, 19, 0]
    assert "never moves" in coverage.loc["FLAT", "reason"]
    latest = read_csv(layout.table("latest"))
    assert set(latest["asset"]) == set(coverage.index) - set(by_status["not-forecast"])
    assert (latest["UC"] < 0).all() and latest["selector"][0] == "market"
    assert layout.report.is_file()

    again = tailset("run", "results/study.yaml", "--as-of", "2009-12-31", cwd=tmp_path)
    assert again.returncode == 0 and "started" not in again.stderr


def test_the_others_go_on_unchanged_and_unused_days_raise_no_warning(tmp_path):
    settings = small_study(tmp_path, targets=["day1"], testing_start="2007-06-01")
    settings |= {"models": ["hs-250", "riskmetrics-250"], "selectors": ["cmcs"]}
    prices = odd_listings()
    prices.loc[:"2005-08-01", "BAC"] *= 2
    prices.loc[:"2008-08-01", "KO"] *= 2
    prices.to_csv(tmp_path / "prices.csv")
    layout = run_tables(settings, tmp_path)
    coverage = read_csv(layout.table("coverage")).set_index("asset")
    assert coverage.loc[["KO", "YOUNG", "NEW"], "status"].tolist() == [
        "full",
        "short-history",
        "not-forecast",
    ]
    assert "has 59 returns" in coverage.loc["NEW", "reason"]
    splits = read_csv(layout.table("findings")).query("kind == 'possible-split'")
    severity = splits.groupby("subject")["severity"].agg(list)
    assert "note" in severity["BAC"] and severity["KO"] == ["warning"]

    together = read_csv(layout.table("es")).query("asset == 'KO'")
    alone = read_csv(run_tables(settings | {"assets": ["KO"]}, tmp_path).table("es"))
    np.testing.assert_array_equal(together["UC"], alone["UC"])


def test_with_nothing_left_the_run_fails_before_compiling(tmp_path):
    settings = small_study(tmp_path) | {"assets": ["NEW", "FLAT"]}
    odd_listings().to_csv(tmp_path / "prices.csv")
    refused = try_study(settings, tmp_path)
    assert refused.returncode == 3 and "Traceback" not in refused.stderr
    assert "no asset can be forecast.\n  NEW: The history is too short" in refused.stderr
    assert not list((tmp_path / "results/logs").glob("compile*"))


def test_stale_assets_are_named_together_or_marked(tmp_path):
    prices = pd.DataFrame({"A": walk(), "B": walk(seed=1)[:-2], "C": walk(seed=2)[:-9]})
    prices.to_csv(tmp_path / "prices.csv")
    with pytest.raises(StaleDataError, match=r"(?s)B: Its last.*C: Its last.*on_stale: warn"):
        Staged("prices", tmp_path, as_of="2019-12-31")
    staged = Staged("prices", tmp_path, as_of="2019-12-31", on_stale="warn")
    assert pd.read_parquet(staged.layout.faults)["asset"].tolist() == ["B", "C"]
    # Yesterday's file must not pass for today's.
    with pytest.raises(StaleDataError):
        Staged("prices", tmp_path, as_of="2020-01-02", on_stale="warn")
    ended = Staged("prices", tmp_path, evaluation={"start": "2019-01-01", "end": "2019-06-30"})
    assert pd.read_parquet(ended.layout.faults).empty


@pytest.mark.parametrize("exchange", ["XNYS", "XTKS"])
@pytest.mark.parametrize("days", [41, 130, 503, 504, 1007, 1008, 3000])
def test_dates_from_the_data_leave_room_for_a_stress_period(tmp_path, days, exchange):
    prices = walk(exchange, first="2005-01-01").iloc[-days:].rename("A")
    prices.to_csv(tmp_path / "prices.csv")
    study = load_study(
        [yaml.safe_load(yaml.safe_dump(study_for_prices(tmp_path / "prices.csv", None)))]
    )
    testing = prices.loc[str(study.testing_start) : str(study.evaluation.start)].iloc[:-1]
    assert study.stress.days <= len(testing) < days - 1
    assert study.calendar == exchange or days < 100


def test_too_few_prices_are_refused(tmp_path):
    walk().iloc[-30:].rename("A").to_csv(tmp_path / "prices.csv")
    with pytest.raises(DataError, match="30 days of prices are too few"):
        study_for_prices(tmp_path / "prices.csv", None)


@pytest.mark.parametrize(
    "content",
    [
        "",
        "No data",
        "Date,Open,High,Low,Close,Adj Close,Volume\n",
        "Price,Close,High\nTicker,DEAD,DEAD\nDate,,\n",
        "Date,Close\n2019-03-01,null\n2019-03-04,null\n",
    ],
)
def test_an_empty_file_in_a_folder_is_set_aside(tmp_path, content):
    (folder := tmp_path / "closes").mkdir()
    walk().rename("Close").to_csv(folder / "A.csv")
    (folder / "DEAD.csv").write_text(content)
    assert study_for_prices(folder, None)["assets"] == ["A", "DEAD"]
    assert "DEAD.csv: no values" in run(folder)
    staged = Staged("prices", tmp_path, prices={"source": "file", "path": "closes"})
    assert staged.table.count().to_dict() == {"A": len(walk()) - 1, "DEAD": 0}
    asset, status, reason = pd.read_parquet(staged.layout.faults).iloc[0]
    assert (asset, status) == ("DEAD", "not-forecast") and "DEAD.csv" in reason


def test_prices_in_a_folder_that_cannot_be_read_still_stop_the_run(tmp_path):
    walk().rename("Close").to_csv(tmp_path / "A.csv")
    walk().rename("Close").to_csv(tmp_path / "B.csv", index=False)
    with pytest.raises(DataError, match=r"B\.csv: has no column of dates"):
        study_for_prices(tmp_path, None)


def test_a_price_file_is_read_once_before_the_run(tmp_path, monkeypatch):
    pd.DataFrame({"ON": walk(), "0700": walk(seed=1)}).to_csv(tmp_path / "prices.csv")
    reads, read = [], series.read_content
    monkeypatch.setattr(series, "read_content", lambda path: reads.append(path) or read(path))
    study = complete(load_study([study_for_prices(tmp_path / "prices.csv", None)]), "study")
    assert study.asset_names == ["ON", "0700"] and len(reads) == 1


def test_a_new_day_seldom_changes_the_study_of_a_short_file(tmp_path):
    prices = walk().rename("A")
    prices.to_csv(tmp_path / "prices.csv")
    days = prices.index[300:306].strftime("%F")
    assert len({study_text(study_for_prices(tmp_path / "prices.csv", day)) for day in days}) == 1


def test_the_dates_follow_most_of_the_daily_series(tmp_path):
    stocks = pd.DataFrame({"A": walk(), "B": walk(seed=1)})
    stocks.to_csv(tmp_path / "stocks.csv")
    odd = {"COIN": walk("24/7", "2018-01-02"), "FUND": walk(first="1990-01-01").iloc[::21]}
    pd.concat([stocks, pd.DataFrame(odd)], axis=1, sort=True).to_csv(tmp_path / "mixed.csv")
    alone, mixed = (study_for_prices(tmp_path / name, None) for name in ("stocks.csv", "mixed.csv"))
    for key in ("calendar", "testing_start", "evaluation"):
        assert mixed[key] == alone[key]


def test_weekly_prices_are_refused_as_weekly(tmp_path):
    walk().iloc[:150:5].rename("A").to_csv(tmp_path / "prices.csv")
    with pytest.raises(DataError, match="its prices are weekly"):
        study_for_prices(tmp_path / "prices.csv", None)


def test_a_price_file_that_needs_a_setting_is_told_a_way_that_works(tmp_path):
    prices = (1000 * walk() / 50).round().rename("A")
    prices.map("{:,.0f}".format).to_csv(tmp_path / "prices.csv", sep=";")
    with pytest.raises(DataError, match=r"(?s)`decimal.*tailset inspect FILE --csv"):
        study_for_prices(tmp_path / "prices.csv", None)
    (tmp_path / "plain.csv").write_text(run(tmp_path / "prices.csv", "--csv", "--decimal", "point"))
    assert study_for_prices(tmp_path / "plain.csv", None)["assets"] == ["A"]
    assert pd.read_csv(tmp_path / "plain.csv")["A"].tolist() == prices.tolist()


def test_an_edited_study_is_not_written_over(tmp_path):
    path, text = tmp_path / "study.yaml", study_text({"title": "é", "assets": ["A"], "seed": 0})
    assert is_ours(path) and yaml.safe_load(text) == {"title": "é", "seed": 0}
    path.write_text(text, encoding="utf-8")
    assert is_ours(path)
    path.write_text(text.replace("seed: 0", "seed: 1"), encoding="utf-8")
    assert not is_ours(path)


def test_a_short_history_warns_only_while_the_latest_forecast_suffers(tmp_path):
    returns = log_returns(walk(first="2010-01-01"))
    counts = {"OLD": len(returns), "LATE": 1200, "FILLED": 600, "YOUNG": 400, "NEW": 100}
    table = pd.DataFrame({name: returns.iloc[-count:] for name, count in counts.items()})
    study = study_of(
        tmp_path,
        assets=list(counts),
        models=["hs-500", "panel"],
        forecasting={"min_window": 250},
        testing_start="2013-01-01",
        evaluation={"start": "2019-01-01"},
    )
    coverage = coverage_table(study, table, pd.DataFrame())
    assert coverage["status"].tolist() == ["full", *["short-history"] * 4]
    severity = {each.subject: each.severity for each in coverage_findings(coverage)}
    assert severity == {"LATE": "note", "FILLED": "note", "YOUNG": "warning", "NEW": "warning"}
