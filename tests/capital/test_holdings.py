import pandas as pd
import pytest

from tailset.errors import DataError, StudyError
from tailset.study.holdings import with_holdings
from tailset.study.schema import Study

HEADER = "asset,value,liquidity_horizon,risk_class\n"


def holdings(positions):
    portfolios = [{"name": "book", "positions": positions}]
    settings = {"simulation": {}, "assets": ["BAC", "NA", "0700"], "portfolios": portfolios}
    portfolio = with_holdings(Study.model_validate(settings)).portfolios[0]
    return [tuple(position.model_dump().values()) for position in portfolio.holdings]


@pytest.fixture
def from_file(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "holdings.csv").write_text(text, encoding)
        return holdings(tmp_path / "holdings.csv")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "NA,1500.5,10,equity\n0700,-200,60,fx\n", "utf-8"),
        (
            "Name,Ticker, Market Value (USD) ,Liquidity Horizon,RISK-CLASS\n"
            "x, NA ,1500.5,10.0,equity\ny,0700,-200,60, fx\n",
            "utf-8-sig",
        ),
    ],
)
def test_files_are_read_whatever_their_spelling(from_file, text, encoding):
    assert from_file(text, encoding) == [("NA", 1500.5, 10, "equity"), ("0700", -200, 60, "fx")]


def test_a_workbook_and_a_european_export(from_file, tmp_path):
    expected = [("BAC", -1500.5, 20, "1")]
    assert from_file(HEADER.replace(",", ";") + "BAC;-1.500,50;20;1\n", "utf-16") == expected
    table = pd.DataFrame([("BAC", -1500.5, 20, 1)], columns=HEADER.strip().split(","))
    table.to_excel(tmp_path / "holdings.xlsx", index=False)
    assert holdings(tmp_path / "holdings.xlsx") == expected


def test_horizon_and_class_are_optional(from_file):
    assert from_file("asset,value\nBAC,5\n") == [("BAC", 5, 10, "equity")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "BAC,1,10,a\nbca,1,10,a\n", "row 3: 'bca' is not.*Did you mean 'BAC'"),
        (HEADER + "BAC,1,10,a\nBAC,1,20,a\n", "row 3: 'BAC' is held twice"),
        (HEADER + "BAC,1,10,fx\nNA,1,10,F.X.\n", "also spelt 'fx'"),
        (HEADER + "BAC,1,30,a\n", "row 2: liquidity_horizon: 30 is no liquidity horizon"),
        (HEADER + "BAC,,10,a\n", "row 2: 'value' is missing"),
        (HEADER + "BAC,0,10,a\n", "every value is 0"),
        ("asset,shares\nBAC,1\n", "no column 'value'"),
        ("asset,value,LH\nBAC,1,60\n", "no column 'liquidity_horizon', but the unknown 'LH'"),
        ("asset,ticker,value\nBAC,NA,1\n", "both 'asset' and 'ticker'"),
    ],
)
def test_bad_files_are_refused(from_file, text, message):
    with pytest.raises(DataError, match=message):
        from_file(text)


def test_bad_settings_are_refused(tmp_path):
    with pytest.raises(StudyError, match="portfolio 'book': there are no positions"):
        holdings([])
    with pytest.raises(StudyError, match="portfolio 'book', position 1: 'BA' is not"):
        holdings([{"asset": "BA", "value": 1}])
    with pytest.raises(DataError, match="no such holdings file"):
        holdings(tmp_path / "absent.csv")
