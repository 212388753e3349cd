"""One asset's or portfolio's returns."""

from typing import NamedTuple

import pandas as pd

from tailset.core.arrays import Days, Floats, as_days


class Returns(NamedTuple):
    """Percent log returns, on the days that the series has."""

    dates: Days
    values: Floats


def split_series(table: pd.DataFrame) -> dict[str, Returns]:
    """Each column of a table of dates by series."""
    dates, known = as_days(table.index), table.notna().to_numpy()
    return {
        name: Returns(dates[known[:, column]], values.to_numpy()[known[:, column]])
        for column, (name, values) in enumerate(table.items())
    }
