"""Many series, functions as models, and what can be done with a result."""

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import tailset
from tailset.api import display
from tailset.core.errors import DataError, StudyError
from tests.support import sample_prices

pytestmark = pytest.mark.filterwarnings("error")

RETURNS = 100 * np.log(sample_prices().loc["2003":"2007", ["KO", "XOM", "PG"]]).diff()
MODELS = ["hs-250", "garch-t-250", "riskmetrics-250"]


@pytest.fixture(scope="module")
def forecast():
    return tailset.forecast(RETURNS["KO"], models=MODELS)


def history(window):
    var = window.quantile(0.025)
    return var, window[window <= var].mean(), window.quantile(0.01)


def axes():
    return matplotlib.figure.Figure().subplots()


def test_a_frame_is_its_series_and_sets_aside_what_it_cannot_use(forecast):
    frame = RETURNS.assign(young=RETURNS["PG"][-99:], flat=0.0, empty=np.nan)
    frame.loc["2006-03-01", "XOM"] = np.nan
    with pytest.warns(UserWarning, match="Set aside") as caught:
        many = tailset.forecast(frame, models=MODELS)
    assert list(many) == ["KO", "XOM", "PG"]
    assert [str(each.message).split(":")[0] for each in caught] == ["young", "flat", "empty"]
    pd.testing.assert_frame_equal(many["KO"].es, forecast.es)
    alone = tailset.forecast(frame["XOM"].dropna(), models=MODELS)
    pd.testing.assert_frame_equal(many["XOM"].es, alone.es)
    assert "XOM" in repr(many) and "skipped" in many._repr_html_()
    with pytest.raises(StudyError, match=r"forecasts\['KO'\]"):
        tailset.backtest(many)


def test_a_move_lost_by_differencing_across_a_gap_warns():
    prices = sample_prices().loc["2003":"2004", ["KO", "XOM"]]
    prices.loc["2004-03-01", "XOM"] = np.nan
    with pytest.warns(UserWarning, match="XOM .*moves may be lost"):
        tailset.forecast(100 * np.log(prices).diff(), models="hs-250")


def test_a_young_series_has_the_panel_alone():
    with pytest.warns(UserWarning, match="young: hs-250 needs 250"):
        many = tailset.forecast(
            RETURNS.assign(young=RETURNS["PG"][-99:]), models=["hs-250", "panel"]
        )
    assert many["young"].var.shape == (60, 1) and list(many["KO"].var) == ["hs-250", "panel"]
    assert all(each.es.notna().all(axis=None) for each in many.values())


def test_a_function_sees_its_window_and_nothing_later(forecast):
    def meddling(window):
        answer = history(window)
        window[:] = 0
        return answer[:2]

    models = [("first", meddling), "hs-250", history]
    both = tailset.forecast(RETURNS["KO"], models=models, window=250, start="2007-06-12")
    assert list(both.var) == ["first", "hs-250", "history"]
    for model in both.var:
        np.testing.assert_allclose(both.var[model], forecast.var["hs-250"]["2007-06-12":])
    assert both.es["history"].iloc[-1] == history(RETURNS["KO"][-250:])[1]
    np.testing.assert_allclose(both.var99["history"], both.var99["hs-250"])
    alone = tailset.forecast(RETURNS["KO"], models=history, window=250, start="2007-06-12")
    assert alone.var["history"].equals(both.var["history"])
    assert ("history", "traffic-light") in tailset.backtest(both).index


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (lambda w: (-2, -3), StudyError, "nor a named function"),
        (("hs-250", history), StudyError, "two are called"),
        (("f", lambda w: -2), DataError, "f: at 2007-10-01 it returned -2"),
        (("f", lambda w: (-2, np.nan)), DataError, "finite"),
        (("f", lambda w: "ab"), DataError, "finite"),
        (("f", lambda w: (2, 3)), DataError, "f: var.*must be negative"),
        (("f", lambda w: (-3, -2)), DataError, "at or below VaR"),
        (("f", lambda w: (-0.02, -0.03)), DataError, "one unit"),
        (("f", lambda w: 1 / 0), ZeroDivisionError, "model 'f' at the origin 2007-10-01"),
    ],
)
def test_a_faulty_function_is_named(model, error, message):
    with pytest.raises(error, match=message):
        tailset.forecast(RETURNS["KO"], models=["hs-250", model], start="2007-10-01")


