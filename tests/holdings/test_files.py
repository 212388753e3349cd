import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DataError, StudyError
from tailset.holdings.description import describe_holdings, looks_like_holdings
from tailset.reading.settings import Reading

HEADER = "asset,value,liquidity_horizon,risk_class\n"
DAYS = pd.bdate_range("2021-01-04", "2021-06-30", name="date")


def rows(lots, *more):
    return list(lots[["asset", "value", *more]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "NA,1500.5,10,equity\n0700,-200,60,fx\n", "utf-8"),
        (HEADER.replace(",", ";") + "NA;1.500,50;10;equity\n0700;-200;60;FX\n", "utf-16"),
        (
            "Name,Ticker, Market Value (USD) ,Liquidity Horizon,RISK-CLASS\n"
            "x, NA ,1500.5,10.0,equity\ny,0700,-200,60, fx\n",
            "utf-8-sig",
        ),
    ],
)
def test_files_are_read_whatever_their_spelling(read, text, encoding):
    lots = rows(read(text, encoding=encoding), "liquidity_horizon", "risk_class")
    assert lots == [("NA", 1500.5, 10, "equity"), ("0700", -200, 60, "fx")]


def test_a_workbook(read, tmp_path):
    table = pd.DataFrame([("BAC", -1500.5, 20, 1)], columns=HEADER.strip().split(","))
    table.to_excel(tmp_path / "holdings.xlsx", index=False)
    lots = read(tmp_path / "holdings.xlsx")
    assert rows(lots, "liquidity_horizon", "risk_class") == [("BAC", -1500.5, 20, "1")]
    assert "five risk classes" in read.findings["warning", "risk-class"]


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Side,Market Value\nKO,Long,1000\nXOM,Short,800\n",
        "Ticker,L/S,Market Value\nKO,L,1000\nXOM,S,-800\n",
        "Ticker,Type,Market Value\nKO,LONG,1000\nXOM,SHORT,800\n",
        "Symbol,Position,Mark Price\nKO,20,50\nXOM,-10,80\n",
        "Symbol,Position,Shares,Price\nKO,Long,20,50\nXOM,Short,10,80\n",
        "Symbol,Qty,Price,Multiplier\nKO,2,50,10\nXOM,-10,80,1\n",
        "asset,value,quantity,price\nKO,1000,,\nXOM,,-10,80\n",
        "Ticker,Short Name,Market Value\nKO,Coke,1000\nXOM,Exxon,(800)\n",
        "My fund\n\nTicker,Value\nKO,1000\nXOM,-800\nTotal,200\n\nSource: the custodian\n",
        "Ticker,Name,Value\nKO,a,1000\nXOM,b,-800\n,,200\nNot audited,and not advice\n",
    ],
)
def test_every_way_to_write_one_long_and_one_short(read, text):
    assert rows(read(text)) == [("KO", 1000), ("XOM", -800)]


def test_currencies_pence_and_cash(read):
    text = (
        "Symbol,Quantity,Price,Currency\nBP.L,100,450,GBp\nKO,10,50,USD\n"
        "Cash,300,,EUR\nUSD Cash,-20,,\nCASH,5,2,USD\n"
    )
    lots = read(text, currency="EUR", pairs=["EURUSD", "GBPUSD"])
    assert rows(lots, "currency", "value_currency", "cash") == [
        ("BP", 450, "GBP", "GBP", False),
        ("KO", 500, "USD", "USD", False),
        ("Cash", 300, "EUR", "EUR", True),
        ("USD Cash", -20, "USD", "USD", True),
        ("CASH", 10, "USD", "USD", False),
    ]


