"""The steps of a study in one process, with a model and a selector that only this file defines."""

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.combination import combine
from tailset.analysis.losses import score
from tailset.analysis.origins import origins_of
from tailset.analysis.returns import Returns
from tailset.analysis.selection import Contest
from tailset.analysis.set_findings import set_findings
from tailset.analysis.stress import find_stress, model_inputs
from tailset.analysis.subjects import Subject, forecast_together
from tailset.core.errors import StudyError
from tailset.core.grids import Grid
from tailset.models import catalogue
from tailset.selection.catalogue import SELECTORS
from tailset.selection.flags import FLAGS
from tailset.selection.rolling import Choice
from tailset.selection.selector import Selector
from tailset.study.loading import load_study
from tests.models.toy import Implied

DAYS = pd.bdate_range("2005-01-03", "2009-12-31").to_numpy().astype("M8[D]")
CRISIS = (np.datetime64("2007-03-01") <= DAYS) & (np.datetime64("2008-02-15") >= DAYS)
NO_FACTORS = pd.DataFrame(columns=["factor", "date", "value", "frequency"])


def study_of(**settings):
    base = {"prices": {"source": "sample"}, "testing_start": "2006-01-01", "targets": ["day1"]}
    base |= {"evaluation": {"start": "2009-01-01"}, "cmcs": {"replications": 100}}
    return load_study([base | {"models": ["hs-250", "riskmetrics-250"]} | settings])


@pytest.fixture(scope="module")
def returns():
    """Five assets whose volatility is 3 in the 252 days of the crisis, and else 1."""
    noise = np.random.default_rng(0).normal(size=(len(DAYS), 5))
    return pd.DataFrame(noise * np.where(CRISIS, 3, 1)[:, None], pd.DatetimeIndex(DAYS))


def contest_of(study, returns):
    return Contest.of(study, find_stress(study, NO_FACTORS, returns, DAYS).periods, DAYS)


def losses_of(dates, models, seed=0):
    """The first model is far the best."""
    noise = np.random.default_rng(seed).normal(size=(len(dates), len(models)))
    values = noise + 3 * (np.arange(len(models)) > 0)
    return Grid(dates, {"model": models}, {"loss": values, "fz0": values})


def test_a_toy_model_with_a_second_series_and_a_toy_weighted_selector(returns, monkeypatch):
    def inverse_rank(evidence):
        ranges = evidence.schedule.ranges
        means = [[evidence.losses[a:b].sum(axis=0) for a, b in states] for states in ranges]
        return Choice(1 / (1 + np.argsort(np.argsort(means))))

    monkeypatch.setitem(catalogue.KINDS, "implied", Implied)
    monkeypatch.setitem(SELECTORS, "inverse-rank", Selector(inverse_rank))
    settings = {"models": ["hs-250", "implied-250"], "selectors": ["inverse-rank"]}
    with pytest.raises(StudyError, match="needs the series 'implied'"):
        study_of(**settings)
    factor = {"name": "implied", "liquidity_horizon": 10, "source": "sample"}
    study, tomorrow = study_of(**settings, factors=[factor]), np.roll(np.where(CRISIS, 3.0, 1), -1)
    quoted = pd.DataFrame(
        {"factor": "implied", "date": DAYS, "value": tomorrow, "frequency": "daily"}
    )
    series, inputs = Returns(DAYS, returns[0].to_numpy()), model_inputs(study, quoted, DAYS)
    origins = origins_of(series, study)
    subject = Subject(series, origins.forecast, origins.rolling, {}, inputs)
    forecasts = forecast_together([subject], study)[0].forecasts["day1"]
    sets = contest_of(study, returns).sets("day1", score(forecasts, "fz0", study.level), None)
    # The model that knows tomorrow's volatility ranks first, and so has twice the other's weight.
    es = forecasts.values["es"][-len(sets.origins) :]
    np.testing.assert_allclose(sets.values["weight"][:, 0, 0], [[1 / 3, 2 / 3]] * len(es))
    np.testing.assert_allclose(combine(sets, forecasts).values["es"][:, 0, 0], es @ [1 / 3, 2 / 3])


