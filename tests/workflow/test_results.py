"""What a run writes, checked with plain pandas from one file to the next."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tailset.core.conventions import STATES
from tailset.storage.files import read_csv, read_json
from tailset.storage.layout import Layout
from tests.support import ROOT, edit_csv, numbers, run_study, sample_returns


def per_asset(layout, folder, asset="BAC"):
    return pd.read_parquet(layout.per_asset(folder, asset))


@pytest.mark.parametrize(
    ("folder", "columns"),
    [
        ("forecasts", "origin target model var es realised status"),
        ("fits", "origin model loglik status omega alpha"),
        ("losses", "origin target model loss"),
        ("sets", "origin target selector state model included p_value"),
        ("combined", "origin target selector state var es size"),
    ],
)
def test_per_asset_files_begin_with_their_promised_columns(finished, folder, columns):
    assert " ".join(per_asset(finished[1], folder)).startswith(columns)


def test_outcomes_are_the_next_and_the_tenth_return_and_empty_until_known(finished):
    returns, dates = sample_returns("BAC")
    returns = pd.Series(returns, pd.DatetimeIndex(dates)).loc[:"2009-12-31"]
    forecasts = per_asset(finished[1], "forecasts").query("model == 'hs-250'")
    for target, days in {"day1": 1, "day10": 10}.items():
        own = forecasts[forecasts["target"] == target].set_index("origin")
        assert own.index[-1] == pd.Timestamp("2009-12-31")
        np.testing.assert_allclose(own["realised"], returns.shift(-days)[own.index], atol=1e-10)
        np.testing.assert_allclose(own["var"], returns.rolling(250).quantile(0.025)[own.index])


def test_tables_follow_from_the_sets_and_forecasts(finished):
    layout, key = finished[1], ["selector", "target", "origin", "state"]
    members = per_asset(layout, "sets").query("included").merge(per_asset(layout, "forecasts"))
    expected = members.groupby(key).agg(var=("var", "mean"), es=("es", "mean"), size=("es", "size"))
    combined = per_asset(layout, "combined").set_index(key).sort_index()
    assert len(expected) == len(combined)
    np.testing.assert_allclose(combined.loc[expected.index, list(expected)], expected)
    assert (combined.loc["equal", "size"] == 5).all()
    assert combined["size"].min() < 5

    es = expected["es"].unstack()[list(STATES)].rename(columns=str)
    days = np.where(es.index.get_level_values("target") == "day1", 1, 10)
    later = 10 * es["LH20"] ** 2 + 20 * es["LH40"] ** 2 + 20 * es["LH60"] ** 2
    es["ES_BCBS"] = np.sqrt(es["LH10"] ** 2 + (later + 60 * es["LH120"] ** 2) / days)
    for name, rows in {
        "es": es.groupby(key[:2]).mean(),
        "latest": es.groupby(key[:2]).last(),
    }.items():
        table = read_csv(layout.table(name)).query("asset == 'BAC'").set_index(key[:2])
        np.testing.assert_allclose(table.loc[rows.index, list(es)], rows)


def test_a_states_set_is_the_confidence_set_of_its_stress_periods_losses(finished):
    from tailset.selection.mcs import McsOptions, mcs_p_values
    from tailset.selection.sums import loss_sums

    layout, origin = finished[1], "2009-06-15"
    periods = read_csv(layout.table("stress_periods")).set_index(["origin", "liquidity_horizon"])
    start, end = periods.loc[(origin, 40)]
    losses = per_asset(layout, "losses").query("target == 'day10'")
    losses = losses.pivot(index="origin", columns="model", values="loss")
    length = len(losses.loc["2006-10-01":"2008-12-31"])
    known = losses.loc[:origin].iloc[:-10]
    window = known.loc[min(known.index[-length], pd.Timestamp("2007-01-03")) :]
    sets = (
        per_asset(layout, "sets").set_index(["origin", "target", "selector", "state"]).sort_index()
    )
    for state, rows in {"UC": window, "LH40": window.loc[start:end]}.items():
        options = McsOptions(least_block=10, replications=100)
        expected = mcs_p_values(loss_sums(rows.to_numpy()), 0, len(rows), options)
        np.testing.assert_array_equal(
            sets.loc[(origin, "day10", "cmcs", state), "p_value"], expected
        )


def test_pooled_sets_are_shared_and_indefinite_covariances_are_flagged(finished):
    layout = finished[1]
    bac, ko = (per_asset(layout, "sets", asset).set_index("selector") for asset in ("BAC", "KO"))
    assert bac.loc["cmcs-pooled"].equals(ko.loc["cmcs-pooled"])
    assert not bac.loc["cmcs"].equals(ko.loc["cmcs"])
    indefinite = read_csv(layout.table("es")).groupby("selector")["indefinite"].max()
    assert set(indefinite[indefinite > 0].index) == {"dfc-quarter"}
    assert "indefinite-covariance" in {
        each["kind"] for each in read_json(layout.summary)["warnings"]
    }


@pytest.mark.slow
def test_plain_snakemake_on_one_core_in_small_batches_gives_the_same_bits(finished, tmp_path):
    study = finished[1].root.parent / "study.yaml"
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--configfile", study]
    command += ["-s", ROOT / "Snakefile", "--config", "batch_size=1", "results=my results"]
    first = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert first.returncode == 0, first.stderr
    assert "ES_BCBS" in first.stdout
    assert numbers(Layout(tmp_path / "my results")) == numbers(finished[1])
    second = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Nothing to be done" in second.stdout + second.stderr


def test_changing_all_data_after_a_date_changes_nothing_up_to_it(finished, inputs_copy):
    day, rng = "2009-06-15", np.random.default_rng(0)

    def scramble(table):
        later = table.index > day
        table[later] *= np.exp(rng.normal(0.004, 0.05, table[later].shape).cumsum(axis=0))

    for path in inputs_copy.glob("*.csv"):
        edit_csv(path, scramble)
    layouts = finished[1], run_study(finished[0], inputs_copy)
    pairs = [[read_csv(layout.table("stress_periods")) for layout in layouts]]
    for folder in ("forecasts", "fits", "sets", "combined"):
        pairs.append([per_asset(layout, folder) for layout in layouts])
    for pair in pairs:
        before, after = (table.drop(columns=["realised", "pit"], errors="ignore") for table in pair)
        past = before["origin"] <= day
        pd.testing.assert_frame_equal(before[past], after[past], check_exact=True)
        assert not before.equals(after)
