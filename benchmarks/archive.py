"""What a night adds to the archive: python -m benchmarks.archive [STUDY] [--nights N]

The study runs as of each of its last days in turn, on a price file that gains a row each time.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.runs import judge, run_study
from tailset.archive.archive import runs_by_age
from tailset.archive.manifest import MANIFEST, SEAL, read_manifest
from tailset.archive.packing import PACKED, Pack
from tailset.market.planning import sample_file
from tailset.study.loading import load_study

_NIGHTS_A_YEAR = 252
_KINDS = {"inputs": "inputs", "tables": "tables", "figures": "figures", "report.html": "report"}


def lasting_bytes(run: Path, seen: set[int]) -> int:
    """The disk space that a run keeps for good, less the files in `seen`, which gains its own."""
    paths = (run, run / MANIFEST, run / SEAL, run / PACKED, *(run / PACKED).iterdir())
    blocks = {status.st_ino: status.st_blocks for status in map(Path.stat, paths)}
    new = blocks.keys() - seen
    seen |= new
    return 512 * sum(blocks[inode] for inode in new)


def by_kind(run: Path, before: Path) -> pd.DataFrame:
    """The bytes of the files that changed since the run before: as a copy, and as packed."""
    pack, old_bases, rows = Pack(run), Pack(before).bases(), []
    unchanged = set(read_manifest(before)["files"].values())
    for name, digest in read_manifest(run)["files"].items():
        base = pack.entries[name].name
        packed = len(pack.patches.get(name, b""))
        packed += 0 if base in old_bases else (run / base).stat().st_size
        copy = 0 if digest in unchanged else (run / name).stat().st_size
        rows.append((_KINDS.get(name.split("/")[0], "other"), copy, packed))
    return pd.DataFrame(rows, columns=["kind", "copy", "packed"]).groupby("kind").sum()


def measure(source: str, nights: int, folder: Path) -> None:
    study = load_study([source])
    prices = pd.read_csv(study.prices.path or sample_file("prices"), index_col=0, dtype=str)
    days = prices.loc[: str(study.last_origin or prices.index[-1])].index[-nights - 1 :]
    file, results, seen = folder / "prices.csv", folder / "results", set[int]()
    sizes, kinds, costs = [], [], []
    for day in days:
        prices.loc[:day].to_csv(file)
        source_of_prices = {"source": "file", "path": str(file)}
        costs.append(run_study(study, results, prices=source_of_prices, as_of=day))
        *earlier, run = runs_by_age(results / "runs")
        sizes.append(lasting_bytes(run, seen))
        kinds += [by_kind(run, before) for before in earlier[-1:]]
    mean, night = sum(kinds) / nights / 1e6, sum(sizes[1:]) / nights / 1e6
    print(f"The archive of {source}, as of {days[1]} to {days[-1]}; MB a night:")
    print(mean.round(3).to_string())
    print(
        f"A night adds {night:.2f} MB on disk ({_NIGHTS_A_YEAR * night:.0f} MB a year), "
        f"{night / mean['copy'].sum():.2f} of a copy of the files that changed."
    )
    growing = mean.loc[["inputs", "tables"]].sum()
    judge(
        "A night's archived inputs and tables, over a copy",
        growing["packed"] / growing["copy"],
        "<=",
        0.25,
    )
    archiving = sum(cost.stages.loc["archive", "cpu"] for cost in costs[1:]) / nights
    whole = sum(cost.cpu for cost in costs[1:]) / nights
    print(f"Archiving takes {archiving:.2f} of a night's {whole:.1f} CPU s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="sample", help="Its prices: one wide CSV file.")
    parser.add_argument("--nights", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="tailset-bench-") as scratch:
        measure(options.study, options.nights, Path(scratch))
