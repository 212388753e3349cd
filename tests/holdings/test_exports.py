"""Imitations of brokers' and funds' exports: each is read right, or refused with its cause."""

import io

import pandas as pd
import pytest

from tailset.core.errors import DataError
from tailset.holdings.description import describe_holdings, looks_like_holdings
from tailset.reading.settings import Reading

ACCOUNTS = """\
"Positions for All-Accounts as of 04:10 PM ET, 03/26/2021"

"Individual ...1234"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"KO","COLA CO","100","$50.00","$5,000.00","Equity",
"KO 09/17/2021 45.00 P","PUT COLA CO $45 EXP 09/17/21","2","$1.50","$300.00","Option",
"Cash & Cash Investments","--","--","--","$700.00","Cash and Money Market",
"Account Total","--","--","--","$6,000.00","--",

"Roth IRA ...5678"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"KO","COLA CO","10","$50.00","$500.00","Equity",
"Account Total","--","--","--","$500.00","--",
"""
SECTIONS = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 1, 2021 - March 26, 2021"
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,CAD,ENB,100,49,4900
Open Positions,Data,Lot,Stocks,CAD,ENB,100,49,4900
Open Positions,Total,,Stocks,CAD,,,,4900
Open Positions,Total,,Stocks,USD,,,,3900
Open Positions,Data,Summary,Stocks,USD,KO,-20,50,-1000
Open Positions,Total,,Stocks,USD,,,,-1000
Open Positions,Total,,Stocks,USD,,,,2900
Trades,Header,Asset Category,Currency,Symbol,Date/Time,Quantity,Proceeds
Trades,Data,Stocks,USD,XOM,"2021-03-02, 10:00:00",10,-600
"""
MONEY_FUND = """\
Symbol,Description,Quantity,Last Price,Current Value,Type
SWEEP**,HELD IN MONEY MARKET,,,$500.00,Cash,
KO,COLA CO,4,$50.00,$200.00,Cash,
XOM,OIL CO,5,$60.00,$300.00,Margin,

