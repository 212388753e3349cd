"""The Monte Carlo studies, against the paper's tables and large-sample theory."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.simulation.power import mean_set_sizes
from tailset.simulation.rejections import rejection_rates
from tailset.stages import simulate
from tailset.storage.layout import Layout
from tailset.study.schema import Study
from tests.support import run_stage


@pytest.fixture(scope="module")
def rates():
    return rejection_rates(1500, seed=0)


def test_rates_follow_the_noncentral_laws(rates):
    first = 500 * rates.p_state1 * rates.delta1**2 / 4
    second = 500 * (1 - rates.p_state1) * (rates.v * rates.delta1) ** 2 / 4
    for column, freedom, shift in (
        ("t1", 1, first),
        ("t2", 1, second),
        ("wald", 2, first + second),
    ):
        power = stats.ncx2.sf(stats.chi2.isf(0.05, freedom), freedom, shift)
        np.testing.assert_allclose(rates[f"reject_{column}"], power, atol=0.03)


def test_the_papers_rates_need_a_variance_of_four(rates, shared):
    printed = pd.read_csv(shared / "paper/rejection_rates.csv")
    pd.testing.assert_frame_equal(rates, printed, rtol=0, atol=0.035)
    assert (rejection_rates(200, 0, variance=2) - printed).abs().max().max() > 0.25


def test_only_the_conditional_set_shrinks():
    """The expected sizes are those of a separate implementation, with 400 runs."""
    sizes = mean_set_sizes(60, seed=0)
    expected = [9.8, 9.3, 8.2, 6.5, 5.1, 9.4, 7.0, 4.6, 3.5, 2.7, 8.9, 5.0, 3.2, 2.3, 1.9]
    np.testing.assert_allclose(sizes["cmcs"], expected, atol=0.7)
    assert (sizes["unconditional"] > 9.7).all()


@pytest.mark.parametrize(
    ("job", "table", "columns"),
    [
        ("simulate_power", "power", "n,mu,unconditional,cmcs\n"),
        ("simulate_rejections", "rejection_rates", "p_state1,delta1,v,reject_t1,reject_t2,"),
    ],
)
def test_tables_depend_on_the_seed_and_not_on_threads(tmp_path, monkeypatch, job, table, columns):
    monkeypatch.setattr("tailset.simulation.chunks._CHUNK", 2)

    def written(seed, threads):
        study = Study(simulation={"power_runs": 5, "rejection_runs": 7}, seed=seed)
        outputs = {"table": Layout(tmp_path).table(table)}
        run_stage(simulate, study, Layout(tmp_path), {}, outputs, job, threads=threads)
        return Layout(tmp_path).table(table).read_text()

    assert written(0, 1) == written(0, 3) != written(1, 1)
    assert written(0, 1).startswith(columns)
