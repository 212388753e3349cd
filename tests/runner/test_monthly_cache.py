"""The cache against computing afresh, on a moving sum and on a running one."""

from dataclasses import replace

import numpy as np
import pytest

from tailset.core.monthly import MonthlyInputs
from tailset.storage.monthly_cache import by_month
from tests.runner.damage import damaged_versions

DAYS = np.arange("2020-01-01", "2020-07-01", dtype="datetime64[D]")


def sums(inputs):
    values = inputs.history["values"]
    totals = np.array([values[first:end].sum(axis=0) for first, end in inputs.spans])
    return {"total": inputs.settings * totals, "mark": inputs.by_origin["mark"].astype(np.int8)}


def peeking(inputs):
    return {"first": np.full(len(inputs.origins), inputs.history["values"][0, 0])}


def yearly(inputs):
    years = [day.year for day in inputs.origins.tolist()]
    assert set(inputs.by_year) == set(years)
    return {"value": np.array([inputs.by_year[year] for year in years])}


def inputs_of(values, window, scale=1):
    ends = np.arange(31, len(values)) + 1
    spans = np.column_stack([np.maximum(ends - window, 0), ends])
    return MonthlyInputs(scale, DAYS[ends - 1], {"values": values}, spans, {"mark": ends % 3})


@pytest.mark.parametrize("window", [10, 1000])
def test_any_edit_gives_what_computing_afresh_gives(tmp_path, window):
    rng = np.random.default_rng(window)
    values, saved = rng.normal(size=(len(DAYS), 2)), 0
    for _ in range(40):
        values[rng.integers(len(values)), rng.integers(2)] += rng.integers(2)
        inputs = inputs_of(
            values[: rng.integers(120, len(DAYS))], window, int(rng.choice([1, 1, 2]))
        )
        if rng.random() < 0.3:
            inputs.by_origin["mark"][rng.integers(len(inputs.origins))] = 7
        arrays, computed = by_month(sums, inputs, tmp_path / "months")
        np.testing.assert_equal(arrays, sums(inputs))
        saved += len(inputs.origins) - computed
    assert saved > 500


def test_only_months_that_read_a_changed_day_are_computed(tmp_path):
    values, file = np.ones((len(DAYS), 2)), tmp_path / "months"
    by_month(sums, inputs_of(values, 10), file)
    values[np.datetime64("2020-03-28") == DAYS] = 2
    assert by_month(sums, inputs_of(values, 10), file)[1] == 31 + 30
    assert by_month(sums, inputs_of(values, 10), file)[1] == 0
    assert by_month(sums, inputs_of(values, 10), file, code="edited")[1] == len(DAYS) - 31


def test_a_years_own_input_recomputes_only_that_year(tmp_path):
    inputs = inputs_of(np.ones((len(DAYS), 2)), 10)
    inputs = replace(inputs, origins=inputs.origins - 60)
    for of_2019, computed in [(1, len(inputs.origins)), (1, 0), (5, 29)]:
        inputs = replace(inputs, by_year={2019: np.array([of_2019]), 2020: np.array([2])})
        found = by_month(yearly, inputs, tmp_path / "months")
        np.testing.assert_equal(found, (yearly(inputs), computed))


def test_a_damaged_file_costs_only_time(tmp_path):
    inputs, file = (
        inputs_of(np.random.default_rng(0).normal(size=(len(DAYS), 2)), 10),
        tmp_path / "m",
    )
    by_month(sums, inputs, file)
    content = file.read_bytes()
    for damaged in damaged_versions(content, 41):
        file.write_bytes(damaged)
        np.testing.assert_equal(by_month(sums, inputs, file).arrays, sums(inputs))
        assert file.read_bytes().startswith(content)


def test_a_file_that_can_be_neither_read_nor_written_costs_only_time(tmp_path):
    inputs = inputs_of(np.ones((len(DAYS), 2)), 10)
    (tmp_path / "months").mkdir()
    np.testing.assert_equal(by_month(sums, inputs, tmp_path / "months").arrays, sums(inputs))


def test_the_intact_file_of_another_computation_is_not_used(tmp_path):
    inputs = inputs_of(np.ones((len(DAYS), 2)), 10)
    by_month(peeking, inputs, tmp_path / "months")
    np.testing.assert_equal(by_month(sums, inputs, tmp_path / "months").arrays, sums(inputs))


def test_a_computation_cannot_read_what_its_key_does_not_cover(tmp_path):
    inputs = inputs_of(np.ones((len(DAYS), 2)), 10)
    assert np.isnan(by_month(peeking, inputs, tmp_path / "months")[0]["first"]).all()
    with pytest.raises(AssertionError, match="closure"):
        by_month(lambda given: sums(replace(given, spans=inputs.spans)), inputs, tmp_path / "other")
