"""The text of result tables, against the bytes that the release 0.2 wrote."""

import numpy as np
import pandas as pd

from tailset.storage.files import write_csv, write_csv_in_parts


def test_numbers_of_every_size_and_awkward_names(tmp_path):
    rows = [
        ("a,b", 0.1 + 0.2, '"a,b",0.30000000000000004'),
        ('say "x"', -0.0, '"say ""x""",-0.0'),
        ("two\nlines", 1.0, '"two\nlines",1.0'),
        (" NA ", 9.999e-5, " NA ,9.999e-05"),
        ("0700", 1e9, "0700,1000000000.0"),
        ("Société €", 1e16, "Société €,1e+16"),
        ("", -np.inf, ",-inf"),
        (None, np.nan, ","),
    ]
    table = pd.DataFrame(rows, columns=["asset", "es", "text"])
    write_csv(tmp_path / "a.csv", table[["asset", "es"]])
    assert (tmp_path / "a.csv").read_bytes() == "\n".join(["asset,es", *table["text"], ""]).encode()


def test_parts_share_one_header(tmp_path):
    table = pd.DataFrame({"day": pd.to_datetime(["2020-01-02", None]), "latest": [True, False]})
    write_csv_in_parts(tmp_path / "a.csv", [table[:0], table[:1], table[1:]], table[:0])
    assert (tmp_path / "a.csv").read_bytes() == b"day,latest\n2020-01-02,True\n,False\n"
    write_csv_in_parts(tmp_path / "a.csv", [], table)
    assert (tmp_path / "a.csv").read_bytes() == b"day,latest\n"
