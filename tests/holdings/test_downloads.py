import numpy as np
import pytest

from tailset.holdings.files import read_book_files
from tests.market.staging import Staged, study_of, walk
from tests.market.standin import StandIn


def test_rates_and_closes_come_from_providers(tmp_path, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    shares, euro, yen = (walk(seed=seed) for seed in range(3))
    with StandIn() as server:
        server.yahoo, server.fred = {"KO": shares, "EURUSD=X": euro}, {"DEXJPUS": yen}
        settings = {
            "prices": {"source": "yahoo"},
            "assets": ["KO"],
            "evaluation": {"start": "2019-06-01", "end": "2019-12-31"},
            "downloads": {"mirror": server.url, "fred_spacing_seconds": 0},
            "portfolios": [
                {"name": "book", "currency": "EUR", "positions": [{"asset": "KO", "quantity": 2}]}
            ],
            "exchange_rates": [
                {"pair": "EURUSD", "source": "yahoo"},
                {"pair": "JPYUSD", "source": "fred", "series": "DEXJPUS", "invert": True},
            ],
        }
        at, _ = (Staged(what, tmp_path, **settings).layout for what in ("prices", "factors"))
    indexes = at.downloads("prices"), at.downloads("factors")
    last = np.datetime64("2019-12-31")
    files = read_book_files(study_of(tmp_path, **settings), last, *indexes, {"KO": "USD"})
    rates = files.tables["rates"].groupby("pair").value.last()
    assert dict(rates) == pytest.approx({"EURUSD": euro.iloc[-1], "JPYUSD": 1 / yen.iloc[-1]})
    # The stand-in's unadjusted close is 5 above its adjusted one.
    assert files.tables["holdings"].close.item() == pytest.approx(shares.iloc[-1] + 5)
    assert any("quotes 'KO in USD'" in finding.detail for finding in files.findings)
