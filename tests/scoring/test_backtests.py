"""Expected values come from R's GAS, rugarch, esback and tstests, and from PyPI's vetted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from tailset.core.errors import DataError, StudyError
from tailset.scoring.backtests import backtest_columns, backtest_table, trial_columns
from tailset.scoring.traffic_light import traffic_light
from tailset.scoring.trial import Trial

pytestmark = pytest.mark.filterwarnings("error")

LEVEL = 0.025
VAR = stats.norm.ppf(LEVEL)
ES = -stats.norm.pdf(VAR) / LEVEL


def normal_forecasts(realised, volatility):
    pit = stats.norm.cdf(realised / volatility)
    return {"var": VAR * volatility, "es": ES * volatility, "volatility": volatility, "pit": pit}


def normal_table(realised, volatility, **options):
    forecasts = normal_forecasts(realised, volatility)
    return backtest_table(realised, **forecasts, level=LEVEL, **options).set_index("test")


def simulate(days, seed=0):
    rng = np.random.default_rng(seed)
    volatility = np.exp(0.3 * rng.standard_normal(days))
    return volatility * rng.standard_normal(days), volatility


@pytest.fixture(scope="module")
def sp500(shared):
    data = pd.read_csv(shared / "reference" / "esback_risk_forecasts.csv")
    return backtest_table(data.r, data.q, data.e, level=LEVEL, volatility=data.s).set_index("test")


@pytest.mark.parametrize(
    ("test", "column", "expected"),
    [
        ("kupiec", "breaches", 155),
        ("kupiec", "statistic", 14.2394329977),
        ("kupiec", "p_value", 1.60962036398e-4),
        ("christoffersen", "statistic", 29.7546105801),
        ("christoffersen", "p_value", 3.45834572646e-7),
        ("dynamic-quantile", "statistic", 173.325865121),
        ("dynamic-quantile", "p_value", stats.chi2.sf(173.325865121, 7)),
        ("nolde-ziegel", "p_value", 0.000898077703781),
        ("nolde-ziegel-general", "p_value", 0.181127690309493),
        ("mcneil-frey", "statistic", -1.11730450891),
        ("mcneil-frey", "statistic", stats.norm.ppf(0.131932074136885)),
        ("mcneil-frey-standardised", "statistic", -1.34072701588),
        ("acerbi-szekely-z1", "statistic", -0.04804016774151),
        ("acerbi-szekely-z2", "statistic", -0.43535432736854),
    ],
)
def test_matches_outside_packages(sp500, test, column, expected):
    assert sp500.loc[test, column] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("test", "esback"),
    [("nolde-ziegel", 0.001345548533173), ("nolde-ziegel-general", 0.000622633070342)],
)
def test_one_sided_nolde_ziegel_is_esbacks_with_the_var_moments_reversed(
    shared, sp500, test, esback
):
    data = pd.read_csv(shared / "reference" / "esback_risk_forecasts.csv")
    hit = data.r <= data.q
    for_es = data.e - data.q + hit * (data.q - data.r) / LEVEL

    def joint(for_var):
        moments = [for_var, for_es, data.q.abs() * for_var, for_es / data.s]
        moments = moments if "general" in test else moments[:2]
        p_values = np.sort([stats.norm.sf(m.sum() / np.sqrt((m**2).sum())) for m in moments])
        ranks = np.arange(1, len(moments) + 1)
        return len(moments) * (1 / ranks).sum() * (p_values / ranks).min()

    assert joint(LEVEL - hit) == pytest.approx(esback, rel=1e-8)
    assert sp500.p_one_sided[test] == pytest.approx(joint(hit - LEVEL), rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_every_one_sided_p_value_is_small_only_for_understated_risk(seed):
    realised, volatility = simulate(5000, seed)
    cautious, bold = (normal_table(realised, k * volatility).p_one_sided for k in (1.15, 0.8))
    assert cautious.count() == 8 and cautious.min() > 0.2
    assert bold.max() < 0.01


def test_bootstrap_matches_esback(sp500):
    found = sp500.loc[["mcneil-frey", "mcneil-frey-standardised"], ["p_value", "p_one_sided"]]
    np.testing.assert_allclose(found, [[0.245, 0.117], [0.141, 0.060]], atol=0.04)


@pytest.mark.parametrize(
    ("test", "statistic", "p_value", "tolerance"),
    [
        ("kupiec", 0.951356695055, 0.329374202541, 1e-10),
        ("christoffersen-independence", 0.0009, 0.9763, 5e-5),
        ("christoffersen", 0.952241630076, 0.621188428810, 1e-10),
        ("duration", 0.0821, 0.7745, 5e-5),
        # tstests prints the mean violation, which is standardised here.
        (
            "du-escanciano",
            (0.0276824166675 - 0.025) * np.sqrt(250 / (0.05 * (1 / 3 - 0.05 / 4))),
            0.7377259120893,
            1e-10,
        ),
        ("du-escanciano-conditional", 2.7679836314967, 0.5973718473864, 1e-10),
    ],
)
def test_matches_tstests(shared, test, statistic, p_value, tolerance):
    data = pd.read_csv(shared / "reference" / "tstests_garch_forecast.csv")
    row = (
        backtest_table(data.actual, data.var05, level=0.05, pit=data.pit)
        .set_index("test")
        .loc[test]
    )
    assert (row.statistic, row.p_value) == pytest.approx((statistic, p_value), abs=tolerance)


@given(st.sets(st.integers(0, 299), min_size=3, max_size=40), st.sampled_from([300, 3000]))
def test_duration_matches_scipys_weibull_likelihood(breaches, days):
    breaches = np.sort(list(breaches))
    censored = [breaches[0] + 1] * bool(breaches[0]) + [days - 1 - breaches[-1]]

    def loglik(shape):
        whole = np.diff(breaches)
        scale = ((np.append(whole, censored) ** float(shape)).sum() / len(whole)) ** (1 / shape)
        law = stats.weibull_min
        return law.logpdf(whole, shape, 0, scale).sum() + law.logsf(censored, shape, 0, scale).sum()

    best = optimize.minimize_scalar(lambda shape: -loglik(shape), bounds=(0.01, 10))
    realised = np.where(np.isin(np.arange(days), breaches), -3, 0)
    table = backtest_table(realised, np.full(days, -2), level=LEVEL).set_index("test")
    assert table.statistic["duration"] == pytest.approx(2 * (-best.fun - loglik(1)), abs=1e-4)


def test_no_breach_matches_gas():
    table = backtest_table(np.zeros(250), np.full(250, -2), level=0.01).set_index("test")
    assert table.statistic["kupiec"] == pytest.approx(5.0251679267507)
    assert table.p_value["kupiec"] == pytest.approx(0.0249815030534)
    assert table.p_value["christoffersen"] == pytest.approx(0.0810585161622)


@pytest.mark.parametrize("days", [1, 2, 5, 12, 250, 5000])
@pytest.mark.parametrize("shift", [10, -10], ids=["no breach", "only breaches"])
def test_extremes_give_a_probability_or_a_reason(days, shift):
    realised, volatility = simulate(days)
    table = normal_table(realised + shift * volatility, volatility)
    assert (table.breaches == (days if shift < 0 else 0)).all()
    assert (table.p_value.between(0, 1) ^ (table.note == "too few breaches")).all()
    assert not np.isinf(table.statistic).any()
    if days >= 250:
        assert (table.p_value[["kupiec", "acerbi-szekely-z2"]] < 0.01).all()


@pytest.mark.parametrize(("z2", "chance"), [(-0.70, 0.05), (-1.8, 0.0001)])
def test_z2_agrees_with_acerbi_and_szekelys_limits(z2, chance):
    realised = np.zeros(250)
    realised[:10] = (1 - z2) * 250 * LEVEL / 10 * ES
    row = normal_table(realised, np.ones(250)).loc["acerbi-szekely-z2"]
    assert row.statistic == pytest.approx(z2)
    assert np.log(row.p_one_sided) == pytest.approx(np.log(chance), rel=0.05)


def test_size_and_power_by_simulation():
    def rejections(understatement, runs):
        tables = [
            normal_table(realised * understatement, volatility)
            for realised, volatility in (simulate(1250, seed) for seed in range(runs))
        ]
        return (pd.concat(tables).p_value < 0.05).groupby("test").mean()

    size = rejections(1, 300)
    assert size.between(0.01, 0.15).all(), size
    assert size[["acerbi-szekely-z2", "kupiec", "du-escanciano"]].between(0.02, 0.085).all()
    power = rejections(1.3, 20)
    assert (power[["kupiec", "acerbi-szekely-z2", "nolde-ziegel", "du-escanciano"]] > 0.9).all()


def test_overlapping_outcomes_are_thinned():
    realised, volatility = simulate(1000)
    thinned = normal_table(realised, volatility, days=10)
    pd.testing.assert_frame_equal(thinned, normal_table(realised[::10], volatility[::10]))
    assert thinned.note["kupiec"] == "short sample"


@given(st.integers(0, 99), st.sampled_from([1e-4, 0.01, 1e6]))
def test_the_unit_of_returns_does_not_matter(seed, unit):
    realised, volatility = simulate(800, seed)
    expected = normal_table(realised, volatility)
    found = normal_table(realised * unit, volatility * unit)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-8)


def test_a_forecaster_does_not_depend_on_its_company():
    realised, volatility = simulate(1258)
    forecasts = normal_forecasts(realised, volatility * np.array([[1], [0.7], [1], [1.01], [3]]))
    forecasts["pit"][1, 7] = np.nan
    table = pd.DataFrame(backtest_columns(realised, forecasts, level=LEVEL, days=1, seed=0))
    for row, found in table.groupby("forecaster"):
        own = {name: each[row] for name, each in forecasts.items() if not np.isnan(each[row]).any()}
        pd.testing.assert_frame_equal(
            found.drop(columns="forecaster").reset_index(drop=True),
            backtest_table(realised, **own, level=LEVEL),
            check_exact=True,
        )
    assert table.forecaster.nunique() == 5


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"level": 0.975}, StudyError, "tail probability"),
        ({"days": 0}, StudyError, "at least 1"),
        ({"var": [-2, -2]}, DataError, "shape"),
        ({"var": [2, 2, 2]}, DataError, "positive throughout"),
        ({"var": [-2, np.nan, -2]}, DataError, r"var\[1\] is nan"),
        ({"es": [-3, -3, -1]}, DataError, r"es\[2\] is above var"),
        ({"pit": [0.1, 50, 0.2]}, DataError, "probability"),
        ({"realised": [np.nan] * 3}, DataError, "no known outcome"),
    ],
)
def test_bad_input_is_refused(change, error, message):
    with pytest.raises(error, match=message):
        backtest_table(**{"realised": [0, 1, -3], "var": [-2] * 3, "level": LEVEL} | change)


def test_traffic_light_follows_basels_table():
    cumulative = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99]
    zones = ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    multipliers = [1.5] * 5 + [1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]
    for count in range(12):
        realised = np.append(np.where(np.arange(250) < count, -3.0, 0), np.nan)
        var = np.full(251, -2)
        last = traffic_light(realised, var).iloc[-1]
        assert list(last) == [250, count, zones[count], multipliers[count]]
        row = backtest_table(realised, var, level=0.01).set_index("test").loc["traffic-light"]
        assert (row.statistic, row.zone) == (count, zones[count])
        assert 100 * (1 - row.p_value) == pytest.approx([0, *cumulative][count], abs=0.005)


def test_an_exception_counts_from_the_next_origin_for_250_days():
    realised, var = np.zeros(400), np.full(400, -2.0)
    realised[20], realised[50], var[100] = -2.1, -2, np.nan
    expected = np.zeros(400)
    expected[21:271] += 1
    expected[101:351] += 1
    np.testing.assert_array_equal(traffic_light(realised, var).exceptions, expected)


def test_only_the_named_tests_are_run():
    realised = np.random.default_rng(0).standard_normal(500)
    trial = Trial(0.01, 0, realised, {"var": np.full((1, 500), -2.0)})
    everything = pd.DataFrame(trial_columns(trial, 1)).set_index("test")
    named = pd.DataFrame(trial_columns(trial, 1, ("kupiec", "duration"))).set_index("test")
    pd.testing.assert_frame_equal(named, everything.loc[["kupiec", "duration"]])
