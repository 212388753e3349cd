from tailset.api.forecasting import forecast
from tailset.api.periods import stress_periods
from tailset.api.scoring import backtest, fz_loss
from tailset.api.selecting import cmcs, dfc, mcs
from tailset.api.stress_tests import stress_test
from tailset.api.studies import load, run

__all__ = [
    "backtest",
    "cmcs",
    "dfc",
    "forecast",
    "fz_loss",
    "load",
    "mcs",
    "run",
    "stress_periods",
    "stress_test",
]
__version__: str
