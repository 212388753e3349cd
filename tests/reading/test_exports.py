"""The ways of Bloomberg, CRSP, Datastream and French's library, and the remedies of messages."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tailset.core.errors import DataError
from tailset.core.hints import nearest
from tailset.reading import text
from tailset.reading.names import series_name, table_files
from tailset.reading.price_series import SeriesFile
from tailset.reading.settings import Reading
from tests.market.staging import Staged, log_returns, walk
from tests.reading.files import as_dict, bars, invoke, run, saved, understood

KO, PEP = bars(1), bars(2, "2021-02-01", 40, level=140)
CLOSES = pd.DataFrame({"KO": KO["Close"], "PEP": PEP["Close"]})
COUNTS = (PEP.index - pd.Timestamp("1899-12-30")).days
HUNGARIAN = {"Close": "Záró", "Open": "Nyitó", "High": "Legmagasabb", "Low": "Legalacsonyabb"}


def values(path, *options):
    return {name: list(own.values()) for name, own in as_dict(understood(path, *options)).items()}


def notes(path, *options):
    return invoke(path, "--csv", *options).stderr


def beside(*tables):
    return pd.concat([table.reset_index() for table in tables], axis=1)


@pytest.mark.parametrize(
    "table",
    [
        beside(CLOSES["KO"], PEP["Close"].rename("PEP")),
        beside(CLOSES["KO"], PEP["Close"].rename("PEP")).iloc[:, [1, 0, 3, 2]],
        beside(CLOSES["KO"], PEP["Close"].rename("PEP").rename_axis("Datum 2")),
        beside(CLOSES["KO"], PEP["Close"].rename("PEP").set_axis(COUNTS.rename("Nap"))),
        beside(KO.add_prefix("KO."), PEP.add_prefix("PEP.")),
        beside(KO.rename_axis("KO Date"), PEP.rename_axis("PEP Date")),
        beside(CLOSES["KO"], CLOSES["PEP"].dropna()).set_axis(
            ["Date", "KO", "Date.1", "PEP"], axis=1
        ),
    ],
)
def test_securities_side_by_side_keep_their_own_dates(tmp_path, table):
    assert as_dict(understood(saved(tmp_path, table.to_csv(index=False)))) == as_dict(CLOSES)


@pytest.mark.parametrize(
    "other",
    [
        {"Ex date": ["2021-06-01", *[""] * 59], "PEP": 1.5},
        {"Expiry": "2021-06-18", "PEP": 1.5},
        {"Paid": KO.index + pd.Timedelta(days=30), "Dividends": 0.5},
        {"Jobs": 20_000 + np.cumsum([20, 30, 45] * 20), "PEP": 1.5},
        {"Count": 20_000 + np.arange(60), "PEP": 1.5},
    ],
)
def test_a_further_column_of_dates_need_not_begin_a_table(tmp_path, other):
    found = understood(saved(tmp_path, CLOSES[["KO"]].assign(**other).to_csv()))
    assert (
        found.index.tolist() == KO.index.tolist() and found["KO"].tolist() == KO["Close"].tolist()
    )


@pytest.mark.parametrize("code", ["-99.99", "-999", "-66.0", "-77", "-88", "-99", "B", ".C"])
def test_a_missing_value_code_is_left_out_with_a_note(tmp_path, code):
    path = saved(tmp_path, f"Date,A\n20210104,{code}\n20210105,-0.02\n20210106,0.01\n")
    assert values(path) == {"A": [-0.02, 0.01]} and "A: 1 " in notes(path)


@pytest.mark.parametrize(("others", "low"), [([-80, -120], -99), ([-4.5, 3.1], -66)])
def test_a_value_that_only_looks_like_a_code_is_kept(tmp_path, others, low):
    path = saved(tmp_path, pd.Series([*others, low], KO.index[:3], name="A").to_csv())
    assert values(path) == {"A": [*others, low]} and "under `missing`" in notes(path)
    assert values(path, f"--missing={low}") == {"A": others}


def test_codes_can_be_added_or_turned_off(tmp_path):
    path = saved(tmp_path, "Date,A\n20210104,-999\n20210105,0\n20210106,1.5\n")
    assert values(path, "--missing=0") == {"A": [1.5]}
    assert values(path, "--missing=[]") == {"A": [-999, 0, 1.5]}
    assert Reading(missing=0).missing == (0,)


def test_later_values_do_not_change_what_is_a_code(tmp_path):
    series = pd.Series([-99, *[1.5] * 300, *[-120] * 99], pd.bdate_range("2020", periods=400))
    assert values(saved(tmp_path, series.rename("A").to_csv())) == {"A": series[1:].tolist()}


CRSP = """PERMNO,date,TICKER,BIDLO,ASKHI,PRC,VOL,RET
10001,20210524,AA,19,21,20.0,100,C
10001,20210525,AA,19,21,-20.2,0,0.01
10001,20210526,AB,0,0,0,0,-99.0
10002,20210527,,29,31,30.0,100,B
10002,20210528,,29,31,30.6,100,0.02
"""


def test_crsps_long_file_needs_no_setting(tmp_path):
    path = saved(tmp_path, CRSP)
    assert values(path) == {"10001": [20, 20.2], "10002": [30, 30.6]}
    assert "1 negative price(s) are read as bid-ask midpoints" in notes(path)
    file = SeriesFile(path, Reading(), returns=True)
    assert [file.quotes(entry).values.tolist() for entry in file.entries()] == [[0.01], [0.02]]


def test_other_negative_prices_stay_negative(tmp_path):
    path = saved(tmp_path, "Date,Close\n2020-04-17,18.27\n2020-04-20,-17.63\n2020-04-21,18.01\n")
    assert values(path) == {"prices": [18.27, -17.63, 18.01]}


def test_bars_in_an_unknown_language_show_themselves(tmp_path):
    path = saved(tmp_path, KO.rename(columns=HUNGARIAN).assign(Forgalom=900)[::-1].to_csv())
    file = SeriesFile(path, Reading())
    (quotes,) = map(file.quotes, file.entries())
    found = np.column_stack([quotes.highs, quotes.lows, quotes.values])
    assert found.tolist() == KO[["High", "Low", "Close"]].to_numpy().tolist()
    assert "Read 'Záró' as the close" in quotes.notes[0]


@pytest.mark.parametrize("words", [HUNGARIAN, HUNGARIAN | {"Close": "Schluss"}])
@pytest.mark.parametrize("pattern", ["{}.{}", "{1}_{0}", None])
def test_several_securities_bars_show_themselves_too(tmp_path, words, pattern):
    table = pd.concat({"KO": KO, "PEP": PEP}, axis=1, sort=True).rename(columns=words)
    table.columns = [pattern.format(*pair) for pair in table] if pattern else table.columns
    path = saved(tmp_path, table.to_csv())
    assert as_dict(understood(path)) == as_dict(CLOSES)
    assert as_dict(understood(path, "--column", words["Close"])) == as_dict(CLOSES)


@pytest.mark.parametrize(
    "other",
    [
        lambda x: x.assign(Vortag=x["KO"].shift()),
        lambda x: x.reset_index().set_axis(range(254, 314)).rename_axis("X"),
        lambda x: x.reset_index().sample(frac=1, random_state=0),
    ],
)
def test_row_names_and_the_day_befores_price_are_no_series(tmp_path, other):
    assert as_dict(understood(saved(tmp_path, other(CLOSES).to_csv()))) == as_dict(CLOSES)


@pytest.mark.parametrize(
    ("top", "row", "names"),
    [
        (
            ",KO,,PEP,\n,Open Price,Last Price,Open Price,Last Price\nDates"
            + ",PX_OPEN,PX_LAST" * 2,
            "2021-01-04,9,1.5,9,2.5",
            "KO PEP",
        ),
        (
            "XX,,KO,,PEP,\n" + "Date,PX_LAST," * 3,
            "#N/A N/A,,2021-01-04,1.5,2021-01-05,2.5",
            "KO PEP",
        ),
        (
            "Start,44200\nEnd,44281\nFrequency,D\nName,KO,PEP\nCode,900001,900002",
            "44200,1.5,2.5",
            "KO PEP",
        ),
        ("Start,2021-01-04\nFrequency,D\nName,KO\nCURRENCY,U$", "2021-01-04,1.5", "KO"),
        ("open_time,close,close_time,trades", "1609718400000,1.5,1609804799999,3", "prices"),
    ],
)
def test_a_terminals_headings_name_the_series(tmp_path, top, row, names):
    found = values(saved(tmp_path, f"{top}\n{row}\n"))
    assert found == dict(zip(names.split(), [[1.5], [2.5]], strict=False))


def test_series_that_are_merely_in_order_are_no_bars(tmp_path):
    curve = pd.DataFrame({f"Y{n}": KO["Close"] + 3 * n for n in range(4)}).round(2)
    assert as_dict(understood(saved(tmp_path, curve.to_csv()))) == as_dict(curve)


@pytest.mark.parametrize("previous", ["Prev Close", "pre_close", "Close_lag1"])
def test_a_previous_close_is_no_asset_but_another_close_is(tmp_path, previous):
    table = KO.assign(**{previous: KO["Close"].shift(), "SPY Close": bars(7)["Close"]})
    path = saved(tmp_path, table.to_csv())
    assert values(path) == {"prices": KO["Close"].tolist(), "SPY": bars(7)["Close"].tolist()}
    assert values(path, "--series", previous) == {previous: KO["Close"][:-1].tolist()}


@pytest.mark.parametrize(
    ("headings", "names"),
    [
        ("Close Brothers,LOW,BBB", ["Close Brothers", "LOW", "BBB"]),
        ("Close Brothers,Open Text,LOW", ["Close Brothers", "Open Text", "LOW"]),
        ("Close.Brothers,LOW,BBB", ["Close.Brothers", "LOW", "BBB"]),
        ("KO Close,LOW,High Tide", ["KO", "LOW", "High Tide"]),
        ("Close KO,Close LOW,Close BBB", ["KO", "LOW", "BBB"]),
    ],
)
def test_a_heading_is_cut_only_where_the_others_bear_it_out(tmp_path, headings, names):
    found = values(saved(tmp_path, f"Date,{headings}\n2021-01-04,1.5,2.5,3.5\n"))
    assert found == dict(zip(names, [[1.5], [2.5], [3.5]], strict=True))


@pytest.mark.parametrize("form", ["csv", "parquet", "excel"])
def test_an_empty_series_comes_back_empty(tmp_path, form):
    table = CLOSES.assign(EMPTY=np.nan, ONE=[*[np.nan] * 59, 1.5])
    with (tmp_path / "prices").open("wb") as stream:
        getattr(table, f"to_{form}")(stream)
    file = SeriesFile(tmp_path / "prices", Reading())
    counts = {x.name: len(file.quotes(file.find(x.name)).days) for x in file.entries()}
    assert counts == {"KO": 60, "PEP": 40, "EMPTY": 0, "ONE": 1}


@pytest.mark.parametrize("zero", ["1899-12-30", "1960-01-01", "1970-01-01"])
@pytest.mark.parametrize("frequency", ["B", "MS", "ME"])
def test_a_count_of_days_is_dated_by_its_calendar(tmp_path, zero, frequency):
    days = pd.date_range("2015-01-01", periods=30, freq=frequency)
    counts = pd.Index((days - pd.Timestamp(zero)).days, name="date")
    found = understood(saved(tmp_path, pd.Series(1.5, counts, name="A").to_csv()))
    assert found.index.tolist() == days.tolist()


FRENCH = """Made from invented returns, with gaps written as -99.99.

  Average Value Weighted Returns -- Monthly
