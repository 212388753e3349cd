"""Users' own forecasts, the recipe, portfolios, and assets with little history."""

import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DataError
from tailset.selection.flags import FLAGS
from tailset.selection.mcs import McsOptions
from tailset.selection.recipes import RECIPES
from tailset.selection.rolling import rolling_cmcs, rolling_dfc
from tailset.selection.schedule import Schedule
from tailset.selection.sums import loss_sums
from tailset.stages import own_forecasts
from tailset.storage.files import read_csv
from tailset.storage.layout import Layout
from tailset.study.loading import validate
from tests.support import (
    edit_csv,
    run_stage,
    run_study,
    sample_prices,
    small_study,
    tailset,
)


def forecasts_of(layout, model, name):
    rows = pd.read_parquet(layout.per_asset("forecasts", "BAC")).query("model == @model")
    rows = rows[rows["origin"] >= "2006-10-01"].assign(asset="BAC", model=name)
    return rows[["origin", "asset", "target", "model", "var", "es"]].astype({"target": str})


def test_own_forecasts_join_the_contest_and_a_duplicate_shares_its_twins_fate(
    finished, inputs_copy
):
    settings, layout = finished
    twin, reckless = (forecasts_of(layout, "hs-250", name) for name in ("twin", "reckless"))
    reckless[["var", "es"]] /= 5
    pd.concat([twin, reckless]).to_csv(inputs_copy / "own.csv", index=False)
    book = {
        "name": "book",
        "positions": [{"asset": "BAC", "value": 2}, {"asset": "KO", "value": -1}],
    }
    layout = run_study(settings | {"own_forecasts": ["own.csv"], "portfolios": [book]}, inputs_copy)
    sets = pd.read_parquet(layout.per_asset("sets", "BAC"))
    p_values = sets.pivot(
        index=["selector", "target", "state", "origin"], columns="model", values="p_value"
    )
    for selector in ("cmcs", "dfc-bartlett"):
        np.testing.assert_array_equal(
            p_values.loc[selector, "twin"], p_values.loc[selector, "hs-250"]
        )
    assert (p_values.loc[("cmcs", "day1", "UC"), "reckless"] < 0.05).all()
    assert p_values.loc["cmcs-pooled", "twin"].isna().all()
    assert "own-forecasts-absent" in set(read_csv(layout.table("findings"))["kind"])
    assert set(read_csv(layout.table("es"))["asset"]) == {"BAC", "KO", "book"}

    for path in inputs_copy.glob("*.csv"):
        path.unlink()
    verified = tailset("verify", layout.root, "--recompute")
    assert "all are identical" in verified.stdout, verified.stderr


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(var=-t["var"], es=-t["es"]), "row 2: VaR and ES are returns"),
        (lambda t: t.assign(var=t["es"], es=t["var"]), "ES must be at or below VaR"),
        (lambda t: t.assign(var=t["var"] / 100, es=t["es"] / 100), "in percent"),
        (lambda t: t.assign(var=t["var"] * 100, es=t["es"] * 100), "in percent"),
        (lambda t: t[t["origin"] != "2008-03-04"], "lacks 1 origins between 2008-03-04"),
        (lambda t: pd.concat([t, t.tail(1)]), "given twice"),
        (lambda t: t.assign(model="hs-250"), "of this name already"),
        (lambda t: t.assign(asset="BAX"), "no forecast is for an asset"),
        (lambda t: t.assign(target="day5"), "must be day1, day10 or sum10"),
        (lambda t: t.assign(level=0.01), "level is not the study's"),
        (lambda t: t.drop(columns="es"), "one column 'es'"),
    ],
)
def test_faulty_own_forecasts_are_refused(finished, tmp_path, spoil, message):
    settings, layout = finished
    spoil(forecasts_of(layout, "hs-250", "mine")).to_csv(tmp_path / "own.csv", index=False)
    study = validate(settings | {"assets": ["BAC"], "own_forecasts": ["own.csv"]}, tmp_path, "")
    with pytest.raises(DataError, match=message):
        run_stage(own_forecasts, study, Layout(tmp_path), {"returns": layout.returns}, {})


