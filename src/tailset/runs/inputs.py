"""A run's prepared inputs in the archive: a file per year, so a new day adds little."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tailset.files import write_parquet
from tailset.layout import Layout


def _prepared(layout: Layout) -> dict[str, Path]:
    paths = (layout.returns, layout.calendar, layout.factors, layout.own_forecasts)
    return {path.stem: path for path in paths}


def split_inputs(layout: Layout, used: set[Path]) -> Iterator[tuple[str, bytes]]:
    """The name in the archive and the content of each piece."""
    for name, path in _prepared(layout).items():
        if path not in used:
            continue
        table = pd.read_parquet(path)
        if name not in ("returns", "factors") or table.empty:
            yield f"inputs/{name}/all.parquet", path.read_bytes()
            continue
        by_index = name == "returns"
        years = table.index.year if by_index else table["date"].dt.year.to_numpy()
        for year, rows in table.groupby(years):
            yield f"inputs/{name}/{year}.parquet", rows.to_parquet(index=by_index)


def read_input(run: Path, name: str) -> pd.DataFrame:
    """One prepared input whole; empty if the run had none."""
    pieces = [pd.read_parquet(path) for path in sorted(run.glob(f"inputs/{name}/*.parquet"))]
    return pd.concat(pieces, ignore_index=name != "returns") if pieces else pd.DataFrame()


def restore_inputs(run: Path, layout: Layout) -> None:
    for name, path in _prepared(layout).items():
        if (run / "inputs" / name).is_dir():
            write_parquet(path, read_input(run, name))