@pytest.mark.parametrize(
    ("text", "value", "currency"),
    [
        ("asset,value,currency\nBP,45000,GBX\n", 450, "GBP"),
        ("asset,Market Value (USD),currency\nBP,600,GBX\n", 600, "USD"),
        ("asset,Value USD,currency\nBP,600,GBP\n", 600, "USD"),
        ("asset,value,currency\nBP,£450,GBp\n", 450, "GBP"),
        ("asset,Base Market Value,currency\nBP,600,GBP\n", 600, ""),
        ("asset,Value (Base),Value (Local),currency\nBP,600,450,GBP\n", 450, "GBP"),
        ("asset,Market Value,Currency,Market Currency\nBP,600,USD,GBP\n", 600, "USD"),
    ],
)
def test_the_currency_of_a_value(read, text, value, currency):
    lots = read(text, currency="USD", pairs=["GBPUSD"])
    assert rows(lots, "value_currency", "currency") == [("BP", value, currency, "GBP")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "BAC,1,10,a\nbca,1,10,a\n", "row 3: 'bca' is not.*Did you mean 'BAC'"),
        (HEADER + "BAC,1,10,a\nBAC,1,20,a\n", "row 3: an earlier lot.*liquidity_horizon"),
        (HEADER + "BAC,1,10,fx\nNA,1,10,F.X.\n", "also spelt 'fx'"),
        (HEADER + "BAC,1,30,a\n", "row 2: liquidity_horizon: 30 is not one of Basel's"),
        (HEADER + "KO,1,10,a\nBAC,,10,a\n", "row 3: 'value' is missing"),
        (HEADER + "BAC,0,10,a\n", "every value is 0"),
        ("asset,value\nKO,5\nXOM,6\n,7\n", "row 4: 'asset' is missing"),
        ("asset,amount\nBAC,1\n", "no column 'value' or 'quantity'"),
        ("asset,weight\nBAC,1\n", "have weights, but no values.*`total_value`"),
        ("asset,ticker,value\nBAC,NA,1\n", "both 'asset' and 'ticker'"),
        ("asset,value,liqidity horizon\nBAC,1,60\n", "may be 'liquidity_horizon' misspelt"),
        ("asset,value,side\nKO,-5,long\n", "row 2: 'side' contradicts"),
        ("asset,value,side\nKO,-5,short\nXOM,5,short\n", "row 3: 'side' contradicts"),
        ("asset,value,side\nKO,5,short\nXOM,5,\n", "row 3: 'side' is missing"),
        ("asset,value,side\nKO,5,hedge\n", "neither long nor short"),
        ("asset,value,shares\nKO,5,-1\n", "opposite signs"),
        ("asset,value,Is Short\nKO,5,Y\n", "'Is Short' may say which positions are short"),
        ("asset,value,Delta\nKO,5,0.4\n", "'Delta' may change the size"),
        ("asset,value,FX Rate\nKO,5,1\nXOM,5,0.8\n", "'FX Rate' may say.*another currency"),
        ("asset,value,Denomination\nKO,5,USD\nXOM,5,JPY\n", "holds JPY and USD"),
        ("asset,value,ccy,Base Currency\nKO,5,USD,EUR\n", "'Base Currency' may say"),
        ("asset,value,ccy\nKO,5,USD\nXOM,5,\n", "row 3: 'ccy' is missing"),
        ("asset,value,ccy\nKO,$5,EUR\n", r"is in \$"),
        ("asset,Value (USD),ccy\nKO,5,JPY\n", "pair: JPYUSD"),
        ("asset,value,Stand\nKO,5,2021-03-01\nKO,5,2021-03-02\n", "may date the rows"),
        ("asset,value,proxy\nKO,5,SPY\n", "the proxy 'SPY'"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_a_doubtful_column_can_be_named(read):
    text = "Code,Amount,Delta\nKO,5,0.4\n"
    assert rows(read(text, columns={"amount": "value", "Delta": "ignore"})) == [("KO", 5)]


def test_doubts_are_warnings(read):
    read("asset,value,shares,price,currency\nBP,450,100,450,GBX\n")
    assert "0.01 (about 1/100) times the quantity" in read.findings["warning", "holdings"]
    read("date,asset,value\n" + "".join(f"{day:%Y-%m-%d},KO,5\n" for day in DAYS[:-5]))
    assert "of 2021-06-23" in read.findings["warning", "old-holdings"]
    read("asset,value\nKO,5\nXOM,6\nKO,5\nXOM,6\n")
    assert "exported twice" in read.findings["warning", "lots"]


def test_bad_settings_are_refused(read, tmp_path):
    with pytest.raises(StudyError, match="portfolio 'book': there are no positions"):
        read([])
    with pytest.raises(StudyError, match="portfolio 'book', position 1: 'BA' is not"):
        read([{"asset": "BA", "value": 1}])
    with pytest.raises(StudyError, match="position 2: has no date"):
        read([{"asset": "KO", "value": 1, "date": "2021-03-01"}, {"asset": "XOM", "value": 1}])
    with pytest.raises(DataError, match="no such holdings file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(StudyError, match="'EUR/USD' is listed twice"):
        read("asset,value\nKO,1\n", pairs=["EURUSD", "USDEUR"])


def test_a_folder_is_one_dated_book_without_its_future(read, tmp_path):
    folder = tmp_path / "daily"
    folder.mkdir()
    (folder / "positions_20210302.csv").write_text("Ticker,Value\nKO,2\n")
    (folder / "z.csv").write_text("As of,Ticker,Value\n2021-03-01,XOM,1\n")
    (folder / "2021-07-01.csv").write_text("Ticker,Value\nUNKNOWN,3\n")
    lots = read(folder)
    assert rows(lots) == [("XOM", 1), ("KO", 2)] and list(lots.date.dt.day) == [1, 2]
    assert ("note", "later-holdings") in read.findings
    (folder / "positions_20210302 (1).csv").write_text("Ticker,Value\nKO,2\n")
    with pytest.raises(DataError, match="hold the book of 2021-03-02"):
        read(folder)


def test_quantities_take_the_unadjusted_close(read, tmp_path):
    text = "date,asset,quantity\n2021-03-06,KO,10\n2021-04-01,KO,20\n"
    bars = pd.DataFrame({"symbol": "KO", "Close": 100.0, "Adj Close": 45.0}, DAYS)
    bars.loc["2021-04":, "Close"] = 50.0
    bars.to_csv(tmp_path / "prices.csv")
    assert list(read(text).close) == [100, 50]
    assert not any(severity == "warning" for severity, _ in read.findings)
    bars.assign(Close=50.0).to_csv(tmp_path / "prices.csv")
    read(text)
    assert ("warning", "hidden-split") in read.findings
    bars.drop(columns="Close").to_csv(tmp_path / "prices.csv")
    assert list(read("asset,quantity\nKO,10\n").close) == [45] and not read.findings
    read(text)
    assert ("warning", "adjusted-close") in read.findings
    with pytest.raises(DataError, match="returns but no prices"):
        read(text, prices={"values": "log-returns", "unit": "percent"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Date;Hypo P&L;Actual P&L;Desk\n2.3.2021;-1,5;2;a\n31.3.2021;3;;a\nTotal;1,5;2;\n",
            "",
        ),
        ("date,profit\n2021-03-02,1\n", "It needs 'date', and 'actual'"),
        ("date,actual loss\n2021-03-02,1\n", "holds losses"),
        ("date,actual (EUR)\n2021-03-02,1\n", "not in the portfolio's currency, USD"),
        ("date,actual\n2021-03-02,1\n2021-03-02,2\n", "row 3: 2021-03-02 has two different rows"),
    ],
)
def test_the_front_offices_profit(read, tmp_path, text, message):
    (tmp_path / "pnl.csv").write_text(text)
    keys = {"pnl": "pnl.csv", "currency": "USD", "table": "pnl"}
    if message:
        with pytest.raises(DataError, match=message):
            read("asset,value\nKO,1\n", **keys)
    else:
        pnl = read("asset,value\nKO,1\n", **keys)
        np.testing.assert_array_equal(pnl[["actual", "hypothetical"]], [[2, -1.5], [np.nan, 3]])


def test_exports_that_were_once_misread(read, shared):
    cases = shared / "cases" / "files"
    assert rows(read(cases / "holdings_side.csv")) == [("KO", 1e6), ("XOM", -8e5)]
    with pytest.raises(DataError, match="'Currency' holds JPY and USD"):
        read(cases / "holdings_currency.csv")
    lots = rows(read(cases / "holdings_fund_export.csv"), "liquidity_horizon", "risk_class")
    assert lots == [("KO", 1e6, 10, "equity"), ("XOM", 8e5, 10, "equity")]
    assert "'Name', 'Sector'" in read.findings["note", "holdings"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Ticker,Market Value\nKO,5\n", True),
        ("date,asset,side,value\n2021-03-01,KO,short,5\n", True),
        ("date,asset,value\n2021-03-01,KO,5\n", False),
        ("date,symbol,close,volume\n2021-03-01,KO,5,100\n", False),
    ],
)
def test_holdings_are_told_from_prices(tmp_path, text, expected):
    (tmp_path / "file.csv").write_text(text)
    assert looks_like_holdings(tmp_path / "file.csv") == expected


