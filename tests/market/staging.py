"""Running the data stages on their own, on made-up series."""

import numpy as np
import pandas as pd

from tailset.conventions import LIQUIDITY_HORIZONS
from tailset.files import read_csv, read_json
from tailset.layout import Layout
from tailset.market.calendars import calendar
from tailset.market.planning import needs_download
from tailset.stages import download, factors, prices
from tailset.stages.job import Job
from tailset.study.loading import validate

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
        if needs_download(study, what):
            download.run(Job(f"download_{what}", study, self.layout))
        {"prices": prices, "factors": factors}[what].run(Job(what, study, self.layout))
        self.table = pd.read_parquet(
            self.layout.returns if what == "prices" else self.layout.factors
        )
        self.sources = read_json(self.layout.sources(what))
        self.findings = read_csv(self.layout.findings(what))

    def found(self, kind):
        return self.findings[self.findings["kind"] == kind]
