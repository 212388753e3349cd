"""What scenarios, groups and limits cost on the book of 300 listings.

python -m benchmarks.scenarios LISTINGS.parquet
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.book import write_study
from benchmarks.runs import judge, show, timed
from tailset.models.catalogue import PAPER_MODELS

_SECTORS = 11


def add_questions(folder: Path) -> list[str]:
    """Give the study groups, a benchmark, limits and scenarios. Returns the assets held."""
    holdings = pd.read_csv(folder / "holdings.csv", dtype=str, keep_default_na=False)
    numbers, assets = pd.factorize(holdings["asset"])
    holdings["Sector"] = [f"sector {number % _SECTORS}" for number in numbers]
    holdings.to_csv(folder / "holdings.csv", index=False)
    weights = pd.DataFrame({"asset": assets, "weight": 1 / len(assets)})
    weights.to_csv(folder / "weights.csv", index=False)
    study = yaml.safe_load((folder / "study.yaml").read_text())
    limits = [{"figure": figure, "max": "100%"} for figure in ("es", "relative_es", "covid-2020")]
    study["portfolios"][0] |= {"groups": ["Sector"], "benchmark": "weights.csv", "limits": limits}
    study["scenarios"] = [
        {"name": "gilts", "start": "2022-09-22", "end": "2022-09-27"},
        {"name": "crash", "shocks": {"market": "-20%"}},
    ]
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return list(assets)


def measure(listings: Path, folder: Path, size: int, models: list[str]) -> None:
    days = write_study(listings, folder, size, models)
    asset, results = add_questions(folder)[0], folder / "results"
    for day in days[-2:]:
        arguments = "--results", results, "--as-of", day.date()
        night = timed("-m", "tailset", "run", folder / "study.yaml", *arguments)
    show("The second night", night, stages=True)
    trade = timed("-m", "tailset", "what-if", results, "--trade", f"{asset}=1000000")
    show("what-if", trade)
    questions = {
        "every scenario": (),
        "a shock": ("--shock", "market=-20%"),
        "a period": ("--period", "2008-09-12:2009-03-09"),
        "a loss": ("--loss", "10%"),
    }
    for name, options in questions.items():
        stress = timed("-m", "tailset", "stress", results, *options)
        judge(f"stress for {name} over what-if, CPU time", stress.cpu / trade.cpu, "<=", 1)
    added = night.stages["cpu"].reindex(["scenarios", "benchmarks"]).sum()
    judge(
        "Scenarios and limits over the rest of a night, CPU", added / (night.cpu - added), "<=", 0.1
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("listings", type=Path, help="A Parquet file of closes, with a column date.")
    parser.add_argument("--size", type=int, default=300, help="The number of listings.")
    parser.add_argument("--models", nargs="+", default=list(PAPER_MODELS), help="Beside the panel.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="tailset-scenarios-") as scratch:
        measure(given.listings, Path(scratch), given.size, given.models)
