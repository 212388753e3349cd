import numpy as np
import pandas as pd
import pytest

from tailset.holdings.files import read_book_files
from tailset.study.holdings import with_checked_portfolios
from tailset.study.schema import Study

DAYS = pd.bdate_range("2021-01-04", "2021-06-30", name="date")


@pytest.fixture
def read(tmp_path):
    """Reads holdings, given as text or as a portfolio's `positions`, into lots and findings."""
    pd.Series(1.25, DAYS, name="value").to_csv(tmp_path / "rate.csv")

    def read(source, *, encoding="utf-8", pairs=(), prices=None, table="holdings", **keys):
        as_of, last = keys.pop("as_of", "2021-06-30"), keys.pop("last", "2021-06-30")
        more = keys.pop("study", {})
        if isinstance(source, str):
            (tmp_path / "holdings.csv").write_text(source, encoding)
            source = "holdings.csv"
        settings = {
            "simulation": {},
            "as_of": as_of,
            "prices": {"source": "file", "path": "prices.csv", **(prices or {})},
            "assets": ["BAC", "NA", "0700", "KO", "XOM", "CASH", {"name": "BP", "symbol": "BP.L"}],
            "portfolios": [{"name": "book", "positions": source, **keys}],
            "exchange_rates": [{"pair": pair, "path": "rate.csv"} for pair in pairs],
            **more,
        }
        study = with_checked_portfolios(
            Study.model_validate(settings, context={"folder": tmp_path})
        )
        files = read_book_files(study, np.datetime64(last))
        read.findings = {(each.severity, each.kind): each.detail for each in files.findings}
        return files.tables[table]

    return read
