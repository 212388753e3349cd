"""The package's surface, the code in its documentation, and its agreement with a study's run."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import tailset
from tailset.study.schema import Study
from tailset.study.sources import Factor
from tests.support import ROOT, run_study, small_study


def test_importing_loads_no_library():
    code = "import sys, tailset; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_type_checkers_see_the_same_functions():
    stub = {}
    exec((ROOT / "src/tailset/__init__.pyi").read_text(), stub)
    assert stub["__all__"] == tailset.__all__
    assert all(stub[name] is getattr(tailset, name) for name in tailset.__all__)
    assert set(tailset.__all__) < set(dir(tailset)) and not hasattr(tailset, "forecasts")


def test_defaults_are_a_studys():
    study = Study(simulation={})
    factor = Factor(name="x", liquidity_horizon=10, source="sample")
    for function, settings in {
        tailset.forecast: dict(study) | dict(study.forecasting) | {"models": tuple(study.models)},
        tailset.fz_loss: {"loss": study.loss},
        tailset.stress_periods: dict(study.stress) | dict(factor),
        tailset.mcs: dict(study.cmcs) | {"seed": study.seed},
        tailset.cmcs: dict(study.cmcs) | {"seed": study.seed, "min_days": study.stress.min_days},
        tailset.dfc: dict(study.dfc) | {"min_days": study.stress.min_days},
    }.items():
        defaults = {
            name: value for name, value in function.__kwdefaults__.items() if name in settings
        }
        assert defaults and defaults == {name: settings[name] for name in defaults}
        assert inspect.getdoc(function)


def test_the_tutorial_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/tutorial.md").read_text(), {}
    printed = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = subprocess.check_output([sys.executable, "-m", *block.split()], text=True)
        else:
            assert re.sub(r"\s+", " ", block).strip() in re.sub(r"\s+", " ", printed)
    assert all(f"tailset.{name}(" in page for name in tailset.__all__)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_api_gives_a_studys_numbers(tmp_path):
    settings = small_study(tmp_path, assets=["BAC"], selectors=["cmcs", "dfc-half"])
    layout = run_study(settings, tmp_path)

    def read(name):
        return pd.read_csv(tmp_path / name, index_col=0, parse_dates=True).iloc[:, 0]

    def stored(folder, **wanted):
        table = pd.read_parquet(layout.per_asset(folder, "BAC"))
        return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]

    returns = pd.read_parquet(layout.returns)["BAC"].dropna()
    origin, models = returns.index[-1], settings["models"]
    factors = pd.DataFrame({f"LH{h}": read(f"factor{h}.csv") for h in (10, 20, 40, 60, 120)})
    periods = tailset.stress_periods(
        factors,
        returns["2007":].index[:-1],
        groups={name: [name] for name in factors},
        measure=dict.fromkeys(factors.columns[1:], "volatility"),
    )
    spans = pd.read_csv(layout.table("stress_periods"), parse_dates=["start", "end"]).tail(5)
    assert (periods.table.to_numpy() == spans[["start", "end"]].to_numpy()).all()

    for target, days in (("day1", 1), ("day10", 10)):
        forecast = tailset.forecast(returns, models=models, target=target, start="2007-01-17")
        expected = stored("forecasts", target=target).pivot(index="origin", columns="model")["es"]
        np.testing.assert_array_equal(forecast.es, expected.loc["2007-01-17":, models])
        losses = tailset.fz_loss(tailset.forecast(returns, models=models, target=target))
        losses = losses["2007":].iloc[:-days]
        for selector, sets in {
            "cmcs": tailset.cmcs(losses, periods, replications=100),
            "dfc-half": tailset.dfc(losses, periods, covariance="half"),
        }.items():
            expected = stored("sets", origin=origin, target=target, selector=selector)
            np.testing.assert_allclose(sets.table["p_value"], expected["p_value"], atol=1e-6)