def test_combinations_are_weighted_means(forecast):
    weighted = forecast.combine({"hs-250": 1, "garch-t-250": 3}, name="mix")
    np.testing.assert_allclose(weighted.es["mix"], forecast.es @ np.array([0.25, 0.75, 0]))
    sets = tailset.cmcs(tailset.fz_loss(forecast), forecast.var.index > "2007")
    by_state = forecast.join(forecast.combine(sets))
    for state, members in sets.included.items():
        np.testing.assert_allclose(by_state.var[state], forecast.var[members].mean(axis=1))
    assert "look better here" in repr(by_state) and by_state.parameters.equals(forecast.parameters)
    for members in ({"hs-250": -1}, {"hs-250": 0}, ["hs-25"], []):
        with pytest.raises(StudyError):
            forecast.combine(members)


def test_adding_and_joining_use_the_common_origins(forecast):
    var, es = (pd.Series(value, RETURNS["2005":].index) for value in (-2.0, -2.5))
    longer = forecast.add("flat", var, es)
    assert longer.var.index.equals(forecast.select(start="2005-01-01").var.index)
    assert (longer.es["flat"] == -2.5).all() and "left out" in repr(longer)
    with pytest.raises(DataError, match="2006-03-01 is nan"):
        forecast.add("flat", var.drop("2006-03-01"), es)
    with pytest.raises(StudyError, match="Two models are called 'hs-250'"):
        forecast.add("hs-250", var, es)
    with pytest.raises(DataError, match="outcomes differ"):
        forecast.join(tailset.forecast(RETURNS["XOM"], models="hs-500"))


def test_the_parameters_give_the_forecast_in_arch(forecast):
    fitted = forecast.parameters["garch-t-250"].iloc[-1]
    model = arch_model(RETURNS["KO"][-250:], mean="Zero", dist="t")
    fixed = model.fix(fitted[["omega", "alpha", "beta", "nu"]].to_numpy())
    assert fixed.loglikelihood == pytest.approx(fitted["loglik"])
    variance = fixed.forecast().variance.iloc[-1, 0]
    assert variance**0.5 == pytest.approx(forecast.volatility["garch-t-250"].iloc[-1])


def test_a_backtest_has_basels_rows_and_leads_with_its_verdicts(forecast):
    tests = tailset.backtest(forecast)
    assert isinstance(tests, pd.DataFrame) and tests.index.is_unique
    breaches = (forecast.realised <= forecast.var99["hs-250"])[:-1]
    assert tests.loc[("hs-250", "kupiec-99"), "breaches"] == breaches.sum()
    assert tests.loc[("hs-250", "traffic-light"), "breaches"] == breaches[-250:].sum()
    assert repr(tests).startswith(f"hs-250: {tests.verdicts['hs-250']}\n")
    assert type(tests.loc["hs-250"]) is pd.DataFrame
    bold = tailset.backtest(forecast.realised, 0.6 * forecast.var, 0.6 * forecast.es)
    assert {each.status for each in bold.verdicts.values()} == {"fail"}


def test_names_stay_text_in_notebooks_and_plots(forecast):
    name = r"<b>$\nonsense$"
    named = forecast.join(forecast.combine(name=name))
    periods = tailset.stress_periods(RETURNS["XOM"], named.var.index, groups={name: ["XOM"]})
    sets = tailset.cmcs(tailset.fz_loss(named), periods)
    for result in (named, periods, sets, tailset.backtest(named), tailset.fz_loss(named)):
        assert "<table" in result._repr_html_() and "<b>" not in result._repr_html_()
    for ax in (named.plot(name, ax=axes()), periods.plot(ax=axes()), sets.plot(ax=axes())):
        ax.figure.draw_without_rendering()
    breaches = named.plot(name, ax=axes()).lines[-1].get_ydata()
    assert len(breaches) == (named.realised <= named.var[name]).sum() > 0


def test_only_long_work_shows_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(display, "LONG_SECONDS", 3600)
    tailset.forecast(RETURNS, models="hs-250", progress=True)
    assert not capsys.readouterr().err
    monkeypatch.setattr(display, "LONG_SECONDS", 0)
    tailset.forecast(RETURNS, models="hs-250")
    assert not capsys.readouterr().err
    tailset.forecast(RETURNS, models="hs-250", progress=True)
    assert "3/3" in capsys.readouterr().err
