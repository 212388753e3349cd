import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.basel import Desk
from tailset.analysis.books.basel_findings import desk_findings
from tailset.analysis.books.basel_rules import rules_table
from tailset.analysis.books.inputs import Books, last_row, portfolio_returns
from tailset.analysis.books.risk import risk_table
from tailset.core.conventions import STATES
from tailset.core.findings import findings_table
from tailset.core.grids import Grid
from tailset.holdings.files import read_book_files
from tailset.study.schema import Study


class Run:
    """A portfolio's steps on given returns, with constant forecasts in between.

    A position is a dict, or a tuple of asset, value, horizon and class. `rates` has a series per
    pair. The selector's VaR is backtested unless `basel` says otherwise.
    """

    def __init__(self, folder, returns, positions, *, calendar=None, rates=None, **settings):
        keys = ("asset", "value", "liquidity_horizon", "risk_class")
        if isinstance(positions, list):
            positions = [
                p if isinstance(p, dict) else dict(zip(keys, p, strict=False)) for p in positions
            ]
        own = {key: settings.pop(key, None) for key in ("scale", "currency", "proxy", "pnl")}
        for pair, series in (rates or {}).items():
            series.rename_axis("date").rename("value").to_csv(folder / f"{pair}.csv")
        draft = {
            # A simulation study needs no prices or factors.
            "simulation": {},
            "assets": list(returns),
            "portfolios": [{"name": "book", "positions": positions, **own}],
            "exchange_rates": [{"pair": pair, "path": f"{pair}.csv"} for pair in rates or ()],
            "basel": {"selector": "cmcs"},
        }
        self.study = Study.model_validate(draft | settings, context={"folder": folder})
        days = returns.index if calendar is None else calendar
        dates = days.to_numpy("M8[D]")
        files = read_book_files(self.study, dates[last_row(self.study, dates)])
        inputs = {"returns": returns, "calendar": pd.DataFrame({"date": days}), **files.tables}
        self.books = Books(self.study, inputs)
        table, findings = portfolio_returns(self.books)
        self.series, self.book = table["book"], self.books.book(self.study.portfolios[0])
        self.findings = findings_table(files.findings + findings).set_index("kind")

    def basel(self, start, end=None, *, var=-50.0, var99=-60.0):
        at_risk = pd.Series(self.book.bears_risk.any(axis=1), self.series.index)
        realised = self.series.dropna().shift(-1).loc[start:end]
        realised = realised[at_risk[realised.index]]
        labels = {"selector": self.study.selector_names, "state": list(STATES)}
        grid = Grid(realised.index.to_numpy("M8[D]"), labels, {})
        values = {
            "var": var,
            "es": -2.0,
            "var99": var99,
            "realised": realised.to_numpy()[:, None, None],
        }
        grid.values.update(
            {name: np.broadcast_to(each, grid.shape) for name, each in values.items()}
        )
        last = self.series.index.slice_locs(end=end)[1] - 1
        desk = Desk(self.study, self.book, last, {"day1": grid}, self.books.profits("book"))
        self.findings = findings_table(desk_findings(desk)).set_index("kind")
        self.positions = desk.positions().set_index("asset")
        self.rules = rules_table(desk.table, self.study.basel, True).set_index("rule")
        self.risk = risk_table(self.book, last, {"day1": grid}).query("selector == 'equal'")
        self.risk = self.risk.set_index("origin")
        dates = desk.table.select_dtypes("datetime").apply(
            lambda days: days.dt.strftime("%Y-%m-%d")
        )
        return desk.table.assign(**dates).set_index("origin", drop=False)


@pytest.fixture
def desk(tmp_path):
    return lambda *arguments, **settings: Run(tmp_path, *arguments, **settings)


@pytest.fixture
def returns():
    """Four correlated assets with a crisis in late 2008; LATE lists in mid-2009."""
    days = pd.bdate_range("2006-06-01", "2011-12-30")
    rng = np.random.default_rng(0)
    draws = rng.standard_t(5, (len(days), 4)) + rng.standard_normal((len(days), 1))
    table = pd.DataFrame(draws, days, columns=["A", "B", "C", "LATE"])
    table.loc["2008-09":"2008-12"] *= 3
    table.loc[:"2009-06-30", "LATE"] = np.nan
    return table
