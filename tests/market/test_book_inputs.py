"""What books need beside returns: the moves across gaps, and price levels."""

import numpy as np
import pandas as pd
import pytest

from tailset.stages import closes
from tailset.storage.files import write_parquet
from tailset.storage.layout import Layout
from tests.market.staging import Staged, study_of, walk
from tests.support import run_stage

KO = walk()


def gaps_of(folder, prices, **settings):
    pd.DataFrame(prices).to_csv(folder / "prices.csv")
    run = Staged("prices", folder, **settings)
    return run, pd.read_parquet(run.layout.root / "inputs" / "price_gaps.parquet")


def test_clean_prices_have_no_gaps(tmp_path):
    _, gaps = gaps_of(tmp_path, {"KO": KO, "YOUNG": KO["2019":]})
    assert (list(gaps), len(gaps)) == (["asset", "date", "ratio"], 0)


def test_a_halt_and_prices_below_zero_are_measured_from_the_last_positive_price(tmp_path):
    prices = KO.copy()
    prices["2019-03-04":"2019-03-08"] = [50, np.nan, np.nan, 20, 21]
    prices["2019-06-03":"2019-06-06"] = [10, 0, -5, 12]
    # A Saturday's price is no start of a move.
    prices[pd.Timestamp("2019-09-07")] = 99
    prices = prices.sort_index()
    prices[["2019-09-06", "2019-09-09", "2019-09-10"]] = [40, np.nan, 30]
    _, gaps = gaps_of(tmp_path, {"KO": prices})
    assert dict(zip(gaps["date"].astype(str), gaps["ratio"], strict=True)) == {
        "2019-03-07": 0.4,
        "2019-06-04": 0,
        "2019-06-05": -0.5,
        "2019-06-06": 1.2,
        "2019-09-10": 0.75,
    }
    _, earlier = gaps_of(tmp_path, {"KO": prices}, as_of="2019-05-01")
    pd.testing.assert_frame_equal(earlier, gaps[:1])


@pytest.mark.parametrize("seed", range(3))
def test_returns_and_gaps_together_give_the_whole_move(tmp_path, seed):
    draws = np.random.default_rng(seed).random(len(KO))
    draws[:20] = draws[-2:] = 1
    prices = KO.mask(draws < 0.05).mask(draws < 0.02, 0).mask(draws < 0.01, -3)
    run, gaps = gaps_of(tmp_path, {"KO": prices}, assets=[{"name": "KO", "calendar": "XNYS"}])
    growth = np.exp(run.table["KO"].sum() / 100) * gaps["ratio"][gaps["ratio"] > 0].prod()
    assert growth == pytest.approx(KO.iloc[-1] / KO.iloc[0])


def test_a_faulty_adjusted_close_is_no_move(tmp_path):
    (tmp_path / "bars").mkdir()
    one_zero = KO.mask(KO.index == "2019-06-04", 0)
    for name, adjusted in {"ZERO": one_zero, "BELOW": KO - KO.min() - 1}.items():
        pd.DataFrame({"Close": KO, "Adj Close": adjusted}).to_csv(tmp_path / f"bars/{name}.csv")
    run = Staged("prices", tmp_path, prices={"source": "file", "path": "bars"})
    gaps = pd.read_parquet(run.layout.root / "inputs" / "price_gaps.parquet")
    move = KO["2019-06-05"] / KO["2019-06-03"]
    assert gaps.to_numpy().tolist() == [["ZERO", pd.Timestamp("2019-06-05"), move]]
    (fault,) = pd.read_parquet(run.layout.faults).itertuples()
    assert (fault.asset, fault.status) == ("BELOW", "not-forecast")
    assert "adjusted close is negative" in fault.reason


def closes_of(folder, holdings, **settings):
    study = study_of(folder, **settings)
    layout = Layout(folder / "results")
    held, path = folder / "holdings.parquet", folder / "closes.parquet"
    write_parquet(held, pd.DataFrame(holdings))
    run_stage(closes, study, layout, {"holdings": held}, {"closes": path})
    return pd.read_parquet(path)


def test_closes_are_kept_for_underlyings_and_for_assets_that_move_by_differences(tmp_path):
    oil = KO - 100
    (tmp_path / "bars").mkdir()
    pd.DataFrame({"Close": KO + 5, "Adj Close": KO}).to_csv(tmp_path / "bars/KO.csv")
    oil.to_frame("Close").to_csv(tmp_path / "bars/OIL.csv")
    table = closes_of(
        tmp_path,
        {"underlying": ["", "KO"]},
        prices={"source": "file", "path": "bars"},
        assets=["KO", "PEP", {"name": "OIL", "changes": "difference"}],
        as_of="2019-12-30",
    ).pivot(index="date", columns="asset")
    expected = np.column_stack([KO, oil, KO + 5, KO * np.nan])[:-1]
    assert (oil < 0).any()
    np.testing.assert_allclose(table, expected)


def test_no_price_is_read_if_no_close_is_wanted(tmp_path):
    table = closes_of(tmp_path, {"asset": ["KO"]}, assets=["KO"])
    assert (list(table), len(table)) == (["asset", "date", "adjusted", "unadjusted"], 0)
