"""Columns that are no assets, securities without data, clocks from 1960, and old workbooks."""

from pathlib import Path

import pandas as pd
import pytest

from tailset.core.errors import DataError
from tests.reading.files import as_dict, bars, invoke, run, saved, understood

KO, PEP = bars(1), bars(2, level=140)


def test_an_old_excel_workbook_is_read():
    """The file was written by xlwt, with the dates as formatted cells."""
    assert as_dict(understood(Path(__file__).with_name("closes.xls"))) == {
        "AAA": {"2021-01-04": 50.25, "2021-01-05": 50.5, "2021-01-06": 49.75},
        "BBB": {"2021-01-04": 71, "2021-01-06": 72.5},
    }


def test_numbered_fields_are_those_of_one_security(tmp_path):
    table = KO.set_axis(["1. open", "2. high", "3. low", "4. close"], axis=1)
    table["5. adjusted close"] = (0.9 * KO["Close"]).round(3)
    table.assign(**{"7. dividend amount": 0, "8. split coefficient": 1}).to_csv(tmp_path / "KO.csv")
    read = understood(tmp_path / "KO.csv")
    assert read.to_dict("list") == {"KO": table["5. adjusted close"].tolist()}


def test_parts_of_the_date_are_no_assets(tmp_path):
    days, path = KO.index, tmp_path / "prices.csv"
    parts = {"Jahr": days.year, "Monat": days.month, "Tag": days.day, "dow": days.day_of_week}
    pd.DataFrame(parts | {"KO": KO["Close"], "CASH": 1}).to_csv(path)
    assert list(understood(path)) == ["KO", "CASH"]
    assert "not read as series: 'Jahr', 'Monat', 'Tag', 'dow'" in invoke(path).stdout
    assert understood(path, "--series", "Monat")["Monat"].tolist() == days.month.tolist()


@pytest.mark.parametrize(("count", "place"), [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)])
@pytest.mark.parametrize("heading", [["Date", "PX_LAST"], ["#N/A Invalid Security", ""]])
def test_a_security_without_data_is_named(tmp_path, count, place, heading):
    def block(name, rows):
        return pd.DataFrame([[name, "", ""], *([*row, ""] for row in rows)])

    closes = dict([("KO US Equity", KO["Close"]), ("PEP US Equity", PEP["Close"])][:count])
    blocks = [
        block(name, [["Date", "PX_LAST"], *zip(own.index.strftime("%F"), own, strict=True)])
        for name, own in closes.items()
    ]
    path = tmp_path / "prices.csv"
    pd.concat(blocks, axis=1).to_csv(path, header=False, index=False)
    assert "Note" not in invoke(path).stdout
    blocks.insert(place, block("ZZZ US Equity", [heading]))
    pd.concat(blocks, axis=1).to_csv(path, header=False, index=False)
    read = understood(path).dropna(axis=1)
    assert read.to_dict("list") == {name: own.tolist() for name, own in closes.items()}
    assert "under 'ZZZ US Equity'" in invoke(path).stdout


@pytest.mark.parametrize(("unit", "epoch"), [("1s", "sas"), ("1ms", "stata")])
def test_seconds_since_1960_are_not_taken_for_unix_time(tmp_path, unit, epoch):
    def stamped(days, since):
        stamps = (days - pd.Timestamp(since)) // pd.Timedelta(unit)
        KO["Close"].set_axis(stamps).rename_axis("Date").to_csv(tmp_path / "KO.csv")
        return tmp_path / "KO.csv"

    recent = pd.bdate_range(end=pd.Timestamp.today(), periods=len(KO))
    with pytest.raises(DataError, match=rf"in the future.*`epoch: sas` \({recent[0]:%F}"):
        invoke(stamped(recent, "1960"))
    assert understood(stamped(recent, "1960"), "--epoch", epoch).index.tolist() == recent.tolist()
    assert understood(stamped(recent, "1970")).index.tolist() == recent.tolist()
    assert "Note" not in invoke(stamped(recent, "1970")).stdout
    # Long ago, they cannot be told from an exchange that trades from Sunday to Thursday.
    old = pd.bdate_range("2005-01-03", periods=len(KO))
    assert "`epoch: sas` (2005-01-03" in invoke(stamped(old, "1960")).stdout


def test_the_date_and_time_of_sas_are_read(tmp_path):
    stamps = KO.index.strftime("%d%b%Y:16:00:00").str.upper()
    KO["Close"].set_axis(stamps).to_csv(tmp_path / "KO.csv")
    assert understood(tmp_path / "KO.csv").index.tolist() == KO.index.tolist()


@pytest.mark.parametrize(
    "text",
    [
        '"Date" "KO"\n"1" "2021-01-04" 50.5\n"2" "2021-01-05" 51.5\n',
        '"KO"\n"2021-01-04" 50.5\n"2021-01-05" 51.5\n',
        "Date\tKO\n1\t2021-01-04\t50.5\n2\t2021-01-05\t51.5\n",
        "KO,2021-01-04,50.5\n,2021-01-05,51.5\n",
        "KO,2021-01-04,50.5,,PEP,2021-01-05,140\n,2021-01-05,51.5,,,2021-01-06,141\n",
    ],
)
def test_row_names_and_names_left_of_the_dates(tmp_path, text):
    series = as_dict(understood(saved(tmp_path, text)))
    assert series["KO"] == {"2021-01-04": 50.5, "2021-01-05": 51.5}


def test_an_unquoted_decimal_comma_makes_no_row_names(tmp_path):
    with pytest.raises(DataError, match="has 3 cells"):
        run(saved(tmp_path, '"Date","KO"\n"2021-01-04",50,5\n"2021-01-05",51,5\n'))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close\n2021-01-04 10:00,50.5\n2021-01-04 11:00,51.5\n",
        "Date,Time,Close\n2021-01-04,1000,50.5\n2021-01-04,1100,51.5\n",
    ],
)
def test_intraday_bars_are_refused_as_such(tmp_path, text):
    with pytest.raises(DataError, match="intraday"):
        run(saved(tmp_path, text))


def test_inspect_takes_the_columns_of_holdings(tmp_path):
    path = saved(tmp_path, "Papier,Betrag\nKO,500\nXOM,-200\n")
    text = run(path, "--columns", "Papier=asset", "--columns", "{Betrag: value}")
    assert "Total: net 300.00, long 500.00, short -200.00" in text