@pytest.mark.parametrize("days_early", [0, 1])
def test_own_forecasts_that_have_seen_their_outcome_are_doubted(finished, tmp_path, days_early):
    settings, layout = finished
    mine = forecasts_of(layout, "riskmetrics-250", "mine").query("target == 'day1'")
    mine[["var", "es"]] = mine[["var", "es"]].shift(-days_early).ffill()
    mine.assign(level="97.5").to_csv(tmp_path / "own.csv", index=False)
    study = validate(settings | {"assets": ["BAC"], "own_forecasts": ["own.csv"]}, tmp_path, "")
    at = Layout(tmp_path)
    outputs = {"own_forecasts": at.own_forecasts, "sources": at.sources("own_forecasts")}
    findings = run_stage(own_forecasts, study, at, {"returns": layout.returns}, outputs)
    assert (findings["kind"] == "own-forecasts-look-ahead").sum() == days_early


def test_the_recipe_adds_a_selector_and_leaves_the_others_their_models(tmp_path):
    settings = small_study(tmp_path, targets=["day1"], recipe="recommended")
    sample_prices().loc["1998":"2009", ["BAC", "KO"]].to_csv(tmp_path / "prices.csv")
    selection = read_csv(run_study(settings, tmp_path).table("selection")).query("share > 0")
    used = selection.groupby("selector")["model"].agg(set)
    assert used["equal"] == set(settings["models"])
    assert used["cmcs"] <= set(settings["models"])
    assert used["recommended"] <= set(RECIPES["recommended"].models)


def test_a_late_listing_is_flagged_and_takes_the_unconditional_set(tmp_path):
    settings = small_study(tmp_path, targets=["day1"])
    edit_csv(tmp_path / "prices.csv", lambda t: t.insert(0, "NEW", t.pop("KO").loc["2008-03-03":]))
    layout = run_study(settings, tmp_path)
    kinds = set(read_csv(layout.table("findings")).query("subject == 'NEW'")["kind"])
    assert {"short-history", "short-state", "few-outcomes"} <= kinds
    combined = pd.read_parquet(layout.per_asset("combined", "NEW")).set_index(
        ["origin", "selector"]
    )
    short = combined[combined["flag"].str.contains("short-state")]
    assert len(short)
    assert short["es"].equals(combined.query("state == 'UC'")["es"].reindex(short.index))


def test_a_state_that_cannot_be_tested_keeps_every_model_and_is_flagged():
    origins, no = np.array(["2020-01-02"], "M8[D]"), np.zeros((1, 2), bool)
    schedule = Schedule(origins, np.array([[[0, 70], [10, 70]]]), no, no, days=1)
    sums = loss_sums(np.random.default_rng(0).normal(size=(70, 40)) + 9 * np.eye(40)[0])
    for sets in (
        rolling_cmcs(sums, schedule, McsOptions(block=31, replications=100)),
        rolling_dfc(sums, schedule, "sample", "stress"),
    ):
        assert [FLAGS[flag] for flag in sets.flags[0]] == ["ok", "untested"]
        assert list(sets.p_values[0, :, 0] < 0.05) == [True, False]


def test_a_crash_a_flat_stretch_and_tiny_variance_reach_the_tables_sound_and_flagged(tmp_path):
    settings = small_study(tmp_path, assets=["KO"])

    def add_hard_cases(prices):
        prices["CRASH"] = prices["KO"] * np.where(prices.index >= "2009-06-01", 0.3, 1)
        prices["FLAT"] = (
            prices["KO"].mask(prices.index.to_series().between("2008-09", "2009-06")).ffill()
        )
        prices["TINY"] = prices["KO"] ** 1e-4

    edit_csv(tmp_path / "prices.csv", add_hard_cases)
    layout = run_study(settings, tmp_path)
    for asset in ("CRASH", "FLAT", "TINY"):
        combined = pd.read_parquet(layout.per_asset("combined", asset))
        assert combined.eval("-125 < es <= var < 0").all()
    equal = read_csv(layout.table("es")).query("selector == 'equal'").set_index("asset")["UC"]
    np.testing.assert_allclose(equal["TINY"], 1e-4 * equal["KO"], rtol=1e-3)
    findings = read_csv(layout.table("findings"))
    fallbacks = findings[findings["kind"].str.startswith("fallback")]
    counts = fallbacks.groupby("subject")["count"].sum()
    # One of KO's own forecasts falls back, whatever the unit.
    assert counts["TINY"] == counts["KO"] < min(counts["CRASH"], counts["FLAT"])
