"""From providers and awkward files to the tables, through `tailset run`."""

import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DownloadError, StaleDataError
from tailset.storage.files import read_csv
from tailset.study.loading import load_study
from tests.market.staging import walk
from tests.market.standin import closed_port_url, pink_sheet
from tests.support import run_study, sample_prices, small_study, try_study

QUICK = {
    "testing_start": "2006-10-01",
    "evaluation": {"start": "2009-12-01", "end": "2009-12-31"},
    "models": ["hs-250", "riskmetrics-250", "garch-normal-250"],
    "targets": ["day1"],
    "selectors": ["cmcs"],
}
PRICES = sample_prices().loc["2005-06-01":"2009-12-31"]


def made_up(factor, seed):
    """A series at the frequency at which the provider has it."""
    daily = walk(first="2005-01-01", last="2009-12-31", seed=seed)
    is_daily = factor.key.startswith(("DEX", "VIX", "BAA", "^"))
    return daily if is_daily else daily.resample("MS").last()


@pytest.mark.slow
def test_the_paper_study_is_the_same_from_providers_and_from_files(server, tmp_path):
    paper = load_study(["paper"])
    series = {factor.key: made_up(factor, seed) for seed, factor in enumerate(paper.factors)}

    def held_by(source):
        return {f.key: series[f.key] for f in paper.factors if f.source == source}

    server.yahoo = {"KO": PRICES["KO"], "BNY": PRICES["JPM"]} | held_by("yahoo")
    server.fred = held_by("fred")
    commodities = pd.DataFrame(held_by("pink-sheet"))
    server.workbook = pink_sheet(
        commodities.drop(columns="Fertilizers"), commodities[["Fertilizers"]]
    )
    assets = [asset for asset in paper.assets if asset.name in ("BK", "KO")]
    common = QUICK | {"extends": "paper", "assets": [a.model_dump() for a in assets]}
    downloads = {"mirror": server.url, "fred_spacing_seconds": 0}
    downloaded = run_study(common | {"downloads": downloads}, tmp_path / "web")

    pd.DataFrame(server.yahoo).to_csv(tmp_path / "prices.csv")
    pd.DataFrame(series).to_csv(tmp_path / "factors.csv")
    in_file = {"source": "file", "path": "factors.csv"}
    files = {
        "prices": {"source": "file", "path": "prices.csv"},
        "factors": [factor.model_dump(exclude_defaults=True) | in_file for factor in paper.factors],
    }
    read = run_study(common | files, tmp_path)

    assert pd.read_parquet(downloaded.factors)["factor"].nunique() == len(paper.factors)
    assert set(read_csv(downloaded.table("es"))["asset"]) == {"BK", "KO"}
    for table in ("es", "latest", "stress_periods"):
        assert downloaded.table(table).read_bytes() == read.table(table).read_bytes()


def test_without_network_the_run_stops_with_one_message(tmp_path):
    downloads = {"mirror": closed_port_url(), "pause_seconds": 0}
    process = try_study({"extends": "paper", "downloads": downloads}, tmp_path)
    printed = process.stdout + process.stderr
    assert process.returncode == DownloadError.exit_code
    assert printed.count("Cannot reach") == 1
    assert "Traceback" not in printed
    assert not (tmp_path / "results" / "tables" / "es.csv").exists()


def test_awkward_names_and_awkward_factors_reach_the_tables(tmp_path):
    names = ["ON", "NA", "BRK-B", "BRK.B", "^GSPC", "EURUSD=X", "0700.HK", "JNJ US Equity"]
    names += ["EUR/USD", "Société Générale"]
    settings = small_study(tmp_path, **QUICK)
    PRICES.iloc[:, : len(names)].set_axis(names, axis=1).to_csv(tmp_path / "prices.csv")

    # Each factor is calm but for the summer of 2008.
    days = PRICES.index
    crisis = (days >= "2008-06-01") & (days < "2008-09-01")
    noise = np.random.default_rng(0).normal(size=len(days))
    level = pd.Series(0.01 * noise + crisis, days)
    wild = pd.Series(50 * np.exp(noise * np.where(crisis, 0.1, 0.002)), days)
    factors = {
        10: level - 2,  # A negative yield
        20: wild.mask(days == "2008-07-15", -37.63),  # Oil's negative price
        40: wild.mask(days.month == 2),
        60: wild["2007-06-01":],
        120: wild[:"2009-06-30"],
    }
    for horizon, values in factors.items():
        values.rename("value").to_csv(tmp_path / f"factor{horizon}.csv")

    layout = run_study(settings, tmp_path, results="my results")
    for table in map(read_csv, map(layout.table, ("es", "latest"))):
        assert set(table["asset"]) == set(names)
        assert np.isfinite(table["ES_BCBS"]).all()
    periods = read_csv(layout.table("stress_periods"))
    assert set(periods["liquidity_horizon"]) == set(factors)
    assert periods["start"].max() <= "2008-06-30"
    assert periods["end"].min() >= "2008-08-29"


@pytest.mark.slow
def test_a_rerun_after_a_skipped_session_asks_again_and_completes(server, tmp_path):
    settings = small_study(tmp_path, **QUICK) | {"models": ["hs-250"], "selectors": []}
    settings |= {"prices": {"source": "yahoo"}, "assets": ["KO"], "as_of": "2009-12-31"}
    settings["downloads"] = {"mirror": server.url, "attempts": 1}
    server.yahoo["KO"] = PRICES["KO"].drop("2009-12-30")
    assert try_study(settings, tmp_path).returncode == StaleDataError.exit_code
    server.yahoo["KO"] = PRICES["KO"]
    layout = run_study(settings, tmp_path)
    assert set(read_csv(layout.table("latest"))["origin"]) == {"2009-12-31"}
