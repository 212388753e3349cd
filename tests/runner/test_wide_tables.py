"""Against pandas' own reader."""

import numpy as np
import pandas as pd
import pytest

from tailset.storage.files import write_parquet
from tailset.storage.wide_tables import read_wide


@pytest.mark.parametrize(("days", "assets"), [(0, 0), (5, 3), (5, 200), (5, 401)])
def test_a_table_reads_as_with_pandas(tmp_path, days, assets):
    values = np.random.default_rng(0).normal(size=(days, assets))
    names = ["BRK.B", "BRK", "EUR/USD", *map(str, range(assets))][:assets]
    dates = pd.DatetimeIndex(np.datetime64("2020-01-01", "us") + np.arange(days), name="date")
    path = tmp_path / "table.parquet"
    write_parquet(path, pd.DataFrame(np.where(values > 1, np.nan, values), dates, names))
    pd.testing.assert_frame_equal(read_wide(path), pd.read_parquet(path), check_exact=True)