"This spreadsheet is for your own use, and is no advice."
"""


@pytest.fixture
def inspected(tmp_path):
    """The latest book of a file as values by asset; also keeps its lots and warnings."""

    def inspected(source, **keys):
        if isinstance(source, str):
            (tmp_path / "export.csv").write_text(source)
            source = tmp_path / "export.csv"
        text, notes = describe_holdings(source, Reading(table=keys.pop("table", None)), True, keys)
        inspected.lots = lots = pd.read_csv(io.StringIO(text), dtype={"asset": str})
        inspected.warnings = " ".join(note for note in notes if note.startswith("Warning"))
        latest = lots[lots["date"] == lots["date"].max()] if "date" in lots else lots
        amounts = latest.filter(["value", "notional", "quantity"]).bfill(axis=1).iloc[:, 0]
        return amounts.groupby(latest["asset"]).sum().to_dict()

    return inspected


@pytest.mark.parametrize(
    ("text", "book"),
    [
        (SECTIONS, {"ENB": 4900, "KO": -1000}),
        (MONEY_FUND, {"SWEEP**": 500, "KO": 200, "XOM": 300}),
        ('Product,ISIN,Local value,,Value in EUR\nCOLA,KO,USD,"260,50","245,10"\n', {"KO": 260.5}),
        ("Ticker,Local value\nKO,USD 260.50\nSAP,EUR 10.00\n", {"KO": 260.5, "SAP": 10}),
        (
            "Net assets,2000\n\nTicker,Name,Weight (%)\nKO,a,60\nXOM,b,40\n",
            {"KO": 1200, "XOM": 800},
        ),
        ("Ticker,Weight,Value\nKO,0.6,\nXOM,0.4,\nTotal,1,500\n", {"KO": 300, "XOM": 200}),
        ("Name,Shares,Price\nTotal Energies,10,40\nCola,1,5\n", {"Total Energies": 400, "Cola": 5}),
        ("Ticker,Shares,Purchase Date\nKO,1,2020-03-02\nKO,2,2020-04-15\n", {"KO": 3}),
        ("Ticker,Shares,Rating\nKO,1,Buy\nXOM,2,Sell\n", {"KO": 1, "XOM": 2}),
        ("Ticker,Value,Asset Class\nTLT,900,Fixed Income\n", {"TLT": 900}),
        ("Ticker,Shares,Price,Total Value\nKO,1,5,11\nXOM,1,6,11\n", {"KO": 5, "XOM": 6}),
        ("Holding,Ticker,Value\nCash,,9\nCola,KO,5\n", {"Cash": 9, "KO": 5}),
        ("Ticker,Value\nKO,5\n\nClosed positions\nTicker,Value\nXOM,3\n", {"KO": 5}),
        ("Ticker,Value\nKO,5\n\nLargest\nName,Weight\nCola,100\n", {"KO": 5}),
        ("Fund, in euros\n\nPrice;Ticker;Shares\n1,5;A;2,0\n2,5;B;2,0\n", {"A": 3, "B": 5}),
        ("Ticker,Name,Value\nKO,a,1\nXOM,b,2\n,All,3\n", {"KO": 1, "XOM": 2}),
    ],
)
def test_exports_that_need_no_warning(inspected, text, book):
    assert inspected(text) == book
    assert inspected.warnings == ""


@pytest.mark.parametrize(
    ("text", "book", "warning"),
    [
        ("Symbol,Value\nKO,10\nXOM,20\nTotal,90\n", {"KO": 10, "XOM": 20}, "90.00, 3 times"),
        ("Symbol,Shares,Price,Value\nKO,1000,50,50\n", {"KO": 50}, "in thousands"),
        ("Symbol,Value,Weight\nA,50,50%\nB,30,30%\nC,2,20%\n", {"A": 50, "B": 30, "C": 2}, "row 4"),
        ("Symbol,Value,% of NAV\nKO,50,5\nXOM,30,3\n", {"KO": 50, "XOM": 30}, "add up to 8.0%"),
        ("Symbol,Amount\nA,1\n\nSymbol,Value\nB,2\n", {"B": 2}, "row 1: this table is left out"),
        ("Symbol,Shares\nKO,100\nKO,70\nKO,30\n", {"KO": 200}, "summaries and their lots"),
        ("Symbol,Name,Value\nSAN,Sanofi,1\nSAN,Banco,2\n", {"SAN": 3}, "different securities"),
        ("Symbol,Country,Value (USD)\nA,US,1\nB,JP,2\n", {"A": 1, "B": 2}, "currency risk"),
        (
            "Trade Date,Symbol,Shares\n20210301,A,1\n20210301,B,2\n20210302,A,3\n20210302,B,2\n",
            {"A": 3, "B": 2},
            "read as the date of the holdings",
        ),
        (
            "Symbol,Shares,Date\nA,1,2021-03-02\nB,2,2021-03-01\nC,3,2021-03-02\n",
            {"A": 1, "B": 2, "C": 3},
            "the date of each quote",
        ),
        ("Symbol,Shares,Date\nA,1,2021-03-01\nB,2,2021-04-01\n", {"B": 2}, "positions are missing"),
    ],
)
def test_disagreements_are_warnings(inspected, text, book, warning):
    assert inspected(text) == book
    assert warning in inspected.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Value,Flag\nKO,5,\nKO,5,Put\n", "row 3: 'KO' is an option.*strike, expiry"),
        ("Symbol,Description,Value\nKO,KO JAN 21 2022 50 CALL,5\n", "'KO' is an option"),
        ("Symbol,Shares,Price,Group\nKO,1,5,STK\nT27,1000,98,BOND\n", "'T27' is a bond"),
        ("Symbol,Shares,Price\nEquities\nKO,1,5\nBonds\nT27,1000,98\n", "'T27' is a bond"),
        ("Symbol,Value,Notional\nKO,5,5\nESH1,0,900\n", "row 3.*as for a future"),
        ("Symbol,Value,Type\nKO,5,Stock\nKO,1,Warrant\n", "row 3: this derivative"),
        ("Symbol,Value,Id\nSAN,5,FR0000000101\nSAN,1,ES0000000202\n", "different securities"),
        ("Symbol,Shares,Action\nKO,5,YOU BOUGHT\nKO,2,YOU SOLD\n", "list of trades"),
        ("Date,Symbol,Shares,Side\n2021-03-01,A,5,Buy\n2021-03-02,A,2,Sell\n", "list of trades"),
        ("Date,Symbol,Shares,Commission\n2021-03-01,A,5,1\n2021-03-02,B,2,1\n", "list of trades"),
        ("Symbol,Value\nA,5\nB,5\n\nLook-through\nSymbol,Value\nC,10\n", "one book twice"),
        ("Symbol,Shares,Year\nA,1,2020\nB,2,2020\nA,3,2021\nB,4,2021\n", "may date the rows"),
        ("Symbol,Value,Class\nKO,5,Equity\nKO,3,Corporate Bond\n", "row 3: this derivative or"),
        ("Symbol,Value\nKO,5\n\nShort positions\nSymbol,Value\nXOM,3\n", "positive amounts"),
        ("Symbol,Shares\nKO,5\n\nFutures\nSymbol,Shares\nES,3\n", "'ES' is a future"),
        ("Symbol,Name,Type,Value\nA,a,,1\nB,Account,Sector,\nC,c,,2\n", "row 3: 'Value' is"),
        (SECTIONS.replace("Open Positions,Header,DataDis", "Transfers,Header,Dis"), "no section"),
        ("Symbol,When,Shares,Proceeds\nA,2021-03-01,5,-50\n", "list of trades"),
        ("Papier;Bestand\nKO;10\nXOM;5\n", "these holdings have no column 'asset'"),
        (
            "Symbol,Shares,Multiplier,Price,Value\nKO210917P00045000,2,1,1.5,300\n",
            "100 times the quantity",
        ),
    ],
)
def test_what_could_change_a_position_is_refused(inspected, text, message):
    with pytest.raises(DataError, match=message):
        inspected(text)


def test_accounts_add_up_unless_one_is_chosen(inspected):
    option, cash = "KO 09/17/2021 45.00 P", "Cash & Cash Investments"
    assert inspected(ACCOUNTS) == {"KO": 5500, option: 300, cash: 700}
    assert list(inspected.lots["type"]) == ["share", "option", "cash", "share"]
    assert set(inspected.lots["date"]) == {"2021-03-26"}
    assert "'Individual ...1234', 'Roth IRA ...5678'" in inspected.warnings
    assert inspected(ACCOUNTS, table=2) == {"KO": 500}


def test_what_inspect_prints_reads_back(inspected):
    book = inspected(ACCOUNTS)
    assert inspected(inspected.lots.to_csv(index=False)) == book


def test_tables_with_dated_titles_are_books(inspected):
    text = "As of 2021-03-01\nSymbol,Value\nKO,5\n\nAs of 2021-03-02\nSymbol,Value\nKO,7\n"
    assert inspected(text) == {"KO": 7}


def test_values_are_compared_with_the_closes(read, tmp_path):
    (tmp_path / "prices.csv").write_text("date,KO,XOM\n2021-06-29,50,60\n2021-06-30,50,60\n")
    read("Ticker,Value,Shares\nKO,510000,10000\nXOM,300000,5000\n")
    assert not read.findings
    read("Ticker,Value,Shares\nKO,500,10000\nXOM,300,5000\n")
    assert (
        "(about 1/1000) times the quantity at the closing price"
        in read.findings["warning", "holdings"]
    )


def test_tickers_are_matched_and_unknown_ones_named_at_once(read):
    study = {"assets": ["BRK-B", "KO"]}
    assert list(read("Ticker,Value\nBRK.B,1\nKO,2\n", study=study)["asset"]) == ["BRK-B", "KO"]
    assert "BRK.B as BRK-B" in read.findings["note", "holdings"]
    with pytest.raises(DataError, match=r"'AAA' is not.*2 more are missing: 'BBB', 'CCC'"):
        read("Ticker,Value\nAAA,1\nKO,2\nBBB,1\nCCC,1\n")


def test_the_columns_of_a_pnl_file_can_be_named(read, tmp_path):
    (tmp_path / "pnl.csv").write_text("when,daily,total\n2021-03-01,5,5\n2021-03-02,-2,3\n")
    columns = {"when": "date", "daily": "actual"}
    pnl = read("asset,value\nKO,1\n", pnl="pnl.csv", pnl_columns=columns, table="pnl")
    assert list(pnl["actual"]) == [5, -2]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("holdings_then_transactions", {"ALFA": 194400, "BETA": 138960, "GAMA": 18780}),
        ("dates_named_tradeday", {"ALFA": 110, "BETA": 50}),
        ("summary_and_lots", {"ALFA": 13000, "BETA": 6800}),
        ("future_zero_value", {"ALFA": 1300000, "IDXZ2": -1000000}),
        ("statement_sections", {"ALFA": 13000, "BETA": -6800}),
        ("row_without_ticker", {"ALFA": 1300000, "TREASURY MONEY FUND": 100000}),
        ("name_beats_ticker", {"ALFA": 1300000, "BETA": 850000}),
        ("puts_13f", "row 3: 'ALFA' is an option.*put_call"),
        ("trade_list", "list of trades"),
        ("bond_percent_price", "'NOTE27' is a bond"),
        ("one_ticker_two_firms", "different securities"),
        ("weights_only", "weights, but no values"),
    ],
)
def test_the_collected_cases(inspected, shared, name, expected):
    path = shared / "cases" / "holdings" / f"{name}.csv"
    if isinstance(expected, str):
        with pytest.raises(DataError, match=expected):
            inspected(path)
    else:
        assert inspected(path) == expected


@pytest.mark.parametrize(
    "text", [ACCOUNTS, SECTIONS, "Ticker,Weight\nKO,60\n", "Papier;Bestand\nKO;10\nXOM;5\n"]
)
def test_inspect_takes_these_for_holdings(tmp_path, text):
    (tmp_path / "export.csv").write_text(text)
    assert looks_like_holdings(tmp_path / "export.csv")
