"""Running the data stages on their own, on made-up series."""

import numpy as np
import pandas as pd

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.market.calendars import calendar
from tailset.market.planning import needs_download
from tailset.stages import download, factors, prices
from tailset.storage.files import read_json
from tailset.storage.layout import Layout
from tailset.study.loading import validate
from tests.support import run_stage

PERIODS = [
    {"liquidity_horizon": horizon, "start": "2008-01-01", "end": "2008-12-31"}
    for horizon in LIQUIDITY_HORIZONS
]


def walk(exchange="XNYS", first="2018-01-01", last="2019-12-31", seed=0):
    """Prices on an exchange's trading days, to four decimals."""
    days = pd.DatetimeIndex(calendar(exchange).days.astype("M8[us]"), name="date")
    days = days[(days >= first) & (days <= last)]
    moves = np.random.default_rng(seed).normal(0, 0.01, len(days))
    return pd.Series(100 * np.exp(moves.cumsum()), days).round(4)


def log_returns(series):
    return (100 * np.log(series / series.shift())).dropna()


def study_of(folder, **settings):
    base = {"prices": {"source": "file", "path": "prices.csv"}, "stress": {"periods": PERIODS}}
    return validate(base | settings, folder, "study")


class Staged:
    """The outputs of the `prices` or `factors` stage, after any download that it needs."""

    def __init__(self, what, folder, results="results", **settings):
        study, self.layout = study_of(folder, **settings), Layout(folder / results)
        at, inputs = self.layout, {}
        if needs_download(study, what):
            inputs = {"downloads": at.downloads(what)}
            run_stage(download, study, at, {}, inputs, name=f"download_{what}")
        outputs = {"returns": at.returns, "calendar": at.calendar, "factors": at.factors}
        outputs |= {"sources": at.sources(what), "faults": at.faults}
        outputs |= {"ranges": at.ranges, "closing_times": at.closing_times}
        stage = {"prices": prices, "factors": factors}[what]
        self.findings = run_stage(stage, study, at, inputs, outputs)
        self.table = pd.read_parquet(at.returns if what == "prices" else at.factors)
        self.sources = read_json(at.sources(what))

    def found(self, kind):
        return self.findings[self.findings["kind"] == kind]
