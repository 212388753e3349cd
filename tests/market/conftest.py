import pytest

from tests.market.standin import StandIn


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    """Requests to the stand-in must not leave the machine through a proxy."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture
def server():
    with StandIn() as standin:
        yield standin