def test_without_factors_stress_is_the_assets_turbulence_and_its_severity_is_stated(returns):
    calm = {"liquidity_horizon": 20, "start": "2006-02-01", "end": "2007-01-31"}
    found = find_stress(study_of(stress={"periods": [calm]}), NO_FACTORS, returns, DAYS)
    first = found.severity.head(5).set_index("liquidity_horizon")
    assert list(first["basis"]) == ["turbulence", "named", *["turbulence"] * 3]
    assert abs((first.loc[10, "start"] - pd.Timestamp("2007-03-01")).days) <= 5
    overall = np.sqrt(1 + 8 * CRISIS.sum() / 783)
    np.testing.assert_allclose(first["volatility_ratio"][:2], [3 / overall, 1 / overall], rtol=0.06)
    warned = {each.kind: each.subject for each in found.findings}
    assert warned["mild-stress-period"] == "LH20"
    assert warned["stress-from-turbulence"] == "LH10, LH40, LH60, LH120"


def test_later_turbulence_moves_no_earlier_stress_period(returns):
    wild = returns.mul(np.where(np.datetime64("2009-06-15") < DAYS, 20, 1), axis=0)
    before, after = (find_stress(study_of(), NO_FACTORS, r, DAYS).periods for r in (returns, wild))
    past = before["origin"] <= "2009-06-16"
    assert before[past].equals(after[past]) and not before.equals(after)


def test_a_series_never_takes_a_pooled_set_from_a_later_origin(returns):
    study = study_of(selectors=["cmcs-pooled"])
    contest, asset = contest_of(study, returns), losses_of(DAYS[DAYS[-200] <= DAYS], study.models)
    pooled = contest.pooled_sets("day1", [asset], [asset])
    sets = contest.sets("day1", losses_of(DAYS, study.models), pooled)
    early = sets.origins < pooled.origins[0]
    sizes = sets.values["included"][:, 0, 0].sum(axis=-1)
    assert early.any() and set(sizes[early]) == {2} and set(sizes[~early]) == {1}
    assert {FLAGS[flag] for flag in sets.values["flag"][early, 0].ravel()} == {"untested"}


def test_a_pooled_model_that_a_portfolio_lacks_is_left_out_of_its_sets(returns):
    study = study_of(selectors=["cmcs-pooled"])
    contest, asset = contest_of(study, returns), losses_of(DAYS, ["mine", *study.models])
    pooled = contest.pooled_sets("day1", [asset], [asset])
    sets = contest.sets("day1", losses_of(DAYS, study.models), pooled)
    assert sets.values["included"][:, 0, 0].all()
    assert FLAGS[sets.values["flag"][-1, 0, 0, 0]] == "stand-in"


@pytest.mark.parametrize(("target", "severity"), [("sum10", ["warning"]), ("day1", [])])
def test_a_set_of_ten_day_sums_on_a_year_of_data_is_flagged(returns, target, severity):
    study = study_of(selectors=["cmcs"], targets=[target], evaluation={"start": "2009-12-01"})
    sets = contest_of(study, returns).sets(target, losses_of(DAYS[-300:], study.models), None)
    flags = Grid(sets.origins, sets.labels, {"flag": sets.values["flag"][..., 0]})
    findings = set_findings("NEW", {target: flags}, 60)
    assert [each.severity for each in findings if each.kind == "few-outcomes"] == severity


def test_models_without_a_forecast_get_no_weight_and_the_panel_stands_in(returns):
    study = study_of(selectors=["cmcs"], recipe="market")
    contest, losses = contest_of(study, returns), losses_of(DAYS[-200:], study.fitted_models)
    available = np.ones(losses.shape, bool)
    available[:50, :2] = False
    losses.values["loss"][~available] = np.nan
    pooled = contest.pooled_sets("day1", [losses], [losses])
    sets = contest.sets("day1", losses, pooled, available=available)
    weights = sets.values["weight"][:, :, 0]
    np.testing.assert_allclose(weights.sum(axis=-1), 1)
    assert not weights[:50, :, :2].any()
    flags = [FLAGS[flag] for flag in sets.values["flag"][[0, 50, -1], 0, 0, 0]]
    assert flags == ["untested+stand-in", "untested", "ok"]
    assert weights[[50, -1], 0].tolist() == [[0.5, 0.5, 0, 0], [1, 0, 0, 0]]
