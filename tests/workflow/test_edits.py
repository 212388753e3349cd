"""After any sequence of edits, a rerun equals a fresh run. EDIT_SEEDS=10 tries more sequences."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

from tailset.storage.files import read_csv
from tests.support import edit_csv, numbers, run_tables, sample_prices, small_study

ASSETS = ["BAC", "KO", "PEP", "GE"]
MODELS = ["garch-t-250", "hs-250", "riskmetrics-250", "fhs-riskmetrics-200", "evt-hs-250", "panel"]
SELECTORS = ["cmcs", "cmcs-pooled", "dfc-bartlett", "dfc-half"]


def some(rng, choices, least=1):
    return rng.permutation(choices)[: rng.integers(least, len(choices) + 1)].tolist()


def write_own_forecasts(folder, assets, scale=1.0):
    """A plain exponential smoother, good enough to be kept in the sets."""
    returns = 100 * np.log(sample_prices().loc["2005-06":"2009", assets]).diff().dropna()
    volatility = scale * np.sqrt((returns**2).ewm(alpha=0.06).mean()).stack()
    table = pd.DataFrame({"var": -2.1 * volatility, "es": -2.7 * volatility})
    table = table.rename_axis(["origin", "asset"]).reset_index()
    table.assign(target="day1", model="mine").to_csv(folder / "own.csv", index=False)


def assets(settings, folder, rng):
    settings["assets"] = ["BAC", *some(rng, ASSETS[1:])]
    settings["batch_size"] = int(rng.choice([2, 32]))
    if settings.get("portfolios"):
        portfolios(settings, folder, rng)


def models(settings, folder, rng):
    settings["models"] = some(rng, MODELS, 2)


def selectors(settings, folder, rng):
    settings["selectors"] = some(rng, SELECTORS)
    settings["cmcs"]["alpha"] = float(rng.choice([0.05, 0.3]))


def own_forecasts(settings, folder, rng):
    write_own_forecasts(folder, ["BAC", *some(rng, ASSETS[1:])], rng.uniform(0.9, 1.1))
    settings["own_forecasts"] = [] if settings.get("own_forecasts") else ["own.csv"]


def prices(settings, folder, rng):
    def revise(table):
        table.iloc[rng.integers(len(table)), 0] *= 0.95

    edit_csv(folder / "prices.csv", revise)


def dates(settings, folder, rng):
    settings["as_of"] = f"2009-{rng.integers(9, 13):02}-{rng.integers(1, 29):02}"
    settings["evaluation"] = {"start": f"2009-0{rng.integers(5, 8)}-10"}
    settings["testing_start"] = str(rng.choice(["2006-10-01", "2007-02-15"]))


def portfolios(settings, folder, rng):
    held = some(rng, settings["assets"])
    positions = [{"asset": name, "value": float(rng.integers(1, 9))} for name in held]
    settings["portfolios"] = [{"name": "book", "positions": positions}]


def assert_rerun_is_fresh(settings, folder):
    rerun, fresh = run_tables(settings, folder), run_tables(settings, folder, "fresh")
    # Only the archive clears away the files of assets that have left the study.
    assert numbers(fresh).items() <= numbers(rerun).items()
    shutil.rmtree(fresh.root)
    return rerun


@pytest.fixture
def settings(tmp_path):
    study = small_study(tmp_path, ASSETS, targets=["day1"], evaluation={"start": "2009-07-01"})
    return study | {"assets": ASSETS[:2], "models": MODELS[:3], "selectors": ["cmcs-pooled"]}


@pytest.mark.parametrize("seed", range(int(os.environ.get("EDIT_SEEDS", 2))))
@pytest.mark.slow
def test_random_edits(settings, tmp_path, seed):
    rng = np.random.default_rng(seed)
    edits = rng.permutation([assets, models, selectors, own_forecasts, prices, dates, portfolios])
    before = numbers(run_tables(settings, tmp_path))
    for step in np.array_split(edits, 3):
        for edit in step:
            edit(settings, tmp_path, rng)
        after = numbers(assert_rerun_is_fresh(settings, tmp_path))
        assert after != before
        before = after


@pytest.mark.slow
def test_a_model_that_leaves_the_pool_leaves_the_pooled_sets(settings, tmp_path):
    def share(layout):
        rows = read_csv(layout.table("selection"))
        return rows.query("selector == 'cmcs-pooled' and model == 'mine'")["share"].max()

    write_own_forecasts(tmp_path, ASSETS[:2])
    settings["own_forecasts"] = ["own.csv"]
    assert share(run_tables(settings, tmp_path)) > 0
    assert share(assert_rerun_is_fresh(settings | {"assets": ASSETS[:3]}, tmp_path)) == 0
