"""Running the data stages on their own, on made-up series."""

from importlib import import_module

import numpy as np
import pandas as pd

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.market.calendars import calendar
from tailset.market.planning import needs_download
from tailset.stages import download
from tailset.storage.files import read_json, write_parquet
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
    """The outputs of a stage that reads one kind of input, after any download that it needs.

    For curves and events, the prices are taken to end with 2019.
    """

    def __init__(self, what, folder, results="results", **settings):
        study, self.layout = study_of(folder, **settings), Layout(folder / results)
        at, inputs = self.layout, {}
        downloaded = "factors" if what == "curves" else what
        if needs_download(study, downloaded):
            inputs = {"downloads": at.downloads(downloaded)}
            run_stage(download, study, at, {}, inputs, name=f"download_{downloaded}")
        names = [what]
        if what == "prices":
            names = ["returns", "calendar", "faults", "ranges", "closing_times", "price_gaps"]
        elif what != "factors":
            write_parquet(at.calendar, walk().index.to_frame(index=False))
            inputs = inputs | {"calendar": at.calendar}
        outputs = {name: at.root / "inputs" / f"{name}.parquet" for name in names}
        stage = import_module(f"tailset.stages.{what}")
        self.findings = run_stage(stage, study, at, inputs, outputs | {"sources": at.sources(what)})
        self.table = pd.read_parquet(outputs[names[0]])
        self.sources = read_json(at.sources(what))

    def found(self, kind):
        return self.findings[self.findings["kind"] == kind]
