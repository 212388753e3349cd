"""Files whose settled rows are kept, against pandas' reading and against writing afresh."""

import json
from datetime import date

import duckdb
import fastparquet
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tailset.core.grids import Grid
from tailset.core.months import Part
from tailset.storage import grid_files
from tailset.storage.digests import digest_of
from tailset.storage.grid_files import GridFile, read_grid, update_grid, write_grid
from tailset.storage.row_groups import joined, split
from tests.runner.damage import damaged_versions

DAYS = pd.bdate_range("2019-10-01", "2020-12-31").to_numpy().astype("M8[D]")
MODELS, WORDS = ["a", "b", "c"], ["ok", "odd"]


def grids_of(days, seed=0):
    rng, grids = np.random.default_rng(seed), {}
    for target in ("day1", "day10"):
        es = rng.normal(size=(len(DAYS), len(MODELS)))[:days]
        values = {"es": np.where(es > 1, np.nan, es), "status": (es < 0).astype(np.int8)}
        values["included"] = es > 0.3
        grids[target] = Grid(DAYS[:days], {"model": MODELS}, values)
    return grids


def update(path, grids, basis):
    """Returns the names of the parts that had to be computed."""
    asked = []

    def compute(part):
        asked.append(part.name)
        return {target: grid.during(part) for target, grid in grids.items()}

    update_grid(path, grids["day1"].origins, compute, basis, {"status": WORDS}, date(2019, 11, 15))
    return asked


@pytest.mark.parametrize("days", [0, 1, 70, 100, len(DAYS)])
def test_pandas_reads_one_table_in_the_order_of_target_origin_and_model(tmp_path, days):
    grids = grids_of(days)
    write_grid(tmp_path / "a.parquet", grids, {"status": WORDS})
    table = pd.read_parquet(tmp_path / "a.parquet")
    keys = pd.MultiIndex.from_product([grids, pd.to_datetime(DAYS[:days]), MODELS])
    assert list(table.set_index(["target", "origin", "model"]).index) == list(keys)
    es, status = (np.ravel([g.values[name] for g in grids.values()]) for name in ("es", "status"))
    np.testing.assert_array_equal(table["es"], es)
    assert list(table["status"]) == [WORDS[code] for code in status]


def read_with_fastparquet(path):
    with path.open("rb") as file:
        return fastparquet.ParquetFile(file).to_pandas()


