"""The factors stage on users' files and the sample."""

import numpy as np
import pandas as pd
import pytest

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.core.errors import DataError
from tailset.market.planning import input_files
from tailset.study.loading import load_study
from tests.market.staging import Staged, study_of, walk

FACTOR = {"name": "x", "liquidity_horizon": 10, "path": "x.csv"}


def staged(folder, series, factor=(), **settings):
    series.to_csv(folder / "x.csv")
    return Staged("factors", folder, factors=[FACTOR | dict(factor)], **settings)


def every(step):
    days = pd.date_range("2018-01-01", "2019-12-31", freq=step, name="date")
    return pd.Series(np.linspace(1, -1, len(days)), days, name="rate")


@pytest.mark.parametrize(
    ("step", "frequency", "first", "last"),
    [
        ("B", "daily", "2018-01-01", "2019-11-15"),
        ("W-FRI", "weekly", "2018-01-05", "2019-11-15"),
        ("MS", "monthly", "2018-01-01", "2019-10-01"),
        ("BME", "monthly", "2018-01-01", "2019-10-01"),
        ("QE", "quarterly", "2018-01-01", "2019-07-01"),
    ],
)
def test_a_value_is_dated_by_its_period_once_that_has_ended(tmp_path, step, frequency, first, last):
    table = staged(tmp_path, every(step), as_of="2019-11-15").table
    assert set(table["frequency"]) == {frequency}
    assert table["date"].iloc[[0, -1]].dt.strftime("%F").tolist() == [first, last]
    assert table["value"].tolist() == every(step).tolist()[: len(table)]


def test_gaps_and_negative_values_pass_as_they_are(tmp_path):
    oil = walk().mask(lambda prices: prices.index.month == 7)
    oil["2019-04-22"] = -37.63
    run = staged(tmp_path, oil.rename("WTI"))
    assert run.table["value"].tolist() == oil.dropna().tolist()
    assert run.findings.empty


def test_later_observations_do_not_change_the_frequency(tmp_path):
    series = pd.concat([every("B")[:30], every("MS")[3:]])
    assert set(staged(tmp_path, series).table["frequency"]) == {"daily"}
    with pytest.raises(DataError, match="two values for the month"):
        staged(tmp_path, series, {"frequency": "monthly"})
    with pytest.raises(DataError, match="set its `frequency`"):
        staged(tmp_path, every("YS"))


def test_a_redenomination_is_reported(tmp_path):
    rate = walk().where(lambda prices: prices.index < "2018-08-20", lambda prices: prices / 1e5)
    assert staged(tmp_path, rate).found("redenomination")["start"].tolist() == ["2018-08-20"]


def test_a_file_of_several_series_needs_one_named(tmp_path):
    both = pd.DataFrame({"Open": walk(), "a": walk(seed=1), "b": walk(seed=2)})
    with pytest.raises(DataError, match="no series 'x', only 'Open', 'a', 'b'"):
        staged(tmp_path, both)
    for naming in ({"series": "b"}, {"column": "b"}, {"name": "b"}):
        assert staged(tmp_path, both, naming).table["value"].tolist() == both["b"].tolist()
    with pytest.raises(DataError, match="such as the open, set `column`"):
        staged(tmp_path, both.rename(columns={"a": "Close"}), {"series": "Open"})


def test_only_an_optional_factor_may_be_missing(tmp_path):
    with pytest.raises(DataError, match=r"x\.csv: no such file.*factor 'x'"):
        input_files(study_of(tmp_path, factors=[FACTOR]), "factors")
    optional = [FACTOR | {"optional": True}]
    assert input_files(study_of(tmp_path, factors=optional), "factors") == []
    run = Staged("factors", tmp_path, factors=optional)
    assert (list(run.table), len(run.table)) == (["factor", "date", "value", "frequency"], 0)
    assert run.found("factor-unavailable")["severity"].tolist() == ["warning"]


def test_every_horizon_of_the_sample_has_a_factor_to_the_end_of_2022(tmp_path):
    factors = load_study(["sample"]).factors
    last = Staged("factors", tmp_path, factors=factors).table.groupby("factor")["date"].max()
    current = {f.liquidity_horizon for f in factors if last[f.name] >= pd.Timestamp("2022-12-28")}
    assert current == set(LIQUIDITY_HORIZONS)