def test_inspect_shows_signed_values(tmp_path):
    (tmp_path / "file.csv").write_text("Ticker,Side,Shares,Price,Sector\nKO,Short,10,50,Food\n")
    text, notes = describe_holdings(tmp_path / "file.csv", Reading(), csv=False)
    assert "side from 'Side'" in text and "-500.00" in text
    assert notes == ["Columns ignored: 'Sector'."]


@pytest.mark.parametrize(
    ("dated", "as_of", "severity"),
    [
        ("2021-06-28", "2021-06-25", "note"),
        ("2021-06-26", "2021-06-25", "warning"),
        ("2021-06-28", "2021-06-28", "warning"),
        ("2021-06-28", None, "warning"),
    ],
)
def test_holdings_that_the_prices_do_not_reach_are_a_warning(read, dated, as_of, severity):
    text = f"date,asset,value\n2021-06-01,KO,1\n{dated},KO,2\n"
    assert rows(read(text, as_of=as_of, last="2021-06-25")) == [("KO", 1)]
    assert [key[0] for key in read.findings if key[1] == "later-holdings"] == [severity]


@pytest.mark.parametrize(
    "text", ["asset,value,currency\nCOP,500,USD\n", "asset,quantity,price\nCOP,5,100\n"]
)
def test_a_ticker_that_is_a_currency_code_is_no_cash(read, tmp_path, text):
    with pytest.raises(DataError, match="'COP' is not among the study's assets"):
        read(text)
    assert "\nCOP,500.0," in describe_holdings(tmp_path / "holdings.csv", Reading(), True)[0]


def test_a_bare_code_without_a_rate_may_be_a_share(read):
    with pytest.raises(DataError, match="If NOK is a share"):
        read("asset,value\nKO,1\nNOK,500\n", currency="USD")


def test_a_value_in_pence_is_noted_unless_a_price_confirms_it(read):
    assert rows(read("asset,value,currency\nBP,45000,GBp\n")) == [("BP", 450)]
    assert "value (GBP)" in read.findings["note", "holdings"]
    read("asset,value,quantity,price,currency\nBP,45000,100,450,GBp\n")
    assert not read.findings


def test_inspect_shows_a_bonds_terms_with_all_their_digits(tmp_path):
    (tmp_path / "file.csv").write_text(
        "asset,type,quantity,price,coupon,maturity\n"
        "Note,bond,1000000,98.53125,4.125,2032-11-15\n"
        "KO,share,100,63.2,,\n"
    )
    text = describe_holdings(tmp_path / "file.csv", Reading(), csv=False).text
    assert " 4.125 " in text and " 98.53125 " in text and " 985,312.50 " in text
    assert "nan" not in text.lower()
