"""Tables without a column of dates, and the limits on any file."""

import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

from tailset.core.errors import DataError
from tailset.reading import limits, text
from tailset.reading.tables import parse_numbers, read_table

HOLDINGS = "asset,value\nNA,1500.5\n0700,-20\nSociété Générale,3\n"


def saved(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        *(HOLDINGS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        HOLDINGS.replace(",", ";").replace(".", ","),
        HOLDINGS.replace(",", "\t").replace("\n", "\r"),
        HOLDINGS.replace(",", " , ").replace("\n", ",,\r\n,,\r\n"),
        "sep=|\n" + HOLDINGS.replace(",", "|").replace("0700", '="0700"'),
        "Our book\nOwner,Risk\n\n" + HOLDINGS,
        gzip.compress(HOLDINGS.encode(), mtime=0),
        HOLDINGS.replace("é", "e\N{COMBINING ACUTE ACCENT}").replace(" ", "\xa0"),
    ],
)
def test_a_table_is_the_same_however_it_is_saved(tmp_path, content):
    path = saved(tmp_path, content)
    table = read_table(path)
    assert list(table) == ["asset", "value"]
    assert table["asset"].tolist() == ["NA", "0700", "Société Générale"]
    assert parse_numbers(table["value"], path).tolist() == [1500.5, -20, 3]


def test_the_head_of_a_long_file_can_be_read_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_PIECE_CHARACTERS", 20)
    assert read_table(saved(tmp_path, HOLDINGS), head=True)["asset"].tolist() == ["NA"]


def test_rows_keep_their_numbers_in_the_file(tmp_path):
    assert read_table(saved(tmp_path, "Title\n\na,b\n1,2\n\n3,4\n")).index.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("loss\n1.5\n", ["loss"]),
        ("big loss\n1.5\n", ["big loss"]),
        ("0,1,2\n1.5,2.5,3.5\n", ["0", "1", "2"]),
        (",a\n0,1.5\n", ["column 1", "a"]),
        (",".join(f"m{n}" for n in range(500)) + "\n" + "1," * 500, [f"m{n}" for n in range(500)]),
    ],
)
def test_one_row_is_a_table(tmp_path, content, names):
    table = read_table(saved(tmp_path, content))
    assert (list(table), len(table)) == (names, 1)


def test_other_columns_show_the_decimal_mark(tmp_path):
    path = saved(tmp_path, "value;weight\n1.250;0,5\n")
    assert parse_numbers(read_table(path)["value"], path).tolist() == [1250]
    path = saved(tmp_path, "value;days\n1.250;10\n")
    with pytest.raises(DataError, match="ambiguous"):
        parse_numbers(read_table(path)["value"], path)


def test_binary_formats_keep_their_own_values(tmp_path):
    frame = pd.DataFrame({"asset": ["NA", "0700"], "value": [0.1 + 0.7, None]})
    frame.to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Read me": ["Our book"]}).to_excel(book, sheet_name="Cover", index=False)
        frame.to_excel(book, sheet_name="Book", index=False, startrow=2, startcol=1)
    for name in ("a.parquet", "a.xlsx"):
        assert read_table(tmp_path / name).values.tolist() == [["NA", 0.1 + 0.7], ["0700", ""]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b,a\n1,2,3\n", "row 1: 2 columns are called 'a'"),
        ("asset,value\nKO,1\nPEP,1,500\n", "row 3: has 3 cells"),
        ('asset,value\n"KO,1\nPEP,2\n', "row 2: a cell does not end"),
        ("", "holds no table"),
        ("<!DOCTYPE html><p>Sign in", "HTML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "not a readable workbook.*without a password"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
        (b"PAR1 and no more", "not a readable Parquet"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("asset,value\n贵州茅台,1\n".encode("gbk"), "Save it as UTF-8"),
        (HOLDINGS.encode() + b"Nestl\xe9,4\n", "Save it as UTF-8"),
        (gzip.compress(HOLDINGS.encode(), mtime=0)[:30], "cannot be read"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(DataError, match=f"table.csv.*{cause}"):
        read_table(saved(tmp_path, content))


def test_a_small_file_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 2**21)
    for path in (tmp_path / "a.xlsx", saved(tmp_path, gzip.compress(b"1,2\n" * 2**19, mtime=0))):
        assert path.stat().st_size < 2**14
        with pytest.raises(DataError, match="limit of 1 MB"):
            read_table(path)


def test_too_many_rows_are_refused_in_every_format(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    frame = pd.DataFrame({"a": range(60), "b": 1})
    frame.to_csv(tmp_path / "a.csv")
    frame.to_parquet(tmp_path / "a.parquet")
    book = openpyxl.Workbook()
    book.active["A100"] = 1
    book.save(tmp_path / "a.xlsx")
    for name in ("a.csv", "a.parquet", "a.xlsx"):
        with pytest.raises(DataError, match="limit of 50 rows"):
            read_table(tmp_path / name)
