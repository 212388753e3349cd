"""Whole columns of numbers and dates, however they are spelt."""

import math
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailset.core.errors import DataError, StudyError
from tailset.reading.tables import parse_dates, parse_numbers

FILE = Path("mine.csv")


def column(*cells):
    return pd.Series(cells, range(2, len(cells) + 2), dtype=object, name="x")


def days(*cells, **settings):
    return parse_dates(column(*cells), FILE, **settings).dt.strftime("%F").tolist()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\N{NARROW NO-BREAK SPACE}234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("0,125", 0.125),
        ("$1,234.50", 1234.5),
        ("-$3.5", -3.5),
        ("$(3.50)", -3.5),
        ("(3.50 €)", -3.5),
        ("3,5-", -3.5),
        ("\N{MINUS SIGN}3.5", -3.5),
        ("CHF 12.5", 12.5),
        ("+1.5%", 1.5),
        ("1,500E-03", 0.0015),
        (".5", 0.5),
        (7, 7),
    ],
)
def test_a_number_is_read(cell, value):
    assert parse_numbers(column(cell), FILE).tolist() == [value]


@pytest.mark.parametrize("cell", ["", ".", "…", "NA", "null", "#N/A N/A", "#DIV/0!", math.nan])
def test_a_missing_marker_is_no_number(cell):
    assert parse_numbers(column("1.5", cell), FILE).isna().tolist() == [False, True]


@pytest.mark.parametrize(
    "cell", ["about 3", "1.2M", "inf", "1e999", "1,2,3", "--3", "(3", "1_000", "2,5", "€3", True]
)
def test_a_bad_number_names_file_and_row(cell):
    with pytest.raises(DataError, match=r"mine.csv, row [24], column 'x'"):
        parse_numbers(column("$1.5", "$2.5", cell), FILE)


def test_the_whole_column_decides_the_decimal_mark():
    assert parse_numbers(column("1,234", "1,5"), FILE).tolist() == [1.234, 1.5]
    assert parse_numbers(column("1,234", "1.5"), FILE).tolist() == [1234, 1.5]
    assert parse_numbers(column("1.234", "1,5"), FILE).tolist() == [1234, 1.5]
    assert parse_numbers(column("1,234", "998"), FILE, "comma").tolist() == [1.234, 998]
    with pytest.raises(DataError, match="'1,234' is ambiguous"):
        parse_numbers(column("1,234", "998"), FILE)


def test_percentages_do_not_mix_with_bare_numbers():
    with pytest.raises(DataError, match="another unit"):
        parse_numbers(column("1.5%", "0.02"), FILE)


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_grouped_numbers_come_back(cents, marks):
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    assert parse_numbers(column(*cells), FILE).tolist() == [cent / 100 for cent in cents]


@pytest.mark.parametrize(
    "cell",
    [
        *("2021/3/15", "15.03.2021", "3/15/2021", "15-Mar-21", "Mar 15, 2021", "20210315"),
        *("Monday, March 15th, 2021", "15. März 2021", "15 de marzo de 2021", "2021年3月15日"),
        *("2021-03-15 00:00:00+09:00", "2021-03-15T20:00:00.000Z", "3/15/2021 4:00:00 PM"),
        *("44270", 44270.0, "1615815000", 1615815000000, date(2021, 3, 15)),
    ],
)
def test_a_date_is_read(cell):
    assert days(cell) == ["2021-03-15"]


@pytest.mark.parametrize(
    "cell", ["2021M04", "2021Apr", "2021-04", "04/2021", "Apr-21", "202104", "2021Q2", "Q2 2021"]
)
def test_a_period_is_its_first_day(cell):
    assert days(cell) == ["2021-04-01"]


@pytest.mark.parametrize(
    "cell", ["", "2021-02-30", "soon", "13/13/2021", "12.5", "1.012,34", "2021Q5"]
)
def test_a_bad_date_names_file_and_row(cell):
    with pytest.raises(DataError, match=r"mine.csv, row 3, column 'x'.*not a date"):
        days("2021-01-04", cell)


def test_the_whole_column_decides_the_order_of_day_and_month():
    assert days("01/02/2021", "13/02/2021")[0] == "2021-02-01"
    assert days("01/02/2021", "01/13/2021")[0] == "2021-01-02"
    assert days("01/02/2021", order="dmy") == ["2021-02-01"]
    with pytest.raises(DataError, match=r"ambiguous: 2021-02-01 or 2021-01-02.*date_order"):
        days("01/02/2021", "01/03/2021")
    with pytest.raises(DataError, match=r"row 4.*does not fit"):
        days("13/02/2021", "14/02/2021", "02/15/2021")


@given(
    st.dates(date(1951, 1, 1), date(2045, 1, 1)),
    st.integers(1, 90),
    st.sampled_from(["%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %y"]),
)
def test_dates_come_back_or_are_called_ambiguous(first, count, spelling):
    true = pd.bdate_range(first, periods=count)
    try:
        assert days(*true.strftime(spelling)) == true.strftime("%F").tolist()
    except DataError as error:
        assert "ambiguous" in str(error)
        assert count <= 40


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(DataError, match="swapped"):
        days(datetime(2021, 12, 1), "01/13/2021")


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "Europe/Berlin"])
def test_local_midnight_stamped_in_utc_needs_the_zone(zone):
    true = pd.bdate_range("2021-01-04", "2021-06-30")
    cells = true.tz_localize(zone).tz_convert("UTC").astype(str)
    with pytest.raises(DataError, match="timezone"):
        days(*cells)
    assert days(*cells, zone=zone) == true.strftime("%F").tolist()
    with pytest.raises(StudyError, match="not a time zone"):
        days(*cells, zone="Mars/Olympus")
