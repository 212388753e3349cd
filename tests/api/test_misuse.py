"""Levels, horizons and labels that are lost or wrong, on a series whose true model is known."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import tailset
from tailset.core.errors import DataError, StudyError
from tests.api.conftest import garch_returns

pytestmark = pytest.mark.filterwarnings("error")

RETURNS = garch_returns(3000, 3)
MODELS = ["garch-t-1000", "riskmetrics-500", "hs-1000"]


@pytest.fixture(scope="module")
def daily():
    return tailset.forecast(RETURNS, models=MODELS)


@pytest.fixture(scope="module")
def sums():
    return tailset.forecast(RETURNS, models=MODELS, target="sum10", paths=1024)


@pytest.fixture(scope="module")
def rare():
    return tailset.forecast(RETURNS, models=MODELS, level=0.01)


def bare(*objects):
    return [pd.Series(each.to_numpy(), each.index) for each in objects]


def means(forecast):
    return forecast.realised, forecast.var.mean(axis=1), forecast.es.mean(axis=1)


@pytest.mark.parametrize(
    ("name", "level", "days"), [("sums", 0.025, 200), ("rare", 0.01, 2000), ("daily", 0.025, 2000)]
)
def test_a_combination_by_hand_keeps_level_and_horizon(request, name, level, days):
    forecast = request.getfixturevalue(name)
    by_hand = tailset.backtest(*means(forecast))
    combined = tailset.backtest(forecast.combine()).loc["combination"]
    assert by_hand.loc["kupiec", ["level", "days"]].tolist() == [level, days]
    np.testing.assert_allclose(by_hand["p_value"], combined["p_value"][by_hand.index])
    assert by_hand.loc["christoffersen", "p_value"] > 0.05 and not by_hand.findings


def test_outcomes_thinned_by_hand_are_not_thinned_again(sums):
    thinned = tailset.backtest(*(each[::10] for each in means(sums)))
    pd.testing.assert_frame_equal(thinned, tailset.backtest(*means(sums)))


def test_joined_losses_keep_their_horizon(sums):
    losses, own = tailset.fz_loss(sums), tailset.fz_loss(*means(sums))
    plain = bare(own)[0].rename("loss")
    expected = tailset.mcs(pd.DataFrame(losses.join(own).to_numpy()[:-10]), days=10)
    for joined in (
        losses.join(own), losses.join(plain), losses.assign(loss=plain),
        pd.concat([losses, plain], axis=1), pickle.loads(pickle.dumps(losses.join(plain))),
    ):  # fmt: skip
        assert joined.attrs == {"days": 10}
        assert isinstance(joined, pd.DataFrame) and "known after 10 days" in repr(joined)
        assert tailset.mcs(joined[:-10], days=None).method.endswith("10-day outcomes")
    short = losses.join(plain)["2018":]
    with pytest.warns(UserWarning, match="too few breaches|small_sample=True"):
        assert tailset.mcs(short).table.equals(tailset.mcs(short, block=10).table)
    assert tailset.mcs(joined).table["p_value"].equals(expected.table["p_value"])


def test_bare_objects_say_what_was_assumed(daily):
    tests, losses = (score(*bare(*means(daily))) for score in (tailset.backtest, tailset.fz_loss))
    for result in (tests, losses):
        assert "level 2.5% (assumed), known after 1 day (assumed)" in repr(result)
    assert "1-day outcomes assumed" in repr(tailset.mcs(tailset.fz_loss(daily).to_numpy()))
    assert "assumed" not in repr(tailset.backtest(*bare(*means(daily)), level=0.025, days=1))


@pytest.mark.parametrize("score", [tailset.backtest, tailset.fz_loss])
def test_data_that_contradict_an_assumption_warn(score, sums, rare):
    with pytest.warns(UserWarning, match="Give days=10"):
        score(*bare(*means(sums)))
    with pytest.warns(UserWarning, match="breaches fit 0\\.0(1|05) better"):
        score(*bare(*means(rare)))
    score(*bare(*means(sums)), days=10)
    score(*bare(*means(rare)), level=0.01)


def test_overlapping_losses_that_lost_their_horizon_warn(sums):
    with pytest.warns(UserWarning, match="Give days=10"):
        tailset.mcs(tailset.fz_loss(sums).to_numpy())


def test_mixed_levels_horizons_and_losses(daily, sums, rare):
    losses = tailset.fz_loss(daily)
    for other in (tailset.fz_loss(sums), tailset.fz_loss(rare), tailset.fz_loss(daily, loss="fz0")):
        for mixed in (losses.join(other.add_suffix("!")), losses.assign(own=other["hs-1000"])):
            with pytest.warns(UserWarning, match="cannot be compared"):
                tailset.mcs(mixed.dropna())
    with pytest.warns(UserWarning, match="levels 0.025 and 0.01"):
        tailset.backtest(*means(rare), level=0.025)
    with pytest.raises(StudyError, match="one target and level"):
        daily.join(rare.combine())
    for other in (sums, rare):
        with pytest.raises(StudyError, match=r"not a forecast of day1 at 0\.025"):
            daily.add("mine", *means(other)[1:])


@pytest.mark.parametrize("score", [tailset.backtest, tailset.fz_loss])
@pytest.mark.parametrize("model", MODELS)
def test_outcomes_labelled_by_their_own_day_warn(score, model, daily):
    var, es = bare(daily.var[model], daily.es[model])
    with pytest.warns(UserWarning, match=r"seems to use that outcome.*shift\(-1\)"):
        score(RETURNS[var.index], var, es, level=0.025)
    score(RETURNS.shift(-1)[var.index], var, es, level=0.025)


def test_an_added_forecast_that_looks_ahead_warns(daily):
    with pytest.warns(UserWarning, match="mine: .* seems to use that outcome"):
        daily.add("mine", *(each.shift(-1) for each in means(daily)[1:]))


def test_a_short_state_warns_and_dfc_promises_nothing(daily):
    losses = tailset.fz_loss(daily)
    state = np.arange(len(losses))
    with pytest.warns(UserWarning, match="state stress: With fewer than 120 rows"):
        tailset.cmcs(losses, state < 100)
    assert "best model may be missing" in repr(tailset.dfc(losses, state < 252))
    assert "may be missing" not in repr(tailset.cmcs(losses, state < 252))


def test_a_fund_that_only_gains_is_forecast_and_its_drift_named():
    fund = 0.02 + 0.002 * garch_returns(700, 0)
    with pytest.warns(UserWarning) as caught:
        tailset.forecast(fund, models=["hs-500"], check_unit=False)
    assert any("drift" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "combine",
    [
        lambda table: table @ np.array([0.5, 0.25, 0.25]),
        lambda table: table.dot(pd.Series(1 / 3, MODELS)),
        lambda table: np.minimum(table[MODELS[0]], table[MODELS[1]]),
    ],
)
def test_a_weighted_or_worst_forecast_keeps_its_level(daily, rare, combine):
    assert set(tailset.backtest(daily.realised, combine(rare.var))["level"]) == {0.01}


def test_an_inserted_column_of_another_horizon_is_noticed(daily, sums):
    losses = tailset.fz_loss(daily).iloc[:-10]
    losses.insert(0, "sums", tailset.fz_loss(sums)[MODELS[0]])
    with pytest.warns(UserWarning) as caught:
        tailset.mcs(losses, small_sample=True)
    assert any("cannot be compared" in str(each.message) for each in caught)


def test_the_level_of_a_bare_var_is_said_to_be_assumed_beside_a_forecasts_outcomes(daily):
    tests = tailset.backtest(daily.realised, pd.Series(daily.var[MODELS[0]]))
    assert "level 2.5% (assumed), known after 1 day." in repr(tests)
    assert "assumed" not in repr(tailset.backtest(daily.realised, daily.var[MODELS[0]]))


def test_a_copy_of_backtests_keeps_its_verdicts(daily):
    tests = tailset.backtest(daily)
    for same in (tests.copy(), copy.deepcopy(tests), pickle.loads(pickle.dumps(tests))):
        pd.testing.assert_frame_equal(same, tests)
        assert same.verdicts == tests.verdicts
    assert type(tests.head()) is type(pd.concat([tests, tests])) is pd.DataFrame


def test_a_split_is_noted_and_another_unit_warned_of():
    day = RETURNS.index[900]
    split = tailset.forecast(RETURNS.mask(RETURNS.index == day, -69.3), models=["hs-500"])
    assert ("possible-split", f"{day:%F}") in [(each.kind, each.start) for each in split.findings]
    with pytest.warns(UserWarning, match="currency or unit had changed"):
        tailset.forecast(RETURNS.mask(RETURNS.index == day, -460.5), models=["hs-500"])
    with pytest.warns(UserWarning, match="basis points"):
        tailset.forecast(100 * RETURNS, models=["hs-500"])


def test_a_factor_is_dated_and_checked_as_in_a_study():
    monthly = RETURNS.abs().resample("MS").mean()
    filled = monthly.reindex(RETURNS.index, method="ffill").rename("spread")
    once, daily = (
        tailset.stress_periods(each, RETURNS.index[100:], frequency="monthly")
        for each in (monthly, filled)
    )
    pd.testing.assert_frame_equal(daily.index, once.index)
    with pytest.warns(UserWarning, match="unit had changed"):
        tailset.stress_periods(filled.where(filled.index < "2012", 1000 * filled), RETURNS.index)


def test_an_object_of_the_wrong_kind_is_told_the_right_call(daily):
    with pytest.raises(DataError, match="fz_loss"):
        tailset.mcs(daily)
    with pytest.raises(StudyError, match="use `add`"):
        daily.join(daily.var)
    with pytest.raises(StudyError, match="result of cmcs"):
        daily.es_bcbs(MODELS)
    with pytest.raises(StudyError, match="Save a table of prices"):
        tailset.run(RETURNS.to_frame())


@pytest.mark.parametrize("period", ["W-FRI", "BME"])
def test_a_series_that_stops_being_daily_is_refused(period):
    days = pd.bdate_range("2005", "2009-12-31")
    daily = pd.Series(np.random.default_rng(0).normal(size=len(days)), days)
    mixed = pd.concat([daily[:"2007"], daily["2008":].resample(period).sum()])
    with pytest.raises(DataError, match=r"not daily after 200(7-12-31|8-01-04)"):
        tailset.forecast(mixed, models=["hs-250"])
    with_closure = daily.drop(daily["2008-03":"2008-04"].index)
    assert len(tailset.forecast(with_closure, models=["hs-250"]).var)


@pytest.mark.parametrize(
    ("level", "var99", "side"), [(0.025, -1.0, "below"), (0.005, -2.2, "above")]
)
def test_a_99_percent_var_on_the_wrong_side_is_refused(level, var99, side):
    returns = pd.Series(
        np.random.default_rng(0).normal(size=40), pd.bdate_range("2005", periods=40)
    )
    mine = ("mine", lambda window: (-1.96, -2.34, var99))
    with pytest.raises(DataError, match=f"mine: var99: .* 99% VaR must be at or {side}"):
        tailset.forecast(returns, models=[mine], window=30, level=level)


@pytest.mark.parametrize(
    ("model", "remedy"),
    [(("mine", lambda window: (-2, -3)), "smaller `window`"), ("hs-500", "smaller min_window")],
)
def test_the_advice_on_a_short_history_names_the_setting_that_works(model, remedy):
    returns = pd.Series(
        np.random.default_rng(0).normal(size=150), pd.bdate_range("2005", periods=150)
    )
    with pytest.raises(DataError, match=remedy):
        tailset.forecast(returns, models=[model], min_window=200)