,Food,Beer
202101,  0.5, -99.99
202102,  0.6,   1.6

  Average Equal Weighted Returns -- Monthly
,Food,Beer
202101,  0.7, -99.99
202102,  0.8,   1.8

  Average Value Weighted Returns -- Annual
,Food,Beer
  2021,  9.5,   9.6

Copyright nobody
"""


def test_the_first_of_several_tables_is_read_unless_another_is_chosen(tmp_path):
    path = saved(tmp_path, FRENCH)
    assert values(path) == {"Food": [0.5, 0.6], "Beer": [1.6]}
    assert "first of 3 tables; the second begins at row 9" in notes(path)
    for table in ("2", "equal weighted"):
        assert values(path, "--table", table) == {"Food": [0.7, 0.8], "Beer": [1.8]}
    for table, cause in (("3", "no column of dates"), ("Value", "matches 2"), ("4", "matches 0")):
        with pytest.raises(DataError, match=cause):
            run(path, "--table", table)


def test_a_study_takes_the_settings_and_records_the_notes(tmp_path):
    prices = walk().rename("KO")
    spoilt = prices.mask(prices.index == "2019-06-04", -99.99).mask(prices.index == "2019-08-06", 1)
    saved(tmp_path, f"Volumes\n{(prices * 0 + 7).to_csv()}\nPrices\n{spoilt.to_csv()}")
    settings = {"source": "file", "path": "prices.csv", "table": "prices", "missing": [1]}
    staged = Staged("prices", tmp_path, prices=settings)
    returns = staged.table["KO"].dropna()
    assert len(returns) == len(prices) - 5
    assert returns.tolist() == pytest.approx(log_returns(prices)[returns.index].tolist())
    assert "-99.99" in " ".join(staged.found("reading")["detail"])


def test_an_ods_workbook_is_read(tmp_path):
    rows = "".join(
        '<table:table-row><table:table-cell office:value-type="date" '
        f'office:date-value="{day:%F}"/><table:table-cell office:value-type="float" '
        f'office:value="{close}"/></table:table-row>'
        for day, close in KO["Close"].items()
    )
    with zipfile.ZipFile(tmp_path / "KO.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<a><table:table table:name="A">{rows}</table:table></a>')
    assert as_dict(understood(tmp_path / "KO.ods")) == as_dict(CLOSES[["KO"]])


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["2021-01-04", 1.5])
    book.active["XFD1000000"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert values(tmp_path / "a.xlsx") == {"a": [1.5]}
    book.active["XFD1000000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="row 1,000,000 and column 16,384"):
        run(tmp_path / "a.xlsx")


def test_a_folder_prefers_copies_to_originals_and_archives(tmp_path):
    for name in ("KO.xls", "KO.csv", "BRK.B.csv.zip", "PEP.dta", "old.zip", "~$KO.xlsx"):
        (tmp_path / name).touch()
    assert [x.name for x in table_files(tmp_path)] == ["BRK.B.csv.zip", "KO.csv", "PEP.dta"]
    assert list(map(series_name, table_files(tmp_path))) == ["BRK.B", "KO", "PEP"]


def test_text_is_the_same_wherever_its_pieces_end(tmp_path, monkeypatch):
    remarks = ["", 'a "b"', "two\nlines", "a, b"] * 15
    path = saved(tmp_path, "Title\n\n" + CLOSES.assign(Remark=remarks).to_csv())
    monkeypatch.setattr(text, "_PIECE_CHARACTERS", 5)
    file = SeriesFile(path, Reading())
    quotes = file.quotes(file.find("KO"))
    assert quotes.values.tolist() == KO["Close"].tolist()
    assert quotes.rows[[0, 3, -1]].tolist() == [4, 8, 78]


ONE = "2021-01-04,1.5\n2021-01-05,1.6\n"
#: A file, the setting that its refusal must offer, and the values that then come back.
REMEDIES = [
    ("Date,A\n01/02/2021,1.5\n01/03/2021,1.6\n", "date_order: mdy", [1.5, 1.6]),
    ("Date;A\n2021-01-04;1.500\n", "decimal: comma", [1500]),
    ("date,A\n" + "".join(f"{22424 + n},1.5\n" for n in range(14)), "epoch: stata", [1.5] * 14),
    (f"Date,A\n{ONE}Date,B\n2021-01-04,9.5\n", "table: 2", [9.5]),
    (f"Date,A\n{ONE}2021-01-06,halted\n", "missing=halted", [1.5, 1.6]),
    ("Date,A\n2021-01-03T23:00Z,1.5\n", "timezone=Europe/Berlin", [1.5]),
    ("Date,Name,Bid,Ask\n2021-01-04,KO,1.5,1.6\n", "column=Bid", [1.5]),
    ("Date,Name,Kind,Close,Close\n2021-01-04,KO,a,1.5,1.6\n", "column=column 5", [1.6]),
    (KO[:9].rename(columns=HUNGARIAN).to_csv(), "column=Záró", KO["Close"][:9].tolist()),
    ("A,When\n1.5,20210104\n", "date_column=When", [1.5]),
]


@pytest.mark.parametrize(("content", "remedy", "expected"), REMEDIES, ids=[x[1] for x in REMEDIES])
def test_the_remedy_that_a_refusal_offers_works(tmp_path, content, remedy, expected):
    path, (key, value) = saved(tmp_path, content), re.split(": |=", remedy)
    with pytest.raises(DataError) as refusal:
        run(path)
    assert f"`{remedy if ': ' in remedy else key}`" in str(refusal.value)
    assert key != "column" or f"'{value}'" in str(refusal.value)
    file = SeriesFile(path, Reading.model_validate({key: value}))
    assert file.quotes(file.find("KO", or_only=True)).values.tolist() == expected


def test_only_a_near_name_is_offered():
    assert nearest("pepp", ["KO", "PEP"]) == "Did you mean 'PEP'?"
    assert nearest("Gold", ["KO", "Close", "Volume"]) == ""


def test_each_setting_is_an_option_of_inspect():
    assert all(f"--{key.replace('_', '-')} " in run("--help") for key in Reading.model_fields)


FIFTY, SEVENTY = [50.1, 50.2, 50.3, 50.4, 50.5], [71.1, 71.2, 71.3, 71.4, 71.5]
CASES = {
    "pairs_open_first.csv": {"AAA": FIFTY, "BBB": SEVENTY},
    "pairs_day_counts.xlsx": {"AAA": FIFTY, "BBB": SEVENTY},
    "pairs_ticker_over_date.xlsx": {"AAA US Equity": FIFTY, "BBB US Equity": SEVENTY},
    "request_table_header.xlsx": {"AAA PLC": FIFTY, "BBB AG": SEVENTY},
    "r_row_names.csv": {"AAA": FIFTY, "BBB": SEVENTY},
    "stata_day_counts.csv": {"AAA": FIFTY},
    "prev_close_symbol.csv": {"AAA": FIFTY},
    "zipped_csv.zip": {"AAA": FIFTY},
    "prices.dta": {"prices": FIFTY},
    "bars_previous_day.csv": {"bars_previous_day": FIFTY},
    "bars_portuguese.csv": {"bars_portuguese": FIFTY},
    "epoch_microseconds.csv": {"epoch_microseconds": FIFTY},
    "repeated_header_with_index.csv": {"repeated_header_with_index": FIFTY[:4]},
    "stacked_daily_tables.csv": {"Aaa": [0.31, -0.22, 0.13], "Bbb": [0.12, -0.34, 0.45]},
    "missing_code_99.csv": {"Aaa": [0.31, -0.22, 0.13, -0.44, 0.25], "Bbb": [0.45, -0.56, 0.67]},
    "crsp_long.csv": {"10001": [20, 20.2, 20.1, 20.3, 20.4], "10002": [30, 30.3, 30.6, 30.3, 30]},
}


@pytest.mark.parametrize("name", CASES)
def test_outside_examples_read_as_their_author_expects(shared, name):
    path = shared / "cases" / "files" / name
    assert values(path) == CASES[name]
    assert str(understood(path).index[0].date()) == (
        "2025-01-06" if "epoch" in name else "2021-05-24"
    )