READERS = {
    "arrow": lambda path: pq.read_table(path).to_pandas(),
    "duckdb": lambda path: duckdb.read_parquet(str(path)).df(),
    "polars": lambda path: polars.read_parquet(path).to_pandas(),
    "fastparquet": read_with_fastparquet,
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("models", [3, 150])
def test_other_programs_read_a_file_whose_row_groups_were_joined(tmp_path, reader, models):
    """With 150 models a row group has several pages."""
    rng, names = np.random.default_rng(0), [f"model {number}" for number in range(models)]
    shape = (2, len(DAYS), models)
    values = {
        "es": np.where(rng.random(shape) < 0.1, np.nan, rng.normal(size=shape)),
        "weight": rng.choice([0, 0.25, np.nan], shape),
        "status": rng.integers(2, size=shape, dtype=np.int8),
        "included": rng.random(shape) < 0.5,
    }
    grids = {
        target: Grid(DAYS, {"model": names}, {name: own[i] for name, own in values.items()})
        for i, target in enumerate(("day1", "sum10"))
    }
    path = tmp_path / "a.parquet"
    update(path, {target: grid.take(slice(-1)) for target, grid in grids.items()}, "basis")
    assert update(path, grids, "basis") == ["recent"]
    assert pq.read_metadata(path).num_row_groups == 6

    table = READERS[reader](path)
    keys = pd.MultiIndex.from_product([grids, DAYS, names], names=["target", "origin", "model"])
    expected = keys.to_frame(index=False).assign(**{n: own.ravel() for n, own in values.items()})
    expected["status"] = np.take(WORDS, expected["status"])
    types = {"origin": "M8[ms]", "target": str, "model": str, "status": str, "included": bool}
    pd.testing.assert_frame_equal(table.astype(types), expected.astype(types), check_like=True)


def test_any_span_of_origins_reads_as_it_was_written(tmp_path):
    grids, rng = grids_of(len(DAYS)), np.random.default_rng(1)
    write_grid(tmp_path / "a.parquet", grids, {"status": WORDS})
    for first, end in np.sort(rng.choice(DAYS, (30, 2)) + rng.integers(-40, 40, (30, 1))):
        part = Part("any", first, end)
        for target, grid in (
            GridFile(tmp_path / "a.parquet").read(["es", "status", "included"], part).items()
        ):
            np.testing.assert_equal(vars(grid), vars(grids[target].during(part)))


def test_day_by_day_gives_the_bytes_of_a_fresh_file_and_settles_once_a_quarter(tmp_path):
    rewritten = []
    for days in range(90, 220):
        grids = grids_of(days)
        basis = str(pd.Period(DAYS[days - 1] - 21, "Q"))
        if "settled" in update(tmp_path / "nightly", grids, basis):
            rewritten.append(str(DAYS[days - 1]))
        (tmp_path / "fresh").unlink(missing_ok=True)
        update(tmp_path / "fresh", grids, basis)
        assert (tmp_path / "nightly").read_bytes() == (tmp_path / "fresh").read_bytes()
    assert rewritten == [str(DAYS[89]), "2020-04-22", "2020-07-22"]


def test_the_digest_follows_the_settled_rows_alone(tmp_path):
    def digest(row):
        grids = grids_of(200)
        grids["day10"].values["es"][row, 1] = 7
        write_grid(tmp_path / "a", grids, {"status": WORDS})
        return GridFile(tmp_path / "a").settled

    assert digest(198) == digest(199) != digest(3) != digest(4)


def test_a_damaged_file_costs_only_time(tmp_path):
    path, grids = tmp_path / "a", grids_of(100)
    update(path, grids, "basis")
    content = path.read_bytes()
    for number, damaged in enumerate(damaged_versions(content, 37)):
        path.write_bytes(damaged)
        update(path, grids, "basis")
        assert path.read_bytes() == content, number


def test_the_rows_of_an_older_format_are_not_kept(tmp_path, monkeypatch):
    grids = grids_of(100)
    with monkeypatch.context() as patch:
        patch.setattr(grid_files, "FORMAT_VERSION", 3)
        update(tmp_path / "a", grids, "basis")
    assert update(tmp_path / "a", grids, "basis") == ["settled", "recent"]
    assert update(tmp_path / "a", grids, "basis") == ["recent"]


def test_rows_that_a_user_edited_are_not_kept(tmp_path):
    path, grids = tmp_path / "a", grids_of(100)
    update(path, grids, "basis")
    content, table = path.read_bytes(), pq.read_table(path)
    edited = table.set_column(3, "es", pa.array(np.zeros(len(table))))
    pq.write_table(edited.replace_schema_metadata(pq.read_metadata(path).metadata), path)
    assert update(path, grids, "basis") == ["settled", "recent"]
    assert path.read_bytes() == content


def test_a_file_of_format_2_reads_alike(tmp_path):
    shapes = {"": {"origins": [18262, 18263], "labels": {"model": ["a"]}}}
    notes = {"tailset": json.dumps({"format": 2, "grids": shapes})}
    pq.write_table(pa.table({"es": [-1.0, -2.0]}, metadata=notes), tmp_path / "a")
    grid = read_grid(tmp_path / "a", ["es"])[""]
    assert list(map(str, grid.origins)) == ["2020-01-01", "2020-01-02"]
    assert grid.values["es"].tolist() == [[-1], [-2]]


def test_arrow_reads_row_groups_that_were_joined_in_another_order():
    table = pa.table({f"c{n}": np.arange(40) * n - 20 for n in range(16)} | {"w": ["x", "y"] * 20})
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata({"note": "mine"}),
        sink,
        row_group_size=2,
        write_page_checksum=True,
    )
    footer, groups = split(memoryview(sink.getvalue()).cast("B"))
    content = pa.BufferReader(b"".join(joined(footer, groups[:2:-1])))
    read = pq.ParquetFile(content, page_checksum_verification=True).read()
    assert read.equals(table.take(np.arange(40).reshape(-1, 2)[:2:-1].ravel()))
    assert read.schema.metadata[b"note"] == b"mine"


def test_a_digest_sees_every_value_of_a_long_array():
    values = np.zeros(5000)
    before = digest_of({"grid": Grid(DAYS, {}, {"es": values})})
    values[2500] = 1e-300
    assert digest_of({"grid": Grid(DAYS, {}, {"es": values})}) != before
