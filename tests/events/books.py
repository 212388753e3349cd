"""Books on given returns, assembled in this process."""

import numpy as np
import pandas as pd

from tailset.analysis.books.inputs import Books
from tailset.holdings.files import read_book_files
from tailset.study.schema import Study


def prices_of(returns):
    return 100 * np.exp(returns.cumsum() / 100)


def books_of(folder, returns, holdings, events=None, days=None, **settings):
    """`holdings` is the text of a file. The book's calendar is `days`, or that of the returns."""
    (folder / "holdings.csv").write_text(holdings)
    draft = {
        # A simulation study needs no prices or factors.
        "simulation": {},
        "assets": list(returns),
        "portfolios": [{"name": "book", "positions": "holdings.csv"}],
        "events": None if events is None else {"source": "sample"},
        "testing_start": "2013-01-01",
        "evaluation": {"start": "2014-01-01"},
        "models": ["hs-250"],
        "targets": ["day1"],
        "forecasting": {"min_window": 250},
    }
    study = Study.model_validate(draft | settings, context={"folder": folder})
    days = returns.index if days is None else days
    closes = prices_of(returns).melt(var_name="asset", value_name="adjusted", ignore_index=False)
    inputs = {
        "returns": returns,
        "calendar": pd.DataFrame({"date": days}),
        "closes": closes.reset_index().assign(unadjusted=np.nan),
        **read_book_files(study, np.datetime64(days[-1], "D")).tables,
    }
    return Books(study, inputs if events is None else inputs | {"events": events})
