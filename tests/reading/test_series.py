"""Files of time series, through `tailset inspect`."""

import pandas as pd
import pytest

from tailset.core.errors import DataError, StudyError
from tailset.reading.price_series import SeriesFile
from tailset.reading.settings import Reading
from tests.market.staging import walk
from tests.reading.files import run, saved, understood

WIDE = pd.DataFrame({"LOW": walk(last="2018-03-31"), "NA": 50 * walk(last="2018-03-31", seed=1)})
WIDE = WIDE.round(2)
KO = WIDE["NA"]


def long(frame):
    return frame.melt(ignore_index=False, var_name="Ticker", value_name="Adj Close")


def by_field(frame):
    return pd.concat({"Close": frame + 1, "Adj Close": frame, "Low": frame - 1}, axis=1)


def flat(frame, pattern):
    return frame.set_axis([pattern.format(*pair) for pair in frame], axis=1)


SAVINGS = {
    "clean": lambda path: WIDE.to_csv(path),
    "newest first": lambda path: WIDE[::-1].to_csv(path),
    "european": lambda path: WIDE.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "american": lambda path: WIDE.map("${:,.2f}".format).to_csv(path, date_format="%m/%d/%y"),
    "unicode text": lambda path: WIDE.to_csv(path, sep="\t", encoding="utf-16"),
    "spaces": lambda path: WIDE.to_csv(path, sep=" "),
    "time zone": lambda path: WIDE.tz_localize("Asia/Tokyo").to_csv(path),
    "unnamed dates": lambda path: WIDE.rename_axis(None).to_csv(path),
    "row numbers": lambda path: WIDE.reset_index().to_csv(path),
    "dates last": lambda path: WIDE.assign(Day=WIDE.index).to_csv(path, index=False),
    "repeated rows": lambda path: pd.concat([WIDE, WIDE[-3:]]).to_csv(path),
    "titles": lambda path: path.write_text(
        f"Prices\nStart date,2018-01-01\nEnd date,2018-03-31\n\n{WIDE.to_csv()}\nMean,1,2\nBy us\n"
    ),
    "remark far right": lambda path: path.write_text(WIDE.to_csv() + ",,,,By us\n"),
    "joined": lambda path: path.write_text(WIDE[:9].to_csv() + WIDE[9:].to_csv()),
    "long": lambda path: long(WIDE).to_csv(path),
    "long bars": lambda path: long(WIDE).assign(Close=1.5, Currency="USD").to_csv(path),
    "long, own headings": lambda path: long(WIDE).set_axis(["Wer", "Was"], axis=1).to_csv(path),
    "field over ticker": lambda path: by_field(WIDE).to_csv(path),
    "ticker over field": lambda path: by_field(WIDE).swaplevel(axis=1).to_csv(path),
    "ticker.field": lambda path: flat(by_field(WIDE), "{1}.{0}").to_csv(path),
    "field_ticker": lambda path: flat(by_field(WIDE), "{0}_{1}").to_csv(path),
    "xlsx": lambda path: WIDE.to_excel(path.open("wb"), startrow=3, startcol=1),
    "xlsx, merged": lambda path: (
        by_field(WIDE).swaplevel(axis=1).sort_index(axis=1).to_excel(path.open("wb"))
    ),
    "xlsx, merged fields": lambda path: by_field(WIDE).to_excel(path.open("wb")),
    "stata": lambda path: WIDE.to_stata(path, convert_dates={"date": "td"}),
    "stata 118": lambda path: (
        long(WIDE).set_axis(["tic", "prc"], axis=1).to_stata(path, version=118)
    ),
    "zip": lambda path: WIDE.to_csv(path, compression="zip"),
    "parquet": lambda path: WIDE.to_parquet(path),
    "parquet, two levels": lambda path: by_field(WIDE).to_parquet(path),
    "folder": lambda path: [
        path.mkdir(),
        *(WIDE[name].rename("Close").to_csv(path / f"{name}.csv") for name in WIDE),
    ],
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_prices_are_the_same_however_they_are_saved(tmp_path, saving):
    SAVINGS[saving](tmp_path / "prices")
    pd.testing.assert_frame_equal(understood(tmp_path / "prices"), WIDE, check_exact=True)


@pytest.mark.parametrize("shape", ["wide", "flat", "long", "one"])
def test_bars_keep_their_range_and_their_unadjusted_close(tmp_path, shape):
    fields = {"High": WIDE + 3, "Low": WIDE - 1, "Close": WIDE + 1, "Adj Close": WIDE}
    bars = pd.concat(fields, axis=1, names=[None, "Ticker"])[::-1]
    shapes = {"wide": bars, "flat": flat(bars, "{1}.{0}"), "long": bars.stack()}
    path = saved(tmp_path, shapes.get(shape, bars.xs("LOW", level=1, axis=1)).to_csv())
    file = SeriesFile(path, Reading())
    quotes = file.quotes(file.find("LOW", or_unnamed=True))
    for found, field in zip((quotes.highs, quotes.lows, quotes.closes), fields, strict=False):
        assert found.tolist() == pytest.approx(fields[field]["LOW"].tolist())


def test_the_summary_says_what_was_understood(tmp_path):
    bars = pd.DataFrame({"Open": KO + 1, "Close": KO})
    printed = run(saved(tmp_path, bars.to_csv(sep=";")))
    assert "separated by semicolons" in printed
    assert f"prices (column 'Close'): 61 values, daily, 2018-01-02 ({KO.iloc[0]})" in printed
    assert "splits and dividends" in printed


def test_options_settle_what_the_file_leaves_open(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes("Termin;Wysłano;Łódź\n01/02/2021;5/6/2021;1.250\n".encode("cp1250"))
    options = "--date-order dmy --decimal comma --encoding cp1250 --date-column Wysłano"
    assert run(path, "--csv", *options.split()) == "date,Łódź\n2021-06-05,1250.0\n"
    with pytest.raises(StudyError, match="--date-order"):
        run(path, "--date-order", "backwards")


def test_a_file_without_a_header_is_read_whole(tmp_path):
    assert understood(saved(tmp_path, KO.to_csv(header=False)))["prices"].tolist() == KO.tolist()


@pytest.mark.parametrize("other", ["Close", "Value", "NAV", "PEP Close"])
def test_a_column_of_the_very_name_outranks_a_likely_one(tmp_path, other):
    file = SeriesFile(saved(tmp_path, pd.DataFrame({other: KO + 1, "KO": KO}).to_csv()), Reading())
    assert file.quotes(file.find("KO", or_only=True)).values.tolist() == KO.tolist()


def test_the_ticker_low_is_not_the_days_low(tmp_path):
    file = SeriesFile(
        saved(tmp_path, pd.DataFrame({"Low": KO - 1, "Close": KO}).to_csv()), Reading()
    )
    assert file.quotes(file.find("LOW", or_unnamed=True)).values.tolist() == KO.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,KO\n2021-01-04,1.5\n2021-01-04,1.6\n", "rows 2 and 3: KO has two values"),
        ("Date,KO\n2021-13-45,1.5\n2021-01-05,1.6\n", "row 2.*not a date"),
        ("Date,KO\n2021-01-04,1.5\n,1.7\n2021-01-06,1.6\n", "row 3.*not a date"),
        ("Date,KO\n2021-01-04,1.5\n2021-01-0,1.6\n2021-01-32,1.6\n", "row 3.*not a date"),
        ("Date,KO\n2021-01-04,1.5\nDate,PEP\n2021-01-05,9.5\n", "row 3: a second table"),
        ("Date,KO\n2021-01-04,1.5\n2021-01-05,inf\n", "row 3.*not finite"),
        ("Date,KO\n2021-01-04,1,5\n2021-01-05,1,6\n", "row 2: has 3 cells"),
        ("Date,KO,KO\n2021-01-04,1.5,1.6\n", "2 columns are called 'KO'"),
        ("Date,Close,Date,Close\n2021-01-04,1.5,2021-01-05,1.6\n", "nothing names them"),
        ("Date,Ticker,A,B\n2021-01-04,KO,1,2\n2021-01-04,PEP,3,4\n", "Name one with `column`"),
        ("Date,Ticker,Close\n2021-01-04,KO,1\n2021-01-05,ko,2\n", "row 3.*also spelt 'KO'"),
        ("Date,KO\n2021-01-04,1.5\n\nNote,new\n2021-01-05,1.6\n", "row 4.*not a date"),
        (",KO\n2021-13-45,1.5\n2021-01-05,1.6\n", "row 2.*not a date"),
        ("KO,PEP\n1.5,2.5\n", "no column of dates"),
        ("Date,KO\n2021-01-04,\n", "no column of numbers"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(DataError, match=cause):
        run(saved(tmp_path, text))


# The first and last date and value in each file.
EXPORTS = [
    ("fred_old_header_DGS10.csv", None, "1962-01-02", 4.06, "2023-10-05", 4.72),
    ("fred_new_header_BAA10Y.csv", None, "1986-01-02", 2.34, "2026-07-30", 1.64),
    ("yahoo_download_PCAR.csv", None, "1980-03-17", 0.398548, "2020-12-11", 85.459999),
    ("yfinance_multiheader_RUT.csv", None, "2010-01-04", 640.09998, "2025-04-29", 1976.52),
    ("yfinance_history_PCAR.csv", None, "2015-04-24", 29.989746, "2025-04-23", 89.08),
    ("stooq_aapl_us_d.csv", None, "2021-12-31", 176.541, "2022-12-30", 129.93),
    ("stooq_jnj_us_d_semicolon.csv", None, "2021-12-31", 166.692, "2022-12-30", 176.65),
    ("nasdaq_HistoricalQuotes_AAPL.csv", None, "2010-03-01", 29.8557, "2020-02-28", 273.36),
    ("bloomberg_JNJ_US_EQUITY.xlsx", None, "2005-01-03", 62.9, "2024-12-31", 144.62),
    ("pink_sheet_2026-03.xlsx", "Silver", "1960-01-01", 0.9137, "2026-02-01", 81.946),
]


@pytest.mark.parametrize(("name", "column", "first", "opening", "last", "closing"), EXPORTS)
def test_real_exports_need_no_settings(shared, name, column, first, opening, last, closing):
    series = understood(shared / "exports" / name, *["--column", column] * bool(column)).squeeze()
    assert series.index[[0, -1]].strftime("%F").tolist() == [first, last]
    assert series.iloc[[0, -1]].tolist() == pytest.approx([opening, closing])


@pytest.mark.parametrize(
    ("name", "column", "extract"),
    [
        ("pink_sheet_2025-05.xlsx", "Potassium chloride", "WB_POTASSIUM_CHLORIDE"),
        ("pink_sheet_2025-05.xlsx", "Fertilizers", "WB_INDEX_FERTILIZERS"),
        ("ecb_data_portal_yields.csv", "IRS.M.IT.L.L40.CI.0000.EUR.N.Z", "ECB_10Y_IT"),
    ],
)
def test_a_named_column_equals_an_independent_extract(shared, name, column, extract):
    expected = pd.read_csv(shared / "market" / "factors" / f"{extract}.csv")
    series = understood(shared / "exports" / name, "--column", column).squeeze()
    assert series.index.strftime("%Y-%m-01").tolist() == expected["date"].tolist()
    assert series.tolist() == pytest.approx(expected["value"].tolist())
