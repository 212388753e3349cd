"""Against pandas' own writer."""

import numpy as np
import pandas as pd
import pytest

from tailset.storage.files import write_csv


def assert_as_pandas(table, path):
    write_csv(path, table)
    expected = table.to_csv(index=False, date_format="%Y-%m-%d", lineterminator="\n")
    assert path.read_bytes() == expected.encode()


def test_numbers_of_every_size_and_awkward_names(tmp_path):
    rng, rows = np.random.default_rng(0), 50_000
    edges = [0.0, -0.0, 1.0, 1e-4, 9.999e-5, 1e9 - 0.5, 1e9, 1e16, 5e-324, np.inf, -np.inf, np.nan]
    names = ["a,b", 'say "x"', "two\nlines", "cr\r", " NA ", "", "0700", "Société €", "=1+1", None]
    table = {
        "any": rng.normal(size=rows) * 10.0 ** rng.integers(-12, 20, rows),
        "short": rng.normal(size=rows).round(3),
        "powers": 2.0 ** rng.integers(-20, 40, rows),
        "edge": rng.choice(edges, rows),
        "a, name": pd.Series(rng.choice(names, rows), dtype="str"),
        "count": rng.integers(-5, 10**12, rows),
        "latest": rng.random(rows) < 0.5,
    }
    assert_as_pandas(pd.DataFrame(table), tmp_path / "a.csv")


@pytest.mark.parametrize(
    "table",
    [
        {"only": [np.nan, 1.5]},
        {"a": [], "b": []},
        {"day": pd.to_datetime(["2020-01-02", None]), "b": [1.5, 2]},
        {"a": pd.array([1, None]), "b": np.float32([0.1, 2])},
    ],
)
def test_other_tables(tmp_path, table):
    assert_as_pandas(pd.DataFrame(table), tmp_path / "a.csv")
